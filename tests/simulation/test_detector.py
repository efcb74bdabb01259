"""The detector on particle guns, against the figures of its card."""

import awkward as ak
import numpy as np
import pytest
from particle_gun import CARD, N, gun

from analysis_utils.errors import InputError
from analysis_utils.simulation import DetectorCard
from analysis_utils.simulation.card import ATLAS_CARD, CMS_CARD, DEFAULT_CARD
from analysis_utils.simulation.detector import Directions, cluster_jets


@pytest.mark.parametrize(
    ("eta", "efficiency", "resolution"),
    [(0.05, 0.588, 0.0222), (-0.5, 0.98, 0.0222), (2.0, 0.98, 0.0320)],  # by hand, at 100 GeV
)
def test_muon_response(eta, efficiency, resolution):
    muons = ak.flatten(gun((-13, 100, eta, 1.0), n=10 * N).muons)
    assert len(muons) / (10 * N) == pytest.approx(efficiency, rel=0.012)
    assert np.std(muons.pt) / 100 == pytest.approx(resolution, rel=0.015)
    assert np.mean(muons.pt) == pytest.approx(100, abs=0.2)
    assert ak.all(muons.charge == 1)


def test_a_hadron_makes_a_jet_with_the_calorimeters_resolution():
    jets = ak.flatten(gun((211, 100, 0.0, 3.1), n=5 * N).jets)
    assert len(jets) == 5 * N
    assert np.std(jets.pt) / 100 == pytest.approx(np.sqrt(0.052**2 + 0.03**2 + 0.0159**2), rel=0.02)


def test_each_jet_stays_with_its_event_in_a_large_batch():
    pt = np.random.default_rng(1).uniform(1, 100, 2345)
    towers = Directions(np.arange(len(pt)), np.column_stack([pt, np.zeros((len(pt), 2))]))
    jets, _ = cluster_jets(towers, np.zeros(len(pt)), len(pt), radius=0.4, pt_min=20)
    assert jets.event.tolist() == np.flatnonzero(pt > 20).tolist()
    assert jets.rows[:, 0] == pytest.approx(pt[pt > 20])


def test_jets_join_across_the_seam_in_azimuth_and_are_b_tagged():
    events = gun((211, 40, 0, 3.05), (22, 40, 0, -3.05), (511, 70, 0, 3.1), (211, 50, 1, 0))
    assert ak.all(ak.num(events.jets) == 2)
    from_b = abs(events.jets.phi) > 2
    assert ak.mean(events.jets.btag[from_b]) == pytest.approx(0.77, abs=0.03)
    assert ak.mean(events.jets.btag[~from_b]) == pytest.approx(0.01, abs=0.006)


@pytest.mark.parametrize("invisible", [14, 9000006, -10002, 1000022])
def test_invisible_particles_leave_only_the_noise(invisible):
    events = gun((invisible, 300, 0, 0), (13, 50, 2.8, 1))
    assert np.sqrt(np.mean(events.met**2)) == pytest.approx(20, rel=0.04)
    assert ak.count(events.jets.pt) == ak.count(events.muons.pt) == 0


def test_missing_et_opposes_what_is_seen():
    events = gun((11, 80, 0.5, 1.0), card=CARD.model_copy(update={"met_noise": 0}))
    np.testing.assert_allclose(events.met, ak.flatten(events.electrons.pt).to_numpy())
    np.testing.assert_allclose(events.met_phi, 1 - np.pi)
    assert ak.count(events.jets.pt) == 0


def test_isolation_counts_the_cone_only():
    muons = ak.flatten(gun((13, 20, 1, 0), (211, 5, 1.2, 0), (211, 9, 1.4, 0), n=50).muons)
    assert len(muons) > 40
    np.testing.assert_allclose((muons.isolation * muons.pt).to_numpy(), 5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("met_noise", "met_nose", "met_no"),
        ("0.98", "1.98", "efficiency"),
        ("eta_max: 0.1,", "eta_max: 3,", "rising"),
    ],
)
def test_a_wrong_card_is_refused(tmp_path, old, new, cause):
    (path := tmp_path / "card.yml").write_text(DEFAULT_CARD.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        DetectorCard.load(path)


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


def test_the_atlas_card_has_its_calibrated_resolution_and_loose_muons():
    card = DetectorCard.load(ATLAS_CARD)
    muons = ak.flatten(gun((13, 100, 0.5, 1), card=card, n=10 * N).muons)
    assert np.std(muons.pt) / 100 == pytest.approx(0.0222 * card.muon_resolution_factor, rel=0.015)
    assert len(muons) / (10 * N) == pytest.approx(0.98, abs=0.003)
    assert ak.sum(np.isfinite(muons.isolation)) / (10 * N) == pytest.approx(0.94, abs=0.005)
