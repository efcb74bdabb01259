"""The tables that ``lmutau features`` and ``lmutau score`` write, and reading them back."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis_utils import __version__
from analysis_utils.analysis.samples.user_files import FeatureStream, SampleSummary
from analysis_utils.errors import InputError
from analysis_utils.features import FEATURES
from analysis_utils.files import atomic_path
from analysis_utils.readers import ReadOptions
from analysis_utils.readers.batches import numbers
from analysis_utils.readers.columnar import FEATURE_TABLE_COLUMNS, open_table
from analysis_utils.readers.source import recognise

FORMAT_VERSION = 1
_STAMP = b"lmutau"
_OTHER_COLUMNS = {"event": "int64", "weight": "float64", "n_bjets": "int32", "max_isolation": "f4"}


def check_output(out: Path, inputs: Sequence[Path]) -> None:
    """Refuse a name of an unknown format, or one that would replace an input."""
    if out.suffix.lower() not in (".parquet", ".csv") or out.is_dir():
        raise InputError(f"The output must be a file ending in .parquet or .csv, not {out}")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is one of the inputs; choose another name for the output")


def write_table(
    tables: Iterable[pd.DataFrame], out: Path, finish: Callable[[], tuple[float, Mapping[str, Any]]]
) -> int:
    """Stream at least one batch to a file, and return the number of rows.

    After the last batch, `finish` gives the factor on the weights and the notes to store. Until
    then the rows wait on disk.
    """
    with atomic_path(out) as temporary, tempfile.TemporaryFile(dir=temporary.parent) as spool:
        sizes: list[int] = []
        for table in tables:
            batch = pa.RecordBatch.from_pandas(table, preserve_index=False)
            if len(table) or not sizes:
                sizes.append(spool.write(batch.serialize()))
        scale, notes = finish()
        spool.seek(0)
        stored = (pa.ipc.read_record_batch(spool.read(size), batch.schema) for size in sizes)
        frames = (part.to_pandas() for part in stored)
        scaled = (frame.assign(weight=frame["weight"] * scale) for frame in frames)
        if out.suffix.lower() == ".csv":
            return _write_csv(scaled, temporary)
        stamp = {"format_version": FORMAT_VERSION, "version": __version__, **notes}
        return _write_parquet(
            scaled, temporary, batch.schema.with_metadata({_STAMP: json.dumps(stamp)})
        )


def _write_csv(frames: Iterable[pd.DataFrame], path: Path) -> int:
    rows = 0
    with open(path, "w", encoding="utf-8", newline="") as stream:
        for place, frame in enumerate(frames):
            frame.to_csv(stream, index=False, header=not place, lineterminator="\n")
            rows += len(frame)
    return rows


def _write_parquet(frames: Iterable[pd.DataFrame], path: Path, schema: pa.Schema) -> int:
    rows = 0
    with open(path, "wb") as stream, pq.ParquetWriter(stream, schema) as writer:
        for frame in frames:
            if len(frame):
                writer.write_table(pa.Table.from_pandas(frame, schema, preserve_index=False))
            rows += len(frame)
    return rows


def write_features(
    stream: FeatureStream,
    out: Path,
    extend: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table,
) -> tuple[int, SampleSummary]:
    """Write a sample's table, after `extend` has added columns. Returns its rows and summary."""

    def finish() -> tuple[float, dict[str, Any]]:
        summary = stream.summary()
        return summary.scale, {
            **stream.selection(),
            **stream.origin(),
            "events_read": summary.events_read,
            "cross_section_fb": summary.cross_section_fb,
        }

    return write_table(map(extend, stream), out, finish), stream.summary()


def table_notes(path: Path, options: ReadOptions) -> dict[str, Any] | None:
    """What a feature table says of itself, its channel at least; None for any other file."""
    if (kind := recognise(path)) not in ("Parquet", "CSV"):
        return None
    with open_table(path, kind, options) as table:
        names, stamp = set(table.names), table.metadata.get(_STAMP)
    try:
        notes = dict(json.loads(stamp)) if stamp else {}
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: its version stamp is damaged") from error
    if notes.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {notes['format_version']}, but this lmutau reads "
            f"{FORMAT_VERSION}; a newer file needs a newer lmutau"
        )
    if not names >= FEATURE_TABLE_COLUMNS:
        return None
    if given := options.given():
        raise InputError(
            f"{path}: {options.called(given[0])} cannot act on a table of lmutau features, whose "
            "events have been read already"
        )
    return notes | {"channel": "3mu" if "mu2_pt" in names else "2mu"}


def read_features(path: Path, channel: str) -> Iterator[pd.DataFrame]:
    """Stream a feature table, starting with an empty batch."""
    types = dict.fromkeys(FEATURES[channel], "float32") | _OTHER_COLUMNS
    options = ReadOptions()
    with open_table(path, recognise(path), options) as table:
        if "met_phi" in table.names:  # no classifier needs it, and older tables lack it
            types["met_phi"] = "float32"
        yield pd.DataFrame({name: np.zeros(0, kind) for name, kind in types.items()})
        if missing := [name for name in types if name not in table.names]:
            raise InputError(f"{path} has no column {missing[0]}, which a {channel} table needs")
        for columns, place in table.batches(list(types), options.batch_size):
            values = {name: numbers(path, name, columns[name]) for name in types}
            for name, column in values.items():
                if len(bad := np.flatnonzero(~(np.abs(column) < np.finfo(np.float32).max))):
                    raise InputError(
                        f"{path}, {place(bad[0])}: {name} is empty or not a finite number"
                    )
            yield pd.DataFrame(values).astype(types)
