"""How many signal events one count excludes at 95% confidence, under each rule."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.statistics.poisson import ALPHA, at_most, count_quantile, signal_at

RULES = ("poisson", "quantile", "gaussian", "cls")
MAX_BACKGROUND = 1e15  # beyond this, a float no longer tells neighbouring counts apart


def excluded_signal(b: ArrayLike, rule: str, background_uncertainty: float = 0.0) -> Floats:
    """The signal events excluded over ``b`` expected background events, element by element.

    ``gaussian``
        1.64 standard deviations of the background.
    ``quantile``
        The 95% quantile of the background count, minus ``b``, and not below zero.
    ``poisson``
        The classical upper limit on the mean when ``b`` events are seen, minus ``b``.
    ``cls``
        The CLs limit for the median background count.

    Only the last two are valid for a small ``b``, where they give 3.0 events. The relative
    ``background_uncertainty`` adds in quadrature under ``gaussian``. The other rules average
    over a log-normal background whose one-sigma factor is ``1 + background_uncertainty``.
    """
    require_rule(rule, background_uncertainty)
    require_non_negative("background", b, MAX_BACKGROUND)
    background = np.asarray(b, dtype=float).ravel()
    spread = math.log1p(background_uncertainty)
    if rule == "gaussian":
        events = 1.64 * np.sqrt(background + (background_uncertainty * background) ** 2)
    elif rule == "quantile":
        events = np.maximum(_quantile(1 - ALPHA, background, spread) - background, 0)
    elif rule == "poisson":
        events = _upper_limit(background, background, spread, ALPHA)
    else:
        median = _quantile(0.5, background, spread)
        cl_b = at_most(median, background, spread)(np.zeros(1))
        events = _upper_limit(median, background, spread, ALPHA * cl_b)
    return events.reshape(np.shape(b))[()]


def coupling_limit(
    s: ArrayLike,
    b: ArrayLike,
    rule: str,
    coupling: float = 1.0,
    background_uncertainty: float = 0.0,
) -> Floats:
    """The excluded coupling, if ``coupling`` gives ``s`` events and they scale with its square.

    It is infinite where there is no signal. The other arguments are those of ``excluded_signal``.
    """
    require_positive("coupling", coupling)
    signal = np.asarray(s, dtype=float)
    if not np.isfinite(signal).all():
        raise InputError("The signal must be a finite number of events.")
    events = excluded_signal(b, rule, background_uncertainty)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(signal > 0, coupling * np.sqrt(events) / np.sqrt(signal), np.inf)[()]


def require_rule(rule: str, background_uncertainty: float) -> None:
    """Refuse a ``rule`` that is not in ``RULES``, or an impossible ``background_uncertainty``."""
    if rule not in RULES:
        raise InputError(f"Unknown limit rule {rule!r}; choose from {', '.join(RULES)}.")
    require_non_negative("relative background uncertainty", background_uncertainty, 10)


def require_non_negative(name: str, values: ArrayLike, maximum: float = math.inf) -> None:
    """Refuse, by their ``name``, ``values`` that are not finite or outside 0 to ``maximum``."""
    array = np.asarray(values, dtype=float)
    wrong = array[~(np.isfinite(array) & (array >= 0) & (array <= maximum))]
    if wrong.size:
        allowed = "finite and not negative" if maximum == math.inf else f"from 0 to {maximum:g}"
        raise InputError(f"The {name} must be {allowed}, not {wrong[0]:g}.")


def require_positive(name: str, value: float) -> None:
    """Refuse, by its ``name``, a ``value`` that is not finite and above zero."""
    if not 0 < value < math.inf:
        raise InputError(f"The {name} must be finite and positive, not {value:g}.")


def _quantile(probability: float, background: Floats, spread: float) -> Floats:
    def cumulative(count: Floats) -> Floats:
        return at_most(count, background, spread)(np.zeros(1))

    return count_quantile(cumulative, probability, background, spread)


def _upper_limit(count: Floats, background: Floats, spread: float, tail: Floats | float) -> Floats:
    if spread == 0:
        return special.gammainccinv(count + 1, tail) - background
    guess = 3 + 2 * np.sqrt(background + (spread * background) ** 2)
    return signal_at(at_most(count, background, spread), tail, guess)
