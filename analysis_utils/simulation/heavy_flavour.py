"""Isolated muons from bottom and charm hadrons: one shower, with the decay made many times.

Such a muon looks prompt only if it takes most of its jet's momentum, which is rare. So each hadron
tries many of the decays with a muon that Pythia made elsewhere in the batch, and only the tries
that could pass are kept.
"""

import numpy as np

from analysis_utils.events import Floats, Ints, Particles
from analysis_utils.generator.kinematics import METRIC, boost, invariant_mass
from analysis_utils.generator.process import MUON
from analysis_utils.simulation.decays import placed, random_axes
from analysis_utils.simulation.detector import Directions, is_seen_by_calorimeter
from analysis_utils.simulation.library import owned_rows

_TRIES = 400
_MOST_KEPT = 24  # of one hadron; they share the weight of all that could pass
_PT_MIN, _ETA_MAX = 9.0, 2.6  # of the muon, with room for the resolution
_BOTTOM_MASS = 4.5  # GeV: charm hadrons are lighter


class _Hadrons:
    """The heavy hadrons of a batch, and their decays at rest in units of their mass."""

    def __init__(self, particles: Particles, origin: Ints) -> None:
        rows = np.flatnonzero(origin >= 0)
        self.rows = rows = rows[np.argsort(origin[rows], kind="stable")]
        self.origin, first, self.counts = np.unique(
            origin[rows], return_index=True, return_counts=True
        )
        self.event = np.repeat(np.arange(len(particles)), particles.counts)[rows[first]]
        self.momenta, self.pdg = (
            np.add.reduceat(particles.momenta[rows], first),
            particles.pdg[rows],
        )
        owner, mass = np.repeat(np.arange(len(first)), self.counts), invariant_mass(self.momenta)
        self.at_rest = (
            boost(particles.momenta[rows], self.momenta[owner] * METRIC) / mass[owner, None]
        )
        self.bottom, self.muons = mass > _BOTTOM_MASS, np.flatnonzero(abs(self.pdg) == MUON)
        self.mass, self.decay_of_muon = mass, owner[self.muons]

    def products(self, decay: Ints, axes: Floats, hadron: Ints) -> tuple[Ints, Ints, Floats]:
        """Owners, codes and momenta of each ``decay``, turned and put in a ``hadron``'s place."""
        owner, rows = owned_rows(self.counts, decay)
        frame = self.momenta[hadron[owner]]
        return owner, self.pdg[rows], placed(self.at_rest[rows], axes[owner], frame)


def with_isolated_muon(
    particles: Particles,
    origin: Ints,
    radius: float,
    isolation_max: float,
    rng: np.random.Generator,
) -> Particles:
    """Copies of the events in which a hadron decays to a muon that is isolated, or nearly so.

    ``origin`` is that of ``pythia_process``. The muon has at most ``isolation_max`` times its pT
    within ``radius``. The weights are cross sections in fb, and ``event`` names the original.
    """
    hadrons, everything = _Hadrons(particles, origin), Directions.of(particles)
    seen = particles.stable & is_seen_by_calorimeter(abs(particles.pdg))
    axis = Directions.along(hadrons.event, hadrons.momenta)
    # What surrounds a hadron, without its own decay products.
    own = hadrons.rows[seen[hadrons.rows]]
    number = np.arange(len(hadrons.event))
    products = Directions(hadrons.origin.searchsorted(origin[own]), everything.rows[own])
    around = axis.pt_around(everything.take(seen), radius)
    around -= Directions(number, axis.rows).pt_around(products, radius)
    pt, eta, _ = axis.rows.T
    hopeful = np.flatnonzero(
        (pt > _PT_MIN) & (abs(eta) < _ETA_MAX + 0.2) & (around < 2 * isolation_max * pt)
    )

    hadron, muon, chance = (
        np.repeat(hopeful, _TRIES),
        np.zeros(_TRIES * len(hopeful), int),
        np.zeros(len(number)),
    )
    for bottom in (False, True):
        stock = np.flatnonzero(hadrons.bottom[hadrons.decay_of_muon] == bottom)
        alike = hadrons.bottom == bottom
        if len(stock):
            muon[alike[hadron]] = rng.choice(stock, alike[hadron].sum())
            chance[alike] = len(stock) / alike.sum() / _TRIES
    # The muon's direction decides whether a try is hard. Only those get the rest of their rotation.
    at_rest, direction = hadrons.at_rest[hadrons.muons], rng.standard_normal((len(hadron), 3))
    size = np.linalg.norm(at_rest[:, 1:], axis=1)[muon] / np.sqrt(direction**2 @ np.ones(3))
    turned = np.column_stack([at_rest[muon, 0], size[:, None] * direction])
    momenta = boost(turned * hadrons.mass[hadron, None], hadrons.momenta[hadron])
    pt = np.sqrt(momenta[:, 1] ** 2 + momenta[:, 2] ** 2)
    central = abs(momenta[:, 3]) < np.sinh(_ETA_MAX) * pt
    hard = np.flatnonzero((pt > _PT_MIN) & central & (around[hadron] < 2 * isolation_max * pt))
    hadron, muon = hadron[hard], muon[hard]
    decay, muons = hadrons.decay_of_muon[muon], Directions.along(hadron, momenta[hard])
    axes = random_axes(at_rest[:, 1:], rng).swapaxes(1, 2)[muon] @ random_axes(direction[hard], rng)

    owner, pdg, momenta = hadrons.products(decay, axes, hadron)
    visible = Directions.along(owner, momenta).take(is_seen_by_calorimeter(abs(pdg)))
    cone = Directions(np.arange(len(hard)), muons.rows).pt_around(visible, radius)
    cone += Directions(hadrons.event[hadron], muons.rows).pt_around(everything.take(seen), radius)
    cone -= muons.pt_around(products, radius)
    isolated = np.flatnonzero(cone < isolation_max * muons.rows[:, 0])

    found = np.bincount(hadron[isolated], minlength=len(number))
    rank = np.arange(len(isolated)) - (np.cumsum(found) - found)[hadron[isolated]]
    kept = isolated[rank < _MOST_KEPT]
    hadron, event = hadron[kept], hadrons.event[hadron[kept]]
    weight = particles.weight[event] * (chance * np.maximum(found / _MOST_KEPT, 1))[hadron]

    copy, rows = owned_rows(particles.counts, event)
    others = origin[rows] != hadrons.origin[hadron[copy]]
    copy, rows = copy[others], rows[others]
    owner, pdg, momenta = hadrons.products(decay[kept], axes[kept], hadron)
    owner = np.append(copy, owner)
    order = np.argsort(owner, kind="stable")
    return Particles(
        np.bincount(owner, minlength=len(kept)),
        np.append(particles.pdg[rows], pdg)[order],
        np.vstack([particles.momenta[rows], momenta])[order],
        np.append(particles.stable[rows], np.ones(len(pdg), bool))[order],
        weight,
        event,
    )
