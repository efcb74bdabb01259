"""Les Houches event files: their records, weights and cross section.

pylhe reads each record. The blocks are found line by line, because real headers are often not
well-formed XML and because a message should name the line.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pylhe

from analysis_utils.errors import InputError
from analysis_utils.readers.options import FileReport, stated_cross_section
from analysis_utils.readers.text import excerpt, numbered_lines, to_number

MAX_PARTICLES = 500  # the size of the standard's own event record
MAX_PROCESSES = 10_000
_MARKUP = re.compile(r"(<!--|-->|<!\[CDATA\[|\]\]>|<[^<>]*>)")
_SKIPPED = {
    "<!--": "-->",
    "<![CDATA[": "]]>",
}  # what opens a stretch of free text, and what ends it
_TRIALS = re.compile(r"""\bn?trials\s*=\s*["']?\s*([0-9.eE+]+)""")
_TAG = re.compile(r"<(/?[\w:]*)")
_QNUMBERS = re.compile(r"\s*block\s+qnumbers\s+(-?[0-9]{1,10})\b", re.IGNORECASE)
_CHARGE = re.compile(r"\s*1\s+([+-]?[0-9]{1,3})\b")
_RUN_CARD = re.compile(r"\s*(\S+)\s*=\s*(ickkw|ktdurham|ptlund|event_norm)\b", re.IGNORECASE)
_DECAY = re.compile(r"\s*decay\s+(-?[0-9]{1,10})\s+(\S+)", re.IGNORECASE)
_CHANNEL = re.compile(r"\s*(\S+)\s+[1-9]((?:\s+-?[0-9]{1,10})+)\s*(?:#.*)?")
_WEIGHT_NAME = re.compile(r"""<(wgt|weight|weightinfo)\s[^<>]*?\b(?:id|name)\s*=\s*(["'])(.*?)\2""")
_RECONSTRUCTED = re.compile(r"<MA5Format>\s*Simplified", re.IGNORECASE)

Row = tuple[int, str]  # a line's number and its text


class Decay(NamedTuple):
    """A DECAY block: the width in GeV, and the products of each channel."""

    width: float
    channels: list[tuple[int, ...]]


@dataclass
class Header:
    """What stands before the events."""

    init: pylhe.LHEInitInfo
    processes: list[pylhe.LHEProcInfo]
    charges: dict[int, int]  # three times the charge, from QNUMBERS blocks
    run_card: dict[str, str]
    decays: dict[int, Decay]
    weight_names: list[str]  # of the numbers in each event's <weights>

    @property
    def merged(self) -> bool:
        """Whether MadGraph made the events for MLM, FxFx or CKKW-L merging."""
        return any(
            (to_number(self.run_card.get(x, "")) or 0) > 0 for x in ("ickkw", "ktdurham", "ptlund")
        )


def _blocks(path: Path, weights: bool = False) -> Iterator[tuple[str, int, list[Row]]]:
    """Yield the data rows of each <init> and <event>, and each line before <init> as "header".

    An event's opening tag comes just before it, as "tag". With ``weights``, so does each tag that
    holds further weights of the event or names them, with its text, as "weight".
    """
    block, start, rows = "", 0, list[Row]()
    started = closed = in_header = in_data = False
    number, until, opened, weight_tag = 0, "", 0, ""
    for number, line in numbered_lines(path):
        if not started or (weights and block == "init"):
            yield "header", number, [(number, line)]
        marked = "<" in line or "-->" in line or "]]>" in line
        if line.lstrip().startswith("#") and not (until and until in line) and "</" not in line:
            continue
        for piece in _MARKUP.split(line) if marked else [line]:
            if until:
                until = "" if piece.endswith(until) else until
            elif piece in _SKIPPED:
                until, opened = _SKIPPED[piece], number
            elif not (match := _TAG.match(piece)):
                if weight_tag and piece.strip():
                    yield "weight", number, [(number, weight_tag), (number, piece)]
                if in_data and (text := piece.partition("#")[0].strip()):
                    rows.append((number, text))
                    if len(rows) > 1 + (MAX_PROCESSES if block == "init" else MAX_PARTICLES):
                        raise InputError(
                            f"{path}, line {number}: more than the limit of {MAX_PARTICLES} "
                            f"particles in an event or {MAX_PROCESSES:,} processes"
                        )
            elif (tag := match[1].lower()) in ("header", "/header"):
                in_header = tag == "header" and not started
            elif in_header and not (tag == "init" and line.lstrip().startswith(piece)):
                continue  # a card's own text may name any tag
            elif tag in ("init", "event"):
                if block:
                    raise InputError(f"{path}, line {start}: this <{block}> is never closed")
                if started == (tag == "init"):
                    problem = "a second <init>; pass joined files one by one"
                    raise InputError(
                        f"{path}, line {number}: {problem if started else 'no <init> came first'}"
                    )
                yield "tag", number, [(number, piece)]
                block, start, rows = tag, number, []
                started, closed, in_header, in_data = True, False, False, True
            elif block and tag == f"/{block}":
                yield block, start, rows
                block, in_data = "", False
            elif tag == "/event" and started:
                raise InputError(f"{path}, line {number}: </event> without its <event>")
            else:
                in_data = in_data and not rows
                weight_tag = piece if weights and block and tag in ("wgt", "weights") else ""
                closed |= tag.startswith(("/le", "/lh")) and not block  # misspelt or not
                if block and tag == "/leshouchesevents":
                    raise InputError(f"{path}, line {start}: this <{block}> is never closed")
    if until:
        raise InputError(f"{path}, line {opened}: this comment or CDATA lacks its {until}")
    if block:
        raise InputError(f"{path} is truncated: it ends at line {number}, inside an <{block}>")
    if not started:
        raise InputError(f"{path} has no <init> block")
    if not closed:
        raise InputError(
            f"{path} ends at line {number} without </LesHouchesEvents>: it is truncated after a "
            "whole event, or its writer was not closed"
        )


