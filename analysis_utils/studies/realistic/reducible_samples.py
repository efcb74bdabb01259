"""Top pairs and Drell-Yan from Pythia's own processes."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.production import Simulation, selection_task
from analysis_utils.pipeline.samples import Sample, chunk_sizes, write_simulated
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.tasks import Task
from analysis_utils.simulation import pythia_process, reconstruct

TOP, DRELL_YAN = "top pairs", "Drell-Yan"
_TAU_TO_MUON = 0.1739


@dataclass(frozen=True)
class Process:
    """One of a set of samples that do not overlap. ``share`` is its part of the events."""

    group: str
    name: str
    share: float
    commands: tuple[str, ...]
    factor: float = 1.0  # what Pythia's cross section leaves out


def _top(positive: str, negative: str) -> tuple[str, ...]:
    """The decays of each W. Pythia puts their branching ratios into the cross section."""
    decays = [f"24:onPosIfAny = {positive}", f"24:onNegIfAny = {negative}"]
    if positive == negative:  # the second command would undo the first
        decays = [f"24:onIfAny = {positive}"]
    return ("Top:gg2ttbar = on", "Top:qqbar2ttbar = on", "24:onMode = off", *decays)


def _drell_yan(low: float, high: float, lepton: int = 13) -> tuple[str, ...]:
    masses = (f"PhaseSpace:mHatMin = {low}", f"PhaseSpace:mHatMax = {high}")
    return ("WeakSingleBoson:ffbar2gmZ = on", "23:onMode = off", f"23:onIfAny = {lepton}", *masses)


# Below 25 GeV, a pair needs a recoiling parton to pass the cuts on pT.
_LIGHT_PAIR = (
    "WeakBosonAndParton:qqbar2gmZg = on",
    "WeakBosonAndParton:qg2gmZq = on",
    "23:onMode = off",
    "23:onIfAny = 13",
    "23:mMin = 10",
    "23:mMax = 25",
    "PhaseSpace:pTHatMin = 10",
)
# Pythia cannot restrict the Z to b quarks, but it can its Z', whose default couplings are the Z's.
# The width that the lighter quarks leave is given to a neutrino, so that the line shape stays.
Z_FROM_BOTTOM = (
    "NewGaugeBoson:ffbar2gmZZprime = on",
    "Zprime:gmZmode = 3",
    "Zprime:universality = off",
    *(f"Zprime:{kind}{quark} = 0" for kind in "va" for quark in "dusc"),
    *(f"Zprime:{kind}nue = 3.03" for kind in "va"),
    f"32:m0 = {MZ}",
    "32:onMode = off",
    "32:onIfAny = 13",
    "PhaseSpace:mHatMin = 60",
    "PhaseSpace:mHatMax = 120",
)
_WITHOUT_BOTTOM = (*_drell_yan(60, 120), "PDFinProcess:nQuarkIn = 4")
# Unpolarised V-A decays to muons: the Z polarises taus little, and correlated decays are slow.
TAU_PAIR = (*_drell_yan(60, -1, 15), "TauDecays:mode = 0", "15:oneChannel = 1 1 22 -14 13 16")

REDUCIBLE_PROCESSES = (
    Process(TOP, "μμ", 0.20, _top("13", "13")),
    # The factor 2 stands for the charge conjugate, which no feature tells apart.
    Process(TOP, "μτ", 0.05, _top("13", "15"), 2.0),
    Process(TOP, "μ and e or quarks", 0.07, _top("13", "1 2 3 4 5 11"), 2.0),
    Process(DRELL_YAN, "μμ, 10–25 GeV", 0.09, _LIGHT_PAIR),
    Process(DRELL_YAN, "μμ, 25–60 GeV", 0.10, _drell_yan(25, 60)),
    Process(DRELL_YAN, "μμ, 60–120 GeV", 0.20, _WITHOUT_BOTTOM),
    Process(DRELL_YAN, "μμ, 60–120 GeV, from b quarks", 0.14, Z_FROM_BOTTOM),
    Process(DRELL_YAN, "μμ, above 120 GeV", 0.08, _drell_yan(120, -1)),
    Process(DRELL_YAN, "ττ → μμ, above 60 GeV", 0.07, TAU_PAIR, _TAU_TO_MUON**2),
)


def reducible_sample(settings: Settings, channel: str, process: Process) -> Sample:
    """One channel's events. Each event is showered once, for both channels."""
    total = settings.reducible_events_fraction * settings.background_events
    events = max(round(process.share * total), 100)
    simulation, sizes = Simulation.of(settings), chunk_sizes(events, settings.chunk_events)
    tasks, place = [], REDUCIBLE_PROCESSES.index(process)
    for number, size in enumerate(sizes):
        seed = derive_seed(settings.seed, process.commands, number)
        cost = size / (300 if process.group == TOP else 700)
        chunk = Task.of("simulated", _shower, process, simulation, size, seed, cost=cost)
        tasks.append(selection_task(settings, channel, chunk, process=place))
    return Sample(process.name, channel, tuple(tasks), tuple(size / events for size in sizes))


def _shower(folder: Path, process: Process, simulation: Simulation, size: int, seed: int) -> None:
    particles = pythia_process(
        process.commands, size, simulation.sqrt_s, derive_seed(seed), simulation.mpi
    )
    rng = np.random.default_rng(seed)
    particles = replace(particles, weight=process.factor * particles.weight)
    events = reconstruct(particles, simulation.card, rng)
    write_simulated(folder, events, rng.random(len(events)), None)
