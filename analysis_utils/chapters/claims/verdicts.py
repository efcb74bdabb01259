"""Statements as ranges of a number, and the one rule by which a measurement judges them."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import pandas as pd

from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import UNMEASURED, tabulate

ROUNDED = 0.2  # relative tolerance of a number that is quoted without an error
ALIKE = 0.1  # how far two limits may differ and still count as the same
HIGHER_AUC = 0.01  # by which ours may exceed the paper's
MISSING_FROM_LIST = 2  # features of a published ranking that ours may lack


class Verdict(StrEnum):
    """What a measurement says of a statement. Tables hold the text."""

    HOLDS = "holds"
    FAILS = "fails"
    UNDECIDED = "cannot tell at this sample size"
    UNMEASURED = "not measured"


class Stated(NamedTuple):
    """A statement as it is quoted, and the range that counts as agreeing with it."""

    text: str
    low: float = -math.inf
    high: float = math.inf

    @property
    def accepted(self) -> str:
        """The range, as a table shows it."""
        if self.low == -math.inf:
            return f"≤ {self.high:.4g}"
        if self.high == math.inf:
            return f"≥ {self.low:.4g}"
        digits = 4 if self.high - self.low < 0.02 * self.high else 3
        return f"{self.low:.{digits}g} to {self.high:.{digits}g}"


BELOW_ONE = Stated("below 1", high=1)
ABOVE_ONE = Stated("above 1", low=1)


class Claim(NamedTuple):
    """A ``quantity``, what the paper states of it, and our value with its error.

    ``finding`` names the finding of the paper that it is evidence for. Unless it ``decides``, it is
    only shown beside that evidence. It may be one ``mass``, in GeV, of a ``series``.
    """

    quantity: str
    stated: Stated
    ours: Measured
    finding: str = ""
    decides: bool = True
    series: str = ""
    mass: float = math.nan


def at_each_mass(series: str, stated: Stated, ratios: pd.DataFrame, finding: str) -> list[Claim]:
    """A claim for each row of ``limit_ratios``. A mean could hide that most masses differ."""
    return [
        Claim(
            quantity=f"{series}, {row['mass']:g} GeV",
            stated=stated,
            ours=Measured(row["ratio"], row["ratio_error"]),
            finding=finding,
            series=series,
            mass=row["mass"],
        )
        for row in ratios.sort_values("mass").to_dict("records")
    ]


def of_finding(finding: str, *claims: Claim) -> list[Claim]:
    """The ``claims``, as evidence for one ``finding``."""
    return [claim._replace(finding=finding) for claim in claims]


def about(value: float) -> Stated:
    """The range that agrees with a ``value`` that is quoted without an error."""
    return Stated(f"{value:.3g}", low=value * (1 - ROUNDED), high=value * (1 + ROUNDED))


def alike(text: str) -> Stated:
    """The range of a ratio of limits that ``text`` calls the same."""
    return Stated(text, low=1 - ALIKE, high=1 + ALIKE)


def verdict(stated: Stated, value: float, error: float) -> Verdict:
    """It holds if value ± error is inside the range, and fails if value ± 2 errors is outside."""
    if math.isnan(value):
        return Verdict.UNMEASURED
    if stated.low <= value - error and value + error <= stated.high:
        return Verdict.HOLDS
    if value + 2 * error < stated.low or value - 2 * error > stated.high:
        return Verdict.FAILS
    return Verdict.UNDECIDED


def judge(claims: Iterable[Claim], recorded: Iterable[Claim] = ()) -> pd.DataFrame:
    """One row for each claim, with the same quantity of a recorded run where there is one."""
    on_record = {claim.quantity: claim.ours for claim in recorded}
    rows = []
    for claim in claims:
        ours = Measured(*claim.ours)
        stored = Measured(*on_record.get(claim.quantity, UNMEASURED))
        rows.append(
            {
                "quantity": claim.quantity,
                "stated": claim.stated.text,
                "accepted": claim.stated.accepted,
                "ours": ours,
                "verdict": verdict(claim.stated, ours.value, ours.error),
                "recorded": stored,
                "recorded_verdict": verdict(claim.stated, stored.value, stored.error),
            }
        )
    live = ["quantity", "stated", "accepted", "ours", "ours_error", "verdict"]
    return tabulate(rows, if_empty=[*live, "recorded", "recorded_error", "recorded_verdict"])
