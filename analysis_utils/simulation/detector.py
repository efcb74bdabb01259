"""A fast detector simulation: from stable particles to muons, electrons, jets and missing ET."""

import ctypes
from collections.abc import Sequence
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from analysis_utils.events import ONLY_LOOSE, Bools, Events, Floats, Ints, Particles, collection
from analysis_utils.simulation import geometry
from analysis_utils.simulation.card import (
    DetectorCard,
    EfficiencyMap,
    Resolutions,
    by_region,
    relative_resolution,
)
from analysis_utils.simulation.pythia import has_bottom
from analysis_utils.simulation.quiet import native_output_captured

_B_HADRON_PT_MIN = 5.0
_PHOTON_PT_MIN = 10.0  # GeV: from there on, Delphes takes an isolated one for a photon and no jet
_CLUSTERED_AT_ONCE = 500  # events: FastJet keeps the whole history of each until all are done


class Directions(NamedTuple):
    """The pT and direction of particles, towers or jets in a batch of events, ordered by event."""

    event: Ints
    rows: Floats  # pT, eta, phi

    def take(self, which: Bools | Ints) -> "Directions":
        places = np.flatnonzero(which) if which.dtype == bool else which
        return Directions(self.event[places], self.rows.take(places, axis=0))  # far faster than []

    @classmethod
    def of(cls, particles: Particles) -> "Directions":
        return cls.along(np.repeat(np.arange(len(particles)), particles.counts), particles.momenta)

    @classmethod
    def along(cls, event: Ints, momenta: Floats) -> "Directions":
        _, px, py, pz = momenta.T
        pt = np.maximum(np.sqrt(px**2 + py**2), 1e-9)
        return cls(event, np.column_stack([pt, np.arcsinh(pz / pt), np.arctan2(py, px)]))

    def summed_pt(self, n_events: int) -> NDArray[np.complex128]:
        """Each event's px + i py."""
        pt, _, phi = self.rows.T
        px, py = (np.bincount(self.event, pt * part(phi), n_events) for part in (np.cos, np.sin))
        return px + 1j * py

    def pt_around(self, others: "Directions", radius: float) -> Floats:
        return geometry.pt_in_cone(*self, *others, radius)

    def collect(self, name: str, n_events: int, **extra: Floats) -> ak.Array:
        columns = dict(zip(("pt", "eta", "phi"), self.rows.T, strict=True))
        return collection(name, np.bincount(self.event, minlength=n_events), columns | extra)


class Hadrons(NamedTuple):
    """What the detector made of the QCD radiation of each event."""

    deposits: Directions  # as they were before smearing
    in_jet: Bools  # of each deposit
    jets: Directions  # with the rapidity in the place of eta
    jet_mass: Floats
    visible: NDArray[np.complex128]  # the calorimeter's px + i py


