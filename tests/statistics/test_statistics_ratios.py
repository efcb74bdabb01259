"""The error of a ratio of limits, against the scatter of repeated experiments."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis_utils.analysis.counting.limit_table import LimitLabels, limit_table
from analysis_utils.statistics import (
    CountingExperiment,
    CountingLimit,
    Scored,
    Systematics,
    mean_ratio,
)
from analysis_utils.statistics.coupling import CouplingTemplates, fit_coupling
from analysis_utils.statistics.weighted import (
    BLOCKS,
    HALF_SAMPLES,
    bootstrap,
    training_scatter,
    upper_bound,
    weighted_mean,
    weighted_sum,
)

MASSES, CUTS = (10, 20, 30, 40), np.linspace(0.3, 0.9, 13)
LABELS = [
    LimitLabels(
        channel="3mu", met_min=0, method="a", rule="cls", luminosity=1, mass=m, simulated_coupling=1
    )
    for m in MASSES
]


def events(rng, shape, count, total, reuse=1):
    """Each group of ``reuse`` events shares its ``split`` and half of its score."""
    n = rng.poisson(count // reuse)
    common, split = np.repeat([rng.beta(*shape, n), rng.random(n)], reuse, axis=1)
    score = (common + rng.beta(*shape, len(split))) / 2
    return Scored(score, rng.uniform(0.2, 1.8, len(split)) * total / count, split)


def draw(rng, reuse=1):
    """One background for all masses, and a signal for each: a selection and a test set of each."""
    signals = [[events(rng, (4, 1), 4000, 30, reuse) for _ in "st"] for _ in MASSES]
    return signals, [events(rng, (1, 2), 4000, 2000, reuse) for _ in "st"]


def scanned(signals, background, luminosity=1.0, blur=0.0, rng=None):
    def seen(sets):
        noise = [blur * rng.standard_normal(len(x.score)) if blur else 0 for x in sets]
        return [Scored(x.score + n, x.weight, x.split) for x, n in zip(sets, noise, strict=True)]

    scan, b = CountingExperiment(luminosity, "poisson").scan, seen(background)
    return limit_table(LABELS, [[scan(seen(signal), b, CUTS) for signal in signals]])


def fitted(signals, background):
    b, limits = background[1], []
    for _, s in signals:
        inside = [(one.score >= 0.6)[:, None] * 1.0 for one in (s, b)]
        sides = (s.weight[None], inside[0], s.split), (inside[1] * b.weight[:, None], b.split)
        regions = {"a": CouplingTemplates.of(np.array([30.0]), *sides, 0.0)}
        limits += fit_coupling([regions], 1.0, Systematics())
    return limit_table(LABELS, [limits])


PAIRS = {
    "independent events": lambda rng, x: (scanned(*x), scanned(*draw(rng))),
    "same events, other scores": lambda rng, x: (scanned(*x), scanned(*x, blur=0.05, rng=rng)),
    "same scores, more data": lambda rng, x: (scanned(*x), scanned(*x, luminosity=4)),
    "events in groups": lambda rng, x: (scanned(*draw(rng, 20)), scanned(*draw(rng, 20))),
    "a fit over a count": lambda rng, x: (fitted(*x), scanned(*x)),
}


def test_the_error_of_a_mean_ratio_covers():
    pulls = {}
    for name, pair in PAIRS.items():
        rng = np.random.default_rng(1)
        ratio, error = np.transpose([mean_ratio(*pair(rng, draw(rng))) for _ in range(60)])
        pulls[name] = (ratio - ratio.mean()) / error
        assert 0.7 < pulls[name].std() < 1.25, name
    # Sixty experiments measure a width well enough, but a tail only all together.
    assert np.mean(np.abs(list(pulls.values())) < 2) >= 0.9


def test_a_limit_over_itself_is_exact_and_a_stored_table_counts_as_independent():
    table = scanned(*draw(np.random.default_rng(2)))
    assert mean_ratio(table, table) == (1, 0)
    stored = pd.DataFrame({"mass": [1, 2, 3], "g_limit": [2, 8, np.inf], "g_error": [0.2, 0.8, 1]})
    assert mean_ratio(stored, stored.assign(g_limit=1, g_error=0.1)) == pytest.approx(
        (4, 0.4 * 2**0.5)
    )
    assert np.isnan(mean_ratio(stored[2:], stored)[0])


def test_training_scatter_cancels_only_between_limits_of_one_classifier():
    rng = np.random.default_rng(3)
    limit = CountingLimit(g_limit=1.0, g_error=0.0)

    def trained(luck):
        replicas = [[replace(limit, g_limit=limit.g_limit * x)] * len(MASSES) for x in luck]
        return limit_table(LABELS, replicas)

    first, second = np.exp(rng.normal(0, 0.1, (2, 300)))
    assert mean_ratio(trained(first), trained(2 * first))[1] < 1e-12
    ratio, error = mean_ratio(trained(first), trained(second))
    assert error / ratio == pytest.approx(0.1 * 2**0.5, rel=0.1)


def test_half_samples_give_the_variance_of_the_blocks():
    sums = np.random.default_rng(4).exponential(size=BLOCKS)
    assert np.mean((HALF_SAMPLES @ sums - sums.sum()) ** 2) == pytest.approx(
        np.sum((sums[::2] - sums[1::2]) ** 2)
    )


def test_copies_of_an_event_count_as_one():
    rng = np.random.default_rng(5)
    score, weight, split = rng.random((3, 50))
    copies = Scored(*np.repeat([score, weight / 4, split], 4, axis=1))
    np.testing.assert_allclose(copies.above(CUTS), Scored(score, weight).above(CUTS))
    assert weighted_sum(copies.weight, copies.split) == pytest.approx(weighted_sum(weight))


def test_a_share_has_the_binomial_error():
    assert weighted_mean(np.arange(100) < 20, np.full(100, 3.0)) == pytest.approx((0.2, 0.04))
    assert np.isnan(weighted_mean([], [])[0])


def test_training_scatter_recovers_a_known_spread():
    values = np.random.default_rng(1).normal(0, 0.1, (200, 5))
    values[:, 4] = np.inf
    np.testing.assert_allclose(training_scatter(values), 0.1, rtol=0.1)
    assert not training_scatter(values[:1]).any()


@pytest.mark.parametrize("seen", [0, 1, 7])
def test_equal_weights_give_poissons_bound(seen):
    bound = upper_bound(2.5 * seen, 2.5**2 * seen, 2.5)
    assert stats.poisson.cdf(seen, bound / 2.5) == pytest.approx(0.05)


def test_the_bound_covers_with_unequal_weights():
    weights, means = np.array([0.1, 1.0, 20.0]), np.array([30, 4, 1.5])
    counts = np.random.default_rng(1).poisson(means, (1000, 3))
    bounds = upper_bound(counts @ weights, counts @ weights**2, 20.0)
    assert np.isfinite(bounds).all()
    assert np.mean(bounds >= weights @ means) >= 0.95


@pytest.mark.parametrize(("signal_events", "dropped"), [(30, np.exp(-1)), (10_000, 0.5)])
def test_resampled_sums_scatter_by_their_error(signal_events, dropped):
    rng = np.random.default_rng(3)
    split, weight = rng.random((2, 20_000))
    label = np.arange(len(split)) < signal_events
    counts = np.array([bootstrap(split, label, rng) for _ in range(300)])
    assert np.mean(counts == 0) == pytest.approx(dropped, abs=0.005)
    assert np.mean(counts @ weight) == pytest.approx(weight.sum(), rel=0.002)
    assert np.std(counts @ weight) == pytest.approx(weighted_sum(weight, split).error, rel=0.12)
