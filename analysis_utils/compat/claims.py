"""The comparisons with the paper, each from a study alone."""

from typing import Any

import pandas as pd

from analysis_utils.analysis.counting.limits import (
    auc_table,
    classifier_limits,
    cut_limits,
    network_trainings,
)
from analysis_utils.analysis.dark_matter.ratios import table_2
from analysis_utils.analysis.published import PAPER_RULE, recorded_run
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.chapters.claims.cross_checks import CrossChecks, cross_check, gains_over
from analysis_utils.chapters.claims.evidence import BuildResults
from analysis_utils.chapters.claims.judgement import Judgement, judge_results
from analysis_utils.chapters.claims.on_dark_matter import table_2_claims
from analysis_utils.chapters.claims.on_samples import without_conditions
from analysis_utils.chapters.claims.verdicts import Claim
from analysis_utils.statistics import Measured
from analysis_utils.statistics.ratios import geometric_mean


def judge_paper(study: Study, checks: CrossChecks, recast: pd.DataFrame) -> Judgement:
    """``judge_results``, from a study alone and with the recorded run that the package has."""
    return judge_results(BuildResults(study), checks, recast, recorded_run())


def run_cross_checks(study: Study) -> CrossChecks:
    """``cross_check``, from a study alone."""
    return cross_check(BuildResults(study))


def gain_from(study: Study, **change: Any) -> Measured:
    """The mean factor by which a change to ``classifier_limits`` lowers the 3mu limits."""
    before = classifier_limits(study, paper_trainings(study.settings, "3mu"))
    return geometric_mean(gains_over(before, study, **change))


def condition_effects(study: Study) -> pd.DataFrame:
    """``without_conditions``, from a study alone."""
    return without_conditions(BuildResults(study))


def main_results(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The AUCs and limits of the main searches, under the run's rule and the paper's."""
    settings = study.settings
    three_muons = paper_trainings(settings, "3mu")
    two_muons = network_trainings(settings, ["2mu"])
    rules = list(dict.fromkeys([settings.rule, PAPER_RULE]))
    learned = classifier_limits(study, three_muons + two_muons, rules)
    cuts = cut_limits(study, "3mu", rules)
    return auc_table(study, three_muons), pd.concat([learned, cuts], ignore_index=True)


def dark_matter_claims(study: Study) -> list[Claim]:
    """The paper's Table 2, and the luminosity that it asks for."""
    return table_2_claims(table_2(study))
