"""How fast each step is, as a ratio to bare Pythia timed in the same run."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis_utils.generator import (
    REFERENCE_SETUP,
    HardEvents,
    Integrand,
    Unweighter,
    draw_events,
    parse_process,
    prepare,
)
from analysis_utils.generator.event_record import les_houches_record
from analysis_utils.generator.lhe import write_lhe
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.cache import Cache
from analysis_utils.pipeline.production import (
    Simulation,
    draw_chunk,
    search_integrands,
    simulate_chunk,
)
from analysis_utils.pipeline.samples import select_chunk
from analysis_utils.pipeline.settings import Settings, load_settings
from analysis_utils.pipeline.settings.loading import run_preselection
from analysis_utils.pipeline.study import Study
from analysis_utils.simulation import shower_lhe
from analysis_utils.simulation.quiet import native_output_captured

_PROCESSES = ("mu+ mu- mu+ vm", "mu+ mu- mu- vm~")
_PARTS = {"SM": ("sm", None, 20.0), "Z′ 200 GeV": ("zprime", ZPrime(200, 1), 10.0)}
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


def _chain_rate(integrand: Integrand, unweighter: Unweighter, folder: Path) -> float:
    """From drawing the events to their stored feature rows, Pythia's start-up included."""
    (folder / "samplers").mkdir(parents=True)
    unweighter.save(folder / "samplers" / "0.npz")
    settings = load_settings("standard")

    def chunk(size: int, seed: int) -> None:
        simulate_chunk(
            folder, folder / "samplers", (integrand,), Simulation.of(settings), size, seed
        )
        select_chunk(folder, folder, "3mu", run_preselection(settings), {})

    chunk(100, 1)
    return settings.chunk_events / _seconds(partial(chunk, settings.chunk_events, 2))


def _generator(folder: Path) -> Iterator[Figure]:
    rng, bare = np.random.default_rng(1), 0.0
    for name, (part, model, allowed) in _PARTS.items():
        integrand = Integrand(tuple(map(parse_process, _PROCESSES)), part, model, REFERENCE_SETUP)
        unweighter = prepare(integrand, rng, precision=0.004)
        assert unweighter is not None
        draw = partial(draw_events, integrand, unweighter, rng=rng, repeat_overweight=True)
        if not bare:
            bare = _bare_pythia_rate(draw(5000), folder)
            yield Figure("Bare Pythia on SM 3μ events [events/s]", bare)
            rate = _chain_rate(integrand, unweighter, folder / "chain")
            yield Figure("Whole chain on such events, one core [events/s]", rate)
            yield Figure("… over bare Pythia", rate / bare, at_least=0.65)
        rate = 3 * _EVENTS / _seconds(partial(draw, 3 * _EVENTS))
        yield Figure(f"Unweighted events, {name} [events/s]", rate)
        yield Figure("… over bare Pythia", rate / bare, at_least=3)
        yield Figure("… unweighting efficiency", unweighter.efficiency)
        options = f"--part {part} --mass 200 --reference-setup --events {_EVENTS} --out".split()
        seconds = _command_seconds("generate", *_PROCESSES, *options, str(folder / "events.lhe"))
        yield Figure(f"… `lmutau generate`, {_EVENTS:,} events [s]", seconds, at_most=allowed)


def _simulate(
    settings: Settings, workers: int, sizes: list[int], folder: Path
) -> list[tuple[float, float]]:
    """For each size, the seconds of a fresh sample on warm workers, and a worker's peak memory."""
    with Study(
        settings.model_copy(update={"workers": workers}), Cache(folder / str(workers))
    ) as study:
        results = []
        chunks = study.simulate("3mu", None, sum(sizes) + workers * settings.chunk_events).tasks
        study.run(chunks[:workers], "Warming up")
        start = workers
        for size in sizes:
            tasks = chunks[start : start + size // settings.chunk_events]
            start += len(tasks)
            results.append((_seconds(partial(study.run, tasks, "Timing")), _largest_worker_mb()))
    return results


def _largest_worker_mb() -> float:
    """The high-water mark of the resident memory, from Linux's own accounts."""
    import psutil

    marks = (
        line.split()[1]
        for child in psutil.Process().children(recursive=True)
        for line in Path(f"/proc/{child.pid}/status").read_text().splitlines()
        if line.startswith("VmHWM")
    )
    return max(map(int, marks)) / 1024


def _chain(folder: Path) -> Iterator[Figure]:
    settings = load_settings("standard")
    size = settings.chunk_events
    (short, short_memory), (long, long_memory) = _simulate(settings, 1, [size, 10 * size], folder)
    ((both, _),) = _simulate(settings, 2, [10 * size], folder)
    (samplers,) = (folder / "1" / "samplers").glob("[0-9a-f]*")
    hard = draw_chunk(
        samplers, search_integrands(settings, "3mu", None), 2 * size, np.random.default_rng(1)
    )
    # On taus Pythia's defaults are slower than our settings, which would flatter the chain.
    bare = len(hard) / _seconds(partial(shower_lhe, _numbered_file(hard, folder), len(hard), 1))
    rate = 10 * size / long
    yield Figure("Pythia alone, as we set it, on the search's 3μ background [events/s]", bare)
    yield Figure("Whole chain on that background, one Dask worker [events/s]", rate)
    yield Figure("… over Pythia alone", rate / bare, at_least=0.65)
    yield Figure("… two cores over one", long / both, at_least=1.8)
    yield Figure("… time of ten times the events", long / short, at_most=11)
    yield Figure(f"… peak memory of a worker after {size:,} events [MB]", short_memory)
    yield Figure(
        f"… and after {10 * size:,} more [MB]", long_memory, at_most=round(1.1 * short_memory)
    )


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
        yield from _generator(Path(name))
        yield from _chain(Path(name))
        yield from _commands(profile, Path(name))
