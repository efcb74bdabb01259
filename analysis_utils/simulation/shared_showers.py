"""The fast simulation, in which one of Pythia's showers serves many hard events."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Events, Floats, Ints, Particles, twin_split, wrap_angle
from analysis_utils.generator import HardEvents
from analysis_utils.generator.event_record import massive_momenta, particle_masses
from analysis_utils.generator.kinematics import invariant_mass, rapidity
from analysis_utils.generator.process import TAU
from analysis_utils.simulation import decays, geometry, recoil
from analysis_utils.simulation.card import DetectorCard
from analysis_utils.simulation.detector import Directions, Hadrons, measure_hadrons, reconstruct
from analysis_utils.simulation.library import Arrays, Library, joined_arrays
from analysis_utils.simulation.pythia import has_bottom

# The errors do not allow for the reuse of radiation, which is cheap: so there is much of it.
_PAIRS_PER_SHOWER = 8
# A softer particle, in GeV, gathers no jet around itself.
_SEED_PT_MIN = 1.0
# Deposits are kept this far in eta beyond the leptons' range, for a cone and a rapidity shift.
_ETA_MARGIN = 0.8


def library_chunk(size: int, sqrt_s: float, mpi: bool, card: DetectorCard, seed: int) -> Arrays:
    """About ``size`` showers at ``sqrt_s`` GeV as ``card`` sees them, and radiation and decays.

    Further showers of the light singlets have a hard recoil. The arrays suit ``np.savez``.
    ``Library`` joins chunks of different seeds.
    """
    rng = np.random.default_rng(seed)
    seeds = rng.integers(2**63, size=3).tolist()
    donors = recoil.donors(-(-size // recoil.SLOTS), sqrt_s, rng)
    labels = rng.random(len(donors))
    parts = []
    for showers in recoil.showered_donors(donors, sqrt_s, mpi, rng):
        origin = {
            "slot": showers.slot,
            "donor": labels[showers.donor],
            "share": showers.share,
            "further": np.full(len(showers.slot), showers.further),
        }
        moved = recoil.measure_recoil(showers.hard, showers.particles)
        parts.append(origin | moved | _as_measured(showers.particles, card, rng))
    taus = [
        decays.tau_decays(-(-size // 12), to_muon=False, seed=seeds[0]),
        decays.tau_decays(2 * size, to_muon=True, seed=seeds[1]),
    ]
    pairs = decays.radiating_pairs(_PAIRS_PER_SHOWER * size, seeds[2])
    return joined_arrays(parts) | joined_arrays(taus) | pairs


def _as_measured(particles: Particles, card: DetectorCard, rng: np.random.Generator) -> Arrays:
    """The calorimeter's part of each shower, and the particles that it leaves."""
    hadrons, left = measure_hadrons(particles, card, rng)
    reach = max(card.muon_efficiency[-1].eta_max, card.electron_eta_max) + _ETA_MARGIN
    central = abs(hadrons.deposits.rows[:, 1]) < reach
    arrays: Arrays = {
        "visible": hadrons.visible,
        "deposit_in_jet": hadrons.in_jet[central],
        "jet_mass": hadrons.jet_mass,
        "particle_pdg": particles.pdg[left],
    }
    for name, (event, rows) in {
        "deposit": hadrons.deposits.take(central),
        "jet": hadrons.jets,
        "particle": Directions.of(particles).take(left),
    }.items():
        arrays[name] = rows.astype(np.float32)
        arrays[f"{name}_counts"] = np.bincount(event, minlength=len(particles))
    return arrays


class _Placement(NamedTuple):
    """Each event's shower, and how to move it: in rapidity, in azimuth, then by a half turn."""

    shower: Ints
    shift: Floats
    turn: Floats
    side: Floats  # -1 where the quark comes along -z

    def into_event(self, event: Ints, rows: Floats) -> Directions:
        pt, eta, phi = rows.T
        eta, phi = eta + self.shift[event], wrap_angle(phi + self.turn[event])
        return Directions(
            event, np.column_stack([pt, self.side[event] * eta, self.side[event] * phi])
        )

    def into_shower(self, event: Ints, rows: Floats) -> Directions:
        pt, eta, phi = rows.T
        eta, phi = self.side[event] * eta, self.side[event] * phi
        moved = [pt, eta - self.shift[event], wrap_angle(phi - self.turn[event])]
        return Directions(event, np.column_stack(moved))


