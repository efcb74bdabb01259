"""Cards that extend others, and the two that stand in for Delphes."""

import awkward as ak
import numpy as np
import pytest
from particle_gun import N, gun
from reader_files import written

from analysis_utils.errors import InputError
from analysis_utils.resources import DATA
from analysis_utils.settings import load_settings
from analysis_utils.simulation import DetectorCard

DELPHES = {name: DetectorCard.load(f"detector_delphes_{name}") for name in ("atlas", "cms")}


@pytest.mark.parametrize("shipped", sorted(DATA.glob("detector_*.yml")), ids=lambda path: path.stem)
def test_a_card_extends_any_shipped_one(tmp_path, shipped):
    expected = DetectorCard.load(shipped).model_copy(update={"met_noise": 12})
    for name in (shipped.name, shipped.stem, f"data/{shipped.name}", f"data\\{shipped.name}"):
        # The user's card even has the same name.
        path = written(tmp_path, f"extends: {name}\nmet_noise: 12\n", shipped.name)
        assert DetectorCard.load(path) == expected
    assert load_settings(overrides={"detector_card": shipped.name}).detector_card == shipped


def test_a_card_extends_a_file_from_its_own_folder(tmp_path):
    (tmp_path / "cards").mkdir()
    written(tmp_path, "extends: default\njet_radius: 0.7\nmet_noise: 1", "cards/base.yml")
    written(tmp_path, "extends: base.yml\nmet_noise: 2", "cards/middle.yml")
    windows = "\ufeffextends: cards\\middle.yml\r\ntower_size:\xa00.2\r\n"
    card = DetectorCard.load(written(tmp_path, windows.encode("utf-16-le"), "top.yml"))
    assert (card.jet_radius, card.met_noise, card.tower_size) == (0.7, 2, 0.2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("extends: absent.yml", "extends 'absent.yml', which is no file in .* detector_cms_run2"),
        ("extends: other.yml", "other.yml: it extends 'card.yml', and so itself"),
        ("extends: [a, b]", "the name of one card"),
        ("Extends: default", "unknown field 'Extends'; the nearest is 'extends'"),
        ("format_version: 1\nmet_noise: 5", "'extends: default'"),
        ("extends: default\nmet_noise: 12,5", "met_noise: .* decimals with a point"),
        ("extends: default\necal: [{eta_max: 2,5}]", "ecal: item 1: .* decimals with a point"),
    ],
)
def test_a_refusal_names_the_true_cause(tmp_path, text, cause):
    written(tmp_path, "extends: card.yml", "other.yml")
    with pytest.raises(InputError, match=cause):
        DetectorCard.load(written(tmp_path, text, "card.yml"))


@pytest.mark.parametrize(
    ("name", "eta", "efficiency", "resolution"),  # from the stock cards' formulas, at 100 GeV
    [("atlas", 0.05, 0.9405, 0.01414), ("atlas", 2, 0.833, 0.043), ("cms", 2, 0.931, 0.043)],
)
def test_the_muons_of_the_delphes_cards(name, eta, efficiency, resolution):
    events = gun((13, 100, eta, 1.0), card=DELPHES[name], n=3 * N)
    muons = ak.flatten(events.muons)
    assert len(muons) / (3 * N) == pytest.approx(efficiency, abs=0.012)
    assert np.std(muons.pt) / 100 == pytest.approx(resolution, rel=0.03)
    # One that is tracked but not identified is a jet, and still balances the event.
    assert ak.mean(ak.num(events.jets)) == pytest.approx(0.985 - efficiency, abs=0.012)
    assert np.mean(events.met > 50) == pytest.approx(0.985, abs=0.006)


@pytest.mark.parametrize("name", DELPHES)
@pytest.mark.parametrize(
    ("neighbours", "stored"),
    [
        ([(211, 4, 0.45, 0)], 1),  # a fifth of the muon's pT
        ([(211, 6, 0.45, 0)], 0.05),  # only if its track is missed
        ([(211, 6, 0.55, 0)], 1),
        ([(211, 0.45, 0.1, 0)] * 20, 1),
    ],
)
def test_the_isolation_of_the_delphes_cards(name, neighbours, stored):
    muons = gun((13, 20, 0, 0), *neighbours, card=DELPHES[name], n=1000).muons
    assert ak.count(muons.pt) / 1000 == pytest.approx(0.9405 * stored, abs=0.025)


def test_a_radiated_photon_is_no_jet_in_delphes():
    events = gun((13, 300, 0, 0), (22, 40, 0.01, 0), card=DELPHES["atlas"], n=200)
    assert ak.count(events.muons.pt) > 170 and ak.count(events.jets.pt) == 0
