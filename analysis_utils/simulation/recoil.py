"""QCD radiation off a colour singlet: donor events to shower, and their recoil on other events.

The radiation depends on the partons' flavours and on the singlet's mass and rapidity. It moves the
singlet's particles rigidly. Donors have their quark along +z.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints, Particles
from analysis_utils.generator import HardEvents
from analysis_utils.generator.amplitudes import UNKNOWN_HELICITY
from analysis_utils.generator.hard_events import choose
from analysis_utils.generator.kinematics import METRIC, about_beam, boost, invariant_mass, rapidity
from analysis_utils.generator.madspace_backend import PDF_FLAVOURS, parton_densities
from analysis_utils.generator.process import DIRAC_DM, SCALAR_DM
from analysis_utils.simulation.library import Arrays, Library
from analysis_utils.simulation.pythia import shower, shower_above, shower_below

_PARTONS = np.array([(1, -1), (1, -2), (2, -1), (2, -2), (3, -3), (3, -4), (4, -3), (4, -4)])
# Inert particles along +x, -x, +y and -y, which show how the shower turns the singlet.
_MARKERS = (SCALAR_DM, -SCALAR_DM, DIRAC_DM, -DIRAC_DM)
_MARKER_MOMENTA = np.array([[1, 1, 0, 0], [1, -1, 0, 0], [1, 0, 1, 0], [1, 0, -1, 0]]) / 4
_NEIGHBOURS = 2
# Each donor is showered twice for each of the training, selection and test sets.
SLOTS = 6
# Radiation changes more slowly with the rapidity than with the logarithm of the mass.
_RAPIDITY_WEIGHT = 0.4
# One W or Z in ten emits above this pT, in GeV. That lifts its soft muons over any cut, so singlets
# below the given mass try for such an emission many times.
_HARD_EMISSION, _LIGHT_BELOW, _TRIES = 50.0, 120.0, 8


def donors(size: int, sqrt_s: float, rng: np.random.Generator) -> HardEvents:
    """Colour singlets to shower. Their density decides only how near a match each event finds."""
    grid = np.linspace(np.log(8.0), np.log(0.7 * sqrt_s), 1000)
    # Share, mass in GeV, and width in its logarithm: of the W and Z peaks, the diboson background,
    # heavy signals, and all the rest. The last two reach further at a larger collider.
    reach = np.sqrt(sqrt_s / 13000)
    bumps = ((0.2, 84, 0.1), (0.5, 230, 0.5), (0.18, 700 * reach, 0.6), (0.12, 150 * reach, 2.0))
    density = sum(
        share / width * np.exp(-0.5 * ((grid - np.log(mass)) / width) ** 2)
        for share, mass, width in bumps
    )
    mass = np.exp(np.interp(rng.random(size), np.cumsum(density) / np.sum(density), grid))

    # Flavours and rapidity follow a flattened parton luminosity, and favour the detector's range.
    steps = (np.arange(16) + rng.random((size, 16))) / 8 - 1
    y = steps * np.minimum(np.log(0.95 * sqrt_s / mass), 5.0)[:, None]
    one, two = (
        parton_densities((mass[:, None] / sqrt_s * np.exp(sign * y)).ravel(), np.repeat(mass, 16))
        for sign in (1, -1)
    )
    quark, antiquark = np.searchsorted(PDF_FLAVOURS, _PARTONS.T)
    odds = (one[:, quark] * two[:, antiquark]) ** 0.8 / (1 + (y.reshape(-1, 1) / 2.2) ** 6)
    step, flavours = np.divmod(choose(odds.reshape(size, -1), rng), len(_PARTONS))

    at_rest = np.vstack([[0.5, 0, 0, 0.5], [0.5, 0, 0, -0.5], _MARKER_MOMENTA])
    return HardEvents(
        pdg=np.column_stack([_PARTONS[flavours], np.tile(_MARKERS, (size, 1))]),
        momenta=about_beam(mass[:, None, None] * at_rest, y[np.arange(size), step, None]),
        helicity=np.full((size, 6), UNKNOWN_HELICITY),
        pairs=np.tile([[2, 3], [4, 5]], (size, 1, 1)),
        resonance=np.zeros((size, 2), np.int64),
        scale=mass,
        weight=np.ones(size),
    )


class Showers(NamedTuple):
    """Showered ``particles`` of some ``hard`` events, with the columns of ``Library`` for each."""

    hard: HardEvents
    particles: Particles
    slot: Ints
    donor: Ints
    share: Floats
    further: bool


def showered_donors(
    singlets: HardEvents, sqrt_s: float, mpi: bool, rng: np.random.Generator
) -> Iterator[Showers]:
    """A shower of each singlet in each slot, and further ones of light singlets with a hard recoil.

    Each of a light singlet's tries that has a hard emission stands for itself. One shower without
    any stands for all the other tries.
    """
    seeds = rng.integers(2**63, size=3).tolist()
    slot, donor = np.divmod(np.arange(SLOTS * len(singlets)), len(singlets))
    is_light = singlets.scale[donor] < _LIGHT_BELOW

    def labelled(places: Ints, particles: Particles, share: Floats, further: bool) -> Showers:
        kept = places[particles.event]
        hard = singlets.take(donor[places])
        return Showers(hard, particles, slot[kept], donor[kept], share[kept], further)

    if len(heavy := np.flatnonzero(~is_light)):
        particles = shower(singlets.take(donor[heavy]), sqrt_s, seeds[0], mpi)
        yield labelled(heavy, particles, np.ones(len(slot)), further=False)
    if len(light := np.flatnonzero(is_light)):
        tries = np.repeat(light, _TRIES)
        hard = shower_above(_HARD_EMISSION, singlets.take(donor[tries]), sqrt_s, seeds[1], mpi)
        soft = shower_below(_HARD_EMISSION, singlets.take(donor[light]), sqrt_s, seeds[2], mpi)
        hard_tries = np.bincount(tries[hard.event], minlength=len(slot))
        yield labelled(light, soft, 1 - hard_tries / _TRIES, further=False)
        if len(hard):
            yield labelled(tries, hard, np.full(len(slot), 1 / _TRIES), further=True)


def measure_recoil(hard: HardEvents, showered: Particles) -> Arrays:
    """What each shower did to its donor: a rotation at rest, a kick in pT, and a rapidity step."""
    markers = np.stack([showered.momenta[showered.pdg == pdg] for pdg in _MARKERS], axis=1)
    y_after = rapidity(markers.sum(axis=1))
    markers = about_beam(markers, -y_after[:, None])
    total = markers.sum(axis=1, keepdims=True)
    at_rest = boost(markers, total * METRIC)[..., 1:]
    x, y = at_rest[:, 0] - at_rest[:, 1], at_rest[:, 2] - at_rest[:, 3]
    axes = np.stack([x, np.cross(np.cross(x, y), x), np.cross(x, y)], axis=1)
    before = hard.momenta[showered.event, :2].sum(axis=1)
    return {
        "partons": hard.pdg[showered.event, :2],
        "mass": invariant_mass(before),
        "rapidity": rapidity(before),
        "rotation": axes / np.linalg.norm(axes, axis=2, keepdims=True),
        "kick": total[:, 0, 1:3],
        "rapidity_after": y_after,
    }


def _place(slot: Ints, partons: Ints, mass: Floats, y: Floats) -> Floats:
    kind = 10_000 * slot + partons @ [1000, 100]
    return np.column_stack([kind, np.log(mass), _RAPIDITY_WEIGHT * y])


@lru_cache(maxsize=1)
def _search_tree(library: Library) -> cKDTree:
    stored = (library[name][library.regular] for name in ("slot", "partons", "mass", "rapidity"))
    return cKDTree(_place(*stored), 16, False)


def nearby_showers(
    library: Library, slot: Ints, partons: Ints, mass: Floats, y: Floats, rng: np.random.Generator
) -> Ints:
    """For each event, a near one of the regular showers of its ``slot`` and its ``partons``."""
    regular = library.regular
    # A small library has to look less far, or its showers would be of quite another mass.
    count = _NEIGHBOURS if len(regular) > 10_000 else 1
    wanted = _place(slot, partons, mass, y)
    distance, nearest = _search_tree(library).query(wanted, range(1, count + 1))
    if np.any(distance > 50):
        raise InputError(
            f"a library of {len(regular)} showers lacks some quark flavours; raise shared_showers"
        )
    return regular[nearest[np.arange(len(mass)), rng.integers(count, size=len(mass))]]


def recoiled(momenta: Floats, library: Library, showers: Ints, turn: Floats) -> Floats:
    """Singlets, shape (n, particles, 4), after their showers, each turned by an azimuth.

    The kick is the shower's own, so that transverse momentum balances exactly.
    """
    total = momenta.sum(axis=1)
    y, kick = rapidity(total), library["kick"][showers]
    at_rest = about_beam(momenta, -y[:, None], -turn[:, None])
    at_rest[..., 1:] = at_rest[..., 1:] @ library["rotation"][showers]
    energy = np.hypot(invariant_mass(total), np.hypot(*kick.T))
    kicked = boost(at_rest, np.column_stack([energy, kick, np.zeros(len(y))])[:, None])
    y += library["rapidity_after"][showers] - library["rapidity"][showers]
    return about_beam(kicked, y[:, None], turn[:, None])
