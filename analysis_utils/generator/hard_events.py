"""Parton-level events: choosing their flavours, helicities and resonances, and reweighting them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from analysis_utils.events import Floats, Ints
from analysis_utils.generator.amplitudes import amplitudes_of
from analysis_utils.generator.couplings import PHOTON, ZPRIME, W, mass_and_width
from analysis_utils.generator.diagrams import Diagram
from analysis_utils.generator.integrand import Integrand, heavier
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import three_charge
from analysis_utils.model import ZPrime

_RESONANT_WIDTHS = 15


@dataclass(frozen=True)
class HardEvents:
    """Events of two incoming and four outgoing particles, with the amplitude's massless leptons."""

    pdg: Ints  # (n, 6)
    momenta: Floats  # (n, 6, 4)
    helicity: Ints  # (n, 6)
    pairs: Ints  # (n, 2, 2): the places of the outgoing particles, by fermion line
    resonance: Ints  # (n, 2): the boson that decayed to each pair, or 0
    scale: Floats
    weight: Floats  # fb

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, rows: Ints) -> "HardEvents":
        """The events in these ``rows``, which may repeat."""
        return HardEvents(*(getattr(self, f.name)[rows] for f in fields(self)))

    @classmethod
    def concatenate(cls, parts: Sequence["HardEvents"]) -> "HardEvents":
        return cls(
            *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls))
        )


def choose(odds: Floats, rng: np.random.Generator) -> Ints:
    """A column of each row, drawn in proportion to its entries."""
    cumulative = np.cumsum(odds, axis=1)
    return np.argmax(cumulative > rng.random((len(odds), 1)) * cumulative[:, -1:], axis=1)


def complete_events(
    integrand: Integrand, momenta: Floats, values: Floats, weight: Floats, rng: np.random.Generator
) -> HardEvents:
    """Turn points of the biased integrand into events, with the bias divided out."""
    n, rows = len(momenta), np.arange(len(momenta))
    chosen = choose(values, rng)
    weight = weight / integrand.bias_factors(momenta)[rows, chosen]
    helicity, pairs = np.empty((n, 6), np.int64), np.empty((n, 2, 2), np.int64)
    resonance = np.empty((n, 2), np.int64)
    for number in np.unique(chosen):
        ids, own = integrand.subprocesses[number], np.flatnonzero(chosen == number)
        by_helicity = amplitudes_of(ids, integrand.model, integrand.part, "helicity")
        helicity[own] = np.array(by_helicity.columns)[choose(by_helicity(momenta[own]), rng)]
        by_diagram = amplitudes_of(ids, integrand.model, integrand.part, "diagram")
        history = np.array([_history(diagram, ids) for diagram in by_diagram.columns])
        picked = history[choose(by_diagram(momenta[own]), rng)]
        pairs[own], resonance[own] = picked[:, :, :2], picked[:, :, 2]

    pair_mass = invariant_mass(momenta[rows[:, None, None], pairs].sum(axis=2))
    for boson in set(np.unique(abs(resonance))) - {0, ZPRIME}:
        mass, width = mass_and_width(boson, None)
        resonance[
            (abs(resonance) == boson) & (abs(pair_mass - mass) > _RESONANT_WIDTHS * width)
        ] = 0

    pdg = np.array(integrand.subprocesses)[chosen]
    generation = choose(integrand.luminosities(momenta)[:, rows, chosen].T, rng)
    pdg[:, :2] = heavier(pdg[:, :2], generation[:, None])
    # Half of the events have the beams the other way round: a half turn keeps the helicities.
    turned, swap, momenta = rng.random(n) < 0.5, [1, 0, 2, 3, 4, 5], momenta.copy()
    momenta[turned] = momenta[turned][:, swap] * [1, 1, -1, -1]
    pdg[turned], helicity[turned] = pdg[turned][:, swap], helicity[turned][:, swap]
    return HardEvents(pdg, momenta, helicity, pairs, resonance, integrand.scale(momenta), weight)


def _history(diagram: Diagram, ids: Sequence[int]) -> list[tuple[int, int, int]]:
    """The two outgoing lines of a diagram, each with the massive boson that it comes from."""
    history = []
    for line, boson in zip(diagram.lines, diagram.bosons, strict=True):
        if line.particle >= 2:
            charge = sum(three_charge(ids[place]) for place in line) // 3
            history.append((*line, {PHOTON: 0, W: W * charge}.get(boson, boson)))
    return history


def _subprocess_groups(pdg: Ints) -> Iterator[tuple[tuple[int, ...], Ints]]:
    # The second generation of quarks has the amplitudes of the first.
    ids = pdg.copy()
    ids[:, :2] = heavier(ids[:, :2], -((abs(ids[:, :2]) - 1) // 2))
    # Particle codes differ in their last two digits, so one integer tells the processes apart.
    codes = (np.sign(ids) * (abs(ids) % 100) + 100) @ 200 ** np.arange(6)
    for code in np.unique(codes):
        rows = np.flatnonzero(codes == code)
        yield tuple(ids[rows[0]].tolist()), rows


def matrix_elements(pdg: Ints, momenta: Floats, model: ZPrime | None, part: str) -> Floats:
    """``squared_matrix_element`` of events with mixed codes ``pdg`` (n, 6), for reweighting."""
    result = np.empty(len(pdg))
    for ids, rows in _subprocess_groups(pdg):
        result[rows] = amplitudes_of(ids, None if part == "sm" else model, part)(momenta[rows])[
            :, 0
        ]
    return result
