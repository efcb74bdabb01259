"""The reference pages, written from the code each time that the book is built."""

import argparse
import importlib
import inspect
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from types import ModuleType
from typing import Any

import pandas as pd
from pydantic import BaseModel

from analysis_utils.book.parameters import as_typed
from analysis_utils.book.text import escape, fenced, markdown_table
from analysis_utils.settings import PROFILES, Settings, UserSample, load_settings

REFERENCE_PAGES = ("book/settings", "book/commands", "book/api")
# What lies behind the front door and is public too, in the order in which events pass through it.
_PUBLIC_MODULES = (
    "model model.bounds model.relic model.direct_detection events generator simulation readers"
    " features classifiers statistics plots plots.style settings"
)


def reference_page(page: str, parser: argparse.ArgumentParser) -> str:
    """The Markdown of one of ``REFERENCE_PAGES``; empty for any other ``page``."""
    blocks = dict(zip(REFERENCE_PAGES, (_settings(), _commands(parser), _api()), strict=True))
    return "".join(f"{block}\n\n" for block in blocks.get(page, ()))


def _settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "A run starts from a profile. A file given with `--config` replaces its values, and"
        " `-p NAME VALUE` replaces those. In a notebook, set the name in the parameters cell."
    )
    profiles = {name: load_settings(name).model_dump(mode="json") for name in PROFILES}
    listed = {"profile"}
    for group in reversed(Settings.__bases__):
        assert issubclass(group, BaseModel)
        rows = []
        for name in [name for name in group.model_fields if name not in listed]:
            values = {key: as_typed(profile[name]) for key, profile in profiles.items()}
            by_profile = "; ".join(f"{key}: {value}" for key, value in values.items())
            value = values["standard"] if len(set(values.values())) == 1 else by_profile
            meaning = group.model_fields[name].description
            rows.append((f"`{name}`", escape(value.replace(",", ", ")), escape(meaning)))
            listed.add(name)
        if rows:
            yield "## " + re.sub(r"\B([A-Z])", r" \1", group.__name__).capitalize()
            yield _prose(group)
            yield _table(rows, "name", "default", "meaning")
    yield "## The entries of a sample"
    fields = UserSample.model_fields.items()
    yield _table([(f"`{name}`", escape(f.description)) for name, f in fields], "name", "meaning")


def _commands(parser: argparse.ArgumentParser) -> Iterator[str]:
    yield "# Commands"
    yield "The exit status is 0 on success, 1 if a build fails, 2 for bad input, 130 after Ctrl-C."
    yield from _subcommands(parser)


def _subcommands(parser: argparse.ArgumentParser) -> Iterator[str]:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                command.formatter_class = lambda prog: argparse.HelpFormatter(prog, width=80)
                yield f"## {command.prog}"
                yield fenced(command.format_help().strip(), "text")
                yield from _subcommands(command)


def _api() -> Iterator[str]:
    package = importlib.import_module("analysis_utils")
    yield "# Python interface"
    yield (
        "Most work needs only the first few names, which `from analysis_utils import …` gives."
        " The tests run each example. Whatever a chapter's notebook imports is public too."
    )
    yield "## The front door"
    for name in package.FRONT_DOOR:
        yield f"### `{name}`"
        yield from _describe(name, getattr(package, name))
    for name in _PUBLIC_MODULES.split():
        module = importlib.import_module(f"analysis_utils.{name}")
        yield f"## analysis_utils.{name}"
        yield _prose(module)
        others = []
        for key in getattr(module, "__all__", None) or _defined_in(module):
            member = getattr(module, key)
            if key not in package.FRONT_DOOR and (
                inspect.isclass(member) or inspect.isroutine(member)
            ):
                yield f"### `{key}`"
                yield from _describe(key, member)
            else:
                others.append(f"`{key}`")
        if others:
            yield f"### Other names in `{name}`\n\n{', '.join(others)}"


def _defined_in(module: ModuleType) -> list[str]:
    return [
        name
        for name, member in vars(module).items()
        if not name.startswith("_") and getattr(member, "__module__", "") == module.__name__
    ]


def _describe(name: str, member: Any) -> Iterator[str]:
    if not (inspect.isclass(member) and issubclass(member, BaseModel | Exception)):
        yield fenced(name + _signature(member), "python")
    yield _prose(member)
    if inspect.isclass(member):
        ours = [base for base in member.__mro__ if base.__module__.startswith("analysis_utils")]
        attributes = {key: value for base in reversed(ours) for key, value in vars(base).items()}
        for key, attribute in attributes.items():
            if key.startswith(("_", "model_")):
                continue
            if isinstance(attribute, property | cached_property):
                yield f"- `{key}`: {_prose(attribute, '  ')}"
            elif inspect.isroutine(attribute) and attribute.__doc__:
                method = getattr(member, key)
                yield f"- `{key}{_signature(method)}`: {_prose(method, '  ')}"


def _signature(function: Callable[..., Any]) -> str:
    """The parameters with their defaults. Types would bury them."""
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    bare = signature.replace(parameters=parameters, return_annotation=signature.empty)
    return re.sub(r"=<[^>]*>", "=...", str(bare))


def _prose(member: Any, indent: str = "") -> str:
    """A docstring as Markdown: code stays code, and all else is text."""
    paragraphs = []
    for paragraph in inspect.cleandoc(member.__doc__ or "").split("\n\n"):
        if paragraph.startswith(">>>"):
            paragraphs.append(fenced(paragraph, "pycon"))
            continue
        pieces = re.split(r"(?::\w+:)?`+([^`]+)`+", " ".join(paragraph.split()))
        paragraphs.append(
            "".join(
                f"`{piece}`" if place % 2 else re.sub(r"\S+", lambda word: escape(word[0]), piece)
                for place, piece in enumerate(pieces)
            )
        )
    return f"\n\n{indent}".join(paragraphs)


def _table(rows: list[Any], *columns: str) -> str:
    return markdown_table(pd.DataFrame(rows, columns=list(columns)), markdown=True)
