"""The limits of the peak fit and of the CMS recast, on the grid that `lmutau check` reads."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import CMS_PAIR_MASS_MIN, Experiment
from analysis_utils.analysis.fits import Search, run_conditions
from analysis_utils.analysis.peak_fit.bins import Binned
from analysis_utils.analysis.peak_fit.filling import binning_task, binning_tasks
from analysis_utils.analysis.peak_fit.limits import peak_search, peak_searches
from analysis_utils.analysis.recorded.cms_recast import (
    CMS_CONDITIONS,
    cms_bins,
    cms_counts,
    cms_limits,
    cms_searches,
    cms_tasks,
)
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import mass_grid, true_signal
from analysis_utils.checking.grid import CheckGrid, LimitGrid
from analysis_utils.events import Floats
from analysis_utils.model import ZPrime, max_perturbative_coupling
from analysis_utils.model.constants import MZ
from analysis_utils.runner import Task, step
from analysis_utils.settings import Settings, load_settings
from analysis_utils.statistics import (
    Systematics,
    discovery_strength,
    expected_limits,
    observed_limit,
)
from analysis_utils.statistics.cls import asymptotic_median
from analysis_utils.statistics.coupling import Regions, templates_at
from analysis_utils.statistics.likelihood import Likelihood
from analysis_utils.statistics.templates import Templates

# The shares of the decays that dark matter leaves.
VISIBLE_SHARES = 2 ** np.append(np.arange(-6, -3, 0.5), np.linspace(-3, 0, 13))
# In 1/fb. They are closer where a heavy Z' is so wide that its limit bends.
_LUMINOSITIES = (0.1, 1, 3, 10, 20, 36.1, 70, 140, 300, 550, 1000, 1800, 3000, 5500, 10_000)
_LEAST_POWER = 0.9  # if the signal grows more slowly with g, a limit is too unsteady to interpolate
# Between two masses we interpolate only if their ratio is at most this. Near the W and the Z, the
# signal's rate and the background both change quickly.
_LARGEST_STEP = 1.45
_LARGEST_STEP_NEAR_BOSONS = 1.21
_NEAR_BOSONS = (50.0, 125.0)  # GeV
_Z_PEAK = (MZ - 8, MZ + 8)  # where the peak fit's background is a spike
# GeV: further masses where the limits bend. That is beside the Υ, as the decays of a W to the Z'
# die out, and on both flanks of the Z.
_AT_BENDS = (14.0, 30.0, 42.0, 77.5, 80.0, 105.0, 117.0)
_EDGE_BLUR = 0.03  # by how much the resolution blurs the edge of one of CMS's bins

Range = tuple[float, float]


class _Limits(NamedTuple):
    """One mass's limits, in shape (visible shares, luminosities), and their relative error."""

    limits: Floats
    error: float


def check_grid_tasks(study: Study) -> list[Task[Any]]:
    """What ``check_grid`` needs."""
    atlas = study.under(Experiment.atlas(study.settings))
    return [*binning_tasks(atlas, "3mu"), *_bend_tasks(study), *recast_grid_tasks(study)]


def recast_grid_tasks(study: Study) -> list[Task[Any]]:
    """What ``recast_grid`` needs."""
    return cms_tasks(_with_finer_masses(study))


def check_grid(study: Study) -> CheckGrid:
    """The run's reach and recast at every share of dark decays, whatever its own share is."""
    exclusion, discovery = reach_grids(study)
    return CheckGrid(
        origin=_origin(study.settings),
        sqrt_s=study.settings.sqrt_s,
        exclusion=exclusion,
        discovery=discovery,
        cms_3l=recast_grid(study),
    )


def _origin(settings: Settings) -> str:
    without_effect = {"workers", "worker_wait", "dm_charge", "dm_mass", "dm_spin"}
    profile = load_settings(settings.profile)
    changed = settings.model_dump(exclude=without_effect) != profile.model_dump(
        exclude=without_effect
    )
    if settings.profile == "standard" and not changed:
        return "a default build"
    origin = f"a run of the {settings.profile} profile{' with changed settings' if changed else ''}"
    return f"{origin}, which is only for tests" if settings.profile == "smoke" else origin


def _without_dark_decays(study: Study) -> Study:
    return study.changed(dm_charge=0) if study.settings.dm_charge else study


