"""The chapter's tables as its page shows them."""

import re

import pandas as pd

from analysis_utils.book.tables import MASS_HEADER, labelled, side_by_side
from analysis_utils.chapters.claims.judgement import Outcome
from analysis_utils.chapters.claims.verdicts import Verdict

_AGREEMENT = {
    Verdict.HOLDS: "agrees",
    Verdict.FAILS: "**differs**",
    Verdict.UNDECIDED: "unclear",
    Verdict.UNMEASURED: "not judged",
}
_SHORT_VERDICTS = {Outcome.ASSUMED: "reproduced", Outcome.UNTESTABLE: "not testable"}
_HEADERS = {"finding": "The paper finds", "verdict": "Verdict", "reason": "Remark"}


def findings_layout(findings: pd.DataFrame, main: bool) -> pd.DataFrame:
    """The ``main`` findings of a ``Judgement`` in their order, or the others by their verdict."""
    rows = findings[findings["main"] == main]
    if not main:
        place = rows["verdict"].map(list(Outcome).index)
        rows = rows.iloc[place.argsort(kind="stable")]
    return labelled(rows, _HEADERS, _SHORT_VERDICTS)


def deciding_values(numbers: pd.DataFrame) -> pd.DataFrame:
    """The ``numbers`` of a ``Judgement`` with a ``ratio``: the recorded run's, or else ours."""
    is_recorded = numbers["recorded"].notna()
    return numbers.assign(
        ratio=numbers["recorded"].where(is_recorded, numbers["ours"]),
        ratio_error=numbers["recorded_error"].where(is_recorded, numbers["ours_error"]),
    )


def by_mass_layout(numbers: pd.DataFrame) -> pd.DataFrame:
    """The ``deciding_values`` on one topic: a row for each mass, and a column for each series."""
    values = deciding_values(numbers).assign(series=numbers["series"].map(in_words))
    table = side_by_side(values, rows="mass", by="series", value="ratio")
    return table.sort_index().rename_axis(MASS_HEADER)


def evidence_layout(numbers: pd.DataFrame) -> pd.DataFrame:
    """The numbers on one topic of a ``Judgement``. A run that has none of them gets no column."""
    headers = {
        "quantity": "Quantity",
        "stated": "Paper",
        "accepted": "Accepted",
        "ours": "This build",
        "recorded": "Recorded run",
        "agreement": "Agreement",
    }
    agreement = numbers["agreement"].map(_AGREEMENT)
    aside = "(" + agreement.str.strip("*") + ")"
    shown = numbers.dropna(axis="columns", how="all").assign(
        quantity=numbers["quantity"].map(in_words),
        agreement=agreement.where(numbers["decides"], aside),
    )
    return labelled(shown, headers)


def conditions_layout(effects: pd.DataFrame) -> pd.DataFrame:
    """The table of ``without_conditions``."""
    headers = {
        "quantity": "Quantity",
        "without": "Without the conditions",
        "with": "With them",
        "paper": "Paper",
    }
    return labelled(effects.assign(quantity=effects["quantity"].map(in_words)), headers)


def rankings_layout(rankings: pd.DataFrame) -> pd.DataFrame:
    """The table of ``ranking_by_measure``."""
    headers = {"ranking": "List", "split_count": "By split count", "gain": "By gain"}
    return labelled(rankings, headers)


def in_words(quantity: str) -> str:
    """The name of a ``quantity``, with the book's words for the two classifiers."""
    text = re.sub(r"\bNN\b", "network", quantity).replace("GBDT", "trees")
    return text[0].upper() + text[1:]
