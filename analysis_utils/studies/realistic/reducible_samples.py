"""Top pairs and Drell-Yan from Pythia's own processes, with and without a muon from a hadron."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mt2 import mt2

from analysis_utils.events import Ints
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.production import Simulation, selection_task
from analysis_utils.pipeline.samples import Sample, chunk_sizes, write_simulated
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.tasks import Task
from analysis_utils.simulation import pythia_process, reconstruct
from analysis_utils.simulation.heavy_flavour import with_isolated_muon

TOP, DRELL_YAN = "top pairs", "Drell-Yan"
_PT_MIN, _ETA_MAX = 8.0, 2.7  # before the shower, whose recoil can carry a muon across the cuts


def _outgoing(process: Any, *codes: int) -> list[Any]:
    entries = (process[place] for place in range(5, process.size()))
    return [one for one in entries if one.idAbs() in codes]


def _seen(particles: list[Any]) -> bool:
    return all(one.pT() > _PT_MIN and abs(one.eta()) < _ETA_MAX for one in particles)


def _heavy_jet(process: Any) -> bool:
    return process[6].idAbs() in (4, 5) and _seen([process[6], *_outgoing(process, 13)])


def _fast(process: Any) -> bool:
    """Whether the muons can look like the decay of a heavy Z'."""
    first, second = _outgoing(process, 13)
    return bool(max(first.pT(), second.pT()) > 150 or (first.p() + second.p()).mCalc() > 300)


def _hard(process: Any) -> bool:
    """Whether they can look like a heavy signal with two muons."""
    first, second = (one.p() for one in _outgoing(process, 14))
    visible = [x for one in _outgoing(process, 13) for x in (0.0, one.px(), one.py())]
    missing = first + second
    return _fast(process) or bool(mt2(*visible, missing.px(), missing.py(), 0.0, 0.0) > 65)


def _top(process: Any, kind: Callable[[Any], bool], wanted: bool) -> bool:
    return _seen(_outgoing(process, 13)) and kind(process) == wanted


_FILTERS: dict[str, Callable[[Any], bool]] = {
    "heavy jet": _heavy_jet,
    "two muons": lambda process: _seen(_outgoing(process, 13)),
    "soft top": partial(_top, kind=_hard, wanted=False),
    "hard top": partial(_top, kind=_hard, wanted=True),
    "slow top": partial(_top, kind=_fast, wanted=False),
    "fast top": partial(_top, kind=_fast, wanted=True),
}


@dataclass(frozen=True)
class Process:
    """One of a ``channel``'s disjoint samples. ``share`` is its part of all their showers."""

    channel: str
    group: str
    name: str
    share: float
    commands: tuple[str, ...]
    filter: str


TOP_PAIR = ("Top:gg2ttbar = on", "Top:qqbar2ttbar = on", "24:onMode = off", "24:onIfAny = 13")


def _muon_pair(low: float, high: float, *processes: str) -> tuple[str, ...]:
    ends = (f"23:mMin = {low}", f"23:mMax = {high}", "23:onMode = off", "23:onIfAny = 13")
    return (*(f"{one} = on" for one in processes), *ends, "PhaseSpace:pTHatMin = 10")


def _with_heavy_jet(share: float, low: float, high: float) -> Process:
    name = f"μμ + b or c, {low:g}–{high:g} GeV" if high else f"μμ + b or c, above {low:g} GeV"
    commands = _muon_pair(low, high, "WeakBosonAndParton:qg2gmZq")
    return Process("3mu", DRELL_YAN, name, share, commands, "heavy jet")


def _drell_yan(share: float, low: float, high: float) -> Process:
    name = f"μμ, {low:g}–{high:g} GeV" if high else f"μμ, above {low:g} GeV"
    # Below 25 GeV, a pair needs a recoiling parton to pass the cuts on pT.
    recoiling = ("WeakBosonAndParton:qqbar2gmZg", "WeakBosonAndParton:qg2gmZq")
    processes = recoiling if low < 25 else ("WeakSingleBoson:ffbar2gmZ",)
    return Process("2mu", DRELL_YAN, name, share, _muon_pair(low, high, *processes), "two muons")


REDUCIBLE_PROCESSES = (
    Process("3mu", TOP, "μμ, slow", 0.06, TOP_PAIR, "slow top"),
    Process("3mu", TOP, "μμ, fast", 0.06, (*TOP_PAIR, "PhaseSpace:mHatMax = 1200"), "fast top"),
    Process("3mu", TOP, "μμ, fastest", 0.05, (*TOP_PAIR, "PhaseSpace:mHatMin = 1200"), "fast top"),
    _with_heavy_jet(0.07, 4, 11),
    _with_heavy_jet(0.08, 11, 20),
    _with_heavy_jet(0.22, 20, 70),
    _with_heavy_jet(0.25, 70, 110),
    _with_heavy_jet(0.03, 110, 250),
    _with_heavy_jet(0.02, 250, 0),
    Process("2mu", TOP, "μμ, soft", 0.03, TOP_PAIR, "soft top"),
    Process("2mu", TOP, "μμ, hard", 0.07, TOP_PAIR, "hard top"),
    _drell_yan(0.01, 4, 25),
    _drell_yan(0.015, 25, 70),
    _drell_yan(0.02, 70, 110),
    _drell_yan(0.015, 110, 0),
)


def reducible_sample(settings: Settings, process: Process) -> Sample:
    """The events of a process. In the 3mu channel, a hadron gives the third muon."""
    total = settings.reducible_events_fraction * settings.background_events
    events = max(round(process.share * total), 50)
    simulation, sizes = Simulation.of(settings), chunk_sizes(events, settings.chunk_events)
    # Tighter cuts select from the same events. The margin is for the detector's resolution.
    isolation = max(1.25 * settings.isolation_max, 0.25) if process.channel == "3mu" else None
    tasks = []
    for number, size in enumerate(sizes):
        what = process.commands, process.filter, isolation
        seed = derive_seed(settings.seed, process.channel, what[:2], number)
        cost = size / (250 if process.group == TOP else 500)
        chunk = Task.of("simulated", _shower, *what, simulation, size, seed, cost=cost)
        tasks.append(selection_task(settings, process.channel, chunk))
    shares = tuple(size / events for size in sizes)
    return Sample(process.name, process.channel, tuple(tasks), shares, settings.train_fraction)


def _shower(
    folder: Path,
    commands: tuple[str, ...],
    wanted: str,
    isolation: float | None,
    simulation: Simulation,
    size: int,
    seed: int,
) -> None:
    origins: list[Ints] = []
    beams = simulation.sqrt_s, derive_seed(seed), simulation.mpi
    showers = particles = pythia_process(commands, size, *beams, _FILTERS[wanted], origins)
    rng, card = np.random.default_rng(seed), simulation.card
    if isolation:
        cone = card.isolation_radius, isolation
        particles = with_isolated_muon(showers, np.concatenate(origins), *cone, rng)
    events, split = reconstruct(particles, card, rng), rng.random(len(showers))
    write_simulated(folder, events, split[events.event], None, showers.weight)
