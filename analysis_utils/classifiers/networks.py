"""The Keras networks and their training. The import takes seconds, so do it late.

A step on 64 events costs less than one call into TensorFlow, so one compiled loop takes all the
steps of a block of events. NumPy draws every random number, the dropout masks too: it is faster
at that, and leaves the seed as the only source of chance.
"""

import math
import os
import tempfile
import threading
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from analysis_utils.classifiers.inputs import BLOCK_ROWS, Examples, Hyperparameters, blocks
from analysis_utils.classifiers.rotations import Rotations
from analysis_utils.errors import InputError
from analysis_utils.features.names import OBJECT_QUANTITIES

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # it may reorder sums, and prints a banner
# Folded into a product, a transposition would send it to a slower kernel.
os.environ.setdefault("XLA_FLAGS", "--xla_disable_hlo_passes=transpose-folding")
os.environ["KERAS_BACKEND"] = "tensorflow"

from collections.abc import Callable

import keras
import tensorflow as tf

from analysis_utils.events import Bools, Floats

tf.get_logger().setLevel("ERROR")
with suppress(RuntimeError):  # a session that has used TensorFlow already keeps its own set-up
    tf.config.set_visible_devices([], "GPU")
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)

_TOKEN = len(OBJECT_QUANTITIES)
_INITIALISERS = {
    "kernel": keras.initializers.GlorotUniform,
    "recurrent_kernel": keras.initializers.Orthogonal,
}
_MASK_LEVELS = 2**16
_CACHED_ROWS = 4096  # events that fit into the processor's cache
_BATCH_MEMORY = 0.9  # Keras's 0.99 would lag behind by many of a side study's short epochs
_LATEST_SHARE = 0.15  # of an epoch in the running mean of the weights; the first ones have more
# XLA takes over a second to compile and saves the dense network about 0.25 ms a step. It does not
# speed up the LSTM, and slows the convolutions down.
_STEPS_WORTH_XLA = 5000
_ONE_AT_A_TIME = threading.Lock()  # trainers are shared within a process


