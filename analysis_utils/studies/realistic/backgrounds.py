"""The paper's networks, not retrained, as a real detector and each background join in turn."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.features import FEATURES
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.limit_tables import counting_table
from analysis_utils.pipeline.results import classifier_limits, run_experiment, thresholds_of
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.training import Training
from analysis_utils.simulation.card import ALWAYS
from analysis_utils.statistics import (
    CountingLimit,
    Scored,
    Status,
    mean_ratio,
)
from analysis_utils.statistics.scored import typical_weight
from analysis_utils.statistics.weighted import upper_bound
from analysis_utils.studies.realistic.experiment import Component, Cuts
from analysis_utils.studies.realistic.normalisation import FAKES, SHIFT
from analysis_utils.studies.realistic.reducible_samples import (
    REDUCIBLE_PROCESSES,
)
from analysis_utils.studies.realistic.study import (
    GROUPS,
    RealisticStudy,
    fake_factors,
    realistic_study,
)
from analysis_utils.studies.realistic.wz_rate import k_factors

# Each step adds to the one before it.
STEPS = {
    "paper": "The paper's conditions",
    "cuts": "A real detector and cuts",
    "nnlo": "+ K factors, ttV, tribosons",
    "top": "+ top pairs",
    "drell_yan": "+ Drell-Yan",
    "bound": "Both at +1σ",
}
_SHIFTS = tuple(SHIFT + part.name.lower() for part in FAKES)
_HALVES = ("selection", "test")


def _counted(events: pd.DataFrame, luminosity: float) -> tuple[float, ...]:
    """The expected events, their error, the effective simulated ones, and a 95% upper bound."""
    counted = Scored.of(events, None).above(-np.inf, luminosity)
    bound = upper_bound(*counted, luminosity * typical_weight(events["weight"].to_numpy()))
    return (
        float(counted.total),
        math.sqrt(counted.variance),
        float(counted.effective_events),
        float(bound) or math.nan,
    )


def limit_changes(limits: pd.DataFrame) -> pd.DataFrame:
    """Each step's limit over the paper's, in the geometric mean over the measured masses."""
    rows = []
    for (channel, cut), table in limits.groupby(["channel", "met_min"], sort=False):
        paper, *steps = (measured_steps(table[table["step"] == step]) for step in STEPS)
        too_few = table.loc[table["status"] == Status.FEW_REDUCIBLE, "step"]
        for step, own in zip(list(STEPS)[1:], steps, strict=True):
            rows.append((channel, cut, step, *mean_ratio(own, paper), (too_few == step).sum()))
    columns = ["channel", "met_min", "step", "ratio", "ratio_error", "masses_with_too_few_events"]
    return pd.DataFrame(rows, columns=columns)


def _reducible_table(study: RealisticStudy) -> pd.DataFrame:
    """Each sample of top pairs and Drell-Yan at leading order, and what passes the cuts."""
    samples = [one for channel in FEATURES for one in study.reducible(channel, *GROUPS)]
    study.prepare(samples)
    rows = []
    for one, sample in zip(REDUCIBLE_PROCESSES, samples, strict=True):
        _, events, sigma = study.cut_flow(sample).steps[0]
        passing = _counted(study.events(sample, columns=()), 1.0)[:3]
        rows.append((one.channel, one.group, one.name, sigma, events, sigma / events, *passing))
    names = ["channel", "group", "process", "sigma_fb", "events", "event_weight_fb"]
    return pd.DataFrame(rows, columns=[*names, "passing_fb", "passing_fb_error", "effective"])


class RealisticSearch:
    """The backgrounds of a ``RealisticStudy``, and what they do to the paper's limits."""

    def __init__(self, study: Study) -> None:
        self.study, self.settings, self.realistic = study, study.settings, realistic_study(study)
        self.k_factors = k_factors(study)
        wz = self.k_factors.loc["WZ"]
        self.leading_order = wz["leading_order"], wz["leading_order_error"]
        self.k_factor = wz["k_factor"]
        self.samples = _reducible_table(self.realistic)
        self.processes = self.samples.loc[:, "group":"event_weight_fb"]
        # The share of each group's dimuon events that passes as 3mu, and its relative error.
        self.third_muon_rates = {
            group: (
                rows["passing_fb"].sum() / rows["sigma_fb"].sum(),
                np.linalg.norm(rows["passing_fb_error"]) / rows["passing_fb"].sum(),
            )
            for group, rows in self.samples.query("channel == '3mu'").groupby("group")
        }

    def fake_factors(self) -> pd.DataFrame:
        """For each group of fake muons: its estimates, the factors taken, and their uncertainty."""
        used, estimates, rows = self.realistic.normalisation("3mu"), fake_factors(self.study), []
        for group, part in GROUPS.items():
            row: dict[str, Any] = {"background": group}
            for one in estimates[estimates["component"] == part].to_dict("records"):
                row |= {one["source"]: one["factor"], f"{one['source']}_error": one["factor_error"]}
            soft = used.factors[part] * used.soft_factors[part]
            rows.append(
                row
                | {
                    "hard_factor": used.factors[part],
                    "soft_factor": soft,
                    "uncertainty": used.uncertainties[part],
                }
            )
        return pd.DataFrame(rows)

    def yields(self) -> pd.DataFrame:
        """Expected events of identified, isolated muons, then after the trigger and the vetoes."""
        cuts, rows = self.realistic.cuts, []
        loose = Cuts(cuts.preselection, cuts.isolation_max, ALWAYS, 0, 0, False, False, (0, 0))
        studies = {
            "preselection": RealisticStudy(self.study, None, loose),
            "all cuts": self.realistic,
        }
        for channel, met_min, cut in itertools.product(FEATURES, self.settings.met_cuts, studies):
            events = self.study.events(
                studies[cut].backgrounds(channel)[0], met_min, "all", ["component"]
            )
            part = events["component"].clip(lower=Component.WW)
            for name, which in {"dibosons": Component.WW, **GROUPS}.items():
                rows.append(
                    (
                        channel,
                        met_min,
                        name,
                        cut,
                        *_counted(events[part == which], self.settings.luminosity),
                    )
                )
        columns = ["channel", "met_min", "background", "cut", "events", "events_error"]
        return pd.DataFrame(rows, columns=[*columns, "simulated", "upper_bound"])

    def limits(self) -> pd.DataFrame:
        """Rows of ``limits.csv`` for each of ``STEPS``, named in ``step`` and in ``method``."""
        realistic, settings, tables = self.realistic, self.realistic.settings, []
        size = max(settings.test_signal_events // 3, 100)
        for channel in FEATURES:
            signals = [
                realistic.simulate(channel, ZPrime(m, settings.coupling), size)
                for m in settings.masses
            ]
            trainings = [Training(channel, cut, "nn") for cut in settings.met_cuts]
            replicas = {one: realistic.replicas(one) for one in trainings}
            realistic.prepare(
                [*signals, *realistic.backgrounds(channel)], itertools.chain(*replicas.values())
            )
            for training in trainings:
                scans = [self._scan(one, signals) for one in replicas[training]]
                steps = {"paper": classifier_limits(self.study, [training])} | {
                    step: counting_table(
                        realistic,
                        signals,
                        [one[step] for one in scans],
                        met_min=training.met_min,
                        method="",
                    )
                    for step in scans[0]
                }
                tables += [
                    one.assign(step=step, method=f"nn_{step}") for step, one in steps.items()
                ]
        return pd.concat(tables, ignore_index=True)

    def _scan(self, training: Training, samples: list[Sample]) -> dict[str, list[CountingLimit]]:
        realistic, settings = self.realistic, self.settings
        (background,), columns = (
            realistic.backgrounds(training.channel),
            ("component", "factor", *_SHIFTS),
        )
        halves = [realistic.scored_events(training, background, x, columns) for x in _HALVES]
        scan, limits = run_experiment(settings).scan, {}
        for step in list(STEPS)[1:]:
            sets = [
                Scored.of(one.assign(weight=one["weight"] * _share(one, step))) for one in halves
            ]
            scale = [1 / settings.signal_k_factor if step == "cuts" else 1.0]
            signals = (
                [realistic.scores(training, [one], x, scale) for x in _HALVES] for one in samples
            )
            limits[step] = [scan(signal, sets, thresholds_of(settings)) for signal in signals]
            if step in ("top", "drell_yan", "bound"):
                part = Component.TOP if step == "top" else Component.DRELL_YAN
                added = Scored.of(halves[1][halves[1]["component"] == part])
                limits[step] = [self._flagged(one, added) for one in limits[step]]
        return limits

    def _flagged(self, limit: CountingLimit, added: Scored) -> CountingLimit:
        """It is in doubt if the ``added`` background could be as large again as all that we see."""
        if not math.isfinite(limit.g_limit):
            return limit
        counted = added.above(limit.threshold, self.settings.luminosity)
        bound = upper_bound(*counted, self.settings.luminosity * added.tail_weight)
        unmeasured = not added.tail_weight or bound - counted.total > max(limit.n_background, 1)
        return replace(limit, status=Status.FEW_REDUCIBLE) if unmeasured else limit


def _share(events: pd.DataFrame, step: str) -> pd.Series:
    """The factor on each background event's weight at a step."""
    last = {"cuts": Component.WW, "nnlo": Component.WW, "top": Component.TOP}.get(
        step, Component.DRELL_YAN
    )
    factor = {"cuts": 1 / events["factor"], "bound": 1 + events[list(_SHIFTS)].sum(axis=1)}
    return (events["component"] <= last) * factor.get(step, 1.0)


def measured_steps(limits: pd.DataFrame) -> pd.DataFrame:
    """``RealisticSearch.limits`` without the values that lack simulated reducible events."""
    return limits.assign(g_limit=limits["g_limit"].where(limits["status"] != Status.FEW_REDUCIBLE))
