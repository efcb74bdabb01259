"""Expected CLs limits and discovery reach, for one bin or for many bins in several channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.statistics.likelihood import Likelihood
from analysis_utils.statistics.measured import Measured
from analysis_utils.statistics.observed import Observation
from analysis_utils.statistics.poisson import FLOOR, MAX_STEPS, ConvergenceError
from analysis_utils.statistics.rules import require_positive
from analysis_utils.statistics.small_counts import poisson_limits, toy_limits
from analysis_utils.statistics.templates import Systematics, Templates
from analysis_utils.statistics.workspaces import pyhf_limits

METHODS = ("auto", "asymptotic", "poisson", "toys", "pyhf")
_ASYMPTOTIC_EVENTS = 20  # from here on, the asymptotic median is within about 5% of the exact one


@dataclass(frozen=True)
class ExpectedLimits:
    """Expected 95% limits on the factor that multiplies the signal; infinite without a signal.

    ``median_error`` is the Monte Carlo error from the templates' own errors.
    """

    minus_2sigma: float
    minus_1sigma: float
    median: float
    plus_1sigma: float
    plus_2sigma: float
    median_error: float
    method: str

    @property
    def band(self) -> Floats:
        """The five limits, from -2 sigma to +2 sigma."""
        return np.array(
            [self.minus_2sigma, self.minus_1sigma, self.median, self.plus_1sigma, self.plus_2sigma]
        )


def expected_limits(
    templates: Templates, systematics: Systematics, method: str = "auto", seed: int = 0
) -> ExpectedLimits:
    """Expected CLs limits on the factor on the signal of ``templates``, under ``systematics``.

    ``asymptotic`` profiles the likelihood on Asimov data, and ``pyhf`` has pyhf do the same.
    ``poisson`` is exact for one bin, and ``toys`` serves any number. ``auto`` takes one of these
    two if the sensitive bins hold too few events for asymptotics. No method excludes fewer than
    3.0 signal events. ``seed`` is that of the toys.
    """
    if method not in METHODS:
        raise InputError(f"Unknown CLs method {method!r}; choose from {', '.join(METHODS)}.")
    model = Likelihood(templates, systematics)
    one_bin = len(model.background) == 1 and not model.variations
    if method == "poisson" and not one_bin:
        raise InputError(
            f"The method 'poisson' needs one bin, not {len(model.background)}, and no variations."
        )
    if model.total_signal == 0:
        return ExpectedLimits(math.inf, math.inf, math.inf, math.inf, math.inf, math.nan, "none")

    events = model.excluded_events()
    asymptotic = events[2]
    weights = _event_weights(model, asymptotic)
    if method == "auto":
        enough = _sensitive_events(weights, model.background) >= _ASYMPTOTIC_EVENTS
        method = "asymptotic" if enough else "poisson" if one_bin else "toys"
    if method == "poisson":
        events = poisson_limits(model)
    elif method == "toys":
        events = toy_limits(model, weights, 1.5 * max(events[-1], 2 * FLOOR), seed)
    elif method == "pyhf":
        guess = events / model.total_signal
        events = pyhf_limits(templates, systematics, guess) * model.total_signal
    low2, low1, median, high1, high2 = (max(float(n), FLOOR) / model.total_signal for n in events)
    error = median * model.relative_error(asymptotic / model.total_signal)
    return ExpectedLimits(low2, low1, median, high1, high2, error, method)


def asymptotic_median(templates: Templates, systematics: Systematics) -> float:
    """The asymptotic median of ``expected_limits`` alone, which is several times quicker."""
    model = Likelihood(templates, systematics)
    if model.total_signal == 0:
        return math.inf
    return max(model.excluded_events(np.zeros(1)).item(), FLOOR) / model.total_signal


def _event_weights(model: Likelihood, signal: float) -> Floats:
    """Each event's log-likelihood ratio. After the fit it discounts what a nuisance can mimic."""
    fit = model.fit(np.array([max(signal, FLOOR)]), model.background)
    return np.log((fit.signal + fit.background)[0] / model.background)


