"""The realistic cuts, the samples of top pairs and Drell-Yan, and their normalisation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reader_files import written

from analysis_utils.analysis.backgrounds.k_factors import in_wz_fiducial_region, top_k_factor
from analysis_utils.analysis.backgrounds.leading_order import reducible_sample, reducible_samples
from analysis_utils.analysis.backgrounds.normalisation import DIBOSONS
from analysis_utils.analysis.backgrounds.processes import (
    _FILTERS,
    REDUCIBLE_PROCESSES,
    TOP,
    TOP_PAIR,
    showers_of,
)
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.samples.production import Production
from analysis_utils.analysis.training import Training
from analysis_utils.chapters.backgrounds import k_factors, limits_by_step
from analysis_utils.readers import open_sample
from analysis_utils.settings import load_settings
from analysis_utils.simulation import pythia_process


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
    table = Experiment.atlas().selection.select(events, "2mu")
    assert list(table["event"]) == [0, 1, 2]
    # A muon in the end cap fires the trigger with a chance of 0.85.
    assert list(table["weight"]) == pytest.approx([1 - 0.15**2, 0.85, 0.85**2])


def test_looser_cuts_need_no_new_showers():
    def showers(**overrides):
        settings = load_settings(overrides=overrides)
        production = Production(settings, Experiment.atlas(settings))
        sample = reducible_sample(production, REDUCIBLE_PROCESSES[0])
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


def test_the_wz_region_cuts_on_each_quantity():
    def event(z_pt=45.6, w_pt=40.0, w_eta=1.0, neutrino_phi=-1.5):
        pt, eta = np.array([z_pt, z_pt, w_pt, 40]), np.array([0, 0, w_eta, 0])
        phi = np.array([0, np.pi, 1.5, neutrino_phi])
        return (pt * np.array([np.cosh(eta), np.cos(phi), np.sin(phi), np.sinh(eta)])).T

    events = [event(), event(z_pt=40), event(w_pt=19), event(w_eta=2.6), event(neutrino_phi=1.0)]
    assert in_wz_fiducial_region(np.array(events)).tolist() == [True, False, False, False, False]


ONE_THRESHOLD = {"rule": "gaussian", "threshold_min": 0.2, "threshold_steps": 1, "met_cuts": 10}


def test_k_factors_move_a_gaussian_limit_by_their_roots(frozen_study):
    study = frozen_study(**ONE_THRESHOLD, signal_k_factor=2)
    atlas = study.under(Experiment.atlas(study.settings))
    rows = limits_by_step(study, atlas).query("channel == '3mu' and mass == 200").set_index("step")
    more = rows["n_background"]["nnlo"] / rows["n_background"]["cuts"]

    def mean_factor(events):
        bosons = events[events["component"].isin(DIBOSONS)]
        return bosons["weight"].sum() / (bosons["weight"] / bosons["factor"]).sum()

    # Above the threshold, one event with a hard recoil can decide the mean.
    (background,) = atlas.backgrounds("3mu")
    tested = study.scored_events(Training("3mu", 10, "nn"), background, columns=None)
    assert more == pytest.approx(mean_factor(tested.query("score >= 0.2")))
    assert 1.6 < mean_factor(atlas.events(background, 10)) < 3  # with WZ's recoil and the allowance
    assert rows["g_limit"]["nnlo"] / rows["g_limit"]["cuts"] == pytest.approx((more / 4) ** 0.25)
    k_factor = k_factors(study).loc["WZ", "k_factor"]
    assert k_factor == pytest.approx(2, abs=0.1)  # leading order gives half of NNLO's WZ


def test_the_background_with_top_pairs_is_the_sum_done_by_hand(frozen_study):
    study = frozen_study(**ONE_THRESHOLD | {"threshold_min": 0.01}, reducible_k_factor=1.5)
    atlas = study.under(Experiment.atlas(study.settings))
    training = Training("2mu", 10, "nn")
    tops = reducible_samples(atlas.production, "2mu", [TOP])
    events = pd.concat([study.scored_events(training, one) for one in tops])
    k_factor = study.value(top_k_factor(study.settings))
    top = 36.1 * 1.5 * k_factor * events.query("score >= 0.01")["weight"].sum()
    rows = limits_by_step(study, atlas).query("channel == '2mu' and mass == 200")
    b = rows.set_index("step")["n_background"]
    assert top > 0
    assert b["top"] - b["nnlo"] == pytest.approx(top, rel=0.005)  # factors keep three digits