def simulate(
    hard: HardEvents,
    library: Library,
    card: DetectorCard,
    rng: np.random.Generator,
    dm_mass: float = 0.0,
    train_fraction: float = 0.0,
    every_recoil: bool = False,
) -> tuple[Events, Floats]:
    """Reconstructed events, one for each hard event and in their order, and their ``split``.

    With ``every_recoil``, a light event comes once more for each hard recoil that the library has
    for it, and the copies share its weight. Their ``event`` is the hard event's row.

    ``split`` is uniform in [0, 1), and the same for the events of one shower. Those below
    ``train_fraction``, and each half of the others, have showers of their own, which serve the same
    set in every sample. ``library`` must have the events' collider energy and this ``card``.
    Weights are in fb; with taus they sum to the cross section only on average. ``dm_mass`` is in
    GeV.
    """
    total = hard.momenta[:, 0] + hard.momenta[:, 1]
    mass, side = invariant_mass(total), np.sign(hard.pdg[:, 0]).astype(float)
    if not np.allclose(hard.scale, mass):
        raise InputError("shared showers have the event's mass as scale, and not a fixed scale")
    y, partons = side * rapidity(total), -np.sort(-hard.pdg[:, :2])
    # The set is drawn first, so that its size does not depend on where the library is dense.
    edges = np.array([0, train_fraction, (1 + train_fraction) / 2, 1])
    part, twin = np.digitize(rng.random(len(hard)), edges[1:3]), rng.random(len(hard)) < 0.5
    showers = recoil.nearby_showers(library, 2 * part + twin, partons, mass, y, rng)
    split = twin_split(edges[part] + np.diff(edges)[part] * library["donor"][showers], twin)
    source, showers, share = library.alternatives(showers, None if every_recoil else rng)
    hard = hard.take(source)
    hard = replace(hard, weight=hard.weight * share)
    y, side = y[source], side[source]
    turn = rng.uniform(-np.pi, np.pi, len(hard))
    placement = _Placement(showers, y - library["rapidity"][showers], turn, side)

    half_turn = np.where([False, False, True, True], side[:, None, None], 1.0)
    momenta = massive_momenta(hard, particle_masses(hard.pdg, dm_mass))[:, 2:]
    momenta = recoil.recoiled(momenta * half_turn, library, showers, turn) * half_turn
    particles = _final_state(hard, momenta, library, placement, rng)
    hadrons = _hadrons_around(particles, library, placement, card)
    return replace(reconstruct(particles, card, rng, hadrons), event=source), split[source]


def _final_state(
    hard: HardEvents,
    momenta: Floats,
    library: Library,
    placement: _Placement,
    rng: np.random.Generator,
) -> Particles:
    """The singlet after radiation and decays, with the leptons and b hadrons of its shower."""
    n, pdg = len(hard), hard.pdg[:, 2:]
    momenta, photons = decays.radiate(pdg, momenta, hard.pairs - 2, library, rng)
    from_taus, factor = decays.decay_taus(pdg, momenta, hard.helicity[:, 2:], library, rng)
    stable = abs(pdg) != TAU
    direct = decays.Products(np.nonzero(stable)[0], pdg[stable], momenta[stable])

    event, rows = library.rows("particle", placement.shower)
    pt, eta, phi = placement.into_event(event, library["particle"][rows]).rows.T
    massless = (pt * np.array([np.cosh(eta), np.cos(phi), np.sin(phi), np.sinh(eta)])).T
    from_shower = decays.Products(event, library["particle_pdg"][rows], massless)

    parts = zip(direct, photons, from_taus, from_shower, strict=True)
    event, pdg, momenta = decays.Products._make(map(np.concatenate, parts))
    order = np.argsort(event, kind="stable")
    counts, pdg = np.bincount(event, minlength=n), pdg[order]
    weight = hard.weight * factor
    return Particles(counts, pdg, momenta[order], ~has_bottom(pdg), weight, np.arange(n))


def _hadrons_around(
    particles: Particles, library: Library, placement: _Placement, card: DetectorCard
) -> Hadrons:
    """Each event's jets and summed pT, and the deposits that can enter a cone or join a jet."""
    showers, everything = placement.shower, Directions.of(particles)
    neutrino = np.isin(abs(particles.pdg), (12, 14, 16))
    seeds = everything.take(
        ~neutrino & (everything.rows[:, 0] > min(_SEED_PT_MIN, card.lepton_pt_min))
    )
    event, near = geometry.in_any_cone(
        *placement.into_shower(*seeds),
        library["deposit_starts"][showers],
        library["deposit_counts"][showers],
        library["deposit"],
        max(card.jet_radius, card.isolation_radius),
    )
    owner, jets = library.rows("jet", showers)
    visible = library["visible"][showers] * np.exp(1j * placement.turn)
    return Hadrons(
        deposits=placement.into_event(event, library["deposit"][near]),
        in_jet=library["deposit_in_jet"][near],
        jets=placement.into_event(owner, library["jet"][jets]),
        jet_mass=library["jet_mass"][jets],
        visible=visible.real + 1j * placement.side * visible.imag,
    )
