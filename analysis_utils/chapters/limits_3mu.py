"""The paper's three-muon limits: the scan of thresholds, and what the limits say."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.counting.curves import below_bounds, method_limits
from analysis_utils.analysis.counting.limits import search_tasks
from analysis_utils.analysis.counting.scan import ThresholdScan
from analysis_utils.analysis.published import PAPER_RULE
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import PAPER_CLASSIFIERS, Training, paper_trainings
from analysis_utils.book.tables import MASS_HEADER, MET_HEADER, METHOD_NAMES, labelled, side_by_side
from analysis_utils.book.words import (
    against_paper_trident,
    how_much_stronger,
    listed,
    mass_ranges,
    nearest,
)
from analysis_utils.plots import style
from analysis_utils.plots.axes import CLASSIFIER_COLOURS, CLASSIFIER_NAMES
from analysis_utils.runner import Task
from analysis_utils.statistics import Measured, excluded_signal, limit_ratios
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import found

_EXAMPLE_MASSES = (50, 200)  # GeV


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    if study.settings.channel == "2mu":
        return []
    return search_tasks(study, paper_trainings(study.settings, "3mu"))


def threshold_curves(study: Study, signals: Sequence[Sample]) -> pd.DataFrame:
    """What the choice of threshold sees: the selection set's limits, at the lowest MET cut.

    ``strength`` is the excluded multiple of the simulated signal. ``allowed`` is whether enough
    simulated background is left.
    """
    settings = study.settings
    parts = []
    for kind in PAPER_CLASSIFIERS:
        scan = ThresholdScan.of(study, Training(signals[0].channel, settings.met_cuts[0], kind))
        b = scan.background("selection").above(scan.thresholds, settings.luminosity)
        s95 = excluded_signal(np.maximum(b.total, 0), settings.rule)
        s95_raised = excluded_signal(np.maximum(b.total + np.sqrt(b.variance), 0), settings.rule)
        for sample in signals:
            s = scan.signal(sample, "selection").above(scan.thresholds, settings.luminosity)
            total = np.where((s.total > 0) & (s95 > 0), s.total, np.nan)
            error = np.hypot(s95_raised - s95, s95 * np.sqrt(s.variance) / total)
            columns = {
                "sample": sample.name,
                "method": kind,
                "threshold": scan.thresholds,
                "strength": s95 / total,
                "strength_error": error / total,
                "allowed": b.effective_events >= settings.min_background_mc,
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def plot_threshold_curves(scan: pd.DataFrame) -> Figure:
    """The excluded multiple of each signal. Thresholds that may not be chosen are dotted."""
    fig, axes = style.panels(scan["sample"].nunique(), height=3.2)
    for ax, (name, table) in zip(axes, scan.groupby("sample", sort=False), strict=True):
        for method, rows in table.groupby("method", sort=False):
            colour = CLASSIFIER_COLOURS[method]
            allowed = rows["strength"].where(rows["allowed"])
            ax.plot(rows["threshold"], rows["strength"], color=colour, ls=":", lw=1.1)
            label = CLASSIFIER_NAMES[method]
            style.curve(
                ax, rows["threshold"], allowed, rows["strength_error"], color=colour, label=label
            )
            best = rows[allowed == allowed.min()].head(1)
            ax.plot(best["threshold"], best["strength"], "o", color=colour, markersize=7)
        ax.set(title=style.plain(name), xlabel="Threshold on the score")
        ax.set_ylabel("Excluded rate / simulated rate")
        ax.set_ylim(0, 2.5 * table["strength"].median() if table["strength"].notna().any() else 1)
        ax.ticklabel_format(axis="y", style="plain")
    style.legend(fig)
    return fig


def limits_layout(limits: pd.DataFrame) -> pd.DataFrame:
    """A row for each mass, with a column for each classifier and for the bump hunt."""
    columns = side_by_side(limits, ["mass", "met_min", "trained"], "method", "g_limit").sort_index()
    headers = {"mass": MASS_HEADER, "met_min": MET_HEADER, "trained": "Trained on"}
    return labelled(
        columns, headers | {method: METHOD_NAMES[method] for method in ("nn", "gbdt", "bump_hunt")}
    )


def answer(network: pd.DataFrame) -> str:
    """What the ``network`` excludes, from its limits under one rule."""
    known = found(network).sort_values("mass")
    if known.empty:
        return "With so few simulated events the network sets no limit. Simulate more."
    masses = sorted({nearest(known["mass"], mass) for mass in _EXAMPLE_MASSES})
    examples = [f"{lookup(known, 'g_limit', mass=mass)} at {mass:g} GeV" for mass in masses]
    beaten = known["mass"].isin(below_bounds(known, ["trident"]))
    return (
        f"With {known['luminosity'].iloc[0]:g} fb⁻¹, the paper's network would exclude a coupling"
        f" above {listed(examples)}. It would beat the bound from neutrino tridents at"
        f" {mass_ranges(known['mass'], beaten)}."
    )


def against_bump_hunt(best: pd.DataFrame) -> str:
    """At which masses the network beats the bump hunt, and where it does best and worst."""
    network = method_limits(best, method="nn")
    ratios = limit_ratios(network, method_limits(best, method="bump_hunt")).sort_values("mass")
    if ratios.empty:
        return ""
    wins = ratios["ratio"] + 2 * ratios["ratio_error"] < 1
    sentences = [f"The network clearly beats the bump hunt at {mass_ranges(ratios['mass'], wins)}."]
    extremes = ratios.sort_values("ratio")["mass"].iloc[[0, -1]]
    for mass in extremes.unique():
        comparison = how_much_stronger(lookup(ratios, "ratio", mass=mass))
        sentences.append(f"At {mass:g} GeV its limit is {comparison} the bump hunt's.")
    return " ".join(sentences)


def between_trained_masses(loss: Measured) -> str:
    """Whether the network works at the masses that it has not seen, from its ``untrained_loss``."""
    if not loss.is_known:
        return "This run has no untrained mass between two trained ones, so it cannot tell."
    return (
        f"At the untrained masses, the network's limit is on average {how_much_stronger(loss)} what"
        " the trained masses on either side suggest. The comparison with the paper has"
        " [each mass](claims.ipynb#one-method-against-another)."
    )


def under_paper_rule(by_rule: pd.DataFrame) -> str:
    """What the network reaches under the paper's rule, and what a valid rule makes of that."""
    as_in_paper = method_limits(by_rule, rule=PAPER_RULE)
    subject = "Under the paper's rule, the network"
    sentence = against_paper_trident(as_in_paper, subject)
    heaviest = method_limits(by_rule, rule="poisson").nlargest(1, "mass")
    mass = heaviest["mass"].max()
    classical = lookup(heaviest, "g_limit")
    papers = lookup(as_in_paper, "g_limit", mass=mass)
    if not (classical.is_known and papers.is_known):
        return sentence
    return (
        f"{sentence} At {mass:g} GeV, the paper's rule gives {papers}, and the classical one"
        f" {classical}."
    )
