"""Variants of the 3-muon classifiers, each against a baseline trained on as many events."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from analysis_utils.analysis.counting.limits import auc_table, classifier_limits, search_tasks
from analysis_utils.analysis.importance import (
    importance_table,
    importance_tasks,
    replica_importance,
    top_features,
)
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import PAPER_CLASSIFIERS, Training
from analysis_utils.features import FEATURES
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import limit_ratios
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.ratios import geometric_mean

BASELINE = "all_subsample"
SIGNED = "signed_angles"
WITHOUT_TOP = "without_top9"
OTHER_NETWORKS = ("lstm", "cnn", "batch_norm")

RatioCurves = dict[Training, pd.DataFrame]


class VariantResults(NamedTuple):
    """Rows for ``limits.csv`` and ``auc.csv``, and each variant's ratio to its baseline."""

    limits: pd.DataFrame
    auc: pd.DataFrame
    ratios: pd.DataFrame


def baseline(settings: Settings, kind: str) -> Training:
    """All features and the loosest cut on missing ET, on the side studies' subsample."""
    return Training(
        "3mu", settings.met_cuts[0], kind, label=BASELINE, subsample=settings.side_subsample
    )


def side_variants(settings: Settings) -> dict[Training, Training]:
    """Other cuts on missing ET and none, signed angles and other networks, with baselines."""
    variants: dict[Training, Training] = {}
    for kind in PAPER_CLASSIFIERS:
        base = baseline(settings, kind)
        for cut in (0.0, *settings.met_cuts):
            if cut != base.met_min:
                variants[replace(base, met_min=cut)] = base
        variants[replace(base, signed_angles=True, label=SIGNED)] = base
    dense = baseline(settings, "nn")
    return variants | {replace(dense, kind=kind): dense for kind in OTHER_NETWORKS}


def feature_sets(ranked: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The paper's reduced inputs, in the channel's own order, so that only membership counts."""
    chosen = {f"top{count}": ranked[:count] for count in (9, 6, 3)} | {WITHOUT_TOP: ranked[9:]}
    return {
        label: tuple(name for name in FEATURES["3mu"] if name in names)
        for label, names in chosen.items()
    }


def feature_variants(study: Study) -> dict[Training, Training]:
    """The NN and the GBDT on each reduced set of inputs, with the baseline of each.

    Which features rank ninth and tenth is a matter of chance. So each retraining takes the ranking
    of its own trees, and that choice enters the errors.
    """
    trees = [_ranking_trees(study.settings)]
    ranked = list(importance_table(study, trees)["feature"])
    retrained = replica_importance(study, trees).query("replica > 0").groupby("replica")
    measure = study.settings.importance_measure
    again = [top_features(ranking, measure, count=len(ranked)) for _, ranking in retrained]
    return _reduced(study.settings, ranked, again)


def feature_variant_tasks(study: Study) -> list[Task[Any]]:
    """What comparing the ``feature_variants`` needs, as far as is known without computing.

    Until the features have been ranked, any others stand in for the best.
    """
    ranking = importance_tasks(study, [_ranking_trees(study.settings)])
    if study.executor.missing(ranking):
        variants = _reduced(study.settings, FEATURES["3mu"])
    else:
        variants = feature_variants(study)
    return ranking + variant_tasks(study, variants)


def _ranking_trees(settings: Settings) -> Training:
    return Training("3mu", settings.met_cuts[0], "gbdt")


def _reduced(
    settings: Settings, ranked: Sequence[str], ranked_again: Sequence[Sequence[str]] = ()
) -> dict[Training, Training]:
    variants = {}
    for kind in PAPER_CLASSIFIERS:
        base = baseline(settings, kind)
        for label, features in feature_sets(ranked).items():
            again = tuple(feature_sets(ranking)[label] for ranking in ranked_again)
            variant = replace(base, features=features, label=label, features_when_retrained=again)
            variants[variant] = base
    return variants


def variant_tasks(study: Study, baselines: Mapping[Training, Training]) -> list[Task[Any]]:
    """What ``compare_variants`` needs."""
    return search_tasks(study, _distinct(baselines))


def compare_variants(study: Study, baselines: Mapping[Training, Training]) -> VariantResults:
    """Everything about the variants, which are the keys of ``baselines``."""
    ratios = variant_ratios(study, baselines)
    trainings = _distinct(baselines)
    areas = auc_table(study, trainings)
    ratios = ratios.merge(areas.rename(columns={"classifier": "method"}).drop(columns="channel"))
    return VariantResults(classifier_limits(study, trainings), areas, ratios)


def variant_ratios(study: Study, baselines: Mapping[Training, Training]) -> pd.DataFrame:
    """Each variant's limit over its baseline's, as a geometric mean over masses and replicas.

    ``smallest`` and ``largest`` are the extremes over the masses.
    """
    return over_masses(ratio_curves(study, baselines))


def ratio_curves(study: Study, baselines: Mapping[Training, Training]) -> RatioCurves:
    """The ``limit_ratios`` of each variant over its baseline, as a geometric mean over replicas."""
    limits = classifier_limits(study, _distinct(baselines), mean=True)
    curves = dict(list(limits.groupby(["method", "met_min", "features"])))

    def curve(training: Training) -> pd.DataFrame:
        return curves[training.kind, training.met_min, training.label]

    return {
        variant: limit_ratios(curve(variant), curve(base)) for variant, base in baselines.items()
    }


def over_masses(curves: RatioCurves) -> pd.DataFrame:
    """A row for each variant, with its mean ``ratio`` and the extremes."""
    return tabulate(
        {
            **_labels(variant),
            "ratio": geometric_mean(ratios),
            "masses": len(ratios),
            "smallest": lookup(ratios.sort_values("ratio"), "ratio"),
            "largest": lookup(ratios.sort_values("ratio", ascending=False), "ratio"),
        }
        for variant, ratios in curves.items()
    )


def mass_by_mass(curves: RatioCurves) -> pd.DataFrame:
    """A row for each variant and ``mass``."""
    tables = [ratios.assign(**_labels(variant)) for variant, ratios in curves.items()]
    columns = ["method", "met_min", "features", "mass", "ratio", "ratio_error"]
    return pd.concat(tables, ignore_index=True)[columns]


def _labels(variant: Training) -> dict[str, Any]:
    return {"method": variant.kind, "met_min": variant.met_min, "features": variant.label}


def _distinct(baselines: Mapping[Training, Training]) -> list[Training]:
    return list(dict.fromkeys([*baselines.values(), *baselines]))
