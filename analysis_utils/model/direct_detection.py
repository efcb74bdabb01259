"""Dark matter scattering on protons, through the loops that mix the Z' with the photon."""

import math

from analysis_utils.model.constants import MUON_MASS, TAU_MASS
from analysis_utils.model.constraints import Array, between_points, published_curve
from analysis_utils.model.zprime import ZPrime

__all__ = ["lz_coupling_limit", "lz_proton_limit", "proton_cross_section"]

_ALPHA = 1 / 137.036  # at the small momenta of a nuclear recoil
PROTON_MASS = 0.938272
_CM2_PER_INVERSE_GEV2 = 3.893794e-28
_XENON_PROTON_SHARE = 54 / 131.29
LIGHTEST_MEDIATOR = 1.0  # GeV: a lighter Z' is not heavy beside the momentum of a recoil
# The mixing with the photon, times the electric charge and over the coupling.
_LOOP = 4 * math.pi * _ALPHA * math.log(TAU_MASS**2 / MUON_MASS**2) / (12 * math.pi**2)


def proton_cross_section(model: ZPrime) -> float:
    """The cross section of dark matter on a proton, in cm², which is the same for either spin.

    It is NaN for a Z' below 1 GeV, and for dark matter without a charge or a mass.
    """
    if not (model.dm_charge and model.dm_mass) or model.mass < LIGHTEST_MEDIATOR:
        return math.nan
    reduced_mass = model.dm_mass * PROTON_MASS / (model.dm_mass + PROTON_MASS)
    amplitude = _LOOP * model.coupling**2 * model.dm_charge / model.mass**2
    return (reduced_mass * amplitude) ** 2 / math.pi * _CM2_PER_INVERSE_GEV2


def lz_curve() -> Array:
    """The dark-matter masses [GeV], and LZ's limits per nucleon [cm²], as published."""
    return published_curve("lz_limit.csv", "dm_mass", "sigma_cm2")


def lz_proton_limit(dm_mass: float) -> float:
    """LZ's 90% limit on protons, in cm², if the particle is all the dark matter around us.

    Neutrons do not scatter, so this is weaker than the published limit per nucleon. It is NaN for a
    ``dm_mass`` [GeV] outside the published curve.
    """
    if not dm_mass:
        return math.nan
    return float(between_points(lz_curve(), dm_mass)) / _XENON_PROTON_SHARE**2


def lz_coupling_limit(model: ZPrime) -> float:
    """The largest coupling that ``lz_proton_limit`` allows, with all else as in ``model``."""
    return model.coupling * (lz_proton_limit(model.dm_mass) / proton_cross_section(model)) ** 0.25
