"""The inputs of a binned limit: expected events per bin, and the sizes of the uncertainties."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.statistics.rules import require_non_negative
from analysis_utils.statistics.weighted import bounded

_LEAST_BACKGROUND = 1e-9  # keeps logarithms finite where a background is known to vanish


@dataclass(frozen=True, eq=False, init=False)
class Template:
    """One channel's expected events per bin, with their Monte Carlo errors.

    A number stands for one bin, and a histogram with several axes is flattened.
    ``correlation`` is that of the background errors of bins that share simulated events. It enters
    the Monte Carlo error of a limit, not the likelihood. ``variations`` are named nuisance
    parameters: how ln of each bin's signal and background moves at one sigma, in shape (2, bins).
    Channels share those of one name.
    """

    signal: Floats
    background: Floats
    background_error: Floats
    signal_error: Floats
    correlation: Floats
    variations: Mapping[str, Floats]

    def __init__(
        self,
        signal: ArrayLike,
        background: ArrayLike,
        background_error: ArrayLike | None = None,
        signal_error: ArrayLike | None = None,
        correlation: ArrayLike | None = None,
        variations: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        bins = np.size(signal)
        if bins == 0:
            raise InputError("A template needs at least one bin.")
        for name, given in {
            "signal": signal,
            "background": background,
            "background_error": background_error,
            "signal_error": signal_error,
        }.items():
            values = np.zeros(bins) if given is None else np.array(given, dtype=float).ravel()
            if len(values) != bins or not np.isfinite(values).all():
                raise InputError(f"A template's {name} must be {bins} finite numbers, one per bin.")
            if name.endswith("error"):
                require_non_negative(f"template's {name}", values)
            object.__setattr__(self, name, values)
        matrix = np.eye(bins) if correlation is None else np.array(correlation, dtype=float)
        if matrix.shape != (bins, bins) or not np.isfinite(matrix).all():
            raise InputError(f"A template's correlation must be {bins} by {bins} finite numbers.")
        object.__setattr__(self, "correlation", matrix)
        slopes = {name: np.array(both, dtype=float) for name, both in (variations or {}).items()}
        arrays = list(slopes.values())
        if any(both.shape != (2, bins) for both in arrays) or not np.isfinite(arrays).all():
            raise InputError(f"A template's variations must be 2 by {bins} finite numbers each.")
        object.__setattr__(self, "variations", slopes)

    def scaled(self, luminosity: float = 1.0, signal: float = 1.0) -> "Template":
        """The same simulation for ``luminosity`` times the data and ``signal`` times the rate."""
        return Template(
            self.signal * luminosity * signal,
            self.background * luminosity,
            self.background_error * luminosity,
            self.signal_error * luminosity * signal,
            self.correlation,
            self.variations,
        )

    def positive(self) -> "Template":
        """The template that enters the likelihood, with no negative yield and no empty background.

        A negative signal bin is emptied, and the others shrink to keep the total. A background
        bin that is not positive gets an upper bound, from the event weight in the channel's
        emptiest filled bin. Only where the errors reveal no weight is it taken to vanish.
        """
        if self.signal.min() >= 0 and self.background.min() >= _LEAST_BACKGROUND:
            return self
        signal = np.maximum(self.signal, 0)
        if signal.any():
            signal *= max(self.signal.sum(), 0) / signal.sum()
        filled = np.flatnonzero((self.background > 0) & (self.background_error > 0))
        weight = 0.0
        if filled.size:
            emptiest = filled[self.background[filled].argmin()]
            spread = self.background_error[emptiest]
            # Cancelling weights would otherwise suggest an event heavier than the whole error.
            weight = min(spread**2 / self.background[emptiest], spread)
        background, variance = bounded(self.background, self.background_error**2, weight)
        return Template(
            signal,
            np.maximum(background, _LEAST_BACKGROUND),
            np.sqrt(variance),
            self.signal_error,
            self.correlation,
            self.variations,
        )


Templates = dict[str, Template]
"""The channels of one fit, by name."""


@dataclass(frozen=True)
class Systematics:
    """The nuisance parameters of a fit. Sizes are relative, with a one-sigma factor ``1 + size``.

    Each channel's background has its own normalisation. The luminosity scales the signal and
    the background of all channels. ``mc_statistics`` lets each background bin move within its
    Monte Carlo error.
    """

    background_uncertainty: float = 0.0
    luminosity_uncertainty: float = 0.0
    mc_statistics: bool = False

    def __post_init__(self) -> None:
        require_non_negative("relative background uncertainty", self.background_uncertainty, 10)
        require_non_negative("relative luminosity uncertainty", self.luminosity_uncertainty, 1)

    @property
    def background_spread(self) -> float:
        """The standard deviation of the logarithm of a background's normalisation."""
        return math.log1p(self.background_uncertainty)

    @property
    def luminosity_spread(self) -> float:
        """The standard deviation of the logarithm of the luminosity."""
        return math.log1p(self.luminosity_uncertainty)
