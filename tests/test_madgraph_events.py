"""MadGraph's events and ours, under the same cuts, must look alike to the analysis."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis_utils.classifiers import Hyperparameters, train_classifier
from analysis_utils.features import FEATURES
from analysis_utils.generator import generate_lhe
from analysis_utils.pipeline.user_files import sample_features
from analysis_utils.readers import ReadOptions
from analysis_utils.studies.validation.own_events import example_integrands

FILES = {"signal": "zp_3mu_m200_g1.lhe.gz", "background": "sm_3mu.lhe.gz"}
MADGRAPH, TRAINING, COMPARED = 2000, 800, 2000


@pytest.fixture(scope="module")
def tables(shared, tmp_path_factory):
    """For each class: MadGraph's events, ours to compare with them, and ours to train on."""
    found = {}
    for seed, (name, integrand) in enumerate(example_integrands().items()):
        path = tmp_path_factory.mktemp(name) / "events.lhe"
        generate_lhe(integrand, TRAINING + COMPARED, path, seed)
        ours, _ = sample_features([path], "3mu", options=ReadOptions(seed=seed))
        theirs, summary = sample_features(
            [shared / "reference" / FILES[name]], "3mu", options=ReadOptions(seed=seed + 2)
        )
        assert summary.events_read == MADGRAPH
        order = np.random.default_rng(seed).permutation(TRAINING + COMPARED)
        trains = order[ours["event"]] < TRAINING
        found[name] = theirs, ours[~trains], ours[trains]
    return found


@pytest.mark.parametrize("met_min", [10, 100])
@pytest.mark.parametrize("name", FILES)
def test_efficiencies_agree(tables, name, met_min):
    theirs, ours = (int((table["met"] >= met_min).sum()) for table in tables[name][:2])
    print(f"{name}, MET {met_min}: MadGraph {theirs / MADGRAPH:.4f}, ours {ours / COMPARED:.4f}")
    assert min(theirs, ours) > 20
    assert stats.fisher_exact([[theirs, MADGRAPH - theirs], [ours, COMPARED - ours]]).pvalue > 1e-3


def test_score_distributions_agree(tables):
    parts = [tables[name][2] for name in FILES]
    label = np.repeat([1, 0], [len(part) for part in parts])
    small = Hyperparameters(gbdt_trees=40, gbdt_depth=4, gbdt_learning_rate=0.2)
    classifier = train_classifier(
        "gbdt", pd.concat(parts), label, np.ones(len(label)), FEATURES["3mu"], small, seed=1
    )
    scores = {name: [classifier.score(table) for table in tables[name][:2]] for name in FILES}
    assert scores["signal"][0].mean() - scores["background"][0].mean() > 0.5  # it does separate
    for name, (theirs, ours) in scores.items():
        test = stats.ks_2samp(theirs, ours)
        print(f"{name}: means {theirs.mean():.3f}, {ours.mean():.3f}; KS p = {test.pvalue:.3f}")
        assert test.pvalue > 1e-3
