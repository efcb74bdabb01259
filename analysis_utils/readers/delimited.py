"""CSV files, as programs and spreadsheets write them."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.readers.layout import columns_named, meaning, plain_name
from analysis_utils.readers.options import ReadOptions
from analysis_utils.readers.tables import Batch, Table
from analysis_utils.readers.text import excerpt, numbered_lines, to_number

MAX_TITLE_LINES = 100
MAX_COLUMNS = 5000
_DELIMITERS = ",;\t| "
# A spreadsheet saves a flag in the language of its user.
_WORDS = (
    dict.fromkeys(("true", "yes", "wahr", "vrai", "vero", "verdadero", "verdadeiro"), 1.0)
    | dict.fromkeys(("false", "no", "falsch", "faux", "falso"), 0.0)
    | dict.fromkeys(("", "na", "n/a", "null", "none"), math.nan)
)
_NUMPY_NUMBER = re.compile(r"(?:np|numpy)\.(?:float|u?int|bool)\w*\(([^()]*)\)")
_NUMPY_ARRAY = re.compile(r"array\((\[[^\]]*\])[^()]*\)")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def open_csv(path: Path, options: ReadOptions) -> Table:
    """Find the header: the line and delimiter that give the most names that we know."""
    patterns = list(options.columns.values())
    best, header_line, delimiter, names = 0, 0, ",", [""]
    for number, line in islice(numbered_lines(path), MAX_TITLE_LINES + 1):
        for candidate in _DELIMITERS:
            try:
                cells: list[str] = next(_reader([line], candidate), [])[: MAX_COLUMNS + 1]
            except csv.Error:
                continue
            cells = [cell.strip() for cell in cells]
            if candidate == " " and (cells[:1] == ["#"]):
                del cells[0]
            known = sum(meaning(cell) is not None for cell in cells)
            known += sum(len(columns_named(pattern, cells)) for pattern in patterns)
            if known > best:
                best, header_line, delimiter, names = known, number, candidate, cells
    if not best:
        raise InputError(
            f"{path} is not LHE, HepMC, LHCO, ROOT or Parquet, nor CSV with a header that names "
            "a known column such as met or muon1_pt; map other names with "
            f"{options.typed_column('OURS', 'THEIRS')}"
        )
    while not names[-1]:
        names.pop()
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{path} has more than the limit of {MAX_COLUMNS:,} columns")
    return Table(names, _Body(path, header_line, delimiter, names).batches)


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _unwrapped(cell: str) -> str:
    """A cell without what NumPy, Python and ROOT print around numbers and lists."""
    cell = _NUMPY_ARRAY.sub(r"\1", _NUMPY_NUMBER.sub(r"\1", cell.strip()))
    return (
        f"[{cell[1:-1]}]"
        if cell[:1] + cell[-1:] in ("{}", "()") and ("," in cell or cell[0] == "{" or cell == "()")
        else cell
    )


class _Body:
    """The rows below a header."""

    def __init__(self, path: Path, header_line: int, delimiter: str, names: list[str]) -> None:
        self.path = path
        self.header_line = header_line
        self.delimiter = delimiter
        self.names = names
        self._marks: dict[str, tuple[int, str]] = {}  # where each decimal mark was first seen
        self._comma_is_decimal = delimiter == ";"

    def batches(self, names: Sequence[str], size: int) -> Iterator[Batch]:
        rows = self._rows([self.names.index(name) for name in names])
        while batch := list(islice(rows, size)):
            lines = [line for line, _ in batch]
            columns = {
                name: self._column(name, [cells[place] for _, cells in batch], lines)
                for place, name in enumerate(names)
            }
            self._check_decimal_marks()
            yield columns, lambda row, lines=lines: f"line {lines[row]}"  # type: ignore[misc]

    def _rows(self, places: list[int]) -> Iterator[tuple[int, list[str]]]:
        body = islice(numbered_lines(self.path), self.header_line, None)
        reader = _reader((line for _, line in body), self.delimiter)
        width = len(self.names)
        header = [plain_name(name) for name in self.names]
        try:
            for cells in reader:
                line = self.header_line + reader.line_num
                if not "".join(cells).strip("\x1a \t\xa0") or re.match(
                    r"\s*#(?![A-Z/]{3})", cells[0]
                ):
                    continue
                if len(cells) < width or "".join(cells[width:]).strip():
                    raise InputError(
                        f"{self.path}, line {line}: {len(cells)} cells, where the header has "
                        f"{width}; is the row cut short, or a comma inside a number not quoted?"
                    )
                repeats_header = plain_name(cells[0]) == header[0] and header == [
                    plain_name(cell) for cell in cells[:width]
                ]
                if not repeats_header:
                    yield line, [cells[place] for place in places]
        except csv.Error as error:
            line = self.header_line + reader.line_num
            raise InputError(f"{self.path}, line {line}: {error}; is a quote left open?") from error

    def _column(self, name: str, cells: list[str], lines: list[int]) -> ak.Array:
        text = "".join(cells)
        if "(" in text or "{" in text:
            text = "".join(cells := list(map(_unwrapped, cells)))
        if "." in text and "." not in self._marks:
            self._marks["."] = next((n, c) for n, c in zip(lines, cells, strict=True) if "." in c)
        if "[" in text:
            lists = [self._list(name, *place) for place in zip(cells, lines, strict=True)]
            flat = np.array([value for values in lists for value in values], dtype=np.float64)
            return ak.unflatten(flat, [len(values) for values in lists])
        if "_" not in text:  # Python would read 1_0 as ten
            try:
                return ak.Array(np.array([cell or "nan" for cell in cells], dtype=np.float64))
            except ValueError:
                pass
        values = [self._number(name, *place) for place in zip(cells, lines, strict=True)]
        return ak.Array(np.array(values))

    def _list(self, name: str, cell: str, line: int) -> list[float]:
        text = cell.strip()
        if text and not (text.startswith("[") and text.endswith("]")):
            raise InputError(
                f"{self.path}, line {line}: {name} holds lists such as [1.5, 2], "
                f"not {excerpt(cell)}"
            )
        return [self._number(name, word, line) for word in text[1:-1].replace(",", " ").split()]

    def _number(self, name: str, cell: str, line: int) -> float:
        text = cell.strip()
        value = _WORDS.get(text.lower(), to_number(text.replace(",", ".")))
        if value is None:
            raise InputError(f"{self.path}, line {line}: {name} is {excerpt(cell)}, not a number")
        if "," in text:
            self._marks.setdefault(",", (line, text))
            self._comma_is_decimal |= not _THOUSANDS.fullmatch(text)
        return value

    def _check_decimal_marks(self) -> None:
        if "," not in self._marks:
            return
        line, text = self._marks[","]
        where = f"{self.path}, line {line}: the comma in {excerpt(text)} is ambiguous"
        if "." in self._marks:
            line, text = self._marks["."]
            raise InputError(
                f"{where}, since line {line} has {excerpt(text)}; "
                "use one decimal mark and no thousands separators"
            )
        if not self._comma_is_decimal:
            raise InputError(f"{where}; use decimal points and no thousands separators")
