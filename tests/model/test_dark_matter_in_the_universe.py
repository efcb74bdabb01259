"""The relic density and the scattering on protons."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special

from analysis_utils.model import ZPrime, relic
from analysis_utils.model.annihilation import into_bosons, into_leptons, thermal_cross_section
from analysis_utils.model.direct_detection import lz_coupling_limit, proton_cross_section
from analysis_utils.model.relic import relic_density

MICROMEGAS = pd.read_csv(Path(__file__).with_name("micromegas.csv"), comment="#")


def test_every_point_agrees_with_micromegas():
    for row in MICROMEGAS.to_dict("records"):
        omega_h2, sigma = row.pop("omega_h2"), row.pop("sigma_proton_cm2")
        model = ZPrime(**row)
        assert relic_density(model).omega_h2 == pytest.approx(omega_h2, rel=0.03), model
        assert proton_cross_section(model) / sigma == pytest.approx(1, rel=0.003)


def by_brute_force(model):
    """Ωh² from a dense grid of energies, SciPy's Bessel functions and its stiff solver."""
    excess = np.geomspace(1e-9, 400, 4000)
    energy = np.sqrt(1 + excess)
    terms = (into_leptons(model, excess) + into_bosons(model, excess)) * excess * energy

    def rate_and_equilibrium(x):
        entropy, root_g_star = (
            np.interp(np.log(model.dm_mass / x), np.log(temperatures), values)
            for temperatures, values in plasma
        )
        boltzmann = special.k1e(2 * x * energy) * np.exp(2 * x * (1 - energy))
        average = 4 * x / special.kve(2, x) ** 2 * np.trapezoid(terms * boltzmann, excess)
        rate = math.sqrt(math.pi / 45) * 1.22089e19 * model.dm_mass * root_g_star / x * average
        states = {"scalar": 1, "dirac": 2}[model.dm_spin]
        return rate, 45 * states / (4 * math.pi**4 * entropy) * x**2 * special.kv(2, x)

    def slope(log_x, log_y):
        rate, equilibrium = rate_and_equilibrium(math.exp(log_x))
        return -rate * (np.exp(log_y) - equilibrium**2 * np.exp(-log_y))

    plasma = [relic.plasma_curve(name) for name in ("entropy", "root_g_star")]
    start = np.log([rate_and_equilibrium(10)[1]])
    solution = integrate.solve_ivp(slope, np.log([10, 1e6]), start, "Radau", rtol=1e-6)
    assert solution.success
    return 2 * 2.7439e8 * model.dm_mass * math.exp(solution.y[0, -1])


@pytest.mark.parametrize("spin", ["scalar", "dirac"])
@pytest.mark.parametrize("dm_mass", [10, 90, 99, 190, 400])
def test_couplings_beyond_those_of_micromegas_agree_with_brute_force(spin, dm_mass):
    model = ZPrime(200, 1, dm_charge=1, dm_mass=dm_mass, dm_spin=spin)
    assert relic_density(model).omega_h2 == pytest.approx(by_brute_force(model), rel=0.01)


@pytest.mark.parametrize("coupling", [1e-2, 1e-5])
def test_a_narrow_resonance_gives_the_rate_of_inverse_decays(coupling):
    model = ZPrime(100, coupling, dm_charge=1, dm_mass=47, dm_spin="dirac")
    x = np.array([10.0, 30.0])
    temperature = model.dm_mass / x
    bosons = 3 * model.mass**2 * temperature * special.kn(1, model.mass / temperature)
    particles = 2 * model.dm_mass**2 * temperature * special.kn(2, x)
    rate = model.partial_widths()["dm"] * (1 - model.branching_ratios()["dm"])
    expected = 2 * math.pi**2 * bosons * rate / particles**2
    np.testing.assert_allclose(thermal_cross_section(model, x), expected, rtol=3e-3)


@pytest.mark.parametrize(("spin", "at_rest"), [("dirac", 16), ("scalar", 8)])
def test_two_light_bosons_have_the_rate_of_two_photons(spin, at_rest):
    model = ZPrime(1e-3, 1, dm_charge=1, dm_mass=1, dm_spin=spin)
    velocity = 2e-3
    sigma = into_bosons(model, np.array([velocity**2 / 4]))
    assert sigma * velocity == pytest.approx(1 / (at_rest * math.pi), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (ZPrime(200, 0.3, dm_charge=1), "mass of at least"),
        (ZPrime(200, 4, dm_charge=1, dm_mass=50), "not perturbative"),
        (ZPrime(200, 0.5, dm_charge=10, dm_mass=150), "not perturbative"),
        (ZPrime(200, 1e-4, dm_charge=1e-3, dm_mass=20), "too weakly"),
        (ZPrime(200, 1e-7, dm_charge=1, dm_mass=99), "too narrow"),
        (ZPrime(1, 0.5, dm_charge=1, dm_mass=500), "long-range"),
        (ZPrime(200, 1e-3, dm_charge=1, dm_mass=99.9999, dm_spin="dirac"), "does not end"),
    ],
)
def test_no_number_is_given_where_the_method_fails(model, cause):
    omega_h2, problem = relic_density(model)
    assert math.isnan(omega_h2)
    assert cause in problem


def test_the_solver_says_when_its_steps_are_too_long(monkeypatch):
    monkeypatch.setattr(relic, "X_STEPS", np.geomspace(3, 1e6, 21))
    monkeypatch.setattr(relic, "_LAST_DECADE", -4)
    assert "converge" in relic_density(ZPrime(200, 0.3, dm_charge=1, dm_mass=20)).problem


def test_lz_counts_protons_only_and_ends_with_its_curve():
    model = ZPrime(200, 1, dm_charge=-1, dm_mass=36)
    at_limit = ZPrime(200, lz_coupling_limit(model), dm_charge=1, dm_mass=36)
    assert proton_cross_section(at_limit) * (54 / 131.29) ** 2 / 2.1e-48 == pytest.approx(1)
    for dm_mass in (0, 9, 6000):
        assert math.isnan(lz_coupling_limit(ZPrime(200, 1, dm_charge=1, dm_mass=dm_mass)))
