"""Photon radiation and tau decays: stored at rest, and put into other events."""

from typing import NamedTuple

import numpy as np

from analysis_utils.events import Floats, Ints, Particles
from analysis_utils.generator.amplitudes import UNKNOWN_HELICITY
from analysis_utils.generator.event_record import particle_masses
from analysis_utils.generator.kinematics import METRIC, boost, invariant_mass, with_masses
from analysis_utils.generator.lhe import LesHouchesEvents
from analysis_utils.generator.process import CHARGED_LEPTONS, MUON, TAU
from analysis_utils.model.constants import MUON_MASS, MZ, TAU_MASS
from analysis_utils.simulation.library import Arrays, Library
from analysis_utils.simulation.pythia import decay_products, tau_to_muon

# The radiating pairs, with their shares of the library.
_PAIRS = {(11, -11): 1, (11, -12): 1, (13, -13): 12, (13, -14): 4, (15, -15): 2, (15, -16): 1}
# Radiation, in units of the pair's mass, is linear in the logarithm of that mass: a few suffice.
_MASS_STEP = 4.0
_MASSES, _MASS_SHARES = MZ * _MASS_STEP ** np.arange(-2, 4), (2, 3, 8, 2, 1, 1)
_PER_EVENT = 8  # decays in one of Pythia's events, which share its overhead
_TAU_MOMENTUM = 10.0


class Products(NamedTuple):
    """Particles of a batch of events, in any order."""

    event: Ints
    pdg: Ints
    momenta: Floats


def _record(pdg: Ints, mass: Floats, spin: Ints, boson: Ints | None = None) -> LesHouchesEvents:
    """Pairs of this ``mass`` at rest, the first particle along +x, with or without their boson."""
    n, masses = len(pdg), particle_masses(pdg)
    momenta = with_masses(mass[:, None, None] / 2 * np.array([[1, 1, 0, 0], [1, -1, 0, 0]]), masses)
    codes, numbers = np.zeros((n, 3, 6), np.int64), np.zeros((n, 3, 7))
    codes[..., 1:4], codes[:, 1:, 0] = [[2, 1, 2], [1, 1, 2], [1, 1, 2]], pdg
    numbers[:, 0, 3:5], numbers[:, 0, 6] = mass[:, None], UNKNOWN_HELICITY
    numbers[:, 1:, :4], numbers[:, 1:, 4], numbers[:, 1:, 6] = np.roll(momenta, -1, 2), masses, spin
    if boson is None:
        codes, numbers = codes[:, 1:], numbers[:, 1:]
    else:
        codes[:, 0, 0] = boson
        codes[:, 1:, 2:4] = 3 + 3 * (np.arange(n) % _PER_EVENT)[:, None, None]
    events, energy = n // _PER_EVENT, mass.reshape(-1, _PER_EVENT).sum(axis=1) / 2
    # Nothing checks the charge of the partons, and these take no part in the radiation.
    partons = np.tile([[2, -1, 0, 0, 501, 0], [-2, -1, 0, 0, 0, 501]], (events, 1, 1))
    beams = energy[:, None, None] * np.array([[0, 0, 1, 1, 0, 0, 0], [0, 0, -1, 1, 0, 0, 0]])
    codes = np.concatenate([partons, codes.reshape(events, -1, 6)], axis=1)
    numbers = np.concatenate([beams, numbers.reshape(events, -1, 7)], axis=1)
    counts, one = np.full(events, codes.shape[1]), np.ones(events)
    return LesHouchesEvents(
        counts, codes.reshape(-1, 6), numbers.reshape(-1, 7), one, energy, one / 137, one * 0.13
    )


def _hardest(products: Particles, owner: Ints, pdg: Ints) -> Ints:
    """The row of each decay's most energetic particle with its entry of ``pdg``."""
    order = np.lexsort((-products.momenta[:, 0], products.pdg != pdg[owner], owner))
    return order[np.cumsum(products.counts) - products.counts]


