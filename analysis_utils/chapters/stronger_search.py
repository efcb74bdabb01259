"""The stronger search, ingredient by ingredient, against the paper's method and an ideal one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.fits import Conditions, Search, fit_searches, run_conditions
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.peak_fit.bins import MASS_EDGES
from analysis_utils.analysis.peak_fit.idealised import (
    CATEGORIES,
    IDEAL,
    METHODS,
    NO_CLASSIFIER,
    ONE_BIN,
    PAPER,
    PAPER_TREES,
    THREE_MUONS,
    idealised_bins,
    inclusive_study,
    stronger_searches,
)
from analysis_utils.analysis.single_bin import paper_method
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import (
    coupling_grid,
    grid_weights,
    reference_model,
    reweighting_task,
    true_signal,
)
from analysis_utils.features import FEATURES
from analysis_utils.plots import style
from analysis_utils.plots.limits import plot_ratios
from analysis_utils.statistics import Measured, Systematics, limit_ratios, mean_ratio
from analysis_utils.statistics.binning import bin_membership
from analysis_utils.statistics.coupling import CouplingTemplates

MAIN_METHODS = {one: METHODS[one] for one in (PAPER, PAPER_TREES, NO_CLASSIFIER, IDEAL)}
# A Breit-Wigner of this many sigma is as high as a Gaussian is on average over its own events.
_WIDTH_PER_SIGMA = 4 / math.sqrt(math.pi)


@dataclass(frozen=True)
class SearchComparison:
    """The limits of the stronger search and of the paper's network, under equal conditions."""

    stronger: pd.DataFrame
    paper: pd.DataFrame

    @property
    def mean(self) -> Measured:
        """The geometric mean of the ratio of the limits, and its error."""
        return mean_ratio(self.stronger, self.paper)

    @property
    def ratios(self) -> pd.DataFrame:
        return limit_ratios(self.stronger, self.paper)

    @property
    def worse_at(self) -> list[float]:
        """The masses where the paper's method sets the better limit, or the only one."""
        both = self.paper.merge(self.stronger, on="mass")
        return both.loc[both["g_limit_x"] < both["g_limit_y"], "mass"].tolist()


def compare_with_paper(study: Study, conditions: Sequence[Conditions]) -> list[SearchComparison]:
    """The two searches under each of the conditions."""
    sides = stronger_searches(study), [one.search for one in paper_method(inclusive_study(study))]
    return [
        SearchComparison(*(fit_searches(study, side, [one]) for side in sides))
        for one in conditions
    ]


def ingredient_limits(study: Study) -> pd.DataFrame:
    """The limits of the paper's trees, of each step before the full search, and the ideal one."""
    searches = [one.search for one in paper_method(inclusive_study(study), "gbdt")]
    for method in (NO_CLASSIFIER, ONE_BIN, CATEGORIES, THREE_MUONS):
        searches += stronger_searches(study, method)
    exact = Conditions(study.settings.luminosity, Systematics())
    tables = [
        fit_searches(study, searches, [run_conditions(study.settings)]),
        fit_searches(study, ideal_searches(study), [exact]),
    ]
    return pd.concat(tables, ignore_index=True)


def all_methods(study: Study, result: SearchComparison) -> pd.DataFrame:
    """The two sides of ``result``, and the ``ingredient_limits``, in one table."""
    return pd.concat([result.paper, result.stronger, ingredient_limits(study)], ignore_index=True)


def room_left(limits: pd.DataFrame) -> Measured:
    """The mean ratio of the matrix-element bound to the limit of the whole three-muon fit."""
    ideal, ours = (limits[limits["method"] == one] for one in (IDEAL, THREE_MUONS))
    return mean_ratio(ideal, ours)


