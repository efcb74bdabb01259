"""Poisson probabilities for one count, averaged over an uncertain background.

The background is ``b * exp(spread * z)`` with a standard normal ``z``. Everything rests on
P(N <= n | mean) = P(G > mean) for G ~ Gamma(n + 1), which also extends it to fractional ``n``.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis_utils.events import Floats

ALPHA = 0.05  # all limits are at 95% confidence
FLOOR = float(-np.log(ALPHA))  # the signal excluded when nothing is expected and nothing seen


@cache
def normal_nodes(order: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite points and weights for an average over a standard normal variable."""
    points, weights = special.roots_hermitenorm(order)
    return points, weights / weights.sum()


def at_most(count: ArrayLike, background: ArrayLike, spread: float) -> Callable[[Floats], Floats]:
    """The probability of ``count`` events or fewer, as a function of the signal."""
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
    z = special.ndtri(probability)
    # The quantile lies within a few Poisson deviations of that of the background itself.
    low = background * np.exp(-spread * (abs(z) + 1))
    high = background * np.exp(spread * (abs(z) + 1))
    low = np.maximum(np.floor(low - (abs(z) + 2) * np.sqrt(low)) - 2, -1)
    high = np.ceil(high + (abs(z) + 2) * np.sqrt(high)) + 3
    for _ in range(int(np.log2(np.max(high - low, initial=1))) + 1):
        middle = np.ceil((low + high) / 2)
        reached = cumulative(middle) >= probability
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def signal_at(probability: Callable[[Floats], Floats], target: ArrayLike, guess: Floats) -> Floats:
    """The signal at which a falling ``probability`` equals ``target``, found from ``guess``."""

    def excess(signal: Floats) -> Floats:
        # On the scale of normal quantiles the function is nearly a straight line.
        return special.ndtri(np.clip(probability(signal), 1e-300, 1 - 1e-16)) - goal

    goal = special.ndtri(target)
    low, high = np.zeros_like(guess), guess
    at_low, at_high = excess(low), excess(high)
    while np.any(short := at_high > 0):
        high = np.where(short, 2 * high, high)
        at_high = excess(high)
    reachable = at_low > 0
    for _ in range(60):  # the Illinois variant of false position
        active = reachable & (abs(at_high) > 1e-8)
        if not active.any():
            break
        step = at_high * (high - low) / np.where(active, at_high - at_low, np.inf)
        at_new = excess(high - step)
        crossed = at_new * at_high < 0
        low, at_low = np.where(crossed, high, low), np.where(crossed, at_high, at_low / 2)
        high, at_high = high - step, at_new
    return np.where(reachable, high, 0.0)