def radiating_pairs(size: int, seed: int) -> Arrays:
    """About ``size`` lepton pairs after their radiation, in units of the pair's mass."""
    shares = np.outer(list(_PAIRS.values()), _MASS_SHARES).ravel()
    counts = _PER_EVENT * np.ceil(size / _PER_EVENT * shares / shares.sum()).astype(int)
    kind = np.repeat(np.arange(len(counts), dtype=np.uint8), counts)
    pdg, mass = np.array(list(_PAIRS))[kind // len(_MASSES)], _MASSES[kind % len(_MASSES)]
    record = _record(pdg, mass, np.array(UNKNOWN_HELICITY), np.where(pdg.sum(axis=1), -24, 23))
    products = decay_products(record, ["HadronLevel:all = off"], seed)
    owner = np.repeat(np.arange(len(kind)), products.counts)
    momenta = (products.momenta / mass[owner, None]).astype(np.float32)
    leptons = np.column_stack([_hardest(products, owner, column) for column in pdg.T])
    return {
        "pair_kind": kind,
        "pair_leptons": momenta[leptons],
        "photon_counts": products.counts - 2,
        "photon_pdg": np.delete(products.pdg, leptons.ravel()).astype(np.int32),
        "photon_momenta": np.delete(momenta, leptons.ravel(), axis=0),
    }


def tau_decays(size: int, to_muon: bool, seed: int) -> Arrays:
    """About ``size`` decays, to a muon or to all else, of a tau- at rest with its spin along +x."""
    counts, pdg, momenta = (_decays_to_muon if to_muon else _other_decays)(size, seed)
    return {
        "tau_kind": np.full(len(counts), to_muon, np.uint8),
        "tau_counts": counts,
        "tau_pdg": pdg.astype(np.int32),
        "tau_momenta": (momenta / TAU_MASS).astype(np.float32),
    }


def _other_decays(size: int, seed: int) -> tuple[Ints, Ints, Floats]:
    n = _PER_EVENT * -(-size // (2 * _PER_EVENT))
    energy = np.hypot(_TAU_MOMENTUM, TAU_MASS)
    record = _record(np.full((n, 2), TAU), np.full(n, 2 * energy), np.array(1))
    products = decay_products(record, ["PartonLevel:FSR = off", "15:offIfAny = 13"], seed)
    # The second tau of each pair flew along -x: a half turn keeps its helicity.
    backward = np.repeat(np.arange(2 * n) % 2 == 1, products.counts)
    products.momenta[backward] *= [1, -1, -1, 1]
    at_rest = boost(products.momenta, np.array([energy, -_TAU_MOMENTUM, 0, 0]))
    return products.counts, products.pdg, at_rest


def _decays_to_muon(size: int, seed: int) -> tuple[Ints, Ints, Floats]:
    """From the matrix element that Pythia uses too, but far more slowly.

    It is (p - m s)·k times the product of the other two momenta, where k is the antineutrino's. So
    that goes as 1 + cos θ about the spin, and the other two are isotropic in their own frame.
    """
    from scipy.integrate import cumulative_trapezoid  # slow, and a warm cache does without

    rng = np.random.default_rng(seed)
    grid = np.linspace(0, (TAU_MASS**2 - MUON_MASS**2) / (2 * TAU_MASS), 2000)
    rest_squared = TAU_MASS**2 - 2 * TAU_MASS * grid
    spectrum = grid**2 * (rest_squared - MUON_MASS**2) ** 2 / rest_squared
    below = cumulative_trapezoid(spectrum, initial=0)
    energy = np.interp(below[-1] * rng.random(size), below, grid)

    def light_like(cosine: Floats) -> Floats:
        sine, azimuth = np.sqrt(1 - cosine**2), rng.uniform(-np.pi, np.pi, size)
        return np.array([np.ones(size), cosine, sine * np.cos(azimuth), sine * np.sin(azimuth)]).T

    antineutrino = energy[:, None] * light_like(2 * np.sqrt(rng.random(size)) - 1)
    rest = [TAU_MASS, 0, 0, 0] - antineutrino
    mass = invariant_mass(rest)[:, None]
    at_rest = (mass**2 - MUON_MASS**2) / (2 * mass) * light_like(rng.uniform(-1, 1, size))
    neutrino = boost(at_rest, rest)
    momenta = np.stack([neutrino, rest - neutrino, antineutrino], axis=1).reshape(-1, 4)
    return np.full(size, 3), np.tile([TAU + 1, MUON, -MUON - 1], size), momenta


def random_axes(direction: Floats, rng: np.random.Generator) -> Floats:
    """Rotations, to apply from the right, that take +x to ``direction`` with a random roll."""
    across = np.cross(direction, rng.standard_normal(direction.shape))
    axes = np.stack([direction, across, np.cross(direction, across)], axis=1)
    return axes / np.sqrt(np.einsum("nij,nij->ni", axes, axes))[..., None]


def placed(at_rest: Floats, axes: Floats, frame: Floats) -> Floats:
    """Stored momenta, in units of the mass of ``frame``, rotated and boosted into the event."""
    turned = np.einsum("...i,...ij->...j", at_rest[..., 1:], axes)
    unit = np.concatenate([at_rest[..., :1], turned], axis=-1)
    return boost(unit * invariant_mass(frame)[..., None], frame)


def radiate(
    pdg: Ints, momenta: Floats, pairs: Ints, library: Library, rng: np.random.Generator
) -> tuple[Floats, Products]:
    """The momenta, shape (n, 4, 4), after each of the ``pairs`` has radiated, and the photons."""
    charged = np.isin(abs(pdg), CHARGED_LEPTONS)[np.arange(len(pdg))[:, None, None], pairs]
    event, line = np.nonzero(charged[..., 0] | charged[..., 1])
    ends, charged = pairs[event, line], charged[event, line]
    at = event[:, None], np.where(charged[:, :1], ends, ends[:, ::-1])
    first, second = momenta[at].swapaxes(0, 1)
    total = first + second
    mass, masses = invariant_mass(total), particle_masses(pdg[at])

    node = np.log(mass / _MASSES[0]) / np.log(_MASS_STEP) + rng.random(len(mass))
    pair = abs(pdg[at][:, 0]) - CHARGED_LEPTONS[0] + (charged[:, 0] != charged[:, 1])
    kind = pair * len(_MASSES) + node.clip(0, len(_MASSES) - 1).astype(int)
    entry = library.draw("pair", kind, rng)
    leptons = library["pair_leptons"][entry].astype(float)
    room = mass * invariant_mass(leptons[:, 0] + leptons[:, 1]) > 1.001 * masses.sum(axis=1) + 0.01
    used = np.flatnonzero(room & (library["photon_counts"][entry] > 0))

    total = total[used]
    axes = random_axes(boost(first[used], total * METRIC)[:, 1:], rng)
    # Scaling to the pair's mass has scaled the leptons' masses too.
    leptons = with_masses(leptons[used], masses[used] / mass[used, None])
    after = momenta.copy()
    after[at[0][used], at[1][used]] = placed(leptons, axes[:, None], total[:, None])
    owner, rows = library.rows("photon", entry[used])
    photons = placed(library["photon_momenta"][rows], axes[owner], total[owner])
    return after, Products(event[used][owner], library["photon_pdg"][rows], photons)


def decay_taus(
    pdg: Ints, momenta: Floats, helicity: Ints, library: Library, rng: np.random.Generator
) -> tuple[Products, Floats]:
    """The products of all taus, and a factor on each event's weight.

    Decays to muons are favoured, most where the event needs them to have two muons at all. The
    factor undoes that, and is 1 on average.
    """
    event, place = np.nonzero(abs(pdg) == TAU)
    chance = np.where(np.sum(abs(pdg[event]) == MUON, axis=1) < 2, 0.75, 0.5)
    to_muon, factor = rng.random(len(event)) < chance, np.ones(len(pdg))
    true = tau_to_muon()
    np.multiply.at(factor, event, np.where(to_muon, true / chance, (1 - true) / (1 - chance)))
    owner, rows = library.rows("tau", library.draw("tau", to_muon.astype(np.int64), rng))
    taus, sign = momenta[event, place], np.sign(pdg[event, place])
    # By CP, a tau+ decays as a tau- of the same spin does, with charges and momenta reversed.
    axes = random_axes(helicity[event, place, None] * taus[:, 1:], rng) * sign[:, None, None]
    products = placed(library["tau_momenta"][rows], axes[owner], taus[owner])
    return Products(event[owner], sign[owner] * library["tau_pdg"][rows], products), factor
