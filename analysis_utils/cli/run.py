"""Run one chapter, computing whatever is not cached.

Its executed notebook, its page, and its tables and figures go into the output folder. The path of
the notebook is printed; that of the page goes to the standard error, with the progress.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.cli.options import add_run_options, carry_out

if TYPE_CHECKING:
    from analysis_utils.book.build import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("chapter", metavar="CHAPTER", help="a notebook's name, such as limits_3mu")
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    def build(request: "Request") -> Path:
        from analysis_utils.book.build import run_chapter

        return run_chapter(request, Path(arguments.chapter).name.removesuffix(".ipynb"))

    return carry_out(arguments, build)
