"""How a file was understood, in words."""

import textwrap
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import awkward as ak
import numpy as np

from analysis_utils.events import Events
from analysis_utils.readers.options import FileReport, ReadOptions
from analysis_utils.readers.source import open_sample

_MOST_IGNORED = 40


def _line(topic: str, text: str) -> str:
    printable = "".join(one if one.isprintable() else " " for one in text)
    return textwrap.fill(
        printable,
        100,
        initial_indent=f"  {topic:<15}",
        subsequent_indent=" " * 17,
        break_on_hyphens=False,
    )


def short_account(report: FileReport, given_fb: float | None = None) -> list[str]:
    """The format, the weight, the normalisation and each reading that was chosen, as lines."""
    notes = dict(report.notes)
    origin, stated = notes.pop("normalisation", None), report.cross_section_fb
    divided = (
        origin if report.datasets or report.generated_weight else "weights are divided by their sum"
    )
    if given_fb:
        normalisation = f"{given_fb:g} fb, as you gave; {divided}"
    elif stated:
        normalisation = f"{stated:.6g} fb, " + (
            f"as stated; {divided}" if origin == divided else f"from {origin}"
        )
    else:
        normalisation = f"no cross section is stated; given one, {divided}"
    first = {
        "format": report.format,
        "weight": notes.pop("weight", "none"),
        "normalisation": normalisation,
    }
    return [_line(*item) for item in (first | notes).items()]


def full_account(path: Path, options: ReadOptions) -> tuple[list[str], list[str]]:
    """Read a file, and describe it in lines. Also returns the warnings.

    Of an LHE file, all events are checked and only the first are showered.
    """
    source = open_sample(path, options)
    figures = _figures(islice(source, 1) if source.formats[path] == "LHE" else source)
    (report,) = source.files
    events = report.events_in_file or report.events_read
    lines = [str(path), _line("events", f"{events:,}"), *short_account(report)]
    if report.sqrt_s:
        lines.append(_line("energy", f"{report.sqrt_s / 1000:g} TeV"))
    if report.columns:
        more = len(report.ignored) - _MOST_IGNORED
        ignored = ", ".join(report.ignored[:_MOST_IGNORED]) + (
            f" and {more} more" if more > 0 else ""
        )
        mapped = ", ".join(f"{ours}={theirs}" for theirs, ours in report.columns.items())
        lines += [_line("columns", mapped), _line("ignored", ignored or "none")]
    return lines + [_line(*item) for item in figures.items()], source.warnings


def _figures(batches: Iterable[Events]) -> dict[str, str]:
    """What a physicist would look at first. The medians are those of the first batch."""
    muons, sums = np.zeros(5, int), np.zeros(4)
    medians: dict[str, str] = {}
    for events in batches:
        muons += np.bincount(
            np.asarray(ak.sum(events.muons.pt > 10, axis=1)).clip(0, 4), minlength=5
        )
        jets, weight = ak.sum(events.jets.pt > 25), events.weight
        sums += jets, ak.sum(events.electrons.pt > 10), weight.sum(), np.sum(weight < 0)
        for name, values in (
            ("muon pT", np.asarray(ak.flatten(events.muons.pt))),
            ("missing ET", events.met),
        ):
            if len(values):
                medians.setdefault(name, f"{name} {np.median(values):.4g} GeV")
    if not (count := muons.sum()):
        return {}
    return {
        "muons": f"{', '.join(map(str, muons))} events have 0, 1, 2, 3 and more above 10 GeV",
        "per event": (
            f"{sums[0] / count:.3g} jets above 25 GeV, {sums[1] / count:.3g} electrons above 10 GeV"
        ),
        "medians": ", ".join(medians.values()),
        "weights": f"sum {sums[2]:.6g}, of which {sums[3]:,.0f} are negative",
    }
