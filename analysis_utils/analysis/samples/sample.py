"""A sample is a list of cached chunks. Its events fall into three sets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from analysis_utils.analysis.samples.chunks import Selected
from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints
from analysis_utils.features import CutFlow
from analysis_utils.model import ZPrime
from analysis_utils.runner import Task

SUBSETS = ("all", "train", "held_out", "selection", "test")


class Chunks(NamedTuple):
    """The chunks of a sample, loaded. Their weights add up, each times its share."""

    parts: tuple[Selected, ...]
    shares: tuple[float, ...]
    train_fraction: float

    def table(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Every event of the sample. The weights, in fb, sum to its selected cross section."""
        tables = [part.table for part in self.parts]
        if columns is not None:
            names = list(dict.fromkeys([*columns, "met", "weight", "split"]))
            if unknown := [name for name in names if name not in tables[0].column_names]:
                raise InputError(f"the events have no column {unknown[0]!r}")
            tables = [table.select(names) for table in tables]
        events = pa.concat_tables(tables).to_pandas(use_threads=False)
        events["weight"] *= np.repeat(self.shares, [len(table) for table in tables])
        return events

    def events(
        self, subset: str, met_min: float = 0, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """One of the ``SUBSETS`` of ``table``, above ``met_min`` [GeV]."""
        return take_subset(self.table(columns), self.train_fraction, subset, met_min)

    def cut_flow(self) -> CutFlow:
        """The cut flow of the whole sample, with weights in fb."""
        total = CutFlow()
        for part, share in zip(self.parts, self.shares, strict=True):
            steps = (cut._replace(weight=cut.weight * share) for cut in part.cut_flow.steps)
            total += CutFlow(tuple(steps))
        return total

    def hard_process(self) -> tuple[Ints, Floats]:
        """Particle codes (n, 6) and momenta (n, 6, 4) before the shower, in the events' order."""
        hard = [part.hard for part in self.parts if part.hard is not None]
        if len(hard) < len(self.parts):
            raise InputError("only samples of our own generator keep their hard process")
        pdg = np.concatenate([arrays["pdg"] for arrays in hard], dtype=np.int64)
        momenta = np.concatenate([arrays["momenta"] for arrays in hard], dtype=float)
        return pdg, momenta


@dataclass(frozen=True)
class Sample:
    """Selected events of one process in one channel, with no cut on missing ET.

    Each event has a number ``split`` in [0, 1). Those below ``train_fraction`` are for
    training; half of the others choose thresholds (``selection``) and half are the ``test`` set.
    """

    name: str
    channel: str
    tasks: tuple[Task[Selected], ...]
    shares: tuple[float, ...]
    train_fraction: float = 0.0
    mass: float | None = None
    coupling: float | None = None
    model: ZPrime | None = None  # that of our own signal samples
    size: int = 0  # the hard events, if known, by which the cost of later steps is estimated
    factors: Task[Floats] | None = None  # on each event's weight, in limits but not in training

    def chunks(self) -> Chunks:
        """The sample as the argument of a step, which gets its chunks loaded."""
        return Chunks(self.tasks, self.shares, self.train_fraction)  # type: ignore[arg-type]

    def scaled(self, factor: float) -> Self:
        """With every weight times ``factor``."""
        return replace(self, shares=tuple(factor * share for share in self.shares))


def joined(name: str, samples: Sequence[Sample]) -> Sample:
    """Samples that do not overlap as one, with the three sets of the first."""
    return Sample(
        name=name,
        channel=samples[0].channel,
        tasks=tuple(task for sample in samples for task in sample.tasks),
        shares=tuple(share for sample in samples for share in sample.shares),
        train_fraction=samples[0].train_fraction,
        size=sum(sample.size for sample in samples),
    )


def chunk_sizes(events: int, chunk_events: int) -> list[int]:
    """Full chunks and a remainder, so that a larger sample has the full chunks of a smaller one."""
    sizes = [min(chunk_events, events - start) for start in range(0, events, chunk_events)]
    if len(sizes) > 1 and sizes[-1] < 100:
        sizes[-2:] = [sum(sizes[-2:])]
    return sizes


def take_subset(
    table: pd.DataFrame, train_fraction: float, subset: str, met_min: float
) -> pd.DataFrame:
    """A subset above a cut, with weights scaled to stand for all. It keeps the sample's index."""
    if subset not in SUBSETS:
        raise InputError(f"unknown subset {subset!r}: choose from {', '.join(SUBSETS)}")
    middle = (1 + train_fraction) / 2
    low, high = {
        "all": (0, 1),
        "train": (0, train_fraction),
        "held_out": (train_fraction, 1),
        "selection": (train_fraction, middle),
        "test": (middle, 1),
    }[subset]
    chosen = table[(table["split"] >= low) & (table["split"] < high) & (table["met"] >= met_min)]
    return chosen.assign(weight=chosen["weight"] / (high - low or 1))
