"""What a run says before it starts: the work ahead, and the settings that it will not use."""

import logging
import os
import sys
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from analysis_utils.book.regression import is_regression_test
from analysis_utils.book.runs import differing
from analysis_utils.book.source import Source
from analysis_utils.book.text import listed
from analysis_utils.runner import Task
from analysis_utils.runner.cluster import available_cores
from analysis_utils.settings import Settings, load_settings

if TYPE_CHECKING:
    from analysis_utils.analysis.study import Study

BUILDING = "LMUTAU_BUILDING"  # the builder sets it to "book" or to "chapter"
_SIMULATING = {"showers", "decays", "simulated", "lhe"}
_OF_EVERY_RUN = {"profile", "workers", "worker_wait"}


def is_built() -> bool:
    """Whether this notebook runs to become a page."""
    return BUILDING in os.environ


def runs_alone() -> bool:
    """Whether a user has started this one chapter, and not a book or the regression test."""
    return os.environ.get(BUILDING) != "book" and not is_regression_test()


def tell(text: str) -> None:
    """Say ``text`` in the notebook, and in the terminal that has started it."""
    if is_built():  # the builder passes the notebook's standard error on
        print(text, file=sys.stderr, flush=True)
    else:
        logging.getLogger(__name__).warning(text)


def work_ahead(study: "Study", tasks: Sequence[Task[Any]], further_seconds: float = 0) -> str:
    """Two sentences on what the cache lacks for ``tasks``, and roughly how long that takes.

    ``further_seconds`` is what the run takes on one core even if nothing is lacking.
    """
    missing = study.executor.missing(tasks)
    kinds = Counter(task.kind for task in missing)
    work = []
    if kinds.keys() & _SIMULATING:
        work.append("simulate events")
    if kinds["user_events"]:
        work.append("read your files")
    if trainings := kinds["classifiers"]:
        work.append(f"train {trainings} classifier{'s' if trainings > 1 else ''}")

    settings = study.settings
    cores = available_cores() if settings.workers is None else max(settings.workers, 1)
    seconds = sum(task.cost for task in missing) / cores + further_seconds / min(cores, 2)
    if not work:
        return f"Nothing must be simulated or trained. This run takes {_duration(seconds)}."
    return f"This run must {listed(work)}. That takes {_duration(seconds)}."


def _duration(seconds: float) -> str:
    minutes = seconds / 60
    if minutes < 0.75:
        return "less than a minute"
    if minutes < 1.5:
        return "about a minute"
    return f"about {minutes:.0f} minutes" if minutes < 100 else f"about {minutes / 60:.0f} hours"


def unused_settings(chapter: str, settings: Settings, given: Sequence[str]) -> list[str]:
    """A warning for each setting that was ``given`` or changed, and that ``chapter`` ignores."""
    values = settings.model_dump()
    changed = differing(values, load_settings(settings.profile).model_dump())
    names = [name for name in dict.fromkeys([*given, *changed]) if name not in _OF_EVERY_RUN]
    if not names:
        return []
    used = Source.nearest().used_settings()
    if chapter not in used:
        return []
    warnings = []
    for name in names:
        if name not in used[chapter]:
            users = [other for other in used if name in used[other]]
            others = f"It is used by {listed(users)}." if users else "Nor does any other."
            warnings.append(f"Warning: the chapter {chapter} does not use {name}. {others}")
    return warnings
