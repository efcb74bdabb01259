"""The regions of the peak fit: bins of score and dimuon mass, and events off the peak."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.normalisation import FAKES
from analysis_utils.analysis.peak_fit.candidates import nearest_candidates
from analysis_utils.analysis.peak_fit.variations import (
    background_variations,
    fake_share,
    of_background,
    shape_variations,
    signal_variations,
    unmeasured_fakes,
)
from analysis_utils.analysis.true_signal import coupling_grid
from analysis_utils.events import Bools, Floats
from analysis_utils.model.constants import MZ
from analysis_utils.statistics import CountingExperiment, Scored
from analysis_utils.statistics.binning import (
    bin_membership,
    peak_width,
    score_edges,
    sliding_shares,
)
from analysis_utils.statistics.coupling import CouplingTemplates, Regions

MASS_EDGES = np.array([-4, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 4])  # in widths of the peak
_CORE = slice(2, 5)  # the bins that hold most of the signal
_OFF_PEAK_BINS = 4
_PEAK_SHARE, _OFF_PEAK_SHARE = 0.35, 0.15  # of the signal still left, for each bin of score
_COUNT_THRESHOLDS = np.linspace(0, 0.99, 100)
_EACH_BIN = np.eye(len(MASS_EDGES) - 1)
_CORE_AS_ONE_BIN = _EACH_BIN[:, _CORE].sum(axis=1, keepdims=True)


class Closure(NamedTuple):
    """The background, in fb, in the core of the best categories."""

    counted: float  # in the bins themselves
    averaged: float  # over the wider window, as the fit has it
    variance: float  # that the count is expected to have


@dataclass(frozen=True, kw_only=True)
class Binned:
    """One channel at one mass. Categories are in order of falling score."""

    width: float  # of the peak, in ln(mass)
    peak: Regions  # the categories of the fit
    bounded: Regions  # the same, with the fake muons at their upper bound
    off_peak: Regions
    count: Regions  # one bin: the core of the peak above one threshold
    plain: Regions  # the peak with no classifier: without a Z veto's events, and those alone
    closure: Closure
    observed: list[float]  # the events of the data in the bins of the peak


class Uncertainties(NamedTuple):
    """The relative ones of a real experiment's fit, beside those of its normalisation."""

    shape: float
    signal: float


@dataclass(frozen=True, kw_only=True)
class BinningRules:
    """The settings that choose bins. ``counting`` chooses the threshold of the single count."""

    score_bins: int
    smoothing_half_width: float
    spectrum_edges: tuple[float, ...]  # pair masses at which a cut ends the spectrum
    counting: CountingExperiment
    z_veto_half_width: float
    uncertainties: Uncertainties | None = None  # None where the background is taken as known


class Halves(NamedTuple):
    """Scored ``candidates`` of the set that chooses the bins, and of the set that fills them."""

    selection: pd.DataFrame
    test: pd.DataFrame

    def nearest(self, mass: float) -> "Halves":
        """Each event's pair that is nearest to ``mass`` [GeV], with its ``offset``."""
        return Halves(nearest_candidates(self.selection, mass), nearest_candidates(self.test, mass))


