"""The regression test of the chapters: what they record, and the frozen set that they run on."""

import csv
import math
import os
import re
import shutil
import tarfile
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from analysis_utils.resources import DATA
from analysis_utils.runner import Cache
from analysis_utils.settings import Settings

Recorded = float | tuple[float, float] | str

FROZEN = DATA / "frozen"
# Outputs of these types are stored in a notebook, and no viewer shows them.
TABLES = "application/vnd.lmutau.tables+json"
RECORD = "application/vnd.lmutau.record+json"
LABEL = "The regression test keeps its numbers here, out of sight. They are not results."
RELATIVE_TOLERANCE = 1e-3  # room for the stopping points of minimisers on another processor
_ROUNDING = 1e-9
_NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")

_settings_read: set[str] = set()


def is_regression_test() -> bool:
    """Whether this run takes its events and classifiers from the frozen set."""
    return bool(os.environ.get("LMUTAU_FROZEN"))


def thaw(cache: Cache) -> None:
    """Put the frozen events and classifiers into ``cache``, for a run with ``LMUTAU_FROZEN``."""
    with tempfile.TemporaryDirectory() as folder:
        for path in FROZEN.glob("*.tar.xz"):
            with tarfile.open(path) as archive:
                archive.extractall(folder, filter="data")
        for entry in Path(folder).glob("*/*"):
            copy = partial(shutil.copytree, entry, dirs_exist_ok=True)
            cache.make(entry.parent.name, entry.name, copy)


def is_record_cell(cell: Mapping[str, Any]) -> bool:
    """Whether this is the cell that calls ``chapter.record``."""
    return cell["cell_type"] == "code" and "chapter.record(" in cell["source"]


class _WatchedSettings(Settings):
    def __getattribute__(self, name: str) -> Any:
        _settings_read.add(name)
        return super().__getattribute__(name)


def watched(settings: Settings) -> Settings:
    """The same ``settings``. Those that are read from now on go into the ``record_output``."""
    same = _WatchedSettings(**settings.model_dump())
    _settings_read.clear()
    return same


def record_output(
    tables: Mapping[str, list[str]], sentences: Sequence[str], numbers: Mapping[str, Recorded]
) -> dict[str, object]:
    """What the last cell of a chapter displays, by MIME type."""
    record = {
        "numbers": format_record(numbers).splitlines(),
        "sentences": [" ".join(re.sub(r"</?a\b[^>]*>", "", text).split()) for text in sentences],
        "settings": " ".join(name for name in Settings.model_fields if name in _settings_read),
    }
    return {TABLES: dict(tables), RECORD: record, "text/plain": LABEL}


def settings_on_record(notebook: Mapping[str, Any]) -> set[str] | None:
    """The settings that a chapter read in the regression test; None if it has no such record."""
    for cell in notebook["cells"]:
        for output in cell.get("outputs", ()):
            if record := output.get("data", {}).get(RECORD):
                return set(record["settings"].split())
    return None


def format_record(values: Mapping[str, Recorded]) -> str:
    """One line for each of ``values``: ``name = value``, or ``name = value ± error``."""

    def shown(value: Recorded) -> str:
        if isinstance(value, str):
            return " ".join(value.split())
        return " ± ".join(f"{number:.7g}" for number in pd.Series(value, dtype=float))

    return "\n".join(f"{name} = {shown(value)}" for name, value in values.items())


def format_table(frame: pd.DataFrame) -> list[str]:
    """The lines of a table as CSV, with the digits that are compared."""
    return frame.to_csv(index=False, float_format="%.6g").splitlines()


def disagreements(
    stored: Iterable[Mapping[str, Any]], fresh: Iterable[Mapping[str, Any]]
) -> list[str]:
    """Each way in which the outputs of a record cell fail to match the stored ones.

    The numbers that moved most come first.
    """
    old = _values(stored)
    new = _values(fresh)
    if not old:
        return ["nothing is stored"]
    found = []
    for name in old | new:
        was = old.get(name, "absent")
        now = new.get(name, "absent")
        agree = _same_sentence if name.startswith("sentence ") else _same_value
        if not (name in old and name in new and agree(was, now)):
            change = _relative_change(was, now)
            by = f" ({change:+.2%})" if math.isfinite(change) else ""
            found.append((abs(change) if by else 0, f"{name} was {was}, is {now}{by}"))
    return [text for _, text in sorted(found, key=lambda problem: -problem[0])]


def _values(outputs: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    values = {}
    numbers: list[str] = []
    for output in outputs:
        data = output.get("data", {})
        for table, lines in data.get(TABLES, {}).items():
            values[f"the header of {table}"] = lines[0]
            for number, row in enumerate(csv.DictReader(lines), start=1):
                values |= {f"{table}, row {number}, {name}": cell for name, cell in row.items()}
        if record := data.get(RECORD):
            numbers += record["numbers"]
            values["the settings that it reads"] = record["settings"]
            for number, sentence in enumerate(record["sentences"], start=1):
                values[f"sentence {number}"] = sentence
        if output.get("name") == "stdout":
            numbers += filter(None, output["text"].splitlines())
    for line in numbers:
        name, _, text = line.partition(" = ")
        values |= zip((name, f"the error of {name}"), text.split(" ± "), strict=False)
    return values


def _same_value(was: str, now: str) -> bool:
    try:
        return was == now or math.isclose(
            float(was), float(now), rel_tol=RELATIVE_TOLERANCE, abs_tol=_ROUNDING
        )
    except ValueError:
        return False


def _same_sentence(was: str, now: str) -> bool:
    """The words must be the same. A rounded number may flip its last digit."""
    if _NUMBER.sub("#", was) != _NUMBER.sub("#", now):
        return False
    for pair in zip(_NUMBER.findall(was), _NUMBER.findall(now), strict=True):
        first, second = (float(number.replace(",", "")) for number in pair)
        decimals = min(len(number.partition(".")[2]) for number in pair)
        if abs(first - second) > 1.001 * 10.0**-decimals:
            return False
    return True


def _relative_change(was: str, now: str) -> float:
    try:
        return float(now) / float(was) - 1
    except (ValueError, ZeroDivisionError):
        return math.nan
