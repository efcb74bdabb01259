"""Reading text as other programs write it, and writing files that are never half finished."""

from __future__ import annotations

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def atomic_path(path: Path | str) -> Iterator[Path]:
    """Yield a temporary sibling of `path`, which takes its place if the block succeeds."""
    path = Path(path)
    # The name ends as the target's does, for writers that choose a format by suffix.
    temporary = path.parent / f".{uuid.uuid4().hex[:12]}.{path.name[-50:]}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        os.replace(temporary, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            if temporary.is_dir():
                shutil.rmtree(temporary)
            else:
                temporary.unlink()


def copy_plain(origin: Path, target: Path) -> None:
    """Copy a file or folder without its permissions, which may be read-only in an installation."""
    if origin.is_dir():
        target.mkdir(parents=True, exist_ok=True)
        for entry in origin.iterdir():
            if not entry.name.startswith((".", "__")):
                copy_plain(entry, target / entry.name)
    else:
        shutil.copyfile(origin, target)


def write_csv(frame: pd.DataFrame, path: Path | str) -> None:
    """Write a table without its index, quoting text that a spreadsheet would run as a formula."""
    with atomic_path(path) as temporary:
        temporary.write_text(csv_text(frame), encoding="utf-8", newline="")


def csv_text(frame: pd.DataFrame) -> str:
    """What ``write_csv`` writes."""
    safe = frame.rename(columns=_as_plain_text)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OSU":
            safe.isetitem(place, safe.iloc[:, place].astype(object).map(_as_plain_text))
    return str(safe.to_csv(index=False, lineterminator="\n"))


def _as_plain_text(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def text_encoding(start: bytes) -> str:
    """Name the codec of a text file from its first four bytes; it drops any byte-order mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 2 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: Path | str, max_bytes: int | None = None) -> str:
    """Read a UTF-8 or UTF-16 file, with or without a byte-order mark, with plain line ends."""
    try:
        with open(path, "rb") as stream:
            content = stream.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}") from error
    if max_bytes is not None and len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    try:
        text = content.decode(text_encoding(content[:4]))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8"
        ) from error
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")
