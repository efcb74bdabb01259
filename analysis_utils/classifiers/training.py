"""The one way to train a classifier."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_utils.classifiers.classifier import HISTORY_COLUMNS, KINDS, MODELS, Classifier
from analysis_utils.classifiers.inputs import (
    Examples,
    Hyperparameters,
    Scaler,
    Singles,
    feature_columns,
)
from analysis_utils.classifiers.rotations import Rotations
from analysis_utils.classifiers.trees import fit_trees
from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints

HELD_OUT_ONE_IN = 10
_SIGN_TREES = 40
_SIGN_FIT = {"max_depth": 4, "eta": 0.15, "min_child_weight": 50, "nthread": 1, "verbosity": 0}


def train_classifier(
    kind: str,
    table: pd.DataFrame,
    label: ArrayLike,
    weight: ArrayLike,
    features: Sequence[str],
    hyperparameters: Hyperparameters,
    seed: int,
) -> Classifier:
    """Train one of ``KINDS`` on the columns ``features`` of ``table``; ``seed`` fixes the result.

    ``label`` is 1 for signal and 0 for background. The overall scale of ``weight`` does not
    matter; the ratio of the two classes' sums is kept, as the prior. Negative weights are absorbed
    into their neighbours in feature space. A tenth of each class is held out for early stopping,
    and the standardisation is fitted on the rest. Rows with one value of ``split``, if the table
    has that column, stay on one side.
    """
    if kind not in KINDS:
        raise InputError(f"Unknown classifier {kind!r}: choose from {', '.join(KINDS)}.")
    if len(features) == 0:
        raise InputError("A classifier needs at least one feature.")
    labels, weights = _checked_targets(label, weight, len(table))
    columns = feature_columns(table, features)
    rng = np.random.default_rng(seed)
    group = pd.factorize(table["split"])[0] if "split" in table else np.arange(len(table))
    split = _split(labels, weights, rng.random(len(table))[group])
    scaler = Scaler.fit(columns, split[0])
    if hyperparameters.nn_emphasis and kind != "gbdt":
        scaler = scaler.with_emphasis(features)
    training, validation = (
        _without_negative_weights(
            Examples(
                scaler.transform(columns, rows),
                labels[rows].astype(np.float32),
                (weights[rows] / weights[weights != 0].mean()).astype(np.float32),
            )
        )
        for rows in split
    )
    model_seed = int(rng.integers(2**31))
    if kind == "gbdt":
        content, losses = fit_trees(training, validation, hyperparameters, model_seed)
    else:
        from analysis_utils.classifiers.networks import fit_network

        rotations = None
        if hyperparameters.nn_rotations:
            rotations = Rotations(features, scaler, training.inputs)
        content, losses = fit_network(
            kind, training, validation, hyperparameters, model_seed, rotations
        )
    steps = [(step, *pair) for step, pair in enumerate(losses, 1)]
    history, model = pd.DataFrame(steps, columns=list(HISTORY_COLUMNS)), MODELS[kind](content)
    return Classifier(kind, tuple(features), scaler, hyperparameters, model, history)


def _checked_targets(label: ArrayLike, weight: ArrayLike, length: int) -> tuple[Floats, Floats]:
    labels, weights = np.asarray(label), np.asarray(weight, dtype=np.float64)
    if not labels.shape == weights.shape == (length,):
        raise InputError(f"Each of the {length} events needs one label and one weight.")
    if not np.isin(labels, (0, 1)).all():
        raise InputError("A label must be 1 for signal or 0 for background.")
    if not np.isfinite(weights).all():
        raise InputError(f"The weight is NaN or infinite in row {np.argmin(np.isfinite(weights))}.")
    return labels, weights


def _split(labels: Floats, weights: Floats, draw: Floats) -> tuple[Ints, Ints]:
    """The rows to train on, and those of lowest ``draw``. Events of weight 0 are in neither."""
    training, validation = [], []
    for value, name in enumerate(("background", "signal")):
        rows = np.flatnonzero((labels == value) & (weights != 0))
        rows = rows[np.argsort(draw[rows], kind="stable")]
        if len(rows) < HELD_OUT_ONE_IN:
            raise InputError(
                f"Training needs at least {HELD_OUT_ONE_IN} {name} events and has {len(rows)}: "
                "give it more events or loosen the cuts."
            )
        if weights[rows].sum() <= 0:
            raise InputError(f"The weights of the {name} events must have a positive sum.")
        held_out = len(rows) // HELD_OUT_ONE_IN
        validation.append(rows[:held_out])
        training.append(rows[held_out:])
    return np.sort(np.concatenate(training)), np.sort(np.concatenate(validation))


def _without_negative_weights(examples: Examples) -> Examples:
    """Absorb each class's negative weights into their neighbours. Its total stays the same.

    With them the cross entropy has no lower bound, and dropping the events or their signs would
    change the distribution to be learnt. So each event gets |w| r(x), where small boosted trees fit
    r(x) = E[w | x] / E[|w| | x]. As far as they resolve r, every region of feature space keeps its
    summed weight, or gets none if that is negative. Yields keep the signed weights.
    """
    weight = examples.weight.copy()
    for label, name in enumerate(("background", "signal")):
        members = examples.label == label
        if (weight[members] < 0).any():
            if weight[members].sum(dtype=np.float64) <= 0:
                raise InputError(f"Too few {name} events to outweigh those of negative weight.")
            weight[members] = _absorbed(examples.inputs[members], weight[members])
    return examples._replace(weight=weight)


def _absorbed(inputs: Singles, weight: Singles) -> Singles:
    import xgboost

    size = np.abs(weight) / np.abs(weight).mean()
    signs = xgboost.QuantileDMatrix(inputs, np.sign(weight), weight=size, nthread=1)
    mean_sign = xgboost.train(_SIGN_FIT, signs, _SIGN_TREES).inplace_predict(inputs)
    positive = size * np.clip(mean_sign, 0, 1)
    return positive * (weight.sum() / positive.sum())
