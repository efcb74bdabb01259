"""A sample as a list of cached chunks, and how chunks are stored and read."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis_utils.errors import InputError
from analysis_utils.events import COLLECTIONS, Events, Floats, Ints, collection
from analysis_utils.features import CutFlow, CutStep, Preselection, feature_table
from analysis_utils.generator import HardEvents
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.settings.groups import Settings
from analysis_utils.pipeline.tasks import Task

SUBSETS = ("all", "train", "held_out", "selection", "test")
_EVENTS, _CUT_FLOW, _HARD = "events.parquet", "cut_flow.json", "hard.npz"
_SIMULATED = "simulated.npz"


class Chunks(NamedTuple):
    """The folders of a sample's chunks. Their weights add up, each times its share."""

    folders: tuple[Path, ...]
    shares: tuple[float, ...]
    train_fraction: float


@dataclass(frozen=True)
class Sample:
    """Preselected events of one process in one channel, with no cut on missing ET.

    Each event has a number ``split`` in [0, 1). Those below ``train_fraction`` are for
    training; half of the others choose thresholds (``selection``) and half are the ``test`` set.
    """

    name: str
    channel: str
    tasks: tuple[Task, ...]
    shares: tuple[float, ...]
    train_fraction: float = 0.0
    mass: float | None = None
    coupling: float | None = None
    model: ZPrime | None = None  # that of our own signal samples

    def chunks(self, folders: Sequence[Path | Task] | None = None) -> Chunks:
        """Without ``folders``, an argument for a task: the executor puts them in."""
        return Chunks(tuple(folders or self.tasks), self.shares, self.train_fraction)  # type: ignore[arg-type]


def chunk_sizes(events: int, chunk_events: int) -> list[int]:
    """Full chunks and a remainder, so that a larger sample has the full chunks of a smaller one."""
    sizes = [min(chunk_events, events - start) for start in range(0, events, chunk_events)]
    if len(sizes) > 1 and sizes[-1] < 100:
        sizes[-2:] = [sum(sizes[-2:])]
    return sizes


def write_simulated(
    folder: Path, events: Events, split: Floats, hard: HardEvents | None, generated: Floats
) -> None:
    """Store the reconstructed events that some selection could keep: those with two muons.

    ``generated`` has the weights of all the hard events that they came from.
    """
    rows = np.flatnonzero(ak.num(events.muons) >= 2)
    arrays: dict[str, Any] = {"totals": [len(generated), generated.sum()], "split": split[rows]}
    arrays |= {
        name: getattr(events, name)[rows].astype("f4") for name in ("met", "met_phi", "weight")
    }
    for name, quantities in COLLECTIONS.items():
        objects = getattr(events, name)[rows]
        arrays[name] = np.asarray(ak.num(objects), "i2")
        arrays |= {
            f"{name}_{one}": np.asarray(ak.flatten(objects[one]), "f4") for one in quantities
        }
    if hard:
        source = events.event[rows]
        arrays |= {"pdg": hard.pdg[source].astype("i4"), "momenta": hard.momenta[source]}
    np.savez(folder / _SIMULATED, **arrays)


def read_simulated(simulated: Path) -> tuple[Events, dict[str, Any]]:
    """The events of ``write_simulated``, and all its arrays by name."""
    with np.load(simulated / _SIMULATED) as file:
        stored = dict(file)
    objects = {
        name: collection(name, stored[name], {one: stored[f"{name}_{one}"] for one in quantities})
        for name, quantities in COLLECTIONS.items()
    }
    numbers = {name: stored[name].astype(float) for name in ("met", "met_phi", "weight")}
    return Events(**objects, **numbers, event=np.arange(len(numbers["met"]))), stored


def select_chunk(folder: Path, simulated: Path, channel: str, cuts: Preselection) -> None:
    """Store the features of the ``simulated`` events that pass ``cuts``."""
    events, stored = read_simulated(simulated)
    table, cut_flow = feature_table(events, channel, preselection=cuts)
    write_selected(folder, table, cut_flow.steps[1:], stored)


def write_selected(
    folder: Path, table: pd.DataFrame, steps: Sequence[CutStep], stored: dict[str, Any]
) -> None:
    """Store a feature ``table`` made from ``read_simulated``, and the cuts that led to it."""
    rows, (events, weight) = table["event"].to_numpy(), stored["totals"]
    cut_flow = CutFlow((CutStep("all events", int(events), float(weight)), *steps))
    write_chunk(folder, table.assign(split=stored["split"][rows]), cut_flow)
    if "pdg" in stored:
        np.savez(folder / _HARD, pdg=stored["pdg"][rows], momenta=stored["momenta"][rows])


def write_chunk(folder: Path, table: pd.DataFrame, cut_flow: CutFlow) -> None:
    """Store a feature ``table``, with its ``split``, and the cut flow that led to it."""
    table.to_parquet(folder / _EVENTS, index=False, compression=None, use_dictionary=False)
    (folder / _CUT_FLOW).write_text(json.dumps(cut_flow.steps), encoding="utf-8")


def read_columns(chunks: Chunks, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Every event of the sample. The weights, in fb, sum to its preselected cross section."""
    names = None if columns is None else list(dict.fromkeys([*columns, "met", "weight", "split"]))
    parts = [
        pq.ParquetFile(folder / _EVENTS).read(names, use_threads=False) for folder in chunks.folders
    ]
    table = pa.concat_tables(parts).to_pandas(use_threads=False)
    table["weight"] *= np.repeat(chunks.shares, [len(part) for part in parts])
    return table


def take_subset(
    table: pd.DataFrame, train_fraction: float, subset: str, met_min: float
) -> pd.DataFrame:
    """A subset above a cut, with weights scaled to stand for all. It keeps the sample's index."""
    middle = (1 + train_fraction) / 2
    ranges = [
        (0, 1),
        (0, train_fraction),
        (train_fraction, 1),
        (train_fraction, middle),
        (middle, 1),
    ]
    if subset not in SUBSETS:
        raise InputError(f"unknown subset {subset!r}: choose from {', '.join(SUBSETS)}")
    low, high = ranges[SUBSETS.index(subset)]
    chosen = table[(table["split"] >= low) & (table["split"] < high) & (table["met"] >= met_min)]
    return chosen.assign(weight=chosen["weight"] / (high - low or 1))


def read_cut_flow(chunks: Chunks) -> CutFlow:
    """The cut flow of a whole sample, with weights in fb."""
    total = CutFlow()
    for folder, share in zip(chunks.folders, chunks.shares, strict=True):
        steps = json.loads((folder / _CUT_FLOW).read_text(encoding="utf-8"))
        total += CutFlow(
            tuple(CutStep(cut, events, weight * share) for cut, events, weight in steps)
        )
    return total


def read_hard_process(chunks: Chunks) -> tuple[Ints, Floats]:
    """Particle codes (n, 6) and momenta (n, 6, 4) before the shower, in the order of the events."""
    pdg, momenta = [], []
    for folder in chunks.folders:
        with np.load(folder / _HARD) as stored:
            pdg.append(stored["pdg"].astype(np.int64))
            momenta.append(stored["momenta"].astype(float))
    return np.concatenate(pdg), np.concatenate(momenta)


def run_preselection(settings: Settings) -> Preselection:
    """The object cuts of a run."""
    return Preselection(**{cut.name: getattr(settings, cut.name) for cut in fields(Preselection)})
