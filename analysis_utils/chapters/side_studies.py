"""The paper's side studies, and the events that its network takes for signal."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.counting.variants import (
    BASELINE,
    SIGNED,
    baseline,
    ratio_curves,
    side_variants,
    variant_tasks,
)
from analysis_utils.analysis.published import paper_values
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import PAPER_CLASSIFIERS, Training
from analysis_utils.book.tables import MASS_HEADER, MET_HEADER, METHOD_NAMES, labelled
from analysis_utils.book.words import across_masses, how_much_stronger, listed
from analysis_utils.features import feature_label
from analysis_utils.plots import plot_variants, style
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured, purity_threshold
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.ratios import geometric_mean
from analysis_utils.statistics.weighted import training_scatter, weighted_mean

TAGGED_VARIABLES = ("m_mumu_1", "m_mumu_2", "mt2_1", "mt2_2", "mu0_mt", "mu0_pt", "met")
_BINS = 30
_NETWORK_NAMES = {"lstm": "LSTM", "cnn": "CNN", "batch_norm": "Batch normalisation"}
_TOO_FEW_EVENTS = "With so few simulated events, the limits cannot be compared. Simulate more."


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    settings = study.settings
    tagged = [study.signal("3mu", mass) for mass in settings.tagged_masses]
    samples = [*study.backgrounds("3mu"), *study.training_signals("3mu"), *tagged]
    tagging = study.tasks(samples, study.replicas(_main_network(settings)))
    return variant_tasks(study, side_variants(settings)) + tagging


# The variants


def variants_layout(ratios: pd.DataFrame) -> pd.DataFrame:
    """The ``ratios`` of ``compare_variants``, with a row for each variant."""
    headers = {
        "method": "Classifier",
        "met_min": MET_HEADER,
        "features": "Angles",
        "ratio": "Limit over the baseline's",
        "smallest": "At best",
        "largest": "At worst",
        "auc": "AUC",
    }
    words = _NETWORK_NAMES | {BASELINE: "absolute", SIGNED: "signed"}
    return labelled(ratios, headers, words=METHOD_NAMES | words)


def plot_met_cuts(limits: pd.DataFrame, loose: float) -> Figure:
    """Both classifiers' ``limits`` at each cut on missing ET, over those at the ``loose`` one."""
    shown = limits[(limits["features"] == BASELINE) & limits["method"].isin(PAPER_CLASSIFIERS)]
    labels = {cut: f"MET > {cut:g} GeV" if cut else "No cut" for cut in shown["met_min"]}
    return plot_variants(shown, by="met_min", baseline=loose, panels="method", labels=labels)


def plot_other_networks(limits: pd.DataFrame, loose: float) -> Figure:
    """The ``limits`` of each kind of network at the ``loose`` cut, over the dense network's."""
    shown = limits[(limits["met_min"] == loose) & (limits["method"] != "gbdt")]
    labels = {
        ("nn", BASELINE): "Dense network",
        ("nn", SIGNED): "With signed angles",
        **{(kind, BASELINE): name for kind, name in _NETWORK_NAMES.items()},
    }
    return plot_variants(shown, by=["method", "features"], baseline=("nn", BASELINE), labels=labels)


def hard_cut_ratios(study: Study) -> pd.DataFrame:
    """By mass, the network's limit at the hardest cut on missing ET over that at the loosest."""
    loose = baseline(study.settings, "nn")
    hard = replace(loose, met_min=study.settings.met_cuts[-1])
    return ratio_curves(study, {hard: loose})[hard]


def answer(ratios: pd.DataFrame, hard_cut: pd.DataFrame, met_cuts: Sequence[float]) -> str:
    """How far the variants' ``ratios`` are from one, and what ``hard_cut_ratios`` has found."""
    details = ratios[ratios["met_min"] <= met_cuts[0]].dropna(subset="ratio")
    if details.empty:
        return _TOO_FEW_EVENTS
    largest = (details["ratio"] - 1).abs().max()
    extreme = (details[["smallest", "largest"]] - 1).abs().max(axis=None)
    small_changes = (
        "Signed angles, another kind of network and dropping the cut on missing energy each change"
        f" the limit on $g$ by at most {largest:.0%} on average, and {extreme:.0%} at any one mass."
    )
    return f"{small_changes} {_hard_cut(hard_cut, met_cuts)}".strip()


