"""The regression test itself: what it accepts, and what it refuses."""

import copy
import math
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from analysis_utils.book.regression import (
    FROZEN,
    RECORD,
    TABLES,
    disagreements,
    is_record_cell,
    record_output,
)
from analysis_utils.book.source import Source
from analysis_utils.resources import PROJECT_ROOT

NOTEBOOKS = sorted(PROJECT_ROOT.glob("notebooks/*.ipynb"))
STORED = {"ratio": 1 / 3, "events": (100, 10)}
ROWS = ["rank,feature,gain", "1,met,0.5", "2,mt2,"]


def outputs(numbers=STORED, rows=ROWS):
    return [{"data": record_output({"top": rows} if rows else {}, [], numbers)}]


def test_rounding_is_accepted():
    fresh = outputs(STORED | {"ratio": 0.33334}, [ROWS[0], "1,met,0.50001", ROWS[2]])
    assert disagreements(outputs(), fresh) == []


@pytest.mark.parametrize(
    "fresh",
    [
        outputs(STORED | {"events": (101, 10)}),
        outputs(STORED | {"events": (100, 11)}),
        outputs(STORED | {"ratio": math.nan}),
        outputs(STORED | {"more": 1}),
        outputs({"ratio": 1 / 3}),
        outputs(rows=[ROWS[0], "1,mt2,0.5", "2,met,"]),
        outputs(rows=[*ROWS[:2], "2,mt2,0"]),
        outputs(rows=ROWS[:2]),
        outputs(rows=None),
    ],
)
def test_any_other_change_is_refused(fresh):
    assert disagreements(outputs(), fresh)
    assert disagreements([], fresh)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_three_per_cent_on_any_stored_number_is_noticed(path):
    cells = nbformat.read(path, 4).cells
    assert path.stem in [*Source(PROJECT_ROOT).chapters(), "own_limits"]
    assert [cell for cell in cells if cell.get("outputs")] == [cells[-1]]
    assert is_record_cell(cells[-1])

    moved = []

    def larger(number):
        moved.append(abs(float(number[0])) > 1e-7)  # or it is rounding
        return repr(1.03 * float(number[0]))

    stored, number = cells[-1].outputs, r"-?\d+\.\d+(e[-+]\d+)?"
    changed = copy.deepcopy(stored)
    for output in changed:
        numbers = output.data[RECORD]["numbers"]
        numbers[:] = [re.sub(rf"(?<=[=±] ){number}", larger, line) for line in numbers]
        for lines in output.data[TABLES].values():
            lines[1:] = [re.sub(rf"(?<=,){number}(?=,|$)", larger, line) for line in lines[1:]]
    assert len(disagreements(stored, changed)) >= sum(moved) > 0
    assert disagreements(stored, stored) == []


def test_the_frozen_set_is_small():
    assert sum(path.stat().st_size for path in FROZEN.iterdir()) < 3e6


def test_plain_nbval_fails_a_wrong_number_and_writes_nothing(tmp_path):
    folder = tmp_path / "notebooks"
    folder.mkdir()
    shutil.copy(PROJECT_ROOT / "notebooks" / "conftest.py", folder)
    text = (PROJECT_ROOT / "notebooks" / "model.ipynb").read_text(encoding="utf-8")
    (folder / "model.ipynb").write_text(text.replace("width = 15.9", "width = 16.4"), "utf-8")
    command = [
        sys.executable,
        "-B",
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        "--nbval",
        "notebooks",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed" in done.stdout and "1 recorded values differ" in done.stdout
    assert "width was 16.4" in done.stdout
    assert len(list(tmp_path.rglob("*"))) == 3
