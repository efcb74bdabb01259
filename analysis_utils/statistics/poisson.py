"""Poisson probabilities for one count, averaged over an uncertain background.

The background is ``b * exp(spread * z)`` with a standard normal ``z``. Everything rests on
P(N <= n | mean) = P(G > mean) for G ~ Gamma(n + 1), which also extends it to fractional ``n``.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import elementwise

from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints

ALPHA = 0.05  # all limits are at 95% confidence
FLOOR = float(-np.log(ALPHA))  # the signal excluded when nothing is expected and nothing seen
MAX_STEPS = 100  # of any solver


class ConvergenceError(InputError):
    """A fit or a root search found no answer for these inputs."""


@cache
def normal_nodes(order: int) -> tuple[Floats, Floats]:
    """``order`` Gauss-Hermite points and weights, to average over a standard normal variable."""
    points, weights = special.roots_hermitenorm(order)
    return points, weights / weights.sum()


def at_most(count: ArrayLike, background: ArrayLike, spread: float) -> Callable[[Floats], Floats]:
    """P(N <= ``count``) over ``background`` events, as a function of the signal events."""
    count, background = np.broadcast_arrays(count, background)
    if spread == 0:
        return lambda signal: special.gammaincc(count + 1, signal + background)

    # Sum over the narrower of G and the background, so that the summand is never a sharp step.
    z, weights = normal_nodes(24)
    wide = spread * background > np.sqrt(count + 1)
    shape = count[..., None] + 1.0
    backgrounds = background[..., None] * np.exp(spread * z)
    gammas = special.gammainccinv(shape[wide], special.ndtr(np.maximum(z, -8.0)))

    def probability(signal: Floats) -> Floats:
        signal = np.broadcast_to(signal, count.shape)[..., None]
        terms = np.empty(backgrounds.shape)
        terms[~wide] = special.gammaincc(shape[~wide], (signal + backgrounds)[~wide])
        room = np.maximum(gammas - signal[wide], 1e-300) / background[wide][:, None]
        terms[wide] = special.ndtr(np.log(room) / spread)
        return terms @ weights

    return probability


def count_quantile(
    cumulative: Callable[[Floats], Floats],
    probability: Floats | float,
    background: Floats,
    spread: float,
) -> Floats:
    """The smallest whole count whose ``cumulative`` probability reaches ``probability``."""
    z = abs(special.ndtri(probability))
    # The quantile lies within a few Poisson deviations of that of the ``background`` events.
    low, high = background * np.exp(-spread * (z + 1)), background * np.exp(spread * (z + 1))
    low = np.maximum(np.floor(low - (z + 2) * np.sqrt(low)) - 2, -1)
    high = np.ceil(high + (z + 2) * np.sqrt(high)) + 3
    for _ in range(int(np.log2(np.max(high - low, initial=1))) + 1):
        middle = np.ceil((low + high) / 2)
        reached = cumulative(middle) >= probability
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def signal_at(
    probability: Callable[[Floats], Floats], target: Floats | float, guess: Floats
) -> Floats:
    """The signal events at which a falling ``probability`` equals ``target``, from a ``guess``."""
    high = guess
    for _ in range(MAX_STEPS):
        if not np.any(short := probability(high) > target):
            break
        high = np.where(short, 2 * high, high)
    signals = high.copy()

    def excess(signal: Floats, unsolved: Ints) -> Floats:
        signals[unsolved] = signal
        # On the scale of normal quantiles the function is nearly a straight line.
        quantile = special.ndtri(np.clip(probability(signals), 1e-300, 1 - 1e-16))
        return (quantile - special.ndtri(target))[unsolved]

    found = elementwise.find_root(
        excess, (0, high), args=(np.arange(len(high)),), tolerances={"fatol": 1e-8}
    )
    if not found.success.all():
        raise ConvergenceError("The search for the excluded signal did not converge.")
    return found.x
