"""The steps that train a classifier and score a sample with it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from analysis_utils.analysis.samples.sample import Chunks, Sample, take_subset
from analysis_utils.classifiers import Classifier, Hyperparameters, train_classifier
from analysis_utils.errors import InputError, TrainingError
from analysis_utils.events import Floats
from analysis_utils.features import FEATURES, with_signed_angles
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.settings import Settings
from analysis_utils.statistics.weighted import bootstrap

# Seconds of training for each generated event, at the default sizes and the lowest cut.
_SECONDS_PER_EVENT = {"nn": 1.2e-5, "gbdt": 1.5e-5, "batch_norm": 3e-5, "cnn": 6e-5, "lstm": 8e-5}


@dataclass(frozen=True)
class Training:
    """Which classifier to train: of a ``kind``, in a ``channel``, above ``met_min`` [GeV].

    The kinds are ``nn``, ``gbdt``, ``lstm``, ``cnn`` and ``batch_norm``, which is ``nn`` with batch
    normalisation. ``label`` names the variant in tables, and changes no result.

    >>> from analysis_utils import Training
    >>> len(Training("3mu", 10, "nn").inputs)
    54
    """

    channel: str
    met_min: float
    kind: str
    features: tuple[str, ...] | None = None  # None is all of the channel's
    label: str = "all"
    subsample: float = 1.0  # the share of the training set that is used
    signed_angles: bool = False
    replica: int = 0  # above 0: another seed, and a bootstrap of the training set
    focus: tuple[float, float] | None = None  # to learn from the focused samples of a Study
    # If the features were chosen by a ranking: those that the ranking of each retraining gives.
    features_when_retrained: tuple[tuple[str, ...], ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The features that the classifier sees."""
        if 0 < self.replica <= len(self.features_when_retrained):
            return self.features_when_retrained[self.replica - 1]
        return self.features or FEATURES[self.channel]

    def essentials(self) -> "Training":
        """Without all that changes no result, so that equal classifiers are trained once."""
        return replace(self, label="", features=self.inputs, features_when_retrained=())


PAPER_CLASSIFIERS = ("nn", "gbdt")


def paper_trainings(settings: Settings, channel: str) -> list[Training]:
    """The network and the trees of a channel, at each cut on missing ET."""
    return [Training(channel, cut, kind) for cut in settings.met_cuts for kind in PAPER_CLASSIFIERS]


def hyperparameters_of(settings: Settings, kind: str) -> Hyperparameters:
    """Those of ``kind`` alone, so that a change to the trees retrains no network."""
    prefix = "gbdt_" if kind == "gbdt" else "nn_"
    names = [field.name for field in fields(Hyperparameters) if field.name.startswith(prefix)]
    return Hyperparameters(**{name: getattr(settings, name) for name in names})


def training_seconds(kind: str, sizes: Hyperparameters, events: float) -> float:
    """Roughly how long a training on what is left of so many generated ``events`` takes."""
    usual = Settings()
    if kind == "gbdt":
        effort = sizes.gbdt_trees * sizes.gbdt_depth / (usual.gbdt_trees * usual.gbdt_depth)
    else:
        effort = sizes.nn_epochs / usual.nn_epochs * (usual.nn_batch_size / sizes.nn_batch_size)
        effort *= max(sizes.nn_layers * sizes.nn_width / (usual.nn_layers * usual.nn_width), 0.5)
    return 1 + events * effort * _SECONDS_PER_EVENT[kind]


def training_task(
    settings: Settings,
    training: Training,
    signals: Sequence[Sample],
    backgrounds: Sequence[Sample],
    mixture: str,
) -> Task[Classifier]:
    """The task that trains on the training sets of ``signals`` and ``backgrounds``."""
    what = (training.channel, training.met_min, training.kind, training.inputs)
    seed = derive_seed(
        settings.seed, what, training.subsample, training.signed_angles, training.replica
    )
    hyperparameters = hyperparameters_of(settings, training.kind)
    task = _train(
        training=training.essentials(),
        signals=[sample.chunks() for sample in signals],
        backgrounds=[sample.chunks() for sample in backgrounds],
        mixture=mixture,
        hyperparameters=hyperparameters,
        seed=seed,
    )
    events = sum(sample.size * sample.train_fraction for sample in (*signals, *backgrounds))
    events *= training.subsample * (1 if training.met_min < 50 else 0.4)
    return task.taking(training_seconds(training.kind, hyperparameters, events))


