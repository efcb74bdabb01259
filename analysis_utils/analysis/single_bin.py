"""The paper's kind of search as one bin of a CLs fit: one classifier, and one threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.counting.scan import ThresholdScan
from analysis_utils.analysis.dark_decays import with_dark_decays
from analysis_utils.analysis.fits import Search, cls_counting
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.analysis.true_signal import (
    coupling_grid,
    grid_weights,
    reference_model,
    reweighting_task,
    true_signal,
)
from analysis_utils.events import Floats
from analysis_utils.runner import Task
from analysis_utils.statistics.coupling import CouplingTemplates

_LARGEST_COUPLING = 1000.0  # scaling by g² has no end of its own


@dataclass(frozen=True)
class Selection:
    """One classifier with its cut on missing ET, and the threshold that its scan has chosen."""

    training: Training
    threshold: float

    def events(self, study: Study, sample: Sample) -> pd.DataFrame:
        """The test events that pass."""
        table = study.scored_events(self.training, sample)
        return table[table["score"] >= self.threshold]

    def templates(
        self, study: Study, couplings: Floats, signal: pd.DataFrame, weights: Floats
    ) -> CouplingTemplates:
        """One bin, from the ``signal`` events that pass, with their weights over g²."""
        background = study.scores(self.training, study.backgrounds(self.training.channel))
        passing = background.score >= self.threshold
        return CouplingTemplates.of(
            couplings,
            signal=(weights, np.ones((len(signal), 1)), signal["split"]),
            background=(background.weight[passing, None], background.split[passing]),
            event_weight=background.tail_weight,
        )

    def scaled_templates(self, study: Study, signal: Sample) -> CouplingTemplates:
        """One bin, with a signal that scales as g²."""
        assert signal.coupling
        events = self.events(study, with_dark_decays(signal, study.settings.dark_matter))
        weight = events["weight"].to_numpy() / signal.coupling**2
        return self.templates(study, np.array([_LARGEST_COUPLING]), events, weight[None])


def selection_tasks(study: Study, kind: str, signals: Sequence[Sample]) -> list[Task[Any]]:
    """What ``choose_selections`` needs."""
    channel = signals[0].channel
    trainings = [Training(channel, cut, kind) for cut in study.settings.met_cuts]
    replicas = [replica for training in trainings for replica in study.replicas(training)]
    return study.tasks([*study.backgrounds(channel), *signals], replicas)


def choose_selections(study: Study, kind: str, signals: Sequence[Sample]) -> list[list[Selection]]:
    """For each signal and training replica, the MET cut and threshold with the best CLs limit.

    Both are chosen on the selection set. If no threshold is admissible, no score is cut on.
    """
    settings = study.settings
    study.run(selection_tasks(study, kind, signals), "Simulating and training")
    counting = cls_counting(settings)
    scan_of = cache(partial(ThresholdScan.of, study))

    def best(signal: Sample, replica: int) -> Selection:
        options = []
        for cut in settings.met_cuts:
            training = Training(signal.channel, cut, kind, replica=replica)
            limit, threshold = scan_of(training).choose(signal, counting)
            options.append((limit, Selection(training, threshold)))
        return min(options, key=lambda option: option[0])[1]

    replicas = range(settings.training_replicas)
    return [[best(signal, replica) for replica in replicas] for signal in signals]


@dataclass(frozen=True)
class PaperMethod:
    """The paper's three-muon search at one mass: each replica's selection, and what it counts."""

    selections: list[Selection]
    search: Search


def paper_method_tasks(study: Study, kind: str = "nn") -> list[Task[Any]]:
    """What ``paper_method`` needs."""
    signals = [true_signal(study, "3mu", mass) for mass in study.masses]
    return [*map(reweighting_task, signals), *selection_tasks(study, kind, signals)]


def paper_method(study: Study, kind: str = "nn") -> list[PaperMethod]:
    """The paper's threshold scan with the classifier ``kind``, at each mass, on the true signal."""
    study.run(paper_method_tasks(study, kind), "Simulating and training")
    signals = [true_signal(study, "3mu", mass) for mass in study.masses]
    choices = choose_selections(study, kind, signals)
    methods = []
    for mass, signal, selections in zip(study.masses, signals, choices, strict=True):
        factors = study.value(reweighting_task(signal))
        replicas = []
        for selection in selections:
            events = selection.events(study, signal)
            weights = grid_weights(factors, events)
            replicas.append(
                {"3mu": selection.templates(study, coupling_grid(mass), events, weights)}
            )
        search = Search(
            channel="3mu",
            met_min=selections[0].training.met_min,
            method=f"{kind}_true_coupling",
            mass=mass,
            coupling=reference_model(mass).coupling,
            replicas=tuple(replicas),
        )
        methods.append(PaperMethod(selections, search.with_dark_width(study.settings.dark_matter)))
    return methods
