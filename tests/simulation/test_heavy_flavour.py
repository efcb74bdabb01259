"""Rare tags and isolated muons from heavy hadrons, against their natural rates."""

import awkward as ak
import numpy as np
import pytest

from analysis_utils.analysis.backgrounds.processes import TOP_PAIR
from analysis_utils.simulation import DetectorCard, pythia_process, reconstruct
from analysis_utils.simulation.card import ATLAS_CARD
from analysis_utils.simulation.detector import Directions, is_seen_by_calorimeter
from analysis_utils.simulation.enrichment import reconstruct_with_few_tags, repeated
from analysis_utils.simulation.heavy_flavour import DecayStock, muon_decays, with_isolated_muon


def test_weights_undo_the_repeats_and_the_rare_tags():
    card, rng = DetectorCard.load(ATLAS_CARD), np.random.default_rng(1)
    showers = pythia_process(TOP_PAIR, 100, 13000, 1)
    many = repeated(showers, 30)
    assert np.bincount(many.event, many.weight) == pytest.approx(showers.weight)

    def tags(events):
        count = np.minimum(ak.to_numpy(ak.sum(events.jets.btag, axis=1)), 2).astype(int)
        return [np.bincount(count, x) for x in (events.weight, events.weight**2, None)]

    plain, rare = (tags(one(many, card, rng)) for one in (reconstruct, reconstruct_with_few_tags))
    assert (abs(plain[0] - rare[0]) < 3 * np.sqrt(plain[1] + rare[1])).all()
    assert rare[2][0] > 2 * plain[2][0]


@pytest.fixture(scope="module")
def stock():
    return DecayStock(muon_decays(10_000, bottom, 2) for bottom in (False, True))


def test_the_stock_has_the_measured_numbers_of_muons(stock):
    # LEP's rates to a muon: 9.7% for charm; 10.7% for bottom, and another 10% through charm.
    found = stock.muons_per_hadron(np.array([False, True]))
    np.testing.assert_allclose(found, [0.097, 0.21], rtol=0.12)


def test_repeated_decays_give_the_natural_rate_of_muons(stock):
    def isolated_muons(particles, pt_min, eta_max, isolation_max):
        everything = Directions.of(particles)
        pt, eta, _ = everything.rows.T
        muon = (abs(particles.pdg) == 13) & particles.stable & (pt > pt_min) & (abs(eta) < eta_max)
        seen = everything.take(particles.stable & is_seen_by_calorimeter(abs(particles.pdg)))
        muons = everything.take(muon)
        return muons.take(muons.pt_around(seen, 0.4) < isolation_max * pt[muon])

    def isolated_rate(particles):
        return particles.weight[isolated_muons(particles, 10, 2.4, 1.5).event]

    def total(particles):
        starts = np.cumsum(particles.counts) - particles.counts
        return np.add.reduceat(particles.momenta * particles.stable[:, None], starts)

    origins, commands = [], ("HardQCD:hardbbbar = on", "PhaseSpace:pTHatMin = 25")
    showers = pythia_process(commands, 3500, 13000, 1, False, None, origins)
    rng = np.random.default_rng(1)
    again = with_isolated_muon(showers, np.concatenate(origins), stock, 0.4, 1.5, rng)
    natural = isolated_rate(showers)
    assert np.count_nonzero(natural) > 100
    # The other hadron of a copy can hold a muon too, which adds a few per cent.
    assert isolated_rate(again).sum() == pytest.approx(natural.sum(), rel=0.25)

    # The muon of each copy is the one that was judged isolated, and the decay conserves momentum.
    tight = with_isolated_muon(showers, np.concatenate(origins), stock, 0.4, 0.2, rng)
    assert len(tight) > 100
    assert len(np.unique(isolated_muons(tight, 8.99, 2.61, 0.201).event)) == len(tight)
    np.testing.assert_allclose(total(tight), total(showers)[tight.event], atol=0.01)
