"""Select the events of your own files, print the cut flow and write their features.

The files are the parts of one sample, in LHE, HepMC, LHCO, ROOT (Delphes, NanoAOD or a flat
tree), Parquet or CSV format, gzipped or not.
"""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from analysis_utils.errors import InputError

if TYPE_CHECKING:
    from analysis_utils.readers import ReadOptions


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options that this command shares with ``score``."""
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="the files of one sample")
    add("--channel", required=True, choices=("3mu", "2mu"), help="the number of muons")
    add("--out", required=True, type=Path, metavar="FILE", help="a .parquet or .csv file to write")
    add(
        "--cross-section",
        type=float,
        metavar="FB",
        help="the sample's cross section in fb (default: the files' own, if they state one)",
    )
    add_layout_arguments(parser)


def add_layout_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options that say how files are to be read."""
    add = parser.add_argument
    add(
        "--weight",
        metavar="NAME",
        help="an LHE or HepMC weight, a column, or 'LIST[N]'; it brings its own rate",
    )
    add(
        "--b-tag",
        type=float,
        metavar="X",
        help="the cut on a b-tag discriminant, or the bit of a mask such as Delphes'",
    )
    add(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="where a quantity is, such as met=ETmiss or 'muon_pt=lep{n}_pt'; may be repeated",
    )
    add("--tree", metavar="NAME", help="the tree to read, if a ROOT file has several")
    add(
        "--unit",
        type=lambda text: {"gev": "GeV", "mev": "MeV"}.get(text.lower(), text),
        choices=("GeV", "MeV"),
        default="GeV",
        help="of the momenta in a tree, table or LHCO file (default GeV)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_file_arguments(parser)
    add = parser.add_argument
    add("--met-min", type=float, default=10.0, metavar="GEV", help="lowest missing ET (default 10)")
    add(
        "--config",
        type=Path,
        metavar="FILE",
        help="a settings file, for its preselection, detector, collision energy, MPI and seed",
    )
    add("--seed", type=int, help="of the shower and the detector (default: that of the settings)")


def file_options(arguments: argparse.Namespace) -> "ReadOptions":
    """The options that say how the files are laid out."""
    from analysis_utils.readers import ReadOptions

    columns: dict[str, str] = {}
    for text in arguments.column:
        ours, _, theirs = (part.strip() for part in text.partition("="))
        if not ours or not theirs:
            raise InputError(f"--column takes OURS=THEIRS, such as met=ETmiss, not {text!r}")
        if columns.setdefault(ours, theirs) != theirs:
            raise InputError(f"--column is given twice for {ours}")
    return ReadOptions(
        columns=columns,
        tree=arguments.tree,
        unit=arguments.unit,
        weight=arguments.weight,
        b_tag=arguments.b_tag,
    )


def print_outcome(rows: int, out: Path, warnings: Iterable[str]) -> None:
    """Say what was written, and what the user should know about it."""
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(
        f"Wrote {rows} events to {out}." if rows else f"No event passes; {out} is an empty table."
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the feature table."""
    from analysis_utils.analysis.experiment import run_preselection
    from analysis_utils.analysis.samples.feature_files import check_output, write_features
    from analysis_utils.analysis.samples.user_files import FeatureStream, run_options
    from analysis_utils.readers.options import GENERATED
    from analysis_utils.settings import load_settings

    check_output(arguments.out, arguments.files)
    overrides = {} if arguments.seed is None else {"seed": arguments.seed}
    settings = load_settings(config=arguments.config, overrides=overrides)
    stream = FeatureStream(
        arguments.files,
        arguments.channel,
        arguments.met_min,
        run_preselection(settings),
        run_options(settings, file_options(arguments)),
        arguments.cross_section,
    )
    if arguments.seed is not None and not {*stream.source.formats.values()} & {*GENERATED}:
        raise InputError(
            f"{arguments.files[0]}: --seed cannot act on events that are reconstructed already"
        )
    rows, summary = write_features(stream, arguments.out)
    print(summary.text())
    print_outcome(rows, arguments.out, summary.warnings)
    return 0
