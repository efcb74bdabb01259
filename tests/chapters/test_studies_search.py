"""The logic of the chapters from the features to the limits, on inputs that need no simulation."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from analysis_utils.features import FEATURES
from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.cache import Cache
from analysis_utils.pipeline.run_classifiers import save_classifiers
from analysis_utils.pipeline.settings import load_settings
from analysis_utils.pipeline.study import Study
from analysis_utils.studies.paper import limits as paper_limits
from analysis_utils.studies.paper import selection
from analysis_utils.studies.published import paper_table
from analysis_utils.studies.validation import bump_hunt


def smoke(**overrides):
    return load_settings("smoke", overrides={"workers": 0, **overrides})


def limits(masses, g, **columns):
    table = pd.DataFrame({"mass": masses, "g_limit": g, "channel": "3mu", "method": "nn"})
    return table.assign(g_error=0.1 * table["g_limit"], **columns)


def test_the_papers_rankings_name_our_features():
    rankings = paper_table("top_features")
    assert set(rankings["channel"]) == {"3mu", "2mu"}
    for row in rankings.itertuples():
        assert len(set(row.ranking) & set(FEATURES[row.channel])) == len(row.ranking) >= 9


def test_the_cut_is_chosen_by_mass_and_not_by_the_result():
    both = pd.concat(
        [limits([50, 100], [9, 1], met_min=10), limits([50, 100], [1, 9], met_min=100)]
    )
    best = paper_limits.best_of_cuts(both)
    assert best[["mass", "met_min"]].to_numpy().tolist() == [[50, 10], [100, 100]]
    assert len(paper_limits.best_of_cuts(both[both["met_min"] == 10])) == 2


def test_a_loss_at_untrained_masses_is_measured_apart_from_the_trend():
    masses, trained = np.array([10, 20, 50, 70, 200.0]), np.array([True, False, True, False, True])
    bump = limits(masses, masses**2, trained=trained, method="bump_hunt")
    nn = limits(masses, masses**1.7 * np.where(trained, 1, 1.3), trained=trained)
    assert paper_limits.untrained_loss(pd.concat([bump, nn]), "nn")[0] == pytest.approx(1.3)


def test_only_the_strongest_bound_counts():
    ours = limits([10, 200], [0.01, 0.3], perturbative=True)
    assert paper_limits.below_bounds(ours, ["trident"]) == [10, 200]
    assert paper_limits.below_bounds(ours, ["trident", "atlas_4mu"]) == [200]


def test_processes_are_told_apart():
    states = [(13, -13, 12, -12), (13, -15, -14, 16), (15, -15, 14, -14)]
    states += [(13, -13, -13, 14), (13, -13, -15, 16), (13, -13, 15, -15)]
    pdg = np.array([(2, -2, *state) for state in states])
    assert tuple(selection.process_of(pdg)) == selection.HARD_PROCESSES


def test_only_muons_have_to_be_inside():
    momenta = np.tile([50.0, 20, 0, 30], (4, 6, 1))
    momenta[1, 5, 1] = momenta[2, 2, 1] = 9  # a soft neutrino, a soft muon
    momenta[3, 3, 3] = -20 * np.sinh(2.51)
    pdg = np.tile([2, -1, 13, -13, -13, 14], (4, 1))
    assert bump_hunt.muons_inside(pdg, momenta).tolist() == [True, True, False, False]


def test_saving_classifiers_replaces_those_of_its_channel_only(tmp_path):
    source, run = tmp_path / "trained", tmp_path / "run" / "classifiers"
    for folder in (source, run / "3mu_met50_nn", run / "3mu_met10_nn", run / "2mu_met50_nn"):
        folder.mkdir(parents=True)
        (folder / folder.name).touch()
    study = SimpleNamespace(settings=smoke(met_cuts=10), classifier_folder=lambda _: source)
    save_classifiers(study, "3mu", run.parent)
    assert {str(file.relative_to(run)) for file in run.glob("*/*")} == {
        "2mu_met50_nn/2mu_met50_nn",
        "3mu_met10_nn/trained",
        "3mu_met10_gbdt/trained",
    }


def test_a_signal_in_mev_with_two_muons_leads_to_its_channel_without_simulation(tmp_path):
    row = {"met": 50e3, "met_phi": 1.0}
    for number, (pt, charge) in enumerate([(60e3, 1), (40e3, -1)]):
        muon = {"pt": pt, "eta": 0.5 * charge, "phi": 2.0 * number, "charge": charge}
        row |= {f"muon{number}_{name}": value for name, value in muon.items()}
    pd.DataFrame([row] * 20).to_csv(tmp_path / "events.csv", index=False)
    entry = {"name": "x", "files": tmp_path / "events.csv", "cross_section_fb": 2, "unit": "MeV"}
    study = Study(smoke(signal_samples=[entry]), Cache(tmp_path / "cache"))

    assert selection.leading_channel(study) == "2mu"
    assert "no event" in selection.skip_reason(study, "3mu")
    events = study.events(study.signals("2mu")[0])
    assert events["mu0_pt"].tolist() == pytest.approx([60] * 20)
    assert set(Cache(tmp_path / "cache").sizes()) == {"user_events"}


def test_the_channel_setting_idles_the_other_channel(tmp_path):
    study = Study(smoke(channel="2mu"), Cache(tmp_path))
    assert selection.leading_channel(study) == "2mu"
    assert selection.skip_reason(study, "3mu") and not selection.skip_reason(study, "2mu")


def test_a_fixed_scale_changes_nothing_at_mz_and_favours_heavy_events():
    momenta = np.zeros((2, 6, 4))
    momenta[:, :2, 0] = [[MZ, MZ / 4], [1000, 1000]]
    factor = bump_hunt.to_fixed_scale(np.tile([2, -1, 13, -13, -13, 14], (2, 1)), momenta, 13000)
    assert factor[0] == pytest.approx(1)
    assert factor[1] > 1.1  # evolution drains the densities at large x
