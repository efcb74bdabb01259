"""How fast each step is, as a ratio to bare Pythia timed in the same run."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis_utils.analysis.study import Study
from analysis_utils.generator import (
    REFERENCE_SETUP,
    HardEvents,
    Integrand,
    draw_events,
    parse_process,
    prepare,
)
from analysis_utils.generator.event_record import les_houches_record
from analysis_utils.generator.lhe import write_lhe
from analysis_utils.model import ZPrime
from analysis_utils.runner.cache import Cache
from analysis_utils.settings import load_settings
from analysis_utils.simulation import DetectorCard, library_chunk
from analysis_utils.simulation.quiet import native_output_captured

_PROCESSES = ("mu+ mu- mu+ vm", "mu+ mu- mu- vm~")
_PARTS = {"SM": ("sm", None, 20.0), "Z′ 200 GeV": ("zprime", ZPrime(200, 1), 10.0)}
_SAMPLES = {"3μ background": None, "Z′ 10 GeV": ZPrime(10, 1), "Z′ 500 GeV": ZPrime(500, 1)}
_EVENTS = 10_000


class Figure(NamedTuple):
    """A measured value, and the range that it should lie in."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    def row(self) -> str:
        """A row of a Markdown table."""
        target = (
            f"≥ {self.at_least:g}"
            if self.at_least
            else f"≤ {self.at_most:g}"
            if self.at_most
            else ""
        )
        met = (self.at_least or 0) <= self.value <= (self.at_most or np.inf)
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.name} | {value} | {target}{'' if met else ', **missed**'} |"


def _seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _command_seconds(*arguments: str) -> float:
    command = [sys.executable, "-m", "analysis_utils.cli", *arguments]
    return _seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def _numbered_file(events: HardEvents, folder: Path) -> Path:
    record = les_houches_record(events, np.arange(1.0, len(events) + 1))
    write_lhe(folder / "bare.lhe", [record], (6500, 6500))
    return folder / "bare.lhe"


def _bare_pythia_rate(events: HardEvents, folder: Path) -> float:
    """Pythia's defaults without multi-parton interactions, from a file, start-up not counted."""
    import pythia8mc

    path = _numbered_file(events, folder)
    with native_output_captured():
        pythia = pythia8mc.Pythia("", False)
        for line in ("Print:quiet = on", "Beams:frameType = 4", "PartonLevel:MPI = off"):
            pythia.readString(line)
        pythia.settings.word("Beams:LHEF", str(path))
        pythia.init()
        pythia.nextBatch(10)
        return (len(events) - 10) / _seconds(lambda: pythia.nextBatch(len(events) - 10))


def _reference_events(part: str, model: ZPrime | None) -> tuple[Callable[[int], HardEvents], float]:
    """What draws unweighted 3mu events, and its efficiency."""
    rng = np.random.default_rng(1)
    integrand = Integrand(tuple(map(parse_process, _PROCESSES)), part, model, REFERENCE_SETUP)
    unweighter = prepare(integrand, rng, precision=0.004)
    assert unweighter is not None
    draw = partial(draw_events, integrand, unweighter, rng=rng, repeat_overweight=True)
    return draw, unweighter.efficiency


def _generator(bare: float, folder: Path) -> Iterator[Figure]:
    for name, (part, model, allowed) in _PARTS.items():
        draw, efficiency = _reference_events(part, model)
        rate = 3 * _EVENTS / _seconds(partial(draw, 3 * _EVENTS))
        yield Figure(f"Unweighted events, {name} [events/s]", rate)
        yield Figure("… over bare Pythia", rate / bare, at_least=3)
        yield Figure("… unweighting efficiency", efficiency)
        options = f"--part {part} --mass 200 --reference-setup --events {_EVENTS} --out".split()
        seconds = _command_seconds("generate", *_PROCESSES, *options, str(folder / "events.lhe"))
        yield Figure(f"… `lmutau generate`, {_EVENTS:,} events [s]", seconds, at_most=allowed)


def _largest_worker_mb() -> float:
    """The high-water mark of the resident memory where Linux keeps it, else its present size."""
    import psutil

    def largest(child: psutil.Process) -> float:
        status = Path(f"/proc/{child.pid}/status")
        mark = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
        return int(mark[1]) / 1024 if mark else child.memory_info().rss / 2**20

    return max(map(largest, psutil.Process().children(recursive=True)))


def _rate(study: Study, model: ZPrime | None, events: int) -> float:
    """Hard events per second to stored 3mu rows, once a first chunk has warmed each worker."""
    warm = max(study.settings.workers or 0, 1)
    size = study.production.events_per_chunk
    tasks = study.simulate("3mu", model, warm * size + events).tasks
    study.run(tasks[:warm], "Warming up")
    return events / _seconds(partial(study.run, tasks[warm:], "Timing"))


def _chain(bare: float, folder: Path) -> Iterator[Figure]:
    def study(workers: int, **changes: object) -> Study:
        settings = load_settings("standard", overrides={"workers": workers, **changes})
        return Study(settings, Cache(folder / "cache"))

    def forget_events() -> None:
        for kind in ("simulated", "events"):
            shutil.rmtree(folder / "cache" / kind)

    for mpi in (False, True):
        seconds = _seconds(partial(library_chunk, 3000, 13000, mpi, DetectorCard.load(), 1))
        yield Figure(
            f"Library{', with multi-parton interactions' * mpi} [showers/s]", 3000 / seconds
        )
    with study(2) as both:
        both.run(both.production.library, "Showering the library")
    for name, model in _SAMPLES.items():
        rate = _rate(study(0), model, 10 * _EVENTS)
        yield Figure(f"Hard event to feature row, {name} [events/s]", rate)
        yield Figure("… over bare Pythia", rate / bare, at_least=4)
    rate = _rate(study(0, shared_showers=0), None, _EVENTS)
    yield Figure("The background with a shower per event, over bare Pythia", rate / bare)

    forget_events()
    with study(1) as one:
        _rate(one, None, 5 * _EVENTS)
        early = _largest_worker_mb()
        rate = 50 * _EVENTS / _seconds(partial(_rate, one, None, 55 * _EVENTS))
        yield Figure(f"Peak memory of a worker after {5 * _EVENTS:,} events [MB]", early)
        yield Figure("… and after ten times more", _largest_worker_mb(), at_most=round(1.1 * early))
    forget_events()
    with study(2) as both:
        yield Figure("Two Dask workers over one", _rate(both, None, 50 * _EVENTS) / rate, 1.8)


def _commands(profile: str, folder: Path) -> Iterator[Figure]:
    chapter = ("run", "limits_3mu", "--profile", profile, "--out", str(folder / "run"))
    _command_seconds(*chapter)  # fills the cache
    seconds = _command_seconds(*chapter, "-p", "luminosity", "300", "-p", "rule", "cls")
    yield Figure(
        f"3μ limits at a new luminosity and rule, {profile} profile [s]", seconds, at_most=30
    )
    yield Figure("`lmutau --help` [s]", _command_seconds("--help"), at_most=0.5)


def benchmark(profile: str) -> Iterator[Figure]:
    """Each figure as soon as it is measured. All are wall times, so keep the machine idle."""
    with tempfile.TemporaryDirectory(prefix="lmutau-") as name:
        bare = _bare_pythia_rate(_reference_events("sm", None)[0](5000), Path(name))
        yield Figure("Bare Pythia on SM 3μ events [events/s]", bare)
        yield from _chain(bare, Path(name))
        yield from _generator(bare, Path(name))
        yield from _commands(profile, Path(name))
