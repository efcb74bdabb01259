"""What a classifier is given: its hyperparameters, and a table as a standardised matrix."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis_utils.errors import InputError
from analysis_utils.events import Ints

Singles = NDArray[np.float32]

BLOCK_ROWS = 16384  # events handled at once, which bounds the memory of every temporary
# Factors on a network's standardised inputs, by the patterns of their names. They multiply.
_EMPHASIS = {
    r"m_mumu.*": 3,
    r"mu\d_mt|mt2(_\d)?": 2,
    r"(mu|jet)\d_(px|py|phi)": 0.2,
    r"jet\d_.*": 0.1,
}


@dataclass(frozen=True)
class Hyperparameters:
    """Named as the settings are. The defaults are the paper's, where it gives a value."""

    nn_width: int = 64
    nn_layers: int = 5
    nn_dropout: float = 0.1
    nn_learning_rate: float = 0.0002
    nn_batch_size: int = 64
    nn_epochs: int = 50
    nn_patience: int = 5
    gbdt_trees: int = 1500
    gbdt_depth: int = 11
    gbdt_learning_rate: float = 0.01
    gbdt_feature_fraction: float = 0.8
    gbdt_patience: int = 30
    nn_min_gain: float = 0.0
    nn_rotations: bool = False
    nn_emphasis: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is bool:
                valid = isinstance(value, bool | np.bool_)
                wanted = "true or false"
            elif field.type is int:
                valid = isinstance(value, Integral) and int(value) >= 1
                wanted = "a whole number of at least 1"
            elif field.name in ("nn_dropout", "nn_min_gain"):
                valid = isinstance(value, Real) and 0 <= float(value) < 1
                wanted = "at least 0 and below 1"
            else:
                valid = isinstance(value, Real) and 0 < float(value) <= 1
                wanted = "above 0 and at most 1"
            if not valid:
                raise InputError(f"{field.name} must be {wanted}, not {value!r}.")
            # NumPy's numbers cannot be stored as JSON.
            object.__setattr__(self, field.name, field.type(value))  # type: ignore[operator]


def blocks(length: int, size: int = BLOCK_ROWS) -> list[slice]:
    """Consecutive slices of ``size`` that cover ``range(length)``."""
    return [slice(start, start + size) for start in range(0, length, size)]


class Examples(NamedTuple):
    """Standardised events, with label 1 for signal and weights of mean about 1."""

    inputs: Singles
    label: Singles
    weight: Singles


def feature_columns(table: pd.DataFrame, features: Sequence[str]) -> list[Singles]:
    """The columns ``features`` of ``table``, checked, and copied only if they are not float32."""
    columns = []
    for name in features:
        if name not in table:
            raise InputError(f"The table has no column {name!r}, which the classifier needs.")
        try:
            column = table[name].to_numpy(np.float32)
        except (TypeError, ValueError) as error:
            raise InputError(f"Column {name!r} holds something that is not a number.") from error
        finite = np.isfinite(column)
        if not finite.all():
            raise InputError(f"Column {name!r} is NaN or infinite in row {np.argmin(finite)}.")
        columns.append(column)
    return columns


@dataclass(frozen=True)
class Scaler:
    """The unweighted mean and standard deviation of each feature on the training set."""

    mean: tuple[float, ...]
    scale: tuple[float, ...]

    @classmethod
    def fit(cls, columns: Sequence[Singles], rows: Ints) -> "Scaler":
        """Fit on these ``rows`` of ``columns``. A constant one is centred and keeps its scale."""
        means, scales = [], []
        for column in columns:
            values = column[rows].astype(np.float64)
            means.append(float(values.mean()))
            scales.append(float(values.std()) if np.ptp(values) > 0 else 1.0)
        return cls(tuple(means), tuple(scales))

    def with_emphasis(self, features: Sequence[str]) -> "Scaler":
        """The same, but it enlarges the masses among ``features``, and shrinks jets and azimuths.

        The network's first layer could undo this. It only decides what is learnt first.
        """
        factors = [
            math.prod(factor for names, factor in _EMPHASIS.items() if re.fullmatch(names, name))
            for name in features
        ]
        return Scaler(self.mean, tuple(np.divide(self.scale, factors).tolist()))

    def transform(self, columns: Sequence[Singles], rows: Ints) -> Singles:
        """These ``rows`` of ``columns``, standardised, in the shape (rows, features)."""
        mean, scale = np.array([self.mean, self.scale], dtype=np.float32)
        matrix = np.empty((len(rows), len(columns)), dtype=np.float32)
        for block in blocks(len(rows)):
            matrix[block] = (np.stack([column[rows[block]] for column in columns]).T - mean) / scale
        return matrix
