"""Limits on the coupling from templates, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from coupling_templates import one_bin

from analysis_utils.statistics import (
    Systematics,
    Template,
    excluded_signal,
    expected_limits,
)
from analysis_utils.statistics.coupling import CouplingTemplates, fit_coupling


@pytest.mark.parametrize("power", [2, 4])
def test_limit_and_error_follow_the_power_of_the_coupling(power):
    regions = one_bin(lambda g: 50 * g ** (power - 2), 5.0, relative_error=0.1)
    (result,) = fit_coupling([regions], 1.0, Systematics())
    g = (excluded_signal(5.0, "cls") / 50) ** (1 / power)
    assert result.g_limit == pytest.approx(g, rel=2e-3)
    assert result.g_error == pytest.approx(0.1 * g / power, rel=0.05)
    assert np.all(np.diff(np.insert(result.band, 2, result.g_limit)) > 0)


def test_below_the_grid_the_signal_scales_and_above_it_there_is_no_limit():
    def limit(rate):
        return fit_coupling([one_bin(lambda g: rate + 0 * g, 5.0)], 1.0, Systematics())[0].g_limit

    assert limit(1e6) == pytest.approx(math.sqrt(excluded_signal(5.0, "cls") / 1e6), rel=2e-3)
    assert limit(0.1) == limit(0.0) == math.inf


def test_discovery_matches_the_closed_form():
    (result,) = fit_coupling([one_bin(lambda g: 100 + 0 * g, 20.0)], 1.0, Systematics(), True)
    s = 100 * result.g_limit**2
    assert math.sqrt(2 * ((s + 20) * math.log1p(s / 20) - s)) == pytest.approx(5, rel=2e-3)


@pytest.mark.parametrize("uncertainty", [0, 0.3])
def test_the_error_of_a_discovery_is_what_a_changed_background_does(uncertainty):
    systematics = Systematics(uncertainty)

    def discovered(background):
        (bins,) = one_bin(lambda g: 100 + 0 * g, background).values()
        regions = {"a": replace(bins, covariance=np.array([[0.01 * background]]) ** 2)}
        return fit_coupling([regions], 1.0, systematics, discovery=True)[0]

    for background in (0.3, 30):
        lower, result, higher = (discovered(background * factor) for factor in (0.9, 1, 1 / 0.9))
        slope = math.log(higher.g_limit / lower.g_limit) / math.log(1 / 0.81)
        assert result.g_error / result.g_limit == pytest.approx(0.01 * slope, rel=0.03)


def test_bins_that_share_their_events_have_the_error_of_one_bin():
    def error(template):
        return expected_limits({"a": template}, Systematics(), "asymptotic").median_error

    shared = Template([1, 1], [50, 50], [5, 5], correlation=np.ones((2, 2)))
    assert 0 < error(shared) < math.inf
    assert error(shared) == pytest.approx(error(Template(2, 100, 10)), rel=1e-3)


def test_an_empty_background_bin_is_bounded():
    signal, background = (np.ones((1, 1)), np.ones((1, 2)), [0.5]), (np.array([[2.0, 0]]), [0.5])
    region = CouplingTemplates.of(np.ones(1), signal, background, 0.5)
    assert region.background.tolist() == pytest.approx([2.0, -0.5 * math.log(0.05)])
