"""The paper's method, from scores to AUCs and limits."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.events import Floats
from analysis_utils.features import bump_window, z_veto
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.pipeline.limit_tables import counting_table
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.settings.groups import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics import CountingExperiment, Scored, auc
from analysis_utils.statistics.weighted import with_training_scatter

PAPER_CLASSIFIERS = ("nn", "gbdt")
PAPER_RULES = ("poisson", "quantile", "gaussian")


def paper_trainings(settings: Settings, channel: str) -> list[Training]:
    """The network and the trees of a channel, at each cut on missing ET."""
    return [Training(channel, cut, kind) for cut in settings.met_cuts for kind in PAPER_CLASSIFIERS]


def thresholds_of(settings: Settings) -> Floats:
    """The score thresholds that a run scans."""
    return np.linspace(settings.threshold_min, settings.threshold_max, settings.threshold_steps)


def run_experiment(settings: Settings, **changes: Any) -> CountingExperiment:
    """The run's luminosity, rule and fewest background events, or ``changes`` in their place."""
    options = {
        name: getattr(settings, name) for name in ("luminosity", "rule", "min_background_mc")
    }
    return CountingExperiment(**options | changes)


def _prepare(study: Study, trainings: Sequence[Training], signals: Iterable[Sample]) -> None:
    backgrounds = [one for training in trainings for one in study.backgrounds(training.channel)]
    replicas = [replica for training in trainings for replica in study.replicas(training)]
    study.prepare(dict.fromkeys([*backgrounds, *signals]), replicas)


def auc_table(study: Study, trainings: Sequence[Training]) -> pd.DataFrame:
    """Each classifier's weighted AUC on the test set. Errors add the scatter of its replicas."""
    _prepare(
        study, trainings, (one for t in trainings for one in study.training_signals(t.channel))
    )
    rows = []
    for training in trainings:
        areas = [auc(*study.mixture_scores(one)) for one in study.replicas(training)]
        names = (training.channel, training.met_min, training.kind, training.label)
        rows.append((*names, *with_training_scatter(areas)))
    return pd.DataFrame(
        rows, columns=["channel", "met_min", "classifier", "features", "auc", "auc_error"]
    )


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
    settings, tables = study.settings, []
    cuts, luminosity = thresholds_of(settings), luminosity or settings.luminosity
    _prepare(study, trainings, (one for t in trainings for one in study.signals(t.channel)))
    for training in trainings:
        signals, backgrounds = study.signals(training.channel), study.backgrounds(training.channel)
        scored = [
            [
                [study.scores(replica, group, subset) for subset in (choose_on, "test")]
                for group in (backgrounds, *([signal] for signal in signals))
            ]
            for replica in study.replicas(training)
        ]
        names = {"met_min": training.met_min, "method": training.kind, "features": training.label}
        for rule in rules or [settings.rule]:
            conditions = {"rule": rule, "luminosity": luminosity}
            scan = run_experiment(settings, **conditions).scan
            limits = [[scan(s, background, cuts) for s in each] for background, *each in scored]
            tables.append(counting_table(study, signals, limits, mean, **names, **conditions))
    return pd.concat(tables, ignore_index=True)


def cut_limits(
    study: Study,
    channel: str,
    rules: Sequence[str] | None = None,
    met_cuts: Sequence[float] | None = None,
) -> pd.DataFrame:
    """The Z veto alone, and with the bump hunt's window. Nothing is fitted, so all events count.

    ``rules`` and ``met_cuts`` [GeV] default to the run's own.
    """
    settings, columns = study.settings, PAIR_MASSES[channel]
    signals, backgrounds = study.signals(channel), study.backgrounds(channel)
    study.prepare([*backgrounds, *signals])

    def passing(table: pd.DataFrame, mass: float | None) -> Scored:
        kept = z_veto(table, settings.z_veto_half_width)
        if mass:
            kept &= bump_window(table, mass, settings.bump_half_width)
        return Scored.of(table[kept], None)

    tables = []
    for met_min in met_cuts or settings.met_cuts:
        background = pd.concat([study.events(one, met_min, columns=columns) for one in backgrounds])
        typical = background["weight"].abs().mean() if len(background) else 0.0
        vetoed = passing(background, None)
        for method in ("z_veto", "bump_hunt"):
            samples, counts = [one for one in signals if one.mass or method == "z_veto"], []
            for sample in samples:
                signal = study.events(sample, met_min, columns=columns)
                mass = sample.mass if method == "bump_hunt" else None
                b = passing(background, mass) if mass else vetoed
                counts.append((passing(signal, mass), b, typical, signal["weight"].sum()))
            for rule in (rules or [settings.rule]) if samples else ():
                limits = [run_experiment(settings, rule=rule).count(*one) for one in counts]
                names = {"met_min": met_min, "method": method, "rule": rule}
                tables.append(counting_table(study, samples, [limits], False, **names))
    return pd.concat(tables, ignore_index=True)


def search_limits(study: Study, channel: str, trainings: Sequence[Training] = ()) -> pd.DataFrame:
    """Every method of the paper in a channel, under the paper's rules and the run's own.

    ``trainings`` are the classifiers, if not all of ``paper_trainings``.
    """
    rules = list(dict.fromkeys([study.settings.rule, *PAPER_RULES]))
    learned = classifier_limits(study, trainings or paper_trainings(study.settings, channel), rules)
    return pd.concat([cut_limits(study, channel, rules), learned], ignore_index=True)
