"""What the paper's classifiers learn from, and how well they do."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from analysis_utils.analysis.channels import mixture_events
from analysis_utils.analysis.published import RecordedRun, paper_table, recorded_run
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.plots import style
from analysis_utils.plots.axes import CLASSIFIER_COLOURS, met_label
from analysis_utils.statistics import Scored, roc_curve
from analysis_utils.statistics.weighted import weighted_mean

_SETS = ("train", "selection", "test")


def event_sets(study: Study, channel: str) -> pd.DataFrame:
    """The simulated events in each of the three sets, and the background's share in training."""
    rows = []
    for met_min in study.settings.met_cuts:
        sets = [mixture_events(study, channel, met_min, name) for name in _SETS]
        share = weighted_mean(*(sets[0][name] for name in ("background", "weight", "split")))
        rows.append((met_min, *map(len, sets), *share))
    columns = ["met_min", *_SETS, "background_share", "background_share_error"]
    return pd.DataFrame(rows, columns=columns)


def _as_in_paper(study: Study, channel: str) -> bool:
    return channel == "3mu" and not study.settings.has_user_samples


def compared_sets(study: Study, channel: str) -> pd.DataFrame:
    """``event_sets``, beside the paper's numbers if the samples are of its kind."""
    sets, theirs = event_sets(study, channel), paper_table("samples").set_index("met_min")
    if _as_in_paper(study, channel):
        sets["paper_share"] = sets["met_min"].map(theirs["background_share"])
        sets["paper_events"] = sets["met_min"].map(theirs["events"]).astype("Int64")
    return sets


def loss_curves(study: Study, channel: str) -> pd.DataFrame:
    """The loss after each epoch or tree."""
    return pd.concat(
        study.classifier(one).history.assign(met_min=one.met_min, classifier=one.kind)
        for one in paper_trainings(study.settings, channel)
    )


def mixture_scores(study: Study, channel: str) -> dict[tuple[float, str], tuple[Scored, Scored]]:
    """The signal and background of the test set, for each cut on missing ET and classifier."""
    trainings = paper_trainings(study.settings, channel)
    return {(one.met_min, one.kind): study.mixture_scores(one) for one in trainings}


def with_references(aucs: pd.DataFrame, recorded: RecordedRun | None) -> pd.DataFrame:
    """A table of AUCs, with those of the recorded run and of the paper where they have one."""
    keys = ["channel", "met_min", "classifier"]
    if recorded:
        theirs = recorded.tables["auc"][[*keys, "auc", "auc_error"]]
        theirs = theirs.rename(columns={"auc": "recorded", "auc_error": "recorded_error"})
        aucs = aucs.merge(theirs, on=keys, how="left")
    return aucs.merge(paper_table("auc").rename(columns={"auc": "paper"}), on=keys, how="left")


def compared_aucs(study: Study, aucs: pd.DataFrame) -> pd.DataFrame:
    """An ``auc_table``, beside the recorded run's and the paper's if the samples are alike."""
    comparable = _as_in_paper(study, aucs["channel"].iloc[0])
    return with_references(aucs, recorded_run()) if comparable else aucs


# Signal and background, by MET cut and classifier.
Scores = Mapping[tuple[float, str], tuple[Scored, Scored]]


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
