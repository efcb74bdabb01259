"""HepMC2 and HepMC3 text files, read by pyhepmc and reconstructed by our detector.

HepMC's own parser stops without a word at a truncated event, reads a damaged number as zero and
crashes on a dangling reference, so the text is checked here and handed over event by event.
"""

import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyhepmc

from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Events, Floats, Ints, Particles
from analysis_utils.readers.beams import note_beams
from analysis_utils.readers.new_particles import Flights, NewParticles
from analysis_utils.readers.options import FB_PER_PB, FileReport, ReadOptions
from analysis_utils.readers.text import MAX_LINE_LENGTH, NUMBER, excerpt, numbered_lines
from analysis_utils.readers.weights import RunningCrossSection, take_chosen_rate, weight_places
from analysis_utils.simulation import DetectorCard, reconstruct
from analysis_utils.simulation.pythia import has_bottom

CHUNK_SIZE = 500
MAX_RECORDS = 200_000  # lines of one event: particles, vertices and attributes
_LISTINGS = {"HepMC::IO_GenEvent-START": "hepmc2", "HepMC::Asciiv3-START": "hepmc3"}
_ID, _COUNT, _REAL = " -?[0-9]{1,9}", " [0-9]{1,6}", f" {NUMBER}"
_UNITS = "U [GM]EV [MC]M"
# The records that are read. Other attributes and names are of no use here.
_RECORDS = {
    "hepmc2": re.compile(
        rf"E({_REAL}){{7}}{_COUNT}({_ID}){{2}}{_COUNT}({_REAL})+|{_UNITS}|C({_REAL}){{2}}"
        rf"|V({_ID}){{2}}({_REAL}){{4}}({_COUNT}){{3}}({_REAL})*"
        rf"|P({_ID}){{2}}({_REAL}){{5}}{_ID}({_REAL}){{2}}{_ID}{_COUNT}({_ID})*"
    ),
    "hepmc3": re.compile(
        rf"E{_REAL}({_COUNT}){{2}}( @({_REAL}){{4}})?|{_UNITS}|W({_REAL})+"
        rf"|A 0 GenCrossSection({_REAL}){{2,}}"
        rf"|V -[0-9]{{1,6}}{_ID} \[([0-9]{{1,6}}(,[0-9]{{1,6}})*)?\]( @({_REAL}){{4}})?"
        rf"|P({_ID}){{3}}({_REAL}){{5}}{_ID}"
    ),
}
_CROSS_SECTION = re.compile(r"(?:C|A 0 GenCrossSection) (.+)")
_BEAMS_CHARGE = 6  # three times that of two protons
_UNUSED = re.compile(r"[FHT] |A (?!0 GenCrossSection )")


class _Numbers(NamedTuple):
    """Those of one event. Cross sections are in pb, and NaN where it states none."""

    weight: float
    nominal: float
    unmerged: float
    stated: float  # for the nominal weight
    stated_for_chosen: float
    number: float


class _Event(NamedTuple):
    pdg: Ints
    momenta: Floats
    stable: Bools
    numbers: _Numbers


def read_events(report: FileReport, options: ReadOptions) -> Iterator[Events]:
    """Stream a HepMC file through the detector."""
    card = options.detector or DetectorCard.load()
    rng = report.random_stream(options.seed)
    for particles in read_particles(report, options):
        yield reconstruct(particles, card, rng)


def read_particles(report: FileReport, options: ReadOptions | None = None) -> Iterator[Particles]:
    """Yield batches of the stable particles and the decayed b hadrons, in GeV."""
    options = options or ReadOptions()
    names: list[str] = []
    new = NewParticles()
    events = (
        _parse(report, *found, names, options, new) for found in _event_texts(report.path, names)
    )
    running = RunningCrossSection(report, "cross section")
    nominal_sum, stated_ratio = 0.0, math.nan
    while chunk := list(islice(events, CHUNK_SIZE)):
        pdg, momenta, stable, numbers = zip(*chunk, strict=True)
        weight, nominal, unmerged, stated, for_chosen, number = np.array(numbers, np.float64).T
        if len(both := np.flatnonzero((stated > 0) & (for_chosen > 0))):
            stated_ratio = for_chosen[both[-1]] / stated[both[-1]]
        stated = pd.Series(stated).ffill().fillna((report.cross_section_fb or 0) / FB_PER_PB)
        running.add(stated.to_numpy(), nominal, number, unmerged)
        nominal_sum += nominal.sum()
        counts = np.array([len(codes) for codes in pdg])
        flat = np.concatenate(pdg), np.concatenate(momenta), np.concatenate(stable)
        yield Particles(counts, *flat, weight, report.count(weight))
    running.finish(merged="Weight_MERGING=0.000" not in names)
    if options.weight is not None:
        is_one_run = len(report.parts) == 1
        stated_ratio = stated_ratio if is_one_run else math.nan
        take_chosen_rate(report, report.sum_of_weights, nominal_sum, stated_ratio)
    new.warn_of_stable(report)
    new.warn_of_flights(report)


