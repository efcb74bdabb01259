"""Phase-space channels: the pole structure of each diagram, without its flavours."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis_utils.generator.couplings import PHOTON, mass_and_width
from analysis_utils.generator.diagrams import Diagram, Line, diagrams
from analysis_utils.model import ZPrime

Pole = tuple[float, float, float]  # mass, width, lowest invariant mass
_FERMION: Pole = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Channel:
    """Vertices name incoming (i), outgoing (o) and internal (p) lines by their number."""

    masses: tuple[float, ...]
    poles: tuple[Pole, ...]
    vertices: tuple[tuple[str, ...], ...]


def channels(
    subprocesses: Sequence[Sequence[int]],
    masses: tuple[float, ...],
    model: ZPrime | None,
    part: str,
    pair_mass_min: float,
) -> list[Channel]:
    """The distinct pole structures of the diagrams of ``subprocesses``; masses are in GeV."""
    found = (
        _channel_of(diagram, masses, model, pair_mass_min)
        for pdg_ids in subprocesses
        for diagram in diagrams(pdg_ids, model, part)
    )
    return list(dict.fromkeys(found))


def _leg(place: int) -> str:
    return f"i{place}" if place < 2 else f"o{place - 2}"


def _decay(propagator: str, line: Line) -> tuple[str, ...]:
    return (propagator, *map(_leg, sorted(line)))


def _channel_of(
    diagram: Diagram, masses: tuple[float, ...], model: ZPrime | None, pair_mass_min: float
) -> Channel:
    def pole(boson: int, floor: float = pair_mass_min) -> Pole:
        return (*mass_and_width(boson, model), floor if boson == PHOTON else 0.0)

    vertices: tuple[tuple[str, ...], ...]
    legs = list(zip(diagram.lines, diagram.bosons, strict=True))
    quark = next(index for index, line in enumerate(diagram.lines) if line.particle < 2)
    if diagram.is_chain and quark == 0:
        (one, first), (two, second) = legs[1:] if legs[0][0].particle == 0 else legs[:0:-1]
        vertices = (("i0", "p0", "p1"), _decay("p1", one), ("p0", "i1", "p2"), _decay("p2", two))
        return Channel(masses, (_FERMION, pole(first), pole(second)), vertices)

    annihilation, s_channel = ("i0", "i1", "p0"), pole(diagram.bosons[quark], 0.0)
    if diagram.is_chain:
        radiator, (pair, boson) = diagram.lines[0], legs[3 - quark]
        spectator, emitter = map(_leg, radiator if quark == 1 else radiator[::-1])
        vertices = (
            annihilation,
            ("p0", spectator, "p1"),
            ("p1", emitter, "p2"),
            _decay("p2", pair),
        )
        return Channel(masses, (s_channel, _FERMION, pole(boson)), vertices)

    (one, first), (two, second) = sorted(
        (leg for index, leg in enumerate(legs) if index != quark), key=lambda leg: min(leg[0])
    )
    vertices = (annihilation, ("p0", "p1", "p2"), _decay("p1", one), _decay("p2", two))
    return Channel(masses, (s_channel, pole(first), pole(second)), vertices)
