"""The answer for one point of the model."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis_utils.checking.grid import CheckGrid, LimitGrid
from analysis_utils.checking.report import verdict_text
from analysis_utils.errors import InputError
from analysis_utils.model import ZPrime
from analysis_utils.model.constraints import (
    CONTACT_FROM,
    FOUR_MUON_SEARCHES,
    Array,
    coupling_bounds,
)
from analysis_utils.model.direct_detection import lz_coupling_limit, proton_cross_section
from analysis_utils.model.relic import OBSERVED_OMEGA_H2, is_weakly_coupled, relic_density

NOT_COVERED = "not covered"
_LARGEST = {"mass": 1e6, "coupling": 1e3, "dm_charge": 1e6, "dm_mass": 1e6}
_SMALLEST = 1e-12  # of any of these that is not zero
# Searches that we have no numbers for, with the masses of the Z' that they concern, in GeV.
MISSING_SEARCHES = (
    ("ATLAS's search in three muons (arXiv:2402.15212)", 5, 81),
    ("CMS's searches for a dimuon peak in three leptons (arXiv:2402.11098, 1911.04968)", 15, 350),
    ("the searches in three or more leptons with all of Run 2", 0, 1e6),
    ("the recasts of arXiv:1811.12446", 0, 1e6),
    ("BaBar, Belle II and the other experiments at low energy", 0, CONTACT_FROM),
)
MISSING_DARK_SEARCHES = "searches for dark matter other than LZ's, direct or in the sky"


@dataclass(frozen=True, kw_only=True)
class PointVerdict:
    """What ``check`` finds. Printed, it is the text of ``lmutau check``.

    ``bounds`` has the largest coupling that each bound allows, or None where it does not cover the
    point. Luminosities are in 1/fb. Where one is None, ``exclusion`` or ``discovery`` says why, as
    ``relic`` does for ``omega_h2``. The two errors are relative Monte Carlo errors on a coupling.
    """

    mass: float
    coupling: float
    dm_charge: float
    dm_mass: float
    dm_spin: str
    width: float
    br_dark: float
    perturbative: bool
    bounds: dict[str, float | None]
    excluded_by: list[str]
    cms_3l_error: float | None
    exclusion_luminosity: float | None
    exclusion: str
    discovery_luminosity: float | None
    discovery: str
    reach_error: float | None
    sqrt_s: float
    omega_h2: float | None
    relic: str
    sigma_proton_cm2: float | None
    notes: list[str]
    missing_searches: list[str]
    origin: str

    def as_dict(self) -> dict[str, Any]:
        """What ``lmutau check --json`` prints."""
        return asdict(self)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __str__(self) -> str:
        return verdict_text(vars(self))


def check(
    mass: float,
    coupling: float,
    *,
    dm_charge: float = 0,
    dm_mass: float = 0,
    dm_spin: str = "scalar",
    run: Path | str | None = None,
) -> PointVerdict:
    """Whether a Z' of this ``mass`` [GeV] and ``coupling`` is allowed, and when the LHC sees it.

    With a ``dm_charge`` it also couples to dark matter. The limits of our own searches are those of
    a recorded default build, or of the folder ``run``. Nothing is simulated. Print the result, or
    read its fields, which are the keys of ``lmutau check --json``.

    >>> from analysis_utils import check
    >>> verdict = check(mass=120, coupling=0.25)
    >>> "trident" in verdict.excluded_by, round(verdict.bounds["trident"], 2)
    (True, 0.22)
    >>> round(check(200, 0.3, dm_charge=1, dm_mass=20, dm_spin="dirac").omega_h2, 2)
    0.21
    """
    model = ZPrime(mass, coupling, dm_charge=dm_charge, dm_mass=dm_mass, dm_spin=dm_spin)
    return judge_point(model, CheckGrid.load(run))


def judge_point(model: ZPrime, grid: CheckGrid) -> PointVerdict:
    """``check`` of a ``model``, with a ``grid`` that has been loaded."""
    for name, largest in _LARGEST.items():
        value = getattr(model, name)
        if value and not _SMALLEST <= abs(value) <= largest:
            raise InputError(
                f"{name} must lie between {_SMALLEST:g} and {largest:g}, not {value:g}"
            )

    br_dark = min(model.branching_ratios()["dm"], 1 - 1e-12)
    limits = {name: float(limit) for name, limit in covered_bounds(model.mass, br_dark).items()}
    limits["cms_3l"] = float(grid.cms_3l.at(model.mass, 1 - br_dark)[0])
    limits["lz"] = lz_coupling_limit(model)
    bounds = {name: _known(limit) for name, limit in limits.items()}

    exclusion_luminosity, exclusion = _luminosity(grid.exclusion, model, 1 - br_dark)
    discovery_luminosity, discovery = _luminosity(grid.discovery, model, 1 - br_dark)
    reached = ((grid.exclusion, exclusion_luminosity), (grid.discovery, discovery_luminosity))
    reach_errors = [search.error_at(model.mass) for search, luminosity in reached if luminosity]
    relic = relic_density(model)
    missing = [name for name, low, high in MISSING_SEARCHES if low <= model.mass <= high]
    return PointVerdict(
        mass=model.mass,
        coupling=model.coupling,
        dm_charge=model.dm_charge,
        dm_mass=model.dm_mass,
        dm_spin=model.dm_spin,
        width=model.total_width,
        br_dark=br_dark,
        perturbative=is_weakly_coupled(model),
        bounds=bounds,
        excluded_by=[name for name, limit in limits.items() if model.coupling > limit],
        cms_3l_error=_known(grid.cms_3l.error_at(model.mass)) if bounds["cms_3l"] else None,
        exclusion_luminosity=exclusion_luminosity,
        exclusion=exclusion,
        discovery_luminosity=discovery_luminosity,
        discovery=discovery,
        reach_error=_known(max(reach_errors, default=math.nan)),
        sqrt_s=grid.sqrt_s,
        omega_h2=_known(relic.omega_h2),
        relic=_relic_in_words(*relic) if model.dm_charge else "",
        sigma_proton_cm2=_known(proton_cross_section(model)),
        notes=_notes(model, bounds, br_dark, relic.omega_h2),
        missing_searches=[*missing, MISSING_DARK_SEARCHES] if model.dm_charge else missing,
        origin=grid.origin,
    )


def covered_bounds(masses: ArrayLike, br_dark: ArrayLike = 0.0) -> dict[str, Array]:
    """``coupling_bounds``, without the trident bound where its formula fails."""
    bounds = coupling_bounds(masses, br_dark)
    bounds["trident"] = np.where(np.less(masses, CONTACT_FROM), np.nan, bounds["trident"])
    return bounds


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _luminosity(search: LimitGrid, model: ZPrime, visible: float) -> tuple[float | None, str]:
    """The luminosity [1/fb] at which a ``search`` first reaches the coupling, and that in words."""
    if not is_weakly_coupled(model):
        return None, f"{NOT_COVERED}: the coupling is not perturbative"
    if not search.covers(model.mass):
        return None, f"{NOT_COVERED} at this mass"
    limits = search.at(model.mass, visible)
    known = np.isfinite(limits)
    if not known.any():
        return None, f"{NOT_COVERED}: the Z′ would be too wide"

    limits = limits[known]
    luminosities = search.luminosities[known]
    reached = np.flatnonzero(limits <= model.coupling)
    if not len(reached):
        return None, f"more than {luminosities[-1]:,g} fb⁻¹"
    first = reached[0]
    if first == 0:
        return None, f"less than {luminosities[0]:,g} fb⁻¹"
    share = math.log(limits[first - 1] / model.coupling) / math.log(
        limits[first - 1] / limits[first]
    )
    luminosity = float(luminosities[first - 1] ** (1 - share) * luminosities[first] ** share)
    return luminosity, f"{float(f'{luminosity:.2g}'):,g} fb⁻¹"


def _relic_in_words(omega_h2: float, problem: str) -> str:
    if problem:
        return f"{NOT_COVERED}: {problem}"
    ratio = omega_h2 / OBSERVED_OMEGA_H2
    return f"Ωh² = {omega_h2:.3g}, which is {ratio:.3g} times the observed {OBSERVED_OMEGA_H2:g}"


def _notes(
    model: ZPrime, bounds: dict[str, float | None], br_dark: float, omega_h2: float
) -> list[str]:
    notes = []
    if not is_weakly_coupled(model):
        notes.append("The coupling is not perturbative, so none of these formulas is reliable.")
    if model.dm_mass and not model.dm_charge:
        notes.append("The dark-matter mass has no effect, since the dark charge is zero.")
    if br_dark and any(bounds[name] for name in FOUR_MUON_SEARCHES):
        notes.append("The published four-muon limits are rescaled by the branching ratio.")
    if lz_limit := bounds["lz"]:
        note = "LZ's bound, at 90% CL, takes this particle to be all the dark matter around us."
        if omega_h2 < OBSERVED_OMEGA_H2 and model.coupling > lz_limit:
            over_limit = (model.coupling / lz_limit) ** 4 * omega_h2 / OBSERVED_OMEGA_H2
            note += f" With only its thermal share, its rate is {over_limit:.2g} times LZ's limit."
        notes.append(note)
    if omega_h2 > 1.1 * OBSERVED_OMEGA_H2:
        notes.append("A standard history of the universe leaves too much of this dark matter.")
    if math.isfinite(omega_h2) and 0.4 < model.dm_mass / model.mass < 0.5:
        notes.append(
            "The relic assumes kinetic equilibrium, which is doubtful on a narrow resonance."
        )
    return notes
