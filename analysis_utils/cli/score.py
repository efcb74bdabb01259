"""Apply the classifiers of a finished run to your own events.

It takes the files that "lmutau features" takes, or one table that it wrote. Each classifier adds
a column such as score_nn_met10, which is empty for events below that classifier's MET cut.
"""

import argparse
from pathlib import Path

from analysis_utils.cli.features import add_file_arguments, file_options, print_outcome
from analysis_utils.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add_file_arguments(parser)
    parser.add_argument(
        "--run", required=True, type=Path, metavar="DIR", help="a run, such as build/standard"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the features with their scores."""
    from analysis_utils.analysis.experiment import run_preselection
    from analysis_utils.analysis.run_classifiers import RunClassifiers
    from analysis_utils.analysis.samples.feature_files import (
        check_output,
        table_notes,
        write_features,
    )
    from analysis_utils.analysis.samples.two_detectors import two_detectors_warning
    from analysis_utils.analysis.samples.user_files import FeatureStream, run_options

    files, out, options = arguments.files, arguments.out, file_options(arguments)
    check_output(out, files)
    tables = [(path, notes) for path in files if (notes := table_notes(path, options))]
    if tables and (len(files) > 1 or arguments.cross_section is not None):
        raise InputError(
            f"{tables[0][0]} is a feature table, whose weights are final: "
            "score it on its own and without --cross-section"
        )
    classifiers = RunClassifiers(arguments.run, arguments.channel)
    if tables:
        rows, warnings = classifiers.score_table(*tables[0], out)
        detectors = set(tables[0][1].get("detectors", ()))
    else:
        stream = FeatureStream(
            files,
            arguments.channel,
            classifiers.met_min,
            run_preselection(classifiers.settings),
            run_options(classifiers.settings, options),
            arguments.cross_section,
        )
        rows, summary = write_features(stream, out, classifiers.with_scores)
        warnings, detectors = summary.warnings, stream.detectors()
        print(summary.text())
    if mixed := two_detectors_warning(classifiers.settings, detectors):
        warnings = [*warnings, mixed]
    print_outcome(rows, out, warnings)
    return 0
