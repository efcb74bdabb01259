"""Pythia on our events: what it must conserve, and what it must take from the record."""

import numpy as np
import pytest

from analysis_utils.generator import (
    REFERENCE_SETUP,
    Integrand,
    Setup,
    draw_events,
    parse_process,
    prepare,
)
from analysis_utils.generator.event_record import les_houches_record
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.model import ZPrime
from analysis_utils.model.constants import MW, WIDTH_W
from analysis_utils.simulation import pythia, pythia_process, shower


def hard_events(process, part, model, n):
    rng = np.random.default_rng(7)
    integrand = Integrand((parse_process(process),), part, model, REFERENCE_SETUP)
    return draw_events(integrand, prepare(integrand, rng, 20_000, 0.05), n, rng)


def per_event(particles, which):
    owner = np.repeat(np.arange(len(particles)), particles.counts)[which]
    columns = particles.momenta[which].T
    return np.column_stack([np.bincount(owner, one, len(particles)) for one in columns])


@pytest.fixture(scope="module")
def dark():
    model = ZPrime(100, 0.01, dm_charge=1, dm_mass=20, dm_spin="dirac")
    hard = hard_events("mu+ mu- chi chi~", "zprime", model, 300)
    return hard, shower(hard, 13000, seed=1, dm_mass=20)


def test_momentum_and_weight_are_conserved(dark):
    hard, particles = dark
    total = per_event(particles, particles.stable)
    np.testing.assert_allclose(total, np.tile([13000, 0, 0, 0], (len(hard), 1)), atol=1e-3)
    np.testing.assert_allclose(particles.weight, hard.weight)
    assert particles.counts.mean() > 20  # hadrons, not just the hard process


def test_the_shower_leaves_a_resonance_at_its_mass(dark):
    hard, particles = dark
    pair = per_event(particles, abs(particles.pdg) == 9000007)
    before = hard.momenta[:, 4:].sum(axis=1)
    np.testing.assert_allclose(invariant_mass(pair), invariant_mass(before), rtol=1e-6)
    assert np.median(abs(pair[:, 1] - before[:, 1])) > 1  # though it did recoil


def test_the_seed_decides_everything_and_has_more_than_pythias_30_bits(dark):
    hard, first = dark
    again, other = (shower(hard, 13000, seed, dm_mass=20) for seed in (1, 1 + 900_000_000 * 2**64))
    np.testing.assert_array_equal(first.momenta, again.momenta)
    assert np.mean(first.counts == other.counts) < 0.2


@pytest.mark.parametrize(("helicity", "mean_fraction"), [(-1, 1 / 3), (1, 2 / 3)])
def test_taus_decay_with_their_helicity(monkeypatch, helicity, mean_fraction):
    """In tau- -> pi- nu the pion's energy fraction z goes as 1 + h (2z - 1)."""
    only_pion = ("15:onMode = off", "15:onIfMatch = 16 211", "PartonLevel:ISR = off")
    monkeypatch.setattr(pythia, "_FROM_FILE", pythia._FROM_FILE + only_pion)
    hard = hard_events("ta+ ta- mu+ vm", "zprime", ZPrime(200, 0.1), 600)
    hard.helicity[:, 3], hard.helicity[:, 2] = helicity, -helicity
    particles = shower(hard, 13000, seed=2)
    for neutrino, place in ((16, 3), (-16, 2)):
        energy = per_event(particles, particles.pdg == neutrino)[:, 0]
        fraction = 1 - energy / hard.momenta[particles.event, place, 0]
        assert fraction.mean() == pytest.approx(mean_fraction, abs=0.04)


def test_pythias_own_process_has_the_known_z_cross_section():
    z_to_muons = ["WeakSingleBoson:ffbar2gmZ = on", "23:onMode = off", "23:onIfAny = 13"]
    particles = pythia_process([*z_to_muons, "PhaseSpace:mHatMin = 60"], 200, 13000, seed=3)
    # About 2 nb is measured; leading order gives a fifth less.
    assert 1.3e6 < particles.weight.sum() < 2.0e6


def test_a_singlet_at_the_z_mass_recoils_like_pythias_own_z(monkeypatch):
    """Without the parent boson in the record, a third of those above 50 GeV would be missing."""
    quick = ("PartonLevel:FSR = off", "HadronLevel:all = off")
    z_to_muons = ["WeakSingleBoson:ffbar2gmZ = on", "23:onMode = off", "23:onIfAny = 13"]
    theirs = pythia_process([*z_to_muons, "PhaseSpace:mHatMin = 80", *quick], 8000, 13000, seed=4)

    monkeypatch.setattr(pythia, "_FROM_FILE", pythia._FROM_FILE + quick)
    rng = np.random.default_rng(7)
    light = Integrand((parse_process("mu+ mu- mu+ mu-"),), "zprime", ZPrime(20, 0.1), Setup())
    ours = shower(draw_events(light, prepare(light, rng, 20_000, 0.05), 8000, rng), 13000, seed=5)

    def share_above(particles, pt):
        leptons = per_event(particles, abs(particles.pdg) == 13)
        near_z = abs(invariant_mass(leptons) - 91) < 10
        recoil = np.hypot(leptons[:, 1], leptons[:, 2])
        return np.average(recoil > pt, weights=particles.weight * near_z)

    assert share_above(ours, 50) == pytest.approx(share_above(theirs, 50), rel=0.15)
    assert share_above(ours, 100) == pytest.approx(share_above(theirs, 100), rel=0.4)


def test_a_file_lists_the_parent_boson_near_its_pole_only():
    hard = hard_events("mu+ mu- mu- vm~", "zprime", ZPrime(60, 0.1), 300)
    record = les_houches_record(hard, hard.weight)
    third = np.cumsum(record.counts) - record.counts + 2
    mass = invariant_mass(hard.momenta[:, :2].sum(axis=1))
    has_parent = np.isclose(record.numbers[third, 4], mass)
    assert 0.1 < has_parent.mean() < 0.9
    np.testing.assert_array_equal(has_parent, abs(mass - MW) < 15 * WIDTH_W)
    assert (record.codes[third[has_parent], 0] == -24).all()
