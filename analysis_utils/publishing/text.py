"""Numbers, users' text and tables as Markdown."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
_PLAIN_EXPONENTS = range(-4, 7)


def escape(text: object) -> str:
    """Text that shows as typed in Markdown: never as markup, HTML, maths or a link."""
    return _PUNCTUATION.sub(r"\\\1", " ".join(str(text).split()))


def fenced(text: str, info: str = "") -> str:
    """A fenced block that no run of backticks inside it can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{info}\n{text}\n{fence}"


def with_error(value: float, error: float | None = None) -> str:
    """``1.234 ± 0.056``: two digits of the error, or four of a value that has none."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if error is None or not 0 < error < math.inf:
        return _number(value) + (" ± ∞" if error == math.inf else "")
    exponent = _exponent(max(abs(value), error))
    if exponent not in _PLAIN_EXPONENTS:
        scale = 10.0**exponent
        return f"({with_error(value / scale, error / scale)}){_power(exponent)}"
    digits = min(1 - _exponent(error), 9 - exponent)
    value, error = round(value, digits) + 0.0, round(error, digits)  # adding 0 drops a zero's sign
    return f"{value:,.{max(digits, 0)}f} ± {error:,.{max(digits, 0)}f}".replace("-", "−")


def as_prose(value: float | tuple[float, float] | str) -> str:
    """Text, a number, or a number with its error, as words that can end a sentence."""
    if isinstance(value, str):
        return value
    number, *error = np.atleast_1d(value)
    if not math.isfinite(number):
        return "not measurable" if math.isnan(number) else "infinite"
    return with_error(number, *error)


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".split("e")[1])


def _power(exponent: int) -> str:
    return " × 10" + str(exponent).translate(_SUPERSCRIPT)


def _number(value: float) -> str:
    if value and (exponent := int(f"{value:.3e}".split("e")[1])) not in _PLAIN_EXPONENTS:
        return _number(value / 10.0**exponent) + _power(exponent)
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}").replace("-", "−")


def error_columns(columns: Iterable[str]) -> dict[str, str]:
    """The column that holds the error of each column that has one."""
    names = list(columns)
    pairs = {name: f"{name}_error" for name in names if f"{name}_error" in names}
    if "g_limit" in names and "g_error" in names:
        pairs.setdefault("g_limit", "g_error")
    return pairs


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """A table as it is shown and stored: with plain column names, a named index as columns,
    and no ``shifts``."""
    frame = frame.drop(columns="shifts") if "shifts" in frame else frame
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    names = [
        ", ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    return frame.set_axis(names, axis="columns")


def markdown_table(frame: pd.DataFrame, markdown: bool = False) -> str:
    """A table in which each value stands with its error. Text is escaped unless ``markdown``."""

    def text(cell: object) -> str:
        if not markdown:
            return escape(cell)
        return re.sub(r"(?<!\\)\|", r"\\|", " ".join(str(cell).split()))

    def shown(cell: object, error: object) -> str:
        if pd.api.types.is_scalar(cell) and pd.isna(cell):
            return "–"
        if pd.api.types.is_bool(cell):
            return "yes" if cell else "no"
        if not _is_number(cell):
            return text(cell)
        if pd.api.types.is_integer(cell) and error is None:
            return f"{cell:,}".replace("-", "−")
        number = with_error(float(cell), float(error) if _is_number(error) else None)  # type: ignore[arg-type]
        return number.replace(" ", "\N{NO-BREAK SPACE}")

    frame = flatten(frame)
    errors = error_columns(frame.columns)
    names = [name for name in frame.columns if name not in errors.values()]
    rows = [
        [text(name) for name in names],
        ["--:" if frame[name].dtype.kind in "iuf" else ":--" for name in names],
    ]
    for row in frame.to_dict("records"):
        rows.append([shown(row[name], row.get(errors.get(name))) for name in names])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _is_number(cell: object) -> bool:
    return bool(pd.api.types.is_integer(cell) or pd.api.types.is_float(cell))
