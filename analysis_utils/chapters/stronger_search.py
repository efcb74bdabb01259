"""The stronger search, ingredient by ingredient, against the paper's method and an ideal one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.counting.curves import method_limits
from analysis_utils.analysis.fits import Conditions, Search, fit_searches, run_conditions
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.peak_fit.bins import MASS_EDGES
from analysis_utils.analysis.peak_fit.idealised import (
    CATEGORIES,
    IDEAL,
    NO_CLASSIFIER,
    ONE_BIN,
    PAPER,
    PAPER_TREES,
    STRONGER,
    THREE_MUONS,
    idealised_bins,
    idealised_tasks,
    inclusive_study,
    stronger_searches,
)
from analysis_utils.analysis.published import paper_values
from analysis_utils.analysis.single_bin import paper_method, paper_method_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import PAPER_CLASSIFIERS
from analysis_utils.analysis.true_signal import (
    coupling_grid,
    grid_weights,
    reference_model,
    reweighting_task,
    true_signal,
)
from analysis_utils.book.tables import labelled
from analysis_utils.book.words import extreme_gains, how_much_stronger, nearest
from analysis_utils.features import FEATURES
from analysis_utils.plots import style
from analysis_utils.plots.limits import plot_limits, plot_ratios
from analysis_utils.runner import Task
from analysis_utils.statistics import Measured, Systematics, limit_ratios, mean_ratio
from analysis_utils.statistics.binning import bin_membership
from analysis_utils.statistics.coupling import CouplingTemplates
from analysis_utils.statistics.measured import UNMEASURED, lookup, tabulate
from analysis_utils.statistics.ratios import geometric_mean

MAIN_METHODS = {
    PAPER: "Paper's network",
    PAPER_TREES: "Paper's trees",
    NO_CLASSIFIER: "Peak fit, no classifier",
    THREE_MUONS: "Our three-muon fit",
    IDEAL: "Matrix-element bound",
}
_INGREDIENTS = MAIN_METHODS | {
    ONE_BIN: "Our classifier, one bin",
    CATEGORIES: "+ bins of score and mass",
    THREE_MUONS: "+ events off the peak (our three-muon fit)",
    STRONGER: "+ two-muon channel",
    IDEAL: "Matrix-element bound, three muons",
}
# A Breit-Wigner of this many sigma is as high as a Gaussian is on average over its own events.
_WIDTH_PER_SIGMA = 4 / math.sqrt(math.pi)
_SHOWN_CATEGORIES = 3


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    tasks = idealised_tasks(study)
    for kind in PAPER_CLASSIFIERS:
        tasks += paper_method_tasks(inclusive_study(study), kind)
    return tasks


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
        """The ratio of the limits at each mass."""
        return limit_ratios(self.stronger, self.paper)

    @property
    def worse_at(self) -> list[float]:
        """The masses where the paper's method sets the better limit, or the only one."""
        both = self.paper.merge(self.stronger, on="mass", suffixes=("_paper", "_ours"))
        return both.loc[both["g_limit_paper"] < both["g_limit_ours"], "mass"].tolist()


def _paper_searches(study: Study, kind: str) -> list[Search]:
    return [method.search for method in paper_method(inclusive_study(study), kind)]


def compare_with_paper(study: Study, conditions: Sequence[Conditions]) -> list[SearchComparison]:
    """The two searches under each of the conditions."""
    ours = stronger_searches(study)
    theirs = _paper_searches(study, "nn")
    return [
        SearchComparison(
            stronger=fit_searches(study, ours, [condition]),
            paper=fit_searches(study, theirs, [condition]),
        )
        for condition in conditions
    ]


def ingredient_limits(study: Study) -> pd.DataFrame:
    """The limits of the paper's trees, of each step before the full search, and the ideal one."""
    searches = _paper_searches(study, "gbdt")
    for method in (NO_CLASSIFIER, ONE_BIN, CATEGORIES, THREE_MUONS):
        searches += stronger_searches(study, method)
    steps = fit_searches(study, searches, [run_conditions(study.settings)])
    no_systematics = Conditions(study.settings.luminosity, Systematics())
    ideal = fit_searches(study, ideal_searches(study), [no_systematics])
    return pd.concat([steps, ideal], ignore_index=True)


def all_methods(study: Study, result: SearchComparison) -> pd.DataFrame:
    """The two sides of ``result``, and the ``ingredient_limits``, in one table."""
    return pd.concat([result.paper, result.stronger, ingredient_limits(study)], ignore_index=True)


def _bound_over_fit(limits: pd.DataFrame) -> pd.DataFrame:
    bound = method_limits(limits, method=IDEAL)
    return limit_ratios(bound, method_limits(limits, method=THREE_MUONS))


def room_left(limits: pd.DataFrame) -> Measured:
    """The mean ratio of the matrix-element bound to the limit of the whole three-muon fit."""
    return geometric_mean(_bound_over_fit(limits))


