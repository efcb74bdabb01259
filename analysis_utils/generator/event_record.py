"""Hard events as the shower needs them: with lepton masses, resonances and colour."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis_utils.events import Floats, Ints
from analysis_utils.generator.amplitudes import UNKNOWN_HELICITY
from analysis_utils.generator.hard_events import HardEvents
from analysis_utils.generator.kinematics import invariant_mass, with_masses
from analysis_utils.generator.lhe import LesHouchesEvents
from analysis_utils.generator.process import DIRAC_DM, ELECTRON, MUON, SCALAR_DM, TAU
from analysis_utils.model.constants import (
    ELECTRIC_CHARGE,
    ELECTRON_MASS,
    MUON_MASS,
    MW,
    MZ,
    TAU_MASS,
    WIDTH_W,
    WIDTH_Z,
)

_COLOUR = 501
_ALPHA_S_OF_PDF = 0.130
_ON_SHELL_WIDTHS = 15  # as in MadGraph


def particle_masses(pdg: Ints, dm_mass: float = 0.0) -> Floats:
    """The masses, in GeV, of charged leptons and dark matter. All else is massless."""
    known = {ELECTRON: ELECTRON_MASS, MUON: MUON_MASS, TAU: TAU_MASS}
    known |= {SCALAR_DM: dm_mass, DIRAC_DM: dm_mass}
    return np.select([abs(pdg) == code for code in known], list(known.values()), 0.0)


def massive_momenta(events: HardEvents, masses: Floats) -> Floats:
    """Masses are found within each pair, which leaves the resonances where they were."""
    momenta, rows = events.momenta.copy(), np.arange(len(events))[:, None, None]
    by_pair, pair_masses = momenta[rows, events.pairs], masses[rows, events.pairs]
    room = invariant_mass(by_pair.sum(axis=2)) > 1.001 * pair_masses.sum(axis=2) + 0.01
    fits = room.all(axis=1)
    shifted = with_masses(by_pair[fits].reshape(-1, 2, 4), pair_masses[fits].reshape(-1, 2))
    momenta[rows[fits], events.pairs[fits]] = shifted.reshape(-1, 2, 2, 4)
    # A pair too light for its masses borrows from the whole event.
    momenta[~fits, 2:] = with_masses(momenta[~fits, 2:], masses[~fits, 2:])
    return momenta


def parent_bosons(events: HardEvents, at_any_mass: bool) -> Ints:
    """The code of the W or Z that the two partons make; 0 off its pole, unless ``at_any_mass``."""
    partons = events.pdg[:, :2]
    charge = (np.sign(partons) * (partons % 2 == 0)).sum(axis=1)  # up quarks less up antiquarks
    mass = invariant_mass(events.momenta[:, :2].sum(axis=1))
    widths_off = np.where(charge, abs(mass - MW) / WIDTH_W, abs(mass - MZ) / WIDTH_Z)
    listed = at_any_mass | (widths_off < _ON_SHELL_WIDTHS)
    return np.where(listed, np.where(charge, 24 * charge, 23), 0)


def les_houches_record(
    events: HardEvents, weight: Floats, dm_mass: float = 0.0, always_parent: bool = False
) -> LesHouchesEvents:
    """Each event lists its two partons, its resonances, and the four outgoing particles.

    The resonances are those of the two pairs, and the W or Z that is the parent of all. Only where
    it finds that parent does Pythia correct its hardest emission with the matrix element of a boson
    and a jet. It is listed near its pole, or with ``always_parent`` at any mass.
    """
    n = len(events)
    rows = np.arange(n)[:, None, None]
    masses = particle_masses(events.pdg, dm_mass)
    momenta = massive_momenta(events, masses)
    parent = momenta[:, 2:].sum(axis=1, keepdims=True)
    bosons = np.concatenate([parent, momenta[rows, events.pairs].sum(axis=2)], axis=1)
    boson_codes = np.column_stack([parent_bosons(events, always_parent), events.resonance])

    # The first and the last mother of a particle, as lines of its event that count from one.
    listed = (boson_codes != 0)[..., None]
    own_line = 2 + np.cumsum(listed, axis=1)
    partons = np.tile([1, 2], (n, 1, 1))
    of_pairs = np.where(listed[:, :1], own_line[:, :1], partons)
    boson_mothers = np.concatenate([partons, of_pairs, of_pairs], axis=1)
    mothers = np.zeros((n, 6, 2), np.int64)
    mothers[rows, events.pairs] = np.where(listed[:, 1:], own_line[:, 1:], of_pairs)[:, :, None]

    def with_bosons(particles: NDArray[Any], inserted: ArrayLike) -> NDArray[Any]:
        middle = np.broadcast_to(inserted, (n, 3, *particles.shape[2:]))
        return np.concatenate([particles[:, :2], middle, particles[:, 2:]], axis=1)

    codes = np.zeros((n, 9, 6), np.int64)
    codes[..., 0] = with_bosons(events.pdg, boson_codes)
    codes[..., 1] = [-1, -1, 2, 2, 2, 1, 1, 1, 1]  # incoming, decayed, or outgoing
    codes[..., 2:4] = with_bosons(mothers, boson_mothers)
    codes[:, :2, 4] = _COLOUR * (events.pdg[:, :2] > 0)
    codes[:, :2, 5] = _COLOUR * (events.pdg[:, :2] < 0)
    numbers = np.zeros((n, 9, 7))
    numbers[..., :4] = with_bosons(momenta, bosons)[..., [1, 2, 3, 0]]
    numbers[..., 4] = with_bosons(masses, invariant_mass(bosons))
    numbers[..., 6] = with_bosons(events.helicity, UNKNOWN_HELICITY)

    present = codes[..., 0] != 0
    return LesHouchesEvents(
        counts=present.sum(axis=1),
        codes=codes[present],
        numbers=numbers[present],
        weight=weight,
        scale=events.scale,
        alpha_qed=np.full(n, ELECTRIC_CHARGE**2 / (4 * np.pi)),
        alpha_qcd=np.full(n, _ALPHA_S_OF_PDF),
    )