def observed_limit(
    templates: Templates, systematics: Systematics, data: ArrayLike, method: str = "auto"
) -> tuple[float, float]:
    """The CLs limit from ``data`` on the signal's factor, and the background's local p-value.

    ``data`` has the events seen in the bins of all ``templates``, in their order. The ``method`` is
    ``asymptotic``, ``toys``, or ``auto`` to choose between them as ``expected_limits`` does.
    """
    model, counts = Likelihood(templates, systematics), np.asarray(data, float).ravel()
    if counts.shape != model.background.shape or not np.all(counts >= 0):
        raise InputError(f"The data must be {len(model.background)} counts, one for each bin.")
    if model.total_signal == 0:
        return math.inf, math.nan
    events = model.excluded_events()
    weights, reach = _event_weights(model, events[2]), 1.5 * max(events[-1], 2 * FLOOR)
    enough = _sensitive_events(weights, model.background) >= _ASYMPTOTIC_EVENTS
    if method == "asymptotic" or (method == "auto" and enough):
        limit, p_value = model.observed(counts, reach)
    else:
        limit, p_value = toy_limits(model, weights, reach, 0, counts)
    return max(float(limit), FLOOR) / model.total_signal, float(p_value)


def asymptotic_observed_limit(
    templates: Templates, systematics: Systematics, data: Floats, error: bool = False
) -> Measured:
    """The asymptotic limit from ``data`` on the signal's factor; its ``error`` takes many fits."""
    model = Likelihood(templates, systematics)
    reach = 1.5 * model.excluded_events()[-1]
    observation = Observation.fitted(model, data, reach)
    events = observation.limit(reach)
    limit = events / model.total_signal
    return Measured(limit, limit * observation.relative_error(events) if error else math.nan)


def discovery_strength(templates: Templates, systematics: Systematics, sigma: float = 5) -> float:
    """The factor on the signal of ``templates`` at which the median experiment reaches ``sigma``.

    It comes from Asimov data at any count. The median experiment must see at least one event.
    """
    require_positive("significance", sigma)
    model = Likelihood(templates, systematics)
    if model.total_signal == 0:
        return math.inf
    return max(model.discovered_events(sigma), math.log(2)) / model.total_signal


def solve_coupling(
    templates_at: Callable[[float], Templates],
    strength: Callable[[Templates], float],
    start: float,
    max_coupling: float = 30.0,
    tolerance: float = 1e-4,
) -> float:
    """The coupling g at which ``strength(templates_at(g))`` is one, searched from ``start``.

    It is infinite if the yield stays too small up to ``max_coupling``. Where the yield falls again
    at large couplings, start below its peak. The relative ``tolerance`` is at most 1e-4, so that
    the result does not jump with the number of steps.
    """
    require_positive("starting coupling", start)
    require_positive("largest coupling", max_coupling)
    top, tolerance = math.log(max_coupling), min(tolerance, 1e-4)

    @cache
    def miss(x: float) -> float:
        value = math.log(np.clip(strength(templates_at(math.exp(x))), 1e-300, 1e300))
        if math.isnan(value):
            raise ConvergenceError(f"The signal strength at g = {math.exp(x):g} is not a number.")
        return value if abs(value) > tolerance / 100 else 0.0  # saves a closing fit

    # Aim just past the root that the local power of g predicts: a long step could skip the peak.
    x, power = min(math.log(start), top), 2.0
    for _ in range(MAX_STEPS):
        if miss(x) > 0 and x >= top:
            return math.inf
        step = miss(x) / power + math.copysign(0.02, miss(x))
        last, x = x, min(x + min(max(step, -5), 2), top)
        if miss(last) * miss(x) <= 0:
            x, search = optimize.brentq(miss, last, x, xtol=tolerance, full_output=True, disp=False)
            if search.converged:
                return math.exp(x)
            break
        power = max((miss(last) - miss(x)) / (x - last), 0.25)
    raise ConvergenceError("The search for g did not converge; the signal must vanish with g.")


def _sensitive_events(weights: Floats, background: Floats) -> float:
    """The count of one bin that is as far from Gaussian as the weighted sum of all bins."""
    return float((weights**2 @ background) ** 3 / (abs(weights) ** 3 @ background) ** 2)
