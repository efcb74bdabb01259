"""The cross section with which dark matter annihilates, and its thermal average."""

import math

import numpy as np

from analysis_utils.model.constants import MUON_MASS, TAU_MASS
from analysis_utils.model.constraints import Array
from analysis_utils.model.zprime import ZPrime, pair_factor

# The average is an integral over the excess s / 4m² - 1, in panels with these edges. They follow
# the Boltzmann factor at any temperature, the resonance at any width, and each threshold.
THERMAL_EDGES = np.append(0, np.exp(np.arange(-17.0, 7.0)))
_WIDTHS_FROM_PEAK = np.array([1, 3, 10, 30, 100, 400, 2000, 10_000])
PEAK_EDGES = np.concatenate([-_WIDTHS_FROM_PEAK, [0], _WIDTHS_FROM_PEAK])
THRESHOLD_EDGES = np.array([0, 0.003, 0.02, 0.08, 0.25])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)


def into_leptons(model: ZPrime, excess: Array) -> Array:
    """The cross section through one Z', in 1/GeV², where s / 4m² - 1 is ``excess``."""
    s = 4 * model.dm_mass**2 * (1 + excess)
    velocity = np.sqrt(excess / (1 + excess))
    # The pair's factor in the width, over the velocity squared and the number of spin states.
    initial = velocity / 4 if model.dm_spin == "scalar" else (3 - velocity**2) / (8 * velocity)
    final = 1 + sum(pair_factor("dirac", mass / np.sqrt(s)) for mass in (MUON_MASS, TAU_MASS))
    propagator = 1 / ((s - model.mass**2) ** 2 + (model.mass * model.total_width) ** 2)
    return model.coupling**4 * model.dm_charge**2 * s / (3 * math.pi) * initial * final * propagator


def into_bosons(model: ZPrime, excess: Array) -> Array:
    """The cross section into two real Z', in 1/GeV², where s / 4m² - 1 is ``excess``."""
    dark = model.dm_mass**2
    boson = model.mass**2
    is_open = dark * (1 + excess) > boson
    excess = np.where(is_open, excess, 2 * boson / dark)  # any value above the threshold will do
    s = 4 * dark * (1 + excess)

    # The two propagators are (centre ± spread × cos θ) / 2.
    centre = s - 2 * boson
    spread = np.sqrt(4 * dark * excess * np.maximum(s - 4 * boson, 1e-12 * s))
    least_product = boson**2 + dark * (s - 4 * boson)
    mean_inverse_product = (
        2 * np.log((centre + spread) ** 2 / (4 * least_product)) / centre / spread
    )
    if model.dm_spin == "scalar":
        vertex = 4 * dark - boson
        crossed = 2 * (s - vertex) ** 2 - 2 * s * centre
        squared = 8 + 2 * vertex**2 / least_product + crossed * mean_inverse_product
    else:
        crossed = s**2 + 4 * dark * s - 8 * dark**2 - 8 * dark * boson + 4 * boson**2
        direct = (2 * boson**2 + 4 * dark**2 + dark * s) / least_product
        squared = 2 * crossed * mean_inverse_product - 4 * direct

    velocity_ratio = spread / (4 * dark * excess)  # of the bosons, over that of the dark pair
    strength = (model.coupling * model.dm_charge) ** 4
    return is_open * strength * squared * velocity_ratio / (32 * math.pi * s)


def thermal_cross_section(model: ZPrime, x: Array) -> Array:
    """⟨σv⟩ in 1/GeV², at the temperatures ``dm_mass / x``, for x from 3 to a million."""
    threshold = 4 * model.dm_mass**2
    edges = np.concatenate(
        [
            THERMAL_EDGES,
            (model.mass**2 + PEAK_EDGES * model.mass * model.total_width) / threshold - 1,
            4 * model.mass**2 / threshold - 1 + THRESHOLD_EDGES,
            4 * TAU_MASS**2 / threshold - 1 + THRESHOLD_EDGES,
        ]
    )
    edges = np.unique(edges.clip(0, THERMAL_EDGES[-1]))
    half_sizes = np.diff(edges)[:, None] / 2
    excess = (edges[:-1, None] + half_sizes * (1 + NODES)).ravel()
    weight = (half_sizes * WEIGHTS).ravel()

    energy = np.sqrt(1 + excess)  # of each particle, over its mass
    cross_section = into_leptons(model, excess) + into_bosons(model, excess)
    suppression = np.exp(-np.minimum(2 * np.outer(x, excess / (1 + energy)), 300))
    boltzmann = scaled_bessel(1, 2 * np.outer(x, energy)) * suppression
    return (
        4 * x / scaled_bessel(2, x) ** 2 * (boltzmann @ (weight * cross_section * excess * energy))
    )


def scaled_bessel(order: int, z: Array) -> Array:
    """exp(z) K(z) of the ``order`` 1 or 2, from its series in 1/z, which is good for z above 3."""
    first = (4 * order**2 - 1) / 8
    second = first * (4 * order**2 - 9) / 16
    inverse = 1 / z
    return np.sqrt(math.pi / 2 * inverse) * (1 + inverse * (first + second * inverse))
