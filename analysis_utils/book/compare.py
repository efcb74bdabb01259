"""What differs between two runs, and whether Monte Carlo errors account for it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.book.parameters import as_typed
from analysis_utils.book.runs import RunFolder, differing
from analysis_utils.book.text import error_columns
from analysis_utils.errors import InputError

_ROUNDING = 1e-9


def pulls(first: pd.DataFrame, second: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Each value that has an error, in both tables, and the number of rows that only one has.

    The pull is the change in units of the combined error. A change that no error covers, such as
    a limit that only one run could set, has an infinite pull.
    """
    measured = _measured(first, second)
    keys = _identifying_columns(first, second, measured)
    a = _labelled(first, keys)
    b = _labelled(second, keys)
    shared = a.index.intersection(b.index)
    unmatched = len(a) + len(b) - 2 * len(shared)
    a = a.loc[shared]
    b = b.loc[shared]
    found = []
    for value, error in measured.items():
        was, was_error = a[[value, error]].to_numpy(float).T
        now, now_error = b[[value, error]].to_numpy(float).T
        with np.errstate(divide="ignore", invalid="ignore"):
            pull = (now - was) / np.hypot(was_error, now_error)
        pull[np.isnan(pull)] = np.inf
        pull[np.isclose(was, now, rtol=_ROUNDING, atol=0, equal_nan=True)] = 0
        columns = {"a": was, "a_error": was_error, "b": now, "b_error": now_error, "pull": pull}
        found.append(pd.DataFrame({"row": shared, "quantity": value, **columns}))
    return pd.concat(found, ignore_index=True), unmatched


def report(first: RunFolder, second: RunFolder, sigmas: float = 1) -> Iterator[str]:
    """The lines of the comparison. Values that moved by more than ``sigmas`` are listed."""
    yield from _settings_report(first, second)
    a = {path.name: path for path in first.results.glob("*.csv")}
    b = {path.name: path for path in second.results.glob("*.csv")}
    identical = []
    for name in sorted(a | b):
        if name not in a or name not in b:
            yield f"{name}: only in {'A' if name in a else 'B'}"
        elif a[name].read_bytes() == b[name].read_bytes():
            identical.append(name)
        else:
            yield from _table_report(name, _read(a[name]), _read(b[name]), sigmas)
    yield f"Identical tables: {len(identical)} of {len(a | b)}"


def _settings_report(first: RunFolder, second: RunFolder) -> Iterator[str]:
    records = [run.read() for run in (first, second)]
    yield f"A: {first.path}\nB: {second.path}"
    for title, (a, b) in {
        "Settings": [_settings_of(record) for record in records],
        "Versions": [record.get("versions", {}) for record in records],
    }.items():
        names = differing(a, b)
        yield f"{title} that differ:" if names else f"{title} are the same."
        for name in names:
            yield f"  {name}: {a.get(name, 'absent')} -> {b.get(name, 'absent')}"


def _settings_of(record: dict[str, Any]) -> dict[str, str]:
    """The value of each setting; where chapters were run with several, each with its chapters."""
    chapters: dict[str, dict[str, list[str]]] = {}
    for chapter, entry in sorted(record["chapters"].items()):
        for name, value in entry["settings"].items():
            chapters.setdefault(name, {}).setdefault(as_typed(value), []).append(chapter)
    texts = {}
    for name, values in chapters.items():
        with_users = [f"{value} ({', '.join(users)})" for value, users in values.items()]
        texts[name] = " and ".join(with_users if len(values) > 1 else values)
    return texts


def _table_report(name: str, a: pd.DataFrame, b: pd.DataFrame, sigmas: float) -> Iterator[str]:
    if not _measured(a, b):
        yield f"{name}: differs, and has no errors to judge that by"
        return
    values, unmatched = pulls(a, b)
    # A number that is exact, or that neither run could give, says nothing about the errors.
    has_error = np.isfinite(values.a) & (values.a_error + values.b_error > 0)
    size = values.pull[has_error | (values.pull != 0)].abs()
    finite = size[np.isfinite(size)]
    summary = f"{name}: {len(finite)} values with errors"
    if len(finite):
        summary += f", rms pull {np.sqrt((finite**2).mean()):.2f}"
        summary += "; beyond 1, 2, 3 sigma: " + ", ".join(
            f"{(finite > n).mean():.0%}" for n in (1, 2, 3)
        )
    if uncovered := len(size) - len(finite):
        summary += f"; {uncovered} changes that no error covers"
    yield summary + (f"; {unmatched} rows are in one run only" if unmatched else "")
    moved = values[values.pull.abs() > sigmas].sort_values("pull", key=abs, ascending=False)
    for row in moved.itertuples():
        change = f"{row.a:.5g} ± {row.a_error:.2g} -> {row.b:.5g} ± {row.b_error:.2g}"
        yield f"  {row.pull:+6.1f} sigma  {row.quantity} [{row.row}]: {change}"


def _read(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path, keep_default_na=False, na_values=["", "nan"])
    except ValueError as error:
        raise InputError(f"{path} is not a CSV table: {error}") from None


def _measured(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, str]:
    numeric = [set(table.select_dtypes("number").columns) for table in (first, second)]
    return error_columns(name for name in first.columns if name in numeric[0] & numeric[1])


def _identifying_columns(a: pd.DataFrame, b: pd.DataFrame, measured: dict[str, str]) -> list[str]:
    """Columns that tell the rows apart, from those that stand before the first measured one.

    Those whose values recur in both runs are tried first, so a chosen threshold is not a label.
    """
    leading = a.columns[: min(a.columns.get_loc(name) for name in measured)]

    def recurrence(name: str) -> float:
        ours, theirs = (set(table[name].map(_label)) for table in (a, b))
        return len(ours & theirs) / max(min(len(ours), len(theirs)), 1)

    keys: list[str] = []
    groups = 2
    for name in sorted((name for name in leading if name in b), key=recurrence, reverse=True):
        finer = sum(len(table[[*keys, name]].drop_duplicates()) for table in (a, b))
        if finer > groups:
            keys.append(name)
            groups = finer
    return [name for name in leading if name in keys]


def _label(value: object) -> str:
    return f"{value:.9g}" if isinstance(value, int | float) else str(value)


def _labelled(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    rows = table.to_dict("records")
    labels = pd.Series([" ".join(f"{key}={_label(row[key])}" for key in keys) for row in rows])
    repeats = labels.groupby(labels).cumcount()
    unique = [
        label if label and not repeat else f"{label} #{repeat + 1}".strip()
        for label, repeat in zip(labels, repeats, strict=True)
    ]
    return table.set_axis(unique)
