"""A trained classifier, and the folder that stores it."""

import hashlib
import io
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from analysis_utils.classifiers.inputs import (
    Hyperparameters,
    Scaler,
    Singles,
    blocks,
    feature_columns,
)
from analysis_utils.classifiers.trees import BoostedTrees
from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.files import atomic_path, read_text, write_csv


@dataclass(eq=False, repr=False)
class KerasNetwork:
    """A trained network, held as the ``content`` of Keras's own file."""

    content: bytes
    file_name = "model.keras"

    @cached_property
    def _model(self) -> Any:
        from analysis_utils.classifiers.dense import dense_log_odds

        if dense := dense_log_odds(self.content):
            return dense
        from analysis_utils.classifiers.networks import log_odds_network

        return log_odds_network(self.content)

    def log_odds(self, inputs: Singles) -> Floats:
        """ln(signal / background) for standardised ``inputs``, of shape (events, features)."""
        return np.asarray(self._model(inputs.astype(np.float64)))[:, 0]


FORMAT_VERSION = 1
MODELS: dict[str, type[KerasNetwork] | type[BoostedTrees]] = {
    "nn": KerasNetwork,
    "gbdt": BoostedTrees,
    "lstm": KerasNetwork,
    "cnn": KerasNetwork,
    "batch_norm": KerasNetwork,
}
KINDS = tuple(MODELS)
HISTORY_COLUMNS = {"step": "int64", "training_loss": "float64", "validation_loss": "float64"}

_DESCRIPTION = "classifier.json"
_HISTORY = "history.csv"


@dataclass(frozen=True, eq=False)
class Classifier:
    """A model with all that is needed to apply it.

    ``history`` has the weighted cross entropies ``training_loss`` and ``validation_loss`` for each
    ``step`` (epoch or tree, from 1). The model is that of the lowest validation loss.
    """

    kind: str
    features: tuple[str, ...]
    scaler: Scaler
    hyperparameters: Hyperparameters
    model: KerasNetwork | BoostedTrees
    history: pd.DataFrame

    def score(self, table: pd.DataFrame) -> Floats:
        """The output for each row of ``table``, from 0 (like background) to 1 (like signal)."""
        columns = feature_columns(table, self.features)
        rows = np.arange(len(table))
        log_odds = np.empty(len(table))
        for block in blocks(len(table)):
            log_odds[block] = self.model.log_odds(self.scaler.transform(columns, rows[block]))
        return expit(log_odds)  # in float64, so that the best events do not tie at 1

    def save(self, folder: Path | str) -> None:
        """Write the library's model file, ``history.csv`` and ``classifier.json`` to ``folder``."""
        folder = Path(folder)
        description = {
            "format_version": FORMAT_VERSION,
            "kind": self.kind,
            "features": self.features,
            "scaler": asdict(self.scaler),
            "hyperparameters": asdict(self.hyperparameters),
            "model_sha256": hashlib.sha256(self.model.content).hexdigest(),
        }
        with atomic_path(folder / self.model.file_name) as path:
            path.write_bytes(self.model.content)
        write_csv(self.history, folder / _HISTORY)
        with atomic_path(folder / _DESCRIPTION) as path:  # last: it marks the folder as complete
            path.write_text(json.dumps(description, indent=1) + "\n", encoding="utf-8")

    @staticmethod
    def load(folder: Path | str) -> "Classifier":
        """``load_classifier``."""
        return load_classifier(folder)


def load_classifier(folder: Path | str) -> Classifier:
    """Read what ``Classifier.save`` wrote to ``folder``. It does not import TensorFlow."""
    path = Path(folder) / _DESCRIPTION
    text = read_text(path)
    try:
        stored = json.loads(text)
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format {stored['format_version']}, newer than this version reads "
                f"({FORMAT_VERSION}): upgrade lmutau."
            )
        model_type = MODELS[stored["kind"]]
        features = tuple(stored["features"])
        mean, scale = (tuple(map(float, stored["scaler"][part])) for part in ("mean", "scale"))
        if not len(features) == len(mean) == len(scale):
            raise ValueError("the scaler does not fit the feature list")
        hyperparameters = Hyperparameters(**stored["hyperparameters"])
        checksum = stored["model_sha256"]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({type(error).__name__}: {error}).") from error
    model = model_type(_read_model(path.with_name(model_type.file_name), checksum))
    return Classifier(
        stored["kind"], features, Scaler(mean, scale), hyperparameters, model, read_history(folder)
    )


def read_history(folder: Path | str) -> pd.DataFrame:
    """The losses of the classifier saved in ``folder``, without loading its model."""
    path = Path(folder) / _HISTORY
    text = io.StringIO(read_text(path))
    try:
        history = pd.read_csv(text)
        return history[list(HISTORY_COLUMNS)].astype(HISTORY_COLUMNS)
    except (KeyError, ValueError) as error:
        raise InputError(f"{path} is damaged: it needs {', '.join(HISTORY_COLUMNS)}.") from error


def _read_model(path: Path, checksum: str) -> bytes:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}") from error
    if hashlib.sha256(content).hexdigest() != checksum:
        raise InputError(f"{path} is damaged, or does not belong to the {_DESCRIPTION} beside it.")
    return content
