"""The paper's search with the signal at its true coupling, and the interference with the SM."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis_utils.model import ZPrime
from analysis_utils.pipeline.reweighting import Reweighting
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics.weighted import weighted_sum
from analysis_utils.studies.realistic.cls import Selection, choose_selections
from analysis_utils.studies.realistic.fits import Search
from analysis_utils.studies.realistic.true_signal import (
    coupling_grid,
    grid_weights,
    reference_model,
    reweighting_task,
    true_signal,
)

CHANNEL = "3mu"


@dataclass(frozen=True)
class PaperMethod:
    """The paper's three-muon search at one mass: each replica's selection, and what it counts."""

    selections: list[Selection]
    search: Search


def paper_method(study: Study, kind: str = "nn") -> list[PaperMethod]:
    """The paper's threshold scan with the classifier ``kind``, at each mass, on the true signal."""
    study, masses = study.inclusive, study.settings.masses
    signals = [true_signal(study, CHANNEL, mass) for mass in masses]
    folders = study.run([reweighting_task(signal) for signal in signals], "Simulating")
    choices, methods = choose_selections(study, kind, signals), []
    for mass, signal, folder, chosen in zip(masses, signals, folders, choices, strict=True):
        replicas = tuple(
            {
                CHANNEL: one.templates(
                    study, coupling_grid(mass), events, grid_weights(folder, events)
                )
            }
            for one in chosen
            for events in [one.events(study, signal)]
        )
        names = (CHANNEL, chosen[0].training.met_min, f"{kind}_true_coupling")
        methods.append(
            PaperMethod(chosen, Search(*names, mass, reference_model(mass).coupling, replicas))
        )
    return methods


def scaled_searches(study: Study, methods: Sequence[PaperMethod]) -> list[Search]:
    """The same selections on the paper's signal, scaled by g²."""
    study = study.inclusive
    signals, coupling = study.signals(CHANNEL), study.settings.coupling
    study.prepare(signals, {one.training: None for each in methods for one in each.selections})
    return [
        replace(
            each.search,
            method=each.search.method.replace("true", "scaled"),
            coupling=coupling,
            replicas=tuple(
                {CHANNEL: one.scaled_templates(study, signal)} for one in each.selections
            ),
        )
        for each, signal in zip(methods, signals, strict=True)
    ]


def yields_over_g2(methods: Sequence[PaperMethod], scaled: Sequence[Search]) -> pd.DataFrame:
    """The selected signal over g² at each coupling, relative to the paper's sample."""
    tables = []
    for each, paper in zip(methods, scaled, strict=True):
        true, unit = each.search.replicas[0][CHANNEL], paper.replicas[0][CHANNEL]
        if (total := unit.signal.item()) > 0:
            ratio = true.signal[:, 0] / total
            error = np.hypot(true.signal_error[:, 0], ratio * unit.signal_error.item()) / total
            rows = {"coupling": true.couplings, "ratio": ratio, "ratio_error": error}
            tables.append(pd.DataFrame({"mass": paper.mass, **rows}))
    columns = ["mass", "coupling", "ratio", "ratio_error"]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def interference(
    study: Study, methods: Sequence[PaperMethod], limits: pd.DataFrame
) -> pd.DataFrame:
    """The interference over the signal in each selection, at the coupling of its limit.

    The ratio r = interference / (signal + background) of squared amplitudes lies within ±1. Its
    weighted sum over the signal and the background events together is the interference's yield.
    """
    study = study.inclusive
    (background,), rows = study.backgrounds(CHANNEL), []
    for each, limit in zip(methods, limits["g_limit"], strict=True):
        mass, selection = each.search.mass, each.selections[0]
        model = ZPrime(mass, float(np.clip(limit, *coupling_grid(mass)[[0, -1]])))
        terms, splits, signal = [], [], 0.0
        for sample in (true_signal(study, CHANNEL, mass), background):
            events = selection.events(study, sample)
            hard = Reweighting(study, sample, events)
            weight = hard.weights(model) if sample.model else events["weight"].to_numpy()
            apart = hard.squared(None, "sm") + hard.squared(model, "zprime")
            terms.append(weight * (hard.squared(model, "full") / apart - 1))
            splits.append(events["split"])
            signal += weight.sum() if sample.model else 0.0
        total = np.array(weighted_sum(np.concatenate(terms), np.concatenate(splits)))
        rows.append((mass, model.coupling, *total / (signal or math.nan)))
    return pd.DataFrame(rows, columns=["mass", "coupling", "ratio", "ratio_error"])
