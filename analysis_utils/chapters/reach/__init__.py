"""The headline: the reach of the peak fit in a real experiment."""

from typing import Any

from analysis_utils.analysis.check_grid import check_grid_tasks
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.peak_fit.filling import binning_tasks
from analysis_utils.analysis.peak_fit.idealised import idealised_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import mass_grid
from analysis_utils.chapters.reach.other_models import narrow_rate_tasks
from analysis_utils.chapters.reach.tables import at_run_2_energy
from analysis_utils.runner import Task


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    atlas = study.under(Experiment.atlas(study.settings))
    return [
        *check_grid_tasks(study),
        *binning_tasks(at_run_2_energy(atlas), "3mu"),
        *narrow_rate_tasks(atlas, mass_grid(atlas)),
        *idealised_tasks(study),
    ]
