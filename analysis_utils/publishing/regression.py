"""The regression test of the chapters: what they record, and the frozen set that they run on."""

import csv
import math
import shutil
import tarfile
import tempfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from analysis_utils.pipeline.cache import Cache
from analysis_utils.resources import DATA

Recorded = float | tuple[float, float] | str

FROZEN = DATA / "frozen"
TABLES = "application/vnd.lmutau.tables+json"  # an output that is stored, and that no viewer shows
RELATIVE_TOLERANCE = 1e-3  # room for the stopping points of minimisers on another processor
_ROUNDING = 1e-9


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
    """Each way in which the outputs of a record cell fail to match the stored ones."""
    old, new = _values(stored), _values(fresh)
    if not old:
        return ["nothing is stored: run `make baseline`"]
    return [
        f"{name} was {old.get(name, 'absent')}, is {new.get(name, 'absent')}"
        for name in old | new
        if not (name in old and name in new and _agree(old[name], new[name]))
    ]


def _values(outputs: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    values, printed = {}, ""
    for output in outputs:
        printed += output["text"] if output.get("name") == "stdout" else ""
        for table, lines in output.get("data", {}).get(TABLES, {}).items():
            values[f"the header of {table}"] = lines[0]
            for number, row in enumerate(csv.DictReader(lines), start=1):
                values |= {f"{table}, row {number}, {name}": cell for name, cell in row.items()}
    for name, _, text in (line.partition(" = ") for line in printed.splitlines() if line):
        values |= zip((name, f"the error of {name}"), text.split(" ± "), strict=False)
    return values


def _agree(was: str, now: str) -> bool:
    try:
        return was == now or math.isclose(
            float(was), float(now), rel_tol=RELATIVE_TOLERANCE, abs_tol=_ROUNDING
        )
    except ValueError:
        return False
