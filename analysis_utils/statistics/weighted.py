"""Sums over weighted events, and their Monte Carlo errors.

Each event has a number ``split`` in [0, 1), which assigns it to the training, selection or test
set. It also says which events are not independent: those of one shower have the same number.
Showers come as twins, made from one hard event, and events choose between them by a coin. The
difference of the twins' sums thus scatters just as their total does, and errors add these
differences in squares. For independent events that is the usual sum of squared weights.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse, special

from analysis_utils.events import Floats, Ints, twins_of
from analysis_utils.statistics.measured import UNMEASURED, Measured

BLOCKS = 128
# Balanced repeated replication: each row doubles one of each pair of twin blocks and drops the
# other. Over these rows, a sum scatters by just the error that its blocks measure.
HALF_SAMPLES = 1.0 + np.kron(linalg.hadamard(BLOCKS // 2), [1, -1])
_ENOUGH_TO_HALVE = 10_000  # events


def block_of(split: ArrayLike) -> Ints:
    """The block of each event. It is the same in every selection, and in any of the three sets."""
    pair, sign = twins_of(split)
    return (2 * pair + (sign < 0)) % BLOCKS


def sum_by(group: Ints, terms: ArrayLike, groups: int, sign: Ints | int = 1) -> Floats:
    """Add up the rows of ``terms`` (events, ...) of each ``group``, from 0, with their ``sign``."""
    values = np.asarray(terms, float)
    entries = np.ones(len(group)) * sign
    member = sparse.csc_array((entries, group, np.arange(len(group) + 1)), (groups, len(group)))
    flat = values.reshape(len(group), math.prod(values.shape[1:]))
    return (member @ flat).reshape(groups, *values.shape[1:])


def error_terms(terms: ArrayLike, split: ArrayLike | None) -> Floats:
    """Independent rows whose products sum to the covariance of the sums of ``terms`` (events, ...).

    Without ``split`` the events count as independent.
    """
    values = np.asarray(terms, float)
    if split is None:
        return values
    pair, sign = twins_of(split)
    group, distinct = pd.factorize(pair)
    return sum_by(group, values, len(distinct), sign)


def bootstrap(split: ArrayLike, label: ArrayLike, rng: np.random.Generator) -> Ints:
    """How often a resampling draws each event. Those of twin showers are drawn together.

    Doubling a random half scatters just as Poisson's numbers do, and leaves fewer events to train
    on. So we do that where each ``label``, 0 and 1, has events to spare.
    """
    pair, distinct = pd.factorize(twins_of(split)[0])
    if np.bincount(np.asarray(label), minlength=2).min() >= _ENOUGH_TO_HALVE:
        return 2 * rng.integers(2, size=len(distinct))[pair]
    return rng.poisson(1.0, len(distinct))[pair]


def weighted_sum(terms: ArrayLike, split: ArrayLike | None = None) -> Measured:
    """The sum of one term per event, and its Monte Carlo error."""
    total = float(np.sum(np.asarray(terms, float)))
    return Measured(total, float(np.linalg.norm(error_terms(terms, split))))


def weighted_mean(values: ArrayLike, weight: ArrayLike, split: ArrayLike | None = None) -> Measured:
    """The mean of one value per event, such as the share that passes a cut, and its error."""
    x, weights = np.asarray(values, float), np.asarray(weight, float)
    if not (total := weights.sum()) > 0:
        return UNMEASURED
    mean = float(weights @ x / total)
    return Measured(mean, weighted_sum(weights * (x - mean) / total, split).error)


def effective_events(total: ArrayLike, variance: ArrayLike) -> Floats:
    """The number of unweighted events that would give a sum the same relative error."""
    return np.maximum(total, 0) ** 2 / np.where(np.greater(variance, 0), variance, np.inf)


def upper_bound(total: ArrayLike, variance: ArrayLike, event_weight: ArrayLike) -> Floats:
    """A 95% upper bound on a sum of weights, if one more event would have ``event_weight``.

    It is the quantile of the gamma distribution with the mean and variance that this event would
    give. With equal weights that is Poisson's bound: three events, if none was seen. Where
    negative weights cancel the sum, the further event weighs at least as much as its error.
    """
    extra = np.maximum(event_weight, np.sqrt(variance) * np.less_equal(total, 0))
    mean, spread = np.maximum(total, 0) + extra, np.add(variance, extra**2)
    scale = spread / np.where(mean > 0, mean, 1.0)
    return special.gammaincinv(np.where(mean > 0, effective_events(mean, spread), 1), 0.95) * scale


def bounded(
    total: ArrayLike, variance: ArrayLike, event_weight: ArrayLike
) -> tuple[Floats, Floats]:
    """A background and its variance, with ``upper_bound`` for a sum that is not positive."""
    empty = np.less_equal(total, 0)
    if not empty.any():
        return np.asarray(total, float), np.asarray(variance, float)
    bound = upper_bound(total, variance, event_weight)
    return np.where(empty, bound, total), variance + empty * np.square(event_weight)


def training_scatter(values: ArrayLike) -> Floats:
    """The standard deviation over trainings, which are the first axis. Missing values are skipped.

    A few trainings measure it poorly. So columns must be quantities that scatter alike, and the
    variance of each is averaged with the median of all. One training gives zero.
    """
    table = np.asarray(values, float)
    variance = pd.DataFrame(np.where(np.isfinite(table), table, np.nan)).var()
    typical = variance.median() if variance.notna().any() else 0.0
    return np.sqrt((variance.fillna(typical).to_numpy() + typical) / 2).reshape(table.shape[1:])


def with_training_scatter(replicas: ArrayLike) -> Measured:
    """The first of each training's (value, error), with their scatter added to its error."""
    values, errors = np.transpose(np.asarray(replicas, float))
    return Measured(float(values[0]), math.hypot(errors[0], training_scatter(values)))