def _names(line: str) -> list[str]:
    """The weights' names in HepMC2's record N, or in HepMC3's first record W."""
    if line.startswith("N"):
        return re.findall(r'"([^"]*)"', line)
    return line[2:].split("\\|") if "\\|" in line else line.split()[1:]


def _event_texts(path: Path, names: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Yield each event's line number, format and records, with its weights' ``names`` set.

    The first event of a listing gets the number 0, so that joined files can be told apart.
    """
    version, start, number, fresh = None, 0, 0, True  # the version is "" between listings
    lines: list[str] = []
    source = numbered_lines(path)
    for number, raw in source:
        line = " ".join(raw.split())
        if not line or line.startswith(("#", "HepMC::Version")) or _UNUSED.match(line):
            continue
        if line.startswith("N ") or (line.startswith("W ") and not lines):
            while line[0] == "N" and line.count('"') % 2 and (more := next(source, None)):
                line += f" {more[1].strip()}"  # a line break inside a name
                if len(line) > MAX_LINE_LENGTH or more[1].startswith("HepMC::"):
                    raise InputError(f"{path}, line {number}: a weight's name has no closing quote")
            names[:] = _names(line)
            continue
        if version and lines and line.startswith(("E ", "HepMC::")):
            yield start, version, lines
            lines = []
        if line.startswith("HepMC::"):
            version, fresh = _LISTINGS.get(line.removesuffix("_EVENT_LISTING"), ""), True
            if not version and "-END" not in line:
                raise InputError(f"{path}, line {number}: {excerpt(line)} is not HepMC2 or HepMC3")
            names[:] = [] if version else names
        elif version and (lines or line.startswith("E ")):
            if not lines:  # HepMC 3.0.0 wrote the header of HepMC2, so the record decides
                start = number
                version = next((one for one in _RECORDS if _RECORDS[one].fullmatch(line)), version)
            if not _RECORDS[version].fullmatch(line):
                cause = "is no HepMC record, or holds something that is not a finite number"
                cause = (
                    cause if next(source, None) else "is the last line, so the file is truncated"
                )
                raise InputError(f"{path}, line {number}: {excerpt(line)} {cause}")
            lines.append(re.sub(r"^E \S+", "E 0", line) if fresh else line)
            fresh = False
            if len(lines) > MAX_RECORDS:
                raise InputError(f"{path}, line {number}: an event of over {MAX_RECORDS:,} lines")
        elif re.match("[EPV] -?[0-9]", line):
            raise InputError(f"{path}, line {number}: a record outside any event or listing")
    if version != "":
        raise InputError(
            f"{path} ends at line {number} without END_EVENT_LISTING: it is truncated, or its "
            "writer was not closed"
        )


def _is_whole_hepmc3(records: list[list[str]]) -> bool:
    """Whether the counts are those announced, and every reference has its target."""
    n_vertices, n_particles = map(int, records[0][2:4])
    particles = [(int(words[1]), int(words[2])) for words in records if words[0] == "P"]
    vertices = [words for words in records if words[0] == "V"]
    incoming = (int(own) for words in vertices for own in words[3][1:-1].split(",") if own)
    return (
        [own for own, _ in particles] == list(range(1, n_particles + 1))
        and all(-n_vertices <= parent < own for own, parent in particles)
        and all(0 < -int(words[1]) <= n_vertices for words in vertices)
        and all(0 < own <= n_particles for own in incoming)
    )


def _is_whole_hepmc2(records: list[list[str]]) -> bool:
    """Whether each vertex has the particles that it announces, and one that enters it."""
    first = records[0]
    weights = first[12 + int(first[11]) :]
    vertices, ends = [], set()
    due = 0
    for words in records:
        if words[0] == "V":
            if due or len(words) != 10 + int(words[9]):
                return False
            vertices.append(words[1])
            due = int(words[7]) + int(words[8])
        elif words[0] == "P":
            if not due or len(words) != 13 + 2 * int(words[12]):
                return False
            due -= 1
            ends.add(words[11])
    linked = sorted(ends - {"0"}) == sorted(vertices) and len(vertices) == int(first[8])
    return not due and linked and weights[:1] == [str(len(weights) - 1)]


def _parse(
    report: FileReport,
    line: int,
    version: str,
    lines: list[str],
    names: list[str],
    options: ReadOptions,
    new: NewParticles,
) -> _Event:
    where = f"{report.path}, event at line {line}"
    is_whole = _is_whole_hepmc2 if version == "hepmc2" else _is_whole_hepmc3
    event = None
    if is_whole([record.split() for record in lines]):
        text = io.BytesIO("".join(f"{r}\n" for r in lines if r[0] not in "AC").encode())
        with suppress(RuntimeError, ValueError, IndexError):
            event = pyhepmc.open(text, format=version).read()
    if event is None:
        raise InputError(f"{where}: its particles and vertices do not fit together")
    event.set_units(pyhepmc.Units.GEV, pyhepmc.Units.MM)
    report.notes["units"] = "MeV, as the file says" if "U MEV" in " ".join(lines[:6]) else "GeV"
    numbers = _numbers(list(event.weights) or [1.0], lines, names, options, report)
    if not math.isfinite(numbers.weight + numbers.nominal):
        raise InputError(f"{where}: the weight is not a finite number")
    return _Event(*_particles(event, new, report, where), numbers)


def _numbers(
    weights: list[float],
    lines: list[str],
    names: list[str],
    options: ReadOptions,
    report: FileReport,
) -> _Numbers:
    chosen, nominal = weight_places(names, len(weights), options, report)
    words = next((found[1].split() for one in lines if (found := _CROSS_SECTION.match(one))), [])
    # HepMC3 lists a value and its error, two counts, and then a value and error for each further
    # weight.
    stated = dict(enumerate(map(float, words[:1] + words[4::2])))
    for_nominal = stated[nominal] if stated.get(nominal, 0) > 0 else stated.get(0, math.nan)
    return _Numbers(
        weight=weights[chosen],
        nominal=weights[nominal],
        unmerged=dict(zip(names, weights, strict=False)).get("Weight", weights[nominal]),
        stated=for_nominal,
        stated_for_chosen=stated.get(chosen, math.nan) if len(stated) > 1 else math.nan,
        number=float(lines[0].split()[1]),
    )


def _particles(
    event: pyhepmc.GenEvent, new: NewParticles, report: FileReport, where: str
) -> tuple[Ints, Floats, Bools]:
    """The codes and momenta of what our detector is given, and which of that is stable."""
    particles = event.numpy.particles
    pdg, status = particles.pid.astype(np.int64), particles.status
    momenta = np.stack([particles.e, particles.px, particles.py, particles.pz], axis=1)
    if not np.isfinite(momenta).all():
        raise InputError(f"{where}: a momentum is not a finite number")
    stable = status == 1
    first = np.isin(particles.id, [particle.id for particle in event.beams])
    has_beams = note_beams(report, pdg, momenta, status, first)
    energy = momenta[stable, 0].sum()
    if not has_beams and energy > 4e5:
        raise InputError(f"{where}: momenta look like MeV, but the file does not say so")
    if (stable & ((np.abs(pdg) <= 6) | (pdg == 21))).any():
        report.warn("it has free quarks or gluons, so it seems not to be hadronised")

    flights = _flights(event, pdg, stable, new, where)
    seen = ~np.isin(np.arange(len(pdg)), list(flights.unseen))
    invisible = [code for code in np.unique(pdg[stable & seen]).tolist() if new.is_new(code)]
    if invisible:
        # Only a record that has all of the collision's energy has all of its charge.
        is_whole = has_beams and abs(energy / (report.sqrt_s or math.inf) - 1) < 1e-3
        codes, counts = np.unique(pdg[stable], return_counts=True)
        known = counts @ [new.three_charge(code) or 0 for code in codes.tolist()]
        for code in invisible:
            new.take_as_invisible(code, 0.0, where, is_whole * (_BEAMS_CHARGE - int(known)))
    b_hadrons = (status == 2) & has_bottom(pdg) & (np.abs(pdg) < 1_000_000)
    keep = (stable | b_hadrons) & seen & ~np.isin(pdg, invisible) & (not flights.displaced)
    return pdg[keep], momenta[keep], stable[keep]


def _flights(
    event: pyhepmc.GenEvent, pdg: Ints, stable: Bools, new: NewParticles, where: str
) -> Flights:
    codes = [code for code in np.unique(pdg[~stable]).tolist() if new.may_fly(code)]
    if not codes:
        return Flights()
    particles = event.particles
    flights = {}
    for place in np.flatnonzero(~stable & np.isin(pdg, codes)).tolist():
        start, end = particles[place].production_vertex, particles[place].end_vertex
        if start is not None and end is not None:
            flight = end.position - start.position
            flights[place] = flight.x, flight.y, flight.z

    def children(place: int) -> list[int]:
        return [child.id - 1 for child in particles[place].children]

    return new.follow(pdg.tolist(), flights, children, where)
