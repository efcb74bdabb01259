"""The peak fit with the paper's detector and backgrounds, to compare methods on equal terms.

Every function takes the run's study. The events are those of ``Experiment.inclusive``, and the
paper's own network sorts those that lie off the peak.
"""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from analysis_utils.analysis.counting.curves import method_limits
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.fits import Search, fit_searches, run_conditions
from analysis_utils.analysis.peak_fit.bins import Binned
from analysis_utils.analysis.peak_fit.filling import binned_replicas, binning_tasks
from analysis_utils.analysis.published import paper_values
from analysis_utils.analysis.single_bin import paper_method, paper_method_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import PAPER_CLASSIFIERS
from analysis_utils.analysis.true_signal import mass_grid, reference_model
from analysis_utils.runner import Task
from analysis_utils.statistics import limit_ratios
from analysis_utils.statistics.coupling import CouplingTemplates, Regions
from analysis_utils.statistics.measured import tabulate
from analysis_utils.statistics.ratios import geometric_mean

PAPER, PAPER_TREES = "nn_true_coupling", "gbdt_true_coupling"
NO_CLASSIFIER, ONE_BIN, CATEGORIES = "peak_only", "parameterized", "binned"
THREE_MUONS, STRONGER, IDEAL = "binned_off_peak", "stronger", "matrix_element"
METHODS = {
    PAPER: "Paper's NN",
    PAPER_TREES: "Paper's GBDT",
    NO_CLASSIFIER: "Peak fit with no classifier",
    ONE_BIN: "Parameterized, one bin",
    CATEGORIES: "+ bins of score and mass",
    THREE_MUONS: "+ events off the peak",
    STRONGER: "+ two-muon channel",
    IDEAL: "Matrix-element bound",
}


def inclusive_study(study: Study) -> Study:
    """The ``study`` without the paper's generator cuts."""
    return study.under(Experiment.inclusive(study.settings))


def idealised_tasks(study: Study, channels: Sequence[str] = ("3mu", "2mu")) -> list[Task[Any]]:
    """What ``idealised_bins`` needs in these ``channels``."""
    events = inclusive_study(study)
    return [
        task for channel in channels for task in binning_tasks(events, channel, off_peak_by=study)
    ]


def idealised_bins(study: Study, channel: str) -> list[dict[float, Binned]]:
    """The regions of a ``channel``, by training replica and mass."""
    return binned_replicas(inclusive_study(study), channel, off_peak_by=study)


def stronger_searches(study: Study, method: str = STRONGER) -> list[Search]:
    """The full search on the whole grid of masses, or a 3mu ``method`` at the run's own."""
    channels = ("3mu", "2mu") if method == STRONGER else ("3mu",)
    masses = mass_grid(inclusive_study(study)) if method == STRONGER else study.settings.masses
    study.run(idealised_tasks(study, channels), "Simulating, training and binning")
    bins = [idealised_bins(study, channel) for channel in channels]

    def regions(mass: float, replica: int) -> Regions:
        joint: dict[str, CouplingTemplates] = {}
        for replicas in bins:
            joint |= _regions_of(replicas[replica][mass], method)
        return joint

    numbers = range(study.settings.training_replicas)
    return [
        Search(
            channel="+".join(channels),
            met_min=0.0,
            method=method,
            mass=mass,
            coupling=reference_model(mass).coupling,
            replicas=tuple(regions(mass, replica) for replica in numbers),
        ).with_dark_width(study.settings.dark_matter)
        for mass in masses
    ]


def _regions_of(binned: Binned, method: str) -> Regions:
    simpler = {NO_CLASSIFIER: binned.plain, ONE_BIN: binned.count, CATEGORIES: binned.peak}
    return simpler.get(method, {**binned.peak, **binned.off_peak})


def gains(limits: pd.DataFrame) -> pd.DataFrame:
    """Each method's limit over that of the paper's classifier that is the better at each mass.

    ``ratio`` is the mean over all masses, ``light`` that below 100 GeV, and ``heavy`` the rest.
    ``smallest`` and ``largest`` are the extremes, which lie at ``smallest_at`` and ``largest_at``.
    """
    paper = limits[limits["method"].isin([PAPER, PAPER_TREES])]
    better = paper.sort_values("g_limit", kind="stable").drop_duplicates("mass")
    rows = []
    for method in METHODS:
        if method not in set(limits["method"]):
            continue
        ratios = limit_ratios(method_limits(limits, method=method), better)
        rising = ratios.sort_values("ratio")["mass"]
        light = ratios["mass"] < paper_values()["high_met_cut_from_mass"]
        rows.append(
            {
                "method": method,
                "ratio": geometric_mean(ratios),
                "light": geometric_mean(ratios[light]),
                "heavy": geometric_mean(ratios[~light]),
                "largest": ratios["ratio"].max(),
                "masses": len(ratios),
                "smallest": ratios["ratio"].min(),
                "smallest_at": next(iter(rising), math.nan),
                "largest_at": next(iter(rising[::-1]), math.nan),
            }
        )
    return tabulate(rows)


def three_muon_gain_tasks(study: Study) -> list[Task[Any]]:
    """What ``three_muon_gain`` needs."""
    tasks = idealised_tasks(study, ["3mu"])
    for kind in PAPER_CLASSIFIERS:
        tasks += paper_method_tasks(inclusive_study(study), kind)
    return tasks


def three_muon_gain(study: Study) -> pd.DataFrame:
    """The row of ``gains`` for our three-muon fit."""
    searches = []
    for kind in PAPER_CLASSIFIERS:
        searches += [method.search for method in paper_method(inclusive_study(study), kind)]
    searches += stronger_searches(study, THREE_MUONS)
    limits = fit_searches(study, searches, [run_conditions(study.settings)])
    return method_limits(gains(limits), method=THREE_MUONS)