def is_seen_by_calorimeter(code: Ints) -> Bools:
    """Electrons, photons and hadrons, and partons or taus left undecayed. All else escapes."""
    hadron = (code // 10 % 10 > 0) & (code // 100 % 10 > 0) & (code < 1_000_000)
    return hadron | (code <= 6) | np.isin(code, (11, 15, 21, 22)) | (code > 1_000_000_000)


def _identify(particles: Particles, eta: Floats, card: DetectorCard) -> tuple[Ints, Bools, Bools]:
    """The codes that a detector sees, which are electromagnetic, and which leave a deposit."""
    code = np.where(particles.stable, abs(particles.pdg), 12)
    electromagnetic = (code == 11) | (code == 22) | (code == 111)
    reach = np.where(electromagnetic, card.ecal[-1].eta_max, card.hcal[-1].eta_max)
    return code, electromagnetic, is_seen_by_calorimeter(code) & (abs(eta) < reach)


def measure_hadrons(
    particles: Particles, card: DetectorCard, rng: np.random.Generator
) -> tuple[Hadrons, Bools]:
    """The calorimeter and jets of showers, and the particles left for ``reconstruct``.

    Those are the few leptons and b hadrons, whose fate depends on the rest of the event.
    """
    n, everything = len(particles), Directions.of(particles)
    pt, eta, _ = everything.rows.T
    code, electromagnetic, deposits = _identify(particles, eta, card)
    leptons = ((code == 11) | (code == 13)) & (pt > card.lepton_pt_min)
    deposits &= ~leptons
    activity = everything.take(deposits)
    towers = _calorimeter(activity, electromagnetic[deposits], card, rng)
    jets, mass = cluster_jets(
        towers, np.zeros(len(towers.event)), n, card.jet_radius, card.jet_pt_min
    )
    in_jet = activity.pt_around(jets, card.jet_radius) > 0
    jet_pt, jet_eta, _ = jets.rows.T
    jets.rows[:, 1] = np.arcsinh(np.sinh(jet_eta) * jet_pt / np.hypot(jet_pt, mass))
    b_hadrons = has_bottom(particles.pdg) & ~particles.stable & (pt > _B_HADRON_PT_MIN)
    return Hadrons(activity, in_jet, jets, mass, towers.summed_pt(n)), leptons | b_hadrons


def reconstruct(
    particles: Particles,
    card: DetectorCard,
    rng: np.random.Generator,
    hadrons: Hadrons | None = None,
) -> Events:
    """Smear a batch of events. Neutrinos and unknown particles are invisible.

    ``hadrons`` is a part of each event that was measured before. Of its deposits, only those
    around ``particles`` are needed.
    """
    n, everything = len(particles), Directions.of(particles)
    pt, eta, _ = everything.rows.T
    code, electromagnetic, deposits = _identify(particles, eta, card)
    activity = [everything.take(deposits), *([hadrons.deposits] if hadrons else [])]
    delphes = card.as_in_delphes

    def pt_around(leptons: Directions, parts: Sequence[Directions] = activity) -> Floats:
        return np.sum([leptons.pt_around(part, card.isolation_radius) for part in parts], axis=0)

    is_muon = (code == 13) & (pt > card.lepton_pt_min)
    chance = by_region(card.muon_efficiency, "efficiency", eta[is_muon])
    chance *= card.muon_identification.at(pt[is_muon], eta[is_muon])
    draw = rng.random(len(chance))
    in_range = abs(eta[is_muon]) < card.muon_efficiency[-1].eta_max
    found = draw < np.maximum(chance, card.loose_muon_efficiency * in_range)
    identified = (draw < chance)[found]
    is_muon[is_muon] = found
    muons = _smear_muons(everything.take(is_muon), card, rng)
    in_cones = (
        [_found(part, delphes.seen_in_cone, rng) for part in activity] if delphes else activity
    )
    isolation = pt_around(muons, in_cones) / muons.rows[:, 0] + _crowded(muons, card, rng)
    isolation[~identified] = ONLY_LOOSE
    charge = -np.sign(particles.pdg[is_muon])

    is_electron = (
        deposits & (code == 11) & (pt > card.lepton_pt_min) & (abs(eta) < card.electron_eta_max)
    )
    nearby = pt_around(everything.take(is_electron))
    is_electron[is_electron] = nearby < (1 + card.electron_isolation_max) * pt[is_electron]
    electrons = everything.take(is_electron)
    electrons.rows[:, 0] = _smear_deposit(
        electrons.rows[:, 0], electrons.rows[:, 1], card.ecal, rng
    )

    in_towers = deposits & ~is_electron
    towers = _calorimeter(everything.take(in_towers), electromagnetic[in_towers], card, rng)
    measured_muons = muons if delphes else muons.take(identified)
    clustered = _joined([towers, muons])[0] if delphes else towers
    jets, jet_mass = cluster_jets(
        *_jet_inputs(clustered, hadrons), n, card.jet_radius, card.jet_pt_min
    )
    if delphes:
        stored = isolation <= delphes.muon_isolation_max
        muons, charge, isolation = muons.take(stored), charge[stored], isolation[stored]
        is_photon = (code == 22) & (pt > _PHOTON_PT_MIN) & (abs(eta) < card.electron_eta_max)
        nearby = pt_around(everything.take(is_photon))
        is_photon[is_photon] = nearby < (1 + card.electron_isolation_max) * pt[is_photon]
        others, _ = _joined([muons, everything.take(is_photon)])
        unique = jets.pt_around(others, card.jet_radius) == 0
        jets = jets.take(unique)
        scale = np.sqrt(1 + delphes.jet_correction**2 / jets.rows[:, 0])
        jets.rows[:, 0] *= scale
        jet_mass = jet_mass[unique] * scale
    b_hadrons = everything.take(has_bottom(particles.pdg) & (pt > _B_HADRON_PT_MIN))
    from_b = jets.pt_around(b_hadrons, card.jet_radius) > 0
    tagged = rng.random(len(from_b)) < np.where(from_b, card.b_tag_efficiency, card.b_mistag_rate)

    missing = rng.normal(0.0, card.met_noise, n) * np.exp(2j * np.pi * rng.random(n))
    for seen in (measured_muons, electrons, towers):
        missing -= seen.summed_pt(n)
    if hadrons:
        missing -= hadrons.visible

    return Events(
        muons=muons.collect("muons", n, charge=charge, isolation=isolation),
        electrons=electrons.collect("electrons", n),
        jets=jets.collect("jets", n, mass=jet_mass, btag=tagged.astype(float)),
        met=abs(missing),
        met_phi=np.angle(missing),
        weight=particles.weight,
        event=particles.event,
    )


def _found(particles: Directions, chance: EfficiencyMap, rng: np.random.Generator) -> Directions:
    pt, eta, _ = particles.rows.T
    return particles.take(rng.random(len(pt)) < chance.at(pt, eta))


def _log_normal(relative: Floats, rng: np.random.Generator) -> Floats:
    """Factors of mean 1 and the given spread, which unlike Gaussian ones stay positive."""
    variance = np.log1p(relative**2)
    return np.exp(np.sqrt(variance) * rng.standard_normal(len(relative)) - variance / 2)


def _smear_muons(muons: Directions, card: DetectorCard, rng: np.random.Generator) -> Directions:
    pt, eta, phi = muons.rows.T
    outer, inner = (
        relative_resolution(regions, pt, eta)
        for regions in (card.muon_spectrometer, card.muon_tracker)
    )
    combined = outer * inner / np.maximum(np.hypot(outer, inner), 1e-30)
    combined *= card.muon_resolution_factor
    return Directions(muons.event, np.column_stack([pt * _log_normal(combined, rng), eta, phi]))


def _crowded(muons: Directions, card: DetectorCard, rng: np.random.Generator) -> Floats:
    """One for the muons that pile-up and the underlying event would cost their isolation."""
    pt, eta, _ = muons.rows.T
    real, simulated = (one.at(pt, eta) for one in (card.muon_isolation, card.simulated_isolation))
    return (rng.random(len(pt)) * simulated > real).astype(float)


def _smear_deposit(
    pt: Floats, eta: Floats, regions: Resolutions, rng: np.random.Generator
) -> Floats:
    smeared, hit = pt.copy(), np.flatnonzero(pt > 0)
    smeared[hit] *= _log_normal(
        relative_resolution(regions, pt[hit] * np.cosh(eta[hit]), eta[hit]), rng
    )
    return smeared


def _calorimeter(
    deposits: Directions, electromagnetic: Bools, card: DetectorCard, rng: np.random.Generator
) -> Directions:
    eta_max = max(card.ecal[-1].eta_max, card.hcal[-1].eta_max)
    event, sums = geometry.towers(
        *deposits, electromagnetic.astype(np.int64), card.tower_size, eta_max
    )
    ecal, hcal, eta, phi = sums.T
    ecal, hcal = (
        _smear_deposit(ecal, eta, card.ecal, rng),
        _smear_deposit(hcal, eta, card.hcal, rng),
    )
    if card.as_in_delphes:
        significance = card.as_in_delphes.tower_significance_min
        for pt, regions in ((ecal, card.ecal), (hcal, card.hcal)):
            energy = np.maximum(pt * np.cosh(eta), 1e-9)
            pt[significance * relative_resolution(regions, energy, eta) > 1] = 0
        return Directions(event, np.column_stack([ecal + hcal, eta, phi])).take(ecal + hcal > 0)
    return Directions(event, np.column_stack([ecal + hcal, eta, phi]))


def _jet_inputs(towers: Directions, hadrons: Hadrons | None) -> tuple[Directions, Floats]:
    """The towers and their masses. A jet that was measured before enters whole."""
    if not hadrons:
        return towers, np.zeros(len(towers.event))
    inputs, order = _joined([hadrons.jets, towers, hadrons.deposits.take(~hadrons.in_jet)])
    mass = np.pad(hadrons.jet_mass, (0, len(order) - len(hadrons.jet_mass)))
    return inputs, mass[order]


def _joined(parts: Sequence[Directions]) -> tuple[Directions, Ints]:
    """The ``parts`` as one, ordered by event, and the place among them of each of its rows."""
    event = np.concatenate([part.event for part in parts])
    rows = np.concatenate([part.rows for part in parts])
    order = np.argsort(event, kind="stable")
    return Directions(event, rows).take(order), order


@cache
def _fastjet() -> Any:
    """FastJet on its own libraries, to which those in LD_LIBRARY_PATH would else be preferred."""
    for name in (
        "siscone",
        "siscone_spherical",
        "fastjet",
        "fastjettools",
        "fastjetplugins",
        "fastjetcontribfragile",
    ):
        for file in metadata.files("fastjet") or ():
            if file.name == f"lib{name}.so":
                ctypes.CDLL(str(file.locate()))
    import fastjet  # a statement, because cache keys follow those

    return fastjet


def _anti_kt(events: ak.Array, radius: float, pt_min: float) -> ak.Array:
    fastjet = _fastjet()
    jets = []
    with native_output_captured():
        definition = fastjet.JetDefinition(fastjet.antikt_algorithm, radius)
        for start in range(0, len(events), _CLUSTERED_AT_ONCE):
            block = ak.to_packed(events[start : start + _CLUSTERED_AT_ONCE])
            jets.append(fastjet.ClusterSequence(block, definition).inclusive_jets(pt_min))
    return ak.concatenate(jets)


def cluster_jets(
    towers: Directions, mass: Floats, n_events: int, radius: float, pt_min: float
) -> tuple[Directions, Floats]:
    """Anti-kt jets of this ``radius`` above ``pt_min`` [GeV], and their masses."""
    # An event whose whole activity is below the threshold has no jet to look for.
    busy = np.bincount(towers.event, towers.rows[:, 0], n_events) > pt_min
    if not busy.any():
        return Directions(np.empty(0, np.int64), np.empty((0, 3))), np.empty(0)
    event, rows = towers.take(busy[towers.event])
    pt, rapidity, phi = rows.T
    transverse_mass = np.hypot(pt, mass[busy[towers.event]])
    inputs = {
        "px": pt * np.cos(phi),
        "py": pt * np.sin(phi),
        "pz": transverse_mass * np.sinh(rapidity),
        "E": transverse_mass * np.cosh(rapidity),
    }
    nested = ak.unflatten(ak.zip(inputs), np.bincount(event, minlength=n_events)[busy])
    jets = _anti_kt(nested, radius, pt_min)
    px, py, pz, energy = (ak.to_numpy(ak.flatten(jets[name])) for name in inputs)
    pt = np.hypot(px, py)
    rows = np.column_stack([pt, np.arcsinh(pz / pt), np.arctan2(py, px)])
    owner = np.repeat(np.flatnonzero(busy), ak.to_numpy(ak.num(jets)))
    return Directions(owner, rows), np.sqrt((energy**2 - pt**2 - pz**2).clip(0))
