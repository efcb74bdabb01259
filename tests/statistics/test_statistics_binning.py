"""The bins in mass and in score."""

import math

import numpy as np
import pytest

from analysis_utils.statistics import (
    Scored,
)
from analysis_utils.statistics.binning import peak_width, score_edges, sliding_shares

EDGES = np.array([-0.03, -0.01, 0.01, 0.03])


def test_averaging_keeps_a_falling_spectrum_and_shrinks_its_error():
    mass = 200 * np.exp(np.random.default_rng(1).exponential(1 / 2, 400_000) - 0.5)
    averaged, counted = (sliding_shares(mass, 0 * mass + 1e-9, 200, EDGES, w, 4) for w in (0.2, 0))
    exact = -len(mass) * np.diff(np.exp(-2 * (EDGES + 0.5)))
    assert averaged.sum(axis=0) == pytest.approx(exact * math.sinh(0.4) / 0.4, rel=0.015)
    assert counted.sum(axis=0) == pytest.approx(exact, rel=0.05)
    assert (averaged**2).sum() < (counted**2).sum() / 10


def test_the_z_peak_is_not_averaged_and_an_event_counts_once():
    assert not sliding_shares(np.array([91.0]), np.array([1e-9]), 105, EDGES, 0.2, 4).any()
    pairs = np.array([200.5, 204.0])
    assert sliding_shares(pairs, pairs[::-1], 200, EDGES, 0, 4).tolist() == [[0, 1, 0], [0, 0, 0]]


def test_every_score_bin_has_enough_effective_background():
    rng = np.random.default_rng(2)
    signal = Scored(rng.beta(8, 1, 500), np.ones(500))
    background = Scored(rng.beta(1, 3, 3000), rng.lognormal(size=3000))
    edges = score_edges(signal, background, 5, 0.35, 10)
    place = np.digitize(background.score, edges) - 1
    total, variance = (np.bincount(place, background.weight**power) for power in (1, 2))
    assert len(edges) == 6 and np.all(total**2 / variance >= 10)
    assert len(score_edges(signal, background, 5, 0.35, 1e4)) == 2


def test_peak_width_ignores_a_continuum():
    rng = np.random.default_rng(3)
    offset = np.append(rng.normal(0, 0.02, 5000), rng.uniform(-1, 1, 5000))
    assert peak_width(offset, np.ones(10_000)) == pytest.approx(0.02, rel=0.1)
