"""Limits on a coupling that also changes the signal's shape, from templates at a few couplings."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis_utils.events import Floats
from analysis_utils.statistics.cls import (
    asymptotic_median,
    asymptotic_observed_limit,
    discovery_strength,
    expected_limits,
    observed_limit,
    solve_coupling,
)
from analysis_utils.statistics.counting import CountingLimit, Status
from analysis_utils.statistics.likelihood import Likelihood
from analysis_utils.statistics.ratios import scaled_shifts
from analysis_utils.statistics.templates import Systematics, Template, Templates
from analysis_utils.statistics.weighted import (
    BLOCKS,
    HALF_SAMPLES,
    block_of,
    bounded,
    effective_events,
    error_terms,
    sum_by,
)


@dataclass(frozen=True, eq=False)
class CouplingTemplates:
    """The bins of one region, in fb. ``signal`` is over g², with a row for each of ``couplings``.

    Below the first coupling the signal scales as g². The last is the largest that is described.
    """

    couplings: Floats
    signal: Floats
    signal_error: Floats
    background: Floats
    covariance: Floats  # of the background, from the simulation's limited size
    blocks: Floats  # (2, blocks, bins): each block's share of the signal and of the background
    variations: Mapping[str, Floats] = field(default_factory=dict)  # as in a Template

    @classmethod
    def of(
        cls,
        couplings: Floats,
        signal: tuple[Floats, Floats, pd.Series],
        background: tuple[Floats, pd.Series],
        event_weight: Floats | float,
    ) -> "CouplingTemplates":
        """Sum events into bins.

        ``signal`` holds weights over g² (couplings, events), a one in the bin of each event
        (events, bins), and the events' ``split``. ``background`` holds the weight that each event
        gives to each bin, and their ``split``. An empty bin is bounded with ``event_weight`` [fb].
        """
        (weights, bins, split), (spread, background_split) = signal, background
        s = error_terms(np.einsum("ce,eb->ecb", weights, bins, order="C"), split)
        b = error_terms(spread, background_split)
        covariance = b.T @ b
        total, variance = bounded(spread.sum(axis=0), np.diag(covariance), event_weight)
        np.fill_diagonal(covariance, variance)
        terms = (split, weights[len(weights) // 2, :, None] * bins), (background_split, spread)
        blocks = np.array([sum_by(block_of(which), values, BLOCKS) for which, values in terms])
        blocks /= np.where(blocks.any(axis=1), blocks.sum(axis=1), 1.0)[:, None]
        return cls(couplings, weights @ bins, np.linalg.norm(s, axis=0), total, covariance, blocks)

    def with_dark_width(self, br_dark: float) -> "CouplingTemplates":
        """The same bins, if unseen decays take the share ``br_dark`` of the total width.

        This is exact. The squared amplitude is g⁴ times a function of the width, and with a visible
        share v, the coupling g√v gives the width that g gave before.
        """
        visible = 1 - br_dark
        return replace(
            self,
            couplings=self.couplings * math.sqrt(visible),
            signal=self.signal * visible,
            signal_error=self.signal_error * visible,
        )

    def shares(self, couplings: Floats) -> Floats:
        """For each coupling, the factors on the rows that interpolate its signal in ln g."""
        x, known = np.log(couplings), np.log(self.couplings)
        return np.transpose([np.interp(x, known, row) * couplings**2 for row in np.eye(len(known))])

    def template(self, coupling: float, luminosity: float) -> Template:
        """The events expected at ``coupling`` in ``luminosity`` [1/fb]."""
        share = luminosity * self.shares(np.array([coupling]))[0]
        error = np.sqrt(np.diag(self.covariance))
        unit = np.where(error > 0, error, 1.0)
        return Template(
            share @ self.signal,
            luminosity * self.background,
            luminosity * error,
            share @ self.signal_error,
            self.covariance / np.outer(unit, unit),
            self.variations,
        )


Regions = dict[str, CouplingTemplates]
"""The regions of one fit, by name, at the same couplings. Each has its own normalisation."""


def templates_at(regions: Regions, coupling: float, luminosity: float) -> Templates:
    """The events of all regions that are expected at ``coupling`` in ``luminosity`` [1/fb]."""
    return {name: region.template(coupling, luminosity) for name, region in regions.items()}


def _solved(regions: Regions, luminosity: float, strength: Callable[[Templates], float]) -> float:
    """The coupling at which the ``strength`` is one; infinite beyond the templates."""
    couplings = next(iter(regions.values())).couplings
    at = partial(templates_at, regions, luminosity=luminosity)
    return solve_coupling(at, strength, min(float(couplings[0]), 1.0), float(couplings[-1]))


def fit_coupling(
    replicas: Sequence[Regions],
    luminosity: float,
    systematics: Systematics,
    discovery: bool = False,
    quoted_at: float = 1.0,
) -> list[CountingLimit]:
    """The expected CLs limit in ``luminosity`` [1/fb], or the coupling that is found at 5 sigma.

    There is a result for each training replica. The first is complete, with its signal counted at
    the coupling ``quoted_at``. The others are asymptotic, and say how far the limit moves. A
    coupling beyond the templates is infinite.
    """
    strength = partial(
        discovery_strength if discovery else asymptotic_median, systematics=systematics
    )
    regions = replicas[0]
    counts = _counts(templates_at(regions, quoted_at, luminosity))
    first = next(iter(regions.values()))
    top = float(first.couplings[-1])
    near = min(_solved(regions, luminosity, strength), top)
    templates = templates_at(regions, near, luminosity)

    # Close to that solution, the sensitivity follows the yield weighted by each bin's ln(1 + s/b).
    weighted = sum(
        regions[name].signal @ np.log1p(each.signal.clip(0) / each.positive().background)
        for name, each in templates.items()
    )
    if not np.any(weighted):
        return [counts] * len(replicas)
    below = np.geomspace(near / 1000, near, 200)[:-1]
    grid = np.append(below, np.geomspace(near, top, 200))
    rate = first.shares(grid) @ weighted
    rate_at_near = rate[len(below)]
    rate = np.log(np.maximum.accumulate(np.maximum(rate / rate_at_near, 1e-300)))

    def coupling(factor: float) -> float:
        return float(np.exp(np.interp(np.log(factor), rate, np.log(grid), right=np.inf)))

    main, *retrained = (strength(templates_at(replica, near, luminosity)) for replica in replicas)
    median = main
    if not discovery:
        limits = expected_limits(templates, systematics)
        median = limits.median
        counts = replace(counts, band=tuple(map(coupling, np.delete(limits.band, 2))))
    if (g := coupling(median)) == math.inf:
        return [counts] * len(replicas)

    model = Likelihood(templates, systematics)
    if discovery:
        slopes = model.discovery_slopes(median)
        of_strength = model.propagated(slopes)
    else:
        slopes = model.slopes(median)
        of_strength = limits.median_error / median
    error = math.log(g / coupling(median * math.exp(-of_strength)))
    shares = np.concatenate([region.blocks for region in regions.values()], axis=2)
    shifts = scaled_shifts((HALF_SAMPLES - 1) @ np.einsum("kbi,ki->b", shares, slopes), error)
    result = replace(counts, g_limit=g, g_error=g * error, status=Status.OK, shifts=tuple(shifts))
    moved = [coupling(other * median / main) for other in retrained]
    return [result, *(replace(result, g_limit=limit) for limit in moved)]


class ObservedLimit(NamedTuple):
    """The coupling that data exclude, its Monte Carlo error, and the local p-value there."""

    g_observed: float
    g_observed_error: float
    p_local: float
    observed_status: str


def observed_coupling(
    regions: Regions, luminosity: float, systematics: Systematics, data: Floats
) -> ObservedLimit:
    """What the counts ``data`` in ``luminosity`` [1/fb] exclude. A missing limit is infinite.

    The p-value is for a peak as wide as at the expected limit. At the observed one, a large excess
    would be tested with a peak too wide to describe it.
    """
    at = partial(templates_at, regions, luminosity=luminosity)
    top = next(iter(regions.values())).couplings[-1]

    def strength(templates: Templates) -> float:
        return observed_limit(templates, systematics, data)[0]

    g = _solved(regions, luminosity, strength)
    expected = _solved(regions, luminosity, partial(asymptotic_median, systematics=systematics))
    templates = at(min(g, top))
    tested = at(min(expected, top))
    _, p_local = observed_limit(tested, systematics, data)
    if g == math.inf:
        return ObservedLimit(g, math.nan, p_local, str(_counts(templates).status))

    # The limit on the signal's factor falls as a power of g, which is 2 for a narrow Z'.
    step = 1.02
    here = asymptotic_observed_limit(templates, systematics, data, error=True)
    below = asymptotic_observed_limit(at(g / step), systematics, data)
    power = math.log(below.value / here.value) / math.log(step)
    return ObservedLimit(g, g * here.relative_error / abs(power), p_local, str(Status.OK))


def _counts(templates: Templates) -> CountingLimit:
    """The events of all bins together, as a result that has no limit yet."""
    regions = templates.values()
    signal, background = np.sum([(t.signal.sum(), t.background.sum()) for t in regions], axis=0)
    variance = sum(t.background_error @ t.correlation @ t.background_error for t in regions)
    return CountingLimit(
        n_signal=signal,
        n_signal_error=math.sqrt(sum(t.signal_error @ t.signal_error for t in regions)),
        n_background=background,
        n_background_error=math.sqrt(variance),
        n_background_mc=float(effective_events(background, variance)),
        status=Status.BEYOND_COUPLINGS if signal > 0 else Status.NO_SIGNAL,
        band=(math.nan,) * 4,
    )
