"""Scored events: how many pass each threshold, and how well the score separates two classes."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_utils.errors import InputError
from analysis_utils.events import Floats, twins_of
from analysis_utils.statistics.measured import Measured
from analysis_utils.statistics.weighted import (
    BLOCKS,
    block_of,
    effective_events,
    sum_by,
    weighted_sum,
)


class Yields(NamedTuple):
    """Sums of weights and their Monte Carlo variances, one of each per threshold."""

    total: Floats
    variance: Floats

    @property
    def effective_events(self) -> Floats:
        """The number of unweighted events that would give the same relative error."""
        return effective_events(*self)


@dataclass(frozen=True, eq=False)
class Scored:
    """Events with a classifier ``score`` and a ``weight`` in fb that stands for the whole sample.

    ``split`` is the column of that name; without it the events count as independent. They are
    sorted once, on first use, so reuse one object over many scans.
    """

    score: Floats
    weight: Floats
    split: Any = None
    _blocks: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("score", "weight"):
            values = np.asarray(getattr(self, name), dtype=float)
            if values.ndim != 1 or not np.isfinite(values).all():
                raise InputError(f"Event {name}s must be a flat list of finite numbers.")
            object.__setattr__(self, name, values)
        if len(self.score) != len(self.weight):
            raise InputError(f"There are {len(self.score)} scores for {len(self.weight)} weights.")
        split = self.split
        if split is None:
            seed = zlib.crc32(self.score.tobytes() + self.weight.tobytes())
            split = np.random.default_rng(seed).random(len(self.score))
        object.__setattr__(self, "split", np.asarray(split, dtype=float))

    @classmethod
    def of(cls, events: pd.DataFrame, score: str | None = "score") -> "Scored":
        """From a table with ``weight``, ``split`` and the column ``score``; None gives zeros."""
        scores = events[score].to_numpy() if score else np.zeros(len(events))
        return cls(scores, events["weight"].to_numpy(), events["split"])

    def above(self, thresholds: ArrayLike, luminosity: float = 1.0) -> Yields:
        """The events expected in ``luminosity`` [1/fb] whose score is at least each threshold."""
        score, total, variance = self._tail_sums
        first = np.searchsorted(score, thresholds)
        return Yields(luminosity * total[first], luminosity**2 * variance[first])

    def blocks_above(self, thresholds: Floats) -> Floats:
        """Shape (blocks, thresholds): each block's weight in fb above rising ``thresholds``."""
        if (key := thresholds.tobytes()) not in self._blocks:
            bins = len(thresholds) + 1
            place = block_of(self.split) * bins + thresholds.searchsorted(self.score, "right")
            sums = np.bincount(place, self.weight, BLOCKS * bins).reshape(BLOCKS, bins)
            self._blocks[key] = sums[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return self._blocks[key]

    @cached_property
    def _tail_sums(self) -> tuple[Floats, Floats, Floats]:
        order = np.argsort(self.score)[::-1]
        weight, (pair, sign) = self.weight[order], twins_of(self.split[order])
        # An event changes the square of its twins' difference d, from (d - signed)² to d².
        signed = sign * weight
        difference = pd.Series(signed).groupby(pair, sort=False).cumsum().to_numpy()
        steps = weight, signed * (2 * difference - signed)
        total, variance = (np.append(0.0, terms).cumsum()[::-1] for terms in steps)
        return self.score[order[::-1]], total, variance.clip(0)

    @cached_property
    def tail_weight(self) -> float:
        """What one more shower would weigh at high score, in fb; zero for an empty set.

        It is judged by the best events that ten showers give between them.
        """
        weighted = np.flatnonzero(self.weight)
        order = weighted[np.argsort(self.score[weighted], kind="stable")[::-1]]
        shower = pd.factorize(self.split[order])[0]
        best = np.maximum.accumulate(shower) < 10
        return typical_weight(sum_by(shower[best], self.weight[order[best]], 10))


def typical_weight(weights: Floats) -> float:
    """The size of the weight that a unit of cross section comes with; zero without events."""
    return float(weights @ weights / abs(weights).sum()) if weights.any() else 0.0


class RocCurve(NamedTuple):
    """Efficiencies of ``score >= threshold``, from (0, 0) to (1, 1) as the threshold falls."""

    background_efficiency: Floats
    signal_efficiency: Floats
    threshold: Floats


def roc_curve(signal: Scored, background: Scored) -> RocCurve:
    """The weighted ROC curve, with a point at every distinct score."""
    thresholds = np.append(np.inf, np.union1d(signal.score, background.score)[::-1])
    return RocCurve(
        background.above(thresholds).total / _total(background, "background"),
        signal.above(thresholds).total / _total(signal, "signal"),
        thresholds,
    )


def auc(signal: Scored, background: Scored) -> Measured:
    """The area under the weighted ROC curve and its Monte Carlo error. Ties count half.

    The error is DeLong's, with each event's contribution scaled by its weight.
    """
    signal_share = signal.weight / _total(signal, "signal")
    background_share = background.weight / _total(background, "background")
    beaten = 1 - _share_above(background, signal.score)
    beating = _share_above(signal, background.score)
    area = float(signal_share @ beaten)
    effects = np.append(signal_share * (beaten - area), background_share * (beating - area))
    return Measured(area, weighted_sum(effects, np.append(signal.split, background.split)).error)


def purity_threshold(signal: Scored, background: Scored, purity: float = 0.9) -> float:
    """The lowest threshold above which ``signal`` is the share ``purity`` of all weight.

    The weights of the two are taken as given. If no threshold is pure enough, it is infinite.
    """
    if not 0 < purity <= 1:
        raise InputError(f"The purity must be above 0 and at most 1, not {purity:g}.")
    thresholds = np.unique(signal.score)
    s, b = signal.above(thresholds).total, background.above(thresholds).total
    return float(np.min(thresholds[(s > 0) & (s >= purity * (s + b))], initial=np.inf))


def _share_above(events: Scored, scores: Floats) -> Floats:
    at_least, beyond = events.above(scores).total, events.above(np.nextafter(scores, np.inf)).total
    return (at_least + beyond) / (2 * events.weight.sum())


def _total(events: Scored, name: str) -> float:
    total = float(events.above(-np.inf).total)
    if total <= 0:
        raise InputError(f"A ROC curve needs {name} events with a positive total weight.")
    return total
