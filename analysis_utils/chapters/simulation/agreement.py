"""How far the worst row of a comparison is from agreement."""

import numpy as np
import pandas as pd

from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import error_column


def measured_rows(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows that have a finite value in ``column``, with a finite error."""
    values = table[[column, error_column(column)]].to_numpy(float)
    return table[np.isfinite(values).all(axis=1)]


def furthest_ratio(table: pd.DataFrame) -> pd.Series | None:
    """The row whose measured ``ratio`` is furthest from one; None if there is none."""
    rows = measured_rows(table, "ratio")
    if rows.empty:
        return None
    return rows.iloc[int(np.argmax(abs(rows["ratio"] - 1)))]


def difference_from_one(row: pd.Series) -> Measured:
    """How far the ``ratio`` of a row is from one, without the sign."""
    return Measured(abs(row["ratio"] - 1), row["ratio_error"])


def per_cent_off(row: pd.Series, above: str = "higher", below: str = "lower") -> str:
    """The ``ratio`` of a row as in ``(1.6 ± 0.5)% higher``."""
    return f"{difference_from_one(row):%} {above if row['ratio'] > 1 else below}"


def left_unmeasured(measured: int, total: int) -> str:
    """A sentence on the comparisons that could not be made; empty if all could."""
    if measured == total:
        return ""
    return f"There are too few events for {total - measured} of the {total} comparisons."
