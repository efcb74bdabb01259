"""What the paper's classifiers learn from, and how well they do."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from analysis_utils.classifiers import read_history
from analysis_utils.classifiers.trees import BoostedTrees
from analysis_utils.errors import InputError
from analysis_utils.pipeline.results import paper_trainings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics import Scored, auc
from analysis_utils.statistics.weighted import weighted_mean
from analysis_utils.studies.published import RecordedRun, paper_table, recorded_run

_SETS = ("train", "selection", "test")


def event_sets(study: Study, channel: str) -> pd.DataFrame:
    """The simulated events in each of the three sets, and the background's share in training."""
    rows = []
    for met_min in study.settings.met_cuts:
        sets = [mixture_events(study, channel, met_min, name) for name in _SETS]
        share = weighted_mean(*(sets[0][name] for name in ("background", "weight", "split")))
        rows.append((met_min, *map(len, sets), *share))
    columns = ["met_min", *_SETS, "background_share", "background_share_error"]
    return pd.DataFrame(rows, columns=columns)


def mixture_events(
    study: Study, channel: str, met_min: float, subset: str, columns: Sequence[str] | None = ()
) -> pd.DataFrame:
    """``Study.events`` of all training samples, weighted as in training, flagged ``background``."""
    backgrounds = study.backgrounds(channel)
    return pd.concat(
        table.assign(weight=scale * table["weight"], background=sample in backgrounds)
        for sample, scale in study.mixture(channel).items()
        for table in [study.events(sample, met_min, subset, columns)]
    )


def loss_curves(study: Study, channel: str) -> pd.DataFrame:
    """The loss after each epoch or tree."""
    return pd.concat(
        read_history(study.classifier_folder(one)).assign(met_min=one.met_min, classifier=one.kind)
        for one in paper_trainings(study.settings, channel)
    )


def mixture_scores(study: Study, channel: str) -> dict[tuple[float, str], tuple[Scored, Scored]]:
    """The signal and background of the test set, for each cut on missing ET and classifier."""
    trainings = paper_trainings(study.settings, channel)
    return {(one.met_min, one.kind): study.mixture_scores(one) for one in trainings}


def with_references(aucs: pd.DataFrame, recorded: RecordedRun | None) -> pd.DataFrame:
    """A table of AUCs, with those of the recorded run and of the paper where they have one."""
    keys = ["channel", "met_min", "classifier"]
    if recorded:
        theirs = recorded.tables["auc"][[*keys, "auc", "auc_error"]]
        theirs = theirs.rename(columns={"auc": "recorded", "auc_error": "recorded_error"})
        aucs = aucs.merge(theirs, on=keys, how="left")
    return aucs.merge(paper_table("auc").rename(columns={"auc": "paper"}), on=keys, how="left")


def auc_by_trees(study: Study, training: Training) -> pd.DataFrame:
    """The AUC on the test set of a GBDT's first tree, and of all its trees."""
    classifier, channel = study.classifier(training), training.channel
    if not isinstance(classifier.model, BoostedTrees):
        raise InputError(f"only a gbdt has trees, and this is a {classifier.kind}")
    booster, scale = classifier.model.booster, study.mixture(channel)
    study.prepare(scale, [training])
    stump = replace(classifier, model=BoostedTrees(bytes(booster[:1].save_raw("ubj"))))
    events = mixture_events(study, channel, training.met_min, "test", None)
    events["score"] = stump.score(events)
    classes = [Scored.of(events[events["background"] == which]) for which in (False, True)]
    rows = [
        (1, *auc(*classes)),
        (booster.num_boosted_rounds(), *auc(*study.mixture_scores(training))),
    ]
    return pd.DataFrame(rows, columns=["trees", "auc", "auc_error"])


def network_parameters(inputs: int, width: int, layers: int) -> int:
    """The weights and biases of a dense network with ``layers`` hidden layers of ``width``."""
    return sum((before + 1) * after for before, after in pairwise([inputs, *[width] * layers, 1]))


def _as_in_paper(study: Study, channel: str) -> bool:
    return channel == "3mu" and not study.settings.has_user_samples


def compared_sets(study: Study, channel: str) -> pd.DataFrame:
    """``event_sets``, beside the paper's numbers if the samples are of its kind."""
    sets, theirs = event_sets(study, channel), paper_table("samples").set_index("met_min")
    if _as_in_paper(study, channel):
        sets["paper_share"] = sets["met_min"].map(theirs["background_share"])
        sets["paper_events"] = sets["met_min"].map(theirs["events"]).astype("Int64")
    return sets


def compared_aucs(study: Study, aucs: pd.DataFrame) -> pd.DataFrame:
    """An ``auc_table``, beside the recorded run's and the paper's if the samples are alike."""
    comparable = _as_in_paper(study, aucs["channel"].iloc[0])
    return with_references(aucs, recorded_run()) if comparable else aucs
