"""The peak ratio's statistics, against closed forms."""

import math

import numpy as np
import pytest

from analysis_utils.analysis.dark_matter.peak_analysis import (
    propagate,
    ratio_information,
)
from analysis_utils.analysis.dark_matter.ratios import luminosity_needed
from analysis_utils.statistics import Measured


def test_a_ratio_of_separate_counts_has_their_errors_in_quadrature():
    peak = np.arange(500) < 100
    value, error = propagate(lambda sums: sums[0] / sums[1], np.array([peak, ~peak], float))
    assert (value, error) == pytest.approx((0.25, 0.25 * math.sqrt(1 / 100 + 1 / 400)))


def test_errors_cancel_between_sums_over_the_same_events():
    weights = np.random.default_rng(1).exponential(size=200)
    value, error = propagate(lambda sums: sums[0] / sums[1], np.array([3 * weights, weights]))
    assert (value, error) == pytest.approx((3, 0), abs=1e-8)


def test_the_ratio_test_is_the_binomial_one():
    information = ratio_information(np.array([20.1, 79.9, 40.0, 160.0]))
    assert information == pytest.approx(100 * 0.001**2 / (0.2 * 0.8), rel=0.01)
    assert luminosity_needed(3, Measured(0.01, 0.001)) == pytest.approx((900, 90))


def test_equal_ratios_are_never_told_apart():
    information = float(ratio_information(np.array([0.1, 0.7, 0.3, 2.1])))
    assert luminosity_needed(3, Measured(information, 0)).value == math.inf
