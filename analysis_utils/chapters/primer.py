"""A tree and a network, drawn and counted."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.channels import mixture_events
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.book.tables import labelled
from analysis_utils.classifiers.trees import BoostedTrees
from analysis_utils.errors import InputError
from analysis_utils.features import feature_label
from analysis_utils.plots import style
from analysis_utils.plots.axes import feature_symbol
from analysis_utils.runner import Task
from analysis_utils.statistics import Scored, auc
from analysis_utils.statistics.measured import lookup, tabulate

_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    trees = Training("3mu", met_min=study.settings.met_cuts[0], kind="gbdt")
    return study.tasks([*study.backgrounds("3mu"), *study.training_signals("3mu")], [trees])


def auc_by_trees(study: Study, training: Training) -> pd.DataFrame:
    """The AUC on the test set of a GBDT's first tree, and of all its trees."""
    classifier = study.classifier(training)
    if not isinstance(classifier.model, BoostedTrees):
        raise InputError(f"only a gbdt has trees, and this is a {classifier.kind}")
    study.prepare(study.mixture(training.channel), [training])
    booster = classifier.model.booster
    first_tree = replace(classifier, model=BoostedTrees(bytes(booster[:1].save_raw("ubj"))))

    events = mixture_events(study, training.channel, training.met_min, "test", columns=None)
    events["score"] = first_tree.score(events)
    signal = Scored.of(events[~events["background"]])
    background = Scored.of(events[events["background"]])
    rows = [
        {"trees": 1, "auc": auc(signal, background)},
        {"trees": booster.num_boosted_rounds(), "auc": auc(*study.mixture_scores(training))},
    ]
    return tabulate(rows)


def boosting_layout(boosting: pd.DataFrame) -> pd.DataFrame:
    """The table of ``auc_by_trees`` as the page shows it."""
    return labelled(boosting, {"trees": "Trees", "auc": "AUC"})


def answer(boosting: pd.DataFrame, parameters: int) -> str:
    """What the trees of ``auc_by_trees`` achieve, and how many ``parameters`` the network has."""
    first = lookup(boosting, "auc", trees=1)
    trees = boosting["trees"].max()
    together = lookup(boosting, "auc", trees=trees)
    sentences = ["Both learn from simulated events how likely an event is to be signal."]
    if first.is_known and together.is_known and trees > 1:
        sentences.append(
            "In the 3μ search, one tree of cuts ranks a signal event above a background event"
            f" {first.value:.1%} of the time, and a sum of {trees} trees does so"
            f" {together.value:.1%} of the time."
        )
    sentences.append(
        f"The network makes no cuts, but fits a function of {parameters:,} parameters."
    )
    return " ".join(sentences)


def network_parameters(inputs: int, width: int, layers: int) -> int:
    """The weights and biases of a dense network with ``layers`` hidden layers of ``width``."""
    sizes = [inputs, *[width] * layers, 1]
    return sum((before + 1) * after for before, after in pairwise(sizes))


def leaf_mean(tree: pd.DataFrame, node: int) -> float:
    """The mean value of the leaves under a node of ``tree_frame``, weighted by their cover."""
    row = tree.iloc[node]
    if row["leaf"]:
        return float(row["value"])
    children = [row["below"], row["above"]]
    values = [leaf_mean(tree, child) for child in children]
    return float(np.average(values, weights=tree["cover"].iloc[children]))


def plot_tree(tree: pd.DataFrame, levels: int = 3) -> Figure:
    """The first ``levels`` of cuts, from left to right. Each branch ends in its mean leaf value."""
    fig, ax = style.figure(height=0.55 * 2**levels)

    def draw(node: int, level: int, y: float) -> None:
        row = tree.iloc[node]
        if row["leaf"] or level == levels:
            value = leaf_mean(tree, node)
            text = f"{value:+.3f}".replace("-", "−") + ("" if row["leaf"] else " …")
            colour = style.VERMILION if value > 0 else style.BLUE
        else:
            symbol, _, unit = feature_label(row["feature"]).partition(" [")
            text = f"{symbol}\n< {row['threshold']:.3g} {unit.removesuffix(']')}".strip()
            colour = style.GREY
            spread = 0.5 ** (level + 1)
            branches = {"yes": (row["below"], y + spread), "no": (row["above"], y - spread)}
            for passes, (child, end) in branches.items():
                ax.plot([level, level, level + 1], [y, end, end], color=style.GREY, lw=1)
                ax.text(level + 0.52, end + 0.02, passes, ha="center", va="bottom", fontsize=9)
                draw(child, level + 1, end)
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": colour, "linewidth": 1.5}
        ax.text(level, y, text, bbox=box, fontsize=10, **_CENTRED)

    draw(node=0, level=0, y=0.0)
    ax.set(xlim=(-0.45, levels + 0.35), ylim=(-1, 1))
    ax.set_axis_off()
    return fig


def plot_network(inputs: Sequence[str], hidden: Sequence[int] = (5, 5)) -> Figure:
    """A fully connected network with these features as its inputs, and one output."""
    fig, ax = style.figure(height=3.2)
    sizes = [len(inputs), *hidden, 1]
    names = ["Features", *["ReLU"] * len(hidden), "Sigmoid"]
    colours = [style.BLUE, *[style.GREEN] * len(hidden), style.VERMILION]
    heights = [(size - 1) / 2 - np.arange(size) for size in sizes]  # of each layer's neurons
    floor = min(layer.min() for layer in heights) - 0.8

    for x, (left, right) in enumerate(pairwise(heights)):
        for ends in product(left, right):
            ax.plot([x, x + 1], ends, color=style.GREY, lw=0.6)
    for x, layer in enumerate(heights):
        ax.plot(np.full(len(layer), x), layer, "o", color=colours[x], markersize=17)
        ax.text(x, floor, names[x], **_CENTRED)
    for feature, y in zip(inputs, heights[0], strict=True):
        ax.text(-0.15, y, feature_symbol(feature), ha="right", va="center")
    ax.text(len(sizes) - 0.85, 0, r"$\hat y$", va="center")
    ax.set(xlim=(-0.7, len(sizes) - 0.6), ylim=(floor - 0.3, -floor - 0.3))
    ax.set_axis_off()
    return fig
