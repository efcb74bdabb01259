"""What the paper's classifiers learn from, and how well they do."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from analysis_utils.analysis.channels import mixture_events
from analysis_utils.analysis.counting.limits import auc_tasks
from analysis_utils.analysis.published import RecordedRun, paper_table, recorded_run
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.trainable import trainable
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.book.tables import MET_HEADER, METHOD_NAMES, labelled
from analysis_utils.plots import style
from analysis_utils.plots.axes import CLASSIFIER_COLOURS, CLASSIFIER_NAMES, met_label
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import Scored, roc_curve
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.weighted import weighted_mean

# Signal and background, by MET cut and classifier.
Scores = Mapping[tuple[float, str], tuple[Scored, Scored]]


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    channel = study.settings.channel or "3mu"
    trained = auc_tasks(study, paper_trainings(study.settings, channel))
    return trained + study.tasks(study.signals(channel))


def event_sets(study: Study, channel: str) -> pd.DataFrame:
    """The simulated events in each of the three sets, and the background's share in training."""
    rows = []
    for met_min in study.settings.met_cuts:
        sets = {
            name: mixture_events(study, channel, met_min, name)
            for name in ("train", "selection", "test")
        }
        train = sets["train"]
        share = weighted_mean(train["background"], train["weight"], train["split"])
        sizes = {name: len(events) for name, events in sets.items()}
        rows.append({"met_min": met_min, **sizes, "background_share": share})
    return tabulate(rows)


def _as_in_paper(study: Study, channel: str) -> bool:
    return channel == "3mu" and not study.settings.has_user_samples


def compared_sets(study: Study, channel: str) -> pd.DataFrame:
    """``event_sets``, beside the paper's numbers if the samples are of its kind."""
    sets = event_sets(study, channel)
    if _as_in_paper(study, channel):
        theirs = paper_table("samples").set_index("met_min")
        sets["paper_share"] = sets["met_min"].map(theirs["background_share"])
        sets["paper_events"] = sets["met_min"].map(theirs["events"]).astype("Int64")
    return sets


def sets_layout(sets: pd.DataFrame) -> pd.DataFrame:
    """``compared_sets`` as the page shows them."""
    headers = {
        "met_min": MET_HEADER,
        "train": "Training",
        "selection": "Selection",
        "test": "Test",
        "background_share": "Background's share",
        "paper_share": "The paper's share",
        "paper_events": "The paper's events",
    }
    return labelled(sets, headers)


def loss_curves(study: Study, channel: str) -> pd.DataFrame:
    """The loss after each epoch or tree."""
    return pd.concat(
        study.classifier(training).history.assign(
            met_min=training.met_min, classifier=training.kind
        )
        for training in trainable(study, paper_trainings(study.settings, channel))
    )


def mixture_scores(study: Study, channel: str) -> Scores:
    """The signal and background of the test set, for each cut on missing ET and classifier."""
    return {
        (training.met_min, training.kind): study.mixture_scores(training)
        for training in trainable(study, paper_trainings(study.settings, channel))
    }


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


def auc_layout(aucs: pd.DataFrame) -> pd.DataFrame:
    """``compared_aucs`` as the page shows them."""
    headers = {
        "met_min": MET_HEADER,
        "classifier": "Classifier",
        "auc": "This run",
        "recorded": "Recorded run",
        "paper": "The paper",
    }
    return labelled(aucs, headers, METHOD_NAMES)


def scored_limits_layout(limits: pd.DataFrame) -> pd.DataFrame:
    """The result of ``score_limits``, for at most five of its signals."""
    places = np.unique(np.linspace(0, len(limits) - 1, 5).round().astype(int))
    headers = {
        "sample": "Signal",
        "threshold": "Threshold",
        "n_background": "Background events",
        "sigma_limit_fb": "Limit on σ [fb]",
        "g_limit": "Limit on g",
    }
    return labelled(limits.iloc[places].dropna(axis="columns", how="all"), headers)


def answer(aucs: pd.DataFrame) -> str:
    """How well both classifiers do at the lowest cut, from ``compared_aucs``."""
    loose = aucs[aucs["met_min"] == aucs["met_min"].min()].set_index("classifier", drop=False)
    network = lookup(loose, "auc", classifier="nn")
    trees = lookup(loose, "auc", classifier="gbdt")
    ours = (
        f"The network ranks a signal event above a background event in {network:%} of all pairs,"
        f" and the boosted trees do so in {trees:%}."
    )
    if "paper" not in loose or loose["paper"].isna().any():
        return ours
    theirs = loose["paper"]
    return f"{ours} The paper finds {theirs['nn']:.1%} and {theirs['gbdt']:.1%}."


