"""Classifiers that differ from their baseline in one respect."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis_utils.analysis.counting.variants import (
    baseline,
    feature_sets,
    feature_variants,
    side_variants,
    variant_ratios,
)
from analysis_utils.analysis.counting.working_point import working_point_limits
from analysis_utils.analysis.importance import replica_importance
from analysis_utils.analysis.record import side_tables
from analysis_utils.analysis.training import Training, subsampled
from analysis_utils.features import FEATURES
from analysis_utils.settings import load_settings
from analysis_utils.statistics.ratios import found


def test_feature_sets_are_nested_and_complementary():
    ranked = FEATURES["3mu"][::-1]
    sets = {label: set(names) for label, names in feature_sets(ranked).items()}
    assert set(ranked[:3]) == sets["top3"] < sets["top6"] < sets["top9"]
    assert sets["without_top9"] == set(ranked) - sets["top9"]


@pytest.mark.parametrize(("cuts", "count"), [([10, 100], 9), ([50], 7), ([0], 5)])
def test_variants_share_the_subsample_of_their_baseline(cuts, count):
    variants = side_variants(
        load_settings("smoke", None, {"met_cuts": cuts, "side_subsample": 0.3})
    )
    assert len(variants) == count
    for variant, base in variants.items():
        assert variant != base
        assert variant.subsample == base.subsample == 0.3
        assert "all" not in (variant.label, base.label)


def test_a_variant_that_is_its_baseline_is_exactly_level(frozen_study):
    study = frozen_study()
    base = baseline(study.settings, "gbdt")
    (row,) = variant_ratios(study, {replace(base, label="again"): base}).itertuples()
    assert (row.ratio, row.ratio_error, row.masses) == (1, 0, 4)


def test_a_record_has_the_masses_behind_each_mean(frozen_study):
    tables = side_tables(frozen_study())
    labels = ["method", "met_min", "features"]
    means = tables["variants"].set_index(labels).sort_index()
    by_mass = tables["variants_by_mass"].set_index(labels)
    assert len(means) == 4
    logs = np.log(by_mass["ratio"]).groupby(labels)
    np.testing.assert_allclose(np.exp(logs.mean()), means["ratio"].dropna())
    assert (by_mass["ratio_error"] > 0).all()


def test_a_subsample_keeps_nearly_every_shower():
    events = pd.DataFrame({"split": np.repeat(np.arange(200) / 200, 50)})
    tenth = subsampled(events, 0.1, seed=1)
    assert len(tenth) == pytest.approx(1000, abs=100)
    assert tenth["split"].nunique() > 190


def test_the_working_point_keeps_the_papers_share_of_each_signal(frozen_study):
    limits = found(working_point_limits(frozen_study())).query("met_min == 10 and trained")
    assert len(limits) >= 2
    assert limits["signal_efficiency"].mean() == pytest.approx(0.8, abs=0.12)


def test_a_retrained_variant_takes_the_features_that_its_own_trees_rank_highest(frozen_study):
    study = frozen_study()
    variant = next(training for training in feature_variants(study) if training.label == "top9")
    ranking = replica_importance(study, [Training("3mu", 10, "gbdt")]).query("replica == 1")
    _, retrained = study.replicas(variant)
    assert set(retrained.inputs) == set(ranking.nlargest(9, "gain")["feature"])
    assert study.classifier(retrained).features == retrained.inputs
