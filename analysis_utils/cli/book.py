"""Run every chapter and render the book.

The output folder gets html/, the executed notebooks/, the tables and figures in results/,
settings.yml and run.json. An earlier build there is replaced only when the new one is whole.
"""

import argparse

from analysis_utils.cli.options import add_run_options, carry_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from analysis_utils.publishing.build import build_book

    return carry_out(arguments, build_book)
