"""A value with its error: how it prints, and how it goes into a table and comes out again."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_EXPONENTS = range(-4, 7)


class Measured(NamedTuple):
    """A ``value`` and its one-sigma ``error``, printed with the digits that the error supports.

    >>> from analysis_utils import Measured
    >>> print(Measured(0.64812, 0.0113))
    0.648 ± 0.011
    >>> print(f"{Measured(0.352, 0.061):%}")
    (35 ± 6)%
    >>> Measured(3264, 190).scaled(1e-3).rounded
    '3.3'
    """

    value: float
    error: float

    def __str__(self) -> str:
        return with_error(self.value, self.error, _error_digits(self.error))

    def __format__(self, style: str) -> str:
        """The style ``%`` gives per cent. Any other is that of a number, and applies to both."""
        if style == "%":
            text = str(self.scaled(100))
            return f"({text})%" if "±" in text else f"{text}%"
        return f"{self.value:{style}} ± {self.error:{style}}" if style else str(self)

    @property
    def rounded(self) -> str:
        """The value alone, down to the first digit that is uncertain."""
        before, _, after = with_error(self.value, self.error, digits=1).partition(" ± ")
        return before.removeprefix("(") + after.partition(")")[2]

    @property
    def is_known(self) -> bool:
        """Whether the value is a finite number."""
        return math.isfinite(self.value)

    @property
    def relative_error(self) -> float:
        """The error over the size of the value; infinite for a value of zero."""
        return abs(self.error / self.value) if self.value else math.inf

    def scaled(self, factor: float) -> "Measured":
        """Times an exact ``factor``."""
        return Measured(self.value * factor, self.error * abs(factor))

    def over(self, other: "Measured") -> "Measured":
        """The ratio to an independent ``other``. It is unknown unless both are positive."""
        if not (self.value > 0 and other.value > 0):
            return UNMEASURED
        ratio = self.value / other.value
        return Measured(ratio, ratio * math.hypot(self.relative_error, other.relative_error))

    def differs_from(self, level: float) -> bool:
        """Whether the value is more than two errors away from ``level``."""
        return bool(abs(self.value - level) > 2 * self.error)


UNMEASURED = Measured(math.nan, math.nan)


def tabulate(rows: Iterable[Mapping[str, object]], if_empty: Iterable[str] = ()) -> pd.DataFrame:
    """A table of ``rows``, in which a ``Measured`` fills the columns ``NAME`` and ``NAME_error``.

    ``if_empty`` names the columns of a table without rows.
    """
    flat = []
    for row in rows:
        cells: dict[str, object] = {}
        for name, cell in row.items():
            if isinstance(cell, Measured):
                cells[name] = cell.value
                cells[error_column(name)] = cell.error
            else:
                cells[name] = cell
        flat.append(cells)
    return pd.DataFrame(flat) if flat else pd.DataFrame(columns=list(if_empty))


def rows_with(table: pd.DataFrame, **keys: object) -> pd.DataFrame:
    """The rows that have these ``keys``."""
    for name, wanted in keys.items():
        table = table[table[name] == wanted]
    return table


def lookup(table: pd.DataFrame, column: str, **keys: object) -> Measured:
    """The value in ``column``, and its error, of the first row that has these ``keys``, if any."""
    table = rows_with(table, **keys)
    if table.empty:
        return UNMEASURED
    row = table.iloc[0]
    return Measured(float(row[column]), float(row.get(error_column(column), 0.0)))


def furthest(table: pd.DataFrame, column: str, level: float = 1) -> Measured:
    """The value in a ``column`` of ``table`` that is furthest from ``level``, with its error."""
    rows = table.dropna(subset=column).sort_values(column, key=lambda values: abs(values - level))
    return lookup(rows.tail(1), column)


def error_column(column: str) -> str:
    """The name of the column that holds the error of ``column``."""
    return "g_error" if column == "g_limit" else f"{column}_error"


def with_error(value: float, error: float | None = None, digits: int = 2) -> str:
    """``1.234 ± 0.056``: so many ``digits`` of the error, or four of a value that has none."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if error is None or not 0 < error < math.inf:
        return _number(value) + (" ± ∞" if error == math.inf else "")
    exponent = _exponent(max(abs(value), error))
    if exponent not in _PLAIN_EXPONENTS:
        scale = 10.0**exponent
        return f"({with_error(value / scale, error / scale, digits)}){_power(exponent)}"
    decimals = min(digits - 1 - _exponent(error), 9 - exponent)
    value = round(value, decimals) + 0.0  # adding 0 drops a zero's sign
    error = round(error, decimals)
    style = f",.{max(decimals, 0)}f"
    return f"{value:{style}} ± {error:{style}}".replace("-", "−")


def _error_digits(error: float) -> int:
    """The Particle Data Group's rule: two digits if the error starts with less than 355."""
    if not 0 < error < math.inf:
        return 2
    return 2 if error / 10.0 ** _exponent(error) < 3.55 else 1


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".split("e")[1])


def _power(exponent: int) -> str:
    return " × 10" + str(exponent).translate(_SUPERSCRIPT)


def _number(value: float) -> str:
    if value and (exponent := int(f"{value:.3e}".split("e")[1])) not in _PLAIN_EXPONENTS:
        return _number(value / 10.0**exponent) + _power(exponent)
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}").replace("-", "−")
