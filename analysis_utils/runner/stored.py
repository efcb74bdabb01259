"""How the value of a step is written into its folder, and read back. Nothing is pickled.

A value is made of numbers, text, arrays, tables, lists, dictionaries, dataclasses and named tuples.
A class with ``save(folder)`` and ``load(folder)`` of its own keeps its own files.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

_VALUE = "value.json"
_LARGEST_INLINE = 5000  # numbers of an array; a larger one gets a file


class LargeArrays(dict[str, NDArray[Any]]):
    """Named arrays that are read back only when asked for, as an ``ArrayFile``."""


@dataclass(frozen=True)
class ArrayFile(Mapping[str, NDArray[Any]]):
    """Stored ``LargeArrays``. Two are equal if they are the same file."""

    path: Path

    def __getitem__(self, name: str) -> NDArray[Any]:
        with np.load(self.path) as stored:
            return np.asarray(stored[name])

    def __iter__(self) -> Iterator[str]:
        with np.load(self.path) as stored:
            return iter(stored.files)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def save_value(value: Any, folder: Path) -> None:
    """Write ``value`` into the empty ``folder``."""
    if hasattr(value, "save"):
        value.save(folder)
    else:
        (folder / _VALUE).write_text(json.dumps(_flattened(value, folder)), encoding="utf-8")


def load_value(annotation: Any, folder: Path) -> Any:
    """The value of the type ``annotation`` that ``save_value`` wrote into ``folder``."""
    if hasattr(annotation, "load"):
        return annotation.load(folder)
    return _restored(annotation, json.loads((folder / _VALUE).read_bytes()), folder)


def _flattened(value: Any, folder: Path) -> Any:
    """What JSON can hold. Tables and large arrays go into files, which it names."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.size <= _LARGEST_INLINE:
        return {"array": value.ravel().tolist(), "type": value.dtype.str, "shape": value.shape}
    if isinstance(value, np.ndarray | LargeArrays | pd.DataFrame | pa.Table):
        return {"file": _write_file(value, folder).name}
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = [field.name for field in fields(value)] if is_dataclass(value) else value._fields
        return {"fields": {name: _flattened(getattr(value, name), folder) for name in names}}
    if isinstance(value, Mapping):
        return {"items": [[key, _flattened(item, folder)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_flattened(item, folder) for item in value]
    return value


def _write_file(value: Any, folder: Path) -> Path:
    stem = folder / str(len(list(folder.iterdir())))
    if isinstance(value, np.ndarray):
        np.save(path := stem.with_suffix(".npy"), value)
    elif isinstance(value, LargeArrays):
        np.savez(path := stem.with_suffix(".npz"), allow_pickle=False, **value)
    else:
        table = pa.table(value)
        with pa.ipc.new_file(str(path := stem.with_suffix(".arrow")), table.schema) as writer:
            writer.write_table(table)
    return path


def _restored(annotation: Any, flat: Any, folder: Path) -> Any:
    if flat is None:
        return None
    if isinstance(annotation, UnionType):
        (annotation,) = (option for option in get_args(annotation) if option is not NoneType)
    kind = get_origin(annotation) or annotation
    inner = get_args(annotation) or (Any, Any)
    match flat:
        case {"array": numbers}:
            return np.array(numbers, flat["type"]).reshape(flat["shape"])
        case {"file": name}:
            return _read_file(folder / name, kind)
        case {"fields": named}:
            hints = _field_types(kind)
            return kind(**{name: _restored(hints[name], named[name], folder) for name in named})
        case {"items": pairs}:
            return {key: _restored(inner[1], item, folder) for key, item in pairs}
        case list():
            items = [_restored(inner[0], item, folder) for item in flat]
            return tuple(items) if kind is tuple else items
    return kind(flat) if isinstance(kind, type) and issubclass(kind, Enum) else flat


def _read_file(path: Path, kind: Any) -> Any:
    if path.suffix == ".npy":
        return np.load(path)
    if path.suffix == ".npz":
        return ArrayFile(path)
    with pa.memory_map(str(path)) as mapped:  # so only the columns that are used are read
        table = pa.ipc.open_file(mapped).read_all()
    return table.to_pandas() if kind is pd.DataFrame else table


_field_types = cache(get_type_hints)
