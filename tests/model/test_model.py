import math

import numpy as np
import pytest

from analysis_utils.analysis.counting.curves import LEADING_BOUNDS
from analysis_utils.errors import InputError
from analysis_utils.model import (
    DarkMatter,
    ZPrime,
    constants,
    constraints,
    max_perturbative_coupling,
)
from analysis_utils.model.bounds import existing_bounds, magnetic_moment_shift, trident_ratio


def test_derived_constants_are_madgraphs():
    derived = (constants.MW, constants.SIN2_THETA_W, constants.ELECTRIC_CHARGE)
    madgraph = (80.41900244575616, 0.22224648578577766, 0.3079537672443688)
    assert derived == pytest.approx(madgraph, rel=1e-13)


@pytest.mark.parametrize(
    ("charge", "muons", "invisible"), [(0, 0.333, 0.333), (1, 0.308, 0.385), (2, 0.25, 0.5)]
)
def test_branching_ratios_of_the_papers_table_2(charge, muons, invisible):
    model = ZPrime(200, 0.4, charge)
    assert model.branching_ratios()["mu"] == pytest.approx(muons, abs=5e-4)
    assert model.invisible_branching_ratio == pytest.approx(invisible, abs=5e-4)
    assert model.total_width == pytest.approx(0.16 * 200 / (4 * math.pi) * (1 + charge**2 / 12))


def test_thresholds_and_spin():
    def share(mass, spin):
        widths = ZPrime(100, 1, 1, mass, dm_spin=spin).partial_widths()
        return widths["dm"] / widths["neutrinos"]

    # A daughter of 30 GeV moves at 0.8 c.
    assert share(30, "scalar") == pytest.approx(0.8**3 / 4)
    assert share(30, "dirac") == pytest.approx(0.8 * (3 - 0.8**2) / 2)
    assert share(50, "dirac") == share(70, "scalar") == 0
    widths = ZPrime(100, 1, -1, constants.TAU_MASS, dm_spin="dirac").partial_widths()
    assert widths["dm"] == pytest.approx(widths["tau"])
    assert ZPrime(3, 1).branching_ratios()["tau"] == 0
    assert ZPrime(0.1, 1).invisible_branching_ratio == 1


def test_perturbativity_ignores_a_width_that_is_set_by_hand():
    model = ZPrime(500, 3, 2, width=600)
    assert model.total_width == 600
    assert max_perturbative_coupling(model) == pytest.approx(math.sqrt(3 * math.pi))
    assert model.perturbative
    assert not ZPrime(500, 3.1, 2).perturbative


@pytest.mark.parametrize(
    "wrong",
    [
        {"mass": -1},
        {"mass": "10"},
        {"coupling": 0},
        {"coupling": math.nan},
        {"dm_mass": -1},
        {"width": 0},
        {"dm_spin": "vector"},
    ],
)
def test_a_wrong_parameter_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        ZPrime(**{"mass": 10, "coupling": 1, **wrong})


def test_magnetic_moment_has_the_heavy_and_the_schwinger_limit():
    heavy = constants.MUON_MASS**2 / (12 * math.pi**2 * 100**2)
    assert magnetic_moment_shift(ZPrime(100, 1)) / heavy == pytest.approx(1, rel=1e-4)
    assert magnetic_moment_shift(ZPrime(1e-5, 1)) == pytest.approx(1 / (8 * math.pi**2), rel=1e-3)


def test_existing_bounds():
    bounds = existing_bounds([10, 75, 200]).set_index(["bound", "mass"])
    trident = bounds.g_limit["trident", 200]
    assert 200 / trident == pytest.approx(545, abs=1)
    assert trident_ratio(ZPrime(200, trident)) == pytest.approx(0.82 + 1.96 * 0.28)
    edges = bounds.loc[("g-2_2021", 10), ["g_lower", "g_limit"]]
    shifts = [1e11 * magnetic_moment_shift(ZPrime(10, g)) for g in edges]
    assert np.mean(shifts) == pytest.approx(251)
    assert bounds.g_lower["g-2_2025", 10] == 0
    assert bounds.g_limit["atlas_4mu"].round(4).to_dict() == {10: 0.004, 75: 0.2104}
    assert list(bounds.g_limit["cms_4mu"].index) == [10]
    indirect = {"trident", "g-2_2021", "g-2_2025", "tau_decay", "z_pole"}
    assert set(existing_bounds([300]).bound) == indirect


# From a separate evaluation of the same formulas: mass, K, Δ at g = 1, and the two limits.
@pytest.mark.parametrize(
    ("mass", "vertex", "tau_shift", "z_pole", "tau_decay"),
    [
        (10, -6.9342, 0.32173, math.nan, 0.12532),
        (50, 1.3305, 0.11769, math.nan, 0.2072),
        (75, 1.2292, 0.081374, 0.34283, 0.24918),
        (100, 1.0004, 0.060596, 0.38001, 0.28876),
        (200, 0.45394, 0.026687, 0.56415, 0.43512),
        (500, 0.1153, 0.0073694, 1.1194, 0.82803),
        (1000, 0.036647, 0.0024914, 1.9855, 1.4241),
    ],
)
def test_the_loop_bounds(mass, vertex, tau_shift, z_pole, tau_decay):
    assert constraints.z_vertex_function(mass) == pytest.approx(vertex, rel=1e-3)
    assert constraints.tau_decay_over_g2(mass) == pytest.approx(tau_shift, rel=1e-3)
    bounds = constraints.coupling_bounds(mass)
    assert bounds["z_pole"] == pytest.approx(z_pole, rel=2e-3, nan_ok=True)
    assert bounds["tau_decay"] == pytest.approx(tau_decay, rel=1e-3)


def test_the_loop_bounds_are_smooth_at_the_w_mass_and_for_a_heavy_boson():
    at_w = constraints.tau_decay_over_g2(constants.MW * np.array([1 - 1e-6, 1, 1 + 1e-6]))
    assert at_w == pytest.approx(3 / (4 * math.pi**2), rel=1e-5)
    below, above = constraints.z_vertex_function(constants.MZ * np.array([99.999, 100.001]))
    assert below == pytest.approx(above, rel=1e-3)


def test_the_leading_bounds_are_the_strongest_at_every_mass():
    bounds = existing_bounds(np.geomspace(10, 3000, 200))
    strongest = bounds.loc[bounds.groupby("mass")["g_limit"].idxmin()]
    assert set(strongest["bound"]) == set(LEADING_BOUNDS)
    assert strongest.query("bound == 'tau_decay'")["mass"].min() == pytest.approx(341, rel=0.03)


def test_dark_decays_weaken_only_the_searches_for_a_peak():
    # A massless Dirac particle of charge 3 takes three quarters of the width.
    dark = DarkMatter(charge=3, spin="dirac")
    plain = existing_bounds([50]).set_index("bound")
    rescaled = existing_bounds([50], dark).set_index("bound")
    is_search = plain.index.str.endswith("4mu")
    ratio = rescaled["g_limit"] / plain["g_limit"]
    assert list(ratio) == pytest.approx(np.where(is_search, 2, 1), rel=1e-4)
    assert list(rescaled["source"].str.contains("rescaled")) == list(is_search)
    too_heavy = DarkMatter(charge=3, mass=25, spin="dirac")
    assert existing_bounds([50], too_heavy).equals(existing_bounds([50]))
    no_peak = existing_bounds([80], DarkMatter(charge=6, spin="dirac"))
    assert "atlas_4mu" not in set(no_peak["bound"])
