"""The LHC Olympics text format, as PGS, Delphes and MadAnalysis write it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Events
from analysis_utils.readers.assemble import MAX_OBJECTS, Assembler, Objects
from analysis_utils.readers.options import PROTON, FileReport, ReadOptions, stated_cross_section
from analysis_utils.readers.text import NUMBER, excerpt, numbered_lines, to_number

_PHOTON, _ELECTRON, _MUON, _TAU, _JET, _MET = 0, 1, 2, 3, 4, 6
_COLUMNS = 9  # number, type, eta, phi, pt, mass, tracks, b tag, had/em; two spare ones may follow
_WITH_OWN_TRACK = "each cone holds the muon's own track, as Delphes writes; that is subtracted"
_BANNER = re.compile(
    rf"(number of events|(?:matched )?integrated weight \(pb\))\s*:\s*({NUMBER})", re.IGNORECASE
)
_RUN_CARD = re.compile(r"[#\s]*(\S+)\s*=\s*(lpp[12]|ebeam[12])\b", re.IGNORECASE)
_BEAM_TYPES = {1: PROTON, 2: PROTON, 3: 11, 4: 13}  # by MadGraph's lpp; 2 is a proton's photon


@dataclass
class _Event:
    line: int
    weight: float
    rows: list[list[float]] = field(default_factory=list)


def read_events(report: FileReport, options: ReadOptions) -> Iterator[Events]:
    """Stream an LHCO file."""
    assembler = Assembler(report, options)
    banner: dict[str, float] = {}
    report.notes |= {"weight": "1 for each event", "units": options.unit}
    events = _parse(report, banner)
    while batch := list(islice(events, options.batch_size)):
        stated = banner.get("matched integrated weight (pb)", banner.get("integrated weight (pb)"))
        report.cross_section_fb = stated_cross_section(stated or 0.0)
        _check_beams(banner, report)
        yield _assemble(batch, assembler)
    assembler.b_tags.finish()
    report.notes["normalisation"] = "the banner"
    # After a trigger or a skim, the banner's cross section is no longer that of these events.
    if report.cross_section_fb and banner.get("number of events") != report.events_read:
        report.cross_section_fb = None
        report.warn("the banner's cross section is not used: it is for another number of events")


def _check_beams(banner: dict[str, float], report: FileReport) -> None:
    """MadGraph puts its run card above the events."""
    if banner.keys() >= {"lpp1", "lpp2", "ebeam1", "ebeam2"}:
        first, second = (
            int(math.copysign(_BEAM_TYPES.get(int(abs(banner[name])), 0), banner[name]))
            for name in ("lpp1", "lpp2")
        )
        report.set_beams((first, second), (banner["ebeam1"], banner["ebeam2"]))


def _parse(report: FileReport, banner: dict[str, float]) -> Iterator[_Event]:
    event: _Event | None = None
    markers = first_marker = 0
    skipped, after_text = "", False  # PGS puts blocks of other things between Begin and End
    for number, line in numbered_lines(report.path):
        if event is None and (match := _BANNER.search(line)):
            banner[match[1].lower()] = float(match[2])
        if event is None and (match := _RUN_CARD.match(line)):
            value = to_number(match[1])
            if value is not None and math.isfinite(value):
                banner[match[2].lower()] = value
        words = line.partition("#")[0].split()
        if not words:
            continue
        values = [to_number(word) for word in words]
        numbers = [value for value in values if value is not None]
        where = f"{report.path}, line {number}"
        is_text, was_text = values[0] is None, after_text
        after_text = is_text or (was_text and len(words) == 1)
        if skipped:
            skipped = "" if words[0].lower() == skipped else skipped
        elif is_text and (block := re.fullmatch("begin(?!event|reco)(.+)", words[0].lower())):
            skipped = f"end{block[1]}"
        elif values[0] == 0 and len(numbers) == len(words) > 1:
            if event is not None:
                yield _complete(event, report)
            event = _Event(number, numbers[3] if len(numbers) == 4 else 1.0)
            if len(numbers) == 4:
                report.notes["weight"] = "the fourth number of each event's first line"
                report.warn("the fourth number of each event's first line is taken as its weight")
        elif len(numbers) < _COLUMNS - 2 and (after_text or event is None):
            if event is not None:
                markers, first_marker = markers + 1, first_marker or number
        elif event is None:
            if len(words) >= _COLUMNS and values[1] in range(_MET + 1):
                raise InputError(f"{where}: an object comes before any event line, '0 number ...'")
        else:
            if len(words) < _COLUMNS and not line.endswith("\n"):
                raise InputError(f"{where}: the file is truncated inside an object's row")
            event.rows.append(_object_row(words, values, where))
            if len(event.rows) > MAX_OBJECTS:
                raise InputError(f"{where}: more than the limit of {MAX_OBJECTS:,} objects")
    if skipped:
        raise InputError(f"{report.path} ends inside a block that lacks its line {skipped!r}")
    if event is not None:
        yield _complete(event, report, last=True)
    if markers:
        report.warn(f"skipped {markers} lines of text among the events, from line {first_marker}")


def _object_row(words: list[str], values: list[float | None], where: str) -> list[float]:
    if len(words) < _COLUMNS:
        raise InputError(f"{where}: {len(words)} columns, where an LHCO object has 9 to 11")
    row = []
    for word, value in zip(words, values, strict=True):
        if value is None or not math.isfinite(value):
            raise InputError(f"{where}: {excerpt(word)} is not a finite number")
        row.append(value)
    if len(row) >= 2 * _COLUMNS:
        raise InputError(f"{where}: {len(row)} columns, where an LHCO object has 9 to 11")
    if row[1] not in (_PHOTON, _ELECTRON, _MUON, _TAU, _JET, _MET):
        raise InputError(f"{where}: {row[1]:g} is not an LHCO object type (0 to 4, or 6)")
    return row[:_COLUMNS]


def _complete(event: _Event, report: FileReport, last: bool = False) -> _Event:
    found = sum(row[1] == _MET for row in event.rows)
    if found != 1:
        cause = "is the file truncated" if last and not found else "was a line lost"
        raise InputError(
            f"{report.path}, line {event.line}: this event has {found} missing-ET rows (type 6) "
            f"and needs one; {cause}?"
        )
    return event


def _assemble(batch: list[_Event], assembler: Assembler) -> Events:
    rows = np.array([row for event in batch for row in event.rows])
    _, kind, eta, phi, pt, mass, tracks, btag, had_em = rows.T
    owner = np.repeat(np.arange(len(batch)), [len(event.rows) for event in batch])

    def select(kinds: list[int], **extra: np.ndarray) -> Objects:
        fields = {"pt": pt, "eta": eta, "phi": phi, **extra}
        return Objects(len(batch), owner, fields).where(np.isin(kind, kinds))

    # For a muon, the whole part of had/em is the pT of the tracks around it.
    around, notes = np.floor(np.abs(had_em)), assembler.report.notes
    if "isolation" not in notes and (kind == _MUON).any():
        own = np.mean((around >= np.floor(0.9 * pt))[kind == _MUON]) > 0.9
        notes["isolation"] = (
            _WITH_OWN_TRACK if own else "the tracks around each muon, as PGS writes"
        )
    if notes.get("isolation") == _WITH_OWN_TRACK:
        around = np.maximum(around - pt - 0.5, 0)  # the sum was rounded to whole GeV
    isolation = around / np.maximum(pt, 1e-3)
    # PGS writes 1 for a loose tag and 2 for a tight one, and Delphes its mask. Any is a tag.
    is_jet, tagged = kind == _JET, np.zeros(len(kind))
    if assembler.options.b_tag is None:
        notes["b tag"] = "btag above 0"
        tagged[is_jet] = btag[is_jet] > 0
    else:
        tagged[is_jet] = assembler.b_tags.of("btag", btag[is_jet])
    objects = {
        "muon": select([_MUON], charge=np.sign(tracks), isolation=isolation),
        "electron": select([_ELECTRON]),
        # Our detector has no tau tagger: it sees a hadronic tau as a jet.
        "jet": select([_JET, _TAU], mass=mass, btag=tagged),
    }
    scalars = {
        "met": pt[kind == _MET],
        "met_phi": phi[kind == _MET],
        "weight": np.array([event.weight for event in batch]),
    }
    return assembler.events(objects, scalars, lambda row: f"event at line {batch[row].line}")
