"""Leptons at particle level, as measurements define them."""

from collections.abc import Sequence

import numpy as np

from analysis_utils.events import Bools, Floats, Ints, Particles, wrap_angle
from analysis_utils.simulation.detector import Directions

_DRESSING_RADIUS = 0.1


def hardest(particles: Particles, codes: Sequence[int]) -> Ints:
    """Shape (events, codes): the row of each code's hardest particle; a repeat gives the next."""
    directions = Directions.of(particles)
    pt = directions.rows[:, 0]
    first = np.cumsum(particles.counts) - particles.counts
    columns = []
    for place, code in enumerate(codes):
        order = np.lexsort((-pt, particles.pdg != code, directions.event))
        columns.append(order[first + list(codes[:place]).count(code)])
    return np.column_stack(columns)


def dressed(particles: Particles, leptons: Ints) -> tuple[Floats, Bools]:
    """The momenta of the rows ``leptons`` with the photons near them, and those photons' rows."""
    directions = Directions.of(particles)
    event = directions.event
    _, eta, phi = directions.rows.T
    momenta = particles.momenta[leptons]
    taken = np.zeros(len(event), bool)
    for place in range(leptons.shape[1]):
        lepton = leptons[event, place]
        distance = np.hypot(eta - eta[lepton], wrap_angle(phi - phi[lepton]))
        photons = (particles.pdg == 22) & ~taken & (distance < _DRESSING_RADIUS)
        np.add.at(momenta[:, place], event[photons], particles.momenta[photons])
        taken |= photons
    return momenta, taken
