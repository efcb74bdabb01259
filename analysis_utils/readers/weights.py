"""Which weight is the nominal one, and which cross section belongs to a file's events."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.readers.options import FileReport, stated_cross_section

# Earlier ones win. Beside a merged weight, MadGraph's "Weight" is that before the merging.
_NOMINAL = (r"weight_merging=[0-9.]+", r"weight", r"default", r"nominal", r"central", r"0", r"")


def nominal_weight(names: Sequence[str], count: int, wanted: str | None, report: FileReport) -> int:
    """The place among ``count`` weights of the one called ``wanted``, or of the nominal one."""
    listed = ", ".join(map(repr, names[:8])) or "no names"
    if wanted is not None:
        if wanted not in names[:count]:
            raise InputError(f"{report.path} has no weight {wanted!r}; it has {listed}")
        report.notes["weight"] = f"{wanted!r}, as you asked"
        return names.index(wanted)
    for pattern in _NOMINAL if len(names) == count else ():
        if found := [one for one in names if re.fullmatch(pattern, one.strip(), re.IGNORECASE)]:
            if len(found) > 1:  # several merging scales, of which the middle one is the usual
                found.sort(key=lambda one: float(one.partition("=")[2] or 0))
                report.warn(
                    f"of {len(found)} nominal weights the middle one is taken; choose with --weight"
                )
            name = found[(len(found) - 1) // 2]
            report.notes["weight"] = f"{name!r}, the nominal one of {count}"
            return names.index(name)
    report.notes["weight"] = f"the first of {count}" if count > 1 else "the only one"
    if count > 1:
        report.warn(
            f"none of its {count} weights has a nominal name ({listed}), so the first is taken; "
            "choose with --weight"
        )
    return 0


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