def build_network(kind: str, n_features: int, sizes: Hyperparameters) -> keras.Sequential:
    """A new network of one ``kind`` and these ``sizes``, whose last layer is the sigmoid alone.

    ``nn`` is the paper's: relu layers with two dropout layers among them. ``batch_norm``
    normalises each batch before each relu. ``lstm`` and ``cnn`` read the features eight at a time,
    so that in the full list each muon and jet is one token and the event's own features are the
    last; two relu layers with dropout follow.
    """
    layers, width, depth = [keras.Input((n_features,))], sizes.nn_width, sizes.nn_layers
    if kind in ("nn", "batch_norm"):
        dropped = {max(1, 2 * depth // 5), max(2, 4 * depth // 5)}
    else:
        layers += _sequence_layers(kind, n_features, max(1, width // 2))
        depth, dropped = 2, {1, 2}
    for number in range(1, depth + 1):
        if kind == "batch_norm":
            normalise = keras.layers.BatchNormalization(momentum=_BATCH_MEMORY)
            layers += [keras.layers.Dense(width, use_bias=False), normalise, keras.layers.ReLU()]
        else:
            layers.append(keras.layers.Dense(width, activation="relu"))
        if number in dropped:
            layers.append(keras.layers.Dropout(sizes.nn_dropout))
    return keras.Sequential([*layers, keras.layers.Dense(1), keras.layers.Activation("sigmoid")])


def _sequence_layers(kind: str, n_features: int, units: int) -> list[keras.Layer]:
    padding = -n_features % _TOKEN
    n_tokens = (n_features + padding) // _TOKEN
    tokens = [
        keras.layers.Reshape((n_features, 1)),
        keras.layers.ZeroPadding1D((0, padding)),
        keras.layers.Reshape((n_tokens, _TOKEN)),
    ]
    if kind == "lstm":
        return [*tokens, keras.layers.LSTM(units, unroll=True)]
    return [
        *tokens,
        keras.layers.Conv1D(units, min(2, n_tokens), activation="relu"),
        keras.layers.Conv1D(units, 1, activation="relu"),
        keras.layers.Flatten(),
    ]


def network_file(model: keras.Sequential) -> bytes:
    """The content of Keras's own file for ``model``."""
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder) / "model.keras")
        return path.read_bytes()


def log_odds_network(content: bytes) -> Callable[[Floats], Floats]:
    """The network in the ``content`` of a Keras file, without its sigmoid and in float64.

    Processors round float32 sums differently, which would move events across a threshold.
    """
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "model.keras").write_bytes(content)
        stored = keras.saving.load_model(path, compile=False, safe_mode=True)
    layers = [each.from_config(each.get_config() | {"dtype": "float64"}) for each in stored.layers]
    inputs = keras.Input(stored.input_shape[1:], dtype="float64")
    model = keras.Sequential([inputs, *layers[:-1]])
    model.set_weights(stored.get_weights())

    def log_odds(events: Floats) -> Floats:
        return np.concatenate([model(events[block]) for block in blocks(len(events), _CACHED_ROWS)])

    return log_odds


def _kept(shape: tuple[int, ...], dropout: float, rng: np.random.Generator) -> Bools:
    """A dropout mask. Each raw random number serves four of its entries."""
    size = math.prod(shape)
    drawn = rng.bit_generator.random_raw(-(-size // 4)).view(np.uint16)[:size]
    return drawn.reshape(shape) >= int(dropout * _MASK_LEVELS)


class _Trainer:
    """A network with its optimiser and compiled loop, reset for each training that uses it."""

    def __init__(self, kind: str, n_features: int, sizes: Hyperparameters, xla: bool) -> None:
        self.sizes, self.model = sizes, build_network(kind, n_features, sizes)
        self._optimiser = keras.optimizers.Adam(sizes.nn_learning_rate)
        self._optimiser.build(self.model.trainable_variables)
        variables = [*self.model.weights, *self._optimiser.variables]
        self._start = [(variable, variable.numpy()) for variable in variables]
        self._dropouts = [one for one in self.model.layers if isinstance(one, keras.layers.Dropout)]
        self._descend = tf.function(self._take_steps, jit_compile=xla, autograph=False)
        columns = [tf.TensorSpec(shape) for shape in ([None, n_features], [None], [None])]
        self._evaluate = tf.function(self._summed_loss, input_signature=columns, autograph=False)

    def reset(self, rng: np.random.Generator) -> None:
        """Draw new kernels; biases and the optimiser go back to their constant start."""
        for variable, start in self._start:
            if variable.name in _INITIALISERS:
                start = _INITIALISERS[variable.name](seed=int(rng.integers(2**31)))(start.shape)
            variable.assign(start)

    def run_epoch(
        self, examples: Examples, rng: np.random.Generator, rotations: Rotations | None = None
    ) -> float:
        """Pass once over the shuffled events; return their mean loss along the way."""
        batch_size = self.sizes.nn_batch_size
        shape = (max(1, BLOCK_ROWS // batch_size), batch_size)
        # The events are shuffled, so all blocks of an epoch can share their masks.
        masks = np.zeros((shape[0], len(self._dropouts), batch_size, self.sizes.nn_width), bool)
        used = masks[: -(-len(examples.label) // batch_size)]
        used[:] = _kept(used.shape, self.sizes.nn_dropout, rng)
        shared_masks = tf.constant(masks)
        order = rng.permutation(len(examples.label))
        total = 0.0
        for block in blocks(len(order), shape[0] * batch_size):
            rows = order[block]
            n_steps = -(-len(rows) // batch_size)
            # Every block has one shape, to compile once: a short one is filled up at weight 0.
            filled = np.resize(rows, shape)
            inputs, label, weight = (column.take(filled, axis=0) for column in examples)
            weight.flat[len(rows) :] = 0
            if rotations:
                for steps in blocks(n_steps, max(1, _CACHED_ROWS // batch_size)):
                    rotations.apply(inputs[steps].reshape(-1, inputs.shape[-1]), rng)
            total += float(self._descend(tf.constant(n_steps), inputs, label, weight, shared_masks))
        return total / float(examples.weight.sum(dtype=np.float64))

    def mean_loss(self, examples: Examples) -> float:
        """The weighted cross entropy of ``examples``, without dropout."""
        total = sum(
            float(self._evaluate(*(column[block] for column in examples)))
            for block in blocks(len(examples.label))
        )
        return total / float(examples.weight.sum(dtype=np.float64))

    def _summed_loss(
        self, inputs: tf.Tensor, label: tf.Tensor, weight: tf.Tensor, masks: tf.Tensor = None
    ) -> tf.Tensor:
        for layer in self.model.layers[:-1]:
            if isinstance(layer, keras.layers.BatchNormalization):
                inputs = layer(inputs, training=masks is not None)
            elif layer not in self._dropouts:
                inputs = layer(inputs)
            elif masks is not None:
                inputs *= tf.cast(masks[self._dropouts.index(layer)], "float32") / (1 - layer.rate)
        log_odds = inputs[:, 0]
        return tf.reduce_sum(weight * tf.nn.softplus((1 - 2 * label) * log_odds))

    def _take_steps(self, n_steps: tf.Tensor, *block: tf.Tensor) -> tf.Tensor:
        variables = self.model.trainable_variables

        def step(index: tf.Tensor, total: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
            with tf.GradientTape() as tape:
                loss = self._summed_loss(*(column[index] for column in block))
                mean_loss = loss / self.sizes.nn_batch_size
            self._optimiser.apply(tape.gradient(mean_loss, variables), variables)
            return index + 1, total + loss

        return tf.while_loop(lambda index, _: index < n_steps, step, (0, 0.0))[1]


# Tracing costs more than a small training, and TensorFlow never frees all of it.
_trainer = lru_cache(maxsize=16)(_Trainer)


def fit_network(
    kind: str,
    training: Examples,
    validation: Examples,
    hyperparameters: Hyperparameters,
    seed: int,
    rotations: Rotations | None = None,
) -> tuple[bytes, list[tuple[float, float]]]:
    """Adam on the weighted cross entropy of ``training``, stopped early on ``validation``.

    What is validated and kept is a running mean of the weights, which is free of the noise of the
    last steps. With ``rotations``, each epoch sees every event in a new direction. Returns the file
    of the best epoch's network, and both losses of every epoch.
    """
    batch_size = min(hyperparameters.nn_batch_size, len(training.label))
    most_steps = hyperparameters.nn_epochs * len(training.label) // batch_size
    # Trainings that differ only in their length share a trainer.
    sizes = replace(hyperparameters, nn_batch_size=batch_size, nn_epochs=1, nn_patience=1)
    xla = kind == "nn" and most_steps >= _STEPS_WORTH_XLA
    rng = np.random.default_rng(seed)
    history = []
    best_loss, best_weights = np.inf, None
    to_beat, last_gain = np.inf, 0
    with _ONE_AT_A_TIME:
        trainer = _trainer(kind, training.inputs.shape[1], sizes, xla)
        trainer.reset(rng)
        mean = trainer.model.get_weights()
        for epoch in range(hyperparameters.nn_epochs):
            training_loss = trainer.run_epoch(training, rng, rotations)
            latest, share = trainer.model.get_weights(), max(3 / (3 + epoch), _LATEST_SHARE)
            mean = [old + share * (new - old) for old, new in zip(mean, latest, strict=True)]
            trainer.model.set_weights(mean)
            loss = trainer.mean_loss(validation)
            trainer.model.set_weights(latest)
            history.append((training_loss, loss))
            if loss < best_loss:
                best_loss, best_weights = loss, mean
            if loss < to_beat:
                to_beat, last_gain = loss * (1 - hyperparameters.nn_min_gain), epoch
            elif epoch - last_gain >= hyperparameters.nn_patience:
                break
        if best_weights is None:
            raise InputError("The network's loss was never finite: lower nn_learning_rate.")
        trainer.model.set_weights(best_weights)
        return network_file(trainer.model), history
