"""A piece of work whose result is an entry in the cache."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis_utils.errors import InputError
from analysis_utils.pipeline.keys import cache_key, code_version

# What rounding on another processor can turn into other, statistically equivalent results.
FROZEN_KINDS = ("simulated", "user_events", "lhe", "classifiers", "integrals")


@dataclass(frozen=True)
class Task:
    """The making of one cache entry, by ``function(folder_to_fill, *arguments)``.

    A task among the arguments, also inside tuples, lists and the values of dictionaries, runs
    first and is replaced by its entry's folder. `needs` names tasks that only have to run first.
    `cost` is a rough running time, in any unit. Tasks of one kind and key are the same task.
    """

    kind: str
    key: str
    function: Callable[..., object] = field(compare=False)
    arguments: tuple[Any, ...] = field(default=(), compare=False, repr=False)
    needs: tuple[Task, ...] = field(default=(), compare=False, repr=False)
    cost: float = field(default=1, compare=False)
    recipe: str = field(default="", compare=False, repr=False)  # the key, with all code left out

    @classmethod
    def of(
        cls,
        kind: str,
        function: Callable[..., object],
        *arguments: Any,
        cost: float = 1,
        identity: object = None,
    ) -> Task:
        """A task keyed on its function's code, and on its arguments or else on ``identity``.

        With ``LMUTAU_FROZEN`` set, the kinds in ``FROZEN_KINDS`` are keyed without code, so that
        the regression tests find their stored entries. Unless it is ``make``, none is made.
        """
        inputs = arguments if identity is None else identity
        recipe = cache_key(kind, replace_tasks(inputs, lambda task: task.recipe))
        if (frozen := os.environ.get("LMUTAU_FROZEN")) and kind in FROZEN_KINDS:
            function = function if frozen == "make" else _not_frozen
            return cls(kind, recipe, function, arguments, cost=cost, recipe=recipe)
        code = code_version(function.__module__, function.__name__)
        key = cache_key(code, replace_tasks(inputs, lambda task: task.key))
        return cls(kind, key, function, arguments, cost=cost, recipe=recipe)

    def dependencies(self) -> list[Task]:
        """The tasks that must finish before this one starts."""
        found = list(self.needs)
        replace_tasks(self.arguments, found.append)
        return list(dict.fromkeys(found))


def _not_frozen(folder: Path, *arguments: object) -> None:
    raise InputError(
        "The frozen set lacks events or a classifier that these settings ask for;"
        " if that change is meant, run `make freeze`"
    )


def replace_tasks(value: Any, replace: Callable[[Task], object]) -> Any:
    """``value`` with ``replace`` applied to every task in it, at any depth."""
    if isinstance(value, Task):
        return replace(value)
    if isinstance(value, dict):
        return {name: replace_tasks(item, replace) for name, item in value.items()}
    if isinstance(value, tuple | list):
        items = [replace_tasks(item, replace) for item in value]
        return getattr(value, "_make", type(value))(items)  # _make is that of named tuples
    return value
