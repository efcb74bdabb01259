"""Show which settings differ between two runs, and which results moved beyond their errors.

A pull is a change over the two Monte Carlo errors added in quadrature. Runs that differ only in
their seed should have an rms pull near 1, with 32%, 5% and 0.3% beyond 1, 2 and 3 sigma.
"""

import argparse
from pathlib import Path

from analysis_utils.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", type=Path, metavar="RUN_A", help="the output folder of a run")
    parser.add_argument("second", type=Path, metavar="RUN_B", help="that of another")
    parser.add_argument(
        "--sigma", type=float, default=1.0, help="list values with a larger pull (default: 1)"
    )


def run(arguments: argparse.Namespace) -> int:
    if not arguments.sigma >= 0:
        raise InputError(f"--sigma must be zero or more, got {arguments.sigma}")
    from analysis_utils.book.compare import report
    from analysis_utils.book.runs import RunFolder

    for line in report(RunFolder(arguments.first), RunFolder(arguments.second), arguments.sigma):
        print(line)
    return 0
