"""Isolated muons from bottom and charm hadrons: one shower, with the decay made many times.

Such a muon looks prompt only if it takes most of its jet's momentum, which is rare. So each hadron
tries many decays with a muon, from a stock of Pythia's, and only the tries that could pass are
kept. The stock must be large: a few decays give most of the fakes, and no error allows for its
fluctuation. A thousand bottom decays would leave their rate uncertain by 17%.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis_utils.events import Bools, Floats, Ints, Particles
from analysis_utils.generator.kinematics import METRIC, boost, invariant_mass
from analysis_utils.generator.process import MUON
from analysis_utils.simulation.decays import placed, random_axes
from analysis_utils.simulation.detector import Directions, is_seen_by_calorimeter
from analysis_utils.simulation.library import Arrays, Pool, owned_rows
from analysis_utils.simulation.pythia import NO_HIGGS, pythia_process

_TRIES = 400
_MOST_KEPT = 24  # of one hadron; they share the weight of all that could pass
_PT_MIN, _ETA_MAX = 9.0, 2.6  # of the muon, with room for the resolution
_BOTTOM_MASS = 4.5  # GeV: charm hadrons are lighter
# Quark pairs without a shower are the quickest way to the natural mixture of hadrons. At this
# energy, in GeV, each kind's share is within 0.01 of that at the Z, and fewer pions are made.
_PAIR_ENERGY = 25.0
_QUARK_PAIRS = (
    "Beams:idA = 11",
    "Beams:idB = -11",
    "PDF:lepton = off",
    "WeakSingleBoson:ffbar2gmZ = on",
    "PartonLevel:ISR = off",
    "PartonLevel:FSR = off",
    "23:onMode = off",
    NO_HIGGS,
)


class _Hadrons:
    """The heavy hadrons of a batch. Each owns ``counts`` of the ``rows``, its decay products."""

    def __init__(self, particles: Particles, origin: Ints) -> None:
        rows = np.flatnonzero(origin >= 0)
        self.rows = rows = rows[np.argsort(origin[rows], kind="stable")]
        self.origin, first, self.counts = np.unique(
            origin[rows], return_index=True, return_counts=True
        )
        self.event = np.repeat(np.arange(len(particles)), particles.counts)[rows[first]]
        self.momenta = np.add.reduceat(particles.momenta[rows], first)
        self.mass = invariant_mass(self.momenta)
        self.bottom = self.mass > _BOTTOM_MASS


def muon_decays(pairs: int, bottom: bool, seed: int) -> Arrays:
    """The decays with a muon among so many ``pairs`` of ``bottom`` hadrons, or of charm hadrons.

    They are at rest, in units of the hadron's mass, and one with two muons is listed for each.
    """
    origins: list[Ints] = []
    commands = (*_QUARK_PAIRS, f"23:onIfAny = {5 if bottom else 4}")
    particles = pythia_process(commands, pairs, _PAIR_ENERGY, seed, origins=origins)
    hadrons = _Hadrons(particles, np.concatenate(origins))
    pdg, momenta = particles.pdg[hadrons.rows], particles.momenta[hadrons.rows]
    owner = np.repeat(np.arange(len(hadrons.mass)), hadrons.counts)
    at_rest = boost(momenta, hadrons.momenta[owner] * METRIC) / hadrons.mass[owner, None]
    alike = hadrons.bottom == bottom
    muons = np.flatnonzero((abs(pdg) == MUON) & alike[owner])
    _, rows = owned_rows(hadrons.counts, owner[muons])
    return {
        "hadrons": np.bincount(hadrons.bottom[alike], minlength=2)[None],
        "muon": at_rest[muons],
        "decay_kind": hadrons.bottom[owner[muons]],
        "decay_counts": hadrons.counts[owner[muons]],
        "decay_pdg": pdg[rows].astype(np.int32),
        "decay_momenta": at_rest[rows].astype(np.float32),
    }


class DecayStock:
    """The results of ``muon_decays`` for both quarks, joined."""

    def __init__(self, chunks: Iterable[Mapping[str, NDArray[Any]]]) -> None:
        self._pool = Pool(chunks)
        self.muon = self._pool["muon"]

    def muons_per_hadron(self, bottom: Bools) -> Floats:
        """The mean number of muons from each hadron, by whether it is a ``bottom`` one."""
        muons = np.bincount(self._pool["decay_kind"])
        hadrons = self._pool["hadrons"].sum(axis=0)
        return (muons / hadrons)[bottom.astype(int)]

    def draw(self, bottom: Bools, rng: np.random.Generator) -> Ints:
        """A random decay for each hadron."""
        # Another order would be as good, but would change the events that a seed gives.
        charm_first = np.argsort(bottom, kind="stable")
        decay = np.empty(len(bottom), int)
        decay[charm_first] = self._pool.draw("decay", bottom[charm_first].astype(int), rng)
        return decay

    def products(self, decay: Ints, axes: Floats, frame: Floats) -> tuple[Ints, Ints, Floats]:
        """Owners, codes and momenta of each ``decay``, turned, and boosted to its ``frame``."""
        owner, rows = self._pool.rows("decay", decay)
        momenta = placed(self._pool["decay_momenta"][rows], axes[owner], frame[owner])
        return owner, self._pool["decay_pdg"][rows], momenta


def with_isolated_muon(
    particles: Particles,
    origin: Ints,
    stock: DecayStock,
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

    hadron = np.repeat(hopeful, _TRIES)
    decay, chance = stock.draw(hadrons.bottom[hadron], rng), stock.muons_per_hadron(hadrons.bottom)
    # The muon's direction decides whether a try is hard. Only those get the rest of their rotation.
    at_rest, direction = stock.muon[decay], rng.standard_normal((len(hadron), 3))
    size = np.sqrt((at_rest[:, 1:] ** 2 @ np.ones(3)) / (direction**2 @ np.ones(3)))
    turned = np.column_stack([at_rest[:, 0], size[:, None] * direction])
    momenta = boost(turned * hadrons.mass[hadron, None], hadrons.momenta[hadron])
    pt = np.sqrt(momenta[:, 1] ** 2 + momenta[:, 2] ** 2)
    central = abs(momenta[:, 3]) < np.sinh(_ETA_MAX) * pt
    hard = np.flatnonzero((pt > _PT_MIN) & central & (around[hadron] < 2 * isolation_max * pt))
    hadron, decay = hadron[hard], decay[hard]
    muons, frame = Directions.along(hadron, momenta[hard]), hadrons.momenta[hadron]
    axes = random_axes(at_rest[hard, 1:], rng).mT @ random_axes(direction[hard], rng)

    owner, pdg, momenta = stock.products(decay, axes, frame)
    visible = Directions.along(owner, momenta).take(is_seen_by_calorimeter(abs(pdg)))
    cone = Directions(np.arange(len(hard)), muons.rows).pt_around(visible, radius)
    cone += Directions(hadrons.event[hadron], muons.rows).pt_around(everything.take(seen), radius)
    cone -= muons.pt_around(products, radius)
    isolated = np.flatnonzero(cone < isolation_max * muons.rows[:, 0])

    found = np.bincount(hadron[isolated], minlength=len(number))
    rank = np.arange(len(isolated)) - (np.cumsum(found) - found)[hadron[isolated]]
    kept = isolated[rank < _MOST_KEPT]
    hadron, event = hadron[kept], hadrons.event[hadron[kept]]
    weight = particles.weight[event] * (chance / _TRIES * np.maximum(found / _MOST_KEPT, 1))[hadron]

    copy, rows = owned_rows(particles.counts, event)
    others = origin[rows] != hadrons.origin[hadron[copy]]
    copy, rows = copy[others], rows[others]
    owner, pdg, momenta = stock.products(decay[kept], axes[kept], frame[kept])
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