def scoring_task(trained: Task[Classifier], training: Training, sample: Sample) -> Task[Floats]:
    """The task that scores ``sample`` with the classifier of the task ``trained``."""
    task = _score(trained, training.essentials(), sample.chunks())
    return task.taking(0.02 + 1e-6 * sample.size)


def mixture_total(chunks: Chunks, mixture: str) -> float:
    """The cross section in fb by which a sample is normalised in the ``mixture``."""
    passing = chunks.events("train", columns=())
    if mixture == "generated" and len(passing):
        return chunks.cut_flow().steps[0].weight
    return float(passing["weight"].sum())


def mixture_scales(
    signal_totals: Sequence[float], background_totals: Sequence[float]
) -> list[float]:
    """Factors on each sample's weights that give the paper's mixture.

    In their ``mixture_total`` the signals count alike, and together as much as the backgrounds.
    """
    if sum(background_totals) <= 0 or max(signal_totals) <= 0:
        missing = "background" if sum(background_totals) <= 0 else "signal"
        raise TrainingError(f"no {missing} events pass the preselection, so nothing can be trained")
    present = sum(total > 0 for total in signal_totals)
    signal = [1 / (total * present) if total > 0 else 0.0 for total in signal_totals]
    return signal + [1 / sum(background_totals)] * len(background_totals)


def _inputs(chunks: Chunks, training: Training) -> pd.DataFrame:
    if training.signed_angles:
        return with_signed_angles(chunks.table())
    return chunks.table(training.inputs)


def subsampled(events: pd.DataFrame, share: float, seed: int) -> pd.DataFrame:
    """A ``share`` of the events, from all their showers. Each variant gets the same ones.

    Taking whole showers would leave so few that a network learns their jets by heart.
    """
    return events[np.random.default_rng(seed).random(len(events)) < share]


@step("classifiers", keep=True)
def _train(
    training: Training,
    signals: list[Chunks],
    backgrounds: list[Chunks],
    mixture: str,
    hyperparameters: Hyperparameters,
    seed: int,
) -> Classifier:
    parts = []
    for number, chunks in enumerate((*signals, *backgrounds)):
        events = _inputs(chunks, training)
        if training.subsample < 1:
            events = subsampled(events, training.subsample, number)
        parts.append(take_subset(events, chunks.train_fraction, "train", training.met_min))
    del events
    scales = mixture_scales(
        [mixture_total(chunks, mixture) for chunks in signals],
        [mixture_total(chunks, mixture) for chunks in backgrounds],
    )
    sizes = [len(part) for part in parts]
    table = pd.concat(parts, ignore_index=True)
    del parts
    label = np.repeat([1] * len(signals) + [0] * len(backgrounds), sizes)
    weight = table["weight"].to_numpy() * np.repeat(scales, sizes)
    if training.replica:
        rng = np.random.default_rng(derive_seed(seed))
        weight = weight * bootstrap(table["split"], label, rng)
    try:
        return train_classifier(
            training.kind, table, label, weight, training.inputs, hyperparameters, seed
        )
    except InputError as error:
        raise TrainingError(
            f"{training.channel} with missing ET above {training.met_min:g} GeV: {error}"
        ) from None


@step("scores")
def _score(classifier: Classifier, training: Training, chunks: Chunks) -> Floats:
    """A score for each event of the sample; NaN for those below the cut or open to training."""
    table = _inputs(chunks, training)
    held_out = take_subset(table, chunks.train_fraction, "held_out", training.met_min)
    scores = np.full(len(table), np.nan)
    scores[held_out.index] = classifier.score(held_out)
    return scores
