"""From the comparisons of single numbers to one verdict on each finding of the paper."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

import pandas as pd
import yaml

from analysis_utils.analysis.published import PAPER_RULE, recorded_run
from analysis_utils.analysis.study import Study
from analysis_utils.chapters.claims import evidence
from analysis_utils.chapters.claims.cross_checks import CrossChecks
from analysis_utils.chapters.claims.on_limits import auc_claims, limit_claims
from analysis_utils.chapters.claims.verdicts import Claim, Verdict, judge
from analysis_utils.files import read_text
from analysis_utils.resources import DATA
from analysis_utils.statistics.measured import UNMEASURED


class Outcome(StrEnum):
    """What can be said of a finding. Tables hold the text."""

    REPRODUCED = "reproduced"
    ASSUMED = "reproduced under a stated assumption"
    UNTESTABLE = "not testable here"
    ERROR = "an error in the paper"


class Judgement(NamedTuple):
    """A row for each finding, and by topic the numbers behind them."""

    findings: pd.DataFrame
    evidence: dict[str, pd.DataFrame]

    @property
    def counts(self) -> dict[str, int]:
        """The number of findings that have each outcome."""
        names = ("reproduced", "assumed", "untestable", "errors")
        found = (int((self.findings["verdict"] == one).sum()) for one in Outcome)
        return dict(zip(names, found, strict=True))


def paper_findings() -> dict[str, dict[str, Any]]:
    """Each finding by its name, as its file explains."""
    return dict(yaml.safe_load(read_text(DATA / "published" / "findings.yml")))


def outcome(finding: Mapping[str, Any], agreement: pd.Series) -> tuple[Outcome, str]:
    """The verdict on a ``finding`` from the ``agreement`` of each of its numbers, and the reason.

    Most must agree, and at most a quarter may differ. A difference is an error only where nothing
    in our own set-up could be its cause.
    """
    holds, fails = ((agreement == one).sum() for one in (Verdict.HOLDS, Verdict.FAILS))
    some = (
        f"{fails} of {len(agreement)} numbers differ"
        if len(agreement) > 1
        else "our number differs"
    )
    if fails and finding.get("decisive"):
        return Outcome.ERROR, "It follows from counting or scaling; see below."
    if holds > len(agreement) / 2 and fails <= len(agreement) / 4:
        reason = f"We assume {finding['assumes']}." if "assumes" in finding else ""
        reason += f" {some.capitalize()}." if fails else ""
        return Outcome.ASSUMED if "assumes" in finding else Outcome.REPRODUCED, reason.strip()
    if fails:
        unknown = finding.get("unknown", "all details of its set-up")
        return Outcome.UNTESTABLE, f"{some.capitalize()}, but we do not know {unknown}."
    if (agreement == Verdict.UNDECIDED).any():
        return Outcome.UNTESTABLE, "Our errors are too large to tell."
    return Outcome.UNTESTABLE, "We have no measurement under the paper's conditions."


def judgement(live: Sequence[Claim], recorded: Sequence[Claim], trusted: bool = True) -> Judgement:
    """Each number is judged on the ``recorded`` run if that has it, and else on the ``live`` one.

    A live run that is not ``trusted`` to have the paper's conditions judges nothing.
    """
    known, own = paper_findings(), {claim.quantity for claim in live}
    live = [*live, *(one._replace(ours=UNMEASURED) for one in recorded if one.quantity not in own)]
    table = judge(live, recorded).assign(key=[claim.finding for claim in live])
    stored = table["recorded_verdict"] != Verdict.UNMEASURED
    usable = table["key"].map(lambda key: trusted and not known[key].get("paper_size"))
    table["agreement"] = table["recorded_verdict"].where(
        stored, table["verdict"].where(usable, Verdict.UNMEASURED)
    )
    rows, topics = [], defaultdict(list)
    for key, finding in known.items():
        numbers = table[table["key"] == key].drop(columns="key")
        if len(numbers):
            verdict, reason = outcome(finding, numbers["agreement"])
            on_record = verdict if stored[numbers.index].all() else Verdict.UNMEASURED
            numbers = numbers.assign(
                finding=finding["statement"], verdict=verdict, recorded_verdict=on_record
            )
            topics[finding["topic"]].append(numbers)
            rows.append(numbers.head(1).drop(columns="agreement").assign(reason=reason))
    return Judgement(
        pd.concat(rows, ignore_index=True), {name: pd.concat(each) for name, each in topics.items()}
    )


def judge_paper(study: Study, checks: CrossChecks, recast: pd.DataFrame) -> Judgement:
    """The paper's findings under its own rule. ``recast`` is that of ``limit_claims``."""
    settings, (areas, limits), run = study.settings, evidence.main_results(study), recorded_run()
    live = [
        *evidence.sample_claims(study),
        *auc_claims(areas),
        *limit_claims(limits, PAPER_RULE, recast),
        *evidence.importance_claims(evidence.all_importance(study), settings.importance_measure),
        *evidence.variant_claims(study.changed(rule=PAPER_RULE)),
        *evidence.dark_matter_claims(study),
        *checks.claims(),
    ]
    tables = run.tables if run else {}
    recorded = [
        *(auc_claims(tables["auc"]) if "auc" in tables else ()),
        *(limit_claims(tables["limits"], PAPER_RULE, recast) if "limits" in tables else ()),
        *(evidence.ratio_claims(tables["variants"]) if "variants" in tables else ()),
        *(evidence.table_2_claims(tables) if "peak_ratio" in tables else ()),
    ]
    return judgement(live, recorded, not evidence.departures(settings))