def _hard_cut(ratios: pd.DataFrame, met_cuts: Sequence[float]) -> str:
    """``hard_cut_ratios`` in words, for a light and a heavy Z'."""
    loose = met_cuts[0]
    hard = met_cuts[-1]
    if hard == loose:
        return ""
    split = paper_values()["high_met_cut_from_mass"]
    light = ratios[ratios["mass"] < split]
    heavy = ratios[ratios["mass"] >= split]

    sentences = []
    if len(light):
        worst = light.nlargest(1, "ratio")
        sentences.append(
            f"For a $Z'$ of {worst['mass'].iloc[0]:g} GeV, the network's limit with the cut at"
            f" {hard:g} GeV is {how_much_stronger(lookup(worst, 'ratio'))} that with the cut at"
            f" {loose:g} GeV."
        )
    if len(heavy):
        sentences.append(
            f"For a $Z'$ of {split} GeV or more, the limit with the hard cut is on average"
            f" {how_much_stronger(geometric_mean(heavy))} that with the loose one. The ratio runs"
            f" {across_masses(heavy, errors=True)}."
        )
    return " ".join(sentences)


def without_met_cut(ratios: pd.DataFrame) -> str:
    """What each classifier's limit becomes with no cut on missing ET."""
    no_cut = ratios[(ratios["met_min"] == 0) & (ratios["features"] == BASELINE)]
    no_cut = no_cut[no_cut["method"].isin(PAPER_CLASSIFIERS)]
    if no_cut.empty:
        return "The baseline of this run has no cut on missing energy, so there is none to drop."
    network = lookup(no_cut, "ratio", method="nn")
    trees = lookup(no_cut, "ratio", method="gbdt")
    if not (network.is_known and trees.is_known):
        return _TOO_FEW_EVENTS
    smallest = lookup(no_cut.nsmallest(1, "smallest"), "smallest")
    largest = lookup(no_cut.nlargest(1, "largest"), "largest")
    return (
        f"With no cut at all, the network's limit is on average {how_much_stronger(network)} its"
        f" baseline's, and that of the trees is {how_much_stronger(trees)} theirs. Over the masses,"
        f" the ratios run from {smallest} to {largest}."
    )


def other_networks(ratios: pd.DataFrame) -> str:
    """What signed angles, the LSTM and the CNN make of the dense network's limit."""
    signed = lookup(ratios, "ratio", method="nn", features=SIGNED)
    lstm = lookup(ratios, "ratio", method="lstm")
    cnn = lookup(ratios, "ratio", method="cnn")
    if not (signed.is_known and lstm.is_known and cnn.is_known):
        return _TOO_FEW_EVENTS
    return (
        f"With signed angles, the dense network's limit is on average {how_much_stronger(signed)}"
        f" the baseline's. The LSTM's is {how_much_stronger(lstm)} that baseline, and the CNN's is"
        f" {how_much_stronger(cnn)} it."
    )


def epochs_to_best(study: Study, kind: str) -> list[int]:
    """The epoch that each training of the baseline keeps, if its network is of this ``kind``."""
    trainings = study.replicas(baseline(study.settings, kind))
    losses = [study.classifier(training).history["validation_loss"] for training in trainings]
    return [int(loss.argmin()) + 1 for loss in losses]


def batch_normalisation(study: Study, ratios: pd.DataFrame) -> str:
    """What batch normalisation does to the limit, and to the length of the training."""
    ratio = lookup(ratios, "ratio", method="batch_norm")
    if not ratio.is_known:
        return _TOO_FEW_EVENTS
    return (
        f"With batch normalisation, the limit is on average {how_much_stronger(ratio)} the"
        f" baseline's. Its trainings are at their best after"
        f" {listed(epochs_to_best(study, 'batch_norm'))} epochs, and those of the baseline after"
        f" {listed(epochs_to_best(study, 'nn'))}."
    )


# The events that the main network tags


class Tagged(NamedTuple):
    """The threshold, the purity that it gives on the test set, and the events of each panel."""

    threshold: float
    purity: Measured
    events: pd.DataFrame  # with the columns mass, signal, tagged and weight


def _main_network(settings: Settings, replica: int = 0) -> Training:
    return Training("3mu", met_min=settings.met_cuts[0], kind="nn", replica=replica)


def tagged_events(study: Study, replica: int = 0) -> Tagged:
    """Test events of each of ``tagged_masses``, mixed with as much background before the cut.

    One threshold on the main network serves all masses. It gives ``tagged_purity`` in the
    selection set of the training mixture.
    """
    settings = study.settings
    network = _main_network(settings, replica)
    signals = {mass: study.signal("3mu", mass) for mass in settings.tagged_masses}
    study.prepare(dict.fromkeys([*study.mixture("3mu"), *signals.values()]), [network])

    signal, background = study.mixture_scores(network, "selection")
    threshold = purity_threshold(signal, background, settings.tagged_purity)

    def normalised(samples: Sequence[Sample]) -> pd.DataFrame:
        preselected = [study.events(sample, subset="test", columns=()) for sample in samples]
        total = sum(events["weight"].sum() for events in preselected)
        table = pd.concat(
            study.scored_events(network, sample, "test", TAGGED_VARIABLES) for sample in samples
        )
        return table.assign(weight=table["weight"] / total, tagged=table["score"] >= threshold)

    standard_model = normalised(study.backgrounds("3mu"))
    parts = []
    for mass, sample in signals.items():
        parts.append(normalised([sample]).assign(signal=True, mass=mass))
        parts.append(standard_model.assign(signal=False, mass=mass))
    return Tagged(
        threshold=threshold,
        purity=_test_purity(study, network, threshold),
        events=pd.concat(parts, ignore_index=True),
    )


