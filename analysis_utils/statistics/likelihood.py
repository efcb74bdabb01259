"""The binned likelihood in NumPy, and its asymptotic results on Asimov data.

It is the likelihood of the pyhf workspace. A bin expects ``L (signal + theta gamma background)``,
with log-normal ``L`` and ``theta`` and a Poisson-constrained ``gamma`` (pyhf's ``shapesys``).
Signals are given as a total number of events, which keeps the fits well scaled at any rate.
The formulas are those of Cowan, Cranmer, Gross and Vitells, arXiv:1007.1727.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, optimize, special
from scipy.optimize import elementwise

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.statistics.observed import Observation
from analysis_utils.statistics.poisson import ALPHA, FLOOR, MAX_STEPS, ConvergenceError
from analysis_utils.statistics.templates import Systematics, Template, Templates

BAND_SIGMAS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
_LEAST_CURVATURE = 1e-3
_EXACTLY_KNOWN = 1e18  # as a number of simulated events, this pins gamma to one


class Fit(NamedTuple):
    """Fits of the nuisance parameters, one per row."""

    deviance: Floats  # -2 ln of the likelihood over that of a perfect fit
    signal: Floats  # events in each bin, as is the background
    background: Floats
    gamma: Floats
    pulls: Floats  # in standard deviations


class Likelihood:
    """The bins of all ``templates`` side by side, in events, under ``systematics``."""

    def __init__(self, templates: Templates, systematics: Systematics) -> None:
        if not templates:
            raise InputError("A fit needs at least one channel.")
        channels = [template.positive() for template in templates.values()]
        signal, self.background, self.background_error, signal_error = np.hstack(
            [(c.signal, c.background, c.background_error, c.signal_error) for c in channels]
        )
        self.systematics = systematics
        self._correlations = [channel.correlation for channel in channels]
        self.total_signal = float(signal.sum())
        self.shape = signal / (self.total_signal or 1)
        self.shape_error = signal_error / (self.total_signal or 1)
        self.mc_events = np.full(len(signal), _EXACTLY_KNOWN)
        if systematics.mc_statistics:
            relative_variance = (self.background_error / self.background) ** 2
            self.mc_events = 1 / np.maximum(relative_variance, 1 / _EXACTLY_KNOWN)
        # How the logarithms of the yields move with each pull: luminosity first, then the channels.
        membership = np.repeat(np.eye(len(channels)), [len(c.signal) for c in channels], axis=1)
        luminosity = np.full(len(signal), systematics.luminosity_spread)
        self.variations = list(dict.fromkeys(name for c in channels for name in c.variations))
        of_signal, of_background = np.concatenate(
            [_slopes_of(channel, self.variations) for channel in channels], axis=2
        )
        normalisations = systematics.background_spread * membership
        self.signal_slopes = np.vstack([luminosity, 0 * membership, of_signal])
        self.background_slopes = np.vstack([luminosity, normalisations, of_background])

    def fit(self, events: Floats, data: Floats, start: Fit | None = None) -> Fit:
        """Profile the nuisance parameters by Newton's method, for each signal of ``events``.

        ``data`` holds the events seen in each bin, and ``start`` is an earlier fit to begin from.
        """
        pulls = np.zeros((len(events), len(self.signal_slopes))) if start is None else start.pulls
        fit = self._evaluate(events, data, pulls)
        for _ in range(MAX_STEPS):
            gradient, hessian = self._derivatives(fit, data)
            step = _newton_step(gradient, hessian)
            if np.all((step * gradient).sum(axis=1) < 1e-7):
                return fit
            step /= np.maximum(abs(step).max(axis=1, keepdims=True) / 3, 1)
            for _ in range(20):
                trial = self._evaluate(events, data, fit.pulls - step)
                worse = trial.deviance > fit.deviance + 1e-8
                if not worse.any():
                    break
                step[worse] /= 2
            fit = trial
        raise ConvergenceError("The fit of the nuisance parameters did not converge.")

    def excluded_events(self, sigmas: Floats = BAND_SIGMAS) -> Floats:
        """The asymptotic CLs limit on the total signal, in events, at each of ``sigmas``."""
        significance = special.ndtri(1 - ALPHA * special.ndtr(sigmas)) + sigmas
        return self._solve(significance, discovery=False)

    def observed(self, data: Floats, reach: float) -> tuple[float, float]:
        """The asymptotic CLs limit from ``data`` on the total signal, and the background's p-value.

        ``reach`` is a guess at a number of signal events beyond the limit.
        """
        observation = Observation.fitted(self, data, reach)
        return observation.limit(reach), observation.p_value

    def changed(self, signal: Floats | float = 1, background: Floats | float = 1) -> Self:
        """The same likelihood with these factors on each bin's signal and background."""
        other = copy(self)
        other.shape = self.shape * signal
        other.background = self.background * background
        return other

    def after(self, fit: Fit) -> Self:
        """The same likelihood, with every constraint centred on its value in the single ``fit``."""
        other = self.changed(
            signal=np.exp(fit.pulls[0] @ self.signal_slopes),
            background=fit.background[0] / self.background,
        )
        other.mc_events = self.mc_events * fit.gamma[0]
        return other

    def discovered_events(self, sigma: float) -> float:
        """The total signal, in events, whose Asimov data reject the background at ``sigma``."""
        return float(self._solve(np.array([sigma]), discovery=True)[0])

    def slopes(self, strength: float) -> Floats:
        """Shape (2, bins): how ln of the limit ``strength`` moves with ln of each bin's signal,
        and of its background."""
        fit = self.fit(np.array([max(strength * self.total_signal, FLOOR)]), self.background)
        expected = fit.signal + fit.background
        excess = 1 - self.background / expected
        by_signal = fit.signal * excess
        # A background bin enters the model, the Asimov data and the count of simulated events.
        by_background = (
            fit.background * excess
            + self.background * np.log(self.background / expected)
            + _half_deviance(self.mc_events, self.mc_events * fit.gamma)
        )
        return -np.vstack([by_signal, by_background]) / by_signal.sum()

    def discovery_slopes(self, strength: float) -> Floats:
        """The ``slopes`` of a ``strength`` that is discovered, which feels the background more."""
        signal = strength * self.total_signal * self.shape
        seen = self.background + signal
        fit = self.fit(np.zeros(1), seen)
        by_count = np.log(seen / fit.background)
        by_signal = signal * by_count
        by_background = (
            self.background * by_count
            + (fit.background - seen)
            + _half_deviance(self.mc_events, self.mc_events * fit.gamma)
        )
        return -np.vstack([by_signal, by_background]) / by_signal.sum()

    def relative_error(self, strength: float) -> float:
        """The Monte Carlo error of the limit ``strength``, by linear propagation."""
        return self.propagated(self.slopes(strength))

    def propagated(self, slopes: Floats) -> float:
        """The relative Monte Carlo error of a result that has these ``slopes``."""
        by_signal, by_background = slopes
        shifts = by_background * self.background_error / self.background
        variance = shifts @ linalg.block_diag(*self._correlations) @ shifts
        variance += np.sum((by_signal * self.shape_error / np.maximum(self.shape, 1e-300)) ** 2)
        return math.sqrt(variance)

    def _evaluate(self, events: Floats, data: Floats, pulls: Floats) -> Fit:
        s = events[:, None] * self.shape * np.exp(pulls @ self.signal_slopes)
        b = self.background * np.exp(pulls @ self.background_slopes)
        # The best gamma is the positive root of x^2 - 2 p x - q, taken without cancellation.
        tau = self.mc_events
        p = ((data + tau) / (b + tau) - s / b) / 2
        q = tau / (b + tau) * s / b
        larger = abs(p) + np.sqrt(p**2 + q)
        gamma = np.where(tau < _EXACTLY_KNOWN, np.where(p > 0, larger, q / larger), 1.0)
        bins = _half_deviance(data, s + gamma * b) + _half_deviance(tau, tau * gamma)
        return Fit(2 * bins.sum(axis=1) + (pulls**2).sum(axis=1), s, gamma * b, gamma, pulls)

    def _derivatives(self, fit: Fit, data: Floats) -> tuple[Floats, Floats]:
        """The gradient and Hessian of half the deviance by the pulls, with gamma profiled."""
        expected = (fit.signal + fit.background)[:, None]
        excess, weight = 1 - data[..., None, :] / expected, data[..., None, :] / expected**2
        b = fit.background[:, None]
        by_signal, by_background = (
            fit.signal[:, None] * self.signal_slopes,
            b * self.background_slopes,
        )
        jacobian = by_signal + by_background
        mixed = weight * b * jacobian + excess * by_background  # by a pull and by ln gamma
        hessian = (
            np.eye(fit.pulls.shape[1])
            + (weight * jacobian) @ jacobian.mT
            + (excess * by_signal) @ self.signal_slopes.T
            + (excess * by_background) @ self.background_slopes.T
            - (mixed / (weight * b**2 + self.mc_events)) @ mixed.mT
        )
        return (excess * jacobian).sum(axis=2) + fit.pulls, hessian

    def _solve(self, significance: Floats, discovery: bool) -> Floats:
        fit = None

        # In logarithms the deviance is close to a straight line. At the best fit, its slope needs
        # no derivatives of the nuisance parameters.
        def miss(log_events: Floats, goal: Floats, warm: bool = True) -> tuple[Floats, Floats]:
            nonlocal fit
            events, start = np.exp(log_events), fit if warm else None
            if discovery:
                signal = events[:, None] * self.shape
                fit = self.fit(0 * events, self.background + signal, start)
                slopes = signal * np.log((self.background + signal) / fit.background)
            else:
                fit = self.fit(events, self.background, start)
                slopes = fit.signal * (1 - self.background / (fit.signal + fit.background))
            deviance = np.maximum(fit.deviance, 1e-300)
            return np.log(deviance / goal**2), 2 * slopes.sum(axis=1) / deviance

        variance = self.background + self.background**2 / self.mc_events
        guess = np.log(FLOOR + significance / math.sqrt((self.shape**2 / variance).sum()))
        with suppress(ConvergenceError):
            return np.exp(rising_root(lambda x: miss(x, significance), guess, 1e-3, "signal"))

        # Newton's method can circle a kink, as where the signal outgrows an uncertain background.
        def cold(log_events: Floats, goal: Floats) -> Floats:
            return miss(log_events, goal, warm=False)[0]

        ends = elementwise.bracket_root(cold, guess, args=(significance,), maxiter=5).bracket
        found = elementwise.find_root(cold, ends, args=(significance,), tolerances={"xatol": 1e-7})
        if not found.success.all():
            raise ConvergenceError("The search for the signal did not converge.")
        return np.exp(found.x)


