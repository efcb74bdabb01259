"""A user's data: several files, repeated events, and the conditions of the prediction."""

import json

import numpy as np
import pandas as pd
import pytest
from reader_files import three_muon_table, tree_file

from analysis_utils import cli
from analysis_utils.analysis.cuts import FourLeptonCuts
from analysis_utils.analysis.recorded.data import (
    data_comparison,
    data_counts,
    data_limits,
    data_study,
    data_warnings,
)
from analysis_utils.analysis.recorded.data_files import data_sample
from analysis_utils.book.words import data_source
from analysis_utils.errors import InputError
from analysis_utils.settings import load_settings, save_settings

EVENTS = three_muon_table(60)


@pytest.fixture
def saved(tmp_path):
    def save(*tables):
        paths = [tmp_path / f"period_{number}.csv" for number in range(len(tables))]
        for table, path in zip(tables, paths, strict=True):
            table.to_csv(path, index=False)
        return paths

    return save


@pytest.fixture
def read(frozen_study):
    """Gives the number of events that pass, and what was said of the files."""

    def run(files, **changes):
        study = frozen_study(data_file=files, **changes)
        said = study.warnings(data_sample(data_study(study)))
        return data_counts(study)["observed"][0], " ".join(said)

    return run


def test_several_files_are_named_in_any_way(saved, tmp_path, monkeypatch):
    both = tuple(saved(EVENTS, EVENTS))
    monkeypatch.chdir(tmp_path)
    first, second = (path.name for path in both)
    ways = [f"{first},{second}", f"[{first}, {second}]", f"{first} {second}", "period_*.csv"]
    for typed in [*ways, [first, second], json.dumps(list(map(str, both)))]:
        settings = load_settings(overrides={"data_file": typed})
        assert settings.data_files == both
    save_settings(settings, "all.yml")
    assert load_settings(config="all.yml") == settings
    odd = both[0].rename(tmp_path / f"[a], {second}")
    assert load_settings(overrides={"data_file": odd.name}).data_file == odd


def test_a_missing_file_is_named_with_its_setting(saved, capsys):
    (path,) = saved(EVENTS)
    files = ["-p", "data_file", str(path), "-p", "data_file", "absent.csv"]
    assert cli.main(["run", "data_comparison", *files]) == 2
    message = capsys.readouterr().err
    assert "data_file names the file" in message and "absent.csv, which does not exist" in message


def test_periods_add_up(read, saved):
    seen, said = read(saved(EVENTS[:25], EVENTS[25:]))
    assert seen == 60 and "repeat" not in said


