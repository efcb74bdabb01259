"""Pythia's processes for top pairs and Drell-Yan, cut into samples that do not overlap."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mt2 import mt2

from analysis_utils.analysis.samples.chunks import Component
from analysis_utils.events import Ints, Particles
from analysis_utils.simulation import pythia_process
from analysis_utils.simulation.enrichment import write_densities
from analysis_utils.simulation.pythia import NO_HIGGS

TOP, DRELL_YAN = "top pairs", "Drell-Yan"
GROUPS = {TOP: Component.TOP, DRELL_YAN: Component.DRELL_YAN}
_PT_MIN, _ETA_MAX = 8.0, 2.7  # before the shower, whose recoil can carry a muon across the cuts


def _outgoing(process: Any, code: int) -> list[Any]:
    """The leptons with this ``code``. The decays that give them come last in the record."""
    end = process.size()
    return [lepton for place in range(end - 4, end) if (lepton := process[place]).idAbs() == code]


def _seen(particles: list[Any]) -> bool:
    return all(particle.pT() > _PT_MIN and abs(particle.eta()) < _ETA_MAX for particle in particles)


def _with_quark(process: Any) -> bool:
    return _seen([process[6], *_outgoing(process, 13)])


def _pair_mass(process: Any) -> float:
    first, second = _outgoing(process, 13)
    return float((first.p() + second.p()).mCalc())


def _fast(process: Any) -> bool:
    """Whether the muons can look like the decay of a heavy Z'."""
    return max(muon.pT() for muon in _outgoing(process, 13)) > 150 or _pair_mass(process) > 300


def _speed(process: Any) -> int:
    """0 if not ``_fast``, and 2 if the muons are heavy enough for the highest masses searched."""
    return 2 if _pair_mass(process) > 420 else int(_fast(process))


def _hardness(process: Any) -> int:
    """How like a heavy signal with two muons they can look, from 0 to 2."""
    first, second = (neutrino.p() for neutrino in _outgoing(process, 14))
    visible = [x for muon in _outgoing(process, 13) for x in (0.0, muon.px(), muon.py())]
    missing = first + second
    stransverse = mt2(*visible, missing.px(), missing.py(), 0.0, 0.0)
    return 2 if stransverse > 72 else int(stransverse > 55 or _fast(process))


def _top(process: Any, kind: Callable[[Any], int], wanted: int) -> bool:
    return _seen(_outgoing(process, 13)) and kind(process) == wanted


_FILTERS: dict[str, Callable[[Any], bool]] = {
    "with quark": _with_quark,
    "two muons": lambda process: _seen(_outgoing(process, 13)),
    "soft top": partial(_top, kind=_hardness, wanted=0),
    "hard top": partial(_top, kind=_hardness, wanted=1),
    "hardest top": partial(_top, kind=_hardness, wanted=2),
    "slow top": partial(_top, kind=_fast, wanted=False),
    "fast top": partial(_top, kind=_fast, wanted=True),
    "fast, light top": partial(_top, kind=_speed, wanted=1),
    "fast, heavy top": partial(_top, kind=_speed, wanted=2),
}


@dataclass(frozen=True)
class Process:
    """One of a ``channel``'s disjoint samples. ``share`` is its part of all their showers.

    A ``quark`` is the only flavour that enters it. Each shower meets the detector ``passes`` times.
    """

    channel: str
    group: str
    name: str
    share: float
    commands: tuple[str, ...]
    filter: str
    quark: int | None = None
    passes: int = 1


TOP_PAIR = ("Top:gg2ttbar = on", "Top:qqbar2ttbar = on", "24:onMode = off", "24:onIfAny = 13")


def _muon_pair(low: float, high: float, *processes: str) -> tuple[str, ...]:
    ends = (f"23:mMin = {low}", f"23:mMax = {high}", "23:onMode = off", "23:onIfAny = 13")
    return (*(f"{name} = on" for name in processes), *ends, "PhaseSpace:pTHatMin = 10")


