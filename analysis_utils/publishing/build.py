"""Running one chapter, or all of them and then the renderer."""

import os
import shutil
import sys
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from filelock import FileLock, Timeout

from analysis_utils.errors import InputError
from analysis_utils.pipeline.cluster import available_cores, local_cluster
from analysis_utils.pipeline.progress import Progress
from analysis_utils.pipeline.settings import Settings
from analysis_utils.publishing.execute import execute
from analysis_utils.publishing.reference import REFERENCE_PAGES
from analysis_utils.publishing.runs import UNFINISHED, RunFolder
from analysis_utils.publishing.site import render
from analysis_utils.publishing.source import Source
from analysis_utils.resources import DATA

_FIXED_SECONDS = 200  # kernels, figures and pages


@dataclass(frozen=True)
class Request:
    """What to build from, and where. ``parameters`` make ``settings`` again inside a notebook."""

    source: Source
    settings: Settings
    parameters: Mapping[str, object]
    environment: Mapping[str, str]
    out: Path

    def applies(self, chapter: str) -> bool:
        """Whether a chapter can run on the samples that the settings ask for."""
        takes_any = self.source.takes_user_samples(chapter)
        return takes_any or not self.settings.has_user_samples


def run_chapter(request: Request, chapter: str) -> Path:
    """Run one notebook in the output folder, beside what is there. Returns the executed copy."""
    if not request.applies(chapter):
        raise InputError(f"the chapter '{chapter}' cannot run on samples of your own")
    run = RunFolder(request.out)
    run.claim()
    with _environment(request.environment):
        _execute_all(request, [chapter], run)
    if mixture := run.mixture(run.read()["chapters"][chapter]["settings"]):
        _tell(f"Note: {mixture}")
    return run.notebooks / f"{chapter}.ipynb"


def build_book(request: Request) -> Path:
    """Run every chapter and render the book. Returns its first page.

    The build starts from an empty folder, and replaces the earlier one only once it is whole.
    """
    source, started = request.source, time.monotonic()
    chapters = [chapter for chapter in source.chapters() if request.applies(chapter)]
    if request.settings.signal_samples and (source.folder / "notebooks/own_limits.ipynb").exists():
        chapters.append("own_limits")  # it is in no other book, so the contents do not list it
    for page in source.pages():
        is_prose = not page.startswith("notebooks/") and page not in REFERENCE_PAGES
        if is_prose and not (page.startswith("book/") and (source.folder / f"{page}.md").exists()):
            raise InputError(f"_toc.yml lists {page}, which is no page in {source.folder / 'book'}")
    source.read_yaml("_config.yml")  # a mistake in it is told now, not after the simulation
    final, run = RunFolder(request.out), RunFolder(request.out / UNFINISHED)
    final.claim()
    with _only_build(final.path):
        shutil.rmtree(run.path, ignore_errors=True)
        run.claim()
        minutes = minutes_to_build(request.settings)
        _tell(f"The whole book takes about {minutes:.0f} minutes; what is cached takes less.")
        with ExitStack() as stack:
            stack.enter_context(_environment(request.environment))
            if not os.environ.get("LMUTAU_SCHEDULER") and request.settings.workers != 0:
                address = stack.enter_context(local_cluster(request.settings.workers))
                stack.enter_context(_environment({"LMUTAU_SCHEDULER": address}))
            _execute_all(request, chapters, run)
        _tell("Rendering the pages")
        render(source, run, chapters)
        with run.editing() as record:
            peaks = [entry["peak_memory_mb"] for entry in record["chapters"].values()]
            record["wall_time_s"] = round(time.monotonic() - started, 1)
            record["peak_memory_mb"] = max(peaks, default=0)
        final.replace_with(run)
    return final.path / "html" / "index.html"


def minutes_to_build(settings: Settings) -> float:
    """Roughly how long a book takes from an empty cache, by the rates of book/performance.md."""
    further = settings.inclusive_events_fraction
    showered = settings.shared_showers + 15.0 * settings.judge_events
    showered += further * settings.reducible_events_fraction * settings.background_events
    trained = settings.background_events + len(settings.trained_masses) * settings.signal_events
    others = (
        settings.test_signal_events * len(settings.masses) * (1 + settings.true_signal_fraction)
    )
    events = (1 + further) * (trained + others)
    showered += 0 if settings.shared_showers else 1.4 * events
    seconds = showered * (0.01 if settings.mpi else 0.0017) + 3e-4 * events
    seconds += 1.8e-4 * trained * settings.training_replicas
    workers = available_cores() if settings.workers is None else settings.workers
    return (_FIXED_SECONDS + seconds / max(workers, 1)) / 60


def _execute_all(request: Request, chapters: list[str], run: RunFolder) -> None:
    """Two at a time, so that the workers have tasks while one draws. A failure stops all."""
    stop, costs = Event(), _chapter_costs(chapters)
    with (
        closing(Progress("Building", len(chapters), sum(costs.values()), "chapters")) as progress,
        ThreadPoolExecutor(1 if request.settings.workers == 0 else 2) as pool,
    ):
        try:
            jobs = {
                pool.submit(_execute, request, chapter, run, progress, stop): cost
                for chapter, cost in costs.items()
            }
            for job in as_completed(jobs):
                job.result()
                progress.advance(jobs[job])
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _chapter_costs(chapters: list[str]) -> dict[str, float]:
    """The seconds that each took in the recorded build."""
    recorded = RunFolder(DATA / "recorded" / "standard").read()["chapters"]
    return {chapter: recorded.get(chapter, {}).get("wall_time_s", 30) for chapter in chapters}


def _execute(
    request: Request, chapter: str, run: RunFolder, progress: Progress, stop: Event
) -> None:
    if stop.is_set():
        return
    progress.note(chapter)
    parameters = {**request.parameters, "out": str(run.path)}
    target = run.notebooks / f"{chapter}.ipynb"
    cost = execute(request.source.notebook(chapter), target, parameters, stop, progress.note)
    with run.editing() as record:
        asked = {"settings": request.settings.model_dump(mode="json")}
        record["chapters"].setdefault(chapter, asked).update(cost)


def _tell(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def _only_build(folder: Path) -> Iterator[None]:
    try:
        lock = FileLock(folder / ".building").acquire(blocking=False)
    except Timeout:
        raise InputError(f"another build is writing to {folder}; choose another --out") from None
    with lock:
        yield


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    """Set variables for the kernels and workers that start inside the block."""
    earlier = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(earlier)
