"""The tasks that train a classifier and score a sample with it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.classifiers import Hyperparameters, load_classifier, train_classifier
from analysis_utils.errors import InputError
from analysis_utils.features import FEATURES, with_signed_angles
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.samples import Chunks, Sample, read_columns, read_cut_flow, take_subset
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.tasks import Task
from analysis_utils.statistics.weighted import bootstrap

SCORES = "scores.npy"
_SECONDS_PER_CHUNK = {"nn": 0.1, "gbdt": 0.4, "cnn": 0.3, "lstm": 0.4}


@dataclass(frozen=True)
class Training:
    """Which classifier to train. ``label`` names the variant in tables, and changes no result."""

    channel: str
    met_min: float
    kind: str
    features: tuple[str, ...] | None = None  # None is all of the channel's
    label: str = "all"
    subsample: float = 1.0  # the share of the training set that is used
    signed_angles: bool = False
    replica: int = 0  # above 0: another seed, and a bootstrap of the training set
    focus: tuple[float, float] | None = None  # to learn from the focused samples of a Study

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.features or FEATURES[self.channel]


def hyperparameters_of(settings: Settings, kind: str) -> Hyperparameters:
    """Those of ``kind`` alone, so that a change to the trees retrains no network."""
    prefix = "gbdt_" if kind == "gbdt" else "nn_"
    names = [field.name for field in fields(Hyperparameters) if field.name.startswith(prefix)]
    return Hyperparameters(**{name: getattr(settings, name) for name in names})


def training_task(
    settings: Settings, training: Training, signals: Sequence[Sample], backgrounds: Sequence[Sample]
) -> Task:
    """The task that trains on the training sets of ``signals`` and ``backgrounds``."""
    what = (training.channel, training.met_min, training.kind, training.inputs)
    seed = derive_seed(
        settings.seed, what, training.subsample, training.signed_angles, training.replica
    )
    hyperparameters = hyperparameters_of(settings, training.kind)
    chunks = [one.chunks() for one in signals], [one.chunks() for one in backgrounds]
    size = sum(len(one.tasks) for one in (*signals, *backgrounds)) * training.subsample
    cost = 1 + size * _SECONDS_PER_CHUNK[training.kind] * (1 if training.met_min < 50 else 0.4)
    unnamed = replace(training, label="")
    return Task.of(
        "classifiers",
        _train,
        unnamed,
        *chunks,
        mixture_of(settings),
        hyperparameters,
        seed,
        cost=cost,
    )


def scoring_task(trained: Task, training: Training, sample: Sample) -> Task:
    """The task that scores ``sample`` with the classifier of the task ``trained``."""
    unnamed, cost = replace(training, label=""), 0.02 * len(sample.tasks)
    return Task.of("scores", _score, trained, unnamed, sample.chunks(), cost=cost)


def mixture_of(settings: Settings) -> str:
    """The run's ``mixture``. What a user's generator made before its cuts is unknown."""
    return "preselected" if settings.has_user_samples else settings.mixture


def mixture_total(chunks: Chunks, mixture: str) -> float:
    """The cross section in fb by which a sample is normalised in the ``mixture``."""
    passing = take_subset(read_columns(chunks, ()), chunks.train_fraction, "train", 0)
    if mixture == "generated" and len(passing):
        return read_cut_flow(chunks).steps[0].weight
    return float(passing["weight"].sum())


def mixture_scales(
    signal_totals: Sequence[float], background_totals: Sequence[float]
) -> list[float]:
    """Factors on each sample's weights that give the paper's mixture.

    In their ``mixture_total`` the signals count alike, and together as much as the backgrounds.
    """
    if sum(background_totals) <= 0 or max(signal_totals) <= 0:
        missing = "background" if sum(background_totals) <= 0 else "signal"
        raise InputError(f"no {missing} events pass the preselection, so nothing can be trained")
    present = sum(total > 0 for total in signal_totals)
    signal = [1 / (total * present) if total > 0 else 0.0 for total in signal_totals]
    return signal + [1 / sum(background_totals)] * len(background_totals)


def _inputs(chunks: Chunks, training: Training) -> pd.DataFrame:
    if training.signed_angles:
        return with_signed_angles(read_columns(chunks))
    return read_columns(chunks, training.inputs)


def _train(
    folder: Path,
    training: Training,
    signals: list[Chunks],
    backgrounds: list[Chunks],
    mixture: str,
    hyperparameters: Hyperparameters,
    seed: int,
) -> None:
    parts, totals = [], []
    for chunks in (*signals, *backgrounds):
        table = _inputs(chunks, training)
        share = chunks.train_fraction
        totals.append(mixture_total(chunks, mixture))
        parts.append(take_subset(table, share * training.subsample, "train", training.met_min))
    sizes = list(map(len, parts))
    scales = mixture_scales(totals[: len(signals)], totals[len(signals) :])
    table = pd.concat(parts, ignore_index=True)
    del parts
    label = np.repeat(np.arange(len(sizes)) < len(signals), sizes).astype(int)
    weight = table["weight"].to_numpy() * np.repeat(scales, sizes)
    if training.replica:
        weight = weight * bootstrap(table["split"], np.random.default_rng(derive_seed(seed)))
    try:
        classifier = train_classifier(
            training.kind, table, label, weight, training.inputs, hyperparameters, seed
        )
    except InputError as error:
        raise InputError(
            f"{training.channel} with missing ET above {training.met_min:g} GeV: {error}"
        ) from None
    classifier.save(folder)


_classifier = lru_cache(maxsize=24)(load_classifier)


def _score(folder: Path, trained: Path, training: Training, chunks: Chunks) -> None:
    """A score for each event of the sample; NaN for those below the cut or open to training."""
    table = _inputs(chunks, training)
    held_out = take_subset(table, chunks.train_fraction, "held_out", training.met_min)
    scores = np.full(len(table), np.nan)
    scores[held_out.index] = _classifier(trained).score(held_out)
    np.save(folder / SCORES, scores)
