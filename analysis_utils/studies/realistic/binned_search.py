"""The regions of the stronger search: bins of score and dimuon mass, and events off the peak."""

import json
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis_utils.classifiers import load_classifier
from analysis_utils.events import Bools, Floats
from analysis_utils.pipeline.samples import Chunks, read_columns, take_subset
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.pipeline.training import SCORES, Training, scoring_task
from analysis_utils.statistics import CountingExperiment, Scored
from analysis_utils.statistics.binning import (
    bin_membership,
    peak_width,
    score_edges,
    sliding_shares,
)
from analysis_utils.statistics.coupling import CouplingTemplates, Regions
from analysis_utils.studies.realistic.candidates import (
    BOOKKEEPING,
    candidates,
    nearest_candidates,
    parameterized_task,
)
from analysis_utils.studies.realistic.fits import cls_experiment
from analysis_utils.studies.realistic.true_signal import (
    coupling_grid,
    grid_weights,
    mass_grid,
    reweighting_task,
    true_signal,
)

MASS_EDGES = np.array([-4, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 4])  # in widths of the peak
_CORE = slice(2, 5)  # the bins that hold most of the signal
_OFF_PEAK_BINS = 4
_PEAK_SHARE, _OFF_PEAK_SHARE = 0.35, 0.15  # of the signal still left, for each bin of score
_REGIONS = "regions.json"


@dataclass(frozen=True)
class Binned:
    """One channel at one mass. Categories are in order of falling score."""

    width: float  # of the peak, in ln(mass)
    count: Regions  # one bin: the core of the peak above one threshold
    peak: Regions
    off_peak: Regions
    closure: list[float]  # the best categories' core: counted, averaged, and the count's variance


class BinningRules(NamedTuple):
    """The settings that choose bins. ``experiment`` chooses the threshold of the single count."""

    score_bins: int
    smoothing_half_width: float
    pair_mass_min: float
    experiment: CountingExperiment


def binning_task(study: Study, channel: str, replica: int) -> Task:
    """The task that scores a channel's events and fills its regions at every mass of the grid."""
    settings = study.settings
    (background,) = study.backgrounds(channel)
    network = Training(channel, settings.met_cuts[0], "nn", replica=replica)
    trained = study.training_task(network)
    signals = {}
    for mass in mass_grid(settings):
        signal = true_signal(study, channel, mass)
        signals[mass] = (
            signal.chunks(),
            scoring_task(trained, network, signal),
            reweighting_task(signal),
        )
    classifier = parameterized_task(study, channel, replica)
    sizes = settings.score_bins, settings.smoothing_half_width, settings.pair_mass_min
    rules = BinningRules(*sizes, cls_experiment(settings))
    scored = (background.chunks(), scoring_task(trained, network, background))
    return Task.of("regions", _fill, classifier, channel, signals, scored, rules, cost=3)


@lru_cache(maxsize=16)
def read_binned(folder: Path) -> dict[float, Binned]:
    """The result of a ``binning_task``, by mass."""

    def regions(stored: dict[str, Any]) -> Regions:
        return {
            name: CouplingTemplates(*map(np.array, fields.values()))
            for name, fields in stored.items()
        }

    return {
        float(mass): Binned(
            one["width"],
            regions(one["count"]),
            regions(one["peak"]),
            regions(one["off_peak"]),
            one["closure"],
        )
        for mass, one in json.loads((folder / _REGIONS).read_text(encoding="utf-8")).items()
    }


def _fill(
    folder: Path,
    trained: Path,
    channel: str,
    signals: dict[float, tuple[Chunks, Path, Path]],
    background: tuple[Chunks, Path],
    rules: BinningRules,
) -> None:
    classifier = load_classifier(trained)

    def halves(chunks: Chunks, network: Path) -> list[pd.DataFrame]:
        """The selection and the test pairs, indexed by event, with both classifiers' scores."""
        table, scores, parts = read_columns(chunks), np.load(network / SCORES), []
        for subset in ("selection", "test"):
            pairs = candidates(take_subset(table, chunks.train_fraction, subset, 0), channel)
            both = {"score": classifier.score(pairs), "network": scores[pairs["row"].to_numpy()]}
            parts.append(pairs[BOOKKEEPING].assign(**both).set_index("row"))
        return parts

    rest, results = halves(*background), {}
    for mass, (chunks, network, ratios) in signals.items():
        signal = [nearest_candidates(half, mass) for half in halves(chunks, network)]
        weights = grid_weights(ratios, signal[1])
        results[mass] = asdict(bin_channel(channel, mass, signal, weights, rest, rules))
    text = json.dumps(results, default=np.ndarray.tolist)
    (folder / _REGIONS).write_text(text, encoding="utf-8")


def bin_channel(
    channel: str,
    mass: float,
    signal: list[pd.DataFrame],
    signal_weights: Floats,
    background: list[pd.DataFrame],
    rules: BinningRules,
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
        return sliding_shares(*masses, mass, edges, half_width, rules.pair_mass_min)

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
    in_mass = bin_membership(signal[1]["offset"].to_numpy(), edges)

    def region(s: Bools, b: Bools, merge: Floats) -> CouplingTemplates:
        b = b & spread.any(axis=1)
        return CouplingTemplates.of(
            couplings,
            (signal_weights[:, s], in_mass[s] @ merge, signal[1]["split"][s]),
            (spread[b] @ merge, test["split"][b]),
            unseen @ merge,
        )

    categories = [
        bin_membership(table["score"].to_numpy(), thresholds).T[::-1] > 0
        for table in (signal[1], test)
    ]
    each_bin = np.eye(len(unseen))
    peak = {
        f"{channel}_peak_{number}": region(s, b, each_bin)
        for number, (s, b) in enumerate(zip(*categories, strict=True), start=1)
    }
    _, cut = rules.experiment.best(*on_peak, np.linspace(0, 0.99, 100))
    s, b = (table["score"].to_numpy() >= cut for table in (signal[1], test))
    count = region(s, b, each_bin[:, _CORE].sum(axis=1, keepdims=True))

    best = categories[1][: max(len(peak) // 2, 1)].any(axis=0)
    counted, averaged = (one[best, _CORE].sum(axis=1) for one in (shares(test, 0), share))
    closure = [weight[best] @ counted, weight[best] @ averaged, weight[best] ** 2 @ averaged]

    rest = _off_peak(mass, edges[-1], signal, signal_weights, background, fewest)
    off_peak = {f"{channel}_off_peak": rest} if rest else {}
    return Binned(width, {channel: count}, peak, off_peak, list(map(float, closure)))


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
