"""The paper's three-muon limits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.counting.scan import thresholds_of
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.plots import style
from analysis_utils.plots.axes import CLASSIFIER_COLOURS
from analysis_utils.statistics import excluded_signal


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


def plot_threshold_curves(scan: pd.DataFrame) -> Figure:
    """The excluded multiple of each signal. Thresholds that may not be chosen are dotted."""
    fig, axes = style.panels(scan["sample"].nunique(), height=3.2)
    for ax, (name, table) in zip(axes, scan.groupby("sample", sort=False), strict=True):
        for method, rows in table.groupby("method", sort=False):
            colour, allowed = CLASSIFIER_COLOURS[method], rows["strength"].where(rows["allowed"])
            ax.plot(rows["threshold"], rows["strength"], color=colour, ls=":", lw=1.1)
            style.curve(
                ax,
                rows["threshold"],
                allowed,
                rows["strength_error"],
                color=colour,
                label=method.upper(),
            )
            best = rows[allowed == allowed.min()].head(1)
            ax.plot(best["threshold"], best["strength"], "o", color=colour, markersize=7)
        ax.set(
            title=style.plain(name), xlabel="Score threshold", ylabel="Excluded / simulated rate"
        )
        ax.set_ylim(0, 2.5 * table["strength"].median() if table["strength"].notna().any() else 1)
        ax.ticklabel_format(axis="y", style="plain")
    style.legend(fig)
    return fig
