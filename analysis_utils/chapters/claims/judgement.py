"""From the comparisons of single numbers to one verdict on each finding of the paper."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

import pandas as pd
import yaml

from analysis_utils.analysis.counting.working_point import working_point_limits
from analysis_utils.analysis.dark_matter.ratios import table_2
from analysis_utils.analysis.published import PAPER_RULE, SMOOTH_RULE, RecordedRun
from analysis_utils.book.words import mass_ranges
from analysis_utils.chapters.claims.cross_checks import CrossChecks
from analysis_utils.chapters.claims.evidence import BuildResults, departures
from analysis_utils.chapters.claims.on_dark_matter import table_2_claims
from analysis_utils.chapters.claims.on_features import (
    importance_claims,
    ratio_claims,
    variant_claims,
)
from analysis_utils.chapters.claims.on_limits import (
    auc_claims,
    limit_claims,
    more_data_claims,
    working_point_claims,
)
from analysis_utils.chapters.claims.on_samples import sample_claims
from analysis_utils.chapters.claims.verdicts import Claim, Verdict, judge
from analysis_utils.files import read_text
from analysis_utils.resources import DATA
from analysis_utils.statistics.measured import UNMEASURED


class Outcome(StrEnum):
    """What can be said of a finding. Tables hold the text."""

    REPRODUCED = "reproduced"
    ASSUMED = "reproduced under a stated assumption"
    PARTLY = "reproduced in part"
    NOT_REPRODUCED = "not reproduced"
    UNTESTABLE = "not testable here"
    ERROR = "an error in the paper"


class Judgement(NamedTuple):
    """A row for each finding, and by topic the numbers behind them.

    Where a finding has means as well, its numbers at single masses are under ``TOPIC_by_mass``.
    """

    findings: pd.DataFrame
    evidence: dict[str, pd.DataFrame]

    @property
    def counts(self) -> dict[str, int]:
        """The number of findings that have each outcome."""
        verdicts = list(self.findings["verdict"])
        return {
            "reproduced": verdicts.count(Outcome.REPRODUCED),
            "assumed": verdicts.count(Outcome.ASSUMED),
            "partly": verdicts.count(Outcome.PARTLY),
            "not_reproduced": verdicts.count(Outcome.NOT_REPRODUCED),
            "untestable": verdicts.count(Outcome.UNTESTABLE),
            "errors": verdicts.count(Outcome.ERROR),
        }


def paper_findings() -> dict[str, dict[str, Any]]:
    """Each finding by its name, as its file explains."""
    return dict(yaml.safe_load(read_text(DATA / "published" / "findings.yml")))


def outcome(finding: Mapping[str, Any], agreement: pd.Series) -> tuple[Outcome, str]:
    """The verdict on a ``finding`` from the ``agreement`` of each of its numbers, and the reason.

    Most must agree, and at most a quarter may differ. A difference is an error only where nothing
    in our own set-up could be its cause.
    """
    count = len(agreement)
    holds = (agreement == Verdict.HOLDS).sum()
    fails = (agreement == Verdict.FAILS).sum()
    unclear = (agreement == Verdict.UNDECIDED).sum()
    remark = f"For {unclear} of {count} numbers we cannot tell." if unclear else ""
    if fails:
        remark = f"Of {count} numbers, {holds} agree and {fails} differ."
        remark = remark.replace(" 1 agree ", " 1 agrees ").replace(" 1 differ.", " 1 differs.")

    if fails and finding.get("decisive"):
        return Outcome.ERROR, "That follows from counting or scaling."
    if holds > count / 2 and fails <= count / 4:
        return _reproduced(finding, remark)
    if holds:
        remark = remark or f"We have measured only {holds} of {count} numbers."
        return Outcome.PARTLY, _with_assumption(finding, remark)
    return _without_agreement(finding, agreement)


def outcome_by_mass(
    finding: Mapping[str, Any], agreement: pd.Series, masses: pd.Series
) -> tuple[Outcome, str]:
    """The ``outcome`` of a finding whose numbers have these ``masses``, and where it holds.

    It holds at a mass if all its numbers there agree. No mass may differ. A number without a mass
    counts at each.
    """
    agrees = agreement == Verdict.HOLDS
    differs = agreement == Verdict.FAILS
    holds = agrees.groupby(masses).all() & agrees[masses.isna()].all()
    fails = differs.groupby(masses).any() | differs[masses.isna()].any()
    unclear = ~holds & ~fails
    grid = holds.index.to_series()
    too_close = f"At {mass_ranges(grid, unclear)} we cannot tell." if unclear.any() else ""

    if not holds.any():
        return _without_agreement(finding, agreement)
    if not fails.any() and holds.mean() > 0.5:
        return _reproduced(finding, too_close)
    if not fails.any():
        return Outcome.PARTLY, f"It holds at {mass_ranges(grid, holds)}. {too_close}"
    where = f"It holds at {mass_ranges(grid, holds)}, but not at {mass_ranges(grid, fails)}."
    return Outcome.PARTLY, where


def _reproduced(finding: Mapping[str, Any], remark: str) -> tuple[Outcome, str]:
    verdict = Outcome.ASSUMED if "assumes" in finding else Outcome.REPRODUCED
    return verdict, _with_assumption(finding, remark)


def _with_assumption(finding: Mapping[str, Any], remark: str) -> str:
    return f"We assume {finding['assumes']}. {remark}".strip() if "assumes" in finding else remark


def _without_agreement(finding: Mapping[str, Any], agreement: pd.Series) -> tuple[Outcome, str]:
    if (agreement == Verdict.FAILS).any():
        unknown = finding.get("unknown", "all details of its set-up")
        return Outcome.NOT_REPRODUCED, f"We do not know {unknown}."
    if (agreement == Verdict.UNDECIDED).any():
        return Outcome.UNTESTABLE, "Our errors are too large to tell."
    return Outcome.UNTESTABLE, "We have no measurement under the paper's conditions."


def judgement(live: Sequence[Claim], recorded: Sequence[Claim], trusted: bool = True) -> Judgement:
    """Each number is judged on the ``recorded`` run if that has it, and else on the ``live`` one.

    A live run that is not ``trusted`` to have the paper's conditions judges nothing.
    """
    measured = {claim.quantity for claim in live}
    only_recorded = [claim for claim in recorded if claim.quantity not in measured]
    claims = [*live, *(claim._replace(ours=UNMEASURED) for claim in only_recorded)]
    of_each_number: dict[str, list[Any]] = {
        "decides": [claim.decides for claim in claims],
        "series": [claim.series for claim in claims],
        "mass": [claim.mass for claim in claims],
        "low": [claim.stated.low for claim in claims],
        "high": [claim.stated.high for claim in claims],
    }
    table = judge(claims, recorded).assign(**of_each_number)

    rows = []
    topics = defaultdict(list)
    for name, finding in paper_findings().items():
        numbers = table.loc[[claim.finding == name for claim in claims]]
        if numbers.empty:
            continue
        is_recorded = numbers["recorded_verdict"] != Verdict.UNMEASURED
        live_may_judge = trusted and not finding.get("paper_size")
        otherwise = numbers["verdict"] if live_may_judge else Verdict.UNMEASURED
        agreement = numbers["recorded_verdict"].where(is_recorded, otherwise)

        deciding = agreement[numbers["decides"]]
        masses = numbers["mass"][deciding.index]
        if masses.notna().any():
            verdict, reason = outcome_by_mass(finding, deciding, masses)
        else:
            verdict, reason = outcome(finding, deciding)
        numbers = numbers.assign(
            agreement=agreement,
            finding=finding["statement"],
            verdict=verdict,
            recorded_verdict=verdict if is_recorded.all() else Verdict.UNMEASURED,
        )
        singles = numbers.dropna(subset="mass")
        if 0 < len(singles) < len(numbers):
            topics[f"{finding['topic']}_by_mass"].append(singles)
            numbers = numbers.drop(singles.index)
        topics[finding["topic"]].append(numbers)
        first = numbers.head(1).drop(columns=["agreement", *of_each_number])
        rows.append(first.assign(reason=reason, main=finding.get("main", False)))
    return Judgement(
        findings=pd.concat(rows, ignore_index=True),
        evidence={topic: pd.concat(tables) for topic, tables in topics.items()},
    )


def judge_results(
    results: BuildResults, checks: CrossChecks, recast: pd.DataFrame, run: RecordedRun | None
) -> Judgement:
    """The paper's findings, by this build's ``results`` and a recorded ``run``.

    ``recast`` is that of ``limit_claims``.
    """
    study = results.study
    live = [
        *sample_claims(study),
        *auc_claims(results.areas),
        *limit_claims(results.limits, PAPER_RULE, recast),
        *working_point_claims(results.limits, working_point_limits(study)),
        *more_data_claims(results.limits, results.more_data),
        *importance_claims(results.importance, study.settings.importance_measure),
        *variant_claims(study.changed(rule=SMOOTH_RULE)),
        *table_2_claims(table_2(study, results.peak)),
        *checks.claims(),
    ]
    recorded = _recorded_claims(run.tables, recast) if run else []
    return judgement(live, recorded, trusted=not departures(study.settings))


def _recorded_claims(tables: Mapping[str, pd.DataFrame], recast: pd.DataFrame) -> list[Claim]:
    claims = []
    if "auc" in tables:
        claims += auc_claims(tables["auc"])
    if "limits" in tables:
        claims += limit_claims(tables["limits"], PAPER_RULE, recast)
    if "working_point" in tables:
        claims += working_point_claims(tables["limits"], tables["working_point"])
    if "more_data" in tables:
        claims += more_data_claims(tables["limits"], tables["more_data"])
    if "variants" in tables:
        claims += ratio_claims(tables["variants"], tables.get("variants_by_mass"))
    if "peak_ratio" in tables:
        claims += table_2_claims(tables)
    return claims
