"""Expected CLs limits and discovery reach, for one bin or for many bins in several channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.statistics.likelihood import Likelihood
from analysis_utils.statistics.poisson import FLOOR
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
    """The CLs limits on the signal strength that the background alone would give.

    ``asymptotic`` profiles the likelihood on Asimov data, and ``pyhf`` has pyhf do the same.
    ``poisson`` is exact for one bin, and ``toys`` serves any number. ``auto`` takes one of these
    two if the sensitive bins hold too few events for asymptotics. No method excludes fewer than
    3.0 signal events.
    """
    if method not in METHODS:
        raise InputError(f"Unknown CLs method {method!r}; choose from {', '.join(METHODS)}.")
    model = Likelihood(templates, systematics)
    one_bin = len(model.background) == 1
    if method == "poisson" and not one_bin:
        raise InputError(f"The method 'poisson' needs one bin, not {len(model.background)}.")
    if model.total_signal == 0:
        return ExpectedLimits(math.inf, math.inf, math.inf, math.inf, math.inf, math.nan, "none")

    events = model.excluded_events()
    asymptotic = events[2]
    fit = model.fit(np.maximum(events[2:3], FLOOR), model.background)
    # Each event's log-likelihood ratio. After the fit it discounts what a nuisance can mimic.
    weights = np.log((fit.signal + fit.background)[0] / model.background)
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


def discovery_strength(templates: Templates, systematics: Systematics, sigma: float = 5) -> float:
    """The factor on the signal at which the median experiment reaches ``sigma``.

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
    tolerance: float = 1e-3,
) -> float:
    """The coupling whose own signal has a ``strength`` of one, to a relative ``tolerance``.

    The search begins at ``start`` with a step that assumes g² scaling. The result is infinite
    if the yield stays too small up to ``max_coupling``. Where the yield falls again at large
    couplings, start below its peak.
    """
    require_positive("starting coupling", start)
    require_positive("largest coupling", max_coupling)
    top = math.log(max_coupling)
    x, power = min(math.log(start), top), 2.0
    too_weak, too_strong = -math.inf, math.inf
    last: tuple[float, float] | None = None
    for attempt in range(100):
        miss = math.log(max(strength(templates_at(math.exp(x))), 1e-300))
        if miss > 0 and x >= top:
            return math.inf
        too_weak, too_strong = (x, too_strong) if miss > 0 else (too_weak, x)
        if last is not None and math.isfinite(last[1] - miss):
            # The lower bound keeps a saturating yield from throwing the search far away.
            power = max((last[1] - miss) / (x - last[0]), 0.25)
        step = min(max(miss / power, -5), 2)
        if abs(miss) < tolerance * min(power, 2):
            return math.exp(x + step)
        last, x = (x, miss), min(x + step, top)
        width = too_strong - too_weak
        # Bisection ends the search where discrete counts make the strength jump across one.
        stalled = attempt >= 5 and attempt % 2 == 1
        if math.isfinite(width) and (stalled or width < tolerance or not too_weak < x < too_strong):
            x = too_weak + width / 2
        if width < tolerance:
            return math.exp(x)
    raise InputError("The signal is excluded at every coupling tried; it must vanish with g.")


def _sensitive_events(weights: Floats, background: Floats) -> float:
    """The count of one bin that is as far from Gaussian as the weighted sum of all bins."""
    return float((weights**2 @ background) ** 3 / (abs(weights) ** 3 @ background) ** 2)
