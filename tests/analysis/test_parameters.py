"""Every setting reaches a result: both tables are computed in full, and must differ."""

import pandas as pd
import pytest

from analysis_utils.classifiers import read_history
from analysis_utils.pipeline import results
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.training import Training
from analysis_utils.studies.dark_matter import peak_ratio
from analysis_utils.studies.dark_matter.fit import DarkFit
from analysis_utils.studies.paper import importance, selection, tagging, variants
from analysis_utils.studies.realistic import cls, open_data, reach
from analysis_utils.studies.realistic.backgrounds import RealisticSearch
from analysis_utils.studies.realistic.binned_search import binning_task, read_binned
from analysis_utils.studies.realistic.reducible_samples import REDUCIBLE_PROCESSES, reducible_sample
from analysis_utils.studies.realistic.study import realistic_study
from analysis_utils.studies.validation.shared_showers import judged_samples

# These keep a probe off the frozen set, whose events another processor would not repeat exactly.
SMALL = {"signal_events": 200, "test_signal_events": 100, "adaptation_points": 3000}
SMALL |= {"shared_showers": 0}
SHORT = {"training_replicas": 1, "nn_epochs": 19, "gbdt_trees": 100, "gbdt_learning_rate": 0.6}
DATA_FILE = "tests/analysis/three_muons.csv"
USER_FILE = "tests/release1/events.lhe.gz"


def simulated(study):
    return study.events(study.signal("3mu", 200))[["mu0_pt", "met", "weight"]]


def inclusive(study):
    return simulated(study.inclusive)


def untrained(study):
    return study.events(study.signal("3mu", 50))[["mu0_pt"]]


def background(study):
    return study.events(study.backgrounds("3mu")[0])[["mu0_pt"]]


def judge(study):
    return study.events(judged_samples(study)[2][1])[["mu0_pt"]]


def top_pairs(study):
    return study.events(reducible_sample(study.settings, REDUCIBLE_PROCESSES[16]))[["met"]]


def selected(study):
    return study.events(study.signal("2mu", 10)).filter(regex="_pt$")


def cuts(study):
    return results.cut_limits(study, "3mu").filter(regex="^(g_|sigma_)")


def network(study):
    return results.auc_table(study, [Training("3mu", 10, "nn")])


def epochs(study):
    return read_history(study.classifier_folder(Training("3mu", 10, "nn")))


def trees(study):
    return results.auc_table(study, [Training("3mu", 10, "gbdt")])


def scan(study):
    return results.classifier_limits(study, [Training("3mu", 10, "gbdt")])[["g_limit", "g_error"]]


def ranking(study):
    return importance.importance_table(study, [Training("3mu", 10, "gbdt")])


def baseline(study):
    return results.auc_table(study, [variants.baseline(study.settings, "gbdt")])


def ratios(study):
    return peak_ratio.peak_ratio_table(study).filter(like="ratio_")


def separation(study):
    return pd.DataFrame([peak_ratio.separating_luminosity(study).luminosity])


def coverage(study):
    return DarkFit(study).coverage()


def nuisances(study):
    return cls.nuisance_limits(study, cls.paper_searches(study)[:1])[["g_limit"]]


def bins(study):
    regions = read_binned(study.run([binning_task(study, "3mu", 0)])[0])[200].peak.values()
    return pd.DataFrame([[*one.signal[0], *one.background] for one in regions])


def explorer(study):
    return reach.explorer_grid(study, reach.reach_limits(study))[["g_limit"]]


def realistic(study):
    return RealisticSearch(study).limits()[["g_limit"]]


def real_signal(study):
    return simulated(realistic_study(study))


def counts(study):
    return open_data.data_counts(study)


def prediction(study):
    return open_data.data_comparison(study)[["unscaled"]]


def channel(study):
    return pd.DataFrame([selection.leading_channel(study)])


