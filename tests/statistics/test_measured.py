"""A value with its error."""

import math

import numpy as np
import pytest

from analysis_utils.statistics import CountingExperiment, Measured, Scored
from analysis_utils.statistics.measured import lookup, tabulate


@pytest.mark.parametrize(
    ("value", "error", "text", "rounded"),
    [
        (0.64812, 0.0113, "0.648 ± 0.011", "0.65"),
        (0.64812, 0.0412, "0.65 ± 0.04", "0.65"),
        (0.64812, 0.0996, "0.65 ± 0.10", "0.6"),
        (3264.0, 190.0, "3,260 ± 190", "3,300"),
        (-1.234e-7, 5e-9, "(−1.23 ± 0.05) × 10⁻⁷", "−1.23 × 10⁻⁷"),
        (36.1, 0.0, "36.1", "36.1"),
        (math.inf, math.nan, "∞", "∞"),
    ],
)
def test_it_prints_the_digits_that_its_error_supports(value, error, text, rounded):
    measured = Measured(value, error)
    assert (str(measured), f"{measured}", measured.rounded) == (text, text, rounded)


def test_a_ratio_has_the_scatter_of_independent_draws():
    draws = np.random.default_rng(1).normal([10, 4], [0.2, 0.1], (100_000, 2))
    ratio = Measured(10, 0.2).over(Measured(4, 0.1))
    assert ratio.value == 2.5
    assert ratio.error == pytest.approx(np.std(draws[:, 0] / draws[:, 1]), rel=0.01)
    assert not Measured(1, 0.1).over(Measured(0, 0)).is_known


def test_it_goes_into_a_table_and_comes_out_again():
    table = tabulate([{"mass": 50, "g_limit": Measured(0.03, 0.002), "auc": Measured(0.9, 0.01)}])
    assert list(table) == ["mass", "g_limit", "g_error", "auc", "auc_error"]
    assert lookup(table, "g_limit", mass=50) == (0.03, 0.002)
    assert not lookup(table, "auc", mass=60).is_known


def test_rounding_does_not_choose_among_thresholds_that_keep_the_same_events(monkeypatch):
    rng = np.random.default_rng(1)

    def events(low, high, count):
        return Scored(rng.uniform(low, high, count), np.full(count, 0.01), rng.random(count))

    # No event of the selection set lies between 0.3 and 0.8, but many of the test set do.
    few = events(0.8, 1, 60)
    many = events(0, 0.3, 2000)
    choosing = Scored(*(np.append(getattr(few, x), getattr(many, x)) for x in ("score", "weight")))
    signal = [events(0.8, 1, 500), events(0.8, 1, 500)]
    background = [choosing, events(0, 1, 2000)]
    thresholds = np.linspace(0.1, 0.75, 14)
    exact = CountingExperiment(100, "poisson").scan(signal, background, thresholds)
    assert exact.threshold == pytest.approx(0.3)

    counts = CountingExperiment._counts

    def with_other_rounding(self, scored, cuts):
        sums = counts(self, scored, cuts)
        return sums * (1 + 4e-16 * rng.integers(-1, 2, sums.shape))

    monkeypatch.setattr(CountingExperiment, "_counts", with_other_rounding)
    rounded = CountingExperiment(100, "poisson").scan(signal, background, thresholds)
    assert rounded.threshold == exact.threshold
    assert rounded.g_error == pytest.approx(exact.g_error, rel=1e-9)