def ideal_searches(study: Study, bins: int = 12) -> list[Search]:
    """A three-muon search in ``bins`` of the exact likelihood ratio of the hard process."""
    binned = idealised_bins(study, "3mu")[0]
    searches = []
    for mass in study.settings.masses:
        templates = _likelihood_ratio_bins(study, mass, binned[mass].width, bins)
        search = Search(
            channel="3mu",
            met_min=0.0,
            method=IDEAL,
            mass=mass,
            coupling=reference_model(mass).coupling,
            replicas=({"3mu": templates},),
        )
        searches.append(search.with_dark_width(study.settings.dark_matter))
    return searches


def _likelihood_ratio_bins(
    study: Study, mass: float, resolution: float, bins: int
) -> CouplingTemplates:
    """Bins of equally many signal events. ``resolution`` is the peak's width in ln(mass)."""
    model = reference_model(mass)
    sample = true_signal(inclusive_study(study), "3mu", mass)
    events = study.events(sample, columns=())
    process = Reweighting(study, sample, events)

    # The peak is widened to the measured one, which includes the natural width. The area of a
    # Breit-Wigner goes as 1 / width, and is restored.
    width = max(_WIDTH_PER_SIGMA * resolution * mass, model.total_width)
    widened = process.squared(replace(model, width=width), "zprime") * width / model.total_width
    likelihood_ratio = widened / process.squared(None, "sm")

    quantiles = np.linspace(0, 1, bins + 1)[1:-1]
    inner_edges = np.quantile(likelihood_ratio, quantiles).tolist() if len(events) else []
    in_bin = bin_membership(likelihood_ratio, np.array([0, *inner_edges, np.inf]))

    # A signal event's weight over its ratio is the background under it, so that no background
    # sample limits the result.
    signal_weights = grid_weights(study.value(reweighting_task(sample)), events)
    background_weight = events["weight"].to_numpy() / likelihood_ratio
    return CouplingTemplates.of(
        coupling_grid(mass),
        signal=(signal_weights, in_bin, events["split"]),
        background=(in_bin * background_weight[:, None], events["split"]),
        event_weight=0.0,
    )


def closure(study: Study) -> pd.DataFrame:
    """The background counted under the peak in the best categories, over its averaged estimate."""
    rows = []
    for channel in FEATURES:
        for mass, binned in idealised_bins(study, channel)[0].items():
            test = binned.closure
            if test.averaged > 0:
                counted = Measured(test.counted, math.sqrt(test.variance))
                ratio = counted.scaled(1 / test.averaged)
                rows.append({"channel": channel, "mass": mass, "ratio": ratio})
    return tabulate(rows, if_empty=["channel", "mass", "ratio", "ratio_error"])


def mean_closure(table: pd.DataFrame) -> Measured:
    """The weighted mean of a ``closure``, and its error. No mass counts as better than 10%.

    Near the Z peak nothing is averaged, and the many events there would decide the mean.
    """
    if table.empty:
        return UNMEASURED
    weight = np.maximum(table["ratio_error"], 0.1) ** -2.0
    weight /= weight.sum()
    return Measured(float(weight @ table["ratio"]), math.hypot(*(weight * table["ratio_error"])))


