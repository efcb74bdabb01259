"""The limits of the paper's searches, arranged and compared as the chapters show them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.errors import InputError
from analysis_utils.features import FEATURES
from analysis_utils.model.bounds import existing_bounds
from analysis_utils.pipeline.results import (
    classifier_limits,
    paper_trainings,
    search_limits,
    thresholds_of,
)
from analysis_utils.pipeline.run_classifiers import save_classifiers
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics import excluded_signal, limit_ratios
from analysis_utils.statistics.ratios import geometric_mean
from analysis_utils.studies.paper.selection import skip_reason
from analysis_utils.studies.published import RecordedRun, paper_values


def best_of_cuts(limits: pd.DataFrame) -> pd.DataFrame:
    """The rows that the paper's rule picks: the lowest MET cut below 100 GeV, else the highest.

    The rule looks at no event, so it cannot favour a lucky fluctuation of the test set.
    """
    cuts = limits.groupby(["channel", "method"])["met_min"]
    heavy = limits["mass"] >= paper_values()["high_met_cut_from_mass"]
    chosen = cuts.transform("max").where(heavy, cuts.transform("min"))
    return limits[limits["met_min"] == chosen].reset_index(drop=True)


def threshold_curves(study: Study, signals: Sequence[Sample]) -> pd.DataFrame:
    """What the choice of threshold sees: the selection set's limits, at the lowest MET cut.

    ``strength`` is the excluded multiple of the simulated signal. ``allowed`` is whether enough
    simulated background is left.
    """
    settings, channel, parts = study.settings, signals[0].channel, []
    cuts = thresholds_of(settings)
    for training in paper_trainings(settings, channel):
        if training.met_min != settings.met_cuts[0]:
            continue
        b = study.scores(training, study.backgrounds(channel), "selection").above(
            cuts, settings.luminosity
        )
        s95, raised = (
            excluded_signal(np.maximum(b.total + shift, 0), settings.rule)
            for shift in (0, np.sqrt(b.variance))
        )
        for sample in signals:
            s = study.scores(training, [sample], "selection").above(cuts, settings.luminosity)
            total = np.where((s.total > 0) & (s95 > 0), s.total, np.nan)
            columns = {
                "sample": sample.name,
                "method": training.kind,
                "threshold": cuts,
                "strength": s95 / total,
                "strength_error": np.hypot(raised - s95, s95 * np.sqrt(s.variance) / total) / total,
                "allowed": b.effective_events >= settings.min_background_mc,
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def untrained_loss(limits: pd.DataFrame, method: str) -> tuple[float, float]:
    """A method's limit at untrained masses, over what its trained neighbours suggest.

    ``limits`` holds one MET cut and rule. Dividing by the bump hunt, which no training favours,
    takes out the steep fall of the cross section; that ratio is interpolated in log mass.
    """
    ours, bump = (limits[limits["method"] == name] for name in (method, "bump_hunt"))
    ratios = limit_ratios(ours, bump, ("mass", "trained")).sort_values("mass")
    x, trained = np.log(ratios["mass"].to_numpy()), ratios["trained"].to_numpy(bool)
    between = ~trained & (x > x[trained].min(initial=np.inf)) & (x < x[trained].max(initial=0))
    if not between.any():
        return np.nan, np.nan
    powers = between / between.sum()
    powers[trained] = [
        -np.interp(x[between], x[trained], one).mean() for one in np.eye(sum(trained))
    ]
    return geometric_mean(ratios, powers)


def strongest_bound(masses: pd.Series | pd.Index, names: Sequence[str]) -> pd.Series:
    """The lowest limit on g among these existing bounds, indexed by mass."""
    bounds = existing_bounds(masses)
    return bounds[bounds["bound"].isin(names)].groupby("mass")["g_limit"].min()


def below_bounds(limits: pd.DataFrame, names: Sequence[str]) -> list[float]:
    """The masses [GeV] at which perturbative ``limits`` beat all existing bounds in ``names``."""
    strongest = strongest_bound(limits["mass"], names)
    below = limits["g_limit"] < limits["mass"].map(strongest)
    return sorted(limits.loc[below & limits["perturbative"], "mass"])


def method_limits(
    limits: pd.DataFrame, rule: str | None = None, method: str | None = None
) -> pd.DataFrame:
    """The rows of ``limits`` under one ``rule`` and of one ``method``; None takes all."""
    for column, wanted in (("rule", rule), ("method", method)):
        limits = limits[limits[column] == wanted] if wanted else limits
    return limits


def beside_recorded(limits: pd.DataFrame, recorded: RecordedRun) -> pd.DataFrame:
    """The classifiers' three-muon ``limits`` at the paper's cut, with those of a ``recorded`` run.

    The column ``run`` tells them apart. Both are under the rule ``quantile``, which every run has.
    """
    runs = {"This build": limits, "Recorded run": recorded.tables["limits"]}
    both = pd.concat(best_of_cuts(table).assign(run=name) for name, table in runs.items())
    return both.query("channel == '3mu' and rule == 'quantile' and method in ('nn', 'gbdt')")


def network_limits(study: Study, channels: Sequence[str] = ("3mu", "2mu")) -> pd.DataFrame:
    """The limits of the paper's network in these ``channels``, at each cut on missing ET."""
    cuts = study.settings.met_cuts
    return classifier_limits(study, [Training(one, cut, "nn") for one in channels for cut in cuts])


def user_limits(study: Study, out: Path) -> pd.DataFrame:
    """``search_limits`` in each channel that a user's signal populates.

    The classifiers go into the run ``out``.
    """
    if not study.settings.signal_samples:
        raise InputError("name your signal under signal_samples in a settings file")
    reasons = {channel: skip_reason(study, channel) for channel in FEATURES}
    if all(reasons.values()):
        raise InputError(f"there is nothing to search: {', and '.join(reasons.values())}")
    tables = []
    for channel in [channel for channel, reason in reasons.items() if not reason]:
        tables.append(search_limits(study, channel))
        save_classifiers(study, channel, out)
    return pd.concat(tables, ignore_index=True)
