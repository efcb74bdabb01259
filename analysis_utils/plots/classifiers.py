"""How the classifiers learn, how well they separate, and which features they use."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from analysis_utils.features import feature_label
from analysis_utils.plots import style
from analysis_utils.plots.model import met_label
from analysis_utils.statistics import Scored, roc_curve

# Signal and background, by MET cut and classifier.
Scores = Mapping[tuple[float, str], tuple[Scored, Scored]]

CLASSIFIER_COLOURS = {"nn": style.BLUE, "gbdt": style.VERMILION}

MEASURE_NAMES = {
    "gain": "gain",
    "split_count": "split count",
    "total_gain": "total gain",
    "shap": "SHAP",
}


def plot_losses(history: pd.DataFrame) -> Figure:
    """A ``history`` from ``loss_curves``. A dot marks the model that is kept."""
    fig, axes = style.panels(2, height=3.2, sharey=True)
    for ax, (kind, step) in zip(axes, (("nn", "Epoch"), ("gbdt", "Trees")), strict=True):
        curves = history[history["classifier"] == kind].groupby("met_min")
        for place, (met_min, rows) in enumerate(curves):
            colour = style.COLOURS[place % len(style.COLOURS)]
            best = rows.iloc[rows["validation_loss"].argmin()]
            ax.plot(rows["step"], rows["validation_loss"], color=colour, label=met_label(met_min))
            ax.plot(rows["step"], rows["training_loss"], color=colour, ls="--", lw=1.1)
            ax.plot(best["step"], best["validation_loss"], "o", color=colour)
        ax.set(xlabel=step, title=kind.upper())
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    axes[0].set(ylabel="Weighted cross entropy", ylim=(0, None))
    style.legend(fig)
    return fig


def plot_scores(scores: Scores) -> Figure:
    """The distribution of each classifier's score."""
    fig, axes = style.panels(len(scores), height=2.4, sharex=True, sharey=True)
    for ax, ((met_min, kind), classes) in zip(axes, scores.items(), strict=True):
        looks = zip(classes, ("Signal", "Background"), (style.VERMILION, style.BLACK), strict=True)
        for events, label, colour in looks:
            bins = np.linspace(0, 1, 21)
            style.histogram(ax, events.score, bins, events.weight, True, label=label, color=colour)
        ax.set(title=f"{kind.upper()}, {met_label(met_min)}", ylim=(5e-4, 1.5), yscale="log")
        ax.set(xlabel="Score", ylabel="Share per bin")
        ax.label_outer()
    style.legend(fig)
    return fig


def plot_roc(scores: Scores) -> Figure:
    """Weighted ROC curves, with the error of the background's efficiency as a band."""
    cuts = list(dict.fromkeys(met_min for met_min, _ in scores))
    fig, axes = style.panels(len(cuts), height=3.4, sharey=True)
    for (met_min, kind), (signal, background) in scores.items():
        roc, ax = roc_curve(signal, background), axes[cuts.index(met_min)]
        # Denser at high scores, which the logarithmic axis spreads out.
        points = np.unique(np.geomspace(1, len(roc.threshold), 600).round().astype(int)) - 1
        points = points[roc.background_efficiency[points] > 0]
        x, y = roc.background_efficiency[points], roc.signal_efficiency[points]
        above = background.above(roc.threshold[points]).variance
        below = np.maximum(background.weight @ background.weight - above, 0)
        error = np.sqrt((1 - x) ** 2 * above + x**2 * below) / background.weight.sum()
        colour = CLASSIFIER_COLOURS[kind]
        ax.plot(x, y, color=colour, label=kind.upper())
        ax.fill_betweenx(y, x - error, x + error, color=colour, alpha=style.BAND_ALPHA, lw=0)
        ax.set(xlim=(1e-3, 1), ylim=(0, 1.02), xscale="log", title=met_label(met_min))
        ax.set_xlabel("Background efficiency")
    axes[0].set_ylabel("Signal efficiency")
    style.legend(fig)
    return fig


def feature_symbol(name: str) -> str:
    """A feature's label without its unit."""
    return feature_label(name).removesuffix(" [GeV]")


def plot_importance(importance: pd.DataFrame, ranked_by: str, count: int = 14) -> Figure:
    """The first ``count`` features of an ``importance_table`` by ``ranked_by``, for each cut."""
    measures = list(dict.fromkeys([ranked_by, "gain", "split_count", "shap"]))
    cuts = importance.groupby("met_min")
    fig, axes = style.panels(cuts.ngroups, height=0.33 * count + 0.5, sharex=True)
    thickness = 0.8 / len(measures)
    for ax, (cut, table) in zip(axes, cuts, strict=True):
        shown = table.nlargest(count, ranked_by)
        rows = np.arange(len(shown))
        for place, measure in enumerate(measures):
            ax.barh(
                rows - 0.4 + (place + 0.5) * thickness,
                shown[measure],
                thickness,
                xerr=shown[f"{measure}_error"],
                error_kw={"elinewidth": 0.8},
                label=MEASURE_NAMES[measure],
            )
        ax.set_yticks(rows, [feature_symbol(name) for name in shown["feature"]])
        ax.tick_params(axis="y", which="both", length=0)
        ax.set(xlabel="Share of the importance", ylim=(len(shown) - 0.4, -0.6))
        ax.set_title(met_label(cut))
    axes[0].set_xlim(left=0)
    style.legend(fig)
    return fig
