"""Running one chapter, or all of them and then the renderer."""

import os
import shutil
import sys
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from filelock import FileLock, Timeout

from analysis_utils.errors import InputError
from analysis_utils.pipeline.cluster import local_cluster
from analysis_utils.pipeline.settings import Settings
from analysis_utils.publishing.execute import execute
from analysis_utils.publishing.reference import REFERENCE_PAGES
from analysis_utils.publishing.runs import UNFINISHED, RunFolder
from analysis_utils.publishing.site import render
from analysis_utils.publishing.source import Source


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
        return takes_any or not (self.settings.signal_samples or self.settings.background_samples)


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


def _execute_all(request: Request, chapters: list[str], run: RunFolder) -> None:
    """Two at a time, so that the workers have tasks while one draws. A failure stops all."""
    stop = Event()
    with ThreadPoolExecutor(1 if request.settings.workers == 0 else 2) as pool:
        try:
            jobs = [
                pool.submit(_execute, request, chapter, run, f"[{place}/{len(chapters)}]", stop)
                for place, chapter in enumerate(chapters, start=1)
            ]
            for job in as_completed(jobs):
                job.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _execute(request: Request, chapter: str, run: RunFolder, place: str, stop: Event) -> None:
    if stop.is_set():
        return
    _tell(f"{place} {chapter}")
    parameters = {**request.parameters, "out": str(run.path)}
    target = run.notebooks / f"{chapter}.ipynb"
    cost = execute(request.source.notebook(chapter), target, parameters, stop)
    with run.editing() as record:
        asked = {"settings": request.settings.model_dump(mode="json")}
        record["chapters"].setdefault(chapter, asked).update(cost)
    _tell(f"    {chapter}: done in {cost['wall_time_s']:.0f} s")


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
