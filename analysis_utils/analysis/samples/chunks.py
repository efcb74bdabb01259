"""What the cache holds of a sample: chunks of simulated events, and of selected ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any, Self

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow as pa

from analysis_utils.analysis.cuts import EventSelection
from analysis_utils.events import COLLECTIONS, Events, Floats, Ints, collection
from analysis_utils.features import CutFlow, CutStep, Preselection, feature_table
from analysis_utils.generator import HardEvents
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import CHARGED_LEPTONS
from analysis_utils.model.constants import MZ
from analysis_utils.runner import LargeArrays, step

_ONE_BOSON_BELOW = 120.0  # GeV of four-lepton mass
_PER_EVENT = ("met", "met_phi", "weight")


class Component(IntEnum):
    """The parts of the background, each with its own normalisation."""

    ONE_BOSON = 0  # a W or Z that decays to four leptons
    WZ = 1
    ZZ = 2
    WW = 3
    TOP = 4
    DRELL_YAN = 5


@dataclass(frozen=True)
class Simulated:
    """The reconstructed events that some selection could keep: those with two muons or more."""

    arrays: Mapping[str, Any]

    @classmethod
    def of(cls, events: Events, split: Floats, hard: HardEvents | None, generated: Floats) -> Self:
        """``generated`` has the weights of all the hard events that the ``events`` came from."""
        rows = np.flatnonzero(ak.num(events.muons) >= 2)
        arrays: dict[str, Any] = {"totals": [len(generated), generated.sum()], "split": split[rows]}
        for name in _PER_EVENT:
            arrays[name] = getattr(events, name)[rows].astype("f4")
        for name, quantities in COLLECTIONS.items():
            objects = getattr(events, name)[rows]
            arrays[name] = np.asarray(ak.num(objects), "i2")
            for quantity in quantities:
                arrays[f"{name}_{quantity}"] = np.asarray(ak.flatten(objects[quantity]), "f4")
        if hard:
            source = events.event[rows]
            arrays["pdg"] = hard.pdg[source].astype("i4")
            arrays["momenta"] = hard.momenta[source]
        return cls(arrays)

    def save(self, folder: Path) -> None:
        np.savez(folder / "simulated.npz", **self.arrays)

    @classmethod
    def load(cls, folder: Path) -> Self:
        with np.load(folder / "simulated.npz") as stored:
            return cls(dict(stored))

    def events(self) -> Events:
        """The events, numbered by their row."""
        objects = {}
        for name, quantities in COLLECTIONS.items():
            values = {quantity: self.arrays[f"{name}_{quantity}"] for quantity in quantities}
            objects[name] = collection(name, self.arrays[name], values)
        numbers = {name: self.arrays[name].astype(float) for name in _PER_EVENT}
        return Events(**objects, **numbers, event=np.arange(len(numbers["met"])))

    def selected(self, table: pd.DataFrame, steps: Sequence[CutStep]) -> "Selected":
        """A feature ``table`` of some of these events, which the cuts in ``steps`` have left."""
        rows = table["event"].to_numpy()
        generated, weight = self.arrays["totals"]
        cut_flow = CutFlow((CutStep("all events", int(generated), float(weight)), *steps))
        selected = Selected.of(table.assign(split=self.arrays["split"][rows]), cut_flow)
        if "pdg" not in self.arrays:
            return selected
        hard = LargeArrays({name: self.arrays[name][rows] for name in ("pdg", "momenta")})
        return replace(selected, hard=hard)


@dataclass(frozen=True)
class Selected:
    """A feature table with its ``split``, and the cut flow that led to it.

    ``hard`` has the particles of our generator's events before the shower. ``warnings`` are what
    the readers noticed in a user's files.
    """

    table: pa.Table
    cut_flow: CutFlow
    hard: Mapping[str, Any] | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: pd.DataFrame, cut_flow: CutFlow, warnings: Sequence[str] = ()) -> Self:
        columns = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
        return cls(columns.replace_schema_metadata(), cut_flow, warnings=tuple(warnings))


@step("events", seconds=0.05)
def preselect(simulated: Simulated, channel: str, cuts: Preselection) -> Selected:
    """The features of the ``simulated`` events that pass the paper's kind of ``cuts``."""
    table, cut_flow = feature_table(simulated.events(), channel, preselection=cuts)
    return simulated.selected(table, cut_flow.steps[1:])


@step("events", seconds=0.05)
def apply_cuts(
    simulated: Simulated, channel: str, selection: EventSelection, component: Component | None
) -> Selected:
    """The events that a real experiment keeps. Our generator's tell their own ``component``."""
    table = selection.select(simulated.events(), channel)
    if component is None:
        rows = table["event"].to_numpy()
        hard = simulated.arrays
        table["component"] = component_of(hard["pdg"][rows], hard["momenta"][rows])
    else:
        table["component"] = int(component)
    passing = CutStep("the experiment's cuts", len(table), float(table["weight"].sum()))
    return simulated.selected(table, [passing])


def component_of(pdg: Ints, momenta: Floats) -> Ints:
    """The ``Component`` of each of our own hard events."""
    outgoing = momenta[:, 2:]
    charged = np.isin(abs(pdg[:, 2:]), CHARGED_LEPTONS)
    leptons = charged.sum(axis=1)
    one_flavour = (pdg[:, 2:] * charged).sum(axis=1) == 0
    on_z = abs(invariant_mass((outgoing * charged[..., None]).sum(axis=1)) - MZ) < 15
    cases = {
        Component.ONE_BOSON: invariant_mass(outgoing.sum(axis=1)) < _ONE_BOSON_BELOW,
        Component.WZ: leptons == 3,
        Component.ZZ: (leptons == 4) | (one_flavour & on_z),
    }
    return np.select(list(cases.values()), list(cases), Component.WW)
