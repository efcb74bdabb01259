"""The limits of the paper's classifiers, of its cuts, and of a classifier of one's own."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_utils.analysis.counting.limit_table import counting_table
from analysis_utils.analysis.counting.scan import (
    ThresholdScan,
    run_counting,
    scan_limits,
    thresholds_of,
)
from analysis_utils.analysis.counting.sparse_backgrounds import event_weights, heaviest_unseen
from analysis_utils.analysis.dark_decays import with_dark_decays
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.samples.two_detectors import warn_of_two_detectors
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.trainable import trainable
from analysis_utils.analysis.training import Training, paper_trainings
from analysis_utils.errors import InputError
from analysis_utils.features import bump_window, z_veto
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import CountingLimit, Scored, Status, auc
from analysis_utils.statistics.measured import tabulate
from analysis_utils.statistics.weighted import with_training_scatter

PAPER_RULES = ("poisson", "quantile", "gaussian")


def search_limits(study: Study, channel: str, trainings: Sequence[Training] = ()) -> pd.DataFrame:
    """Every method of the paper in a channel, under the paper's rules and the run's own.

    ``trainings`` are the classifiers, if not the network and the trees at each cut on missing ET.
    Like every limit, these follow the settings ``dm_charge``, ``dm_mass`` and ``dm_spin``. So
    ``study.changed(dm_charge=2)`` gives them with dark decays, and simulates and trains nothing.

    >>> from analysis_utils import Study, load_settings, search_limits
    >>> with Study(load_settings("smoke")) as study:
    ...     limits = search_limits(study, "3mu")
    >>> sorted(set(limits["method"]))
    ['bump_hunt', 'gbdt', 'nn', 'z_veto']
    """
    rules = list(dict.fromkeys([study.settings.rule, *PAPER_RULES]))
    trainings = trainings or paper_trainings(study.settings, channel)
    warn_of_two_detectors(study.settings)
    trained = trainable(study, trainings)
    learned = [classifier_limits(study, trained, rules)] if trained else []
    failed = [_without_limit(study, one, rules) for one in trainings if one not in trained]
    return pd.concat([cut_limits(study, channel, rules), *learned, *failed], ignore_index=True)


def _without_limit(study: Study, training: Training, rules: Sequence[str]) -> pd.DataFrame:
    """The rows of a classifier that could not be trained."""
    signals = study.signals(training.channel)
    missing = [[CountingLimit(status=Status.NOT_TRAINED)] * len(signals)]
    names: dict[str, Any] = {
        "met_min": training.met_min,
        "method": training.kind,
        "features": training.label,
        "luminosity": study.settings.luminosity,
    }
    return pd.concat(counting_table(study, signals, missing, rule=rule, **names) for rule in rules)


def search_tasks(study: Study, trainings: Sequence[Training]) -> list[Task[Any]]:
    """What ``classifier_limits`` needs: each replica, and its scores of every sample."""
    samples: list[Sample] = []
    for channel in dict.fromkeys(training.channel for training in trainings):
        samples += [*study.backgrounds(channel), *study.signals(channel)]
    replicas = [replica for training in trainings for replica in study.replicas(training)]
    return study.tasks(samples, replicas)


def classifier_limits(
    study: Study,
    trainings: Sequence[Training],
    rules: Sequence[str] | None = None,
    *,
    luminosity: float | None = None,
    choose_on: str = "selection",
    mean: bool = False,
) -> pd.DataFrame:
    """The limit at the best threshold, for each classifier, rule and signal.

    ``rules`` and ``luminosity`` [1/fb] default to the run's own. Thresholds are chosen on the set
    ``choose_on``, and limits quoted on the test set. ``mean`` averages over the training replicas.
    """
    settings = study.settings
    study.run(search_tasks(study, trainings), "Simulating and training")
    tables = []
    for training in trainings:
        signals = study.signals(training.channel)
        scans = [
            ThresholdScan.of(study, replica, choose_on) for replica in study.replicas(training)
        ]
        names = {"met_min": training.met_min, "method": training.kind, "features": training.label}
        for rule in rules or [settings.rule]:
            counting = run_counting(
                settings, rule=rule, luminosity=luminosity or settings.luminosity
            )
            tables.append(scan_limits(study, scans, signals, counting, mean, **names))
    return pd.concat(tables, ignore_index=True)


def network_trainings(settings: Settings, channels: Sequence[str]) -> list[Training]:
    """The paper's network in these ``channels``, at each cut on missing ET."""
    return [Training(channel, cut, "nn") for channel in channels for cut in settings.met_cuts]


def network_limits(study: Study, channels: Sequence[str] = ("3mu", "2mu")) -> pd.DataFrame:
    """The limits of the ``network_trainings``."""
    return classifier_limits(study, network_trainings(study.settings, channels))


