"""The reach as a piece of HTML that needs neither a kernel nor a network."""

import json
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.checking.grid import CheckGrid
from analysis_utils.checking.report import BOUND_NAMES
from analysis_utils.checking.verdict import MISSING_DARK_SEARCHES, MISSING_SEARCHES, covered_bounds
from analysis_utils.files import read_text
from analysis_utils.model import ZPrime, annihilation, constraints, relic
from analysis_utils.model.constants import MUON_MASS, TAU_MASS
from analysis_utils.model.dark_matter import NO_DARK_MATTER, DarkMatter
from analysis_utils.model.direct_detection import (
    LIGHTEST_MEDIATOR,
    PROTON_MASS,
    lz_coupling_limit,
    lz_curve,
    proton_cross_section,
)
from analysis_utils.resources import DATA

_MASSES = (LIGHTEST_MEDIATOR, 10_000.0)  # GeV, of the points that the explorer takes


def explorer_html(
    grid: pd.DataFrame,
    bounds: pd.DataFrame,
    uncertainty: float,
    check_grid: CheckGrid | None = None,
    dark: DarkMatter = NO_DARK_MATTER,
) -> str:
    """Sliders over a full grid of limits in ``background_uncertainty``, ``luminosity``, ``mass``.

    ``bounds`` is a table from ``existing_bounds``. The page opens at ``uncertainty``. With the
    run's ``check_grid`` it also checks a point. ``dark`` is the dark matter that the limits have.
    """
    uncertainties = np.unique(grid["background_uncertainty"]).tolist()
    luminosities = np.unique(grid["luminosity"]).tolist()
    masses = np.unique(grid["mass"]).tolist()
    ordered = grid.sort_values(["background_uncertainty", "luminosity", "mass"])
    limits = ordered["g_limit"].to_numpy(float)
    limits = np.where(np.isfinite(limits), limits, 0)  # JSON has no infinity
    data = {
        "uncertainties": uncertainties,
        "luminosities": luminosities,
        "masses": masses,
        "start": uncertainties.index(uncertainty),
        "limits": limits.reshape(len(uncertainties), len(luminosities), len(masses)).tolist(),
        "bounds": {
            name: rows[["mass", "g_limit"]].round(6).to_numpy().tolist()
            for name, rows in bounds.groupby("bound")
        },
        "dark": {"charge": dark.charge, "darkMass": dark.mass, "spin": dark.spin},
        "check": _check_tables(check_grid) if check_grid else None,
    }
    text = json.dumps(data, separators=(",", ":")).replace("<", r"\u003c")
    page = read_text(DATA / "explorer.html")
    scripts = (read_text(DATA / f"explorer_{name}.js") for name in ("relic", "check"))
    page = page.replace("EXPLORER_CHECK", "".join(scripts))
    return page.replace("EXPLORER_DATA", text)


def _check_tables(grid: CheckGrid) -> dict[str, Any]:
    """What ``explorer_check.js`` reads. A curve is a list of masses and a list of couplings."""
    starts = [constraints.CONTACT_FROM, constraints.Z_POLE_FROM]
    masses = np.union1d(np.geomspace(*_MASSES, 120), starts)
    curves = {}
    for name, limits in covered_bounds(masses).items():
        curve = np.array([masses, limits])[:, np.isfinite(limits)]
        if name in constraints.FOUR_MUON_SEARCHES:
            curve = constraints.four_muon_curve(name)
        curves[name] = curve.round(8).tolist()

    dm_masses = lz_curve()[0].tolist()
    at_unit_mass = [
        lz_coupling_limit(ZPrime(1, 1, dm_charge=1, dm_mass=mass)) for mass in dm_masses
    ]
    at_proton_mass = ZPrime(1, 1, dm_charge=1, dm_mass=PROTON_MASS)
    return {
        "grid": grid.as_dict(),
        "masses": _MASSES,
        "names": BOUND_NAMES,
        "bounds": curves,
        "rescaled": list(constraints.FOUR_MUON_SEARCHES),
        "widestPeak": constraints.WIDEST_PEAK,
        "lz": [dm_masses, at_unit_mass],
        "proton": {"mass": PROTON_MASS, "crossSection": proton_cross_section(at_proton_mass)},
        "relic": _relic_method(),
        "leptonMasses": [MUON_MASS, TAU_MASS],
        "missing": MISSING_SEARCHES,
        "missingDark": MISSING_DARK_SEARCHES,
    }


def _relic_method() -> dict[str, Any]:
    """What ``explorer_relic.js`` reads."""
    return {
        "x": relic.X_STEPS.tolist(),
        "thermalEdges": annihilation.THERMAL_EDGES.tolist(),
        "peakEdges": annihilation.PEAK_EDGES.tolist(),
        "thresholdEdges": annihilation.THRESHOLD_EDGES.tolist(),
        "quadrature": np.column_stack([annihilation.NODES, annihilation.WEIGHTS]).tolist(),
        "entropy": relic.plasma_curve("entropy").tolist(),
        "rootGStar": relic.plasma_curve("root_g_star").tolist(),
        "planckMass": relic.PLANCK_MASS,
        "omegaH2PerGeV": relic.OMEGA_H2_PER_GEV,
        "observed": relic.OBSERVED_OMEGA_H2,
        "lightest": relic.LIGHTEST,
        "narrowest": relic.NARROWEST,
        "tolerance": relic.TOLERANCE,
    }