def _record(path: Path, row: Row, size: int, what: str) -> str:
    """Check that a row holds `size` finite numbers, and spell them as pylhe expects."""
    words = row[1].split()[:size]
    with suppress(ValueError):  # the usual case, quickly
        if len(words) == size and "_" not in row[1] and math.isfinite(sum(map(float, words))):
            return row[1]
    values = [to_number(word) for word in words]
    for word, value in zip(words, values, strict=True):
        if value is None or not math.isfinite(value):
            raise InputError(f"{path}, line {row[0]}: {excerpt(word)} is not a finite number")
    if len(words) < size:
        raise InputError(f"{path}, line {row[0]}: {what} needs {size} numbers, not {len(words)}")
    return " ".join(map(repr, values))


def read_header(path: Path) -> Header:
    """Read a file as far as the end of <init>."""
    charges: dict[int, int] = {}
    run_card: dict[str, str] = {}
    decays: dict[int, Decay] = {}
    weight_names: list[str] = []
    particle = None
    channels: list[tuple[int, ...]] | None = None
    for block, start, rows in _blocks(path, weights=True):  # noqa: B007
        if block == "init":
            break
        text = rows[0][1]
        if _RECONSTRUCTED.search(text):
            raise InputError(
                f"{path} is MadAnalysis's simplified LHE, whose objects are reconstructed already "
                "and cannot be showered; have MadAnalysis write LHCO, or give the file that it read"
            )
        if block == "header":
            weight_names += [name.strip() for *_, name in _WEIGHT_NAME.findall(text)]
        if channels is not None and (match := _CHANNEL.fullmatch(text.rstrip())):
            if (to_number(match[1]) or 0) > 0:
                channels.append(tuple(map(int, match[2].split())))
            continue
        channels = channels if text.lstrip()[:1] in ("", "#") else None
        if match := _DECAY.match(text):
            channels = []
            decays[abs(int(match[1]))] = Decay(to_number(match[2]) or 0.0, channels)
        elif match := _QNUMBERS.match(text):
            particle = int(match[1])
        elif particle is not None and (match := _CHARGE.match(text)):
            charges[abs(particle)] = int(match[1]) * (1 if particle > 0 else -1)
            particle = None
        elif match := _RUN_CARD.match(text):
            run_card[match[2].lower()] = match[1].strip("'\"").lower()
    init = pylhe.LHEInitInfo.fromstring(_record(path, (rows or [(start, "")])[0], 10, "<init>"))
    if abs(init.weightingStrategy) not in (1, 2, 3, 4):
        raise InputError(
            f"{path}, line {rows[0][0]}: the weighting strategy is {init.weightingStrategy}; "
            "the standard has 1 to 4 and -1 to -4"
        )
    if not 0 <= init.numProcesses < len(rows):
        raise InputError(
            f"{path}, line {rows[0][0]}: <init> announces {init.numProcesses} processes "
            f"and lists {len(rows) - 1}"
        )
    listed = [_record(path, row, 4, "a process") for row in rows[1 : 1 + init.numProcesses]]
    processes = [pylhe.LHEProcInfo.fromstring(text) for text in listed]
    return Header(init, processes, charges, run_card, decays, weight_names)