def reach_grids(study: Study) -> tuple[LimitGrid, LimitGrid]:
    """The couplings that the realistic peak fit is expected to exclude, and to discover."""
    atlas = _without_dark_decays(study).under(Experiment.atlas(study.settings))
    searches = peak_searches(atlas)
    for binned in atlas.compute(_bend_tasks(study), "Simulating and binning"):
        searches += [peak_search(mass, [bins.peak]) for mass, bins in binned.items()]
    return peak_fit_grids(atlas, sorted(searches, key=lambda search: search.mass))


def _bend_masses(atlas: Study) -> list[float]:
    """Those ``_AT_BENDS`` where the masses of the peak fit would be interpolated."""
    return [
        mass
        for low, high in itertools.pairwise(mass_grid(atlas))
        for mass in _AT_BENDS
        if low < mass < high and _are_close(low, high)
    ]


def _are_close(low: float, high: float) -> bool:
    """Whether two masses [GeV] are near enough to interpolate between them."""
    near_bosons = _overlaps((low, high), _NEAR_BOSONS)
    return high / low <= (_LARGEST_STEP_NEAR_BOSONS if near_bosons else _LARGEST_STEP)


def _overlaps(one: Range, other: Range) -> bool:
    return one[0] < other[1] and one[1] > other[0]


def _bend_tasks(study: Study) -> list[Task[dict[float, Binned]]]:
    """The peak fit's bins at the ``_bend_masses``."""
    atlas = _without_dark_decays(study).under(Experiment.atlas(study.settings))
    signals = [true_signal(atlas, "3mu", mass) for mass in _bend_masses(atlas)]
    return [binning_task(atlas, "3mu", 0, other_signals=signals)] if signals else []


def peak_fit_grids(study: Study, searches: Sequence[Search]) -> tuple[LimitGrid, LimitGrid]:
    """``reach_grids`` from ``searches`` at rising masses, which have no dark decays."""
    settings = study.settings
    luminosities = np.unique([*_LUMINOSITIES, *settings.reach_luminosities])
    systematics = run_conditions(settings).systematics
    tasks = [
        _reach(search.replicas[0], search.mass, luminosities, systematics) for search in searches
    ]
    excluded, discovered = zip(*study.compute(tasks, "Fitting"), strict=True)

    masses = [search.mass for search in searches]
    cuts = study.experiment.cuts
    structures = [_Z_PEAK, cuts.masked] if cuts else [_Z_PEAK]
    return (
        _grid(masses, luminosities, excluded, structures),
        _grid(masses, luminosities, discovered, structures),
    )


@step("fits", seconds=0.4)
def _reach(
    regions: Regions, mass: float, luminosities: Floats, systematics: Systematics
) -> list[_Limits]:
    """What is excluded at one mass, and what is discovered."""
    couplings = next(iter(regions.values())).couplings
    excluded = []
    discovered = []
    exclusion_errors = []
    discovery_errors = []
    for luminosity in luminosities:
        templates = [templates_at(regions, coupling, luminosity) for coupling in couplings]
        asymptotic = np.array([asymptotic_median(each, systematics) for each in templates])
        # What small counts change is slow to find, and changes slowly with the width.
        nearest = _nearest_to_one(asymptotic)
        places = sorted({nearest, len(couplings) - 1})
        exact, *widest = (expected_limits(templates[place], systematics) for place in places)
        with np.errstate(invalid="ignore"):
            factors = np.nan_to_num(
                [one.median for one in (exact, *widest)] / asymptotic[places], nan=1
            )
        correction = np.interp(range(len(couplings)), places, factors)
        excluded.append(_solve(mass, couplings, correction * asymptotic))
        exclusion_errors.append(exact.median_error / exact.median / 2)

        strengths = np.array([discovery_strength(each, systematics) for each in templates])
        discovered.append(_solve(mass, couplings, strengths))
        nearest = _nearest_to_one(strengths)
        discovery_errors.append(
            _discovery_error(templates[nearest], systematics, strengths[nearest])
        )
    return [
        _Limits(np.transpose(excluded), float(np.median(exclusion_errors))),
        _Limits(np.transpose(discovered), float(np.median(discovery_errors))),
    ]


def _nearest_to_one(strengths: Floats) -> int:
    """The place of the coupling that is nearest to the limit."""
    return int(np.argmin(abs(np.log(strengths))))


def _discovery_error(templates: Templates, systematics: Systematics, strength: float) -> float:
    """The relative Monte Carlo error of the coupling, if the signal grows as its square."""
    model = Likelihood(templates, systematics)
    return model.propagated(model.discovery_slopes(strength)) / 2 if model.total_signal else np.nan


