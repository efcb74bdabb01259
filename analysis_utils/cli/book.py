"""Run every chapter and render the book.

The output folder gets html/, the executed notebooks/, the tables and figures in results/,
settings.yml and run.json. An earlier build there is replaced only when the new one is whole.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.cli.options import add_run_options, carry_out

if TYPE_CHECKING:
    from analysis_utils.book.build import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)
    parser.add_argument(
        "--core",
        action="store_true",
        help="only the first part of the contents (default folder: build/PROFILE-core)",
    )


def run(arguments: argparse.Namespace) -> int:
    def build(request: "Request") -> Path:
        from analysis_utils.book.build import build_book
        from analysis_utils.chapters import needs_of

        if arguments.core and not arguments.out:  # or it would replace the whole book
            request = replace(request, out=request.out.with_name(f"{request.out.name}-core"))
        return build_book(request, needs_of, arguments.core)

    return carry_out(arguments, build)
