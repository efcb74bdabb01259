"""Run every chapter and render the book.

The output folder gets html/, the executed notebooks/, the tables and figures in results/,
settings.yml and run.json. An earlier build there is replaced only when the new one is whole.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.cli.options import add_run_options, carry_out

if TYPE_CHECKING:
    from analysis_utils.book.build import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    def build(request: "Request") -> Path:
        from analysis_utils.book.build import build_book
        from analysis_utils.chapters import needs_of

        return build_book(request, needs_of)

    return carry_out(arguments, build)
