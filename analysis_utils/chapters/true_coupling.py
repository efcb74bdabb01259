"""The paper's search with the signal at its true coupling, and the interference with the SM."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.fits import Search
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.single_bin import PaperMethod
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import coupling_grid, true_signal
from analysis_utils.model import ZPrime
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL
from analysis_utils.statistics.weighted import weighted_sum

CHANNEL = "3mu"


def scaled_searches(study: Study, methods: Sequence[PaperMethod]) -> list[Search]:
    """The same selections on the paper's signal, scaled by g²."""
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


def plot_coupling_scaling(yields: pd.DataFrame, most: int = 5) -> Figure:
    """The selected signal over its g² scaling against the coupling, at up to ``most`` masses."""
    fig, ax = style.figure(COUPLING_LABEL, r"Selected signal / $g^2$ scaling", height=3.8)
    masses = yields["mass"].unique()
    for places in np.array_split(np.arange(len(masses)), most):
        for mass in masses[places[-1:]]:
            rows = yields[yields["mass"] == mass]
            look = {"marker": "o", "label": f"{mass:g} GeV"}
            style.curve(ax, rows["coupling"], rows["ratio"], rows["ratio_error"], **look)
    ax.axhline(1, color=style.GREY, linewidth=1)
    ax.set(xscale="log", ylim=(0, None))
    style.legend(fig, columns=most)
    return fig
