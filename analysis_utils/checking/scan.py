"""The verdicts on a user's table of points, beside the table's own columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from analysis_utils.checking.grid import CheckGrid
from analysis_utils.checking.points import PointRow, PointTable
from analysis_utils.checking.report import BOUND_NAMES
from analysis_utils.checking.verdict import PointVerdict, judge_point
from analysis_utils.errors import InputError

_RESULTS = (
    "perturbative",
    "br_dark",
    "exclusion_luminosity",
    "discovery_luminosity",
    "omega_h2",
    "sigma_proton_cm2",
    "exclusion",
    "discovery",
    "relic",
)


class CheckedRow(NamedTuple):
    """A ``row`` with its ``verdict``. A bad row has none."""

    row: PointRow
    verdict: PointVerdict | None


def check_rows(table: PointTable, grid: CheckGrid) -> list[CheckedRow]:
    """Every row of a ``table``, in its order."""
    checked = []
    for row in table.rows:
        try:
            checked.append(CheckedRow(row, judge_point(row.model, grid) if row.model else None))
        except InputError as error:
            checked.append(CheckedRow(replace(row, problem=str(error)), None))
    return checked


def checked_table(table: PointTable, checked: Sequence[CheckedRow]) -> pd.DataFrame:
    """The user's columns, and then ours. One of ours whose name is taken starts with ``check_``."""
    cells = [row.cells for row, _ in checked]
    results = [
        _results(verdict) if verdict else {"error": f"line {row.line}: {row.problem}"}
        for row, verdict in checked
    ]
    columns = ["excluded", "excluded_by", *BOUND_NAMES, *_RESULTS, "error"]
    ours = pd.DataFrame(results, columns=columns)
    for name in columns:
        free = name
        while free in table.header:
            free = f"check_{free}"
        ours = ours.rename(columns={name: free})
    return pd.concat([pd.DataFrame(cells, columns=table.header), ours], axis="columns")


def _results(verdict: PointVerdict) -> dict[str, Any]:
    return {
        "excluded": bool(verdict.excluded_by),
        "excluded_by": " ".join(verdict.excluded_by),
        **verdict.bounds,
        **{name: verdict[name] for name in _RESULTS},
    }


def checked_records(table: PointTable, checked: Sequence[CheckedRow]) -> list[dict[str, Any]]:
    """For JSON: each row's ``line``, its own ``columns``, and its verdict or its ``error``."""
    names = [
        name if name not in table.header[:place] else f"{name} (column {place + 1})"
        for place, name in enumerate(table.header)
    ]
    return [
        {
            "line": row.line,
            "columns": dict(zip(names, row.cells, strict=True)),
            **(vars(verdict) if verdict else {"error": row.problem}),
        }
        for row, verdict in checked
    ]
