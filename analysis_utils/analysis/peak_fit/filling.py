"""The step that scores a channel's events and sorts them into the bins of every mass."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.normalisation import SHIFT
from analysis_utils.analysis.fits import cls_counting
from analysis_utils.analysis.peak_fit.bins import (
    Binned,
    BinningRules,
    Halves,
    Uncertainties,
    bin_channel,
)
from analysis_utils.analysis.peak_fit.candidates import BOOKKEEPING, candidates
from analysis_utils.analysis.peak_fit.pair_classifier import parameterized_task
from analysis_utils.analysis.samples.sample import Chunks, Sample, take_subset
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training, scoring_task
from analysis_utils.analysis.true_signal import (
    coupling_grid,
    grid_weights,
    mass_grid,
    reweighting_task,
    true_signal,
)
from analysis_utils.classifiers import Classifier
from analysis_utils.events import Floats
from analysis_utils.runner import Task, step


class _Events(NamedTuple):
    """A sample, with its scores from the paper's network if that sorts the events off the peak."""

    chunks: Chunks
    network: Floats | None


def binning_task(
    study: Study,
    channel: str,
    replica: int,
    off_peak_by: Study | None = None,
    data: Sample | None = None,
    other_signals: Sequence[Sample] = (),
) -> Task[dict[float, Binned]]:
    """The regions of a ``channel`` at every mass of the grid, for one training ``replica``.

    The events off the peak are left out, unless the network of the study ``off_peak_by`` is to
    sort them. ``data`` are recorded events to count in the bins of the peak. ``other_signals``,
    each with a mass, take the place of the grid's, and meet the same classifier. A user's has the
    same weights at every coupling.
    """
    settings = study.settings
    experiment = study.experiment

    def events(sample: Sample) -> _Events:
        scores: Any = None
        if off_peak_by:
            network = Training(channel, settings.met_cuts[0], "nn", replica=replica)
            scores = scoring_task(off_peak_by.training_task(network), network, sample)
        return _Events(sample.chunks(), scores)

    masked = [edge for edge in experiment.cuts.masked if edge] if experiment.cuts else []
    uncertainties = None
    if experiment.backgrounds == "all":
        uncertainties = Uncertainties(settings.shape_uncertainty, settings.signal_uncertainty)
    rules = BinningRules(
        score_bins=settings.score_bins,
        smoothing_half_width=settings.smoothing_half_width,
        spectrum_edges=(experiment.preselection.pair_mass_min, *masked),
        counting=cls_counting(settings),
        z_veto_half_width=settings.z_veto_half_width,
        uncertainties=uncertainties,
    )
    samples = other_signals or [true_signal(study, channel, mass) for mass in mass_grid(study)]
    signals = {sample.mass: sample for sample in samples}
    (background,) = study.backgrounds(channel)
    return _fill(
        classifier=parameterized_task(study, channel, replica),
        channel=channel,
        signals={mass: events(sample) for mass, sample in signals.items()},
        reweighting={
            mass: reweighting_task(sample, settings.dark_matter)
            for mass, sample in signals.items()
            if sample.model
        },
        background=events(background),
        data=data.chunks() if data else None,
        rules=rules,
    ).taking(1 + 5e-7 * background.size * len(signals))


def binning_tasks(
    study: Study, channel: str, off_peak_by: Study | None = None, data: Sample | None = None
) -> list[Task[dict[float, Binned]]]:
    """The ``binning_task`` of each training replica."""
    replicas = range(study.settings.training_replicas)
    return [binning_task(study, channel, replica, off_peak_by, data) for replica in replicas]


def binned_replicas(
    study: Study, channel: str, off_peak_by: Study | None = None, data: Sample | None = None
) -> list[dict[float, Binned]]:
    """The regions of a ``channel``, by training replica and mass."""
    tasks = binning_tasks(study, channel, off_peak_by, data)
    return study.compute(tasks, "Simulating, training and binning")


@step("regions", keep=True)
def _fill(
    classifier: Classifier,
    channel: str,
    signals: dict[float, _Events],
    reweighting: dict[float, Floats],
    background: _Events,
    data: Chunks | None,
    rules: BinningRules,
) -> dict[float, Binned]:
    def scored(events: pd.DataFrame) -> pd.DataFrame:
        """The pairs, indexed by event, with their score and what the fit needs of their event."""
        pairs = candidates(events, channel)
        table = pairs[BOOKKEEPING].assign(score=classifier.score(pairs)).set_index("row")
        return table.join(events.filter(regex=f"^(network|component|{SHIFT}.*)$"))

    def halves(sample: _Events) -> Halves:
        network = np.nan if sample.network is None else sample.network
        table = sample.chunks.table().assign(network=network)
        subset = partial(take_subset, table, sample.chunks.train_fraction, met_min=0)
        return Halves(scored(subset("selection")), scored(subset("test")))

    background_pairs = halves(background)
    data_pairs = scored(data.table()) if data else None
    binned = {}
    for mass, sample in signals.items():
        signal = halves(sample).nearest(mass)
        if mass in reweighting:
            weights = grid_weights(reweighting[mass], signal.test)
        else:
            weights = np.tile(signal.test["weight"], (len(coupling_grid(mass)), 1))
        binned[mass] = bin_channel(
            channel, mass, signal, weights, background_pairs, rules, data_pairs
        )
    return binned