class _Window:
    """The mass bins around one mass, and what the test events put into them."""

    def __init__(
        self, mass: float, signal: Halves, weights: Floats, background: Halves, rules: BinningRules
    ) -> None:
        self.mass = mass
        self.rules = rules
        chosen_on = signal.selection
        self.width = peak_width(chosen_on["offset"].to_numpy(), chosen_on["weight"].to_numpy())
        self.edges = self.width * MASS_EDGES

        self.signal = signal.test
        self._signal_weights = weights
        self._signal_bins = bin_membership(signal.test["offset"].to_numpy(), self.edges)

        self.background = background.test
        self.share = self.shares(background.test, rules.smoothing_half_width)
        weight = background.test["weight"].to_numpy()
        self.spread = weight[:, None] * self.share  # what each pair gives to each bin, in fb
        self.near = self.spread.any(axis=1)

        # A bin that a cut leaves empty is bounded with the mean weight that it has before the cut.
        pairs = (self.spread > 0).sum(axis=0)
        mean_in_bin = self.spread.sum(axis=0) / np.maximum(pairs, 1)
        self._event_weight = np.where(pairs > 0, mean_in_bin, weight.mean() if len(weight) else 0.0)

    def shares(self, pairs: pd.DataFrame, half_width: float) -> Floats:
        """Shape (pairs, bins): each pair's share in each bin, averaged over ± ``half_width``."""
        return sliding_shares(
            pairs["pair_mass"].to_numpy(),
            pairs["other_mass"].to_numpy(),
            self.mass,
            self.edges,
            half_width,
            self.rules.spectrum_edges,
        )

    def region(
        self, passes: Callable[[pd.DataFrame], Bools], merge: Floats = _EACH_BIN
    ) -> CouplingTemplates:
        """The bins of the pairs that a cut ``passes``. ``merge`` says which bins are joined."""
        s = passes(self.signal)
        b = passes(self.background) & self.near
        return CouplingTemplates.of(
            coupling_grid(self.mass),
            signal=(
                self._signal_weights[:, s],
                self._signal_bins[s] @ merge,
                self.signal["split"][s],
            ),
            background=(self.spread[b] @ merge, self.background["split"][b]),
            event_weight=self._event_weight @ merge,
        )


