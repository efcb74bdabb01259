"""What the chapters of the stronger search say of their limits."""

import math

import pandas as pd
import pytest

from analysis_utils.chapters.stronger_search import SearchComparison


@pytest.mark.parametrize(
    ("limits", "met"),
    [([0.5, 0.9], True), ([0.3, 1.1], False), ([0.8, 0.8], False), ([0.1, math.inf], False)],
)
def test_the_goal_needs_the_mean_and_every_mass(limits, met):
    paper = pd.DataFrame({"mass": [10, 20], "g_limit": 1.0, "g_error": 0.1})
    comparison = SearchComparison(paper.assign(g_limit=limits), paper)
    assert (comparison.mean.value <= 0.75 and not comparison.worse_at) == met
