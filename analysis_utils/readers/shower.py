"""Events from an LHE file: checked as a whole, then showered and reconstructed in chunks."""

import math
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pylhe

from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Events, Ints, Particles
from analysis_utils.generator.lhe import LesHouchesEvents, write_lhe
from analysis_utils.readers.lhe import Header, WeightSums, apply_strategy, read_header, read_records
from analysis_utils.readers.lhe_particles import BEAM, LheParticles
from analysis_utils.readers.new_particles import Flights
from analysis_utils.readers.options import FileReport, ReadOptions
from analysis_utils.readers.weights import named_weight, take_chosen_rate
from analysis_utils.simulation import DetectorCard, reconstruct, shower_lhe

CHUNK_SIZE = 2000
_IMBALANCE_MAX, _HEAVY, _LOWEST_SCALE = 1.0, 10.0, 1.0  # GeV


def survey(
    report: FileReport, options: ReadOptions | None = None
) -> tuple[Header, dict[int, float], LheParticles]:
    """Read the whole file once, so that a fault near its end costs no showering.

    Returns the header, the factor on each process's weights, and the file's new particles.
    """
    options = options or ReadOptions()
    header = read_header(report.path)
    init = header.init
    report.set_beams((init.beamA, init.beamB), (init.energyA, init.energyB))
    report.notes |= {"weight": "each event's own; any others in it are not used", "units": "GeV"}
    sums, new = WeightSums(), LheParticles(header.charges, header.decays)
    chosen_sums: dict[int, float] = defaultdict(float)  # by process
    for line, event, weight in _weighted_records(report, header, options):
        where = f"{report.path}, event at line {line}"
        if len(beams := [one for one in event.particles if one.status == BEAM]) == 2:
            report.set_beams((beams[0].id, beams[1].id), (init.energyA, init.energyB))
        _check_kinematics(event.particles, max(init.energyA, init.energyB), where)
        sums.add(event)
        chosen_sums[event.eventinfo.pid] += weight
        new.note(event.particles, where)
    factors = apply_strategy(header, sums, report)
    new.warn(report)
    report.events_in_file = sum(sums.counts.values())
    if options.weight is not None:
        chosen, nominal = (
            sum(factors[process] * total for process, total in by_process.items())
            for by_process in (chosen_sums, sums.sums)
        )
        take_chosen_rate(report, chosen, nominal)
    if header.merged:
        report.warn(
            "it was made for jet merging, which our shower does not apply, so extra jets are "
            "counted twice; for rates, pass the merged HepMC or Delphes file"
        )
    return header, factors, new


def _weighted_records(
    report: FileReport, header: Header, options: ReadOptions
) -> Iterator[tuple[int, pylhe.LHEEvent, float]]:
    """Each event with its line, and with its own weight or the one that the user chose."""
    wanted = options.weight
    records = read_records(report.path, None if wanted is None else header.weight_names)
    for place, (line, event) in enumerate(records):
        if wanted is None:
            yield line, event, event.eventinfo.weight
            continue
        if not place and not report.events_in_file:
            named_weight(list(event.weights), options, report)
        if not math.isfinite(weight := event.weights.get(wanted, math.nan)):
            raise InputError(
                f"{report.path}, event at line {line}: its weight {wanted!r} is missing, or not a "
                "finite number"
            )
        yield line, event, weight


def _check_kinematics(particles: list[pylhe.LHEParticle], beam_energy: float, where: str) -> None:
    incoming = [particle.e for particle in particles if particle.status == -1]
    if len(incoming) != 2:
        raise InputError(f"{where}: {len(incoming)} incoming particles, where two collide")
    if max(incoming) > 1.01 * beam_energy:
        raise InputError(
            f"{where}: a parton of {max(incoming):g} GeV has more energy than its beam; "
            "are the momenta in MeV?"
        )
    external = [particle for particle in particles if abs(particle.status) == 1]
    for part in ("e", "px", "py", "pz"):
        excess = sum(particle.status * getattr(particle, part) for particle in external)
        if not abs(excess) <= 0.01 * sum(incoming):
            raise InputError(
                f"{where}: {part} is not conserved, by {excess:.4g} GeV; we need the whole hard "
                "process, and not reconstructed objects"
            )


def read_events(report: FileReport, options: ReadOptions) -> Iterator[Events]:
    """Stream an LHE file through Pythia, at its own beam energy, and through the detector."""
    card = options.detector or DetectorCard.load()
    rng = report.random_stream(options.seed)
    for particles in read_particles(report, options, rng):
        yield reconstruct(particles, card, rng)


