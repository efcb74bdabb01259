"""What the chapters of the stronger search say of their limits."""

import math

import pandas as pd
import pytest

from analysis_utils.studies.realistic.reach import mass_ranges
from analysis_utils.studies.realistic.stronger_search import SearchComparison


@pytest.mark.parametrize(
    ("limits", "met"),
    [([0.5, 0.9], True), ([0.3, 1.1], False), ([0.8, 0.8], False), ([0.1, math.inf], False)],
)
def test_the_goal_needs_the_mean_and_every_mass(limits, met):
    paper = pd.DataFrame({"mass": [10, 20], "g_limit": 1.0, "g_error": 0.1})
    assert SearchComparison(paper.assign(g_limit=limits), paper).goal_met == met


def test_mass_ranges():
    chosen = pd.Series([True, True, False, True])
    assert mass_ranges(pd.Series([10, 25, 50, 100]), chosen) == "10–25, 100 GeV"
