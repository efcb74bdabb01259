"""Make an editable copy of the chapters and pages.

`lmutau book` and `lmutau run` use the copy when started in its folder, or with --source.
"""

import argparse
import shlex
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the copy")


def run(arguments: argparse.Namespace) -> int:
    from analysis_utils.book.source import Source
    from analysis_utils.resources import PROJECT_ROOT

    Source(PROJECT_ROOT).copy_to(arguments.folder)
    print(f"Build the copy with: lmutau book --source {shlex.quote(str(arguments.folder))}")
    return 0
