"""Variants of the 3-muon classifiers, each against a baseline trained on as many events."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from analysis_utils.pipeline.results import (
    PAPER_CLASSIFIERS,
    auc_table,
    classifier_limits,
)
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics import limit_ratios
from analysis_utils.statistics.ratios import geometric_mean

BASELINE = "all_subsample"

SIGNED = "signed_angles"


class VariantResults(NamedTuple):
    """Rows for ``limits.csv`` and ``auc.csv``, and each variant's ratio to its baseline."""

    limits: pd.DataFrame
    auc: pd.DataFrame
    ratios: pd.DataFrame


def baseline(settings: Settings, kind: str) -> Training:
    """All features and the loosest cut on missing ET, on the side studies' subsample."""
    return Training("3mu", settings.met_cuts[0], kind, None, BASELINE, settings.side_subsample)


def compare_variants(study: Study, baselines: Mapping[Training, Training]) -> VariantResults:
    """Everything about the variants, which are the keys of ``baselines``."""
    ratios = variant_ratios(study, baselines)
    trainings = _distinct(baselines)
    areas = auc_table(study, trainings)
    ratios = ratios.merge(areas.rename(columns={"classifier": "method"}).drop(columns="channel"))
    return VariantResults(classifier_limits(study, trainings), areas, ratios)


def variant_ratios(study: Study, baselines: Mapping[Training, Training]) -> pd.DataFrame:
    """Each variant's limit over its baseline's, as a geometric mean over masses and replicas."""
    limits = classifier_limits(study, _distinct(baselines), mean=True)
    keys = ["method", "met_min", "features"]
    curves, rows = dict(list(limits.groupby(keys))), []
    for pair in baselines.items():
        names = [(one.kind, one.met_min, one.label) for one in pair]
        ratios = limit_ratios(curves[names[0]], curves[names[1]])
        rows.append((*names[0], *geometric_mean(ratios), len(ratios)))
    return pd.DataFrame(rows, columns=[*keys, "ratio", "ratio_error", "masses"])


def _distinct(baselines: Mapping[Training, Training]) -> list[Training]:
    return list(dict.fromkeys([*baselines.values(), *baselines]))


def side_variants(settings: Settings) -> dict[Training, Training]:
    """Other cuts on missing ET and none, signed angles, the LSTM and the CNN, with baselines."""
    variants: dict[Training, Training] = {}
    for base in (baseline(settings, kind) for kind in PAPER_CLASSIFIERS):
        cuts = [cut for cut in (0.0, *settings.met_cuts) if cut != base.met_min]
        variants |= {replace(base, met_min=cut): base for cut in cuts}
        variants[replace(base, signed_angles=True, label=SIGNED)] = base
    dense = baseline(settings, "nn")
    return variants | {replace(dense, kind=kind): dense for kind in ("lstm", "cnn")}