def test_repeated_events_count_once(read, saved):
    numbered = EVENTS.assign(run=np.arange(60) // 30, event=2**33 + np.arange(60) % 30)
    reprocessed = numbered[20:].round(3)
    for files in ([pd.concat([numbered, numbered[20:]])], [numbered, reprocessed]):
        seen, said = read(saved(*files))
        assert seen == 60 and "40 (run, event) pairs repeat" in said
    seen, said = read(saved(EVENTS[:40], EVENTS[30:]))
    assert seen == 60 and "10 of the events that pass repeat an earlier one" in said


def test_other_collisions_with_the_same_numbers_are_kept(read, saved):
    halves = [half.assign(run=1, event=range(30)) for half in (EVENTS[:30], EVENTS[30:])]
    seen, said = read(saved(*halves))
    assert seen == 60 and "but other muons, so they are kept" in said


def atlas_tree(table, fourth_lepton=False, **more):
    """In the layout of ATLAS's open data of 2020, with a soft muon that is not isolated."""

    def leptons(name, fourth, unit=1):
        values = unit * table[[f"mu{rank}_{name}" for rank in (1, 2, 3)]].to_numpy()
        return [[*row, *[fourth] * fourth_lepton] for row in values.tolist()]

    n, size = len(table), 3 + fourth_lepton
    return {
        "runNumber": [300800] * n,
        "eventNumber": table.index.tolist(),
        "mcWeight": [0.0] * n,
        "SumWeights": [1.0] * n,
        "XSection": [1.0] * n,
        "trigM": [True] * n,
        "lep_pt": leptons("pt", 8000.0, unit=1000),
        "lep_eta": leptons("eta", 0.0),
        "lep_phi": leptons("phi", 0.0),
        "lep_charge": leptons("charge", -1),
        "lep_type": [[13] * size] * n,
        "lep_isTightID": [[True] * size] * n,
        "lep_ptcone30": [[0.0, 0.0, 0.0, 5000.0][:size]] * n,
        "met_et": (1000 * table["met"]).tolist(),
        "met_phi": table["met_phi"].tolist(),
    } | more


def test_data_get_the_identification_and_the_trigger(read, tmp_path):
    flags = {
        "lep_isTightID": [[True, True, place >= 10] for place in range(60)],
        "trigM": [place < 55 for place in range(60)],
    }
    seen, said = read(tree_file(tmp_path / "atlas.root", mini=atlas_tree(EVENTS, **flags)))
    assert seen == 45 and "does not say" not in said


def test_what_the_data_cannot_tell_is_named(read, saved):
    isolation = {f"mu{rank}_pfRelIso04_all": 0.0 for rank in (1, 2)}
    isolation["mu3_pfRelIso04_all"] = np.where(EVENTS.index < 7, -999, 0.05)
    seen, said = read(saved(EVENTS.assign(**isolation)))
    assert seen == 53 and "whether its muons are tight, or whether a single muon fired" in said
    medium = {f"mu{rank}_mediumId": EVENTS.index >= rank for rank in (1, 2, 3)}
    seen, said = read(saved(EVENTS.assign(**medium)))
    assert seen == 57 and "mu1_mediumId, while the prediction is for tight ones" in said


def test_data_take_the_options_of_a_sample(read, tmp_path):
    jets = {"jet_pt": [[6e4]] * 60, "jet_eta": [[0.0]] * 60, "jet_phi": [[1.0]] * 60}
    jets["jet_MV2c10"] = [[0.9], [0.7], [-0.5]] * 20
    events = atlas_tree(EVENTS, **jets, prescale=[2.0] * 60)
    path = tree_file(tmp_path / "two.root", first=atlas_tree(EVENTS[:5]), second=events)
    with pytest.raises(InputError, match="choose one with data_tree"):
        read(path)
    assert read(path, data_tree="first")[0] == 5
    assert read(path, data_tree="second", data_b_jet_veto=True)[0] == 20
    assert read(path, data_tree="second", data_b_jet_veto=True, data_b_tag=0.83)[0] == 40
    with pytest.raises(InputError, match="simulation and not data"):
        read(path, data_tree="second", data_weight="prescale")
    with pytest.raises(InputError, match="no branch for b tags, which data_b_jet_veto needs"):
        read(path, data_tree="first", data_b_jet_veto=True)


@pytest.mark.parametrize("weight", [np.nan, [np.nan, 1] * 30])
def test_data_may_leave_their_weights_empty(read, saved, weight):
    assert read(saved(EVENTS.assign(weight=weight)))[0] == 60


def test_data_as_a_german_spreadsheet_saves_them(read, tmp_path):
    flags = {
        f"mu{rank}_tight": np.where(EVENTS.index < rank, "FALSCH", "WAHR") for rank in (1, 2, 3)
    }
    # It shows long numbers with an exponent, and then saves them so.
    table = EVENTS.assign(**flags, run="300 001", event="1,23457E+12")
    table.to_csv(
        tmp_path / "a.csv", sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n"
    )
    seen, said = read(tmp_path / "a.csv")
    assert seen == 57 and "run is not used" in said


def test_a_threshold_of_the_data_and_a_factor_far_from_one_are_named(frozen_study, saved):
    def said(softest, luminosity):
        files = saved(three_muon_table(340, softest=softest))
        study = frozen_study(data_file=files, data_muon_pt_min=15, data_luminosity=luminosity)
        on_z = data_comparison(study).set_index("region")["unscaled"]["on_z"]
        return " ".join(data_warnings(study)), on_z / luminosity

    text, per_inverse_fb = said(softest=22, luminosity=2)
    assert "softest muon of the data lies at 22" in text and "is far from one" in text
    with pytest.raises(InputError, match=r"too few events.*softest muon of the data lies at 22"):
        said(softest=22, luminosity=1000)
    text, _ = said(softest=15, luminosity=340 / per_inverse_fb)
    assert "softest muon" not in text and "far from one" not in text


def test_too_few_events_on_the_peak_are_called_so(frozen_study, saved):
    """Just more than the fake muons, so that the factor on all else is nearly zero."""
    plain = data_comparison(frozen_study(data_file=saved(EVENTS))).set_index("region")
    for on_peak in (0, int(plain["fakes"]["on_z"]) + 1):
        files = saved(pd.concat([EVENTS[:on_peak], three_muon_table(40, pair_mass=400)]))
        with pytest.raises(InputError, match="too few events on the Z peak"):
            data_limits(frozen_study(data_file=files))


def test_four_lepton_files_get_a_prediction_of_their_own(frozen_study, tmp_path):
    def study_of(*fourth_leptons, **changes):
        files = [
            tree_file(tmp_path / f"{place}.root", mini=atlas_tree(EVENTS[place::2], fourth))
            for place, fourth in enumerate(fourth_leptons)
        ]
        return frozen_study(data_file=files, data_luminosity=1, **changes)

    study = study_of(True, True)
    four = data_comparison(study).iloc[0]
    assert four["observed"] == 60 and "only events with four leptons" in data_source(study)
    three = data_comparison(study_of(False, True)).iloc[0]
    every = data_comparison(study_of(False, True, data_extra_lepton_pt=0)).iloc[0]
    assert (three["observed"], every["observed"]) == (30, 60)
    assert 0 < four["unscaled"] < three["unscaled"]
    assert four["unscaled"] + three["unscaled"] == pytest.approx(every["unscaled"])


def test_the_four_periods_of_atlas_need_no_options(frozen_study, shared):
    study = frozen_study(data_file=str(shared / "samples" / "opendata_atlas_data_?.4lep.root"))
    assert len(study.settings.data_files) == 4
    assert isinstance(data_study(study).experiment.cuts, FourLeptonCuts)
    assert data_counts(study)["observed"][0] == 27  # counted with uproot alone