def score_limits(
    study: Study,
    score: Callable[[pd.DataFrame], ArrayLike],
    channel: str = "3mu",
    met_min: float | None = None,
    name: str = "mine",
) -> pd.DataFrame:
    """The limits that a classifier of your own gives, by the same scan as the book's.

    ``score`` takes a table of events and returns a number from 0 to 1 for each. It is shown the
    selection and test sets only, so train it on ``subset="train"``. ``met_min`` [GeV] defaults to
    the run's lowest cut, and ``name`` goes into the column ``method``.

    >>> from analysis_utils import Study, load_settings, score_limits
    >>> def hard_muon(events):
    ...     return events["mu0_pt"] / (events["mu0_pt"] + 50)
    >>> with Study(load_settings("smoke")) as study:
    ...     limits = score_limits(study, hard_muon, "3mu")
    >>> list(limits["mass"]) == study.masses
    True
    """
    settings = study.settings
    cut = settings.met_cuts[0] if met_min is None else met_min
    warn_of_two_detectors(settings)

    def scorer(samples: Sequence[Sample], subset: str) -> Scored:
        events = pd.concat([study.events(sample, cut, subset) for sample in samples])
        scores = np.ravel(score(events.copy())) if len(events) else np.zeros(0)
        if len(scores) != len(events):
            raise InputError(f"your classifier gave {len(scores)} scores for {len(events)} events")
        if not np.all((scores >= 0) & (scores <= 1)):
            raise InputError("the thresholds lie between 0 and 1, and so must each of your scores")
        return Scored.of(events.assign(score=scores))

    signals = study.signals(channel)
    backgrounds = study.backgrounds(channel)
    study.prepare(backgrounds + signals)
    weights = event_weights(study, backgrounds)
    scan = ThresholdScan(scorer, backgrounds, thresholds_of(settings), weights=weights)
    return scan_limits(study, [scan], signals, run_counting(settings), met_min=cut, method=name)


def cut_limits(
    study: Study,
    channel: str,
    rules: Sequence[str] | None = None,
    met_cuts: Sequence[float] | None = None,
) -> pd.DataFrame:
    """The Z veto alone, and with the bump hunt's window. Nothing is fitted, so all events count.

    ``rules`` and ``met_cuts`` [GeV] default to the run's own.
    """
    settings = study.settings
    signals = [with_dark_decays(signal, settings.dark_matter) for signal in study.signals(channel)]
    backgrounds = study.backgrounds(channel)
    study.prepare(backgrounds + signals)
    searched = {"z_veto": signals, "bump_hunt": [signal for signal in signals if signal.mass]}

    def events(samples: Sequence[Sample], met_min: float) -> pd.DataFrame:
        columns = PAIR_MASSES[channel]
        return pd.concat([study.events(sample, met_min, columns=columns) for sample in samples])

    def passing(table: pd.DataFrame, window_at: float | None) -> Scored:
        kept = z_veto(table, settings.z_veto_half_width)
        if window_at:
            kept &= bump_window(table, window_at, settings.bump_half_width)
        return Scored.of(table[kept], None)

    weights = event_weights(study, backgrounds)

    @cache
    def unseen(met_min: float, window_at: float | None) -> float:
        return heaviest_unseen(
            weights, lambda sample: passing(events([sample], met_min), window_at).weight.size > 0
        )

    tables = []
    for met_min in met_cuts or settings.met_cuts:
        background = events(backgrounds, met_min)
        passing_background = cache(partial(passing, background))
        event_weight = background["weight"].abs().mean() if len(background) else 0.0
        for method, samples in searched.items():
            if not samples:
                continue
            counted = []
            for sample in samples:
                signal = events([sample], met_min)
                window_at = sample.mass if method == "bump_hunt" else None
                total = signal["weight"].sum()
                s, b = passing(signal, window_at), passing_background(window_at)
                counted.append((s, b, event_weight, total, unseen(met_min, window_at)))
            for rule in rules or [settings.rule]:
                counting = run_counting(settings, rule=rule)
                limits = [counting.count(*arguments) for arguments in counted]
                table = counting_table(
                    study,
                    samples,
                    [limits],
                    met_min=met_min,
                    method=method,
                    rule=rule,
                    luminosity=counting.luminosity,
                )
                tables.append(table)
    return pd.concat(tables, ignore_index=True)


def auc_table(study: Study, trainings: Sequence[Training]) -> pd.DataFrame:
    """Each classifier's weighted AUC on the test set. Errors add the scatter of its replicas."""
    trainings = trainable(study, trainings)
    study.run(auc_tasks(study, trainings), "Simulating and training")
    rows = []
    for training in trainings:
        areas = [auc(*study.mixture_scores(replica)) for replica in study.replicas(training)]
        rows.append(
            {
                "channel": training.channel,
                "met_min": training.met_min,
                "classifier": training.kind,
                "features": training.label,
                "auc": with_training_scatter(areas),
            }
        )
    return tabulate(rows, ["channel", "met_min", "classifier", "features", "auc", "auc_error"])


def auc_tasks(study: Study, trainings: Sequence[Training]) -> list[Task[Any]]:
    """What ``auc_table`` needs: each replica, and its scores of the samples that it learns from."""
    samples: list[Sample] = []
    for channel in dict.fromkeys(training.channel for training in trainings):
        samples += [*study.backgrounds(channel), *study.training_signals(channel)]
    replicas = [replica for training in trainings for replica in study.replicas(training)]
    return study.tasks(samples, replicas)
