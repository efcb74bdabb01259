"""One sample, in one or more files of any known format."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import ModuleType

from analysis_utils.errors import InputError
from analysis_utils.events import Events
from analysis_utils.readers.layout import meaning
from analysis_utils.readers.options import FileReport, ReadOptions
from analysis_utils.readers.text import is_gzip, numbered_lines, open_bytes

_UNREADABLE = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it or save it as CSV",
    b"BZh": "compressed with bzip2; unpack it or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it or use gzip",
    b"\x1f\x8b": "compressed twice; unpack it once",
    b"\x89HDF": "an HDF5 file, which is not supported",
    b"version https://git-lfs": "a Git LFS pointer, not the data; run git lfs pull",
}
_LINES_SEARCHED = 20_000  # banners hold whole parameter cards
_LHCO_EVENT = re.compile(r"0(\s+[-+.0-9eEdD]+)+\s*(#.*)?")
_LHCO_OBJECT = re.compile(r"[0-9]+\s+[0-6](\s+\S+){7}")
_LHCO_HEADING = re.compile(r"#?\s*typ\w*\s+eta\s+phi\s+pt\s", re.IGNORECASE)


def recognise(path: Path) -> str:
    """Name a file's format from its content."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a pipe; name the event files themselves")
    with open_bytes(path) as stream:
        start = stream.read(512)
    if not start.strip():
        raise InputError(f"{path} is empty")
    for signature, description in _UNREADABLE.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {description}")
    if start.startswith(b"root\0"):
        return "ROOT"
    if start.startswith(b"PAR1"):
        return "Parquet"
    if is_gzip(path) and start[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive; unpack it")
    return _recognise_text(path)


def _recognise_text(path: Path) -> str:
    after_event_line = has_lhe_tag = False
    for _, raw in islice(numbered_lines(path), _LINES_SEARCHED):
        line = raw.strip()
        if "\0" in line:
            raise InputError(f"{path} is none of LHE, HepMC, LHCO, ROOT, Parquet and CSV")
        if line.startswith("HepMC::"):
            return "HepMC"
        # An LHCO file may carry the banner of the LHE file that it came from.
        has_lhe_tag |= line.startswith("<") and "<leshouchesevents" in line.lower()
        if has_lhe_tag and re.match(r"<event[\s>]", line, re.IGNORECASE):
            return "LHE"
        # Rows that begin with their number look like LHCO's, so a table's header decides first.
        if not has_lhe_tag and _is_header(line):
            return "CSV"
        if _LHCO_HEADING.match(line) or (after_event_line and _LHCO_OBJECT.match(line)):
            return "LHCO"
        if line and not line.startswith("#"):
            after_event_line = bool(_LHCO_EVENT.fullmatch(line))
    return "LHE" if has_lhe_tag else "CSV"


def _is_header(line: str) -> bool:
    words = line.split()[:50] if line[:1].isalpha() else []
    return sum(bool(found and found[0].kind) for found in map(meaning, words)) >= 3


def _reader(kind: str) -> ModuleType:
    """The module whose `read_events` reads a format."""
    # Each loads heavy libraries, so it is imported late. Cache keys follow these statements.
    if kind == "LHE":
        from analysis_utils.readers import shower

        return shower
    if kind == "HepMC":
        from analysis_utils.readers import hepmc

        return hepmc
    if kind == "LHCO":
        from analysis_utils.readers import lhco

        return lhco
    from analysis_utils.readers import columnar

    return columnar


class EventSource:
    """Iterate over it for batches of `Events`; afterwards it holds the sample's totals.

    Weights are the files' own. Events are numbered from 0, straight through the files.
    """

    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        self.options = options
        self.formats = {path: recognise(path) for path in paths}
        for path, kind in self.formats.items():
            options.refuse_idle(path, kind)
        self.files: list[FileReport] = []

    def __iter__(self) -> Iterator[Events]:
        self.files = []
        for place, (path, kind) in enumerate(self.formats.items()):
            offset = self.events_read
            self.files.append(report := FileReport(path, kind, place))
            for events in _reader(kind).read_events(report, self.options):
                yield replace(events, event=events.event + offset, source=str(path))
            if not report.events_read:
                report.warn("it holds no events")

    @property
    def events_read(self) -> int:
        """All events in the files, lost ones included."""
        return sum(report.events_read for report in self.files)

    @property
    def events_lost(self) -> int:
        """The events that Pythia gave up on."""
        return sum(report.events_lost for report in self.files)

    @property
    def sum_of_weights(self) -> float:
        """The sum over all events read, with signs."""
        return sum(report.sum_of_weights for report in self.files)

    @property
    def generated_weight(self) -> float:
        """The sum of weights that the cross section belongs to: before any skim, if files say."""
        whole = (r.generated_weight or r.sum_of_weights for r in self.files if not r.datasets)
        return sum(whole) + sum(total for _, total in self._datasets())

    def _datasets(self) -> list[tuple[float | None, float]]:
        """Each data set once, however many of its files were read."""
        if len({bool(report.datasets) for report in self.files if report.events_read}) > 1:
            raise InputError(
                "Only some of these files state their data set's sum of weights; give the others "
                "a sample of their own"
            )
        return list({key: one for r in self.files for key, one in r.datasets.items()}.values())

    @property
    def cross_section_fb(self) -> float | None:
        """The files' cross sections, averaged by event count; None unless each states one.

        Those of data sets that state their own sum of weights are added instead.
        """
        if datasets := self._datasets():
            return sum(sigma or 0 for sigma, _ in datasets) or None
        parts = [(r.cross_section_fb, r.events_read) for r in self.files if r.events_read]
        stated = [value * count for value, count in parts if value is not None]
        return sum(stated) / self.events_read if parts and len(stated) == len(parts) else None

    @property
    def sqrt_s(self) -> float | None:
        """The collision energy in GeV of the first file that states one."""
        return next((report.sqrt_s for report in self.files if report.sqrt_s), None)

    @property
    def warnings(self) -> list[str]:
        """What the user should know about how the files were read."""
        found = [f"{report.path}: {text}" for report in self.files for text in report.warnings]
        found += [
            f"{report.path}: its collision energy is {report.sqrt_s / 1e3:g} TeV, but the run's "
            f"is {self.options.sqrt_s / 1e3:g} TeV"
            for report in self.files
            if report.sqrt_s and abs(report.sqrt_s / self.options.sqrt_s - 1) > 1e-3
        ]
        averaged = (r.parts or [r.cross_section_fb or 0] for r in self.files if not r.datasets)
        stated = [value for values in averaged for value in values if value]
        if stated and max(stated) > 1.25 * min(stated):
            found.append(
                f"The files' cross sections range from {min(stated):.4g} to {max(stated):.4g} fb, "
                "yet they are averaged as parts of one sample; give each process its own sample"
            )
        return found


def open_sample(
    paths: Sequence[Path | str] | Path | str, options: ReadOptions | None = None
) -> EventSource:
    """Open the files ``paths`` of one sample. A missing or unknown one is refused at once."""
    files = [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    if not files:
        raise InputError("A sample needs at least one file")
    seen = set()
    for path in files:
        if path.resolve() in seen:
            raise InputError(f"{path} is named twice, which would count its events twice")
        seen.add(path.resolve())
    return EventSource(files, options or ReadOptions())