def _slopes_of(channel: Template, variations: list[str]) -> Floats:
    """Shape (2, variations, bins), with zeros for the ``variations`` that a ``channel`` lacks."""
    slopes = np.zeros((2, len(variations), len(channel.signal)))
    for name, both in channel.variations.items():
        slopes[:, variations.index(name)] = both
    return slopes


def rising_root(
    function: Callable[[Floats], tuple[Floats, Floats]], start: Floats, last_step: float, name: str
) -> Floats:
    """Where each element of ``function``, which gives values and slopes, rises through zero.

    Newton's method goes from ``start`` until its steps are below ``last_step``, which leaves an
    error of about the square of that. ``name`` says what is sought, if it is not found.
    """
    slope, steps = start, 0

    def value(x: Floats) -> Floats:
        nonlocal slope, steps
        (miss, slope), steps = function(x), steps + 1
        # For an array, SciPy takes NaN for a root and only warns of a failure.
        if steps > MAX_STEPS or not np.isfinite(miss + slope).all():
            raise ConvergenceError(f"The search for the {name} did not converge.")
        slope = np.maximum(slope, abs(miss) / 2 + 1e-300)  # no step goes backwards, or beyond 2
        return miss

    return optimize.newton(value, start, lambda _: slope, tol=last_step, maxiter=MAX_STEPS + 1)


def _newton_step(gradient: Floats, hessian: Floats) -> Floats:
    """What to subtract from each point. It leads downhill, even where the curvature is negative."""
    with suppress(np.linalg.LinAlgError):  # the usual case needs no eigenvectors, which are slow
        np.linalg.cholesky(hessian - _LEAST_CURVATURE * np.eye(hessian.shape[-1]))
        return np.asarray(np.linalg.solve(hessian, gradient[..., None])[..., 0], float)
    curvatures, axes = np.linalg.eigh(hessian)
    along = (gradient[:, None] @ axes) / np.maximum(abs(curvatures), _LEAST_CURVATURE)[:, None]
    return (axes * along).sum(axis=2)


def _half_deviance(count: Floats, mean: Floats) -> Floats:
    # The rounding errors of the two terms cancel, which matters for large counts.
    ratio = mean / count
    return count * (ratio - 1 - np.log(ratio))
