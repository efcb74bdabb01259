"""The column of a table that a user chose as the weight, and the nominal one beside it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import awkward as ak

from analysis_utils.errors import InputError
from analysis_utils.readers.layout import WEIGHT, columns_named, meaning, nearest_name
from analysis_utils.readers.options import ReadOptions
from analysis_utils.readers.tables import Batch, Table

GENERATOR_WEIGHTS = ("genWeight", "Generator_weight")  # whose sum a NanoAOD states
_ELEMENT = re.compile(r"(.+?)\s*\[\s*([0-9]{1,6})\s*\]")
_DELPHES_LIST = "Weight.Weight"
_RATIOS_IN_NANOAOD = ("LHEScaleWeight[", "LHEPdfWeight[", "LHEReweightingWeight[", "PSWeight[")


def is_ratio(name: str) -> bool:
    """Whether a column holds a factor on the nominal weight, and not a weight."""
    return name.startswith(_RATIOS_IN_NANOAOD)


def chosen_weight(path: Path, table: Table, options: ReadOptions) -> tuple[Table, str, str | None]:
    """The table, the column that the user chose, and the nominal one if that is another.

    ``NAME[1]`` chooses an element of a list, which the table gains as a column.
    """
    wanted = options.weight or ""
    if wanted.isdigit() and wanted not in table.names and _DELPHES_LIST in table.names:
        wanted = f"{_DELPHES_LIST}[{wanted}]"
    element = None if wanted in table.names else _ELEMENT.fullmatch(wanted)
    column = columns_named(element[1] if element else wanted, table.names).get(None)
    if column is None:
        raise InputError(
            f"{path} has no {table.noun} {wanted!r} for {options.called('weight')}"
            f"{nearest_name(wanted, table.names)}"
        )
    nominal = _nominal(table.names, options, column)
    if table.generated_weight:
        stated = [name for name in (column, *GENERATOR_WEIGHTS) if name in GENERATOR_WEIGHTS]
        nominal = next((name for name in stated if name in table.names), nominal)
    if element:
        table, chosen = _with_element(path, table, column, int(element[2]))
        if nominal == column:
            table, nominal = _with_element(path, table, column, 0)
    else:
        chosen = column
    if nominal is None and is_ratio(chosen):
        raise InputError(f"{path}: {chosen} is a factor on genWeight, which the file lacks")
    return table, chosen, None if nominal == chosen else nominal


def _nominal(names: Sequence[str], options: ReadOptions, chosen: str) -> str | None:
    """The column that would be the weight if the user had chosen none."""
    for ours, theirs in options.columns.items():
        if (found := meaning(ours)) and found[0] == WEIGHT:
            return columns_named(theirs, names).get(None)
    ranks = {name: found[1] for name in names if (found := meaning(name)) and found[0] == WEIGHT}
    return min(ranks, key=lambda name: (ranks[name], name != chosen), default=None)


def _with_element(path: Path, table: Table, column: str, index: int) -> tuple[Table, str]:
    element = f"{column}[{index}]"

    def batches(names: Sequence[str], size: int) -> Iterator[Batch]:
        stored = {column if name == element else name for name in names}
        for columns, place in table.batches(sorted(stored), size):
            if element in names:
                if columns[column].ndim != 2:
                    raise InputError(f"{path}: {column} holds no lists, so there is no {element}")
                counts = ak.to_numpy(ak.fill_none(ak.num(columns[column]), 0))
                if counts.min() <= index:
                    raise InputError(
                        f"{path}, {place(int(counts.argmin()))}: {column} has {counts.min()} "
                        f"values, counted from 0, so there is no {element}"
                    )
                columns[element] = columns[column][:, index]
            yield columns, place

    return replace(table, names=[*table.names, element], batches=batches), element
