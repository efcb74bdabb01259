"""The stronger search, ingredient by ingredient, against the paper's method and an ideal one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis_utils.pipeline.results import PAPER_CLASSIFIERS
from analysis_utils.pipeline.reweighting import Reweighting
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics import Systematics, limit_ratios, mean_ratio
from analysis_utils.statistics.binning import bin_membership
from analysis_utils.statistics.coupling import CouplingTemplates, Regions
from analysis_utils.statistics.ratios import geometric_mean
from analysis_utils.studies.paper.verdicts import lookup
from analysis_utils.studies.published import paper_values
from analysis_utils.studies.realistic.binned_search import binning_task, read_binned
from analysis_utils.studies.realistic.fits import Conditions, Search, fit_searches, run_conditions
from analysis_utils.studies.realistic.peak_bins import MASS_EDGES, Binned
from analysis_utils.studies.realistic.true_coupling import paper_method
from analysis_utils.studies.realistic.true_signal import (
    coupling_grid,
    grid_weights,
    mass_grid,
    reference_model,
    reweighting_task,
    true_signal,
)

GOAL = 0.75  # for goal_met, which the chapter of release 1 asks for
PAPER, PAPER_TREES = "nn_true_coupling", "gbdt_true_coupling"
STRONGER, IDEAL = "stronger", "matrix_element"
THREE_MUONS, NO_CLASSIFIER = "binned_off_peak", "peak_only"
METHODS = {
    PAPER: "Paper's NN",
    PAPER_TREES: "Paper's GBDT",
    NO_CLASSIFIER: "Peak fit with no classifier",
    "parameterized": "Parameterized, one bin",
    "binned": "+ bins of score and mass",
    THREE_MUONS: "+ events off the peak",
    STRONGER: "+ two-muon channel",
    IDEAL: "Matrix-element bound",
}
MAIN_METHODS = {one: METHODS[one] for one in (PAPER, PAPER_TREES, NO_CLASSIFIER, IDEAL)}
MAIN_METHODS[THREE_MUONS] = "Our peak fit"
_PARTS = {NO_CLASSIFIER: ("plain",), "parameterized": ("count",), "binned": ("peak",)}
_CHANNELS = ("3mu", "2mu")
# A Breit-Wigner of this many sigma is as high as a Gaussian is on average over its own events.
_WIDTH_PER_SIGMA = 4 / math.sqrt(math.pi)


def binned_channels(
    study: Study, channels: Sequence[str] = _CHANNELS, data: Sample | None = None
) -> dict[str, list[dict[float, Binned]]]:
    """The regions of each of the ``channels``, by training replica and mass."""
    replicas = range(study.settings.training_replicas)
    tasks = {name: [binning_task(study, name, one, data) for one in replicas] for name in channels}
    study.run([task for own in tasks.values() for task in own], "Simulating, training and binning")
    return {name: list(map(read_binned, study.run(own))) for name, own in tasks.items()}


def stronger_searches(study: Study, method: str = STRONGER) -> list[Search]:
    """The full search on the whole grid of masses, or a 3mu ``method`` at the run's own."""
    full = method == STRONGER
    channels = binned_channels(study, _CHANNELS if full else _CHANNELS[:1])

    def regions(*binned: Binned) -> Regions:
        parts = _PARTS.get(method, ("peak", "off_peak"))
        return {
            name: one
            for each in binned
            for part in parts
            for name, one in getattr(each, part).items()
        }

    return [
        Search(
            "+".join(channels),
            0.0,
            method,
            mass,
            reference_model(mass).coupling,
            tuple(
                regions(*(one[mass] for one in each))
                for each in zip(*channels.values(), strict=True)
            ),
        )
        for mass in (mass_grid(study.settings) if full else study.settings.masses)
    ]


@dataclass(frozen=True)
class SearchComparison:
    """The limits of the stronger search and of the paper's network, under equal conditions."""

    stronger: pd.DataFrame
    paper: pd.DataFrame

    @property
    def mean(self) -> tuple[float, float]:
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

    @property
    def goal_met(self) -> bool:
        return self.mean[0] <= GOAL and not self.worse_at


def compare_with_paper(study: Study, conditions: Sequence[Conditions]) -> list[SearchComparison]:
    """The two searches under each of the conditions."""
    sides = stronger_searches(study), [one.search for one in paper_method(study)]
    return [
        SearchComparison(*(fit_searches(study, side, [one]) for side in sides))
        for one in conditions
    ]


def ingredient_limits(study: Study) -> pd.DataFrame:
    """The limits of the paper's trees, of each step before the full search, and the ideal one."""
    searches = [one.search for one in paper_method(study, "gbdt")]
    for method in (*_PARTS, THREE_MUONS):
        searches += stronger_searches(study, method)
    exact = Conditions(study.settings.luminosity, Systematics())
    tables = [
        fit_searches(study, searches, [run_conditions(study.settings)]),
        fit_searches(study, ideal_searches(study), [exact]),
    ]
    return pd.concat(tables, ignore_index=True)