def peak_spectrum(study: Study, mass: float, coupling: float) -> pd.DataFrame:
    """The events expected in the three-muon bins at ``mass`` [GeV] and ``coupling``.

    A coupling above the ``coupling_grid`` gives way to the largest of that.
    """
    binned = idealised_bins(study, "3mu")[0][mass]
    edges = mass * np.exp(binned.width * MASS_EDGES)
    br_dark = study.settings.dark_matter.branching_ratio(mass)
    coupling = min(coupling, coupling_grid(mass).max() * math.sqrt(1 - br_dark))
    tables = []
    for category, region in enumerate(binned.peak.values(), start=1):
        events = region.with_dark_width(br_dark).template(coupling, study.settings.luminosity)
        columns = {
            "category": category,
            "low": edges[:-1],
            "high": edges[1:],
            "signal": events.signal,
            "signal_error": events.signal_error,
            "background": events.background,
            "background_error": events.background_error,
            "mass": mass,
            "coupling": coupling,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def example_spectrum(study: Study, limits: pd.DataFrame, near: float = 200) -> pd.DataFrame:
    """The ``peak_spectrum`` of the excluded signal, at the mass nearest to ``near`` [GeV]."""
    mass = nearest(limits["mass"], near)
    return peak_spectrum(study, mass, coupling=lookup(limits, "g_limit", mass=mass).value)


def plot_peak_bins(spectrum: pd.DataFrame) -> Figure:
    """Signal and background of a ``peak_spectrum``, in each of its best categories."""
    shown = spectrum[spectrum["category"] <= _SHOWN_CATEGORIES].groupby("category")
    first = spectrum.iloc[0]
    labels = {
        "background": "Background",
        "signal": f"$Z'$ of {first['mass']:g} GeV, $g$ = {first['coupling']:.2g}",
    }
    fig, axes = style.panels(len(shown), columns=_SHOWN_CATEGORIES, height=2.9)
    for ax, (category, rows) in zip(axes, shown, strict=True):
        edges = np.append(rows["low"], rows["high"].max())
        for name, colour in (("background", style.BLUE), ("signal", style.VERMILION)):
            density = rows[name] / np.diff(edges)
            error = rows[f"{name}_error"] / np.diff(edges)
            ax.stairs(density, edges, baseline=None, color=colour, lw=1.7, label=labels[name])
            band: dict[str, Any] = {"fill": True, "color": colour, "alpha": style.BAND_ALPHA}
            ax.stairs(density + error, edges, baseline=density - error, **band)
        ax.set(xlabel=r"$m_{\mu\mu}$ [GeV]", title=f"Score category {category}")
        ax.set_xlim(edges.min(), edges.max())
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    axes[0].set_ylabel("Events / GeV")
    style.legend(fig)
    return fig


def plot_main_methods(limits: pd.DataFrame) -> Figure:
    """The limits of the ``MAIN_METHODS``, and their ratio to those of the paper's network."""
    shown = pd.concat(method_limits(limits, method=method) for method in MAIN_METHODS)
    return plot_limits(shown, ratio_to=PAPER, labels=MAIN_METHODS)


def plot_closure(closure: pd.DataFrame) -> Figure:
    """The counted over the averaged background of a ``closure``, for each channel."""
    names = {"3mu": "Three muons", "2mu": "Two muons"}
    curves = {names[str(channel)]: rows for channel, rows in closure.groupby("channel", sort=False)}
    return plot_ratios(curves, "Background: counted / averaged")


def gains_layout(gains: pd.DataFrame) -> pd.DataFrame:
    """The ``gains`` of each method, for a light and for a heavy Z'."""
    split = paper_values()["high_met_cut_from_mass"]
    headers = {
        "method": "Method",
        "light": f"Below {split} GeV",
        "heavy": f"From {split} GeV",
        "ratio": "All masses",
        "smallest": "At best",
        "largest": "At worst",
        "masses": "Masses with a limit",
    }
    return labelled(gains.round({"smallest": 2, "largest": 2}), headers, _INGREDIENTS)


def _by_mass_range(gains: pd.DataFrame, method: str) -> dict[str, Measured]:
    """Those of a method's ``gains`` for a light and for a heavy Z' that are known."""
    split = paper_values()["high_met_cut_from_mass"]
    ratios = {
        f"Below {split} GeV": lookup(gains, "light", method=method),
        f"From {split} GeV on": lookup(gains, "heavy", method=method),
    }
    return {where: ratio for where, ratio in ratios.items() if ratio.is_known}


def answer(gains: pd.DataFrame) -> str:
    """What our three-muon fit ``gains`` over the better of the paper's classifiers."""
    overall = lookup(gains, "ratio", method=THREE_MUONS)
    if not overall.is_known:
        return "With so few simulated events the searches cannot be compared. Simulate more."
    sentences = [
        f"With three muons, our limit on $g$ is overall {how_much_stronger(overall)} that of"
        " the better of the paper's two classifiers."
    ]
    ranges = _by_mass_range(gains, THREE_MUONS)
    if len(ranges) > 1:
        for where, ratio in ranges.items():
            sentences.append(f"{where}, it is on average {how_much_stronger(ratio)} the paper's.")
    sentences.append(extreme_gains(method_limits(gains, method=THREE_MUONS)))
    return " ".join(sentences)


def peak_alone_in_words(gains: pd.DataFrame) -> str:
    """What a fit of the peak ``gains`` without any classifier."""
    return " ".join(
        f"{where}, a peak fit with no classifier is on average {how_much_stronger(ratio)} the"
        " paper's method."
        for where, ratio in _by_mass_range(gains, NO_CLASSIFIER).items()
    )


def closure_in_words(mean: Measured) -> str:
    """Whether the averaged background agrees with the count, from the ``mean_closure``."""
    if not mean.is_known:
        return "No simulated background event is left under the peaks, so this run cannot tell."
    if not mean.differs_from(1):
        return f"The two agree: over all masses, the count is {mean:%} of the average."
    return (
        f"The two differ: over all masses, the count is {mean:%} of the average. A limit on $g$"
        " moves by about the fourth root of that factor."
    )


def room_in_words(limits: pd.DataFrame) -> str:
    """How far the matrix-element bound lies from our three-muon fit, and where it is furthest."""
    ratios = _bound_over_fit(limits)
    if ratios.empty:
        return "With so few simulated events no mass has both the bound and our limit."
    mean = room_left(limits)
    sentence = f"On average this bound is {how_much_stronger(mean)} our three-muon fit."
    mass = ratios.loc[ratios["ratio"].idxmin(), "mass"]
    best = lookup(ratios, "ratio", mass=mass)
    if len(ratios) == 1 or not (best.value < 1 and best.differs_from(1)):
        return sentence
    return f"{sentence} At {mass:g} GeV, with most room, it is {how_much_stronger(best)} our fit."
