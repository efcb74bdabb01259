"""The functions of ``studies.dark_matter``, which took a study in place of its ``PeakAnalysis``."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from analysis_utils.analysis.dark_matter import ratios
from analysis_utils.analysis.dark_matter.peak_analysis import PeakAnalysis
from analysis_utils.analysis.dark_matter.ratios import Separation
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.study import Study
from analysis_utils.chapters import peak_ratio
from analysis_utils.chapters.dark_matter_fit import fit


def peak_analysis(study: Study, separating: bool = False) -> PeakAnalysis:
    """The ``PeakAnalysis`` of this study. It is kept, since each function below asks for it."""
    kept = vars(study).setdefault("_peak_analyses", {})
    key = repr(study.settings), study.experiment, separating  # relatives start from a copy
    if key not in kept:
        kept[key] = PeakAnalysis.of(study, separating)
    return kept[key]  # type: ignore[no-any-return]


def _of_study(function: Callable[[PeakAnalysis], Any]) -> Callable[[Study], Any]:
    def old(study: Study) -> Any:
        return function(peak_analysis(study))

    old.__doc__ = function.__doc__
    return old


measured_ratios = _of_study(peak_ratio.measured_ratios)
peak_yields = _of_study(peak_ratio.peak_yields)
ratios_as_in_paper = _of_study(ratios.ratios_as_in_paper)
ratios_by_coupling = _of_study(ratios.ratios_by_coupling)
ratios_by_threshold = _of_study(peak_ratio.ratios_by_threshold)
tagged_spectrum = _of_study(peak_ratio.tagged_spectrum)


def peak_ratio_table(study: Study, separating: bool = False) -> pd.DataFrame:
    """The paper's Table 2."""
    return ratios.peak_ratio_table(peak_analysis(study, separating))


def scaled_ratio_table(study: Study, simulated: float) -> pd.DataFrame | None:
    """The ratios of a signal of coupling ``simulated``, scaled by g²."""
    return ratios.scaled_ratio_table(peak_analysis(study), simulated)


def separating_luminosity(
    study: Study, threshold: float | None = None, separating: bool = False
) -> Separation:
    """Where data of the largest dark charge reject zero charge by the ratio alone."""
    return ratios.separating_luminosity(peak_analysis(study, separating), threshold)


def yields_by_training(study: Study) -> pd.DataFrame:
    """For both choices of threshold, what each training gives."""
    return peak_ratio.yields_by_training(peak_analysis(study), peak_analysis(study, True))


class DarkFit(fit.DarkFit):
    """The fit at ATLAS, whatever the experiment of the ``study`` is."""

    def __init__(self, study: Study) -> None:
        super().__init__(study.under(Experiment.atlas(study.settings)))
