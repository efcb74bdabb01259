"""The binned likelihood of the coupling and the invisible branching ratio.

Throughout, ``invisible`` is that ratio's true value, ``luminosity`` is in 1/fb, and ``uncertainty``
is the relative, log-normal one of each channel's background, as in ``Systematics``.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, interpolate, special

from analysis_utils.events import Floats, Ints
from analysis_utils.model import ZPrime
from analysis_utils.statistics.likelihood import rising_root
from analysis_utils.statistics.templates import Systematics

# The bins: the 3mu rate, then the 2mu spectrum far below, below, on and above the peak.
BINS = 5
_CHANNELS = (slice(0, 1), slice(1, BINS))
_PEAK = 3
LEVELS = (0.6827, 0.9545)
CRITICAL = tuple(special.chdtri(2, 1 - np.array(LEVELS)))
LUMINOSITIES = np.geomspace(0.1, 1e6, 50)
_GRID = 41
_ZOOMS = 4
_BATCH = 50  # pseudo-experiments that are fitted at once


@dataclass(frozen=True)
class DarkTemplates:
    """Cross sections in fb in each bin, at any coupling and invisible branching ratio.

    A signal amplitude is g^2, or g^2 q with a dark pair, times a function of the width alone. So
    ``leptons`` and ``dark``, shape (widths, bins), hold ``model`` at unit charge and each width.
    """

    model: ZPrime
    widths: Floats
    leptons: Floats
    dark: Floats
    background: Floats

    @property
    def floor(self) -> float:
        """The invisible branching ratio without dark matter, about 1/3."""
        return replace(self.model, dm_charge=0).invisible_branching_ratio

    def signal(self, coupling: ArrayLike, invisible: ArrayLike) -> Floats:
        """In fb, of shape (..., bins). Beyond the tabulated widths, it falls as 1 / width."""
        # The widths at the model's own coupling give the dark charge that ``invisible`` stands for.
        partial = replace(self.model, dm_charge=1).partial_widths()
        to_leptons = sum(partial.values()) - partial["dm"]
        total = to_leptons * (1 - self.floor) / (1 - np.asarray(invisible))
        charge_squared = (total - to_leptons) / partial["dm"]
        scale = (np.asarray(coupling) / self.model.coupling) ** 2
        width = scale * total

        # A rate times the width is nearly constant, so that is what we interpolate.
        tabulated = np.stack([self.leptons, self.dark], axis=1) * self.widths[:, None, None]
        spline = interpolate.CubicSpline(np.log(self.widths), tabulated)
        both = spline(np.log(np.clip(width, self.widths.min(), self.widths.max()))).clip(0)
        leptons = both[..., 0, :]
        dark = both[..., 1, :]
        return (leptons + charge_squared[..., None] * dark) * (scale**2 / width)[..., None]

    def coupling_at(self, rate: ArrayLike, invisible: ArrayLike, true_invisible: float) -> Floats:
        """The coupling at which g^2 Br(mu mu) is ``rate`` times its true value."""
        ratio = np.asarray(rate) * (1 - true_invisible) / (1 - np.asarray(invisible))
        return self.model.coupling * np.sqrt(ratio)


def deviance(
    counts: Floats,
    signal: Floats,
    background: Floats,
    uncertainty: float,
    measured: ArrayLike = (1.0, 1.0),
) -> Floats:
    """-2 ln L of ``counts`` over ``signal`` and ``background``, all events of shape (..., bins).

    Each channel's background is profiled around the factor that was ``measured`` elsewhere.
    """
    spread = Systematics(uncertainty).background_spread
    centres = np.moveaxis(np.log(measured), -1, 0)  # one for each channel
    total = 0.0
    for bins, centre in zip(_CHANNELS, centres, strict=True):
        n, s, b = np.broadcast_arrays(counts[..., bins], signal[..., bins], background[..., bins])
        if spread:
            log_norm = _best_log_norm(n, s, b, centre + np.zeros(n.shape[:-1]), spread)
            total += ((log_norm - centre) / spread) ** 2
            b = b * np.exp(log_norm)[..., None]
        total = total + 2 * special.kl_div(n, s + b).sum(-1)
    return np.asarray(total)


def _best_log_norm(n: Floats, s: Floats, b: Floats, centre: Floats, spread: float) -> Floats:
    def derivatives(log_norm: Floats) -> tuple[Floats, Floats]:  # the first two, of -ln L
        scaled = b * np.exp(log_norm)[..., None]
        share = scaled / (s + scaled)
        slope = (scaled - n * share).sum(-1)
        first = slope + (log_norm - centre) / spread**2
        second = slope + (n * share**2).sum(-1) + spread**-2
        return first, second

    return rising_root(derivatives, centre, 1e-4, "background's normalisation")


def _expected(templates: DarkTemplates, invisible: float) -> Floats:
    return templates.signal(templates.model.coupling, invisible) + templates.background


def fit_significance(
    templates: DarkTemplates,
    invisible: float,
    luminosity: Floats,
    uncertainty: float,
    free_coupling: bool = True,
) -> Floats:
    """The squared median significance of dark decays, with or without a ``free_coupling``."""
    couplings = np.array([templates.model.coupling])
    if free_coupling:
        rates = np.geomspace(0.5, 2, 201)
        couplings = templates.coupling_at(rates, templates.floor, true_invisible=invisible)
    tested = templates.signal(couplings, templates.floor)
    scale = luminosity[:, None, None]
    counts = scale * _expected(templates, invisible)
    return deviance(counts, scale * tested, scale * templates.background, uncertainty).min(axis=1)


def ratio_significance(
    templates: DarkTemplates, invisible: float, luminosity: Floats, uncertainty: float
) -> Floats:
    """The same from the share of 2mu events on the peak alone, at the true coupling."""
    on_peak = np.arange(BINS) == _PEAK
    off_peak = (np.arange(BINS) > 0) & ~on_peak  # the first bin is the 3mu rate
    sides = np.column_stack([on_peak, off_peak]).astype(float)
    pulls = np.linspace(-10, 10, 2001)[:, None] if uncertainty else np.zeros((1, 1))
    background = np.exp(Systematics(uncertainty).background_spread * pulls) * templates.background
    tested = (templates.signal(templates.model.coupling, templates.floor) + background) @ sides
    true = _expected(templates, invisible) @ sides
    tested *= true.sum() / tested.sum(axis=1, keepdims=True)
    information = 2 * special.kl_div(true, tested).sum(axis=1)
    return (luminosity[:, None] * information + pulls[:, 0] ** 2).min(axis=1)


def crossing(squared_significance: Floats, sigma: float) -> float:
    """The 1/fb at which a curve over ``LUMINOSITIES`` reaches ``sigma``, or infinity."""
    if not squared_significance[-1] >= sigma**2:
        return math.inf
    # The curve starts as a straight line through the origin.
    curve = np.log(np.append(squared_significance[0] * 1e-9, squared_significance))
    luminosity = np.log(np.append(LUMINOSITIES[0] * 1e-9, LUMINOSITIES))
    return math.exp(np.interp(2 * math.log(sigma), curve, luminosity))


@dataclass(frozen=True)
class Scan:
    """A grid around the true point that holds all likely fits, and -2 ln L of the expected data."""

    coupling: Floats
    invisible: Floats
    deviance: Floats

    def interval(self, values: Floats) -> tuple[float, float]:
        """The range of ``values`` within one unit of the minimum."""
        inside = values[self.deviance <= self.deviance.min() + 1]
        return float(inside.min()), float(inside.max())


def expected_scan(
    templates: DarkTemplates,
    invisible: float,
    luminosity: float,
    uncertainty: float,
    points: int = _GRID,
) -> Scan:
    """A grid of ``points`` squared around the truth, along g^2 Br(mu mu), which data fix best."""
    counts = luminosity * _expected(templates, invisible)
    rate_range = (0.01, 9.0)  # of g^2 Br(mu mu), over its true value
    share_range = (templates.floor, max(0.8, (1 + invisible) / 2))
    for _ in range(_ZOOMS):
        rates = np.union1d(np.linspace(*rate_range, points), 1.0)
        shares = np.union1d(np.linspace(*share_range, points), invisible)
        rate, share = np.meshgrid(rates, shares, indexing="ij")
        coupling = templates.coupling_at(rate, share, true_invisible=invisible)
        signal = luminosity * templates.signal(coupling, share)
        value = deviance(counts, signal, luminosity * templates.background, uncertainty)
        likely_rates, likely_shares = np.nonzero(value < 20)
        rate_range = _range_around(rates, likely_rates)
        share_range = _range_around(shares, likely_shares)
    return Scan(coupling, share, value)


def _range_around(axis: Floats, places: Ints) -> tuple[float, float]:
    """The part of an ``axis`` that holds these ``places``, and one more point on each side."""
    first = max(places.min() - 1, 0)
    last = min(places.max() + 1, len(axis) - 1)
    return axis[first], axis[last]


def pseudo_statistics(
    templates: DarkTemplates,
    invisible: float,
    luminosity: float,
    uncertainty: float,
    experiments: int,
    rng: np.random.Generator,
) -> Floats:
    """-2 ln L at the true point minus that of the best fit, in each of the ``experiments``."""
    scan = expected_scan(templates, invisible, luminosity, uncertainty)
    near = scan.deviance < 25
    signal = luminosity * templates.signal(scan.coupling[near], scan.invisible[near])
    background = luminosity * templates.background
    true = scan.deviance[near].argmin()  # the place of the true point among the signals
    spread = Systematics(uncertainty).background_spread
    parts = []
    for start in range(0, experiments, _BATCH):
        size = min(_BATCH, experiments - start)
        counts = rng.poisson(signal[true] + background, (size, 1, BINS)).astype(float)
        measured = rng.lognormal(0.0, spread, (size, 1, len(_CHANNELS)))
        value = deviance(counts, signal, background, uncertainty, measured)
        parts.append(value[:, true] - value.min(axis=1))
    return np.concatenate(parts)


def asymptotic_coverage(critical: float, distance: float) -> float:
    """How often the contour at ``critical`` holds a truth ``distance`` sigma from a boundary."""

    def covered(y: float) -> float:
        spent = y**2 - min(y + distance, 0) ** 2  # a fit beyond the boundary is put back on it
        density = math.exp(-(y**2) / 2) / math.sqrt(2 * math.pi)
        return math.erf(math.sqrt(max(critical - spent, 0) / 2)) * density

    return float(integrate.quad(covered, -8, math.sqrt(critical))[0])