def _test_purity(study: Study, network: Training, threshold: float) -> Measured:
    """The share of signal above a ``threshold``, in the test set of the training mixture."""
    signal, background = study.mixture_scores(network, "test")
    score = np.concatenate([signal.score, background.score])
    weight = np.concatenate([signal.weight, background.weight])
    split = np.concatenate([signal.split, background.split])
    is_signal = np.arange(len(score)) < len(signal.score)
    return weighted_mean(is_signal, weight * (score >= threshold), split)


def tagging_table(events: pd.DataFrame) -> pd.DataFrame:
    """At each mass, the share of the signal that is tagged, and of the tagged that is signal."""
    rows = []
    for mass, panel in events.groupby("mass"):
        is_signal = panel["signal"]
        is_tagged = panel["tagged"]
        efficiency = weighted_mean(is_tagged, panel["weight"] * is_signal, panel["split"])
        purity = weighted_mean(is_signal, panel["weight"] * is_tagged, panel["split"])
        rows.append({"mass": mass, "efficiency": efficiency, "purity": purity})
    columns = ["mass", "efficiency", "efficiency_error", "purity", "purity_error"]
    return tabulate(rows, if_empty=columns)


def tagging_with_scatter(study: Study) -> pd.DataFrame:
    """``tagging_table`` of the main network, with the scatter of its replicas in the errors."""
    replicas = range(study.settings.training_replicas)
    tables = [tagging_table(tagged_events(study, replica).events) for replica in replicas]
    main = tables[0]
    for name in ("efficiency", "purity"):
        scatter = training_scatter([table[name] for table in tables])
        main[f"{name}_error"] = np.hypot(main[f"{name}_error"], scatter)
    return main


def tagging_layout(tagging: pd.DataFrame) -> pd.DataFrame:
    """A ``tagging_table`` in per cent."""
    per_cent = 100 * tagging.set_index("mass")
    headers = {
        "mass": MASS_HEADER,
        "efficiency": "Signal that is tagged [%]",
        "purity": "Signal among the tagged [%]",
    }
    return labelled(per_cent, headers)


def tagging_threshold(tagged: Tagged, wanted: float) -> str:
    """The threshold that gives the ``wanted`` purity, and what it gives on other events."""
    if not math.isfinite(tagged.threshold):
        return f"No threshold gives a purity of {wanted:.0%}, so no event is tagged."
    chosen = (
        f"In the selection set, {wanted:.0%} of the events above a score of"
        f" {tagged.threshold:.2f} are signal."
    )
    if not tagged.purity.is_known:
        return f"{chosen} No event of the test set passes that threshold."
    return f"{chosen} In the test set, the share is {tagged.purity:%}."


def plot_tagged(events: pd.DataFrame, variable: str) -> Figure:
    """The feature ``variable`` of ``tagged_events``, with a panel for each mass."""
    masses = events.groupby("mass")
    fig, axes = style.panels(masses.ngroups, columns=2, height=2.3)
    for place, (ax, (_, panel)) in enumerate(zip(axes, masses, strict=True)):
        mass = panel["mass"].iloc[0]
        edges = np.linspace(0, max(150.0, 1.5 * mass), _BINS + 1)
        for chosen, label, colour, line in (
            (~panel["signal"], "True background", style.BLUE, "-"),
            (panel["signal"], "True signal", style.ORANGE, "-"),
            (panel["tagged"], "Tagged as signal", style.GREEN, "--"),
        ):
            style.histogram(
                ax,
                values=panel.loc[chosen, variable],
                bins=edges,
                weights=panel.loc[chosen, "weight"],
                normalise=True,
                label=label,
                color=colour,
                ls=line,
            )
        ax.set(title=rf"$m_{{Z'}}$ = {mass:g} GeV", xlabel=feature_label(variable))
        ax.set_ylim(bottom=0)
        ax.minorticks_off()
        if place % 2 == 0:
            ax.set_ylabel("Share per bin")
    style.legend(fig)
    return fig
