"""ROOT trees and Parquet files as named columns, read in batches."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import awkward as ak

from analysis_utils.errors import InputError
from analysis_utils.readers.assemble import Place
from analysis_utils.readers.options import ReadOptions
from analysis_utils.readers.text import is_gzip, open_bytes

# Each column holds one number, or one list of numbers, for each event.
Batch = tuple[dict[str, ak.Array], Place]
_USUAL_TREES = ("delphes", "events", "mini", "analysis", "collectiontree")


@dataclass(frozen=True)
class Table:
    """An open file of columns."""

    names: Sequence[str]
    batches: Callable[[Sequence[str], int], Iterator[Batch]]  # given the names and a batch size
    noun: str = "column"
    metadata: Mapping[bytes, bytes] = field(default_factory=dict)
    generated_weight: float | None = None  # what NanoAOD keeps of the events before any skim


@contextmanager
def _seekable(path: Path) -> Iterator[BinaryIO]:
    """Open a file for random access, unpacking gzip to disk."""
    with ExitStack() as stack:
        if is_gzip(path):
            copy = stack.enter_context(tempfile.TemporaryFile())
            with open_bytes(path) as stream:
                shutil.copyfileobj(stream, copy)
            yield copy
        else:
            yield stack.enter_context(open(path, "rb"))


@contextmanager
def _damage_reported(where: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file raises almost anything inside these libraries
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        unsupported = re.search(
            "Interpretation|Deserialization|NotImplemented|Import|NotFound", type(error).__name__
        )
        cause = (
            "it is stored in a way that we cannot read"
            if unsupported
            else "the file is truncated or damaged"
        )
        raise InputError(f"{where}: {cause} ({reason})") from error


def _counted_from(noun: str, first: int) -> Place:
    return lambda row: f"{noun} {first + row}"


@contextmanager
def open_root(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open the newest cycle of a TTree or an RNTuple."""
    import uproot

    def batches(names: Sequence[str], size: int) -> Iterator[Batch]:
        for start in range(0, tree.num_entries, size):
            stop = min(start + size, tree.num_entries)
            columns = {}
            for name in names:  # leaf by leaf: whole Delphes branches cannot always be read
                with _damage_reported(f"{path}, branch {name} from entry {start}"):
                    columns[name] = leaves[name].array(entry_start=start, entry_stop=stop)
            yield columns, _counted_from("entry", start)

    with _seekable(path) as stream:
        with _damage_reported(str(path)):
            file = uproot.open(stream, array_cache=None)
            tree = file[_choose_tree(path, file.classnames(cycle=False), options)]
            leaves = dict(_root_leaves(tree))
            runs = dict(_root_leaves(file["Runs"])) if "Runs" in file else {}
            sums = runs.get("genEventSumw", runs.get("genEventSumw_"))
            generated = None if sums is None else float(ak.sum(sums.array()))
        yield Table(list(leaves), batches, "branch", generated_weight=generated)


def _root_leaves(parent: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Name each leaf with its parents, as in Muon.PT, whether or not the file does so."""
    children = getattr(parent, "branches", None)
    for child in parent.fields if children is None else children:
        name = child.name if "." in child.name else prefix + child.name
        yield from list(_root_leaves(child, f"{name}.")) or [(name, child)]


def _choose_tree(path: Path, classes: Mapping[str, str], options: ReadOptions) -> str:
    trees = [name for name, kind in classes.items() if kind == "TTree" or "tuple" in kind.lower()]
    if not trees:
        raise InputError(f"{path} holds no TTree or RNTuple; was it closed properly?")
    listed = ", ".join(map(repr, trees[:10]))
    if (wanted := options.tree) is not None:
        if wanted not in trees:
            raise InputError(
                f"{path} has no tree {wanted!r} for {options.called('tree')}; it has {listed}"
            )
        return wanted
    candidates = [name for name in trees if name.lower() in _USUAL_TREES] or trees
    if len(candidates) > 1:
        raise InputError(
            f"{path} has several trees ({listed}); choose one with {options.called('tree')}"
        )
    return candidates[0]


@contextmanager
def open_parquet(path: Path) -> Iterator[Table]:
    """Open a Parquet file. The field `pt` of a column of records `muons` is named muons.pt."""
    import pyarrow.parquet as pq

    def batches(names: Sequence[str], size: int) -> Iterator[Batch]:
        stream = file.iter_batches(size, columns=sorted({leaves[name][0] for name in names}))
        row = 1
        while True:
            with _damage_reported(f"{path}, from row {row}"):
                if (batch := next(stream, None)) is None:
                    return
                columns = {name: _leaf(batch, *leaves[name]) for name in names}
            yield columns, _counted_from("row", row)
            row += len(batch)

    with _seekable(path) as source:
        with _damage_reported(str(path)):
            file = pq.ParquetFile(source, pre_buffer=False)
            schema = file.schema_arrow
            leaves = {".".join(leaf): leaf for column in schema for leaf in _leaves(column)}
        yield Table(list(leaves), batches, metadata=schema.metadata or {})


def _leaves(column: Any) -> list[tuple[str, ...]]:
    kind = getattr(column.type, "storage_type", column.type)
    kind = getattr(kind, "value_type", kind)
    kind = getattr(kind, "storage_type", kind)
    return [(column.name, part.name) for part in getattr(kind, "fields", [])] or [(column.name,)]


def _leaf(batch: Any, column: str, part: str | None = None) -> ak.Array:
    array = ak.from_arrow(batch.column(column))
    return array if part is None else array[part]
