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
from analysis_utils.classifiers.trees import BoostedTrees
from analysis_utils.errors import InputError
from analysis_utils.features import feature_label
from analysis_utils.plots import style
from analysis_utils.plots.axes import feature_symbol
from analysis_utils.statistics import Scored, auc

_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


def auc_by_trees(study: Study, training: Training) -> pd.DataFrame:
    """The AUC on the test set of a GBDT's first tree, and of all its trees."""
    classifier, channel = study.classifier(training), training.channel
    if not isinstance(classifier.model, BoostedTrees):
        raise InputError(f"only a gbdt has trees, and this is a {classifier.kind}")
    booster, scale = classifier.model.booster, study.mixture(channel)
    study.prepare(scale, [training])
    stump = replace(classifier, model=BoostedTrees(bytes(booster[:1].save_raw("ubj"))))
    events = mixture_events(study, channel, training.met_min, "test", None)
    events["score"] = stump.score(events)
    classes = [Scored.of(events[events["background"] == which]) for which in (False, True)]
    rows = [
        (1, *auc(*classes)),
        (booster.num_boosted_rounds(), *auc(*study.mixture_scores(training))),
    ]
    return pd.DataFrame(rows, columns=["trees", "auc", "auc_error"])


def network_parameters(inputs: int, width: int, layers: int) -> int:
    """The weights and biases of a dense network with ``layers`` hidden layers of ``width``."""
    return sum((before + 1) * after for before, after in pairwise([inputs, *[width] * layers, 1]))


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
            text, colour = f"{symbol}\n< {row['threshold']:.3g} {unit[:-1]}".strip(), style.GREY
            for child, answer, side in ((row["below"], "yes", 1), (row["above"], "no", -1)):
                end = y + side / 2 ** (level + 1)
                ax.plot([level, level, level + 1], [y, end, end], color=style.GREY, lw=1)
                ax.text(level + 0.52, end + 0.02, answer, ha="center", va="bottom", fontsize=9)
                draw(child, level + 1, end)
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": colour, "linewidth": 1.5}
        ax.text(level, y, text, bbox=box, fontsize=10, **_CENTRED)

    draw(0, 0, 0.0)
    ax.set(xlim=(-0.45, levels + 0.35), ylim=(-1, 1))
    ax.set_axis_off()
    return fig


def plot_network(inputs: Sequence[str], hidden: Sequence[int] = (5, 5)) -> Figure:
    """A fully connected network with these features as its inputs, and one output."""
    fig, ax = style.figure(height=3.2)
    layers = [(size - 1) / 2 - np.arange(size) for size in (len(inputs), *hidden, 1)]
    for x, pair in enumerate(pairwise(layers)):
        for ends in product(*pair):
            ax.plot([x, x + 1], ends, color=style.GREY, lw=0.6)
    looks = [("features", style.BLUE), *[("ReLU", style.GREEN)] * len(hidden)]
    floor = min(layer.min() for layer in layers) - 0.8
    for x, (name, colour) in enumerate([*looks, ("sigmoid", style.VERMILION)]):
        ax.plot(np.full(len(layers[x]), x), layers[x], "o", color=colour, markersize=17)
        ax.text(x, floor, name, **_CENTRED)
    for name, y in zip(inputs, layers[0], strict=True):
        ax.text(-0.15, y, feature_symbol(name), ha="right", va="center")
    ax.text(len(layers) - 0.85, 0, r"$\hat y$", va="center")
    ax.set(xlim=(-0.7, len(layers) - 0.6), ylim=(floor - 0.3, -floor - 0.3))
    ax.set_axis_off()
    return fig
