"""Which weight is used, and which cross section belongs to a file's events."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.readers.options import FileReport, ReadOptions, stated_cross_section
from analysis_utils.readers.text import to_number

# Earlier ones win. Beside a merged weight, MadGraph's "Weight" is that before the merging.
_NOMINAL = (r"weight_merging=[0-9.]+", r"weight", r"default", r"nominal", r"central", r"0", r"")


def weight_places(
    names: Sequence[str], count: int, options: ReadOptions, report: FileReport
) -> tuple[int, int]:
    """The places among ``count`` weights of the one to use, and of the nominal one."""
    nominal, note, doubt = _nominal(names, count)
    if options.weight is not None:
        return named_weight(names[:count], options, report), nominal
    report.notes["weight"] = note
    if doubt:
        report.warn(f"{doubt}; choose with {options.called('weight')}")
    return nominal, nominal


def named_weight(names: Sequence[str], options: ReadOptions, report: FileReport) -> int:
    """The place among ``names`` of the weight that the user chose."""
    if options.weight not in names:
        raise InputError(
            f"{report.path} has no weight {options.weight!r} for {options.called('weight')}; "
            f"it has {_listed(names)}"
        )
    report.notes["weight"] = f"{options.weight!r}, as you asked"
    return names.index(options.weight)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:8])) or "no names"


def _nominal(names: Sequence[str], count: int) -> tuple[int, str, str]:
    """The place of the nominal weight, how it was found, and any doubt about that."""
    for pattern in _NOMINAL if len(names) == count else ():
        if found := [one for one in names if re.fullmatch(pattern, one.strip(), re.IGNORECASE)]:
            # Of several merging scales, the middle one is the usual.
            found.sort(key=lambda one: to_number(one.partition("=")[2]) or 0)
            name = found[(len(found) - 1) // 2]
            doubt = f"of {len(found)} nominal weights the middle one is taken" if found[1:] else ""
            return names.index(name), f"{name!r}, the nominal one of {count}", doubt
    if count == 1:
        return 0, "the only one", ""
    doubt = f"none of its {count} weights has a nominal name ({_listed(names)})"
    return 0, f"the first of {count}", f"{doubt}, so the first is taken"


def take_chosen_rate(
    report: FileReport, chosen_sum: float, nominal_sum: float, stated_ratio: float = math.nan
) -> None:
    """Turn the nominal cross section of a file into that of the weight that the user chose.

    ``stated_ratio`` is that of the cross sections which the file states for the two. HepMC3 repeats
    the nominal one for each weight unless it is told better, so a ratio of 1 says nothing.
    """
    if not (0 < chosen_sum < math.inf and 0 < nominal_sum < math.inf):
        has_events = report.events_in_file or report.events_read
        if not (has_events and (report.cross_section_fb or report.generated_weight)):
            return
        raise InputError(
            f"{report.path}: the chosen weights sum to {chosen_sum:g} and the nominal ones to "
            f"{nominal_sum:g}, which gives no cross section"
        )
    is_stated = 0 < stated_ratio < math.inf and not math.isclose(stated_ratio, 1)
    rate = report.chosen_rate = stated_ratio if is_stated else chosen_sum / nominal_sum
    origin = "as the file states" if is_stated else "by their sums"
    report.notes["weight"] += f"; its rate is {rate:.6g} times the nominal one, {origin}"
    report.parts = [rate * part for part in report.parts]
    if report.cross_section_fb:
        report.cross_section_fb *= rate
        report.notes["normalisation"] += f", times {rate:.6g}"
    if report.generated_weight:
        report.generated_weight *= chosen_sum / nominal_sum


@dataclass
class _Part:
    """The events of one generator run."""

    first: float
    first_weight: float
    last: float = 0.0
    events: int = 0
    weight: float = 0.0
    unmerged: float = 0.0


class RunningCrossSection:
    """The cross section in pb that a file states with each event, of which the last is the best.

    That fails for files that were joined, and for the first part of one that states a running sum.
    """

    def __init__(self, report: FileReport, name: str) -> None:
        self._report, self._name = report, name
        self._parts: list[_Part] = []
        self._number, self._steady = -np.inf, False

    def add(self, stated: Floats, weight: Floats, number: Floats, unmerged: Floats) -> None:
        """Take in a batch. A run begins where the ``number`` restarts, or a steady value jumps.

        ``unmerged`` is a weight whose mean may be the cross section of the whole run.
        """
        before = np.append(self._parts[-1].last if self._parts else np.nan, stated[:-1])
        steady = np.append(self._steady, stated == before)
        restarts = (np.diff(number, prepend=self._number) < 0) & (number <= 1)
        begins = restarts | (steady[:-1] & (abs(stated - before) > 0.2 * abs(before)))
        begins[0] |= not self._parts
        for rows in np.split(np.arange(len(stated)), np.flatnonzero(begins[1:]) + 1):
            if begins[rows[0]]:
                self._parts.append(_Part(stated[rows[0]], weight[rows[0]]))
            part = self._parts[-1]
            part.last, part.events = stated[rows[-1]], part.events + len(rows)
            part.weight += weight[rows].sum()
            part.unmerged += unmerged[rows].sum()
        self._number, self._steady = number[-1], steady[-1]
        self._report.cross_section_fb = stated_cross_section(self._parts[-1].last)

    def finish(self, merged: bool = True) -> None:
        """Set the file's cross section, which the mean weight of a ``merged`` file overstates."""
        report, events = self._report, [part.events for part in self._parts]
        report.notes["normalisation"] = f"the last event's {self._name}"
        values = [stated_cross_section(self._of(part, merged)) for part in self._parts]
        report.parts = [value for value in values if value]
        complete = values and len(report.parts) == len(values)
        report.cross_section_fb = (
            float(np.average(report.parts, weights=events)) if complete else None
        )
        if len(values) > 1:
            report.notes["normalisation"] += f" in each of {len(values)} joined runs, averaged"

    def _of(self, part: _Part, merged: bool) -> float:
        report, mean = self._report, part.unmerged / part.events
        growth = part.last / part.first if part.first else 0.0
        expected = part.weight / part.first_weight if part.first_weight else part.events
        if (
            not (growth > 1.5 and abs(growth / expected - 1) < 0.05)
            or abs(mean - part.last) < 0.1 * part.last
        ):
            return part.last
        cause = (
            f"its {self._name} is a running sum, which is too small if these are only the first "
            "events of a run"
        )
        if mean > part.last and stated_cross_section(mean):
            if not merged:
                report.notes["normalisation"] = "the mean of the weight 'Weight'"
                report.warn(f"{cause}; the mean of 'Weight', {1e3 * mean:.4g} fb, is used instead")
                return mean
            cause += (
                f"; its mean weight, which would hold without jet merging, is {1e3 * mean:.4g} fb"
            )
        report.warn(f"{cause}. If they are, give the cross section yourself")
        return part.last
