"""Pythia 8: shower, hadronisation and polarised tau decays."""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any
from unittest import mock

import awkward as ak
import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Ints, Particles
from analysis_utils.generator import HardEvents
from analysis_utils.generator.event_record import les_houches_record
from analysis_utils.generator.lhe import LesHouchesEvents, write_lhe
from analysis_utils.generator.process import DARK_MATTER
from analysis_utils.simulation.quiet import native_output_captured

Filter = Callable[[Any], bool]  # of Pythia's record of a hard process

_BATCH = 1000
_PARENT = 5  # the entry that follows the whole system, the beams and the incoming partons
_DEFAULT_DENSITIES = "NNPDF23_lo_as_0130_qed_0000.dat"
_NO_PARTICLES: Mapping[int, float] = MappingProxyType({})
_COMMON = (
    "Print:quiet = on",
    # Pythia's check of each event is slow; the tests check the conservation laws.
    "Check:event = off",
    # Neutral pions and strange hadrons reach the calorimeter whole: it sees the same energy.
    "111:mayDecay = off",
    "ParticleDecays:limitTau0 = on",
)
# For events without a Higgs boson. Tabulating its widths would take most of Pythia's start.
NO_HIGGS = "25:m0 = 0"
_FROM_FILE = (
    "Beams:frameType = 4",
    # Polarise each tau by its own helicity.
    "TauDecays:externalMode = 0",
)


@cache
def _defaults() -> Any:
    """An instance to copy the settings from, since parsing Pythia's XML is slow."""
    import pythia8mc

    # Pythia would prefer the files of another installation, if this variable names any.
    with mock.patch.dict(os.environ):
        os.environ.pop("PYTHIA8DATA", None)
        return pythia8mc.Pythia("", False)


def default_densities() -> Path:
    """The grid of the parton densities that Pythia uses by default."""
    return Path(_defaults().settings.word("xmlPath")).parent / "pdfdata" / _DEFAULT_DENSITIES


def _filter(wanted: Filter) -> Any:
    """A hook that drops hard processes before their shower, and from the cross section."""
    import pythia8mc

    methods = {
        "canVetoProcessLevel": lambda _: True,
        "doVetoProcessLevel": lambda _, process: not wanted(process),
    }
    return type("Filter", (pythia8mc.UserHooks,), methods)()


def _needing_recoil(pt: float) -> Any:
    """A hook that drops an event as soon as its shower has passed ``pt`` without an emission."""
    import pythia8mc

    def at_rest(_: Any, stage: int, event: Any) -> bool:
        return not stage or not event[event[_PARENT].iBotCopyId()].pT() > 1

    methods = {"canVetoPT": lambda _: True, "scaleVetoPT": lambda _: pt, "doVetoPT": at_rest}
    return type("Recoil", (pythia8mc.UserHooks,), methods)()


def _start(
    commands: Sequence[str], seed: int, mpi: bool, files: Mapping[str, object], hook: Any = None
) -> Any:
    import pythia8mc

    with native_output_captured() as log:
        pythia = pythia8mc.Pythia(_defaults().settings, _defaults().particleData, False)
        for command in (*_COMMON, f"PartonLevel:MPI = {'on' if mpi else 'off'}", *commands):
            if not pythia.readString(command):
                raise InputError(f"Pythia does not understand {command!r}")
        for name, path in files.items():  # readString would cut a path at its first space
            pythia.settings.word(name, str(path))
        if hook:
            pythia.setUserHooksPtr(hook)
        started = pythia.init()
        _seed(pythia, seed)
    if not started:
        raise InputError(f"Pythia could not start: {' '.join(log.text.split())[-300:]}")
    return pythia


def _seed(pythia: Any, seed: int) -> None:
    """Fill the generator's whole state: it has so few seeds that two chunks could share one."""
    lags = np.random.default_rng(seed).integers(1, 2**48, 97) / 2**48
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "state"
        pythia.rndm.init(1)
        pythia.rndm.dumpState(str(path))
        table = lags.tobytes()
        path.write_bytes(path.read_bytes()[: -len(table)] + table)
        pythia.rndm.readState(str(path))


