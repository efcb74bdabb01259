import numpy as np
import pytest
from scipy import integrate, stats

from analysis_utils.statistics import coupling_limit, excluded_signal
from analysis_utils.statistics.poisson import ConvergenceError, signal_at

BACKGROUNDS = np.concatenate([[0], np.geomspace(1e-3, 1e8, 300)])


def test_poisson_rule_gives_the_textbook_upper_limits():
    counts = np.array([0, 1, 2, 3, 10])
    means = excluded_signal(counts, "poisson") + counts
    assert means == pytest.approx([3.00, 4.74, 6.30, 7.75, 16.96], abs=0.006)


def test_quantile_rule_is_the_poisson_quantile():
    b = BACKGROUNDS[1:]
    expected = np.maximum(stats.poisson.ppf(0.95, b) - b, 0)
    assert excluded_signal(b, "quantile") == pytest.approx(expected)


def test_cls_is_five_percent_at_the_median_count():
    b = BACKGROUNDS[1:]
    median = stats.poisson.median(b)
    s = excluded_signal(b, "cls")
    cls = stats.poisson.cdf(median, s + b) / stats.poisson.cdf(median, b)
    assert cls == pytest.approx(0.05, rel=1e-6)


@pytest.mark.parametrize("uncertainty", [0, 0.2])
@pytest.mark.parametrize(
    ("rule", "at_zero", "sigmas"),
    [
        ("gaussian", 0, 1.64),
        ("quantile", 0, 1.645),
        ("poisson", 2.996, 1.645),
        ("cls", 2.996, 1.96),
    ],
)
def test_small_and_large_backgrounds(rule, at_zero, sigmas, uncertainty):
    events = excluded_signal(BACKGROUNDS, rule, uncertainty)
    assert events[0] == pytest.approx(at_zero, abs=1e-3)
    assert np.all(events >= events[0] - 1e-6)
    assert np.all(np.isfinite(events))
    width = np.hypot(1e4, uncertainty * 1e-3 * 1e8)
    assert excluded_signal(1e8, rule, uncertainty * 1e-3) == pytest.approx(sigmas * width, rel=2e-3)


@pytest.mark.parametrize("b", [0.5, 8, 30, 60, 2000])
def test_uncertain_background_against_direct_integration(b):
    s = excluded_signal(b, "poisson", 0.2)
    z = np.linspace(-8, 8, 8001)
    tail = integrate.trapezoid(stats.norm.pdf(z) * stats.gamma.sf(s + b * 1.2**z, b + 1), z)
    assert tail == pytest.approx(0.05, rel=1e-4)


@pytest.mark.parametrize("floor", [0.1, np.nan])
def test_a_probability_that_never_reaches_its_target_says_so(floor):
    with pytest.raises(ConvergenceError, match="did not converge"):
        signal_at(lambda signal: np.exp(-signal) + np.array([0, floor]), 0.05, np.ones(2))


def test_coupling_scales_as_the_root_of_the_signal():
    limits = coupling_limit([16.4, 65.6, 0, -1], 100, "gaussian", 0.5)
    assert limits == pytest.approx([0.5, 0.25, np.inf, np.inf])
