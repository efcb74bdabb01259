from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis_utils.features import FEATURES
from analysis_utils.pipeline.settings import load_settings
from analysis_utils.publishing.findings import ratio_in_words
from analysis_utils.studies.paper.importance import feature_sets
from analysis_utils.studies.paper.learning import network_parameters
from analysis_utils.studies.paper.tagging import tagging_table
from analysis_utils.studies.paper.variants import baseline, side_variants, variant_ratios


def test_a_difference_needs_twice_its_error():
    assert ratio_in_words(1.15, 0.1).startswith("level")
    assert ratio_in_words(1.25, 0.1).startswith("weaker")
    assert ratio_in_words(0.75, 0.1).startswith("stronger")
    assert ratio_in_words(np.nan, np.nan).startswith("not measurable")


def test_feature_sets_are_nested_and_complementary():
    ranked = FEATURES["3mu"][::-1]
    sets = {label: set(names) for label, names in feature_sets(ranked).items()}
    assert set(ranked[:3]) == sets["top3"] < sets["top6"] < sets["top9"]
    assert sets["without_top9"] == set(ranked) - sets["top9"]


@pytest.mark.parametrize(("cuts", "count"), [([10, 100], 8), ([50], 6), ([0], 4)])
def test_variants_share_the_subsample_of_their_baseline(cuts, count):
    variants = side_variants(
        load_settings("smoke", None, {"met_cuts": cuts, "side_subsample": 0.3})
    )
    assert len(variants) == count
    for variant, base in variants.items():
        assert variant != base
        assert variant.subsample == base.subsample == 0.3
        assert "all" not in (variant.label, base.label)


def test_efficiency_and_purity_use_weights():
    events = pd.DataFrame(
        {"signal": [True, True, False, False], "tagged": [True, False] * 2, "weight": [3, 1, 2, 9]}
    )
    row = tagging_table(events.assign(mass=10, split=[0.1, 0.2, 0.3, 0.4])).iloc[0]
    assert (row["efficiency"], row["purity"]) == pytest.approx((0.75, 0.6))


def test_network_parameters():
    assert network_parameters(3, 5, 2) == (15 + 5) + (25 + 5) + (5 + 1)


def test_a_variant_that_is_its_baseline_is_exactly_level(frozen_study):
    study = frozen_study()
    base = baseline(study.settings, "gbdt")
    (row,) = variant_ratios(study, {replace(base, label="again"): base}).itertuples()
    assert (row.ratio, row.ratio_error, row.masses) == (1, 0, 4)