def bin_channel(
    channel: str,
    mass: float,
    signal: Halves,
    signal_weights: Floats,
    background: Halves,
    rules: BinningRules,
    data: pd.DataFrame | None = None,
) -> Binned:
    """Choose the bins around ``mass`` [GeV] on the selection set, and fill them from the test set.

    ``signal`` holds only the pairs nearest to the mass, and ``signal_weights`` are the
    ``grid_weights`` of its test set. ``data`` holds the scored pairs of recorded events.
    """
    window = _Window(mass, signal, signal_weights, background, rules)

    # The thresholds, from the selection events in the core of the peak.
    signal_core, background_core = _cores(window, signal.selection, background.selection)
    fewest = rules.counting.min_background_mc
    edges = score_edges(signal_core, background_core, rules.score_bins, _PEAK_SHARE, fewest)
    categories = [_score_between(low, high) for low, high in itertools.pairwise(edges)]
    categories.reverse()

    peak = {}
    bounded = {}
    for number, in_category in enumerate(categories, start=1):
        name = f"{channel}_peak_{number}"
        peak[name] = window.region(in_category)
        if rules.uncertainties:
            variations = _variations(window, name, in_category, rules.uncertainties)
            simulated = replace(peak[name], variations=variations)
            rows = in_category(window.background)
            peak[name] = _with_some_fakes(simulated, window, rows)
            fakes = unmeasured_fakes(window.background, rows, window.share, _CORE, mass)
            highest = np.maximum(simulated.background + fakes, peak[name].background)
            bounded[name] = replace(simulated, background=highest)

    # Two simpler searches, to show what the categories gain.
    _, threshold = rules.counting.best(signal_core, background_core, _COUNT_THRESHOLDS)
    count = window.region(_score_between(threshold, np.inf), merge=_CORE_AS_ONE_BIN)

    def with_z(pairs: pd.DataFrame) -> Bools:
        return np.asarray(abs(pairs["other_mass"] - MZ) < rules.z_veto_half_width)

    plain = {
        f"{channel}_no_z": window.region(lambda pairs: ~with_z(pairs)),
        f"{channel}_with_z": window.region(with_z),
    }

    observed: list[float] = []
    if data is not None:
        in_bin = window.shares(data, half_width=0)
        for in_category in categories:
            observed += in_bin[in_category(data)].sum(axis=0).tolist()

    off_peak = _off_peak(window, signal, signal_weights, background.nearest(mass))
    return Binned(
        width=window.width,
        peak=peak,
        bounded=bounded,
        off_peak={f"{channel}_off_peak": off_peak} if off_peak else {},
        count={channel: count},
        plain=plain,
        closure=_closure(window, categories[: max(len(categories) // 2, 1)]),
        observed=observed,
    )


def _score_between(low: float, high: float) -> Callable[[pd.DataFrame], Bools]:
    def passes(pairs: pd.DataFrame) -> Bools:
        score = pairs["score"].to_numpy()
        return np.asarray((score >= low) & (score < high))

    return passes


def _cores(
    window: _Window, signal: pd.DataFrame, background: pd.DataFrame
) -> tuple[Scored, Scored]:
    """The signal and the background in the central bins."""
    in_core = abs(signal["offset"]) < window.edges[_CORE.stop]
    share = window.shares(background, window.rules.smoothing_half_width)[:, _CORE].sum(axis=1)
    weight = share * background["weight"].to_numpy()
    return Scored.of(signal[in_core]), Scored.of(background.assign(weight=weight)[weight > 0])


def _variations(
    window: _Window, name: str, in_category: Callable[[pd.DataFrame], Bools], sizes: Uncertainties
) -> dict[str, Floats]:
    rows = in_category(window.background) & window.near
    signal = window.signal[in_category(window.signal)]
    return (
        background_variations(window.background[rows], window.spread[rows])
        | shape_variations(name, MASS_EDGES, sizes.shape)
        | signal_variations(signal, window.edges, sizes.signal)
    )


def _with_some_fakes(
    region: CouplingTemplates, window: _Window, category: Bools
) -> CouplingTemplates:
    """If no fake fell into the ``category``, it takes their share from beside it, ± 100%."""
    pairs = window.background
    if pairs["component"][category & window.near].isin(FAKES).any():
        return region
    share = fake_share(pairs, window.near, category, window.mass)
    doubled = np.full(len(region.background), np.log1p(share / (1 + share)))
    return replace(
        region,
        background=region.background * (1 + share),
        variations={**region.variations, "unsimulated_fakes": of_background(doubled)},
    )


def _closure(window: _Window, categories: Sequence[Callable[[pd.DataFrame], Bools]]) -> Closure:
    pairs = window.background
    rows = np.any([in_category(pairs) for in_category in categories], axis=0)
    weight = pairs["weight"].to_numpy()[rows]
    counted = window.shares(pairs, half_width=0)[rows, _CORE].sum(axis=1)
    averaged = window.share[rows, _CORE].sum(axis=1)
    return Closure(
        counted=float(weight @ counted),
        averaged=float(weight @ averaged),
        variance=float(weight**2 @ averaged),
    )


def _off_peak(
    window: _Window, signal: Halves, signal_weights: Floats, background: Halves
) -> CouplingTemplates | None:
    """The events whose nearest pair is outside the window, in bins of the paper's network."""

    def is_outside(pairs: pd.DataFrame) -> Bools:
        return np.asarray((abs(pairs["offset"]) >= window.edges[-1]) & pairs["network"].notna())

    def outside(pairs: pd.DataFrame) -> Scored:
        return Scored.of(pairs[is_outside(pairs)], "network")

    choosing = outside(background.selection)
    fewest = window.rules.counting.min_background_mc
    edges = score_edges(
        outside(signal.selection), choosing, _OFF_PEAK_BINS, _OFF_PEAK_SHARE, fewest
    )
    edges = edges[1:]  # the many events of the lowest bin would pin the normalisation of the others
    if len(edges) < 2:
        return None
    s = outside(signal.test)
    b = outside(background.test)
    return CouplingTemplates.of(
        coupling_grid(window.mass),
        signal=(
            signal_weights[:, is_outside(signal.test)],
            bin_membership(s.score, edges),
            s.split,
        ),
        background=(bin_membership(b.score, edges) * b.weight[:, None], b.split),
        event_weight=b.tail_weight or choosing.tail_weight,
    )
