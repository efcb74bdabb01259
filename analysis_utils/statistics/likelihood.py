"""The binned likelihood in NumPy, and its asymptotic results on Asimov data.

It is the likelihood of the pyhf workspace. A bin expects ``L (signal + theta gamma background)``,
with log-normal ``L`` and ``theta`` and a Poisson-constrained ``gamma`` (pyhf's ``shapesys``).
Signals are given as a total number of events, which keeps the fits well scaled at any rate.
The formulas are those of Cowan, Cranmer, Gross and Vitells, arXiv:1007.1727.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.statistics.poisson import ALPHA, FLOOR
from analysis_utils.statistics.templates import Systematics, Templates

BAND_SIGMAS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
_EXACTLY_KNOWN = 1e18  # as a number of simulated events, this pins gamma to one


class Fit(NamedTuple):
    """Fits of the nuisance parameters, one per row."""

    deviance: Floats  # -2 ln of the likelihood over that of a perfect fit
    signal: Floats
    background: Floats
    gamma: Floats
    pulls: Floats


class Likelihood:
    """All bins of all channels, side by side."""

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
        self.signal_slopes = np.vstack([luminosity, 0 * membership])
        self.background_slopes = np.vstack([luminosity, systematics.background_spread * membership])

    def fit(self, events: Floats, data: Floats, start: Fit | None = None) -> Fit:
        """Profile the nuisance parameters, for each signal of ``events``, by Fisher scoring."""
        pulls = np.zeros((len(events), len(self.signal_slopes))) if start is None else start.pulls
        fit = self._evaluate(events, data, pulls)
        for _ in range(100):
            expected = fit.signal + fit.background
            jacobian = (
                fit.signal[:, None] * self.signal_slopes
                + fit.background[:, None] * self.background_slopes
            )
            gradient = (jacobian * (1 - data / expected)[:, None]).sum(axis=2) + fit.pulls
            variance = expected + fit.background**2 / (self.mc_events * fit.gamma)
            information = (jacobian / variance[:, None]) @ jacobian.transpose(0, 2, 1)
            step = np.linalg.solve(information + np.eye(pulls.shape[1]), gradient[..., None])[
                ..., 0
            ]
            if np.all((step * gradient).sum(axis=1) < 1e-7):
                break
            step /= np.maximum(abs(step).max(axis=1, keepdims=True) / 3, 1)
            for _ in range(20):
                trial = self._evaluate(events, data, fit.pulls - step)
                worse = trial.deviance > fit.deviance + 1e-8
                if not worse.any():
                    break
                step[worse] /= 2
            fit = trial
        return fit

    def excluded_events(self) -> Floats:
        """The asymptotic CLs limit on the total signal, for each of ``BAND_SIGMAS``."""
        significance = special.ndtri(1 - ALPHA * special.ndtr(BAND_SIGMAS)) + BAND_SIGMAS
        return self._solve(lambda n, start: self.fit(n, self.background, start), significance)

    def discovered_events(self, sigma: float) -> float:
        """The total signal whose Asimov data reject the background alone at ``sigma``."""

        def background_only(events: Floats, start: Fit | None) -> Fit:
            return self.fit(0 * events, self.background + events[:, None] * self.shape, start)

        return float(self._solve(background_only, np.array([sigma]))[0])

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

    def relative_error(self, strength: float) -> float:
        """The Monte Carlo error of the limit ``strength``, by linear propagation."""
        by_signal, by_background = self.slopes(strength)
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

    def _solve(self, fit_at: Callable[[Floats, Fit | None], Fit], significance: Floats) -> Floats:
        """Secant steps in logarithms, where the deviance is close to a straight line."""
        variance = self.background + self.background**2 / self.mc_events
        events = FLOOR + significance / math.sqrt((self.shape**2 / variance).sum())
        fit, power, step, previous = None, np.full(len(events), 2.0), 0 * events, 0 * events
        for _ in range(100):
            fit = fit_at(events, fit)
            miss = np.log(np.maximum(fit.deviance, 1e-300) / significance**2)
            moved = abs(step) > 1e-6
            power[moved] = np.clip((miss - previous)[moved] / step[moved], 0.1, 2.5)
            step, previous = np.clip(-miss / power, -3, 3), miss
            events = events * np.exp(step)
            if abs(step).max() < 1e-4:
                break
        return events


def _half_deviance(count: Floats, mean: Floats) -> Floats:
    # The rounding errors of the two terms cancel, which matters for large counts.
    ratio = mean / count
    return count * (ratio - 1 - np.log(ratio))
