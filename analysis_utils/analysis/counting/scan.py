"""The one route from scores to a counting limit."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from analysis_utils.analysis.counting.limit_table import counting_table
from analysis_utils.analysis.counting.sparse_backgrounds import event_weights, heaviest_unseen
from analysis_utils.analysis.dark_decays import with_dark_decays
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.events import Floats
from analysis_utils.settings import Settings
from analysis_utils.statistics import CountingExperiment, CountingLimit, Scored

# What gives the scores of some samples, in one of their subsets.
Scorer = Callable[[Sequence[Sample], str], Scored]


def thresholds_of(settings: Settings) -> Floats:
    """The score thresholds that a run scans."""
    return np.linspace(settings.threshold_min, settings.threshold_max, settings.threshold_steps)


def run_counting(settings: Settings, **changes: Any) -> CountingExperiment:
    """The run's luminosity, rule and fewest background events, or ``changes`` in their place."""
    names = ("luminosity", "rule", "min_background_mc")
    options = {name: getattr(settings, name) for name in names if name not in changes}
    return CountingExperiment(**options, **changes)


class ThresholdScan:
    """One classifier's scores, from which a threshold is chosen for each signal.

    The choice is made on the set ``choose_on``, and the events are counted in the test set.
    Limits are in units of the coupling that the signal was simulated with. A user's backgrounds
    come with their ``event_weights``.
    """

    def __init__(
        self,
        scorer: Scorer,
        backgrounds: Sequence[Sample],
        thresholds: Floats,
        choose_on: str = "selection",
        weights: Mapping[Sample, float] | None = None,
    ) -> None:
        self.thresholds = thresholds
        self._scorer = cache(scorer)  # scores are sorted once, for every rule
        self._backgrounds = tuple(backgrounds)
        self._choose_on = choose_on
        self._test_weights = {
            sample: weight * 2 / (1 - sample.train_fraction)  # that set stands for the whole sample
            for sample, weight in (weights or {}).items()
        }

    @classmethod
    def of(cls, study: Study, training: Training, choose_on: str = "selection") -> Self:
        """That of a classifier of the ``study``, against the study's backgrounds."""
        return cls(
            scorer=partial(study.scores, training),
            backgrounds=study.backgrounds(training.channel),
            thresholds=thresholds_of(study.settings),
            choose_on=choose_on,
            weights=event_weights(study, study.backgrounds(training.channel)),
        )

    def signal(self, sample: Sample, subset: str) -> Scored:
        """The scores of a ``subset`` of a signal."""
        return self._scorer((sample,), subset)

    def background(self, subset: str) -> Scored:
        """The scores of a ``subset`` of the backgrounds."""
        return self._scorer(self._backgrounds, subset)

    def choose(self, sample: Sample, counting: CountingExperiment) -> tuple[float, float]:
        """The lowest limit among the events that choose, and the threshold that gives it."""
        signal = self.signal(sample, self._choose_on)
        return counting.best(signal, self.background(self._choose_on), self.thresholds)

    def limit(self, sample: Sample, counting: CountingExperiment) -> CountingLimit:
        """The limit in the test set, at the chosen threshold."""
        subsets = (self._choose_on, "test")
        signal = [self.signal(sample, subset) for subset in subsets]
        background = [self.background(subset) for subset in subsets]
        return counting.scan(signal, background, self._candidates(signal[0]), self._unseen_above)

    def _candidates(self, signal: Scored) -> Floats:
        """The thresholds to choose from, given the ``signal`` of the set that chooses."""
        return self.thresholds

    def _unseen_above(self, threshold: float) -> float:
        def is_seen(sample: Sample) -> bool:
            return bool(np.any(self._scorer((sample,), "test").score >= threshold))

        return heaviest_unseen(self._test_weights, is_seen)


def scan_limits(
    study: Study,
    scans: Sequence[ThresholdScan],
    signals: Sequence[Sample],
    counting: CountingExperiment,
    mean: bool = False,
    **names: Any,
) -> pd.DataFrame:
    """A row of ``limits.csv`` for each signal, from the ``scans`` of a classifier's replicas.

    ``mean`` averages over them. ``names`` are the labels, such as ``method`` and ``met_min``.
    """
    signals = [with_dark_decays(signal, study.settings.dark_matter) for signal in signals]
    replicas = [[scan.limit(signal, counting) for signal in signals] for scan in scans]
    conditions = {"rule": counting.rule, "luminosity": counting.luminosity}
    return counting_table(study, signals, replicas, mean, **conditions, **names)
