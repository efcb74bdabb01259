"""Running one chapter, or all of them and then the renderer."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from analysis_utils.book.execute import execute
from analysis_utils.book.notices import BUILDING, work_ahead
from analysis_utils.book.reference import REFERENCE_PAGES
from analysis_utils.book.renderer import Renderer
from analysis_utils.book.runs import UNFINISHED, RunFolder
from analysis_utils.book.site import render, render_chapter
from analysis_utils.book.source import Source
from analysis_utils.errors import InputError
from analysis_utils.runner import Task
from analysis_utils.runner.cluster import local_cluster
from analysis_utils.runner.progress import Progress
from analysis_utils.settings import Settings

if TYPE_CHECKING:
    from analysis_utils.analysis.study import Study

_SECONDS_PER_CHAPTER = 20  # its kernel, its own sums, its figures and its page
_IN_REFERENCE = ("analysis_utils.book.chapter", "analysis_utils.plots")  # its slowest imports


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
    """Run one notebook in the output folder, beside what is there, and render its page.

    Returns the executed copy.
    """
    if not request.applies(chapter):
        raise InputError(f"the chapter '{chapter}' cannot run on samples of your own")
    run = RunFolder(request.out)
    run.claim()

    def execute_chapter() -> None:
        with _environment({**request.environment, BUILDING: "chapter"}):
            _execute_all(request, [chapter], run)
        if mixture := run.mixture(run.read()["chapters"][chapter]["settings"]):
            _tell(f"Note: {mixture}")

    _tell(f"The page is {render_chapter(request.source, run, chapter, execute_chapter)}")
    return run.notebooks / f"{chapter}.ipynb"


def build_book(
    request: Request, needs: Callable[[str, "Study"], list[Task[Any]]], core: bool = False
) -> Path:
    """Run every chapter, or only the ``core`` ones, and render the book. Returns its first page.

    The build starts from an empty folder, and replaces the earlier one only once it is whole.
    ``needs`` gives the tasks of a chapter, from which the time is estimated.
    """
    source = request.source
    started = time.monotonic()
    listed = source.core_chapters() if core else source.chapters()
    chapters = [chapter for chapter in listed if request.applies(chapter)]
    if request.settings.signal_samples:
        chapters += [name for name in source.user_signal_chapters() if name not in chapters]
    _check_pages(source)
    final = RunFolder(request.out)
    run = RunFolder(request.out / UNFINISHED)
    final.claim()
    with _only_build(final.path), Renderer(*_IN_REFERENCE) as renderer:
        shutil.rmtree(run.path, ignore_errors=True)
        run.claim()
        with ExitStack() as stack:
            stack.enter_context(_environment({**request.environment, BUILDING: "book"}))
            with _workers_starting(request.settings, stack):
                from analysis_utils.analysis.study import Study  # slow, so they start meanwhile

                study = Study(request.settings)
                tasks = {chapter: needs(chapter, study) for chapter in chapters}
                every_task = list(chain.from_iterable(tasks.values()))
                _tell(work_ahead(study, every_task, _SECONDS_PER_CHAPTER * len(chapters)))
            _execute_all(request, _core_order(tasks) if core else chapters, run, renderer)
        _tell("Rendering the pages")
        render(source, run, chapters, renderer, core)
        with run.editing() as record:
            peaks = [entry["peak_memory_mb"] for entry in record["chapters"].values()]
            record["wall_time_s"] = round(time.monotonic() - started, 1)
            record["peak_memory_mb"] = max(peaks, default=0)
        final.replace_with(run)
    return final.path / "html" / "index.html"


def _core_order(tasks: Mapping[str, list[Task[Any]]]) -> list[str]:
    """Chapters without ``tasks`` run while the workers start, and then the others from the last.

    The last ones need nearly every task, so the workers get all their work early.
    """
    from_last = list(tasks)[::-1]
    return sorted(from_last, key=lambda chapter: bool(tasks[chapter]))


@contextmanager
def _workers_starting(settings: Settings, stack: ExitStack) -> Iterator[None]:
    """The build's own workers, if any, start during the block and end with the ``stack``."""
    if os.environ.get("LMUTAU_SCHEDULER") or settings.workers == 0:
        yield
        return
    with ThreadPoolExecutor(1) as thread:
        address = thread.submit(stack.enter_context, local_cluster(settings.workers))
        yield
    stack.enter_context(_environment({"LMUTAU_SCHEDULER": address.result()}))


def _check_pages(source: Source) -> None:
    """A mistake in the contents or the configuration is told now, not after the simulation."""
    for page in source.pages():
        is_prose = not page.startswith("notebooks/") and page not in REFERENCE_PAGES
        if is_prose and not (page.startswith("book/") and (source.folder / f"{page}.md").exists()):
            raise InputError(f"_toc.yml lists {page}, which is no page in {source.folder / 'book'}")
    source.read_yaml("_config.yml")


def _execute_all(
    request: Request, chapters: list[str], run: RunFolder, renderer: Renderer | None = None
) -> None:
    """Two at a time, so that the workers have tasks while one draws. A failure stops all."""
    stop = Event()
    with (
        closing(Progress("Building", len(chapters), cost=None, unit="chapters")) as progress,
        ThreadPoolExecutor(1 if request.settings.workers == 0 else 2) as pool,
    ):
        try:
            jobs = [pool.submit(_execute, request, name, run, progress, stop) for name in chapters]
            finishing = as_completed(jobs)
            for left in range(len(jobs), 0, -1):
                if renderer and left <= 2:  # its imports end before the last chapters do
                    renderer.start()
                next(finishing).result()
                progress.advance()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _execute(
    request: Request, chapter: str, run: RunFolder, progress: Progress, stop: Event
) -> None:
    if stop.is_set():
        return
    progress.note(chapter)
    parameters = {**request.parameters, "out": str(run.path)}
    target = run.notebooks / f"{chapter}.ipynb"
    cost = execute(request.source.notebook_path(chapter), target, parameters, stop, progress.note)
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
