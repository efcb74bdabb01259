"""The paper's network, scored from Keras's file by NumPy. TensorFlow takes seconds to import."""

import io
import json
import zipfile
from collections.abc import Callable
from functools import partial

import h5py
import numpy as np

from analysis_utils.classifiers.inputs import blocks
from analysis_utils.events import Floats

_WITHOUT_EFFECT = ("InputLayer", "Dropout")


def dense_log_odds(content: bytes) -> Callable[[Floats], Floats] | None:
    """The network in a Keras file's ``content``, without its sigmoid; None unless it is dense."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        *layers, _sigmoid = json.loads(archive.read("config.json"))["config"]["layers"]
        weights = io.BytesIO(archive.read("model.weights.h5"))
    kinds = [layer["class_name"] for layer in layers if layer["class_name"] not in _WITHOUT_EFFECT]
    if set(kinds) != {"Dense"}:
        return None
    names = ["dense", *(f"dense_{number}" for number in range(1, len(kinds)))]
    with h5py.File(weights) as stored:
        kernels, biases = (
            [np.array(stored[f"layers/{name}/vars/{place}"], float) for name in names]
            for place in (0, 1)
        )
    return partial(_forward, kernels, biases)


def _forward(kernels: list[Floats], biases: list[Floats], inputs: Floats) -> Floats:
    outputs = []
    for block in blocks(len(inputs), 512):  # which stay in the processor's cache
        values = inputs[block]
        for kernel, bias in zip(kernels[:-1], biases[:-1], strict=True):
            values = values @ kernel
            values += bias
            np.maximum(values, 0, out=values)
        outputs.append(values @ kernels[-1] + biases[-1])
    return np.concatenate(outputs)
