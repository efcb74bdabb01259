"""Settings from a profile, a file and overrides, and back into a file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path, read_text
from analysis_utils.resources import DATA
from analysis_utils.settings.groups import INCLUSIVE, Settings
from analysis_utils.settings.values import plain_name, shown, tidy_fields
from analysis_utils.yaml_text import MAX_BYTES, parse_yaml

FORMAT_VERSION = 3
# What an earlier version meant, where it had no setting yet and today's default differs.
_PLAIN_TRAINING = {"nn_rotations": False, "nn_emphasis": False, "nn_min_gain": 0}
_MEANT_BY_VERSION = {"1": INCLUSIVE | _PLAIN_TRAINING, "2": _PLAIN_TRAINING}


def load_settings(
    profile: str | None = None,
    config: Path | str | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Settings:
    """The values of a profile, replaced by those of the file `config`, then by `overrides`.

    Without `profile`, it is the file's, else that of ``LMUTAU_PROFILE``, else ``standard``.

    >>> from analysis_utils import load_settings
    >>> settings = load_settings("smoke", overrides={"luminosity": 140, "masses": "50,200"})
    >>> settings.luminosity, settings.masses
    (140.0, (50.0, 200.0))
    """
    values = {} if config is None else _read_file(Path(config))
    if profile is not None:
        values |= tidy_fields(Settings, {"profile": profile}, Path())
    values |= tidy_fields(Settings, overrides or {}, Path())
    if "profile" not in values:
        default = os.environ.get("LMUTAU_PROFILE") or "standard"
        values |= tidy_fields(Settings, {"profile": default}, Path())
    return _validated(_read_file(DATA / "profiles" / f"{values['profile']}.yml") | values)


def with_changes(settings: Settings, changes: Mapping[str, object]) -> Settings:
    """``settings`` with some values replaced, which are checked as those of a file are."""
    values = tidy_fields(Settings, changes, Path())
    if values.get("profile", settings.profile) != settings.profile:
        raise InputError("a profile is where settings start from; give it to load_settings")
    return _validated(settings.model_dump() | values, type(settings))


def _validated(values: Mapping[str, Any], kind: type[Settings] = Settings) -> Settings:
    try:
        return kind(**values)
    except ValidationError as error:
        raise InputError(_first_problem(error)) from None


def save_settings(settings: Settings, path: Path | str) -> None:
    """Write every resolved value to the file ``path``, in a form that `load_settings` reads."""
    values = {"format_version": FORMAT_VERSION} | settings.model_dump(mode="json")
    text = yaml.safe_dump(values, sort_keys=False, allow_unicode=True, default_flow_style=None)
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _read_file(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    try:
        content = parse_yaml(text) or {}
        if not isinstance(content, dict):
            raise InputError("expected lines of the form 'name: value'")
        defaults = {}
        for stamp in [name for name in content if plain_name(name) == "format_version"]:
            if (version := content.pop(stamp)) in _MEANT_BY_VERSION:
                defaults = _MEANT_BY_VERSION[version]
            elif version != str(FORMAT_VERSION):
                raise InputError(
                    f"format_version is {shown(version)}, but this lmutau reads 1 to"
                    f" {FORMAT_VERSION}; a newer file needs a newer lmutau"
                )
        return defaults | tidy_fields(Settings, content, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    place = [
        f"item {part + 1}" if isinstance(part, int) else shown(part)[1:-1]
        for part in problem["loc"]
    ]
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "a value is missing"
    elif problem["type"] == "model_type":
        cause = f"expected entries of the form 'name: value', got {shown(problem['input'])}"
    else:
        cause = f"{problem['msg'].removeprefix('Input ')}, got {shown(problem['input'])}"
    return f"{', '.join(place)}: {cause}" if place else cause
