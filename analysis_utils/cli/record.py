"""Run the paper's searches without notebooks, and record its tables, time and memory."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.cli.options import add_run_options, carry_out

if TYPE_CHECKING:
    from analysis_utils.publishing.build import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_run_options(parser)
    parser.add_argument(
        "--part",
        action="append",
        choices=("3mu", "side_studies", "2mu", "peak_ratio", "data"),
        help="what to record; may be repeated (default: all but the search in data_file)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Compute what the cache lacks, and print the folder of the tables."""

    def record(request: "Request") -> Path:
        from analysis_utils.pipeline.cache import Cache
        from analysis_utils.pipeline.study import Study
        from analysis_utils.publishing.recording import record_run
        from analysis_utils.studies.paper.record import PARTS
        from analysis_utils.studies.realistic.open_data import data_tables

        parts = {name: (PARTS | {"data": data_tables})[name] for name in arguments.part or PARTS}
        study = Study(request.settings, Cache(arguments.cache), arguments.scheduler)
        return record_run(parts, request.out, shlex.join(["lmutau", *sys.argv[1:]]), study)

    return carry_out(arguments, record)
