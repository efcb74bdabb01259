"""Run the paper's searches without notebooks, and record its tables, time and memory."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.cli.options import add_run_options, carry_out

if TYPE_CHECKING:
    from analysis_utils.book.build import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_run_options(parser)
    parser.add_argument(
        "--part",
        action="append",
        choices=("3mu", "side_studies", "2mu", "peak_ratio", "data"),
        help="what to add to the record; may be repeated (default: all but data)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Compute what the cache lacks, and print the folder of the tables."""

    def record(request: "Request") -> Path:
        from analysis_utils.analysis.record import PAPER_PARTS, data_tables
        from analysis_utils.analysis.study import Study
        from analysis_utils.book.recording import record_run
        from analysis_utils.runner import Cache

        known = PAPER_PARTS | {"data": data_tables}
        parts = {name: known[name] for name in arguments.part or PAPER_PARTS}
        study = Study(request.settings, Cache(arguments.cache), arguments.scheduler)
        return record_run(parts, request.out, shlex.join(["lmutau", *sys.argv[1:]]), study)

    return carry_out(arguments, record)
