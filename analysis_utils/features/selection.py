"""Which muons, jets and electrons count, and how many events each cut leaves."""

import math
from dataclasses import asdict, dataclass
from numbers import Real
from typing import NamedTuple

import awkward as ak
import numpy as np
import pandas as pd

from analysis_utils.errors import InputError
from analysis_utils.events import ONLY_LOOSE, Bools, Events, Floats, Ints, wrap_angle

# Electrons enter only through HT.
ELECTRON_PT_MIN = 10.0
ELECTRON_ETA_MAX = 2.47


def check_cut(name: str, value: float) -> None:
    """Refuse a cut value that is negative or no number."""
    if not isinstance(value, Real) or math.isnan(value) or value < 0:
        raise InputError(f"{name} must be a number of at least 0, not {value!r}.")


@dataclass(frozen=True)
class Preselection:
    """The paper's object cuts, and a floor on the mass of opposite-sign muon pairs. In GeV.

    A muon within ``muon_jet_dr`` of a selected jet is dropped; then a jet within ``jet_muon_dr``
    of a muon that was kept.
    """

    muon_pt_min: float = 10.0
    muon_eta_max: float = 2.4
    jet_pt_min: float = 25.0
    jet_eta_max: float = 2.4
    muon_jet_dr: float = 0.05
    jet_muon_dr: float = 0.4
    pair_mass_min: float = 4.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            check_cut(name, value)


@dataclass(frozen=True)
class Objects:
    """One collection of a batch as flat NumPy columns, ordered by event and then by falling pT."""

    columns: dict[str, Floats]
    owner: Ints  # the row of each object's event
    n_events: int

    @classmethod
    def accepted(cls, collection: ak.Array, pt_min: float, eta_max: float) -> "Objects":
        """The objects of a collection that lie within the acceptance."""
        flat = ak.flatten(collection)
        columns = {field: np.asarray(ak.to_numpy(flat[field]), np.float64) for field in flat.fields}
        owner = np.repeat(np.arange(len(collection)), ak.to_numpy(ak.num(collection)))
        inside = (columns["pt"] > pt_min) & (np.abs(columns["eta"]) < eta_max)
        return cls(columns, owner, len(collection)).where(inside)

    def __getitem__(self, field: str) -> Floats:
        return self.columns[field]

    def where(self, keep: Bools) -> "Objects":
        columns = {field: column[keep] for field, column in self.columns.items()}
        return Objects(columns, self.owner[keep], self.n_events)

    def counts(self) -> Ints:
        return np.bincount(self.owner, minlength=self.n_events)

    def total(self, field: str) -> Floats:
        return np.bincount(self.owner, self[field], self.n_events).astype(np.float64)

    def leading(self, number: int, rows: Ints) -> dict[str, Floats]:
        """Arrays of shape (number, rows) for the hardest objects, zero where there is none."""
        counts = self.counts()
        rank = np.arange(number)[:, None]
        place = np.where(rank < counts[rows], (np.cumsum(counts) - counts)[rows] + rank, -1)
        return {field: np.append(column, 0.0)[place] for field, column in self.columns.items()}

    def away_from(self, others: "Objects", distance: float) -> "Objects":
        """Those with none of the others nearer than this in ΔR."""
        counts = others.counts()
        partners = counts[self.owner]
        ours = np.repeat(np.arange(len(partners)), partners)
        shift = np.cumsum(counts)[self.owner] - np.cumsum(partners)
        theirs = np.arange(len(ours)) + shift[ours]
        delta_eta = self["eta"][ours] - others["eta"][theirs]
        delta_phi = wrap_angle(self["phi"][ours] - others["phi"][theirs])
        keep = np.ones(len(partners), dtype=bool)
        keep[ours[delta_eta**2 + delta_phi**2 < distance**2]] = False
        return self.where(keep)


@dataclass(frozen=True)
class SelectedObjects:
    """The muons and jets left by the overlap rules, with the sums over each event."""

    muons: Objects
    jets: Objects
    ht: Floats
    n_bjets: Ints


def select_objects(events: Events, cuts: Preselection) -> SelectedObjects:
    """Apply the acceptance cuts and the overlap rules."""
    identified = events.muons[events.muons.isolation != ONLY_LOOSE]
    muons = Objects.accepted(identified, cuts.muon_pt_min, cuts.muon_eta_max)
    jets = Objects.accepted(events.jets, cuts.jet_pt_min, cuts.jet_eta_max)
    electrons = Objects.accepted(events.electrons, ELECTRON_PT_MIN, ELECTRON_ETA_MAX)
    # Counted first: the overlap rule removes just the b jets that gave a muon.
    n_bjets = jets.where(jets["btag"] > 0.5).counts()
    muons = muons.away_from(jets, cuts.muon_jet_dr)
    jets = jets.away_from(muons, cuts.jet_muon_dr)
    ht = muons.total("pt") + electrons.total("pt") + jets.total("pt")
    return SelectedObjects(muons, jets, ht, n_bjets)


class CutStep(NamedTuple):
    """The number and the summed weight of the events that pass a cut and all before it."""

    cut: str
    events: int
    weight: float


@dataclass(frozen=True)
class CutFlow:
    """The steps of a selection. ``+`` joins batches; ``CutFlow()`` starts such a sum."""

    steps: tuple[CutStep, ...] = ()

    def __add__(self, other: "CutFlow") -> "CutFlow":
        if not self.steps or not other.steps:
            return CutFlow(self.steps or other.steps)
        if [step.cut for step in self.steps] != [step.cut for step in other.steps]:
            raise InputError("Cut flows of different selections cannot be added.")
        return CutFlow(
            tuple(
                CutStep(ours.cut, ours.events + theirs.events, ours.weight + theirs.weight)
                for ours, theirs in zip(self.steps, other.steps, strict=True)
            )
        )

    def frame(self) -> pd.DataFrame:
        """Columns cut, events, weight, and efficiency: the share of the first step's weight."""
        frame = pd.DataFrame(list(self.steps), columns=list(CutStep._fields))
        total = self.steps[0].weight if self.steps else 0.0
        return frame.assign(efficiency=frame["weight"] / total if total else 0.0)
