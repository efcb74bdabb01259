"""Values as people type them, turned into the type that a setting declares."""

import difflib
import glob
import os
import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

from analysis_utils.errors import InputError
from analysis_utils.resources import existing_file, shipped_card
from analysis_utils.yaml_text import parse_yaml

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d{1,3})?")
_SWITCHES = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


def shown(value: object) -> str:
    """A user's value, short and on one line."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def plain_name(name: object) -> str:
    """The spelling of a setting's name that the models use."""
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


def tidy_fields(model: type[BaseModel], values: Mapping[Any, Any], folder: Path) -> dict[str, Any]:
    """Check names against `model` and convert values. Relative paths start from `folder`."""
    fields = model.model_fields
    tidy: dict[str, Any] = {}
    for typed_name, value in values.items():
        name = plain_name(typed_name)
        if name not in fields:
            nearest = difflib.get_close_matches(name[:100], fields, n=1, cutoff=0)[0]
            raise InputError(f"unknown setting {shown(typed_name)}; the nearest is '{nearest}'")
        if name in tidy:
            raise InputError(f"'{name}' is given twice")
        try:
            tidy[name] = _tidy(value, fields[name].annotation, folder)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return tidy


def _bare(annotation: Any) -> Any:
    return get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation


def _tidy(value: Any, annotation: Any, folder: Path) -> Any:
    annotation = _bare(annotation)
    origin, arguments = get_origin(annotation), get_args(annotation)
    if hasattr(value, "tolist"):  # NumPy scalars and arrays, from notebooks
        value = value.tolist()
    if origin in (Union, UnionType):
        return _optional(value, arguments, folder)
    if origin in (tuple, list):
        item_type = _bare(arguments[0])
        items = _file_names(value, folder) if item_type is Path else _items(value, item_type)
        return [_tidy(item, item_type, folder) for item in items]
    if value is None:
        raise InputError("a value is missing")
    if annotation in (int, float):
        return _number(value, whole=annotation is int)
    if annotation is bool:
        if plain_name(value) not in _SWITCHES:
            raise InputError(f"expected true or false, got {shown(value)}")
        return _SWITCHES[plain_name(value)]
    if origin is Literal:
        return _choice(value, arguments)
    if annotation is Path:
        if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
            raise InputError(f"expected a file name, got {shown(value)}")
        found = existing_file(str(value), folder) or shipped_card(str(value))
        return found or (folder / os.path.expanduser(value)).absolute()
    if origin is dict and isinstance(value, str):
        return parse_yaml(value)
    if isinstance(value, Mapping) and _is_model(annotation):
        return tidy_fields(annotation, value, folder)
    return value


def _is_model(annotation: Any) -> bool:
    return hasattr(annotation, "model_fields")


def _optional(value: Any, arguments: tuple[Any, ...], folder: Path) -> Any:
    types = [_bare(argument) for argument in arguments if argument is not NoneType]
    if value is None or (len(types) > 1 and Path not in types):
        return value
    if types[0] is not str and isinstance(value, str) and plain_name(value) in ("", "none", "null"):
        return None
    if len(types) > 1:  # one file, or several
        files = _tidy(value, tuple[Path, ...], folder)
        return files if len(files) > 1 else next(iter(files), None)
    return _tidy(value, types[0], folder)


def _file_names(value: Any, folder: Path) -> list[Any]:
    """One name, a list, names between commas or spaces, or patterns such as ``data_*.root``.

    A name that a file has is never taken apart.
    """

    def matches(name: Any) -> list[Any]:
        if not isinstance(name, str) or "\0" in name:
            return []
        if existing_file(name, folder):
            return [name]
        return sorted(glob.glob(os.path.expanduser(name), root_dir=folder))

    names = _items(value, Path)
    if isinstance(value, str) and not existing_file(value, folder):
        text = value.strip()
        between_commas = [name.strip() for name in re.split("[,;]", text) if name.strip()]
        if text[:1] + text[-1:] == "[]":
            names = _items(parse_yaml(text), Path)
        elif any(map(matches, between_commas)):
            names = between_commas
        elif text and all(map(matches, text.split())):
            names = text.split()
    return [found for name in names for found in matches(name) or [name]]


def _choice(value: Any, choices: tuple[Any, ...]) -> Any:
    for choice in choices:
        if plain_name(value) == plain_name(choice):
            return choice
    raise InputError(f"{shown(value)} is not one of {', '.join(map(str, choices))}")


def _items(value: Any, item_type: Any) -> list[Any]:
    if value is None:
        return []
    if isinstance(value, str) and _is_model(item_type):
        value = parse_yaml(value) or []
    elif isinstance(value, str) and item_type not in (Path, str):
        text = value.strip()
        if text[:1] + text[-1:] in ("[]", "()"):
            text = text[1:-1]
        if "," in text and (
            ";" in text or (re.search(r"\d,\d", text) and re.search(r"\d +\d", text))
        ):
            raise InputError(
                f"{shown(value)} is ambiguous; use a point for decimals and commas between values"
            )
        value = [item.strip("'\"") for item in re.split(r"[\s,;]+", text) if item]
    items = list(value) if isinstance(value, list | tuple | range | set) else [value]
    if item_type in (int, float) and any(re.fullmatch(r"0\d\d", str(item)) for item in items[1:]):
        raise InputError("a comma separates values here; write thousands without one, as in 1000")
    return items


def _number(value: Any, whole: bool) -> int | float:
    # The replacements admit Fortran's exponents and the minus sign of typeset text.
    text = str(value).strip().lower().replace("d", "e").replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[+-]?[\d.]*(,[\d.]+)+(e[+-]?\d+)?", text):
        raise InputError(
            f"the comma in {shown(value)} is ambiguous; give one number, with a point for"
            " decimals and no thousands separator"
        )
    if len(text) > 100 or not _NUMBER.fullmatch(text):
        raise InputError(f"expected one finite number, without a unit, got {shown(value)}")
    if not whole:
        return float(text)
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise InputError(f"the point in {shown(value)} is ambiguous; give a plain whole number")
    number = Decimal(text)
    if number != int(number):
        raise InputError(f"expected a whole number, got {shown(value)}")
    return int(number)


class SettingsGroup(BaseModel):
    """Frozen, with finite numbers only, and reading each value as people type its type."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _read_as_typed(cls, values: Any) -> Any:
        return tidy_fields(cls, values, Path()) if isinstance(values, dict) else values