def sizes_in_words(settings: Settings) -> str:
    """The hyperparameters of the run."""
    return (
        f"The book's network has {settings.nn_layers} hidden layers of {settings.nn_width} units,"
        f" and trains for at most {settings.nn_epochs} epochs in batches of"
        f" {settings.nn_batch_size}. There are at most {settings.gbdt_trees} trees, of depth"
        f" {settings.gbdt_depth}."
    )


def plot_losses(history: pd.DataFrame) -> Figure:
    """A ``history`` from ``loss_curves``. A dot marks the model that is kept."""
    fig, axes = style.panels(2, height=3.2, sharey=True)
    for ax, (kind, step_name) in zip(axes, (("nn", "Epoch"), ("gbdt", "Trees")), strict=True):
        curves = history[history["classifier"] == kind].groupby("met_min")
        for (met_min, rows), colour in zip(curves, cycle(style.COLOURS)):
            best = rows.iloc[rows["validation_loss"].argmin()]
            ax.plot(rows["step"], rows["validation_loss"], color=colour, label=met_label(met_min))
            ax.plot(rows["step"], rows["training_loss"], color=colour, ls="--", lw=1.1)
            ax.plot(best["step"], best["validation_loss"], "o", color=colour)
        ax.set(xlabel=step_name, title=CLASSIFIER_NAMES[kind])
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    axes[-1].plot([], [], color=style.GREY, label="Events held back")
    axes[-1].plot([], [], color=style.GREY, ls="--", lw=1.1, label="Events fitted")
    axes[0].set(ylabel="Weighted cross entropy", ylim=(0, None))
    style.legend(fig)
    return fig


def plot_scores(scores: Scores) -> Figure:
    """The distribution of each classifier's score."""
    bins = np.linspace(0, 1, 21)
    fig, axes = style.panels(len(scores), height=2.4, sharex=True, sharey=True)
    for ax, ((met_min, kind), (signal, background)) in zip(axes, scores.items(), strict=True):
        for events, label, colour in (
            (signal, "Signal", style.VERMILION),
            (background, "Background", style.BLACK),
        ):
            style.histogram(
                ax, events.score, bins, events.weight, normalise=True, label=label, color=colour
            )
        ax.set_title(f"{CLASSIFIER_NAMES[kind]}, {met_label(met_min)}")
        ax.set(xlabel="Score", ylabel="Share per bin", ylim=(5e-4, 1.5), yscale="log")
        ax.label_outer()
    style.legend(fig)
    return fig


def plot_roc(scores: Scores) -> Figure:
    """Weighted ROC curves, with the error of the background's efficiency as a band."""
    cuts = list(dict.fromkeys(met_min for met_min, _ in scores))
    fig, axes = style.panels(len(cuts), height=3.4, sharey=True)
    for (met_min, kind), (signal, background) in scores.items():
        roc = roc_curve(signal, background)
        # Denser at high scores, which the logarithmic axis spreads out.
        points = np.unique(np.geomspace(1, len(roc.threshold), 600).round().astype(int)) - 1
        points = points[roc.background_efficiency[points] > 0]
        x = roc.background_efficiency[points]
        y = roc.signal_efficiency[points]
        above = background.above(roc.threshold[points]).variance
        below = np.maximum(background.weight @ background.weight - above, 0)
        error = np.sqrt((1 - x) ** 2 * above + x**2 * below) / background.weight.sum()

        ax = axes[cuts.index(met_min)]
        colour = CLASSIFIER_COLOURS[kind]
        ax.plot(x, y, color=colour, label=CLASSIFIER_NAMES[kind])
        ax.fill_betweenx(y, x - error, x + error, color=colour, alpha=style.BAND_ALPHA, lw=0)
        ax.set(xlim=(1e-3, 1), ylim=(0, 1.02), xscale="log", title=met_label(met_min))
        ax.set_xlabel("Share of the background kept")
    axes[0].set_ylabel("Share of the signal kept")
    style.legend(fig)
    return fig
