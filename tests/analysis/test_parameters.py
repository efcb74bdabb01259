"""Every setting reaches a result: both tables are computed in full, and must differ."""

import pandas as pd
import pytest

from analysis_utils.analysis.backgrounds.leading_order import reducible_sample
from analysis_utils.analysis.backgrounds.processes import REDUCIBLE_PROCESSES
from analysis_utils.analysis.channels import leading_channel
from analysis_utils.analysis.counting import variants
from analysis_utils.analysis.counting.limits import auc_table, classifier_limits, cut_limits
from analysis_utils.analysis.dark_matter.peak_analysis import PeakAnalysis
from analysis_utils.analysis.dark_matter.ratios import peak_ratio_table, separating_luminosity
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.importance import importance_table
from analysis_utils.analysis.peak_fit.filling import binning_task
from analysis_utils.analysis.peak_fit.idealised import inclusive_study
from analysis_utils.analysis.peak_fit.limits import reach_limits
from analysis_utils.analysis.recorded.data import data_comparison, data_counts
from analysis_utils.analysis.training import Training
from analysis_utils.chapters import cls
from analysis_utils.chapters.backgrounds import limits_by_step
from analysis_utils.chapters.dark_matter_fit.fit import DarkFit
from analysis_utils.chapters.reach.tables import explorer_grid
from analysis_utils.chapters.relic_density import relic_couplings
from analysis_utils.chapters.side_studies import tagging_with_scatter
from analysis_utils.chapters.simulation.shared_showers import judged_samples
from analysis_utils.classifiers import read_history
from analysis_utils.settings import Settings

# These keep a probe off the frozen set, whose events another processor would not repeat exactly.
SMALL = {"signal_events": 200, "test_signal_events": 100, "adaptation_points": 3000}
SMALL |= {"shared_showers": 0}
SHORT = {"training_replicas": 1, "nn_epochs": 19, "gbdt_trees": 100, "gbdt_learning_rate": 0.6}
DATA_FILE = "tests/analysis/three_muons.csv"
USER_FILE = "tests/compat/release1/events.lhe.gz"


def at_atlas(study):
    return study.under(Experiment.atlas(study.settings))


def simulated(study):
    return study.events(study.signal("3mu", 200))[["mu0_pt", "met", "weight"]]


def inclusive(study):
    return simulated(study.under(Experiment.inclusive(study.settings)))


def untrained(study):
    return study.events(study.signal("3mu", 50))[["mu0_pt"]]


def background(study):
    return study.events(study.backgrounds("3mu")[0])[["mu0_pt"]]


def judge(study):
    return study.events(judged_samples(study)[2].own)[["mu0_pt"]]


def top_pairs(study):
    return study.events(reducible_sample(study.production, REDUCIBLE_PROCESSES[16]))[["met"]]


def selected(study):
    return study.events(study.signal("2mu", 10)).filter(regex="_pt$")


def cuts(study):
    return cut_limits(study, "3mu").filter(regex="^(g_|sigma_)")


def network(study):
    return auc_table(study, [Training("3mu", 10, "nn")])


def epochs(study):
    return read_history(study.classifier_folder(Training("3mu", 10, "nn")))


def trees(study):
    return auc_table(study, [Training("3mu", 10, "gbdt")])


def scan(study):
    return classifier_limits(study, [Training("3mu", 10, "gbdt")])[["g_limit", "g_error"]]


def ranking(study):
    return importance_table(study, [Training("3mu", 10, "gbdt")])


def baseline(study):
    return auc_table(study, [variants.baseline(study.settings, "gbdt")])


def ratios(study):
    return peak_ratio_table(PeakAnalysis.of(study)).filter(like="ratio_")


def separation(study):
    return pd.DataFrame([separating_luminosity(PeakAnalysis.of(study)).luminosity])


def coverage(study):
    return DarkFit(at_atlas(study)).coverage()


def nuisances(study):
    return cls.nuisance_limits(study, cls.paper_searches(study)[:1])[["g_limit"]]


def bins(study):
    task = binning_task(inclusive_study(study), "3mu", 0, off_peak_by=study)
    regions = study.value(task)[200].peak.values()
    return pd.DataFrame([[*one.signal[0], *one.background] for one in regions])


def explorer(study):
    atlas = at_atlas(study)
    return explorer_grid(atlas, reach_limits(atlas))[["g_limit"]]


def realistic(study):
    return limits_by_step(study, at_atlas(study))[["g_limit"]]


def real_signal(study):
    return simulated(at_atlas(study))


def recorded_signal(study):
    return simulated(study.under(Experiment.open_data(study.settings)))


def counts(study):
    return data_counts(study)


def prediction(study):
    return data_comparison(study)[["unscaled"]]


def relics(study):
    return relic_couplings(study.settings.relic_charges)[["coupling"]]


def channel(study):
    return pd.DataFrame([leading_channel(study)])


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
        "bump_half_width": 0.05, "z_veto_half_width": 12, "dm_charge": 2,
        "signal_samples": [{"name": "mine", "files": USER_FILE}],
        "background_samples": [{"name": "mine", "files": USER_FILE}],
    }),
    network: (SHORT, {
        "nn_width": 8, "nn_layers": 3, "nn_dropout": 0.3, "nn_learning_rate": 0.1,
        "nn_batch_size": 32, "nn_epochs": 1, "nn_rotations": False, "nn_emphasis": False,
    }),
    epochs: (SHORT | {"nn_learning_rate": 0.1, "nn_epochs": 60}, {
        "nn_patience": 1, "nn_min_gain": 0.9,
    }),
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
    tagging_with_scatter: ({}, {"tagged_purity": 0.6, "tagged_masses": "10,500"}),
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
    recorded_signal: (SMALL | {"data_file": DATA_FILE}, {"data_sqrt_s": 13600}),
    counts: ({"data_file": DATA_FILE}, {
        "data_file": None, "data_name": "mine", "data_columns": {"met": "jet1_btag"},
        "data_muon_pt_min": 30, "data_b_jet_veto": True,
    }),
    prediction: ({"data_file": DATA_FILE, "data_luminosity": 0.01}, {
        "data_luminosity": 0.02, "data_one_muon_trigger": False, "data_extra_lepton_pt": 0,
    }),
    relics: ({"relic_charges": 1}, {"relic_charges": 2}),
    channel: ({}, {"channel": "2mu"}),
}  # fmt: skip
# In test_settings.py, test_study.py, test_cluster.py, test_observed.py and test_data_files.py.
TESTED_ELSEWHERE = {"profile", "workers", "detector_card", "worker_wait", "data_unit"}
TESTED_ELSEWHERE |= {"data_tree", "data_weight", "data_b_tag"}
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
