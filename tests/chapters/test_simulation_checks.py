"""The checks of the simulation chapter can fail, and its sentences cope with missing numbers."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from analysis_utils.chapters import simulation
from analysis_utils.chapters.simulation import bump_hunt, madgraph, shared_showers
from analysis_utils.errors import InputError
from analysis_utils.features import FEATURES
from analysis_utils.generator.validation import reference_cross_sections
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured


def study_that_finds(factor, relative_error):
    """One whose every cross section is ``factor`` times MadGraph's."""
    values = [factor * entry["sigma_fb"] for _, entry in reference_cross_sections()]
    integrals = [Measured(value, relative_error * value) for value in values]
    return SimpleNamespace(settings=Settings(), compute=lambda tasks, description: integrals)


def test_cross_sections_within_the_tolerance_pass():
    table = madgraph.checked_cross_sections(study_that_finds(1.015, 0.01))
    assert re.search(r"\(1\.5 ± 1\.\d\)% higher", madgraph.cross_section_agreement(table))


@pytest.mark.parametrize(
    ("factor", "relative_error", "reason"),
    [
        (1.1, 0.01, "wrong"),
        (0, 0, "wrong"),
        (math.nan, 0.01, "wrong"),
        (1, math.inf, "imprecise"),
        (1, math.nan, "imprecise"),
        (5, 0.3, "imprecise"),
    ],
)
def test_a_wrong_or_imprecise_cross_section_stops_the_build(factor, relative_error, reason):
    with pytest.raises(madgraph.ValidationError, match=reason):
        madgraph.checked_cross_sections(study_that_finds(factor, relative_error))


def random_events(size, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({name: rng.random(size) for name in (*FEATURES["3mu"], "split")})
    return table.assign(weight=1.0)


def tell_apart(*tables):
    shared, own = (SimpleNamespace(table=lambda _, table=table: table) for table in tables)
    return shared_showers._tell_apart.__wrapped__(shared, own, "3mu", 1)


@pytest.mark.parametrize("size", [0, 15])
def test_too_few_events_leave_the_auc_unmeasured(size):
    assert not tell_apart(random_events(200), random_events(size, seed=1)).is_known


def test_broken_events_are_not_taken_for_too_few():
    with pytest.raises(InputError, match="NaN or infinite"):
        tell_apart(random_events(200), random_events(200, seed=1).assign(met=math.nan))


def test_the_worst_shower_comparison_is_named_and_missing_ones_are_counted():
    table = pd.DataFrame(
        {
            "sample": ["first", "second"],
            "yield_ratio": [1.2, 1.0],
            "yield_ratio_error": [0.2, 0.1],
            "met_ratio": [math.nan, 1.0],
            "met_ratio_error": [math.nan, math.inf],
            "auc": [0.5, 0.55],
            "auc_error": [0.01, 0.01],
        }
    )
    text = shared_showers.shower_agreement(table)
    assert "AUC for the sample “second”" in text
    assert "5.0 standard errors from 0.5" in text
    assert "2 of the 6" in text
    assert "too few" in shared_showers.shower_agreement(table.head(0))


@pytest.mark.parametrize("missing", [math.nan, math.inf])
def test_missing_limits_are_said_in_words(missing):
    ratios = pd.DataFrame({"ratio": [missing], "ratio_error": [missing]})
    ours = {bump_hunt.RESCALED: [missing], f"{bump_hunt.RESCALED}_error": [missing]}
    limits = pd.DataFrame({"mass": [10.0], "yardstick": [0.1], **ours})
    assert "too few" in shared_showers.shower_limit_agreement(ratios)
    assert "too few" in bump_hunt.bump_limit_agreement(limits)
    assert "too few" in simulation.answer(Settings(), ratios, limits, ratios)