CHANGES = {
    simulated: (SMALL, {
        "seed": 2, "sqrt_s": 14000, "coupling": 0.5, "mpi": True, "signal_events": 300,
        "chunk_events": 100, "adaptation_points": 4000, "bias_power": 0.9,
        "shared_showers": 900, "generator_pt_min": 20, "generator_eta_max": 1.5,
        "generator_dr_min": 1,
    }),
    inclusive: (SMALL, {"inclusive_events_fraction": 1}),
    untrained: (SMALL, {"test_signal_events": 150}),
    background: (SMALL | {"background_events": 100}, {"background_events": 150}),
    judge: (SMALL, {"judge_events": 200}),
    top_pairs: ({"reducible_events_fraction": 0.01}, {"reducible_events_fraction": 1}),
    selected: ({}, {
        "muon_pt_min": 12, "muon_eta_max": 2, "jet_pt_min": 40, "jet_eta_max": 0.5,
        "muon_jet_dr": 1.5, "jet_muon_dr": 1.5, "pair_mass_min": 8,
    }),
    cuts: ({}, {
        "luminosity": 140, "rule": "gaussian", "masses": "10,50", "met_cuts": 30,
        "bump_half_width": 0.05, "z_veto_half_width": 12,
        "signal_samples": [{"name": "mine", "files": USER_FILE}],
        "background_samples": [{"name": "mine", "files": USER_FILE}],
    }),
    network: (SHORT, {
        "nn_width": 8, "nn_layers": 3, "nn_dropout": 0.3, "nn_learning_rate": 0.1,
        "nn_batch_size": 32, "nn_epochs": 1,
    }),
    epochs: (SHORT | {"nn_learning_rate": 0.1, "nn_epochs": 60}, {"nn_patience": 1}),
    trees: (SHORT, {
        "trained_masses": "10,200", "train_fraction": 0.6, "training_replicas": 2, "gbdt_trees": 1,
        "gbdt_depth": 2, "gbdt_learning_rate": 0.1, "gbdt_feature_fraction": 0.5,
        "mixture": "preselected",
    }),
    scan: ({}, {
        "threshold_min": 0.9, "threshold_max": 0.3, "threshold_steps": 3, "min_background_mc": 30,
    }),
    ranking: ({}, {"importance_measure": "split_count", "shap_events": 50}),
    baseline: (SHORT | {"gbdt_learning_rate": 0.3}, {"side_subsample": 0.3, "gbdt_patience": 1}),
    tagging.tagging_with_scatter: ({}, {"tagged_purity": 0.6, "tagged_masses": "10,500"}),
    ratios: ({}, {
        "dm_mass": 30, "dm_spin": "dirac", "dm_charges": "0,3", "dm_zprime_mass": 150,
        "dm_coupling": 0.3, "peak_half_width": 0.2, "peak_met_min": 10, "peak_threshold": 0.01,
        "dm_events_fraction": 0.5, "tagged_background_fraction": 0.3,
    }),
    separation: ({}, {"separation_sigma": 5}),
    coverage: ({}, {"fit_luminosity": 300, "fit_mt2_min": 40, "pseudo_experiments": 50}),
    nuisances: ({}, {
        "background_uncertainty": 0.3, "luminosity_uncertainty": 0.1, "mc_statistics_scale": 2,
    }),
    bins: ({"masses": 200, "threshold_masses": []}, {
        "threshold_masses": 500, "true_signal_fraction": 1, "parameterized_classifier": "nn",
        "parameterized_depth": 2, "score_bins": 2, "smoothing_half_width": 0.1,
    }),
    explorer: ({"masses": 200, "threshold_masses": [], "training_replicas": 1}, {
        "reach_luminosities": "100,200", "explorer_uncertainties": 0.25, "headline_masses": 500,
        "shape_uncertainty": 0.5, "signal_uncertainty": 0.5,
    }),
    realistic: ({"training_replicas": 1, "met_cuts": 10}, {
        "isolation_max": 0.01, "b_jet_veto": False, "single_muon_trigger": 60, "dimuon_trigger": 40,
        "signal_k_factor": 2, "reducible_k_factor": 2,
    }),
    real_signal: (SMALL, {"realistic_card": "data/detector_cms_run2.yml"}),
    counts: ({"data_file": DATA_FILE}, {
        "data_file": None, "data_name": "mine", "data_columns": {"met": "jet1_btag"},
        "data_muon_pt_min": 30, "data_b_jet_veto": True,
    }),
    prediction: ({"data_file": DATA_FILE, "data_luminosity": 0.01}, {"data_luminosity": 0.02}),
    channel: ({}, {"channel": "2mu"}),
}  # fmt: skip
# In test_settings.py, test_study.py, test_cluster.py and test_observed.py.
TESTED_ELSEWHERE = {"profile", "workers", "detector_card", "worker_wait", "data_unit"}
_unchanged = {}


def reaches(frozen_study, probe, change):
    base = CHANGES[probe][0]
    if probe not in _unchanged:
        _unchanged[probe] = probe(frozen_study(**base))
    return not _unchanged[probe].equals(probe(frozen_study(**base | change)))


def test_no_setting_is_left_out():
    listed = {name for _, changes in CHANGES.values() for name in changes}
    assert listed | TESTED_ELSEWHERE == set(Settings.model_fields)


@pytest.mark.parametrize(
    ("name", "probe"),
    [(name, probe) for probe, (_, changes) in CHANGES.items() for name in changes],
)
def test_the_setting_reaches_a_result(frozen_study, monkeypatch, request, name, probe):
    monkeypatch.chdir(request.config.rootpath)
    assert reaches(frozen_study, probe, {name: CHANGES[probe][1][name]})


@pytest.mark.parametrize("probe", CHANGES)
def test_a_probe_repeats_itself(frozen_study, monkeypatch, request, probe):
    """Or any setting would seem to reach it."""
    monkeypatch.chdir(request.config.rootpath)
    assert not reaches(frozen_study, probe, {})


def test_a_setting_that_trains_again_to_the_same_end_does_not_count(frozen_study):
    assert not reaches(frozen_study, network, {"nn_dropout": 0.1 + 1e-12})
    assert not reaches(frozen_study, simulated, {"nn_width": 3})
