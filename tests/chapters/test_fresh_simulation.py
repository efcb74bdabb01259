"""Events simulated now, against MadGraph with Pythia and against a shower per event."""

import numpy as np
import pytest

from analysis_utils.analysis.study import Study
from analysis_utils.chapters.simulation.bump_hunt import bump_hunt_check
from analysis_utils.chapters.simulation.shared_showers import limits_on_own_showers, shared_over_own
from analysis_utils.settings import load_settings

SIZES = {
    "shared_showers": 6000,
    "background_events": 50_000,
    "signal_events": 45_000,
    "test_signal_events": 10_000,
    "judge_events": 3000,
    "trained_masses": "10,500",
    "workers": 0,
}


@pytest.fixture(scope="module")
def study():
    return Study(load_settings("smoke", None, SIZES))


def test_the_bump_hunt_has_madgraphs_yields(study):
    """The reference's signal has no recorded error, and is given to two or three digits."""
    table = bump_hunt_check(study)[1].set_index(["origin", "yield"])
    ours, theirs = table.loc["inside, at mZ"], table.loc["yardstick"]
    unrecorded = 0.02 * theirs["events"]
    error = np.hypot(ours["events_error"], theirs["events_error"].fillna(unrecorded))
    assert np.isfinite(error).all()
    assert (abs(ours["events"] - theirs["events"]) < 3 * error).all(), (ours, theirs)


def test_shared_showers_are_like_own_showers(study):
    table = shared_over_own(study).set_index("sample")
    for name, level in (("yield_ratio", 1), ("met_ratio", 1), ("auc", 0.5)):
        error = table[f"{name}_error"]
        pulls = (table[name] - level) / error
        assert len(pulls) == 4
        assert np.isfinite(error).all(), table
        assert (abs(pulls) < 3).all(), table


def test_classifiers_set_the_same_limits_on_own_showers(study):
    table = limits_on_own_showers(study)
    assert len(table) == 4
    assert np.isfinite(table["ratio_error"]).all(), table
    assert (abs(table["ratio"] - 1) < 3 * table["ratio_error"]).all(), table