def gains(limits: pd.DataFrame) -> pd.DataFrame:
    """Each method's limit over that of the paper's classifier that is the better at each mass.

    ``ratio`` is the mean over all masses, ``light`` that below 100 GeV, and ``heavy`` the rest.
    """
    paper = limits[limits["method"].isin([PAPER, PAPER_TREES])]
    better, rows = paper.sort_values("g_limit", kind="stable").drop_duplicates("mass"), []
    for method in [one for one in METHODS if one in set(limits["method"])]:
        ratios = limit_ratios(limits[limits["method"] == method], better)
        light = ratios["mass"] < paper_values()["high_met_cut_from_mass"]
        means = [
            x for part in (ratios, ratios[light], ratios[~light]) for x in geometric_mean(part)
        ]
        rows.append((method, *means, ratios["ratio"].max(), len(ratios)))
    names = (name + end for name in ("ratio", "light", "heavy") for end in ("", "_error"))
    return pd.DataFrame(rows, columns=["method", *names, "largest", "masses"])


def fair_gain(study: Study) -> tuple[float, float]:
    """The mean ratio in ``gains`` of our three-muon fit, and its error."""
    searches = [one.search for kind in PAPER_CLASSIFIERS for one in paper_method(study, kind)]
    searches += stronger_searches(study, THREE_MUONS)
    limits = fit_searches(study, searches, [run_conditions(study.settings)])
    return lookup(gains(limits), "ratio", method=THREE_MUONS)


def room_left(limits: pd.DataFrame) -> tuple[float, float]:
    """The mean ratio of the matrix-element bound to the limit of the whole three-muon fit."""
    ideal, ours = (limits[limits["method"] == one] for one in (IDEAL, THREE_MUONS))
    return mean_ratio(ideal, ours)


def ideal_searches(study: Study, bins: int = 12) -> list[Search]:
    """A three-muon search in bins of the exact likelihood ratio of the hard process.

    The peak is widened by the resolution at a fixed area. A signal event's weight over its ratio
    is the background under it, so that no background sample limits the result.
    """
    binned, searches = binned_channels(study, ["3mu"])["3mu"][0], []
    for mass in study.settings.masses:
        sample, model = true_signal(study, "3mu", mass), reference_model(mass)
        events = study.events(sample, columns=())
        hard = Reweighting(study, sample, events)
        # The measured peak includes the natural width.
        width = max(_WIDTH_PER_SIGMA * binned[mass].width * mass, model.total_width)
        wide = hard.squared(replace(model, width=width), "zprime") * width / model.total_width
        ratio = wide / hard.squared(None, "sm")
        inner = np.quantile(ratio, np.linspace(0, 1, bins + 1)[1:-1]) if len(ratio) else ratio
        member = bin_membership(ratio, np.array([0, *inner, np.inf]))
        weights = grid_weights(study.run([reweighting_task(sample)])[0], events)
        under = member * (events["weight"].to_numpy() / ratio)[:, None]
        sides = (weights, member, events["split"]), (under, events["split"])
        regions = {"3mu": CouplingTemplates.of(coupling_grid(mass), *sides, 0.0)}
        searches.append(Search("3mu", 0.0, IDEAL, mass, model.coupling, (regions,)))
    return searches


def closure(study: Study) -> pd.DataFrame:
    """The background counted under the peak in the best categories, over its averaged estimate."""
    rows = [
        (channel, mass, counted / averaged, math.sqrt(variance) / averaged)
        for channel, replicas in binned_channels(study).items()
        for mass, binned in replicas[0].items()
        for counted, averaged, variance in [binned.closure]
        if averaged > 0
    ]
    return pd.DataFrame(rows, columns=["channel", "mass", "ratio", "ratio_error"])


def mean_closure(table: pd.DataFrame) -> tuple[float, float]:
    """The weighted mean of a ``closure``, and its error. No mass counts as better than 10%.

    Near the Z peak nothing is averaged, and the many events there would decide the mean.
    """
    weight = np.maximum(table["ratio_error"], 0.1) ** -2.0
    weight /= weight.sum()
    return float(weight @ table["ratio"]), math.hypot(*(weight * table["ratio_error"]))


def peak_spectrum(study: Study, mass: float, coupling: float) -> pd.DataFrame:
    """The events expected in the three-muon bins at ``mass`` [GeV] and ``coupling``."""
    binned = binned_channels(study, ["3mu"])["3mu"][0][mass]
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


def all_methods(study: Study, result: SearchComparison) -> pd.DataFrame:
    """The two sides of ``result``, and the ``ingredient_limits``, in one table."""
    return pd.concat([result.paper, result.stronger, ingredient_limits(study)], ignore_index=True)
