"""Turn expected signal and background counts into a 95% limit on the coupling."""

import argparse
import json
import math
import sys

from analysis_utils.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--signal", type=float, required=True, metavar="S", help="signal events at the coupling G"
    )
    parser.add_argument(
        "--background", type=float, required=True, metavar="B", help="background events"
    )
    parser.add_argument(
        "--coupling", type=float, default=1.0, metavar="G", help="coupling that gives S (default 1)"
    )
    parser.add_argument(
        "--rule", default="poisson", help="poisson (default), quantile, gaussian or cls"
    )
    parser.add_argument(
        "--background-uncertainty",
        type=float,
        default=0.0,
        metavar="FRACTION",
        help="relative uncertainty of B, such as 0.1 (default 0)",
    )
    parser.add_argument(
        "--json", action="store_true", help="print JSON; g_limit is null if there is no signal"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the excluded signal and coupling."""
    from analysis_utils.statistics import rules

    rules.require_non_negative("signal", arguments.signal)
    b, rule, uncertainty = arguments.background, arguments.rule, arguments.background_uncertainty
    if uncertainty > 1:
        raise InputError(
            f"--background-uncertainty is a fraction from 0 to 1, and not {uncertainty:g}; "
            "for 10%, give 0.1"
        )
    s95 = float(rules.excluded_signal(b, rule, uncertainty))
    g = float(rules.coupling_limit(arguments.signal, b, rule, arguments.coupling, uncertainty))
    if rule in ("gaussian", "quantile") and s95 < rules.excluded_signal(0, "poisson"):
        print(
            f"Warning: the {rule} rule is not valid for so little background; use poisson or cls.",
            file=sys.stderr,
        )
    if arguments.json:
        print(json.dumps({"s95": s95, "g_limit": g if math.isfinite(g) else None}))
    else:
        print(f"Excluded signal: {s95:.4g} events (95% CL, {rule} rule)")
        print(f"Limit on g: {g:.4g}" if math.isfinite(g) else "No limit on g: there is no signal.")
    return 0
