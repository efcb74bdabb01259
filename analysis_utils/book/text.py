"""Users' text and tables as Markdown."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")


def listed(items: Sequence[object]) -> str:
    """``a, b and c``."""
    texts = [str(item) for item in items]
    if len(texts) < 2:
        return "".join(texts)
    *others, last = texts
    return f"{', '.join(others)} and {last}"


def escape(text: object) -> str:
    """Text that shows as typed in Markdown: never as markup, HTML, maths or a link."""
    return _PUNCTUATION.sub(r"\\\1", " ".join(str(text).split()))


def fenced(text: str, info: str = "") -> str:
    """A fenced block that no run of backticks inside it can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{info}\n{text}\n{fence}"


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
    from analysis_utils.statistics import Measured  # slow, and the builder does without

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
        number = str(Measured(float(cell), float(error) if _is_number(error) else 0.0))  # type: ignore[arg-type]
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
