"""A cached step is a function that returns its value. A task is one call of it."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, wraps
from pathlib import Path
from typing import Any, Generic, Self, TypeVar, get_type_hints

from analysis_utils.errors import InputError
from analysis_utils.runner.keys import cache_key, code_version
from analysis_utils.runner.stored import load_value, save_value

# What rounding on another processor can turn into other, statistically equivalent results.
FROZEN_KINDS = ("simulated", "user_events", "lhe", "classifiers", "integrals")

Value = TypeVar("Value")


@dataclass(frozen=True)
class Task(Generic[Value]):
    """One call of a ``step``. Tasks of one kind and key are the same task.

    ``cost`` is its rough running time, in seconds on one core.
    """

    kind: str
    key: str
    function: Any = field(compare=False, repr=False)
    arguments: tuple[Any, ...] = field(compare=False, repr=False)
    cost: float = field(compare=False)
    recipe: str = field(compare=False, repr=False)  # the key with all code left out, if frozen

    def taking(self, seconds: float) -> Self:
        """The same task with a better estimate of its cost."""
        return replace(self, cost=seconds)

    def dependencies(self) -> list["Task[Any]"]:
        """The tasks that must finish before this one starts."""
        found: list[Task[Any]] = []
        replace_all(self.arguments, Task, found.append)
        return list(dict.fromkeys(found))

    def entry(self, folder: Path) -> "Entry[Value]":
        """The task's value, which the cache holds in ``folder``."""
        return Entry(self.function, folder)


@dataclass(frozen=True)
class Entry(Generic[Value]):
    """A finished task."""

    function: Any
    folder: Path

    def load(self) -> Value:
        """What the step returned."""
        load = _load_and_keep if self.function.keep else load_value
        return load(_returned_by(self.function), self.folder)  # type: ignore[no-any-return]


def step(
    kind: str, seconds: float = 1, keep: bool = False, key: Callable[..., object] | None = None
) -> Callable[[Callable[..., Value]], Callable[..., Task[Value]]]:
    """Make a function a cached step: calling it then gives a ``Task``, and computes nothing.

    A task among the arguments, at any depth of tuples, lists and dictionaries, runs first and is
    replaced by its value. The return annotation says how to read the stored value back.

    Tasks are keyed on the function's code and on its arguments, or on what ``key`` makes of them.
    ``kind`` is their folder in the cache. ``keep`` holds recent values in memory, for those that
    are slow to open; whoever gets one must not change it.
    """

    def decorate(function: Callable[..., Value]) -> Callable[..., Task[Value]]:
        signature = inspect.signature(function)

        @wraps(function)
        def task(*positional: Any, **named: Any) -> Task[Value]:
            arguments = signature.bind(*positional, **named).args
            identity = key(*arguments) if key else arguments
            recipe = ""
            if os.environ.get("LMUTAU_FROZEN"):
                recipe = cache_key(kind, replace_all(identity, Task, lambda needed: needed.recipe))
            if recipe and kind in FROZEN_KINDS:
                # Keyed without code, so that the regression tests find their stored entries.
                return Task(kind, recipe, task, arguments, seconds, recipe)
            inputs = replace_all(identity, Task, lambda needed: needed.key)
            return Task(kind, cache_key(_code(function), inputs), task, arguments, seconds, recipe)

        vars(task).update(kind=kind, keep=keep)
        return task

    return decorate


def fill(folder: Path, function: Any, arguments: tuple[Any, ...]) -> None:
    """Run a step on ``arguments`` whose tasks have become entries, and store its value."""
    if function.kind in FROZEN_KINDS and os.environ.get("LMUTAU_FROZEN", "") not in ("", "make"):
        raise InputError(
            "The frozen set lacks events or a classifier that these settings ask for;"
            " if that change is meant, run `make freeze`"
        )
    values = replace_all(arguments, Entry, Entry.load)
    save_value(function.__wrapped__(*values), folder)


def replace_all(value: Any, kind: type, replacement: Callable[[Any], object]) -> Any:
    """``value`` with ``replacement`` applied to every instance of ``kind`` in it, at any depth."""
    if isinstance(value, kind):
        return replacement(value)
    if isinstance(value, dict):
        return {name: replace_all(item, kind, replacement) for name, item in value.items()}
    if isinstance(value, tuple | list):
        items = [replace_all(item, kind, replacement) for item in value]
        return getattr(value, "_make", type(value))(items)  # _make is that of named tuples
    return value


@cache
def _code(function: Callable[..., Any]) -> str:
    if function.__module__.startswith("analysis_utils."):
        return code_version(function.__module__, function.__name__)
    return cache_key(inspect.getsource(function))  # outside the package, helpers are not followed


@cache
def _returned_by(function: Callable[..., Any]) -> Any:
    return get_type_hints(function).get("return", Any)


_load_and_keep = lru_cache(maxsize=40)(load_value)