def read_particles(
    report: FileReport, options: ReadOptions, rng: np.random.Generator
) -> Iterator[Particles]:
    """Yield batches of showered events."""
    header, factors, new = survey(report, options)
    energies = header.init.energyA, header.init.energyB
    records = _weighted_records(report, header, options)
    while batch := list(islice(records, CHUNK_SIZE)):
        chunk = [event for _, event, _ in batch]
        weights = np.array([weight * factors[event.eventinfo.pid] for _, event, weight in batch])
        places = report.count(weights)
        flights = [new.flights(event.particles) for event in chunk]
        seed = int(rng.integers(2**63))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "chunk.lhe"
            write_lhe(path, [_numbered(chunk, flights, new, report)], energies)
            particles = shower_lhe(path, len(chunk), seed, options.mpi, new.masses_for_pythia())
        particles = _balanced(particles, sum(energies), report, places)
        report.events_lost += len(chunk) - len(particles)
        if not len(particles):
            continue
        kept = particles.event
        particles = _emptied(particles, np.array([one.displaced for one in flights])[kept])
        yield replace(particles, weight=weights[kept], event=places[kept])
    if report.events_lost:
        lost = f"Pythia gave up on {report.events_lost:,} of its {report.events_read:,} events"
        if 2 * report.events_lost > report.events_read:
            raise InputError(f"{report.path}: {lost}; check their colour flow and momenta")
        report.warn(f"{lost}; they count in the sum of weights but cannot pass the cuts")


def _balanced(particles: Particles, energy: float, report: FileReport, places: Ints) -> Particles:
    """Without the events whose shower lost momentum, which would pass for missing ET."""
    owner = np.repeat(np.arange(len(particles)), particles.counts)
    total, px, py = (
        np.bincount(owner, one * particles.stable, len(particles))
        for one in particles.momenta.T[:3]
    )
    good = (np.hypot(px, py) < _IMBALANCE_MAX) & (abs(total / energy - 1) < 0.01)
    if not good.all() and "balance" not in report.notes:
        report.notes["balance"] = (
            "events that do not conserve momentum after the shower are dropped"
        )
        report.warn(
            f"event {places[particles.event[~good][0]]} does not conserve momentum after the "
            "shower; "
            "it and any like it are dropped. Check that each resonance equals its daughters"
        )
    rows = good[owner]
    flat = particles.pdg[rows], particles.momenta[rows], particles.stable[rows]
    return Particles(particles.counts[good], *flat, particles.weight[good], particles.event[good])


def _emptied(particles: Particles, which: Bools) -> Particles:
    """With no particle in the events that ``which`` marks, so that they count but cannot pass."""
    rows = ~np.repeat(which, particles.counts)
    flat = particles.pdg[rows], particles.momenta[rows], particles.stable[rows]
    return Particles(particles.counts * ~which, *flat, particles.weight, particles.event)


def _mass(particle: pylhe.LHEParticle) -> float:
    """Some generators give a resonance its nominal mass, and not the one that it has."""
    if particle.status != 2 and particle.m < _HEAVY:
        return float(particle.m)
    return math.sqrt(max(particle.e**2 - particle.px**2 - particle.py**2 - particle.pz**2, 0))


def _scale(event: pylhe.LHEEvent, report: FileReport) -> float:
    """Where the shower starts. Without a usable scale, Pythia would not radiate at all."""
    if event.eventinfo.scale >= _LOWEST_SCALE:
        return float(event.eventinfo.scale)
    report.warn(
        "it has events without a shower scale; they get the mass of the hard process, or the "
        "least transverse mass of its quarks and gluons"
    )
    first, second = (one.e for one in event.particles if one.status == -1)
    coloured = (p for p in event.particles if p.status == 1 and (p.color1 or p.color2))
    return min(
        [2 * math.sqrt(abs(first * second)), *(math.hypot(p.px, p.py, p.m) for p in coloured)]
    )


def _numbered(
    chunk: list[pylhe.LHEEvent], flights: list[Flights], new: LheParticles, report: FileReport
) -> LesHouchesEvents:
    """The events with their place as their weight, which Pythia hands back."""
    records = [
        new.for_pythia(event.particles, own) for event, own in zip(chunk, flights, strict=True)
    ]
    flat = [particle for record in records for particle in record]
    return LesHouchesEvents(
        counts=np.array([len(record) for record in records]),
        codes=np.array([(p.id, p.status, p.mother1, p.mother2, p.color1, p.color2) for p in flat]),
        numbers=np.array([(p.px, p.py, p.pz, p.e, _mass(p), p.lifetime, p.spin) for p in flat]),
        weight=np.arange(1.0, len(chunk) + 1),
        scale=np.array([_scale(event, report) for event in chunk]),
        alpha_qed=np.array([event.eventinfo.aqed for event in chunk]),
        alpha_qcd=np.array([event.eventinfo.aqcd for event in chunk]),
    )
