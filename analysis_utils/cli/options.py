"""What ``book`` and ``run`` have in common."""

import argparse
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.collector import collect_rarely
from analysis_utils.errors import InputError

if TYPE_CHECKING:
    from analysis_utils.book.build import Request


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """The options that say what to run, with which settings, and where."""
    add = parser.add_argument
    add("--profile", help="smoke, standard (the default) or paper")
    add("--config", type=Path, metavar="FILE", help="YAML file of settings")
    add(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="one setting, such as -p masses 10,50; may be repeated",
    )
    add("--out", type=Path, metavar="DIR", help="output folder (default: build/PROFILE, if free)")
    add("--scheduler", metavar="ADDRESS", help="your own Dask scheduler (default: local workers)")
    add("--cache", type=Path, metavar="DIR", help="cache folder (default: $LMUTAU_CACHE or yours)")
    add(
        "--source",
        type=Path,
        metavar="DIR",
        help="chapters from `lmutau init` (default: the current folder's, else the packaged ones)",
    )


def carry_out(arguments: argparse.Namespace, build: Callable[["Request"], Path]) -> int:
    """Check the options, call ``build``, and print the path of what it made."""
    collect_rarely()
    request = _request(arguments)
    from analysis_utils.book.execute import BuildError

    try:
        print(build(request))
    except BuildError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


def _request(arguments: argparse.Namespace) -> "Request":
    from analysis_utils.settings import load_settings
    from analysis_utils.settings.values import plain_name

    overrides: dict[str, str] = {}
    data_files = [value for name, value in arguments.parameters if plain_name(name) == "data_file"]
    for name, value in arguments.parameters:
        if plain_name(name) == "data_file" and len(data_files) > 1:
            value = json.dumps(data_files, ensure_ascii=False)
        elif plain_name(name) in overrides:
            raise InputError(f"-p {name} is given twice")
        overrides[plain_name(name)] = value
    settings = load_settings(arguments.profile, arguments.config, overrides)
    samples = settings.signal_samples + settings.background_samples
    named_by = {
        "detector_card": [settings.detector_card],
        "realistic_card": [settings.realistic_card],
        "data_file": settings.data_files,
        **{f"the sample {sample.name!r}": sample.files for sample in samples},
    }
    for setting, files in named_by.items():
        for file in filter(None, files):
            if not file.is_file():
                cause = "is a folder" if file.is_dir() else "does not exist"
                raise InputError(f"{setting} names the file {file}, which {cause}")

    from analysis_utils.book.build import Request
    from analysis_utils.book.runs import default_folder
    from analysis_utils.book.source import Source

    config = arguments.config and str(arguments.config)
    environment = {
        "LMUTAU_CACHE": arguments.cache and arguments.cache.expanduser().absolute(),
        "LMUTAU_SCHEDULER": arguments.scheduler,
        "LMUTAU_SOURCE": arguments.source,
    }
    return Request(
        source=Source(arguments.source),
        settings=settings,
        parameters=overrides | {"profile": settings.profile, "config": config},
        environment={name: str(value) for name, value in environment.items() if value},
        out=(arguments.out or default_folder(settings)).expanduser(),
    )
