"""How much dark matter is left when it freezes out of the early universe."""

import math
from typing import NamedTuple

import numpy as np

from analysis_utils.model.annihilation import scaled_bessel, thermal_cross_section
from analysis_utils.model.constraints import Array, published_curve
from analysis_utils.model.zprime import ZPrime, max_perturbative_coupling

__all__ = ["OBSERVED_OMEGA_H2", "RelicDensity", "relic_density"]

OBSERVED_OMEGA_H2 = 0.12
PLANCK_MASS = 1.22089e19  # GeV
OMEGA_H2_PER_GEV = 2.7439e8  # today's entropy density over the critical density, times h²
LIGHTEST = 0.1  # GeV: a lighter particle freezes out as late as the neutrinos
NARROWEST = 1e-12  # width over mass
TOLERANCE = 0.05  # between two step sizes; the extrapolated result is far better
# The steps in x, the mass over the temperature: short ones through freeze-out, and then long ones.
X_STEPS = np.append(np.geomspace(3, 60, 141), np.geomspace(60, 1e6, 51)[1:])
_LAST_DECADE = int(np.searchsorted(X_STEPS, X_STEPS[-1] / 10))


class RelicDensity(NamedTuple):
    """Ωh² of particles and antiparticles together. If it is NaN, ``problem`` says why."""

    omega_h2: float
    problem: str = ""


def relic_density(model: ZPrime) -> RelicDensity:
    """The thermal relic of a ``model``, from annihilation into leptons and into two Z'.

    It is at tree level, and assumes that dark matter keeps the temperature of the plasma.

    >>> from analysis_utils import ZPrime
    >>> from analysis_utils.model.relic import relic_density
    >>> model = ZPrime(200, 0.3, dm_charge=1, dm_mass=20, dm_spin="dirac")
    >>> round(relic_density(model).omega_h2, 2)
    0.21
    """
    problem = _outside_the_method(model)
    if not problem:
        omega_h2, problem = freeze_out(model)
    return RelicDensity(math.nan, problem) if problem else RelicDensity(omega_h2)


def _outside_the_method(model: ZPrime) -> str:
    if not model.dm_charge:
        return "the particle has no charge"
    if model.dm_mass < LIGHTEST:
        return f"it needs a dark-matter mass of at least {LIGHTEST:g} GeV"
    if not is_weakly_coupled(model):
        return "the coupling is not perturbative"
    if (model.coupling * model.dm_charge) ** 2 / (4 * math.pi) * model.dm_mass > model.mass:
        return "so light a Z′ gives a long-range force between the particles, which we leave out"
    if model.total_width < NARROWEST * model.mass:
        return "the Z′ is too narrow to resolve"
    return ""


def largest_weak_coupling(model: ZPrime) -> float:
    """The coupling at which the Z' is as wide as its mass, or the dark coupling squared is 4π."""
    dark_limit = math.sqrt(4 * math.pi) / abs(model.dm_charge) if model.dm_charge else math.inf
    return min(max_perturbative_coupling(model), dark_limit)


def is_weakly_coupled(model: ZPrime) -> bool:
    """Whether the coupling is below the ``largest_weak_coupling``."""
    return model.coupling < largest_weak_coupling(model)


def freeze_out(model: ZPrime) -> tuple[float, str]:
    """Ωh² from Boltzmann's equation, and why it cannot be trusted, if so.

    The number falls steadily with the coupling even then, which lets a root finder use it.
    """
    entropy, root_g_star = (
        _degrees_of_freedom(name, model.dm_mass / X_STEPS) for name in ("entropy", "root_g_star")
    )
    # With Y the particles per unit of entropy, dY / d ln x = -rate × (Y² - equilibrium²).
    scale = math.sqrt(math.pi / 45) * PLANCK_MASS * model.dm_mass
    rate = scale * root_g_star / X_STEPS * thermal_cross_section(model, X_STEPS)
    states = 1 if model.dm_spin == "scalar" else 2
    bessel = scaled_bessel(2, X_STEPS) * np.exp(-np.minimum(X_STEPS, 300))
    equilibrium = 45 * states / (4 * math.pi**4 * entropy) * X_STEPS**2 * bessel

    fine = _abundances(X_STEPS, rate, equilibrium)
    coarse = _abundances(X_STEPS[::2], rate[::2], equilibrium[::2])
    step_error = fine[-1] / coarse[-1]
    abundance = fine[-1] * step_error ** (1 / 3)  # the error goes as the step squared
    omega_h2 = 2 * OMEGA_H2_PER_GEV * model.dm_mass * abundance

    if not rate[0] * equilibrium[0] > 10 * X_STEPS[0]:
        return omega_h2, "the particle couples too weakly to freeze out as cold dark matter"
    if not fine[_LAST_DECADE] < (1 + TOLERANCE) * fine[-1]:
        return omega_h2, "annihilation on the resonance does not end while we follow it"
    if not abs(step_error - 1) < TOLERANCE:
        return omega_h2, "the solution of Boltzmann's equation does not converge"
    return omega_h2, ""


def plasma_curve(name: str) -> Array:
    """Temperatures [GeV], and the plasma's degrees of freedom ``entropy`` or ``root_g_star``."""
    return published_curve("degrees_of_freedom.csv", "temperature", name)


def _degrees_of_freedom(name: str, temperature: Array) -> Array:
    known, values = plasma_curve(name)
    return np.interp(np.log(temperature), np.log(known), values)


def _abundances(x: Array, rate: Array, equilibrium: Array) -> list[float]:
    """Y at each ``x``, starting in equilibrium.

    Each step is exact for a constant rate and equilibrium, so it is stable however stiff they are.
    """
    strengths = np.sqrt(rate[1:] * rate[:-1]) * np.diff(np.log(x))
    levels = np.sqrt(equilibrium[1:] * equilibrium[:-1])
    relaxed = np.tanh(strengths * levels)
    abundances = [float(equilibrium[0])]
    for gain, loss in zip((relaxed * levels).tolist(), (relaxed / levels).tolist(), strict=True):
        abundances.append((abundances[-1] + gain) / (1 + abundances[-1] * loss))
    return abundances
