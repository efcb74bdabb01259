"""What is uncertain about the bins of a peak, as the ``variations`` of a ``Template``."""

import numpy as np
import pandas as pd

from analysis_utils.events import Bools, Floats
from analysis_utils.statistics import Scored
from analysis_utils.statistics.binning import bin_membership
from analysis_utils.statistics.weighted import upper_bound, weighted_sum
from analysis_utils.studies.realistic.normalisation import FAKES, SHIFT

RESOLUTION_UNCERTAINTY = 0.1  # of the peak's width; our own choice
_NEIGHBOURS = 100


def background_variations(pairs: pd.DataFrame, spread: Floats) -> dict[str, Floats]:
    """Those of the normalisation, from the weight that each of the ``pairs`` gives to each bin."""
    shifts, total = pairs.filter(like=SHIFT), spread.sum(axis=0)
    slopes = np.log1p(shifts.to_numpy(float).T @ spread / np.where(total > 0, total, np.inf))
    return {
        name.removeprefix(SHIFT): np.array([0 * one, one])
        for name, one in zip(shifts.columns, slopes, strict=True)
        if one.any()
    }


def shape_variations(name: str, edges: Floats, size: float) -> dict[str, Floats]:
    """A slope and a curvature of one region's background, which reach ``size`` at its ends."""
    x = (edges[1:] + edges[:-1]) / (2 * edges[-1])
    shapes = {"slope": x, "curvature": 2 * x**2 - 1}
    return {
        f"{key}_{name}": np.log1p(size) * np.array([0 * x, one])
        for key, one in shapes.items()
        if size
    }


def signal_variations(pairs: pd.DataFrame, edges: Floats, size: float) -> dict[str, Floats]:
    """The signal's rate, uncertain by ``size``, and the width of its peak."""
    offset, weight = pairs["offset"].to_numpy(), pairs["weight"].to_numpy()
    # A step of twice the uncertainty to each side moves enough events to measure the slope.
    wide, narrow = (
        weight @ bin_membership(offset * (1 + RESOLUTION_UNCERTAINTY) ** power, edges)
        + 0.01 * weight.sum()
        + 1e-300
        for power in (2, -2)
    )
    zero = np.zeros(len(wide))
    return {
        "signal_rate": np.array([zero + np.log1p(size), zero]),
        "resolution": np.array([np.log(wide / narrow) / 4, zero]),
    }


def unmeasured_fakes(
    pairs: pd.DataFrame, category: Bools, share: Floats, core: slice, mass: float
) -> Floats:
    """What each bin of a ``category`` would gain, in fb, with its fake muons at their 95% bound.

    ``share`` is each pair's share in each bin. The bound is that of the bins in the ``core``, where
    one more shower would weigh as the best-scoring of those in the window, or nearest to it, do.
    """
    fake, widths = pairs["component"].isin(FAKES).to_numpy(), share.max(axis=0, initial=1e-9)
    rows = fake & category
    total, error = weighted_sum(
        pairs["weight"][rows] * share[rows, core].sum(axis=1), pairs["split"][rows]
    )
    distance = abs(np.log(pairs["pair_mass"].to_numpy()[fake] / mass))
    count = max(_NEIGHBOURS, np.count_nonzero(share[fake, core].any(axis=1)))
    nearest = pairs[fake].iloc[np.argsort(distance, kind="stable")[:count]]
    heavy = Scored.of(nearest).tail_weight * min(widths[core].sum(), 1)
    return max(upper_bound(total, error**2, heavy) - total, 0) * widths / widths[core].sum()
