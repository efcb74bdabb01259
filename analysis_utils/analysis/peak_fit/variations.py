"""What is uncertain about the bins of a peak, as the ``variations`` of a ``Template``.

A variation has two rows, for the signal and for the background: how the logarithm of each bin
changes at one sigma.
"""

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.normalisation import FAKES, SHIFT
from analysis_utils.events import Bools, Floats
from analysis_utils.statistics import Scored
from analysis_utils.statistics.binning import bin_membership
from analysis_utils.statistics.weighted import upper_bound, weighted_sum

RESOLUTION_UNCERTAINTY = 0.1  # of the peak's width; our own choice
_NEIGHBOURS = 100


def of_signal(slopes: Floats) -> Floats:
    """A variation that leaves the background as it is."""
    return np.array([slopes, np.zeros_like(slopes)])


def of_background(slopes: Floats) -> Floats:
    """A variation that leaves the signal as it is."""
    return np.array([np.zeros_like(slopes), slopes])


def background_variations(pairs: pd.DataFrame, spread: Floats) -> dict[str, Floats]:
    """Those of the normalisation, from the weight that each of the ``pairs`` gives to each bin."""
    shifts = pairs.filter(like=SHIFT)
    total = spread.sum(axis=0)
    relative = shifts.to_numpy(float).T @ spread / np.where(total > 0, total, np.inf)
    return {
        name.removeprefix(SHIFT): of_background(np.log1p(change))
        for name, change in zip(shifts.columns, relative, strict=True)
        if change.any()
    }


def shape_variations(name: str, edges: Floats, size: float) -> dict[str, Floats]:
    """A slope and a curvature of one region's background, which reach ``size`` at its ends."""
    if not size:
        return {}
    place = (edges[1:] + edges[:-1]) / (2 * edges[-1])  # of each bin, from -1 to 1
    return {
        f"slope_{name}": of_background(np.log1p(size) * place),
        f"curvature_{name}": of_background(np.log1p(size) * (2 * place**2 - 1)),
    }


def signal_variations(pairs: pd.DataFrame, edges: Floats, size: float) -> dict[str, Floats]:
    """The signal's rate, uncertain by ``size``, and the width of its peak."""
    offset = pairs["offset"].to_numpy()
    weight = pairs["weight"].to_numpy()
    floor = 0.01 * weight.sum() + 1e-300  # so that a nearly empty bin has no wild slope

    def stretched(sigmas: int) -> Floats:
        factor = (1 + RESOLUTION_UNCERTAINTY) ** sigmas
        return weight @ bin_membership(offset * factor, edges) + floor

    # A step of twice the uncertainty to each side moves enough events to measure the slope.
    resolution = np.log(stretched(2) / stretched(-2)) / 4
    return {
        "signal_rate": of_signal(np.full(len(resolution), np.log1p(size))),
        "resolution": of_signal(resolution),
    }


def fake_share(pairs: pd.DataFrame, near: Bools, category: Bools, mass: float) -> float:
    """Fakes over prompt background, for a ``category`` that has no simulated fake ``near`` a mass.

    The category is widened toward lower scores until it holds one, and then also in the pair's
    mass, if need be. The share is zero only if no fake was simulated at all.
    """
    fake = pairs["component"].isin(FAKES).to_numpy()
    if not fake.any():
        return 0.0
    distance = abs(np.log(pairs["pair_mass"].to_numpy() / mass))
    if not (fake & near).any():
        near = near | (distance <= distance[fake].min())

    score = pairs["score"].to_numpy()
    inside = score[near & category]
    if not len(inside):
        return 0.0
    fake_scores = score[near & fake]
    below = fake_scores[fake_scores <= inside.max()]
    nearest = below.max() if len(below) else fake_scores.min()
    widened = near & (score >= min(inside.min(), nearest)) & (score <= max(inside.max(), nearest))

    weight = pairs["weight"].to_numpy()
    prompt = weight[widened & ~fake].sum()
    return float(weight[widened & fake].sum() / prompt) if prompt > 0 else 0.0


def unmeasured_fakes(
    pairs: pd.DataFrame, category: Bools, share: Floats, core: slice, mass: float
) -> Floats:
    """What each bin of a ``category`` would gain, in fb, with its fake muons at their 95% bound.

    ``share`` is each pair's share in each bin. The bound is that of the bins in the ``core``, where
    one more shower would weigh as the best-scoring of those in the window, or nearest to it, do.
    """
    fake = pairs["component"].isin(FAKES).to_numpy()
    rows = fake & category
    in_core = pairs["weight"][rows] * share[rows, core].sum(axis=1)
    simulated = weighted_sum(in_core, pairs["split"][rows])

    distance = abs(np.log(pairs["pair_mass"].to_numpy()[fake] / mass))
    count = max(_NEIGHBOURS, np.count_nonzero(share[fake, core].any(axis=1)))
    nearest = pairs[fake].iloc[np.argsort(distance, kind="stable")[:count]]
    widths = share.max(axis=0, initial=1e-9)  # of each bin, over that of the averaging window
    one_more = Scored.of(nearest).tail_weight * min(widths[core].sum(), 1)

    bound = upper_bound(simulated.value, simulated.error**2, one_more)
    return max(bound - simulated.value, 0) * widths / widths[core].sum()
