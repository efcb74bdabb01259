"""Limits from counting the events that pass a cut, with their Monte Carlo errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints
from analysis_utils.statistics.ratios import scaled_shifts
from analysis_utils.statistics.rules import excluded_signal, require_positive, require_rule
from analysis_utils.statistics.scored import Scored, typical_weight
from analysis_utils.statistics.weighted import BLOCKS, HALF_SAMPLES, bounded, upper_bound

_NORMAL_QUANTILES = special.ndtri((np.arange(64) + 0.5) / 64)
_NORMAL_QUANTILES /= _NORMAL_QUANTILES.std()
# The rules are saw-toothed at small backgrounds, and smooth but slow at large ones.
_GRID = np.geomspace(1e-6, 1e12, 3000)
_TABLE_PARTS = np.append(0, _GRID[:1667]), _GRID[1667::4]
_TABLE_BACKGROUNDS = np.concatenate(_TABLE_PARTS)


class Status(StrEnum):
    """Why a limit is missing or doubtful. Tables hold the text."""

    OK = "ok"
    NO_SIGNAL = "no signal"
    NO_THRESHOLD = "no admissible threshold: too few background events"
    NO_BACKGROUND = "no background events, and no weight to bound them"
    BACKGROUND_BOUNDED = "no background events in the test set: upper bound used"
    BACKGROUND_CANCELS = "the background's weights sum to zero or less: upper bound used"
    SAMPLE_UNSEEN = "a background sample has no event here, and could outweigh the others"
    NOT_TRAINED = "too few events to train on"
    FEW_BACKGROUND = "too few background events in the test set"
    RULE_INVALID = "background too small for this rule"
    BEYOND_COUPLINGS = "beyond the couplings that the sample covers"
    FEW_REDUCIBLE = "too few simulated reducible events: see the upper bound"
    REDUCIBLE_BOUNDED = "upper bound on the reducible background"


@dataclass(frozen=True)
class CountingLimit:
    """A limit on the coupling, and the expected events behind it.

    ``n_signal`` is at the simulated coupling, and ``n_background_mc`` is the effective number of
    simulated events. A missing limit is infinite, and whatever else is undefined is NaN. A fit
    gives the ``band`` of limits at -2, -1, +1 and +2 sigma. ``shifts`` says how ln g moves in each
    half-sample of the events, for the errors of ratios.
    """

    g_limit: float = math.inf
    g_error: float = math.nan
    s95: float = math.nan
    n_signal: float = math.nan
    n_signal_error: float = math.nan
    n_background: float = math.nan
    n_background_error: float = math.nan
    n_background_mc: float = math.nan
    threshold: float = math.nan
    signal_efficiency: float = math.nan
    status: Status = Status.OK
    band: tuple[float, ...] = ()
    shifts: tuple[float, ...] = field(default=(0.0,) * len(HALF_SAMPLES), repr=False)


@dataclass(frozen=True)
class CountingExperiment:
    """How a limit follows from counts: in ``luminosity`` [1/fb], under one of ``RULES``.

    The signal was simulated at ``coupling``, and ``background_uncertainty`` is relative. A chosen
    threshold must leave ``min_background_mc`` effective background events. Limits that are to be
    compared need the same ``seed``, which picks the half-samples.
    """

    luminosity: float
    rule: str
    coupling: float = 1.0
    background_uncertainty: float = 0.0
    min_background_mc: float = 10
    seed: int = 0

    def __post_init__(self) -> None:
        require_positive("luminosity", self.luminosity)
        require_positive("coupling", self.coupling)
        require_rule(self.rule, self.background_uncertainty)

    def curves(self, signal: Scored, background: Scored, thresholds: Floats) -> Floats:
        """The limit at each threshold, infinite where not admissible.

        The first row is from all events, and the others from the half-samples.
        """
        s, b = self._counts(signal, thresholds), self._counts(background, thresholds)
        growth = b / np.where(b[0] > 0, b[0], np.inf)
        simulated = background.above(thresholds).effective_events * growth
        allowed = (simulated >= self.min_background_mc * (1 - 1e-9)) & (growth > 0)
        return np.where(allowed, self._tabulated_limit(s, b), np.inf)

    def best(self, signal: Scored, background: Scored, thresholds: Floats) -> tuple[float, float]:
        """The lowest admissible limit on these events, and its threshold: zero, if none is."""
        curve = self.curves(signal, background, thresholds)[0]
        return curve.min(), float(thresholds[_first_lowest(curve)] * np.isfinite(curve.min()))

    def count(
        self,
        signal: Scored,
        background: Scored,
        event_weight: float,
        signal_total: float,
        unseen: float = 0.0,
    ) -> CountingLimit:
        """The limit from all these events. See ``counting_limit`` for the other arguments.

        ``unseen`` is the largest event weight [fb] of the background samples that have none here.
        """
        event_weight = typical_weight(background.weight) or event_weight
        choices = np.zeros(1 + len(HALF_SAMPLES), int)
        limit = self._quote(signal, background, np.array([-np.inf]), choices, event_weight, unseen)
        efficiency = limit.n_signal / (self.luminosity * signal_total) if signal_total else math.nan
        return replace(limit, threshold=math.nan, signal_efficiency=efficiency)

    def scan(
        self,
        signal: list[Scored],
        background: list[Scored],
        thresholds: ArrayLike,
        unseen_above: Callable[[float], float] = lambda threshold: 0.0,
    ) -> CountingLimit:
        """Choose the best threshold on the first set of each list, and quote it on the second.

        The error adds, to that of the second sets, the scatter of the limit when the choice is
        redone on half-samples of the first. ``unseen_above`` gives the ``unseen`` of ``count``.
        """
        cuts = np.unique(np.asarray(thresholds, dtype=float))
        if not cuts.size or np.isnan(cuts).any():
            raise InputError("The scan needs at least one threshold, and each must be a number.")
        if not np.any(signal[0].above(cuts).total > 0):
            return CountingLimit(status=Status.NO_SIGNAL)
        curves = self.curves(signal[0], background[0], cuts)
        best = _first_lowest(curves)
        admissible = np.isfinite(curves.min(axis=1))
        if not admissible[0]:
            return CountingLimit(status=Status.NO_THRESHOLD)
        event_weight = background[1].tail_weight or background[0].tail_weight
        choices = np.where(admissible, best, best[0])
        unseen = unseen_above(cuts[best[0]])
        return self._quote(signal[1], background[1], cuts, choices, event_weight, unseen)

    def _counts(self, events: Scored, thresholds: Floats) -> Floats:
        factors = np.vstack([np.ones(BLOCKS), np.roll(HALF_SAMPLES, 2 * self.seed, axis=1)])
        return self.luminosity * factors @ events.blocks_above(thresholds)

    def _tabulated_limit(self, s: Floats | float, b: Floats) -> Floats:
        table = _rule_table(self.rule, self.background_uncertainty)
        ratio = np.interp(b, _TABLE_BACKGROUNDS, table) / np.where(s > 0, s, np.nan)
        return np.where(s > 0, self.coupling * np.sqrt(ratio), np.inf)

    def _quote(
        self,
        signal: Scored,
        background: Scored,
        cuts: Floats,
        choices: Ints,
        event_weight: float,
        unseen: float,
    ) -> CountingLimit:
        """The limit at the first of ``choices``; the others are those of the half-samples."""
        first, luminosity = choices[0], self.luminosity
        signals, counted = (
            events.above(cuts[choices], luminosity) for events in (signal, background)
        )
        backgrounds, variances = bounded(*counted, luminosity * max(event_weight, unseen))
        s, b, b_error = float(signals.total[0]), float(backgrounds[0]), math.sqrt(variances[0])
        could_outweigh = counted.total[0] > 0 and upper_bound(0, 0, luminosity * unseen) > b
        if could_outweigh:
            b_error = math.hypot(b_error, luminosity * unseen)
        total = luminosity * signal.weight.sum()
        result = CountingLimit(
            n_signal=s,
            n_signal_error=math.sqrt(signals.variance[0]),
            n_background_mc=float(counted.effective_events[0]),
            threshold=float(cuts[first]),
            signal_efficiency=s / total if total > 0 else math.nan,
        )
        if b <= 0:
            return replace(result, status=Status.NO_BACKGROUND)
        s95 = float(excluded_signal(b, self.rule, self.background_uncertainty))
        result = replace(result, s95=s95, n_background=b, n_background_error=b_error)
        if s <= 0:
            return replace(result, status=Status.NO_SIGNAL)

        status = Status.OK
        if counted.total[0] <= 0:
            is_empty = counted.total[0] == counted.variance[0] == 0
            status = Status.BACKGROUND_BOUNDED if is_empty else Status.BACKGROUND_CANCELS
        elif could_outweigh:
            status = Status.SAMPLE_UNSEEN
        elif result.n_background_mc < self.min_background_mc / 2:  # more than a usual fluctuation
            status = Status.FEW_BACKGROUND
        elif s95 == 0:
            status = Status.RULE_INVALID
        g = self.coupling * math.sqrt(s95 / s)
        # Two rules are saw-toothed in b, so a derivative would not do.
        from_background = np.std(self._tabulated_limit(s, b + b_error * _NORMAL_QUANTILES))
        from_choice = np.std(self._tabulated_limit(signals.total, backgrounds)[signals.total > 0])
        error = math.hypot(from_background, from_choice, g * result.n_signal_error / (2 * s))

        rows = np.arange(len(choices)), choices
        halves = self._tabulated_limit(*(self._counts(x, cuts)[rows] for x in (signal, background)))
        shifts = scaled_shifts(halves[1:] - halves[0], error / (g or 1))
        return replace(result, g_limit=g, g_error=error, status=status, shifts=tuple(shifts))


def counting_limit(
    signal_weights: ArrayLike,
    background_weights: ArrayLike,
    *,
    luminosity: float,
    rule: str,
    coupling: float = 1.0,
    background_uncertainty: float = 0.0,
    min_background_mc: float = 10,
    background_event_weight: float = 0.0,
    signal_total: float = math.nan,
) -> CountingLimit:
    """The limit from the weights, in fb, of independent events that pass fixed cuts.

    If no background event passes, three events of ``background_event_weight`` [fb] bound it;
    without that weight there is no limit. The efficiency is relative to ``signal_total`` [fb].
    The other arguments are those of ``CountingExperiment``.
    """
    options = luminosity, rule, coupling, background_uncertainty, min_background_mc
    s, b = (
        Scored(np.zeros(np.size(w)), np.asarray(w)) for w in (signal_weights, background_weights)
    )
    return CountingExperiment(*options).count(s, b, background_event_weight, signal_total)


def scan_thresholds(
    signal_selection: Scored,
    background_selection: Scored,
    signal_test: Scored,
    background_test: Scored,
    *,
    thresholds: ArrayLike,
    luminosity: float,
    rule: str,
    coupling: float = 1.0,
    background_uncertainty: float = 0.0,
    min_background_mc: float = 10,
    seed: int = 0,
) -> CountingLimit:
    """``CountingExperiment.scan`` in one call, with the arguments of both."""
    options = luminosity, rule, coupling, background_uncertainty, min_background_mc, seed
    sets = [signal_selection, signal_test], [background_selection, background_test]
    return CountingExperiment(*options).scan(*sets, thresholds)


def _first_lowest(curves: Floats) -> Ints:
    """The place of each curve's minimum. Of thresholds that keep the same events, the lowest.

    Their limits differ by rounding alone, which would let the processor decide.
    """
    return np.argmax(curves <= curves.min(axis=-1, keepdims=True) * (1 + 1e-9), axis=-1)


@lru_cache(maxsize=64)
def _rule_table(rule: str, background_uncertainty: float) -> Floats:
    """Interpolating it is fast enough for every threshold of every half-sample."""
    return np.concatenate([excluded_signal(b, rule, background_uncertainty) for b in _TABLE_PARTS])
