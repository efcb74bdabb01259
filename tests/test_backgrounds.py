"""The realistic detector, its cuts, and the samples of top pairs and Drell-Yan."""

from dataclasses import replace

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from reader_files import written
from test_detector import gun

from analysis_utils.pipeline.settings import load_settings
from analysis_utils.readers import open_sample
from analysis_utils.simulation import DetectorCard, pythia_process, reconstruct
from analysis_utils.simulation.card import ATLAS_CARD, CMS_CARD
from analysis_utils.simulation.detector import Directions, is_seen_by_calorimeter
from analysis_utils.simulation.enrichment import reconstruct_with_few_tags, repeated
from analysis_utils.simulation.heavy_flavour import DecayStock, muon_decays, with_isolated_muon
from analysis_utils.studies.realistic.reducible_samples import (
    _FILTERS,
    REDUCIBLE_PROCESSES,
    TOP_PAIR,
    reducible_sample,
    showers_of,
)
from analysis_utils.studies.realistic.study import atlas_cuts
from analysis_utils.studies.realistic.wz_rate import in_wz_fiducial_region


def test_each_cut_removes_its_event(tmp_path):
    plain = {
        "muon_pt": [50, 40], "muon_eta": [2, 2], "muon_phi": [0, 3], "muon_charge": [1, -1],
        "muon_isolation": [0, 0], "jet_pt": [60], "jet_eta": [0], "jet_phi": [1.5], "jet_btag": [0],
        "electron_pt": [5], "electron_eta": [-1], "electron_phi": [-1.5], "met": 30, "met_phi": 0,
    }  # fmt: skip
    changes = [
        {},
        {"muon_pt": [30, 11]},
        {"muon_pt": [16, 16]},
        {"muon_pt": [26, 14]},
        {"muon_isolation": [0, 0.2]},
        {"jet_btag": [1]},
        {"electron_pt": [25]},
        {"muon_phi": [0, 10 / np.sqrt(50 * 40)]},  # a pair of 10 GeV
    ]
    path = written(tmp_path, pd.DataFrame([plain | one for one in changes]).to_csv(index=False))
    (events,) = open_sample(path)
    table = atlas_cuts().select(events, "2mu")
    assert list(table["event"]) == [0, 1, 2]
    # A muon in the end cap fires the trigger with a chance of 0.85.
    assert list(table["weight"]) == pytest.approx([1 - 0.15**2, 0.85, 0.85**2])


@pytest.mark.parametrize(("pt", "published"), [(12.5, 0.919 * 0.759), (45, 0.940 * 0.969)])
def test_the_atlas_card_gives_the_published_efficiency(pt, published):
    card = DetectorCard.load(ATLAS_CARD)
    muons = ak.flatten(gun((13, pt, 0.5, 1), card=card, n=30_000).muons)
    # A lone muon always passes our own cone, which in real events takes its share too.
    own_cone = card.simulated_isolation.at(np.array([pt]), np.array([0.5]))[0]
    kept = ak.sum(muons.isolation < 0.15) / 30_000
    assert kept * own_cone == pytest.approx(published, rel=0.012)


def test_the_cms_card_loses_soft_muons():
    card = DetectorCard.load(CMS_CARD)
    soft, hard = (ak.sum(gun((13, x, 0.5, 1), card=card).muons.isolation < 0.15) for x in (12, 80))
    assert 0.6 < soft / hard < 0.85


def test_looser_cuts_need_no_new_showers():
    def showers(**overrides):
        sample = reducible_sample(load_settings(overrides=overrides), REDUCIBLE_PROCESSES[0])
        return [task.dependencies() for task in sample.tasks]

    first = showers()
    assert first == showers(isolation_max=0.05, b_jet_veto=False, dimuon_trigger=20)
    assert first != showers(isolation_max=0.5)


def test_the_top_samples_add_up_to_the_whole():
    commands = (*TOP_PAIR, "PartonLevel:all = off")
    sizes = {"soft top": 3000, "hard top": 1000, "hardest top": 200, "two muons": 3000}
    *parts, whole = (
        pythia_process(commands, size, 13000, 1, False, _FILTERS[name]).weight.sum()
        for name, size in sizes.items()
    )
    assert parts == sorted(parts, reverse=True)
    assert sum(parts) == pytest.approx(whole, rel=0.04)


def test_each_top_pair_is_in_one_three_muon_sample():
    def takes(one, hard):
        cuts = dict(command.split(" = ") for command in one.commands)
        low, high = (float(cuts.get(f"PhaseSpace:mHat{end}", 0)) for end in ("Min", "Max"))
        mass = (hard[3].p() + hard[4].p()).mCalc()
        return low <= mass < (high or np.inf) and _FILTERS[one.filter](hard)

    def count(hard):
        if _FILTERS["two muons"](hard):
            taken.append([takes(one, hard) for one in samples])
        return True

    samples = [x for x in REDUCIBLE_PROCESSES if x.channel == "3mu" and x.quark is None]
    taken, flat = [], ("PhaseSpace:bias2Selection = on", "PartonLevel:all = off")
    pythia_process((*TOP_PAIR, *flat), 2000, 13000, 1, False, count)
    assert (np.sum(taken, axis=1) == 1).all()
    assert np.any(taken, axis=0).all()


@pytest.mark.parametrize("quark", [4, 5])
def test_densities_of_one_flavour_give_that_flavours_rate(quark):
    process = next(x for x in REDUCIBLE_PROCESSES if x.quark == quark and "110 GeV" in x.name)
    process = replace(process, commands=(*process.commands, "PartonLevel:all = off"))
    alone, _ = showers_of(process, 4000, 13000, 1)

    def wanted(hard):
        return hard[6].idAbs() == quark and _FILTERS[process.filter](hard)

    filtered = pythia_process(process.commands, 1500, 13000, 2, False, wanted)
    assert alone.weight.sum() == pytest.approx(filtered.weight.sum(), rel=0.08)  # three errors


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


def test_the_wz_region_cuts_on_each_quantity():
    def event(z_pt=45.6, w_pt=40.0, w_eta=1.0, neutrino_phi=-1.5):
        pt, eta = np.array([z_pt, z_pt, w_pt, 40]), np.array([0, 0, w_eta, 0])
        phi = np.array([0, np.pi, 1.5, neutrino_phi])
        return (pt * np.array([np.cosh(eta), np.cos(phi), np.sin(phi), np.sinh(eta)])).T

    events = [event(), event(z_pt=40), event(w_pt=19), event(w_eta=2.6), event(neutrino_phi=1.0)]
    assert in_wz_fiducial_region(np.array(events)).tolist() == [True, False, False, False, False]
