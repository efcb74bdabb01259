"""What is read off a table of limits."""

import numpy as np
import pandas as pd
import pytest

from analysis_utils.analysis.counting import curves


def limits(masses, g, **columns):
    table = pd.DataFrame({"mass": masses, "g_limit": g, "channel": "3mu", "method": "nn"})
    return table.assign(g_error=0.1 * table["g_limit"], **columns)


def test_the_cut_is_chosen_by_mass_and_not_by_the_result():
    both = pd.concat(
        [limits([50, 100], [9, 1], met_min=10), limits([50, 100], [1, 9], met_min=100)]
    )
    best = curves.best_of_cuts(both)
    assert best[["mass", "met_min"]].to_numpy().tolist() == [[50, 10], [100, 100]]
    assert len(curves.best_of_cuts(both[both["met_min"] == 10])) == 2


def test_a_loss_at_untrained_masses_is_measured_apart_from_the_trend():
    masses, trained = np.array([10, 20, 50, 70, 200.0]), np.array([True, False, True, False, True])
    bump = limits(masses, masses**2, trained=trained, method="bump_hunt")
    nn = limits(masses, masses**1.7 * np.where(trained, 1, 1.3), trained=trained)
    assert curves.untrained_loss(pd.concat([bump, nn]), "nn")[0] == pytest.approx(1.3)
    each = curves.untrained_ratios(pd.concat([bump, nn]), "nn")
    assert list(each["ratio"]) == pytest.approx([1.3, 1.3])
    steps = 0.3 * np.log([50 / 10, 200 / 50])
    assert list(each["interpolation_error"]) == pytest.approx(1.3 * steps / np.sqrt(12))


def test_only_the_strongest_bound_counts():
    ours = limits([10, 200], [0.01, 0.3], perturbative=True)
    assert curves.below_bounds(ours, ["trident"]) == [10, 200]
    assert curves.below_bounds(ours, ["trident", "atlas_4mu"]) == [200]
