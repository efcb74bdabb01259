"""Training the mass-parameterized classifier, which scores muon pairs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_utils.analysis.peak_fit.candidates import BOOKKEEPING, candidates, nearest_candidates
from analysis_utils.analysis.samples.sample import Chunks
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import hyperparameters_of, training_seconds
from analysis_utils.analysis.true_signal import mass_grid, true_signal
from analysis_utils.classifiers import Classifier, Hyperparameters, train_classifier
from analysis_utils.events import Floats
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.statistics.binning import peak_width
from analysis_utils.statistics.weighted import bootstrap

_BLUR = 0.15  # of ln(hypothesis) in training, so that the grid's masses are not special


def parameterized_task(study: Study, channel: str, replica: int) -> Task[Classifier]:
    """The task that trains one classifier for all masses of the grid."""
    settings = study.settings
    signals = {mass: true_signal(study, channel, mass) for mass in mass_grid(study)}
    (background,) = study.backgrounds(channel)
    kind = settings.parameterized_classifier
    hyperparameters = {
        "gbdt": replace(
            hyperparameters_of(settings, "gbdt"), gbdt_depth=settings.parameterized_depth
        ),
        "nn": hyperparameters_of(settings, "nn"),
    }[kind]
    task = _train(
        signals={mass: signal.chunks() for mass, signal in signals.items()},
        background=background.chunks(),
        channel=channel,
        kind=kind,
        hyperparameters=hyperparameters,
        replica=replica,
        seed=derive_seed(settings.seed, "pairs", channel, replica),
    )
    events = sum(sample.size * sample.train_fraction for sample in (*signals.values(), background))
    return task.taking(training_seconds(kind, hyperparameters, events))


@step("classifiers", keep=True)
def _train(
    signals: dict[float, Chunks],
    background: Chunks,
    channel: str,
    kind: str,
    hyperparameters: Hyperparameters,
    replica: int,
    seed: int,
) -> Classifier:
    rng = np.random.default_rng(seed)
    peaks = []
    for mass, chunks in signals.items():
        near = nearest_candidates(candidates(chunks.events("train"), channel), mass)
        offset = near.pop("offset").to_numpy()
        peak = near[abs(offset) < 3 * peak_width(offset, near["weight"].to_numpy())]
        peaks.append(peak.assign(weight=peak["weight"] / peak["weight"].sum()))
    signal = pd.concat(peaks, ignore_index=True)
    rest = candidates(background.events("train"), channel)
    rest = rest[rest["pair_mass"].between(min(signals) / 1.5, max(signals) * 1.5)].copy()

    # A flat spectrum keeps the Z peak from taking over the training of its neighbours.
    rest["weight"] /= _density(rest, rest, 0.04)
    for table in (signal, rest):
        table["log_hypothesis"] += _BLUR * rng.standard_normal(len(table))
    # With equal weight for both classes at each hypothesis, a score means the same at every mass.
    rest["weight"] *= _density(signal, rest, 0.1) / _density(rest, rest, 0.1)

    table = pd.concat([signal, rest], ignore_index=True)
    label = np.arange(len(table)) < len(signal)
    weight = table["weight"].to_numpy() * (bootstrap(table["split"], label, rng) if replica else 1)
    inputs = list(table.columns.drop(BOOKKEEPING))
    return train_classifier(kind, table, label, weight, inputs, hyperparameters, seed)


def _density(of: pd.DataFrame, at: pd.DataFrame, half_width: float) -> Floats:
    """The weight of the pairs ``of`` whose hypothesis is near that of each pair of ``at``."""
    ordered = of.sort_values("log_hypothesis")
    known = ordered["log_hypothesis"].to_numpy()
    below = np.append(0, ordered["weight"].cumsum())
    centre = at["log_hypothesis"].to_numpy()
    upper = below[known.searchsorted(centre + half_width)]
    return upper - below[known.searchsorted(centre - half_width)]
