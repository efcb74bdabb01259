"""What the fit of the three-muon peak excludes or discovers, under any experiment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_utils.analysis.counting.curves import LEADING_BOUNDS, strongest_bound
from analysis_utils.analysis.counting.limit_table import BAND_COLUMNS
from analysis_utils.analysis.fits import Conditions, Search, fit_searches, run_conditions
from analysis_utils.analysis.peak_fit.filling import binned_replicas
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import mass_grid, reference_model
from analysis_utils.model.dark_matter import NO_DARK_MATTER, DarkMatter
from analysis_utils.settings import Settings
from analysis_utils.statistics import Status
from analysis_utils.statistics.coupling import Regions
from analysis_utils.statistics.ratios import found
from analysis_utils.statistics.rules import require_positive

HEADLINE = "headline"
FEW_FAKES = 1.15
_RUN_2_LUMINOSITY = 140.0  # 1/fb that each experiment has from 2015 to 2018


def peak_searches(study: Study, bounded: bool = False, data: Sample | None = None) -> list[Search]:
    """The 3mu peak fit at each mass; if ``bounded``, with the fake muons at their upper bound."""
    replicas = binned_replicas(study, "3mu", data=data)
    return [
        peak_search(
            mass, [bins[mass].bounded if bounded else bins[mass].peak for bins in replicas]
        ).with_dark_width(study.settings.dark_matter)
        for mass in mass_grid(study)
    ]


def peak_search(mass: float, replicas: Sequence[Regions]) -> Search:
    """The 3mu peak fit at one ``mass`` [GeV], from each training's regions, without dark decays."""
    return Search("3mu", 0.0, HEADLINE, mass, reference_model(mass).coupling, tuple(replicas))


def peak_limits(
    study: Study, luminosities: Sequence[float] | None = None, discovery: bool = False
) -> pd.DataFrame:
    """The coupling that the peak fit is expected to exclude, or to discover at 5 sigma.

    There is a row for each mass and each of ``luminosities`` [1/fb], by default the run's one.
    ``g_without_k`` is the same coupling for a signal without its K factor.
    Where the experiment has fake muons, ``fakes_bound`` is the factor on an exclusion if those in
    every category are at their 95% bound at once. Above 1.15, the limit's ``status`` says so.

    >>> from analysis_utils import Experiment, Study, load_settings, peak_limits
    >>> settings = load_settings("smoke")
    >>> with Study(settings) as study:
    ...     limits = peak_limits(study.under(Experiment.atlas(settings)), [300, 3000])
    >>> limits["luminosity"].unique().tolist()
    [300, 3000]
    """
    conditions = conditions_at(study.settings, luminosities, discovery)
    limits = fit_searches(study, peak_searches(study), conditions)
    without_errors = [replace(condition, errors=False) for condition in conditions]
    leading_order = [
        _without_k_factor(search, study.experiment.signal_k_factor)
        for search in peak_searches(study)
    ]
    limits["g_without_k"] = fit_searches(study, leading_order, without_errors)["g_limit"]
    if discovery or study.experiment.backgrounds != "all":
        return limits
    bounded = fit_searches(study, peak_searches(study, bounded=True), without_errors)
    limits["fakes_bound"] = bounded["g_limit"] / limits["g_limit"]
    limits.loc[limits["fakes_bound"] > FEW_FAKES, "status"] = str(Status.FEW_REDUCIBLE)
    return limits


def _without_k_factor(search: Search, k_factor: float) -> Search:
    regions = {}
    for name, bins in search.replicas[0].items():
        signal = bins.signal / k_factor
        regions[name] = replace(bins, signal=signal, signal_error=bins.signal_error / k_factor)
    return replace(search, replicas=(regions,))


def conditions_at(
    settings: Settings, luminosities: Sequence[float] | None, discovery: bool = False
) -> list[Conditions]:
    """The run's uncertainties at each of ``luminosities`` [1/fb], or at its own."""
    conditions = replace(run_conditions(settings), discovery=discovery)
    if luminosities is None:
        return [conditions]
    for luminosity in luminosities:
        require_positive("luminosity", luminosity)
    return [replace(conditions, luminosity=luminosity) for luminosity in luminosities]


def reach_limits(study: Study) -> pd.DataFrame:
    """``peak_limits`` at each of ``reach_luminosities``; ``rule`` is ``cls`` or ``discovery``."""
    luminosities = study.settings.reach_luminosities
    excluded = peak_limits(study, luminosities)
    discovered = peak_limits(study, luminosities, discovery=True)
    return pd.concat([excluded, discovered], ignore_index=True)


ATLAS_SEARCHED_UP_TO = 81.0  # GeV, in three muons; we have no numbers for that search


def cited_luminosity(reach: pd.DataFrame) -> float:
    """The luminosity of ``reach_limits`` that is nearest to that of Run 2."""
    return float(min(reach["luminosity"], key=lambda value: abs(value - _RUN_2_LUMINOSITY)))


def curve_to_cite(reach: pd.DataFrame) -> pd.DataFrame:
    """The expected exclusion of ``reach_limits`` at the ``cited_luminosity``."""
    rows = reach[(reach["rule"] == "cls") & (reach["luminosity"] == cited_luminosity(reach))]
    columns = ["luminosity", "mass", "g_limit", "g_error", *BAND_COLUMNS, "perturbative", "status"]
    return rows.reindex(columns=columns).reset_index(drop=True)


def strongest_limit(
    masses: pd.Series | pd.Index,
    recast: pd.DataFrame | None = None,
    dark: DarkMatter = NO_DARK_MATTER,
) -> pd.Series:
    """The lowest g that an existing search or our ``recast`` excludes, indexed by mass."""
    best = strongest_bound(masses, LEADING_BOUNDS, dark)
    if recast is None or not len(known := found(recast, "g_observed").sort_values("mass")):
        return best
    log_limit = np.interp(
        np.log(best.index),
        np.log(known["mass"]),
        np.log(known["g_observed"]),
        left=np.inf,
        right=np.inf,
    )
    return best.clip(upper=np.exp(log_limit))


def with_new_ground(
    limits: pd.DataFrame, recast: pd.DataFrame | None = None, dark: DarkMatter = NO_DARK_MATTER
) -> pd.DataFrame:
    """``limits`` with two columns that set each against every existing bound and the ``recast``.

    A limit is ``new`` if it passes them all, even without the signal's K factor and when it is
    weaker by its error. It is ``comparable`` if it passes them only without that margin. ``dark``
    is the dark matter that the limits were set with.
    """
    best = limits["mass"].map(strongest_limit(limits["mass"], recast, dark))
    open_ground = (limits["mass"] > ATLAS_SEARCHED_UP_TO) & limits["perturbative"]
    passes = open_ground & (limits["g_limit"] < best)
    weakest = limits.filter(["g_limit", "g_without_k"]).max(axis="columns")
    new = passes & (weakest * (1 + limits["g_error"] / limits["g_limit"]) < best)
    return limits.assign(new=new, comparable=passes & ~new)
