"""Say whether a Z' is allowed, and with how much data the LHC would exclude or discover it.

It needs no build. Give one point with --mass and --coupling, or a table of them with --points.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path, csv_text

if TYPE_CHECKING:
    from analysis_utils.checking.grid import CheckGrid

_DARK_MATTER = ("dm_charge", "dm_mass", "dm_spin")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("--mass", type=float, metavar="GEV", help="mass of the Z'")
    add("--coupling", type=float, metavar="G", help="its coupling g")
    add("--dm-charge", type=float, default=0.0, metavar="Q", help="dark charge (default 0: none)")
    add("--dm-mass", type=float, default=0.0, metavar="GEV", help="dark-matter mass (default 0)")
    add("--dm-spin", type=str.lower, choices=("scalar", "dirac"), default="scalar", help="its spin")
    add(
        "--points",
        type=Path,
        metavar="FILE",
        help="CSV file with the columns mass and coupling, and perhaps dm_charge, dm_mass and"
        " dm_spin; the options of those names fill in what it lacks",
    )
    add("--run", type=Path, metavar="DIR", help="a run of yours, in place of the recorded build")
    add("--json", action="store_true", help="give JSON, with null for what is not covered")
    add("--out", type=Path, metavar="FILE", help="write to this file, and not to the terminal")


def run(arguments: argparse.Namespace) -> int:
    """Print the verdict. If a table has bad rows, the others are checked and the status is 2."""
    point = (arguments.mass, arguments.coupling)
    if point != (None, None) if arguments.points else None in point:
        raise InputError("give either --mass and --coupling, or --points")
    from analysis_utils.checking.grid import CheckGrid
    from analysis_utils.checking.verdict import judge_point
    from analysis_utils.model import ZPrime

    grid = CheckGrid.load(arguments.run)
    as_json = arguments.json or bool(arguments.out and arguments.out.suffix.lower() == ".json")
    if arguments.points:
        return _check_table(arguments, grid, as_json)
    model = ZPrime(*point, **{name: getattr(arguments, name) for name in _DARK_MATTER})
    verdict = judge_point(model, grid)
    _write(f"{json.dumps(verdict.as_dict()) if as_json else verdict}\n", arguments.out)
    return 0


def _check_table(arguments: argparse.Namespace, grid: "CheckGrid", as_json: bool) -> int:
    from analysis_utils.checking.points import read_points
    from analysis_utils.checking.scan import check_rows, checked_records, checked_table

    path, out = arguments.points, arguments.out
    table = read_points(path, {name: getattr(arguments, name) for name in _DARK_MATTER})
    if out and out.exists() and out.samefile(path):
        raise InputError(f"{out} is the table of points; choose another name for the output")
    checked = check_rows(table, grid)
    if as_json:
        _write(json.dumps(checked_records(table, checked)) + "\n", out)
    else:
        _write(csv_text(checked_table(table, checked)), out)

    verdicts = [verdict for _, verdict in checked if verdict]
    excluded = sum(bool(verdict.excluded_by) for verdict in verdicts)
    columns = ", ".join(f"{name} from {table.header[at]!r}" for name, at in table.places.items())
    missing = dict.fromkeys(search for verdict in verdicts for search in verdict.missing_searches)
    lines = [f"Checked {len(verdicts):,} of {len(checked):,} rows, with {columns}."]
    if verdicts:
        lines.append(f"The bounds that we have exclude {excluded:,}. We have no numbers for these:")
        lines += [f"  {search}" for search in missing]
    lines += [f"{path}, line {row.line}: {row.problem}" for row, verdict in checked if not verdict]
    print("\n".join(lines), file=sys.stderr)
    return 0 if len(verdicts) == len(checked) else 2


def _write(text: str, out: Path | None) -> None:
    if out is None:
        encoding = sys.stdout.encoding or "utf-8"  # a plain terminal may lack the Greek letters
        sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
        return
    with atomic_path(out) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
