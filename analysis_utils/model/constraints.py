"""The limit on the coupling from each existing measurement, for arrays of masses in GeV.

A limit is NaN where its measurement does not apply. Only NumPy is imported, so that `lmutau check`
starts at once; ``model.bounds`` has the same as tables.
"""

import csv
import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis_utils.files import read_text
from analysis_utils.model.constants import HIGGS_VEV, MUON_MASS, MW, MZ
from analysis_utils.resources import DATA

Array = NDArray[np.float64]

_SIGMAS = 1.96
_SIN2_THETA_EFFECTIVE = 0.231  # the measured angle, not the tree-level one of the amplitudes
TRIDENT_VECTOR_COUPLING = 1 + 4 * _SIN2_THETA_EFFECTIVE
CONTACT_FROM = 10.0  # GeV: a lighter Z' is not heavy beside a tau, or a trident's momenta
Z_POLE_FROM = 70.0  # GeV: below it the Z also radiates a real Z', which the formula lacks
WIDEST_PEAK = 0.1  # width over mass, up to which a search for a narrow peak is rescaled
MAGNETIC_MOMENTS = ("g-2_2021", "g-2_2025")
FOUR_MUON_SEARCHES = {"atlas_4mu": "arXiv:2301.09342", "cms_4mu": "arXiv:1808.03684"}


@cache
def published_rows(name: str) -> list[dict[str, str]]:
    """The rows of a file in ``data/published``, as text."""
    lines = read_text(DATA / "published" / name).splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@cache
def published_curve(name: str, along: str, column: str) -> Array:
    """Shape (2, points): two columns of a file in ``data/published``, where both have a value."""
    rows = [(row[along], row[column]) for row in published_rows(name) if row[column]]
    return np.array(rows, dtype=float).T


def between_points(curve: Array, at: ArrayLike) -> Array:
    """A ``published_curve``, interpolated in logarithms. It is NaN beyond its ends."""
    known, values = np.log(curve)
    return np.exp(np.interp(np.log(at), known, values, left=np.nan, right=np.nan))


def measured_range(name: str) -> tuple[float, float]:
    """The 95% interval of a row of ``measurements.csv``."""
    (row,) = (row for row in published_rows("measurements.csv") if row["name"] == name)
    value = float(row["value"])
    margin = _SIGMAS * float(row["error"])
    return value - margin, value + margin


def coupling_bounds(masses: ArrayLike, br_dark: ArrayLike = 0.0) -> dict[str, Array]:
    """The largest coupling that each measurement allows at 95% CL, by the name of the bound.

    ``br_dark`` is the branching ratio to dark matter at each of ``masses``. It weakens only the
    searches for a peak, since the other measurements see a Z' that is far from its shell.
    """
    mass = np.asarray(masses, dtype=float)
    bounds = {"trident": mass * _trident_coupling_per_mass()}
    moment = magnetic_moment_over_g2(mass)
    for name in MAGNETIC_MOMENTS:
        bounds[name] = np.sqrt(measured_range(name)[1] / moment)
    for name in FOUR_MUON_SEARCHES:
        published = between_points(four_muon_curve(name), mass)
        bounds[name] = rescaled_limit(published, br_dark)

    # The muon's coupling enters the rate of the decay squared.
    tau_rate = 2 * (measured_range("tau_decay")[1] - 1)
    tau_decay = np.sqrt(tau_rate / tau_decay_over_g2(mass))
    bounds["tau_decay"] = np.where(mass >= CONTACT_FROM, tau_decay, np.nan)

    vertex = z_vertex_function(np.maximum(mass, Z_POLE_FROM))
    z_pole = 4 * math.pi * np.sqrt(_largest_z_coupling_shift() / vertex)
    bounds["z_pole"] = np.where(mass >= Z_POLE_FROM, z_pole, np.nan)
    return bounds


def four_muon_curve(name: str) -> Array:
    """The masses and the limits of one of the ``FOUR_MUON_SEARCHES``, as published."""
    return published_curve("four_muon_limits.csv", "mass", name)


