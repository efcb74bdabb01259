"""A user's table of points, as any spreadsheet saves it."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis_utils.errors import InputError
from analysis_utils.files import text_encoding
from analysis_utils.model import ZPrime
from analysis_utils.readers.text import excerpt, open_bytes, to_number

# The names that a header may give each parameter, in order of preference. Case, spaces and
# punctuation do not count.
_HEADERS = {
    "mass": ("mass", "zprimemass", "zmass", "mzprime", "mzp", "mz", "m"),
    "coupling": ("coupling", "gmutau", "gμτ", "g"),
    "dm_charge": ("dmcharge", "darkcharge", "darkmattercharge", "qdm"),
    "dm_mass": ("dmmass", "darkmass", "darkmattermass", "mdm"),
    "dm_spin": ("dmspin", "darkspin", "darkmatterspin", "spin"),
}
_UNIT = re.compile(r"[\s_/(\[]+(?:in\s+)?([kmgt]?ev)\s*[)\]]?\s*$")
_GEV_PER_UNIT = {"ev": 1e-9, "kev": 1e-6, "mev": 1e-3, "gev": 1.0, "tev": 1e3}
_FULL_WIDTH = {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type
_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 100
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COMMENT = re.compile(r"\s*#(?![A-Z/]{3}|\d)")  # and no spreadsheet's #DIV/0!, or a row's number
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[,.'’\s])\d{3}(?:(?P=mark)\d{3})*(?P<rest>[,.]\d*)?"
)


@dataclass(frozen=True)
class PointRow:
    """The ``cells`` of the row that starts at a ``line``, and its ``model`` or its ``problem``."""

    line: int
    cells: list[str]
    model: ZPrime | None = None
    problem: str = ""


@dataclass(frozen=True)
class PointTable:
    """The ``header`` and the ``rows`` of a file. ``places`` has the column of each parameter."""

    header: list[str]
    places: dict[str, int]
    rows: list[PointRow]


def read_points(path: Path, defaults: Mapping[str, Any]) -> PointTable:
    """Read a CSV file. ``defaults`` stand in for the dark-matter cells that it lacks."""
    lines = io.StringIO(_decoded(path), newline=None).readlines()
    start, delimiter, header = _find_header(path, lines)
    places = _places(header)
    for name, place in places.items():
        if [_plain(cell) for cell in header].count(_plain(header[place])) > 1:
            raise InputError(f"{path}, line {start + 1}: two columns give the {name}; rename one")

    records = [
        record
        for record in _records(lines, start + 1, delimiter, len(header))
        if record.cells != header
    ]
    numeric = [place for name, place in places.items() if name != "dm_spin"]
    marks = {
        _decimal_mark(row.cells[place]) for row in records if not row.problem for place in numeric
    }

    def with_model(row: PointRow) -> PointRow:
        values = dict(defaults)
        for name, place in places.items():
            text = row.cells[place].translate(_FULL_WIDTH).strip()
            if text and name == "dm_spin":
                values[name] = text.lower()
            elif text:
                values[name] = _number(name, text, marks) * _gev_per_unit(header[place])
            elif name not in defaults:
                raise InputError(f"the {name} is empty")
        return PointRow(row.line, row.cells, ZPrime(**values))

    rows = []
    for record in records:
        try:
            rows.append(record if record.problem else with_model(record))
        except InputError as error:
            rows.append(PointRow(record.line, record.cells, problem=str(error)))
    if not rows:
        raise InputError(f"{path} has a header, but no points")
    return PointTable(header, places, rows)


def _decoded(path: Path) -> str:
    with open_bytes(path) as stream:
        content = stream.read()
    if content.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or an archive; save its sheet as CSV")
    try:
        text = content.decode(text_encoding(content[:4]))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")  # Excel's plain CSV on Windows
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as CSV")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", name.lower()))


def _gev_per_unit(name: str) -> float:
    unit = _UNIT.search(name.lower())
    return _GEV_PER_UNIT[unit[1]] if unit else 1.0


def _places(header: Sequence[str]) -> dict[str, int]:
    names = [_plain(cell) for cell in header]
    places = {}
    for parameter, spellings in _HEADERS.items():
        if found := [names.index(spelling) for spelling in spellings if spelling in names]:
            places[parameter] = found[0]
    return places


def _split(lines: Iterator[str], delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_header(path: Path, lines: Sequence[str]) -> tuple[int, str, list[str]]:
    """The line and the delimiter that name the most parameters. Of equals, the first."""
    candidates = []
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            cells: list[str] = next(_split(iter([line[: csv.field_size_limit()]]), delimiter), [])
            if delimiter == " " and cells[:1] == ["#"]:
                del cells[0]
            found = _places(cells)
            if "mass" in found and "coupling" in found:
                # A title in words can name both too, so spaces come last.
                rank = (delimiter != " ", len(found), number if delimiter == " " else -number)
                candidates.append((rank, number, delimiter, cells))
    if not candidates:
        raise InputError(f"{path} has no header that names the columns mass and coupling")
    _, number, delimiter, cells = max(candidates, key=lambda candidate: candidate[0])
    return number, delimiter, cells


def _records(lines: Sequence[str], start: int, delimiter: str, width: int) -> Iterator[PointRow]:
    """Each row with ``width`` cells. A quote that is left open costs only its own line."""
    place = start
    while place < len(lines):
        line = place + 1
        if _COMMENT.match(lines[place]) and lines[place].count(delimiter) < width - 1:
            place += 1
            continue
        reader = _split(map(lines.__getitem__, range(place, len(lines))), delimiter, strict=True)
        problem = ""
        try:
            cells = next(reader)
            place += reader.line_num
        except csv.Error:
            cells = lines[place].rstrip("\n").split(delimiter)
            problem = "a quote is left open, or stands inside a cell"
            place += 1
        if not "".join(cells).strip():
            continue
        if "".join(cells[width:]).strip():
            problem = problem or (
                f"{len(cells)} cells, where the header has {width}; is a comma not quoted?"
            )
            cells[width - 1 :] = [delimiter.join(cells[width - 1 :])]
        elif delimiter == " " and len(cells) < width:  # then nothing says which one is missing
            problem = problem or f"{len(cells)} cells, where the header has {width}"
        yield PointRow(line, (cells + [""] * width)[:width], problem=problem)


def _decimal_mark(cell: str) -> str:
    """The decimal mark that a cell proves its file to have, if any."""
    text = cell.strip()
    if grouped := _GROUPED.fullmatch(text):
        return (grouped["rest"] or "")[:1]
    if to_number(text.replace(",", ".")) is None:
        return ""
    return "," if "," in text else "." if "." in text else ""


def _number(name: str, cell: str, marks: set[str]) -> float:
    """``marks`` are the decimal marks of the file, which tell what ``1,250`` means."""
    text = cell
    if grouped := _GROUPED.fullmatch(cell):
        mark = grouped["mark"]
        known = marks - {""}
        if grouped["rest"] or mark not in ",." or cell.count(mark) > 1:
            text = cell.replace(mark, "") if (grouped["rest"] or "")[:1] != mark else cell
        elif mark == "," and known == {"."}:
            text = cell.replace(mark, "")
        elif known != {mark} and (known or mark == ","):
            raise InputError(f"the {name} {excerpt(cell)} is ambiguous; use no thousands separator")
    value = to_number(text.replace(",", "."))
    if value is None:
        raise InputError(f"the {name} is {excerpt(cell)}, not a number")
    return value
