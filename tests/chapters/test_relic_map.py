"""The map of the models with the right relic density, against `check` at its points."""

import math

import pytest

from analysis_utils.chapters.relic_density import relic_couplings, relic_map
from analysis_utils.chapters.relic_density.survival import Fate, relic_coupling
from analysis_utils.checking.grid import CheckGrid
from analysis_utils.checking.verdict import judge_point
from analysis_utils.model import ZPrime


def test_check_agrees_with_the_fates():
    searches = CheckGrid.load()
    fates = relic_map(relic_couplings([0.1]), searches, 3000)
    points = fates.query("coupling < 1.5").groupby("fate").sample(15, random_state=1)
    assert {Fate.LZ, Fate.LABORATORY, Fate.BEYOND} <= set(points["fate"])
    densities = []
    for point in points.itertuples():
        dark = {"dm_mass": point.mass * point.mass_ratio, "dm_spin": point.dm_spin}
        verdict = judge_point(ZPrime(point.mass, point.coupling, 0.1, **dark), searches)
        densities.append(verdict.omega_h2)
        assert bool(verdict.excluded_by) == (point.fate in (Fate.LZ, Fate.LABORATORY))
        assert (verdict.excluded_by == ["lz"]) == (point.fate == Fate.LZ)
        if verdict.exclusion_luminosity and not verdict.excluded_by:
            assert (verdict.exclusion_luminosity < 3000) == (point.fate == Fate.REACHED)
    # The coupling is interpolated, and the density goes as up to its fourth power.
    misses = [abs(omega / 0.12 - 1) if omega else math.inf for omega in densities]
    assert sorted(misses)[len(misses) * 3 // 4] < 0.1


def test_a_density_that_no_perturbative_coupling_gives():
    assert relic_coupling(ZPrime(1000, 1, dm_charge=0.01, dm_mass=100)) == math.inf
    found = relic_coupling(ZPrime(200, 1, dm_charge=1, dm_mass=20, dm_spin="dirac"))
    assert found == pytest.approx(0.3 * (0.2106 / 0.12) ** 0.25, rel=0.02)  # from micrOMEGAs