def _collect(pythia: Any, n_events: int, origins: list[Ints] | None = None) -> Particles:
    """Run Pythia, and keep what a detector can see. ``weight`` is Pythia's own.

    ``origins`` is filled with a number for each particle that a heavy hadron's decay gave, and -1
    for the others. The products of one hadron have the same number.
    """
    parts, entries = [], 0
    for start in range(0, n_events, _BATCH):
        with native_output_captured():
            batch = pythia.nextBatch(min(_BATCH, n_events - start), "skip")
        if not len(batch):
            continue
        flat, counts = ak.flatten(batch.prt), ak.to_numpy(ak.num(batch.prt))
        pdg, status = ak.to_numpy(flat.id), ak.to_numpy(flat.status)
        kept = np.flatnonzero((status > 0) | has_bottom(pdg))
        momenta = np.column_stack(
            [ak.to_numpy(flat.p[name])[kept] for name in ("e", "px", "py", "pz")]
        )
        kept_counts = np.diff(np.searchsorted(kept, np.cumsum(counts)), prepend=0)
        weight = ak.to_numpy(batch.info.weights[:, 0])
        parts.append((kept_counts, pdg[kept], momenta, status[kept] > 0, weight))
        if origins is not None:
            from_string = abs(status) // 10 == 8
            first = _ancestors(flat, counts, from_string)[kept]
            heavy = from_string[first] & (has_bottom(pdg[first]) | _has_quark(pdg[first], 4))
            origins.append(np.where(heavy & (status[kept] > 0), first + entries, -1))
            entries += len(pdg)
    empty = (np.empty(0, int), np.empty(0, int), np.empty((0, 4)), np.empty(0, bool), np.empty(0))
    counts, pdg, momenta, stable, weight = (
        np.concatenate(part) for part in zip(empty, *parts, strict=True)
    )
    return Particles(counts, pdg, momenta, stable, weight, np.arange(len(counts)))


def _ancestors(flat: ak.Array, counts: Ints, first: Bools) -> Ints:
    """For each entry of a batch, its earliest ancestor, going back no further than a ``first``."""
    mother, start = ak.to_numpy(flat.mother1), np.repeat(np.cumsum(counts) - counts, counts)
    # Entries 0 to 4 of an event are the whole system, the beams and the incoming partons.
    parent = np.where((mother > 4) & ~first, mother + start, np.arange(len(mother)))
    while np.any(parent != parent[parent]):
        parent = parent[parent]
    return parent


