"""The paper's selections under CLs, and the checks of the CLs calculation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis_utils.events import Floats
from analysis_utils.features import FEATURES
from analysis_utils.pipeline.results import thresholds_of
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics import (
    Systematics,
    Template,
    excluded_signal,
    expected_limits,
    limit_ratios,
)
from analysis_utils.statistics.coupling import CouplingTemplates
from analysis_utils.statistics.ratios import geometric_mean
from analysis_utils.studies.realistic.fits import (
    Conditions,
    Search,
    cls_experiment,
    fit_searches,
    run_conditions,
)

ALL_NUISANCES = "+ Monte Carlo statistics"
_NO_NUISANCE = "none"
_LARGEST_COUPLING = 1000.0  # scaling by g² has no end of its own


@dataclass(frozen=True)
class Selection:
    """The paper's kind of selection: one classifier with its MET cut, and one threshold."""

    training: Training
    threshold: float

    def events(self, study: Study, sample: Sample) -> pd.DataFrame:
        """The test events that pass."""
        table = study.scored_events(self.training, sample)
        return table[table["score"] >= self.threshold]

    def templates(
        self, study: Study, couplings: Floats, signal: pd.DataFrame, weights: Floats
    ) -> CouplingTemplates:
        """One bin, from the ``signal`` events that pass, with their weights over g²."""
        background = study.scores(self.training, study.backgrounds(self.training.channel))
        passing = background.score >= self.threshold
        return CouplingTemplates.of(
            couplings,
            (weights, np.ones((len(signal), 1)), signal["split"]),
            (background.weight[passing, None], background.split[passing]),
            background.tail_weight,
        )

    def scaled_templates(self, study: Study, signal: Sample) -> CouplingTemplates:
        """One bin, with a signal that scales as g²."""
        assert signal.coupling
        events = self.events(study, signal)
        weight = events["weight"].to_numpy() / signal.coupling**2
        return self.templates(study, np.array([_LARGEST_COUPLING]), events, weight[None])


def choose_selections(study: Study, kind: str, signals: Sequence[Sample]) -> list[list[Selection]]:
    """For each signal and training replica, the MET cut and threshold with the best CLs limit.

    Both are chosen on the selection set. If no threshold is admissible, no score is cut on.
    """
    settings, channel = study.settings, signals[0].channel
    cuts = [study.replicas(Training(channel, cut, kind)) for cut in settings.met_cuts]
    backgrounds, trainings = study.backgrounds(channel), [one for cut in cuts for one in cut]
    study.prepare([*backgrounds, *signals], trainings)
    background = {one: study.scores(one, backgrounds, "selection") for one in trainings}

    experiment, thresholds = cls_experiment(settings), thresholds_of(settings)

    def best(signal: Sample, options: Sequence[Training]) -> Selection:
        scans = [
            experiment.best(study.scores(one, [signal], "selection"), background[one], thresholds)
            for one in options
        ]
        place = int(np.argmin([limit for limit, _ in scans]))
        return Selection(options[place], scans[place][1])

    return [[best(signal, options) for options in zip(*cuts, strict=True)] for signal in signals]


def paper_searches(study: Study) -> list[Search]:
    """The paper's network in each channel and at each mass, with its signal scaled by g².

    The background's Monte Carlo error has the size that ``mc_statistics_scale`` asks for.
    """
    searches, factor = [], (study.settings.mc_statistics_scale or 1) ** 2
    for channel in FEATURES:
        signals = study.signals(channel)
        for signal, chosen in zip(signals, choose_selections(study, "nn", signals), strict=True):
            assert signal.mass and signal.coupling
            counts = [one.scaled_templates(study, signal) for one in chosen]
            replicas = [
                {channel: replace(one, covariance=one.covariance * factor)} for one in counts
            ]
            names = (channel, chosen[0].training.met_min, "nn_systematics")
            searches.append(Search(*names, signal.mass, signal.coupling, tuple(replicas)))
    return searches


def nuisance_limits(study: Study, searches: Sequence[Search]) -> pd.DataFrame:
    """The limits as the nuisance parameters join one by one. The last ``step`` has them all."""
    settings = study.settings
    full = run_conditions(settings, settings.mc_statistics_scale > 0).systematics
    steps = {
        _NO_NUISANCE: Systematics(),
        "+ background normalisation": Systematics(full.background_uncertainty),
        "+ luminosity": replace(full, mc_statistics=False),
        ALL_NUISANCES: full,
    }
    conditions = [Conditions(settings.luminosity, one) for one in steps.values()]
    return fit_searches(study, searches, conditions).assign(step=list(steps) * len(searches))


def nuisance_costs(steps: pd.DataFrame) -> pd.DataFrame:
    """Each step of ``nuisance_limits`` over the first: the geometric mean and the largest ratio."""
    rows = []
    for channel, table in steps.groupby("channel", sort=False):
        plain = table["step"] == _NO_NUISANCE
        for step, limits in table[~plain].groupby("step", sort=False):
            ratios = limit_ratios(limits, table[plain])
            rows.append((channel, step, *geometric_mean(ratios), ratios["ratio"].max()))
    return pd.DataFrame(rows, columns=["channel", "step", "ratio", "ratio_error", "largest"])


def method_check(systematics: Systematics) -> pd.DataFrame:
    """The median excluded signal of one bin by each method, without and with ``systematics``."""
    cases = [(b, Systematics()) for b in (0.1, 1.0, 5.0, 30.0)] + [(30.0, systematics)]
    rows = []
    for b, sizes in cases:
        row = {"background": b, "nuisances": sizes != Systematics()}
        row["closed_form"] = math.nan if row["nuisances"] else float(excluded_signal(b, "cls"))
        for method in ("poisson", "toys", "asymptotic", "pyhf"):
            row[method] = expected_limits({"bin": Template(1, b)}, sizes, method).median
        rows.append(row)
    return pd.DataFrame(rows)


def largest_difference(check: pd.DataFrame, method: str, reference: str) -> float:
    """The largest relative difference between two columns of a ``method_check``."""
    return float((check[method] / check[reference] - 1).abs().max())
