"""The primer's network and tree."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from analysis_utils.chapters.primer import leaf_mean, network_parameters


def test_network_parameters():
    assert network_parameters(3, 5, 2) == (15 + 5) + (25 + 5) + (5 + 1)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_branch_shows_the_mean_of_its_leaves():
    tree = pd.DataFrame(
        {
            "leaf": [False, True, True],
            "below": [1, -1, -1],
            "above": [2, -1, -1],
            "value": [np.nan, 1.0, -1.0],
            "cover": [4.0, 3.0, 1.0],
        }
    )
    assert leaf_mean(tree, 0) == pytest.approx(0.5)
