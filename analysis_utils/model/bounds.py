"""Existing bounds on the coupling: neutrino tridents, the muon's g-2 and four-muon searches."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import integrate

from analysis_utils.errors import InputError
from analysis_utils.model.constants import HIGGS_VEV, MUON_MASS
from analysis_utils.model.zprime import ZPrime, max_perturbative_coupling
from analysis_utils.resources import DATA

_SIGMAS = 1.96
_SIN2_THETA_EFFECTIVE = 0.231  # the measured angle, not the tree-level one of the amplitudes
_TRIDENT_VECTOR_COUPLING = 1 + 4 * _SIN2_THETA_EFFECTIVE
_SEARCHES = {"atlas_4mu": "arXiv:2301.09342", "cms_4mu": "arXiv:1808.03684"}


def trident_ratio(model: ZPrime) -> float:
    """The trident cross section over its Standard Model value, for a Z' above a few GeV."""
    shift = 2 * (HIGGS_VEV * model.coupling / model.mass) ** 2
    return (1 + (_TRIDENT_VECTOR_COUPLING + shift) ** 2) / (1 + _TRIDENT_VECTOR_COUPLING**2)


def magnetic_moment_shift(model: ZPrime) -> float:
    """The Z' boson's one-loop contribution to the muon's (g-2)/2, at any mass."""
    ratio = (MUON_MASS / model.mass) ** 2
    integral, _ = integrate.quad(lambda x: x**2 * (1 - x) / (1 - x + ratio * x**2), 0, 1)
    return model.coupling**2 / (4 * math.pi**2) * ratio * integral


def existing_bounds(masses: ArrayLike | None = None) -> pd.DataFrame:
    """The 95% bounds at ``masses`` (by default, 10 to 500 GeV), one row per bound and mass.

    The columns are ``bound``, ``mass``, ``g_limit``, ``g_lower`` and ``source``. ``g_lower`` is
    zero unless a measurement favours a Z'. The bounds are ``trident``, ``g-2_2021``,
    ``g-2_2025``, ``atlas_4mu`` and ``cms_4mu``. The last two assume no decays to dark matter,
    are interpolated between published points, and have no rows outside their range.
    """
    searches = _published("four_muon_limits.csv")
    if masses is None:
        masses = np.append(np.geomspace(10, 500, 60), searches.index[searches.index >= 10])
    grid = np.unique(np.asarray(masses, dtype=float))
    if not np.all(np.isfinite(grid) & (grid > 0)):
        raise InputError("The masses of the bounds must be finite and positive.")

    tables = []
    shift = np.array([magnetic_moment_shift(ZPrime(mass, 1)) for mass in grid])
    for name, (value, error, source) in _published("measurements.csv").iterrows():
        low, high = max(value - _SIGMAS * error, 0), value + _SIGMAS * error
        if name == "trident":
            g_lower, g_limit = 0 * grid, grid * _trident_coupling_per_mass(high)
        else:
            g_lower, g_limit = np.sqrt(low / shift), np.sqrt(high / shift)
        tables.append(_rows(name, grid, g_limit, g_lower, source))
    for name, source in _SEARCHES.items():
        points = searches[name].dropna()
        inside = grid[(grid >= points.index.min()) & (grid <= points.index.max())]
        g_limit = np.exp(np.interp(np.log(inside), np.log(points.index), np.log(points)))
        tables.append(_rows(name, inside, g_limit, 0 * inside, source))
    return pd.concat(tables, ignore_index=True)


def _trident_coupling_per_mass(ratio: float) -> float:
    vector = math.sqrt(ratio * (1 + _TRIDENT_VECTOR_COUPLING**2) - 1)
    return math.sqrt((vector - _TRIDENT_VECTOR_COUPLING) / 2) / HIGGS_VEV


def _published(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / "published" / name, comment="#", index_col=0)


def _rows(
    bound: str, mass: ArrayLike, g_limit: ArrayLike, g_lower: ArrayLike, source: str
) -> pd.DataFrame:
    return pd.DataFrame(
        {"bound": bound, "mass": mass, "g_limit": g_limit, "g_lower": g_lower, "source": source}
    )


def width_table(models: Iterable[ZPrime], masses: Sequence[float]) -> pd.DataFrame:
    """Each of ``models`` at each of ``masses``: its width in GeV, its decays and its largest g."""
    return pd.DataFrame(
        {
            "dm_charge": one.dm_charge,
            "mass": one.mass,
            "width": one.total_width,
            **{f"br_{decay}": ratio for decay, ratio in one.branching_ratios().items()},
            "g_max": max_perturbative_coupling(one),
        }
        for one in (replace(model, mass=mass) for model in models for mass in masses)
    )


def bounds_between(masses: ArrayLike) -> pd.DataFrame:
    """``existing_bounds`` on a fine grid from the lowest to the highest of ``masses`` [GeV]."""
    low, high = np.min(masses), np.max(masses)
    if low == high:
        low, high = low / 1.2, high * 1.2
    grid = np.append(np.geomspace(low, high, 40), existing_bounds()["mass"])
    return existing_bounds(grid[(grid >= low) & (grid <= high)])


def bound_at(bound: str, mass: float, column: str = "g_limit") -> float:
    """The coupling in a ``column`` of ``existing_bounds``, for one ``bound`` and ``mass`` [GeV]."""
    return float(existing_bounds([mass]).set_index("bound").loc[bound, column])
