"""Ratios of limits, with errors that allow for the events and classifiers that they share.

A table of limits has a column ``shifts``: how ln g moves in each half-sample of the events, and
then in each retraining. Their squares add up to the squared relative error. Every limit uses the
same half-samples, so the shifts of a ratio or a mean are just differences and means of shifts.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_utils.events import Floats
from analysis_utils.statistics.measured import UNMEASURED, Measured

# A recorded run shares no event and no training with a live one, so its shifts come after theirs.
_MOST_LIVE_SHIFTS = 200
_RECORDED = "recorded_shifts"


def found(limits: pd.DataFrame, column: str = "g_limit") -> pd.DataFrame:
    """The rows that have a finite, positive limit in ``column``."""
    return limits[np.isfinite(limits[column]) & (limits[column] > 0)]


def scaled_shifts(pattern: ArrayLike, size: float) -> Floats:
    """Shifts that follow ``pattern``, and add up in quadrature to the relative error ``size``."""
    shifts = np.nan_to_num(np.asarray(pattern, float), posinf=0.0, neginf=0.0)
    shifts = shifts if shifts.any() else np.ones_like(shifts)
    return shifts * (size / np.linalg.norm(shifts))


def limit_ratios(
    limits: pd.DataFrame, reference: pd.DataFrame, on: Sequence[str] = ("mass",)
) -> pd.DataFrame:
    """``ratio``, ``ratio_error`` and ``shifts`` of the rows that agree in the columns ``on``.

    Rows where either table has no limit are left out. The errors of a table without shifts count
    as independent of the other table's, and as the same shift at every mass.
    """
    both = pd.merge(*(_with_shifts(found(table)) for table in (limits, reference)), on=list(on))
    ours, theirs = (pd.DataFrame(both[f"shifts_{side}"].tolist(), dtype=float) for side in "xy")
    measured = ours.sub(theirs, fill_value=0).fillna(0)
    shifts = np.column_stack([both["unmeasured_x"], both["unmeasured_y"], measured])
    ratio = both["g_limit_x"] / both["g_limit_y"]
    error = ratio * np.linalg.norm(shifts, axis=1)
    return both[list(on)].assign(ratio=ratio, ratio_error=error, shifts=list(map(tuple, shifts)))


def geometric_mean(ratios: pd.DataFrame, powers: ArrayLike | None = None) -> Measured:
    """The mean of ``limit_ratios`` and its error; with ``powers``, that product of the rows."""
    if ratios.empty:
        return UNMEASURED
    weights = np.full(len(ratios), 1 / len(ratios)) if powers is None else np.asarray(powers)
    mean = math.exp(weights @ np.log(ratios["ratio"]))
    shifts = weights @ np.array(ratios["shifts"].tolist())
    return Measured(mean, mean * float(np.linalg.norm(shifts)))


def mean_ratio(limits: pd.DataFrame, reference: pd.DataFrame) -> Measured:
    """The geometric mean over masses of ``limits`` over ``reference``, and its error."""
    return geometric_mean(limit_ratios(limits, reference))


def for_recording(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` with its ``shifts``, if any, as text in a column that a file can hold."""
    if "shifts" not in table:
        return table
    texts = [" ".join(f"{shift:.2g}" for shift in row) for row in table["shifts"]]
    # In brackets, or a leading minus would look like a spreadsheet's formula and get escaped.
    return table.drop(columns="shifts").assign(**{_RECORDED: [f"[{text}]" for text in texts]})


def with_recorded_shifts(table: pd.DataFrame) -> pd.DataFrame:
    """The reverse of ``for_recording``. Rows from a record that kept no shifts have none."""
    if _RECORDED not in table:
        return table
    padding = (0.0,) * _MOST_LIVE_SHIFTS
    shifts = [
        padding + tuple(map(float, text.strip("[]").split())) if isinstance(text, str) else None
        for text in table[_RECORDED]
    ]
    return table.drop(columns=_RECORDED).assign(shifts=pd.Series(shifts, table.index, object))


def _with_shifts(limits: pd.DataFrame) -> pd.DataFrame:
    stored = limits.get("shifts", [None] * len(limits))
    shifts = [row if isinstance(row, tuple) else () for row in stored]
    relative = np.where(list(map(len, shifts)), 0.0, limits["g_error"] / limits["g_limit"])
    return limits.assign(shifts=pd.Series(shifts, limits.index, object), unmeasured=relative)
