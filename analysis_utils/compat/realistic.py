"""The functions of ``studies.realistic``, which chose their experiment themselves."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis import single_bin
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.fits import Conditions
from analysis_utils.analysis.peak_fit import limits as peak_fit
from analysis_utils.analysis.peak_fit.idealised import inclusive_study, three_muon_gain
from analysis_utils.analysis.recorded.cms_recast import cms_limits
from analysis_utils.analysis.study import Study
from analysis_utils.chapters import backgrounds, stronger_search, true_coupling
from analysis_utils.chapters.observed_limits import electron_ratios, gains_by_mass, mean_gains
from analysis_utils.chapters.reach import other_models, tables
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import geometric_mean

GOAL = 0.75  # what the chapter of release 1 asked of the stronger search


def _atlas(study: Study) -> Study:
    return study.under(Experiment.atlas(study.settings))


def _under(
    experiment: Callable[[Study], Study], function: Callable[..., Any]
) -> Callable[..., Any]:
    """``function``, on the study that ``experiment`` makes of the one that it is given."""
    first, *others = inspect.signature(function).parameters.values()

    @wraps(function)
    def old(study: Study, *arguments: Any, **named: Any) -> Any:
        return function(experiment(study), *arguments, **named)

    vars(old)["__signature__"] = inspect.Signature([first.replace(name="study"), *others])
    return old


reach_limits = _under(_atlas, peak_fit.reach_limits)
against_atlas = _under(_atlas, tables.against_atlas)
explorer_grid = _under(_atlas, tables.explorer_grid)
cross_section_limits = _under(_atlas, other_models.cross_section_limits)
paper_method = _under(inclusive_study, single_bin.paper_method)
scaled_searches = _under(inclusive_study, true_coupling.scaled_searches)
interference = _under(inclusive_study, true_coupling.interference)


def fair_gain(study: Study) -> Measured:
    """The mean ratio of our three-muon fit's limit to that of the paper's better classifier."""
    return lookup(three_muon_gain(study), "ratio")


def electron_gain(study: Study) -> Measured:
    """The mean of the ``electron_ratios``."""
    return geometric_mean(electron_ratios(study))


def row_near(limits: pd.DataFrame, rule: str, mass: float) -> pd.Series:
    """The row of ``limits`` under ``rule``, at the highest luminosity, nearest ``mass`` [GeV]."""
    rows = limits[(limits["rule"] == rule) & (limits["luminosity"] == limits["luminosity"].max())]
    return rows.iloc[int((rows["mass"] - mass).abs().argmin())]


@dataclass(frozen=True)
class SearchComparison(stronger_search.SearchComparison):
    """With the members that the chapter of release 1 used."""

    @property
    def goal_met(self) -> bool:
        return self.mean.value <= GOAL and not self.worse_at


def compare_with_paper(study: Study, conditions: Sequence[Conditions]) -> list[SearchComparison]:
    """The two searches under each of the conditions."""
    results = stronger_search.compare_with_paper(study, conditions)
    return [SearchComparison(result.stronger, result.paper) for result in results]


class RealisticSearch:
    """The tables of the chapter on backgrounds, as one object."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.settings = study.settings
        self.realistic = _atlas(study)
        self.k_factors = backgrounds.k_factors(study)
        self.leading_order = lookup(self.k_factors.loc[["WZ"]], "leading_order")
        self.k_factor = self.k_factors.loc["WZ", "k_factor"]
        self.samples = backgrounds.reducible_table(self.realistic)
        self.processes = self.samples.loc[:, "group":"event_weight_fb"]
        # The share of each group's dimuon events that passes as 3mu, and its relative error.
        self.third_muon_rates = {
            group: (
                rows["passing_fb"].sum() / rows["sigma_fb"].sum(),
                np.linalg.norm(rows["passing_fb_error"]) / rows["passing_fb"].sum(),
            )
            for group, rows in self.samples.query("channel == '3mu'").groupby("group")
        }

    def fake_factors(self) -> pd.DataFrame:
        """``fake_factor_table``."""
        return backgrounds.fake_factor_table(self.realistic)

    def yields(self) -> pd.DataFrame:
        """``background_yields``."""
        return backgrounds.background_yields(self.realistic)

    def limits(self) -> pd.DataFrame:
        """``limits_by_step``."""
        return backgrounds.limits_by_step(self.study, self.realistic)


def gains_over_cms(study: Study) -> pd.DataFrame:
    """The ``mean_gains`` of a study, in one call."""
    return mean_gains(gains_by_mass(study, cms_limits(study)))
