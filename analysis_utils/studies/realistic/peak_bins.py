"""The regions of the stronger search: bins of score and dimuon mass, and events off the peak."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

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
from analysis_utils.studies.realistic.candidates import (
    nearest_candidates,
)
from analysis_utils.studies.realistic.true_signal import (
    coupling_grid,
)
from analysis_utils.studies.realistic.variations import (
    background_variations,
    shape_variations,
    signal_variations,
    unmeasured_fakes,
)

MASS_EDGES = np.array([-4, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 4])  # in widths of the peak
_CORE = slice(2, 5)  # the bins that hold most of the signal
_OFF_PEAK_BINS = 4
_PEAK_SHARE, _OFF_PEAK_SHARE = 0.35, 0.15  # of the signal still left, for each bin of score


@dataclass(frozen=True)
class Binned:
    """One channel at one mass. Categories are in order of falling score."""

    width: float  # of the peak, in ln(mass)
    count: Regions  # one bin: the core of the peak above one threshold
    peak: Regions
    off_peak: Regions
    closure: list[float]  # the best categories' core: counted, averaged, and the count's variance
    plain: Regions  # the peak with no classifier: without a Z veto's events, and those alone
    bounded: Regions  # the peak, with the fake muons under it at their upper bound
    observed: list[float]  # the events of the data in the bins of the peak


class BinningRules(NamedTuple):
    """The settings that choose bins. ``experiment`` chooses the threshold of the single count.

    ``cuts`` are the pair masses at which the spectrum has an edge. The two uncertainties apply
    where the background has variations of its own.
    """

    score_bins: int
    smoothing_half_width: float
    cuts: tuple[float, ...]
    experiment: CountingExperiment
    z_veto_half_width: float = 8.0
    shape_uncertainty: float = 0.0
    signal_uncertainty: float = 0.0


def bin_channel(
    channel: str,
    mass: float,
    signal: list[pd.DataFrame],
    signal_weights: Floats,
    background: list[pd.DataFrame],
    rules: BinningRules,
    data: pd.DataFrame | None = None,
) -> Binned:
    """Choose the bins around ``mass`` [GeV] on the first table of each list; fill from the second.

    The tables hold scored ``candidates``, for the signal only those nearest to the mass.
    ``signal_weights`` are the ``grid_weights`` of the signal's second table.
    """
    couplings, test = coupling_grid(mass), background[1]
    width = peak_width(signal[0]["offset"].to_numpy(), signal[0]["weight"].to_numpy())
    edges = width * MASS_EDGES

    def shares(pairs: pd.DataFrame, half_width: float = rules.smoothing_half_width) -> Floats:
        masses = pairs["pair_mass"].to_numpy(), pairs["other_mass"].to_numpy()
        return sliding_shares(*masses, mass, edges, half_width, rules.cuts)

    core = signal[0][abs(signal[0]["offset"]) < edges[_CORE.stop]]
    central = shares(background[0])[:, _CORE].sum(axis=1) * background[0]["weight"].to_numpy()
    on_peak = Scored.of(core), Scored.of(background[0].assign(weight=central)[central > 0])
    fewest = rules.experiment.min_background_mc
    thresholds = score_edges(*on_peak, rules.score_bins, _PEAK_SHARE, fewest)
    weight, share = test["weight"].to_numpy(), shares(test)
    spread = weight[:, None] * share
    filled = (spread > 0).sum(axis=0)
    typical = weight.mean() if len(weight) else 0.0
    unseen = np.where(filled > 0, spread.sum(axis=0) / np.maximum(filled, 1), typical)
    in_mass, near = bin_membership(signal[1]["offset"].to_numpy(), edges), spread.any(axis=1)
    each_bin = np.eye(len(unseen))

    def region(s: Bools, b: Bools, merge: Floats = each_bin) -> CouplingTemplates:
        return CouplingTemplates.of(
            couplings,
            (signal_weights[:, s], in_mass[s] @ merge, signal[1]["split"][s]),
            (spread[b & near] @ merge, test["split"][b & near]),
            unseen @ merge,
        )

    def categories(pairs: pd.DataFrame) -> Bools:
        return bin_membership(pairs["score"].to_numpy(), thresholds).T[::-1] > 0

    peak, bounded, in_test = {}, {}, categories(test)
    for number, (s, b) in enumerate(zip(categories(signal[1]), in_test, strict=True), start=1):
        name = f"{channel}_peak_{number}"
        peak[name] = region(s, b)
        if "component" in test:
            varied = background_variations(test[b & near], spread[b & near])
            varied |= shape_variations(name, MASS_EDGES, rules.shape_uncertainty)
            varied |= signal_variations(signal[1][s], edges, rules.signal_uncertainty)
            peak[name] = replace(peak[name], variations=varied)
            unmeasured = unmeasured_fakes(test, b, share, _CORE, mass)
            bounded[name] = replace(peak[name], background=peak[name].background + unmeasured)
    _, cut = rules.experiment.best(*on_peak, np.linspace(0, 0.99, 100))
    s, b = (table["score"].to_numpy() >= cut for table in (signal[1], test))
    count = region(s, b, each_bin[:, _CORE].sum(axis=1, keepdims=True))
    s, b = (
        abs(one["other_mass"].to_numpy() - MZ) < rules.z_veto_half_width
        for one in (signal[1], test)
    )
    plain = {f"{channel}_no_z": region(~s, ~b), f"{channel}_with_z": region(s, b)}

    best = in_test[: max(len(peak) // 2, 1)].any(axis=0)
    counted, averaged = (one[best, _CORE].sum(axis=1) for one in (shares(test, 0), share))
    closure = [weight[best] @ counted, weight[best] @ averaged, weight[best] ** 2 @ averaged]

    rest = _off_peak(mass, edges[-1], signal, signal_weights, background, fewest)
    off_peak = {f"{channel}_off_peak": rest} if rest else {}
    observed = [] if data is None else (categories(data) @ shares(data, 0)).ravel().tolist()
    return Binned(
        width, {channel: count}, peak, off_peak, list(map(float, closure)), plain, bounded, observed
    )


def _off_peak(
    mass: float,
    reach: float,
    signal: list[pd.DataFrame],
    signal_weights: Floats,
    background: list[pd.DataFrame],
    min_background_mc: float,
) -> CouplingTemplates | None:
    """The events with no pair within ``reach`` of ln(mass), in bins of the paper's network."""

    def outside(pairs: pd.DataFrame) -> Bools:
        return ((abs(pairs["offset"]) >= reach) & pairs["network"].notna()).to_numpy()

    halves = [*signal, *(nearest_candidates(half, mass) for half in background)]
    chosen, counted, selection, test = (Scored.of(one[outside(one)], "network") for one in halves)
    # The lowest bin is left out: its many events would pin the normalisation of the others.
    edges = score_edges(chosen, selection, _OFF_PEAK_BINS, _OFF_PEAK_SHARE, min_background_mc)[1:]
    if len(edges) < 2:
        return None
    return CouplingTemplates.of(
        coupling_grid(mass),
        (
            signal_weights[:, outside(signal[1])],
            bin_membership(counted.score, edges),
            counted.split,
        ),
        (bin_membership(test.score, edges) * test.weight[:, None], test.split),
        test.tail_weight or selection.tail_weight,
    )
