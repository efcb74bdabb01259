"""The study: what its keys cover, its three sets of events, and its independence of workers."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis_utils.analysis.counting.limits import auc_table, classifier_limits
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training, training_task
from analysis_utils.model import ZPrime
from analysis_utils.runner.cache import Cache
from analysis_utils.settings import load_settings
from analysis_utils.simulation.card import DEFAULT_CARD

TINY = {
    "background_events": 1200,
    "signal_events": 600,
    "chunk_events": 100,
    "shared_showers": 900,
    "adaptation_points": 9000,
    "masses": 200,
    "trained_masses": 200,
    "min_background_mc": 1,
    "gbdt_trees": 10,
    "workers": 0,
}
TREES = Training("3mu", 10, "gbdt")


def study_with(cache, **changes):
    return Study(load_settings("smoke", None, TINY | changes), cache)


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return Cache(tmp_path_factory.mktemp("study"))


def keys(study):
    signals, backgrounds = study.training_signals("3mu"), study.backgrounds("3mu")
    trained = training_task(study.settings, TREES, signals, backgrounds, study.experiment.mixture)
    return signals[0].tasks[0].dependencies()[0].key, trained.key


@pytest.mark.parametrize(
    ("change", "simulates", "trains"),
    [
        *(
            ({name: value}, True, True)
            for name, value in {
                "seed": 2,
                "coupling": 0.5,
                "mpi": True,
                "sqrt_s": 14000,
                "bias_power": 0.8,
                "adaptation_points": 9900,
                "shared_showers": 0,
                "train_fraction": 0.6,
            }.items()
        ),
        *(
            ({name: value}, False, True)
            for name, value in {
                "signal_events": 1100,
                "muon_pt_min": 12,
                "jet_muon_dr": 0.2,
                "gbdt_depth": 3,
            }.items()
        ),
        *(
            ({name: value}, False, False)
            for name, value in {
                "luminosity": 300,
                "rule": "cls",
                "workers": 2,
                "nn_width": 8,
                "masses": "75,200",
            }.items()
        ),
    ],
    ids=str,
)
def test_a_setting_remakes_what_it_affects_and_no_more(cache, change, simulates, trains):
    before, after = keys(study_with(cache)), keys(study_with(cache, **change))
    assert (before[0] != after[0], before[1] != after[1]) == (simulates, trains)


def test_the_detector_card_counts_by_its_content(cache, tmp_path):
    card = tmp_path / "card.yml"
    card.write_text(DEFAULT_CARD.read_text())
    assert keys(study_with(cache, detector_card=card)) == keys(study_with(cache))
    card.write_text(DEFAULT_CARD.read_text().replace("met_noise: 20", "met_noise: 10"))
    assert keys(study_with(cache, detector_card=card))[0] != keys(study_with(cache))[0]


def test_the_three_sets_are_disjoint_and_each_stands_for_the_whole(cache):
    study = study_with(cache)
    (sample,) = study.backgrounds("3mu")
    whole = study.events(sample)
    parts = [study.events(sample, subset=name) for name in ("train", "selection", "test")]
    assert sorted(np.concatenate([part.index for part in parts])) == list(whole.index)
    for part in parts:
        assert abs(part.weight.sum() - whole.weight.sum()) < 4 * np.sqrt((part.weight**2).sum())
    scores = study.scored_events(TREES, sample, "train")["score"]
    assert len(scores) > 0
    assert scores.isna().all()
    assert not whole.duplicated(["mu0_pt", "met"]).any()  # chunks do not repeat each other


def test_events_are_the_same_on_two_workers(cache, tmp_path):
    here = study_with(cache)
    with study_with(Cache(tmp_path), workers=2) as there:
        tables = [study.events(study.signal("3mu", 200)) for study in (here, there)]
    assert len(tables[0]) > 0
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_killed_run_resumes_to_the_same_events(cache, tmp_path):
    script = (
        "import sys; from test_study import Cache, study_with;"
        " study = study_with(Cache(sys.argv[1])); study.prepare([study.signal('3mu', 200)])"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], env=environment) as run:
        while run.poll() is None and not list(tmp_path.glob("simulated/[0-9a-f]*")):
            time.sleep(0.002)
        run.kill()
    assert run.returncode == -signal.SIGKILL
    whole, resumed = study_with(cache), study_with(Cache(tmp_path))
    sample = resumed.signal("3mu", 200)
    assert len(list(tmp_path.glob("events/[0-9a-f]*"))) < len(sample.tasks)
    pd.testing.assert_frame_equal(whole.events(sample), resumed.events(sample), check_exact=True)
    assert len(list(tmp_path.glob("events/[0-9a-f]*"))) == len(sample.tasks)


def test_a_new_luminosity_computes_nothing_and_scales_the_gaussian_limit(cache):
    first = classifier_limits(study_with(cache, rule="gaussian"), [TREES])
    entries = cache.sizes()
    second = classifier_limits(study_with(cache, rule="gaussian", luminosity=16 * 36.1), [TREES])
    assert cache.sizes() == entries
    assert np.isfinite(first["g_limit"][0])
    assert second["g_limit"][0] == pytest.approx(first["g_limit"][0] / 2)


def test_reweighting_agrees_with_simulating(cache):
    study, other = study_with(cache), ZPrime(200, 0.8, dm_charge=3)
    sample = study.signal("3mu", 200)
    moved = Reweighting(study, sample, study.events(sample)).weights(other)
    direct = study.events(study.simulate("3mu", other, 600))["weight"].to_numpy()
    assert abs(moved.sum() - direct.sum()) < 4 * np.sqrt(moved @ moved + direct @ direct)
    assert moved.sum() < 0.6 * study.events(sample)["weight"].sum()


@pytest.mark.parametrize("kind", ["nn", "gbdt"])
def test_fresh_trainings_are_as_good_as_the_frozen_ones(frozen_study, kind):
    # A patience that hardly matters makes the classifier train again, with the frozen one's seed.
    studies = frozen_study(nn_patience=6, gbdt_patience=31), frozen_study()
    training = Training("3mu", 10, kind)
    assert studies[0].classifier_folder(training) != studies[1].classifier_folder(training)
    fresh, frozen = (auc_table(study, [training])["auc"][0] for study in studies)
    assert fresh == pytest.approx(frozen, abs=0.015)
