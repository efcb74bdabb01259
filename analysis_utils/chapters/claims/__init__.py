"""A verdict on each finding of the paper.

``evidence`` holds what this build measures. The modules ``on_*`` and ``cross_checks`` set its
numbers against the paper's, by the rule in ``verdicts``, and ``judgement`` sums them up by finding.
"""

from typing import Any

from analysis_utils.analysis.counting.limits import auc_tasks, network_trainings, search_tasks
from analysis_utils.analysis.counting.variants import (
    feature_variant_tasks,
    side_variants,
    variant_tasks,
)
from analysis_utils.analysis.dark_matter.peak_analysis import peak_samples
from analysis_utils.analysis.importance import importance_tasks, main_trees
from analysis_utils.analysis.peak_fit.idealised import inclusive_study
from analysis_utils.analysis.recorded.cms_recast import cms_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.chapters.claims.cross_checks import checked_signals
from analysis_utils.runner import Task


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    settings = study.settings
    inclusive = inclusive_study(study)
    three_muons = paper_trainings(settings, "3mu")
    return [
        *auc_tasks(study, three_muons),
        *search_tasks(study, three_muons + network_trainings(settings, ["2mu"])),
        *importance_tasks(study, main_trees(settings)),
        *feature_variant_tasks(study),
        *variant_tasks(study, side_variants(settings)),
        *peak_samples(study).tasks(),
        *peak_samples(study, search_network=True).tasks(),
        *cms_tasks(study),
        *study.tasks(checked_signals(study)),
        *auc_tasks(inclusive, three_muons),
        *search_tasks(inclusive, network_trainings(settings, ["3mu"])),
    ]
