"""The asymptotic CLs limit from observed counts, and its Monte Carlo error.

The statistic is q-tilde of Cowan, Cranmer, Gross and Vitells, arXiv:1007.1727. Its spread comes
from Asimov data, which are the background as fitted to the counts without a signal.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize, special

from analysis_utils.events import Floats
from analysis_utils.statistics.poisson import ALPHA

if TYPE_CHECKING:
    from analysis_utils.statistics.likelihood import Likelihood

_SCAN_POINTS = 31
_STEP = 0.01  # relative, for derivatives


@dataclass(frozen=True, eq=False)
class Observation:
    """A ``model`` with the ``counts`` of its bins, and the ``best`` total signal for them."""

    model: "Likelihood"
    counts: Floats
    best: float

    @classmethod
    def fitted(cls, model: "Likelihood", data: Floats, reach: float) -> "Observation":
        """Find the best signal, which is not negative. ``reach`` is a guess at a larger one."""
        counts = np.maximum(data, 1e-9)
        signals = np.linspace(0, reach, _SCAN_POINTS)
        lowest = int(model.fit(signals, counts).deviance.argmin())
        if lowest == len(signals) - 1:
            return cls.fitted(model, data, 2 * reach)

        scanned = cls(model, counts, best=signals[lowest])
        neighbours = (signals[max(lowest - 1, 0)], signals[lowest + 1])
        refined = optimize.minimize_scalar(
            scanned.deviance, bounds=neighbours, options={"xatol": 1e-4 * reach}
        )
        return replace(scanned, best=min(scanned.best, refined.x, key=scanned.deviance))

    def deviance(self, signal: float) -> float:
        """-2 ln L of the counts at this total signal, with the nuisance parameters profiled."""
        return float(self.model.fit(np.array([signal]), self.counts).deviance[0])

    @cached_property
    def _least_deviance(self) -> float:
        return self.deviance(self.best)

    @cached_property
    def _asimov(self) -> "Likelihood":
        return self.model.after(self.model.fit(np.zeros(1), self.counts))

    @property
    def p_value(self) -> float:
        """The chance that the background alone looks as much like a signal."""
        significance = math.sqrt(max(self.deviance(0) - self._least_deviance, 0))
        return float(special.ndtr(-significance))

    def log_cls(self, signal: float) -> float:
        """ln CLs of a total ``signal`` that is no smaller than the best one."""
        q = max(self.deviance(signal) - self._least_deviance, 0)
        asimov_fit = self._asimov.fit(np.array([signal]), self._asimov.background)
        q_asimov = max(asimov_fit.deviance[0], 1e-300)
        median = math.sqrt(q_asimov)
        z = math.sqrt(q) if q <= q_asimov else (q + q_asimov) / (2 * median)
        return float(special.log_ndtr(-z) - special.log_ndtr(median - z))

    def limit(self, reach: float) -> float:
        """The total signal that is just excluded. ``reach`` is a guess at a larger one."""

        def miss(signal: float) -> float:
            return self.log_cls(signal) - math.log(ALPHA)

        while reach <= self.best or miss(reach) > 0:
            reach *= 2
        return float(optimize.brentq(miss, self.best + 1e-4 * reach, reach, rtol=1e-7))

    def relative_error(self, limit: float) -> float:
        """The Monte Carlo error of the ``limit``, by linear propagation from each bin."""
        model = self.model
        central = self.log_cls(limit)

        def change(**factors: Floats) -> float:
            return replace(self, model=model.changed(**factors)).log_cls(limit) - central

        # The best signal need not be found anew: it is a minimum, so it enters at second order.
        one_bin_up = 1 + _STEP * np.eye(len(model.background))
        slopes = np.zeros((2, len(model.background)))
        for number in np.flatnonzero(model.shape_error):
            slopes[0, number] = change(signal=one_bin_up[number])
        for number in np.flatnonzero(model.background_error):
            slopes[1, number] = change(background=one_bin_up[number])
        by_total = self.log_cls(limit * (1 + _STEP)) - central
        return model.propagated(slopes / by_total)
