"""Show how an event file is understood: its weights, normalisation, units and columns.

Nothing is written. Where a file could be read in two ways, it says which was taken.
"""

import argparse
import sys
from pathlib import Path

from analysis_utils.cli.features import add_layout_arguments, file_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="files, each by itself")
    add_layout_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Describe each file."""
    from analysis_utils.analysis.samples.feature_files import table_notes
    from analysis_utils.readers.account import full_account

    options = file_options(arguments)
    for path in arguments.files:
        if notes := table_notes(path, options):
            print(
                f"{path} is a {notes['channel']} table of lmutau features; lmutau score takes it."
            )
            continue
        lines, warnings = full_account(path, options)
        print("\n".join(lines))
        for warning in warnings:
            print(f"Warning: {warning}", file=sys.stderr)
    return 0
