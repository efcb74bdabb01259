"""Time the generator and the whole chain against bare Pythia, in a few minutes."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--profile",
        default="standard",
        choices=("smoke", "standard", "paper"),
        help="profile of the limits chapter that is timed; what the cache lacks is made first",
    )


def run(arguments: argparse.Namespace) -> int:
    """Print a table of figures and targets."""
    from analysis_utils.benchmark import benchmark
    from analysis_utils.book.recording import hardware

    print(f"{hardware()}\n\n| figure | measured | target |\n|---|--:|---|")
    for figure in benchmark(arguments.profile):
        print(figure.row(), flush=True)
    return 0
