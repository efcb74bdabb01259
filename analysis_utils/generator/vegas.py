"""VEGAS grids: for each dimension of the unit cube, bins of equal probability."""

import numpy as np

from analysis_utils.events import Floats
from analysis_utils.jit import kernel, kernel_part

BINS = 32


def uniform_grid(dimensions: int) -> Floats:
    """Equal bins in each of ``dimensions``."""
    return np.tile(np.linspace(0.0, 1.0, BINS + 1), (dimensions, 1))


@kernel
def sample(edges: Floats, uniform: Floats) -> tuple[Floats, Floats]:
    """Points that follow the grid, and its density at each."""
    points, density = np.empty_like(uniform), np.empty(len(uniform))
    for i in range(len(uniform)):
        volume = 1.0
        for d in range(len(edges)):
            position = uniform[i, d] * BINS
            index = int(position)
            width = edges[d, index + 1] - edges[d, index]
            points[i, d] = edges[d, index] + (position - index) * width
            volume *= width * BINS
        density[i] = 1.0 / volume
    return points, density


@kernel_part
def _find_bin(edges: Floats, dimension: int, value: float) -> int:
    index, step = 0, BINS // 2
    while step:
        index += step * (value >= edges[dimension, index + step])
        step //= 2
    return index


@kernel
def density_at(edges: Floats, points: Floats) -> Floats:
    """The grid's density, which is zero outside the cube."""
    density = np.empty(len(points))
    for i in range(len(points)):
        volume = 1.0
        for d in range(len(edges)):
            index = _find_bin(edges, d, points[i, d])
            volume *= (edges[d, index + 1] - edges[d, index]) * BINS
            if not -1e-6 <= points[i, d] <= 1 + 1e-6:
                volume = np.inf
        density[i] = 1.0 / volume
    return density


@kernel
def _histogram(edges: Floats, points: Floats, weights: Floats) -> Floats:
    sums = np.zeros((len(edges), BINS))
    for i in range(len(points)):
        for d in range(len(edges)):
            sums[d, _find_bin(edges, d, points[i, d])] += weights[i]
    return sums


def refine(edges: Floats, points: Floats, weights: Floats) -> Floats:
    """Move the bins toward equal shares of ``weights``, as far as their statistics warrant."""
    if not weights.sum() > 0:
        return edges
    weights = weights / weights.sum()
    effective = 1 / np.sum(weights**2)
    shares = _histogram(edges, points, weights)
    # With few points neighbouring bins share them, and the old grid counts as a prior.
    blur = min(0.3, 40 / np.sqrt(effective) / BINS)
    padded = np.pad(shares, ((0, 0), (1, 1)), mode="edge")  # scipy.ndimage is slow to import
    shares = (1 - 2 * blur) * shares + blur * (padded[:, :-2] + padded[:, 2:])
    shares += (0.02 + 4 * BINS / effective) / BINS
    cumulative = np.cumsum(np.pad(shares, ((0, 0), (1, 0))), axis=1)
    targets = np.linspace(0.0, 1.0, BINS + 1)
    return np.array(
        [np.interp(targets, row / row[-1], old) for row, old in zip(cumulative, edges, strict=True)]
    )
