"""The coupling that gives the observed relic density, and what becomes of such a model."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy import interpolate, optimize

from analysis_utils.checking.grid import CheckGrid, LimitGrid
from analysis_utils.checking.verdict import covered_bounds
from analysis_utils.events import Floats
from analysis_utils.model import DM_SPINS, DarkMatter, ZPrime
from analysis_utils.model.direct_detection import lz_coupling_limit
from analysis_utils.model.relic import (
    OBSERVED_OMEGA_H2,
    freeze_out,
    largest_weak_coupling,
    relic_density,
)

MASS_RANGE = (10.0, 1000.0)  # GeV, of the Z'
# The dark-matter mass over that of the Z'. The map gives each step the same height.
_BELOW_RESONANCE = (
    0.1,
    0.2,
    0.3,
    0.35,
    0.38,
    0.4,
    0.42,
    0.435,
    0.45,
    0.465,
    0.48,
    0.49,
    0.495,
    0.499,
)
_ABOVE_RESONANCE = (0.502, 0.51, 0.53, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0, 1.1, 1.5)
MASS_RATIOS = np.array([*_BELOW_RESONANCE, *_ABOVE_RESONANCE])
_SOLVED_MASSES = np.geomspace(*MASS_RANGE, 9)  # the coupling is nearly a power of the mass
_SHOWN_MASSES = 90
_ROWS_PER_STEP = 3
_WEAKEST = 1e-6  # coupling that is tried
_ALWAYS_EXCLUDED = 4.0  # a coupling that stands for an infinite one when we interpolate


class Fate(StrEnum):
    """What becomes of a model with the right relic density."""

    NO_COUPLING = "No reliable density"
    LABORATORY = "Excluded in the laboratory"
    LZ = "Excluded by LZ"
    REACHED = "Survives, and the LHC reaches it"
    BEYOND = "Survives, beyond the reach"
    UNKNOWN = "Survives, reach not covered"


def relic_coupling(model: ZPrime) -> float:
    """The coupling at which a ``model`` has the observed relic density.

    It is infinite if no perturbative one does, and NaN if the density cannot be trusted there.
    """

    def excess(log_coupling: float) -> float:
        omega_h2, _ = freeze_out(replace(model, coupling=math.exp(log_coupling)))
        return math.log(omega_h2 / OBSERVED_OMEGA_H2)

    ends = np.log([_WEAKEST, 0.999 * largest_weak_coupling(model)])
    try:
        coupling = math.exp(optimize.brentq(excess, *ends, xtol=1e-4))
    except ValueError:  # the density is on the same side at both ends
        return math.inf if excess(ends[1]) > 0 else math.nan
    return math.nan if relic_density(replace(model, coupling=coupling)).problem else coupling


def relic_couplings(charges: Sequence[float]) -> pd.DataFrame:
    """The ``relic_coupling`` for both spins and these ``charges``, on a grid of the two masses."""
    rows = []
    for spin, charge, ratio, mass in itertools.product(
        DM_SPINS, charges, MASS_RATIOS, _SOLVED_MASSES
    ):
        model = ZPrime(mass, 1, dm_charge=charge, dm_mass=ratio * mass, dm_spin=spin)
        rows.append(
            {
                "dm_spin": spin,
                "dm_charge": charge,
                "mass": mass,
                "mass_ratio": ratio,
                "coupling": relic_coupling(model),
            }
        )
    return pd.DataFrame(rows)


def relic_map(couplings: pd.DataFrame, searches: CheckGrid, luminosity: float) -> pd.DataFrame:
    """The ``relic_couplings`` on a finer grid, each with its ``fate`` at ``luminosity`` [1/fb].

    ``height`` counts the steps of ``MASS_RATIOS``.
    """
    steps = np.arange(len(MASS_RATIOS))
    heights = np.linspace(0, steps[-1], _ROWS_PER_STEP * steps[-1] + 1)
    masses = np.geomspace(*MASS_RANGE, _SHOWN_MASSES)
    height, mass = (axis.ravel() for axis in np.meshgrid(heights, masses, indexing="ij"))
    ratio = np.interp(height, steps, MASS_RATIOS)

    tables = []
    for (spin, charge), solved in couplings.groupby(["dm_spin", "dm_charge"], sort=False):
        known = np.log(solved.pivot(index="mass_ratio", columns="mass", values="coupling"))
        known = known.clip(upper=math.log(_ALWAYS_EXCLUDED))
        between = interpolate.RegularGridInterpolator(
            (steps, np.log(known.columns)), known.to_numpy(), bounds_error=False, fill_value=None
        )
        table = pd.DataFrame({"height": height, "mass": mass, "mass_ratio": ratio})
        table["coupling"] = np.exp(between((height, np.log(mass))))
        table["fate"] = _fates(table, DarkMatter(charge=charge, spin=spin), searches, luminosity)
        tables.append(table.assign(dm_spin=spin, dm_charge=charge))
    return pd.concat(tables, ignore_index=True)


def _fates(
    points: pd.DataFrame, dark: DarkMatter, searches: CheckGrid, luminosity: float
) -> Floats:
    masses = points["mass"].to_numpy()
    coupling = points["coupling"].to_numpy()
    models = [
        replace(dark, mass=ratio * mass).zprime(mass, coupling=1)
        for mass, ratio in zip(masses, points["mass_ratio"], strict=True)
    ]
    br_dark = np.array([model.branching_ratios()["dm"] for model in models])
    lz = np.array([lz_coupling_limit(model) for model in models])
    recast = _limits_on(searches.cms_3l, masses, br_dark, searches.cms_3l.luminosities[0])
    laboratory = np.fmin.reduce([recast, *covered_bounds(masses, br_dark).values()])
    reach = _limits_on(searches.exclusion, masses, br_dark, luminosity)
    cases = {
        Fate.NO_COUPLING: np.isnan(coupling),
        Fate.LABORATORY: coupling > laboratory,
        Fate.LZ: coupling > lz,
        Fate.REACHED: coupling > reach,
        Fate.BEYOND: coupling <= reach,
    }
    return np.select(list(cases.values()), list(cases), Fate.UNKNOWN)


def limit_at(search: LimitGrid, mass: float, br_dark: float, luminosity: float) -> float:
    """The limit of a ``search`` at one of its luminosities [1/fb]."""
    return float(search.at(mass, 1 - br_dark)[search.luminosities == luminosity].item())


def _limits_on(search: LimitGrid, masses: Floats, br_dark: Floats, luminosity: float) -> Floats:
    points = list(zip(masses, br_dark.round(2), strict=True))
    limits = {point: limit_at(search, *point, luminosity) for point in set(points)}
    return np.array([limits[point] for point in points])
