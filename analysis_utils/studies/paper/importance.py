"""Which features the boosted trees rely on, and classifiers that get only some of them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.classifiers import feature_importance, load_classifier
from analysis_utils.features import FEATURES
from analysis_utils.pipeline.results import PAPER_CLASSIFIERS
from analysis_utils.pipeline.samples import Chunks, read_columns, take_subset
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics.weighted import training_scatter
from analysis_utils.studies.paper.variants import baseline

MEASURES = ("split_count", "gain", "total_gain", "shap")
WITHOUT_TOP = "without_top9"
_FILE = "importance.parquet"


def main_trees(settings: Settings) -> list[Training]:
    """The GBDT of each channel and cut on missing ET."""
    return [Training(channel, cut, "gbdt") for channel in FEATURES for cut in settings.met_cuts]


def replica_importance(study: Study, trainings: Sequence[Training]) -> pd.DataFrame:
    """Each measure's share for every classifier, replica and feature. No test event is used."""
    mixtures = {channel: study.mixture(channel) for channel in {t.channel for t in trainings}}
    replicas = [replica for training in trainings for replica in study.replicas(training)]
    tasks = []
    for one in replicas:
        mixture = [(sample.chunks(), scale) for sample, scale in mixtures[one.channel].items()]
        arguments = study.training_task(one), mixture, one.met_min, study.settings.shap_events
        tasks.append(Task.of("importance", _measure, *arguments))
    tables = [
        pd.read_parquet(folder / _FILE).assign(
            channel=one.channel, met_min=one.met_min, features=one.label, replica=one.replica
        )
        for one, folder in zip(replicas, study.run(tasks, "Ranking features"), strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def _measure(
    folder: Path, trained: Path, mixture: list[tuple[Chunks, float]], met_min: float, rows: int
) -> None:
    classifier, parts = load_classifier(trained), []
    for chunks, scale in mixture:
        table = read_columns(chunks, classifier.features)
        table = take_subset(table, chunks.train_fraction, "selection", met_min)
        parts.append(table.assign(weight=table["weight"] * scale))
    feature_importance(classifier, pd.concat(parts), rows).to_parquet(folder / _FILE)


def importance_table(study: Study, trainings: Sequence[Training]) -> pd.DataFrame:
    """Mean shares, each classifier's best feature first. Errors are the replicas' scatter."""
    keys, tables = ["channel", "met_min", "features"], []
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


def rank_agreement(importance: pd.DataFrame) -> pd.DataFrame:
    """For each classifier, how many of SHAP's top nine each other measure has in its own."""
    rows = [
        (
            *names,
            *(len({*top_features(one, m)} & {*top_features(one, "shap")}) for m in MEASURES[:-1]),
        )
        for names, one in importance.groupby(["channel", "met_min"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["channel", "met_min", *MEASURES[:-1]])


def feature_sets(ranked: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The paper's reduced inputs, in the channel's own order, so that only membership counts."""
    chosen = {f"top{count}": ranked[:count] for count in (9, 6, 3)} | {WITHOUT_TOP: ranked[9:]}
    return {
        label: tuple(name for name in FEATURES["3mu"] if name in names)
        for label, names in chosen.items()
    }


def feature_variants(study: Study) -> dict[Training, Training]:
    """The NN and the GBDT on each reduced set of inputs, with the baseline of each."""
    settings = study.settings
    ranked = importance_table(study, [Training("3mu", settings.met_cuts[0], "gbdt")])["feature"]
    return {
        replace(base, features=features, label=label): base
        for base in (baseline(settings, kind) for kind in PAPER_CLASSIFIERS)
        for label, features in feature_sets(list(ranked)).items()
    }


def importance_without_top(study: Study) -> pd.DataFrame:
    """What the GBDT turns to when it is denied the top nine."""
    wanted = ("gbdt", WITHOUT_TOP)
    return importance_table(
        study, [one for one in feature_variants(study) if (one.kind, one.label) == wanted]
    )
