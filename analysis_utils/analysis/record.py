"""The tables of `lmutau record`: what is too slow for a build, or needs a file of data."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from analysis_utils.analysis.counting.limits import (
    auc_table,
    classifier_limits,
    search_limits,
    search_tasks,
)
from analysis_utils.analysis.counting.variants import (
    WITHOUT_TOP,
    feature_variants,
    mass_by_mass,
    over_masses,
    side_variants,
)
from analysis_utils.analysis.counting.working_point import more_data_limits, working_point_limits
from analysis_utils.analysis.dark_matter.ratios import table_2
from analysis_utils.analysis.published import SMOOTH_RULE
from analysis_utils.analysis.recorded.data import data_counts, data_limits
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.errors import InputError
from analysis_utils.statistics import limit_ratios
from analysis_utils.statistics.weighted import HALF_SAMPLES

Tables = dict[str, pd.DataFrame]


def search_tables(study: Study, channel: str = "3mu") -> Tables:
    """Limits, AUCs, the preselected events of each sample, and how long each training went on.

    The paper sets its 2mu limits with the network alone, and so does the record.
    """
    trainings = paper_trainings(study.settings, channel)
    trainings = [training for training in trainings if channel == "3mu" or training.kind == "nn"]
    limits = search_limits(study, channel, trainings)

    samples = study.backgrounds(channel) + study.training_signals(channel) + study.signals(channel)
    counts = [
        {
            "sample": sample.name,
            "met_min": cut,
            "showered": study.cut_flow(sample).steps[0].events,
            "preselected": len(study.events(sample, cut, columns=())),
            "channel": channel,
        }
        for sample in dict.fromkeys(samples)
        for cut in study.settings.met_cuts
    ]
    steps = []
    for training in trainings:
        loss = study.classifier(training).history.set_index("step")["validation_loss"]
        steps.append(
            {
                "met_min": training.met_min,
                "classifier": training.kind,
                "steps": len(loss),
                "best_step": loss.idxmin(),
                "channel": channel,
            }
        )
    tables = {
        "limits": limits,
        "auc": auc_table(study, trainings),
        "samples": pd.DataFrame(counts),
        "training": pd.DataFrame(steps),
    }
    if channel == "3mu":
        tables["working_point"] = working_point_limits(study)
        tables["more_data"] = more_data_limits(study)
    return tables


def side_tables(study: Study) -> Tables:
    """The limit without the top nine features, and with no cut on missing ET, over the main one.

    Each variant is trained once, on the whole training set. It is taken to scatter as the main
    classifier does.
    """
    study = study.changed(side_subsample=1.0, rule=SMOOTH_RULE)
    once = study.changed(training_replicas=1)
    no_cut = {
        variant: base
        for variant, base in side_variants(study.settings).items()
        if variant.met_min == 0
    }
    # The baseline's trees must first rank the features. Those with no cut use another core.
    trees = [one for one in [*no_cut, *no_cut.values()] if one.kind == "gbdt"]
    once.run(search_tasks(once, trees), "Ranking the features")
    without_top = {
        variant: base
        for variant, base in feature_variants(once).items()
        if variant.label == WITHOUT_TOP
    }
    variants = without_top | no_cut
    tasks = search_tasks(once, list(variants)) + search_tasks(study, list(no_cut.values()))
    study.run(tasks, "Training")

    curves = {}
    for variant, base in variants.items():
        main = classifier_limits(study, [base])
        own = classifier_limits(once, [variant])
        from_events = np.array(own["shifts"].tolist())[:, : len(HALF_SAMPLES)]
        from_training = np.array(main["shifts"].tolist())[:, len(HALF_SAMPLES) :]
        # The borrowed scatter gets columns of its own, so that it does not cancel in the ratio.
        shifts = np.hstack([from_events, np.zeros_like(from_training), from_training])
        curves[variant] = limit_ratios(own.assign(shifts=list(map(tuple, shifts))), main)
    return {
        "variants": over_masses(curves).assign(rule=SMOOTH_RULE),
        "variants_by_mass": mass_by_mass(curves).assign(rule=SMOOTH_RULE),
    }


def data_tables(study: Study) -> dict[str, pd.DataFrame]:
    """What ``lmutau record`` keeps of a ``data_file``: counts and limits, and no event."""
    if not study.settings.data_file:
        raise InputError("the part 'data' needs the setting data_file")
    return {"data_counts": data_counts(study), "data_limits": data_limits(study)}


PAPER_PARTS: dict[str, Callable[[Study], Tables]] = {
    "3mu": search_tables,
    "side_studies": side_tables,
    "2mu": partial(search_tables, channel="2mu"),
    "peak_ratio": table_2,
}
