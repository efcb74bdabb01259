"""The tables of `lmutau record`: what the paper's claims need at its own sample size."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from analysis_utils.classifiers import read_history
from analysis_utils.pipeline.results import (
    auc_table,
    classifier_limits,
    paper_trainings,
    search_limits,
)
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics import mean_ratio
from analysis_utils.statistics.weighted import HALF_SAMPLES
from analysis_utils.studies.dark_matter.peak_ratio import (
    peak_ratio_table,
    ratios_as_in_paper,
    separating_luminosity,
)
from analysis_utils.studies.paper.importance import WITHOUT_TOP, feature_variants
from analysis_utils.studies.paper.variants import side_variants
from analysis_utils.studies.published import PAPER_RULE


def search_tables(study: Study, channel: str = "3mu") -> dict[str, pd.DataFrame]:
    """Limits, AUCs, the preselected events of each sample, and how long each training went on.

    The paper sets its 2mu limits with the network alone, and so does the record.
    """
    trainings = paper_trainings(study.settings, channel)
    trainings = [one for one in trainings if channel == "3mu" or one.kind == "nn"]
    limits = search_limits(study, channel, trainings)
    samples = dict.fromkeys(
        [*study.backgrounds(channel), *study.training_signals(channel), *study.signals(channel)]
    )
    counts = [
        (
            sample.name,
            cut,
            study.cut_flow(sample).steps[0].events,
            len(study.events(sample, cut, columns=())),
        )
        for sample in samples
        for cut in study.settings.met_cuts
    ]
    steps = []
    for training in trainings:
        loss = read_history(study.classifier_folder(training)).set_index("step")["validation_loss"]
        steps.append((training.met_min, training.kind, len(loss), loss.idxmin()))
    return {
        "limits": limits,
        "auc": auc_table(study, trainings),
        "samples": pd.DataFrame(
            counts, columns=["sample", "met_min", "showered", "preselected"]
        ).assign(channel=channel),
        "training": pd.DataFrame(
            steps, columns=["met_min", "classifier", "steps", "best_step"]
        ).assign(channel=channel),
    }


def side_tables(study: Study) -> dict[str, pd.DataFrame]:
    """The limit without the top nine features, and with no cut on missing ET, over the main one.

    Each variant is trained once, on the whole training set. It is taken to scatter as the main
    classifier does.
    """
    study = study.changed(side_subsample=1.0, rule=PAPER_RULE)
    once = study.changed(training_replicas=1)
    variants = {
        variant: base
        for variant, base in (feature_variants(study) | side_variants(study.settings)).items()
        if variant.label == WITHOUT_TOP or variant.met_min == 0
    }
    limits, rows = classifier_limits(once, list(variants)), []
    curves = dict(list(limits.groupby(["method", "met_min", "features"])))
    for variant, base in variants.items():
        names = variant.kind, variant.met_min, variant.label
        main, own, events = classifier_limits(study, [base]), curves[names], len(HALF_SAMPLES)
        scatter = np.array(main["shifts"].tolist())[:, events:]
        shifts = np.hstack([np.array(own["shifts"].tolist())[:, :events], 0 * scatter, scatter])
        rows.append((*names, *mean_ratio(own.assign(shifts=list(map(tuple, shifts))), main)))
    columns = ["method", "met_min", "features", "ratio", "ratio_error"]
    return {"variants": pd.DataFrame(rows, columns=columns)}


def peak_tables(study: Study) -> dict[str, pd.DataFrame]:
    """The paper's Table 2, at the true coupling and made as the paper makes it."""
    return {
        "peak_ratio": peak_ratio_table(study),
        "peak_ratio_scaled": ratios_as_in_paper(study),
        "peak_separation": pd.DataFrame([asdict(separating_luminosity(study))]),
    }


PARTS: dict[str, Callable[[Study], dict[str, pd.DataFrame]]] = {
    "3mu": search_tables,
    "side_studies": side_tables,
    "2mu": partial(search_tables, channel="2mu"),
    "peak_ratio": peak_tables,
}