def read_records(
    path: Path, weight_names: Sequence[str] | None = None
) -> Iterator[tuple[int, pylhe.LHEEvent]]:
    """Yield each event with the line at which it starts. Its attributes hold any ``trials``.

    Its further weights are read only if the header's ``weight_names`` are given.
    """
    trials = None
    weights: dict[str, float] = {}
    listed: list[float] = []  # those of <weights>, which have no names of their own
    for block, start, rows in _blocks(path, weights=weight_names is not None):
        if block == "tag":
            trials, weights, listed = _TRIALS.search(rows[0][1]), {}, []
        elif block == "weight":
            (_, tag), (_, text) = rows
            values = [to_number(word) for word in text.split()]
            numbers = [math.nan if value is None else value for value in values]
            if named := _WEIGHT_NAME.match(tag):
                weights[named[3].strip()] = numbers[0]
            else:
                listed += numbers
        if block != "event":
            continue
        first = (rows or [(start, "")])[0]
        info = pylhe.LHEEventInfo.fromstring(_record(path, first, 6, "an event's first line"))
        size = info.nparticles
        # Generators may add lines of their own below the particles, but not further particles.
        extra = rows[max(size, 0) + 1 :]
        if not 0 < size < len(rows) or (extra and len(extra[0][1].split()) == 13):
            raise InputError(
                f"{path}, line {start}: the event announces {size} particles "
                f"and lists {len(rows) - 1}"
            )
        particles: list[pylhe.LHEParticle] = []
        for row in rows[1 : size + 1]:
            particle = pylhe.LHEParticle.fromstring(_record(path, row, 13, "a particle"))
            mothers = (particle.mother1, particle.mother2)
            if not all(0 <= mother <= size for mother in mothers) or len(particles) + 1 in mothers:
                raise InputError(f"{path}, line {row[0]}: the particle's mothers do not exist")
            particles.append(particle)
        weights = dict(zip(weight_names or (), listed, strict=False)) | weights
        attributes = {"trials": trials[1]} if trials else {}
        yield start, pylhe.LHEEvent(info, particles, weights=weights, attributes=attributes)


@dataclass
class WeightSums:
    """The sums over a file's events that its weighting strategy needs."""

    counts: dict[int, int] = field(default_factory=lambda: defaultdict(int))  # by process
    sums: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    squares: float = 0.0
    all_unit: bool = True
    trials: float = 0.0  # Sherpa's count of the points that it tried

    def add(self, event: pylhe.LHEEvent) -> None:
        """Count one event."""
        info = event.eventinfo
        self.trials += to_number(event.attributes.get("trials", "")) or 0.0
        self.counts[info.pid] += 1
        self.sums[info.pid] += info.weight
        self.squares += info.weight * info.weight
        self.all_unit &= abs(info.weight) == 1


def apply_strategy(header: Header, seen: WeightSums, report: FileReport) -> dict[int, float]:
    """Set the file's cross section, and return the factor on the weights of each process."""
    strategy = abs(header.init.weightingStrategy)
    events, total = sum(seen.counts.values()), sum(seen.sums.values())
    factors = dict.fromkeys(seen.counts, 1.0)
    stated = {process.procId: process.xSection for process in header.processes}
    placeholders = all(value in (-1, 0, 1) for value in stated.values())
    picobarns = 0.0 if placeholders else sum(process.xSection for process in header.processes)
    origin = "the sum in <init>"
    if seen.trials and not seen.all_unit:
        picobarns, origin = (
            total / seen.trials,
            f"the summed weights over {seen.trials:,.0f} trials",
        )
    elif strategy == 1 and events and not seen.all_unit:
        # Each process has the mean of its own weights, however many events it was given.
        factors = {process: events / count for process, count in seen.counts.items()}
        picobarns = sum(seen.sums[process] / count for process, count in seen.counts.items())
        origin = "the sum over processes of their mean weights"
    elif strategy == 2 and len(stated) > 1 and not placeholders:
        # The header fixes each process's share; weights only shape it.
        for process, weight in seen.sums.items():
            if process not in stated or not weight:
                raise InputError(
                    f"{report.path}: process {process} cannot be normalised, since <init> "
                    "does not list it or its weights sum to zero"
                )
            factors[process] = stated[process] * events / weight
        picobarns = sum(stated[process] for process in seen.sums)
    elif strategy == 4 and events and not seen.all_unit:
        # The standard says mean; MadGraph can also make the weights sum to the cross section.
        tolerance = 0.02 + 4 * math.sqrt(max(seen.squares / (total * total or 1) - 1 / events, 0))
        agrees = any(abs(x - picobarns) <= tolerance * abs(x) for x in (total / events, total))
        # In the first part of such a file, the header is a whole number of mean weights.
        whole = picobarns * events / total if total > 0 else 0.0
        if whole > events and not agrees and abs(whole - round(whole)) < 1e-5 * whole < 0.1:
            report.warn(
                f"its weights suit {round(whole):,} events, so it is taken for a part of a file"
            )
        elif picobarns <= 0 or not (agrees or header.run_card.get("event_norm") == "sum"):
            if picobarns > 0:
                report.warn(
                    f"<init> states {picobarns:.4g} pb, but the mean weight is "
                    f"{total / events:.4g} pb; the mean is used, as strategy 4 prescribes"
                )
            picobarns, origin = total / events, "the mean weight"
    report.notes["normalisation"] = f"{origin} (strategy {header.init.weightingStrategy})"
    report.cross_section_fb = stated_cross_section(picobarns)
    return factors