def _has_quark(pdg: Any, quark: int) -> Any:
    code = abs(pdg)
    return ((code // 100 % 10 == quark) | (code // 1000 % 10 == quark)) & (code // 10 % 10 > 0)


def has_bottom(pdg: Any) -> Any:
    """Which codes are hadrons with a b quark."""
    return _has_quark(pdg, 5)


def shower_lhe(
    path: Path,
    n_events: int,
    seed: int,
    mpi: bool = False,
    invisible: Mapping[int, float] = _NO_PARTICLES,
) -> Particles:
    """Shower a file whose weights count its events from 1.

    That number, not the order, tells which event came out, for Pythia may give up on one.
    ``invisible`` maps the codes of new stable neutral particles to their masses.
    """
    return _shower_file(path, n_events, seed, mpi, invisible)


def _shower_file(
    path: Path,
    n_events: int,
    seed: int,
    mpi: bool,
    invisible: Mapping[int, float],
    commands: Sequence[str] = (),
    hook: Any = None,
) -> Particles:
    declared = [
        f"{abs(pdg)}:all = X{abs(pdg)} X{abs(pdg)}bar 1 0 0 {mass}"
        for pdg, mass in invisible.items()
    ]
    stable = [
        f"{abs(pdg)}:{flag} = off" for pdg in invisible for flag in ("mayDecay", "isResonance")
    ]
    commands = [*_FROM_FILE, *declared, *stable, *commands]
    pythia = _start(commands, seed, mpi, {"Beams:LHEF": path}, hook)
    particles = _collect(pythia, n_events)
    place = np.rint(particles.weight).astype(np.int64) - 1
    return replace(particles, weight=np.ones(len(place)), event=place)


def shower(
    events: HardEvents, sqrt_s: float, seed: int, mpi: bool = False, dm_mass: float = 0.0
) -> Particles:
    """Shower each of our ``events`` at ``sqrt_s``, with dark matter of ``dm_mass``, both in GeV.

    The hardest emission follows the matrix element of a jet and a boson of the event's mass.
    ``mpi`` adds multi-parton interactions. Events that Pythia gives up on leave their weight to
    the others.
    """
    particles = _shower_events(events, sqrt_s, seed, mpi, dm_mass)
    if len(particles) < 0.99 * len(events) - 1:
        raise RuntimeError(f"Pythia showered only {len(particles)} of {len(events)} events")
    weight = events.weight[particles.event]
    return replace(particles, weight=weight * (events.weight.sum() / weight.sum()))


def shower_below(pt: float, events: HardEvents, sqrt_s: float, seed: int, mpi: bool) -> Particles:
    """As ``shower``, given that the incoming partons emit nothing above ``pt`` [GeV]."""
    starting = replace(events, scale=np.full(len(events), pt))
    return _shower_events(starting, sqrt_s, seed, mpi, commands=["SpaceShower:pTmaxMatch = 1"])


def shower_above(pt: float, events: HardEvents, sqrt_s: float, seed: int, mpi: bool) -> Particles:
    """Those of ``events`` that do emit above ``pt`` [GeV]. The others cost little time."""
    return _shower_events(events, sqrt_s, seed, mpi, hook=_needing_recoil(pt))


def _shower_events(
    events: HardEvents,
    sqrt_s: float,
    seed: int,
    mpi: bool,
    dm_mass: float = 0.0,
    commands: Sequence[str] = (),
    hook: Any = None,
) -> Particles:
    numbers = np.arange(1.0, len(events) + 1)
    record = les_houches_record(events, numbers, dm_mass, always_parent=True)
    invisible = dict.fromkeys(DARK_MATTER.values(), dm_mass)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "events.lhe"
        write_lhe(path, [record], (sqrt_s / 2, sqrt_s / 2))
        return _shower_file(path, len(events), seed, mpi, invisible, [NO_HIGGS, *commands], hook)


def decay_products(record: LesHouchesEvents, commands: Sequence[str], seed: int) -> Particles:
    """What becomes of each particle that the partons of ``record`` make, with no QCD around it.

    Each such particle counts as one event of the result, in the order of the record.
    """
    alone = ("PartonLevel:ISR = off", "PartonLevel:Remnants = off", "HadronLevel:Hadronize = off")
    n_events, energy = len(record.counts), 2 * record.numbers[:, 3].max()
    with tempfile.TemporaryDirectory() as folder:
        write_lhe(path := Path(folder) / "decays.lhe", [record], (energy, energy))
        pythia = _start(
            [*_FROM_FILE, NO_HIGGS, *alone, *commands], seed, False, {"Beams:LHEF": path}
        )
        with native_output_captured():
            entries = pythia.nextBatch(n_events, "skip").prt
    if len(entries) < n_events:
        raise RuntimeError(f"Pythia decayed only {len(entries)} of {n_events} events")
    flat, counts = ak.flatten(entries), ak.to_numpy(ak.num(entries))
    parent = _ancestors(flat, counts, np.zeros(len(flat), bool))
    final = np.flatnonzero(ak.to_numpy(flat.status) > 0)
    final = final[np.argsort(parent[final], kind="stable")]
    counts = np.unique(parent[final], return_counts=True)[1]
    momenta = np.column_stack([ak.to_numpy(flat.p[x])[final] for x in ("e", "px", "py", "pz")])
    pdg, stable = ak.to_numpy(flat.id)[final].astype(np.int64), np.ones(len(final), bool)
    return Particles(counts, pdg, momenta, stable, np.ones(len(counts)), np.arange(len(counts)))


@cache
def tau_to_muon() -> float:
    """Pythia's branching ratio."""
    tau = _defaults().particleData.particleDataEntryPtr(15)
    modes = [tau.channel(number) for number in range(tau.sizeChannels())]
    return sum(m.bRatio() for m in modes if m.contains(13)) / sum(m.bRatio() for m in modes)


def pythia_process(
    commands: Sequence[str],
    n_events: int,
    sqrt_s: float,
    seed: int,
    mpi: bool = False,
    wanted: Filter | None = None,
    origins: list[Ints] | None = None,
    hard_densities: Path | None = None,
) -> Particles:
    """``n_events`` of the process that ``commands`` set up in Pythia, at ``sqrt_s`` [GeV].

    Their weights sum to its cross section in fb. ``mpi`` adds multi-parton interactions. Only the
    hard processes that are ``wanted`` count. A list for ``origins`` receives, batch by batch, which
    decay of a bottom or charm hadron each particle came from, or -1. ``hard_densities`` is a grid
    of parton densities for the hard process; the shower keeps its own.
    """
    hook = wanted and _filter(wanted)  # Pythia does not keep it alive
    files = {"PDF:pHardSet": f"LHAGrid1:{hard_densities}"} if hard_densities else {}
    beams = f"Beams:eCM = {sqrt_s}", f"PDF:useHard = {bool(files)}"
    pythia = _start([*beams, *commands], seed, mpi, files, hook)
    particles = _collect(pythia, n_events, origins)
    femtobarn = pythia.infoPython().sigmaGen() * 1e12
    return replace(particles, weight=particles.weight * femtobarn / particles.weight.sum())
