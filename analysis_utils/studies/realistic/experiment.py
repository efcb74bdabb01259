"""The cuts of a real experiment, on simulated events and on data."""

import itertools
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.events import Events, Floats, Ints
from analysis_utils.features import CutStep, Preselection, feature_table
from analysis_utils.features.names import N_MUONS, PAIR_MASSES
from analysis_utils.features.selection import ELECTRON_ETA_MAX, ELECTRON_PT_MIN, Objects
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import CHARGED_LEPTONS
from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.samples import Sample, read_simulated, run_preselection, write_selected
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.tasks import Task
from analysis_utils.simulation.card import DetectorCard, EfficiencyMap

UPSILON = (9.0, 11.0)  # GeV: the three states, with room for the resolution
_ONE_BOSON_BELOW = 120.0  # GeV of four-lepton mass


class Component(IntEnum):
    """The parts of the background, each with its own normalisation."""

    ONE_BOSON = 0  # a W or Z that decays to four leptons
    WZ = 1
    ZZ = 2
    WW = 3
    TOP = 4
    DRELL_YAN = 5


@dataclass(frozen=True)
class Cuts:
    """Which muons count, and which events are kept. Momenta and masses are in GeV."""

    preselection: Preselection
    isolation_max: float
    trigger: EfficiencyMap
    single_muon_trigger: float
    dimuon_trigger: float
    b_jet_veto: bool
    electron_veto: bool = True
    masked: tuple[float, float] = UPSILON

    @classmethod
    def of(cls, settings: Settings) -> "Cuts":
        trigger = DetectorCard.load(settings.detector_card).muon_trigger
        thresholds = settings.single_muon_trigger, settings.dimuon_trigger
        objects = run_preselection(settings), settings.isolation_max
        return cls(*objects, trigger, *thresholds, settings.b_jet_veto)

    def trigger_chance(self, pt: Floats, eta: Floats) -> Floats:
        """The chance that either trigger fires, for muons of shape (events, muons)."""
        fires, chance = self.trigger.at(pt, eta), np.zeros(len(pt))
        for fired in map(np.array, itertools.product((False, True), repeat=pt.shape[1])):
            single = (fired & (pt >= self.single_muon_trigger)).any(axis=1)
            double = (fired & (pt >= self.dimuon_trigger)).sum(axis=1) >= 2
            chance += (single | double) * np.where(fired, fires, 1 - fires).prod(axis=1)
        return chance

    def select(self, events: Events, channel: str) -> pd.DataFrame:
        """The feature table of the events that pass, weighted by the chance of the trigger.

        ``recoil`` is the pT of the muons and the missing momentum together. The leading electron
        has columns too, which are zero if there is none.
        """
        isolated = events.muons[events.muons.isolation <= self.isolation_max]
        numbered = replace(events, muons=isolated, event=np.arange(len(events)))
        table, _ = feature_table(numbered, channel, preselection=self.preselection)
        rows, muons = table["event"].to_numpy(), range(N_MUONS[channel])
        px, py, pt, eta = (
            table[[f"mu{rank}_{name}" for rank in muons]].to_numpy(float)
            for name in ("px", "py", "pt", "eta")
        )
        missing = events.met[rows] * np.exp(1j * events.met_phi[rows])
        electrons = Objects.accepted(events.electrons, ELECTRON_PT_MIN, ELECTRON_ETA_MAX)
        table = table.assign(
            **{f"electron_{name}": one[0] for name, one in electrons.leading(1, rows).items()},
            met_phi=events.met_phi[rows],
            event=events.event[rows],
            weight=table["weight"] * self.trigger_chance(pt, eta),
            recoil=abs(missing + (px + 1j * py).sum(axis=1)),
        )
        masses = table[list(PAIR_MASSES[channel])].to_numpy()
        vetoed = ((masses > self.masked[0]) & (masses < self.masked[1])).any(axis=1)
        vetoed |= self.b_jet_veto & (table["n_bjets"].to_numpy() > 0)
        vetoed |= self.electron_veto & (electrons.counts()[rows] > 0)
        return table[~vetoed & (table["weight"] != 0)]


def component_of(pdg: Ints, momenta: Floats) -> Ints:
    """The ``Component`` of each of our own hard events."""
    outgoing, charged = momenta[:, 2:], np.isin(abs(pdg[:, 2:]), CHARGED_LEPTONS)
    leptons, one_flavour = charged.sum(axis=1), (pdg[:, 2:] * charged).sum(axis=1) == 0
    on_z = abs(invariant_mass((outgoing * charged[..., None]).sum(axis=1)) - MZ) < 15
    cases = {
        Component.ONE_BOSON: invariant_mass(outgoing.sum(axis=1)) < _ONE_BOSON_BELOW,
        Component.WZ: leptons == 3,
        Component.ZZ: (leptons == 4) | (one_flavour & on_z),
    }
    return np.select(list(cases.values()), list(cases), Component.WW)


def under_cuts(sample: Sample, cuts: Cuts, component: Component | None = None) -> Sample:
    """A simulated ``sample`` selected anew, with a ``component`` unless it has hard events."""
    tasks = (
        Task.of("events", _select, *one.dependencies(), sample.channel, cuts, component, cost=0.1)
        for one in sample.tasks
    )
    return replace(sample, tasks=tuple(tasks))


def _select(folder: Path, simulated: Path, channel: str, cuts: Cuts, component: int | None) -> None:
    events, stored = read_simulated(simulated)
    table = cuts.select(events, channel)
    if component is None:
        table["component"] = component_of(*(stored[x][table["event"]] for x in ("pdg", "momenta")))
    else:
        table["component"] = int(component)
    step = CutStep("the experiment's cuts", len(table), float(table["weight"].sum()))
    write_selected(folder, table, [step], stored)


def joined(name: str, samples: list[Sample]) -> Sample:
    """Samples that do not overlap as one, with the three sets of the first."""
    tasks = tuple(task for sample in samples for task in sample.tasks)
    shares = tuple(share for sample in samples for share in sample.shares)
    return Sample(name, samples[0].channel, tasks, shares, samples[0].train_fraction)
