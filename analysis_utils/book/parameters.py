"""The parameters of a notebook, found among its variables, and the command that repeats them."""

import json
import re
import shlex
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from analysis_utils.settings import Settings

RUN_OPTIONS = ("profile", "config", "out")
_NAMES = "_lmutau_parameters"
_PLAIN = (type(None), bool, int, float, str, list, tuple, dict, range, PurePath, np.ndarray)


def collect(
    namespace: dict[str, Any], former_defaults: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The parameters among a notebook's variables, with None for those that keep their default.

    They are the plain variables that exist when the chapter first opens, and any with a type hint.
    ``former_defaults`` are those that the notebook was written with, where today's differ.
    """
    plain = [
        name
        for name, value in namespace.items()
        if name.islower() and not name.startswith("_") and isinstance(value, _PLAIN)
    ]
    declared = [name for name in namespace.get("__annotations__", ()) if name in plain]
    names = namespace.setdefault(_NAMES, plain)
    # Only papermill's cell, which ran just before, tells a default that was asked for from one
    # that was left alone. It matters where the profile or the settings file has another value.
    previous = str(namespace.get("_i", ""))
    injected = re.findall(r"(?m)^(\w+) =", previous) if previous.startswith("# Parameters") else []
    defaults = Settings().model_dump(mode="json") | dict(former_defaults or {})
    untouched = {
        name
        for name in declared
        if name in defaults
        and name not in injected
        and np.array_equal(namespace[name], defaults[name])
    }
    return {name: None if name in untouched else namespace[name] for name in [*names, *declared]}


def as_typed(value: object) -> str:
    """A setting's JSON value as one would type it after ``-p NAME``."""
    if isinstance(value, list) and value and all(isinstance(item, int | float) for item in value):
        return ",".join(map(as_typed, value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def rerun_command(
    chapter: str, settings: Settings, overridden: list[str], options: Mapping[str, object]
) -> str:
    """The shell command that runs a chapter with these settings and those options that are set."""
    words = ["lmutau", "run", chapter, "--profile", settings.profile]
    for option, value in options.items():
        if value is not None:
            words += [f"--{option}", str(value)]
    values = settings.model_dump(mode="json")
    for name in overridden:
        words += ["-p", name, as_typed(values[name])]
    return shlex.join(words)
