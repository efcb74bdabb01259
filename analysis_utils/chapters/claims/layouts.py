"""The chapter's tables as its page shows them."""

import re

import pandas as pd

from analysis_utils.book.tables import labelled
from analysis_utils.chapters.claims.judgement import Outcome
from analysis_utils.chapters.claims.verdicts import Verdict

_AGREEMENT = {
    Verdict.HOLDS: "agrees",
    Verdict.FAILS: "**differs**",
    Verdict.UNDECIDED: "unclear",
    Verdict.UNMEASURED: "not judged",
}


def findings_layout(findings: pd.DataFrame) -> pd.DataFrame:
    """The findings of a ``Judgement``, grouped by their verdict."""
    place = findings["verdict"].map(list(Outcome).index)
    ordered = findings.iloc[place.argsort(kind="stable")]
    return labelled(ordered, {"finding": "Finding", "verdict": "Verdict", "reason": "Reason"})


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
    shown = numbers.dropna(axis="columns", how="all").assign(
        quantity=numbers["quantity"].map(_in_words),
        agreement=numbers["agreement"].map(_AGREEMENT),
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
    return labelled(effects.assign(quantity=effects["quantity"].map(_in_words)), headers)


def rankings_layout(rankings: pd.DataFrame) -> pd.DataFrame:
    """The table of ``ranking_by_measure``."""
    headers = {"ranking": "List", "split_count": "By split count", "gain": "By gain"}
    return labelled(rankings, headers)


def _in_words(quantity: str) -> str:
    """The name of a ``quantity``, with the book's words for the two classifiers."""
    text = re.sub(r"\bNN\b", "network", quantity).replace("GBDT", "trees")
    return text[0].upper() + text[1:]