def _solve(mass: float, couplings: Floats, strengths: Floats) -> Floats:
    """The limit at each of ``VISIBLE_SHARES``, from the factors on the signal that are just seen.

    The ``strengths`` belong to ``couplings`` without dark decays. With a visible share v, the
    coupling g√v gives the same width as g, and v² times the signal.
    """
    widest = min(couplings[-1], max_perturbative_coupling(ZPrime(mass, 1)))
    log_g = np.linspace(np.log(1e-6), np.log(widest), 3000)
    over_g2 = np.interp(log_g, np.log(couplings), 1 / (strengths * couplings**2))
    log_signal = np.log(np.maximum(over_g2, 1e-300)) + 2 * log_g
    steady = np.logical_and.accumulate(np.gradient(log_signal, log_g) > _LEAST_POWER)
    needed = -2 * np.log(VISIBLE_SHARES)
    found = np.interp(needed, log_signal[steady], log_g[steady], left=np.nan, right=np.nan)
    return np.exp(found) * np.sqrt(VISIBLE_SHARES)


def _grid(
    masses: Sequence[float],
    luminosities: Floats,
    by_mass: Sequence[_Limits],
    structures: Sequence[Range],
) -> LimitGrid:
    """No two masses are joined across one of the ``structures``, or if they are far apart."""

    def is_joined(low: float, high: float) -> bool:
        crosses = any(_overlaps((low, high), structure) for structure in structures)
        return _are_close(low, high) and not crosses

    rounded: Callable[[Any], Floats] = np.vectorize(lambda x: float(f"{x:.4g}"), otypes=[float])
    return LimitGrid(
        masses=np.array(masses, float),
        visible=VISIBLE_SHARES,
        luminosities=luminosities,
        limits=rounded([entry.limits for entry in by_mass]),
        joined=np.array([is_joined(*pair) for pair in itertools.pairwise(masses)], float),
        errors=rounded([entry.error for entry in by_mass]),
    )


def _with_finer_masses(study: Study) -> Study:
    """The run's ``masses``, with the bends and the peak fit's that are near enough to another."""
    own = study.settings.masses
    atlas = study.under(Experiment.atlas(study.settings))
    close = [
        mass
        for low, high in itertools.pairwise(mass_grid(atlas))
        for mass in (low, high)
        if high / low <= _LARGEST_STEP and own[0] < mass < own[-1]
    ]
    bends = [mass for mass in _bend_masses(atlas) if own[0] < mass < own[-1]]
    return _without_dark_decays(study).changed(masses=[*own, *close, *bends])


def recast_grid(study: Study) -> LimitGrid:
    """The observed limits of the CMS recast, also at masses between the run's own."""
    searches = cms_searches(_with_finer_masses(study))
    counts = cms_counts().to_numpy(float)
    tasks = [_observed(search.replicas[0], search.mass, counts) for search in searches]
    edges = {CMS_PAIR_MASS_MIN, *cms_bins()["pair_low"]}
    return _grid(
        masses=[search.mass for search in searches],
        luminosities=np.array([CMS_CONDITIONS.luminosity]),
        by_mass=study.compute(tasks, "Fitting data"),
        structures=[(edge * (1 - _EDGE_BLUR), edge * (1 + _EDGE_BLUR)) for edge in edges],
    )


def filled_recast(study: Study) -> pd.DataFrame:
    """The ``mass`` and ``g_observed`` of ``cms_limits``, and of the ``recast_grid`` between those.

    Just above the Z, the recast is far stronger than its own masses suggest.
    """
    grid = recast_grid(study)
    dark = study.settings.dark_matter
    limits = [grid.at(mass, 1 - dark.branching_ratio(mass)).item() for mass in grid.masses]
    between = pd.DataFrame({"mass": grid.masses, "g_observed": limits})
    both = pd.concat([cms_limits(study)[between.columns], between])
    return both.drop_duplicates("mass").sort_values("mass", ignore_index=True)


@step("fits", seconds=0.1)
def _observed(regions: Regions, mass: float, counts: Floats) -> _Limits:
    couplings = regions["cms"].couplings
    systematics = CMS_CONDITIONS.systematics
    templates = [templates_at(regions, g, CMS_CONDITIONS.luminosity) for g in couplings]
    strengths = np.array([observed_limit(each, systematics, counts)[0] for each in templates])
    nearest = templates[_nearest_to_one(strengths)]
    expected = expected_limits(nearest, systematics, "asymptotic")
    return _Limits(
        _solve(mass, couplings, strengths)[:, None], expected.median_error / expected.median / 2
    )
