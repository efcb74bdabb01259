"""Which features the boosted trees rely on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis_utils.analysis.samples.sample import Chunks
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training, mixture_scales, mixture_total
from analysis_utils.classifiers import Classifier, feature_importance
from analysis_utils.features import FEATURES
from analysis_utils.runner import Task, step
from analysis_utils.settings import Settings
from analysis_utils.statistics.weighted import training_scatter

MEASURES = ("split_count", "gain", "total_gain", "shap")


def main_trees(settings: Settings) -> list[Training]:
    """The GBDT of each channel and cut on missing ET."""
    return [Training(channel, cut, "gbdt") for channel in FEATURES for cut in settings.met_cuts]


def importance_tasks(study: Study, trainings: Sequence[Training]) -> list[Task[pd.DataFrame]]:
    """The task that ranks the features, for each replica of each of ``trainings``."""
    return [
        _measure(
            classifier=study.training_task(replica),
            signals=[sample.chunks() for sample in study.training_signals(replica.channel)],
            backgrounds=[sample.chunks() for sample in study.backgrounds(replica.channel)],
            mixture=study.experiment.mixture,
            met_min=replica.met_min,
            shap_events=study.settings.shap_events,
        )
        for training in trainings
        for replica in study.replicas(training)
    ]


@step("importance")
def _measure(
    classifier: Classifier,
    signals: list[Chunks],
    backgrounds: list[Chunks],
    mixture: str,
    met_min: float,
    shap_events: int,
) -> pd.DataFrame:
    scales = mixture_scales(
        [mixture_total(chunks, mixture) for chunks in signals],
        [mixture_total(chunks, mixture) for chunks in backgrounds],
    )
    parts = []
    for chunks, scale in zip(signals + backgrounds, scales, strict=True):
        events = chunks.events("selection", met_min, classifier.features)
        parts.append(events.assign(weight=events["weight"] * scale))
    return feature_importance(classifier, pd.concat(parts), shap_events)


def replica_importance(study: Study, trainings: Sequence[Training]) -> pd.DataFrame:
    """Each measure's share for every classifier, replica and feature. No test event is used."""
    replicas = [replica for training in trainings for replica in study.replicas(training)]
    rankings = study.compute(importance_tasks(study, trainings), "Ranking features")
    tables = [
        ranking.assign(
            channel=replica.channel,
            met_min=replica.met_min,
            features=replica.label,
            replica=replica.replica,
        )
        for replica, ranking in zip(replicas, rankings, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def importance_table(study: Study, trainings: Sequence[Training]) -> pd.DataFrame:
    """Mean shares, each classifier's best feature first. Errors are the replicas' scatter."""
    keys = ["channel", "met_min", "features"]
    tables = []
    for _, rows in replica_importance(study, trainings).groupby(keys):
        table = rows.groupby([*keys, "feature"])[list(MEASURES)].mean()
        for measure in MEASURES:
            # The square roots of small and large shares scatter alike.
            roots = np.sqrt(rows.pivot(index="replica", columns="feature", values=measure))
            scatter = training_scatter(roots)
            table[f"{measure}_error"] = scatter * (2 * np.sqrt(table[measure]) + scatter)
        tables.append(table.reset_index())
    order = [*keys, study.settings.importance_measure]
    return pd.concat(tables).sort_values(
        order, ascending=[False, True, True, False], ignore_index=True
    )


def top_features(importance: pd.DataFrame, measure: str, count: int = 9) -> list[str]:
    """The first ``count`` features by ``measure``, in one classifier's ``importance_table``."""
    return list(importance.nlargest(count, measure)["feature"])