def _masses(low: float, high: float) -> str:
    return f"{low:g}–{high:g} GeV" if high else f"above {low:g} GeV"


def _with_heavy_jet(share: float, quark: str, low: float, high: float) -> Process:
    return Process(
        channel="3mu",
        group=DRELL_YAN,
        name=f"μμ + {quark}, {_masses(low, high)}",
        share=share,
        commands=_muon_pair(low, high, "WeakBosonAndParton:qg2gmZq"),
        filter="with quark",
        quark={"c": 4, "b": 5}[quark],
    )


def _fast_top(share: float, low: float, high: float, kind: str = "fast") -> Process:
    commands = (*TOP_PAIR, f"PhaseSpace:mHatMin = {low}", f"PhaseSpace:mHatMax = {high}")
    name = f"μμ, {kind}, tt {_masses(low, high)}"
    return Process("3mu", TOP, name, share, commands, f"{kind} top")


def _drell_yan(share: float, low: float, high: float) -> Process:
    name = f"μμ, {_masses(low, high)}"
    # Below 25 GeV, a pair needs a recoiling parton to pass the cuts on pT.
    recoiling = ("WeakBosonAndParton:qqbar2gmZg", "WeakBosonAndParton:qg2gmZq")
    processes = recoiling if low < 25 else ("WeakSingleBoson:ffbar2gmZ",)
    return Process("2mu", DRELL_YAN, name, share, _muon_pair(low, high, *processes), "two muons")


# Bottom quarks give most of the fakes, though charm quarks are far more common.
REDUCIBLE_PROCESSES = (
    Process("3mu", TOP, "μμ, slow", 0.05, TOP_PAIR, "slow top"),
    _fast_top(0.025, 300, 700),
    _fast_top(0.035, 700, 1200, "fast, light"),
    _fast_top(0.02, 700, 1200, "fast, heavy"),
    _fast_top(0.035, 1200, 2000),
    _fast_top(0.025, 2000, 0),
    _with_heavy_jet(0.025, "b", 4, 11),
    _with_heavy_jet(0.045, "b", 11, 20),
    _with_heavy_jet(0.11, "b", 20, 70),
    _with_heavy_jet(0.1, "b", 70, 94),
    _with_heavy_jet(0.07, "b", 94, 110),
    _with_heavy_jet(0.025, "b", 110, 250),
    _with_heavy_jet(0.015, "b", 250, 550),
    _with_heavy_jet(0.01, "b", 550, 0),
    _with_heavy_jet(0.07, "c", 4, 20),
    _with_heavy_jet(0.08, "c", 20, 70),
    _with_heavy_jet(0.05, "c", 70, 110),
    _with_heavy_jet(0.015, "c", 110, 0),
    Process("2mu", TOP, "μμ, soft", 0.025, TOP_PAIR, "soft top"),
    Process("2mu", TOP, "μμ, hard", 0.05, TOP_PAIR, "hard top", passes=4),
    Process("2mu", TOP, "μμ, hardest", 0.055, TOP_PAIR, "hardest top", passes=6),
    _drell_yan(0.01, 4, 25),
    _drell_yan(0.015, 25, 70),
    _drell_yan(0.025, 70, 110),
    _drell_yan(0.015, 110, 0),
)


def showers_of(
    process: Process, size: int, sqrt_s: float, seed: int, mpi: bool = False
) -> tuple[Particles, Ints]:
    """Pythia's events of a ``process``, and the ``origins`` of their particles."""
    origins: list[Ints] = []
    accept = _FILTERS[process.filter]
    with tempfile.TemporaryDirectory() as folder:
        densities = None
        if process.quark:
            densities = Path(folder) / "densities.dat"
            write_densities(densities, process.quark)
        showers = pythia_process(
            (NO_HIGGS, *process.commands), size, sqrt_s, seed, mpi, accept, origins, densities
        )
    return showers, np.concatenate(origins)