def ideal_searches(study: Study, bins: int = 12) -> list[Search]:
    """A three-muon search in bins of the exact likelihood ratio of the hard process.

    The peak is widened by the resolution at a fixed area. A signal event's weight over its ratio
    is the background under it, so that no background sample limits the result.
    """
    binned, searches = idealised_bins(study, "3mu")[0], []
    for mass in study.settings.masses:
        sample, model = true_signal(inclusive_study(study), "3mu", mass), reference_model(mass)
        events = study.events(sample, columns=())
        hard = Reweighting(study, sample, events)
        # The measured peak includes the natural width.
        width = max(_WIDTH_PER_SIGMA * binned[mass].width * mass, model.total_width)
        wide = hard.squared(replace(model, width=width), "zprime") * width / model.total_width
        ratio = wide / hard.squared(None, "sm")
        inner = np.quantile(ratio, np.linspace(0, 1, bins + 1)[1:-1]) if len(ratio) else ratio
        member = bin_membership(ratio, np.array([0, *inner, np.inf]))
        weights = grid_weights(study.value(reweighting_task(sample)), events)
        under = member * (events["weight"].to_numpy() / ratio)[:, None]
        sides = (weights, member, events["split"]), (under, events["split"])
        regions = {"3mu": CouplingTemplates.of(coupling_grid(mass), *sides, 0.0)}
        searches.append(Search("3mu", 0.0, IDEAL, mass, model.coupling, (regions,)))
    return searches


def closure(study: Study) -> pd.DataFrame:
    """The background counted under the peak in the best categories, over its averaged estimate."""
    rows = [
        (channel, mass, counted / averaged, math.sqrt(variance) / averaged)
        for channel in FEATURES
        for mass, binned in idealised_bins(study, channel)[0].items()
        for counted, averaged, variance in [binned.closure]
        if averaged > 0
    ]
    return pd.DataFrame(rows, columns=["channel", "mass", "ratio", "ratio_error"])


def mean_closure(table: pd.DataFrame) -> Measured:
    """The weighted mean of a ``closure``, and its error. No mass counts as better than 10%.

    Near the Z peak nothing is averaged, and the many events there would decide the mean.
    """
    weight = np.maximum(table["ratio_error"], 0.1) ** -2.0
    weight /= weight.sum()
    return Measured(float(weight @ table["ratio"]), math.hypot(*(weight * table["ratio_error"])))


def peak_spectrum(study: Study, mass: float, coupling: float) -> pd.DataFrame:
    """The events expected in the three-muon bins at ``mass`` [GeV] and ``coupling``."""
    binned = idealised_bins(study, "3mu")[0][mass]
    edges, tables = mass * np.exp(binned.width * MASS_EDGES), []
    coupling = min(coupling, coupling_grid(mass)[-1])
    for number, region in enumerate(binned.peak.values(), start=1):
        events = region.template(coupling, study.settings.luminosity)
        names = ("signal", "signal_error", "background", "background_error")
        columns = {name: getattr(events, name) for name in names}
        tables.append(
            pd.DataFrame({"category": number, "low": edges[:-1], "high": edges[1:], **columns})
        )
    return pd.concat(tables, ignore_index=True)


def example_spectrum(study: Study, limits: pd.DataFrame, near: float = 200) -> pd.DataFrame:
    """The ``peak_spectrum`` of the excluded signal, at the mass nearest to ``near`` [GeV]."""
    row = limits.iloc[int((limits["mass"] - near).abs().argmin())]
    return peak_spectrum(study, row["mass"], row["g_limit"]).assign(mass=row["mass"])


def plot_peak_bins(spectrum: pd.DataFrame) -> Figure:
    """Signal and background against the dimuon mass, with a panel for each score category."""
    shown = spectrum[spectrum["category"] <= 3].groupby("category")
    fig, axes = style.panels(len(shown), columns=3, height=2.9)
    for ax, (number, rows) in zip(axes, shown, strict=True):
        edges = np.append(rows["low"], rows["high"].iloc[-1])
        for name, colour in (("background", style.BLUE), ("signal", style.VERMILION)):
            density, error = (rows[one] / np.diff(edges) for one in (name, f"{name}_error"))
            ax.stairs(density, edges, baseline=None, color=colour, lw=1.7, label=name.capitalize())
            band: dict[str, Any] = {"fill": True, "color": colour, "alpha": style.BAND_ALPHA}
            ax.stairs(density + error, edges, baseline=density - error, **band)
        ax.set(xlabel=r"$m_{\mu\mu}$ [GeV]", title=f"Category {number}", xlim=edges[[0, -1]])
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    axes[0].set_ylabel("Events / GeV")
    style.legend(fig)
    return fig


def plot_closure(closure: pd.DataFrame) -> Figure:
    """The counted over the averaged background of a ``closure``, for each channel."""
    curves = {f"{str(name)[0]}μ": rows for name, rows in closure.groupby("channel")}
    return plot_ratios(curves, "Counted / averaged")
