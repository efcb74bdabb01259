"""Laying out a table of results for a page."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis_utils.book.text import flatten
from analysis_utils.statistics.measured import error_column

METHOD_NAMES = {"z_veto": "Z veto", "bump_hunt": "Bump hunt", "nn": "Network", "gbdt": "Trees"}
CHANNEL_NAMES = {"3mu": "3μ", "2mu": "2μ"}
MASS_HEADER = "Mass [GeV]"
MET_HEADER = "MET ≥ [GeV]"


def labelled(
    table: pd.DataFrame,
    headers: Mapping[str, str],
    words: Mapping[Any, str] | None = None,
) -> pd.DataFrame:
    """Those columns of ``table`` that have ``headers``, in that order and each with its error.

    ``words`` replaces codes in the cells, such as ``gbdt``.
    """
    table = flatten(table)
    columns = {}
    for name, header in headers.items():
        if name not in table:
            continue
        columns[header] = table[name]
        if words and not pd.api.types.is_numeric_dtype(table[name]):
            columns[header] = table[name].map(lambda cell: words.get(cell, cell))
        if error_column(name) in table:
            columns[f"{header}_error"] = table[error_column(name)]
    return pd.DataFrame(columns)


def side_by_side(
    table: pd.DataFrame, rows: str | list[str], by: str, value: str, header: str = "{}"
) -> pd.DataFrame:
    """A tidy table with one column of ``value``, and one of its error, per value of ``by``."""
    columns = {}
    for key, part in table.set_index(rows).groupby(by, sort=False):
        columns[header.format(key)] = part[value]
        if error_column(value) in part:
            columns[f"{header.format(key)}_error"] = part[error_column(value)]
    return pd.concat(columns, axis="columns", sort=False)
