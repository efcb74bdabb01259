"""What this build measures to judge the paper, and whether it has the paper's conditions."""

from functools import cached_property

import pandas as pd

from analysis_utils.analysis.counting.limits import (
    auc_table,
    classifier_limits,
    cut_limits,
    network_trainings,
)
from analysis_utils.analysis.counting.variants import (
    WITHOUT_TOP,
    feature_variants,
)
from analysis_utils.analysis.counting.working_point import more_data_limits
from analysis_utils.analysis.dark_matter.peak_analysis import PeakAnalysis
from analysis_utils.analysis.importance import main_trees, replica_importance
from analysis_utils.analysis.published import PAPER_RULE, SMOOTH_RULE, VALID_RULE
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.settings import Settings, load_settings
from analysis_utils.settings.groups import INCLUSIVE

_RULES = (PAPER_RULE, SMOOTH_RULE)
_ASSUMED = (
    "luminosity",
    "coupling",
    "sqrt_s",
    "met_cuts",
    "masses",
    "trained_masses",
    "dm_zprime_mass",
    "dm_coupling",
    "dm_charge",
    "dm_charges",
    "dm_mass",
    "dm_spin",
    "peak_met_min",
    "peak_half_width",
    "peak_threshold",
    *INCLUSIVE,
)


class BuildResults:
    """The results of a ``study`` that several comparisons share. Each is computed once, if at all.

    Limits are under the paper's rule and the smooth one, and the 3mu classifiers' under a valid
    one too.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self._three_muons = paper_trainings(study.settings, "3mu")

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The ``auc_table`` of the 3mu network and trees."""
        return auc_table(self.study, self._three_muons)

    @cached_property
    def classifiers(self) -> pd.DataFrame:
        """The limits of the 3mu network and trees."""
        return classifier_limits(self.study, self._three_muons, [*_RULES, VALID_RULE])

    @cached_property
    def limits(self) -> pd.DataFrame:
        """Those of the ``classifiers``, of the 2mu network, and of the plain cuts in 3mu."""
        networks = network_trainings(self.study.settings, ["2mu"])
        two_muons = classifier_limits(self.study, networks, _RULES)
        cuts = cut_limits(self.study, "3mu", _RULES)
        return pd.concat([self.classifiers, two_muons, cuts], ignore_index=True)

    @cached_property
    def more_data(self) -> pd.DataFrame:
        """The ``more_data_limits``."""
        return more_data_limits(self.study)

    @cached_property
    def importance(self) -> pd.DataFrame:
        """``all_importance``."""
        return all_importance(self.study)

    @cached_property
    def peak(self) -> PeakAnalysis:
        """The tagged 2mu events on and off the peak."""
        return PeakAnalysis.of(self.study)


def departures(settings: Settings) -> list[str]:
    """The settings that the paper's claims assume, and that this run has changed."""
    paper = load_settings("paper")
    return [name for name in _ASSUMED if getattr(settings, name) != getattr(paper, name)]


def all_importance(study: Study) -> pd.DataFrame:
    """``replica_importance`` of all the trees whose ranking the paper gives."""
    without_top = [
        training
        for training in feature_variants(study)
        if training.kind == "gbdt" and training.label == WITHOUT_TOP
    ]
    return replica_importance(study, main_trees(study.settings) + without_top)
