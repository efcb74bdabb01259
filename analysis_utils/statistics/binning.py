"""Bins in score and dimuon mass, and a background that is averaged over neighbouring masses."""

import numpy as np
from numpy.typing import ArrayLike

from analysis_utils.events import Bools, Floats
from analysis_utils.model.constants import MZ
from analysis_utils.statistics.scored import Scored
from analysis_utils.statistics.weighted import effective_events

_TOWARD_STRUCTURE = 0.4  # a window covers at most this much of the way to the Z peak or the cut


def peak_width(offset: Floats, weight: Floats) -> float:
    """The standard deviation of a peak at zero, from its median distance with the tails cut off."""
    order = np.argsort(abs(offset))
    distance, below = abs(offset)[order], np.cumsum(weight[order])
    width = 0.1
    for _ in range(5):
        if inside := int(np.searchsorted(distance, 3 * width)):
            width = distance[np.searchsorted(below, below[inside - 1] / 2)] / 0.6745
        width = min(max(width, 0.01), 0.1)  # what few events may claim of a muon spectrometer
    return float(width)


def bin_membership(values: Floats, edges: Floats) -> Floats:
    """Shape (values, bins): one where a value falls in a bin."""
    return ((values[:, None] >= edges[:-1]) & (values[:, None] < edges[1:])).astype(float)


def sliding_shares(
    pair_mass: Floats,
    other_mass: Floats,
    mass: float,
    edges: Floats,
    half_width: float,
    lowest_mass: ArrayLike,
) -> Floats:
    """Shape (pairs, bins): the share of each pair's weight in the bins of ln(pair mass / ``mass``).

    A pair near a bin stands for one inside it, with the hypothesis moved along. It counts if the
    event's other pair is then farther from the hypothesis. The windows shrink to the bin itself
    where the spectrum is not smooth: at the Z peak, and at each cut in ``lowest_mass``.
    """
    centre, own = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    structures = np.log(np.append(MZ, lowest_mass).clip(0.1)[:, None] / mass)
    room = _TOWARD_STRUCTURE * abs(centre - structures).min(axis=0)
    window = np.maximum(np.minimum(half_width, room), own)
    place = np.log(pair_mass / mass)
    near = np.flatnonzero(abs(place) <= np.max(abs(centre) + window))  # few are, which saves time
    distance = place[near, None] - centre
    offset = centre + distance * own / window
    nearest = abs(np.log(other_mass[near] / pair_mass[near])[:, None] + offset) > abs(offset)
    shares = np.zeros((len(place), len(centre)))
    shares[near] = ((abs(distance) < window) & nearest) * own / window
    return shares


def score_edges(
    signal: Scored, background: Scored, bins: int, share: float, min_background_mc: float
) -> Floats:
    """Rising edges of at most ``bins`` bins that cover all scores.

    From the top, each bin takes the ``share`` of the signal that is left, and grows until it has
    ``min_background_mc`` effective background events. A rest with fewer joins the bin above it.
    """
    scores = np.union1d(signal.score, background.score)[::-1]
    s, b = signal.above(scores).total, np.array(background.above(scores))

    def enough(yields: Floats) -> Bools:
        return (yields[0] > 0) & (effective_events(*yields) >= min_background_mc * (1 - 1e-9))

    edges = [np.inf]
    while len(edges) < bins and len(s) and s[-1] > 0:
        full = enough(b) & (s >= share * s[-1])
        last = full.argmax()
        edge, scores = scores[last], scores[last + 1 :]
        s, b = s[last + 1 :] - s[last], b[:, last + 1 :] - b[:, last, None]
        if not (full.any() and enough(b).any()):
            break
        edges.append(edge)
    return np.array([-np.inf, *edges[::-1]])
