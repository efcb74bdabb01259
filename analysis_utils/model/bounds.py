"""Existing bounds on the coupling: tridents, g-2, tau decays, the Z pole and four-muon searches."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_utils.errors import InputError
from analysis_utils.model import constraints
from analysis_utils.model.constants import HIGGS_VEV
from analysis_utils.model.dark_matter import NO_DARK_MATTER, DarkMatter
from analysis_utils.model.zprime import ZPrime, max_perturbative_coupling


def trident_ratio(model: ZPrime) -> float:
    """The trident cross section over its Standard Model value, for a Z' above a few GeV."""
    vector = constraints.TRIDENT_VECTOR_COUPLING
    shift = 2 * (HIGGS_VEV * model.coupling / model.mass) ** 2
    return (1 + (vector + shift) ** 2) / (1 + vector**2)


def magnetic_moment_shift(model: ZPrime) -> float:
    """The Z' boson's one-loop contribution to the muon's (g-2)/2, at any mass."""
    return model.coupling**2 * float(constraints.magnetic_moment_over_g2(model.mass))


def existing_bounds(
    masses: ArrayLike | None = None, dark: DarkMatter = NO_DARK_MATTER
) -> pd.DataFrame:
    """The 95% bounds at ``masses`` (by default, 10 to 500 GeV), one row per bound and mass.

    The columns are ``bound``, ``mass``, ``g_limit``, ``g_lower`` and ``source``. ``g_lower`` is
    zero unless a measurement favours a Z'. The bounds are ``trident``, ``g-2_2021``,
    ``g-2_2025``, ``tau_decay``, ``z_pole``, ``atlas_4mu`` and ``cms_4mu``. A bound has no rows
    outside its range. The last two are interpolated between published points. If the Z' decays to
    ``dark`` matter they are rescaled by the branching ratio, and their ``source`` says so.
    """
    if masses is None:
        curves = map(constraints.four_muon_curve, constraints.FOUR_MUON_SEARCHES)
        published = np.concatenate([curve[0] for curve in curves])
        masses = np.append(np.geomspace(10, 500, 60), published[published >= 10])
    grid = np.unique(np.asarray(masses, dtype=float))
    if not np.all(np.isfinite(grid) & (grid > 0)):
        raise InputError("The masses of the bounds must be finite and positive.")

    sources = {row["name"]: row["source"] for row in constraints.published_rows("measurements.csv")}
    sources |= {"z_pole": "LEP (arXiv:1912.02067)", **constraints.FOUR_MUON_SEARCHES}
    br_dark = np.array([dark.branching_ratio(mass) for mass in grid])
    tables = []
    for name, g_limit in constraints.coupling_bounds(grid, br_dark).items():
        rows = pd.DataFrame({"bound": name, "mass": grid, "g_limit": g_limit})
        rows = rows.assign(g_lower=0.0, source=sources[name])
        if name in constraints.MAGNETIC_MOMENTS:
            low, high = constraints.measured_range(name)
            rows["g_lower"] = g_limit * np.sqrt(max(low, 0) / high)
        if name in constraints.FOUR_MUON_SEARCHES:
            rows.loc[br_dark > 0, "source"] += ", rescaled by the branching ratio"
        tables.append(rows.dropna(subset="g_limit"))
    return pd.concat(tables, ignore_index=True)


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


def bounds_between(masses: ArrayLike, dark: DarkMatter = NO_DARK_MATTER) -> pd.DataFrame:
    """``existing_bounds`` on a fine grid from the lowest to the highest of ``masses`` [GeV]."""
    low, high = np.min(masses), np.max(masses)
    if low == high:
        low, high = low / 1.2, high * 1.2
    grid = np.append(np.geomspace(low, high, 40), existing_bounds()["mass"])
    return existing_bounds(grid[(grid >= low) & (grid <= high)], dark)


def bound_at(bound: str, mass: float, column: str = "g_limit") -> float:
    """The coupling in a ``column`` of ``existing_bounds``, for one ``bound`` and ``mass`` [GeV]."""
    return float(existing_bounds([mass]).set_index("bound").loc[bound, column])