def rescaled_limit(limit: ArrayLike, br_dark: ArrayLike) -> Array:
    """A ``limit`` from a narrow dimuon peak, if dark matter takes a share of the decays.

    It is NaN where dark decays leave the peak no longer narrow at that coupling.
    """
    visible = 1 - np.asarray(br_dark, dtype=float)
    rescaled = limit / np.sqrt(visible)
    width_over_mass = rescaled**2 / (4 * math.pi * visible)
    return np.where((width_over_mass < WIDEST_PEAK) | (visible == 1), rescaled, np.nan)


def _trident_coupling_per_mass() -> float:
    ratio = measured_range("trident")[1]
    vector = math.sqrt(ratio * (1 + TRIDENT_VECTOR_COUPLING**2) - 1)
    return math.sqrt((vector - TRIDENT_VECTOR_COUPLING) / 2) / HIGGS_VEV


def magnetic_moment_over_g2(masses: ArrayLike) -> Array:
    """What one loop of the Z' adds to the muon's (g-2)/2, over the coupling squared."""
    ratio = (MUON_MASS / np.asarray(masses, dtype=float)[..., None]) ** 2
    # Even steps in ln(x / (1 - x)) resolve both ends of the Feynman parameter, at any mass.
    logit, step = np.linspace(-30, 30, 151, retstep=True)
    x = 1 / (1 + np.exp(-logit))
    rest = 1 / (1 + np.exp(logit))
    integrand = ratio * x**2 * rest / (rest + ratio * x**2)
    return integrand @ (x * rest * step) / (4 * math.pi**2)


def tau_decay_over_g2(masses: ArrayLike) -> Array:
    """The share that box diagrams add to the rate of τ → μνν, over the coupling squared."""
    log_ratio = 2 * np.log(np.asarray(masses, dtype=float) / MW)
    log_ratio = np.where(log_ratio == 0, 1e-12, log_ratio)  # the W mass is no special point
    return 3 / (4 * math.pi**2) * log_ratio / np.expm1(log_ratio)


def z_vertex_function(masses: ArrayLike) -> Array:
    """K, where a loop raises the Z's couplings to μ, τ and their neutrinos by g² K / 16π²."""
    x = (MZ / np.asarray(masses, dtype=float)) ** 2
    log = np.log(x)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    t = (nodes + 1) / 2
    dilogarithm = -np.log1p(x[..., None] * t) / t @ weights / 2  # of -x
    exact = (
        -(4 + 7 * x) / (2 * x)
        + (2 + 3 * x) / x * log
        - 2 * (1 + x) ** 2 / x**2 * (log * np.log1p(x) + dilogarithm)
    )
    leading = x * (11 / 9 - 2 / 3 * log)
    return np.where(x > 1e-4, exact, leading)  # for a heavy Z' the exact terms cancel


@cache
def _largest_z_coupling_shift() -> float:
    """The 95% limit from LEP's line shape on a relative shift that these four couplings share."""
    rows = published_rows("z_line_shape.csv")
    names = [row["name"] for row in rows]
    value, error, expected = (
        np.array([row[column] for row in rows], dtype=float)
        for column in ("value", "error", "standard_model")
    )
    correlation = np.array([[row[name] for name in names] for row in rows], dtype=float)

    # The peak cross section and the three ratios give every branching ratio.
    _, peak, r_e, r_mu, r_tau = expected
    hadrons = math.sqrt(peak * MZ**2 * r_e / (12 * math.pi))
    neutrinos = 1 - hadrons * (1 + 1 / r_e + 1 / r_mu + 1 / r_tau)
    affected = hadrons / r_mu + hadrons / r_tau + 2 / 3 * neutrinos
    # Each of the affected widths grows by twice the shift.
    slopes = 2 * expected * np.array([affected, -2 * affected, 0, -1, -1]) / error

    weighted = np.linalg.solve(correlation, slopes)
    precision = weighted @ slopes
    best = weighted @ ((value - expected) / error) / precision
    return float(best + _SIGMAS / math.sqrt(precision))
