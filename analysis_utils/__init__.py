"""The search for the L_mu - L_tau Z' at the LHC, from the Lagrangian to the limit.

The names below are all that most work needs. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from analysis_utils.compat import aliases

if TYPE_CHECKING:
    from analysis_utils.analysis.counting.limits import score_limits, search_limits
    from analysis_utils.analysis.cuts import Cuts
    from analysis_utils.analysis.experiment import Experiment
    from analysis_utils.analysis.peak_fit.limits import peak_limits
    from analysis_utils.analysis.study import Study
    from analysis_utils.analysis.training import Training
    from analysis_utils.book.chapter import Chapter
    from analysis_utils.checking.verdict import check
    from analysis_utils.model import ZPrime
    from analysis_utils.plots.limits import plot_limits
    from analysis_utils.settings import load_settings
    from analysis_utils.statistics import Measured

__version__ = "3.0.0"
__all__ = [
    "Chapter",
    "Cuts",
    "Experiment",
    "Measured",
    "Study",
    "Training",
    "ZPrime",
    "check",
    "load_settings",
    "peak_limits",
    "plot_limits",
    "score_limits",
    "search_limits",
]

# In the order in which one meets them.
FRONT_DOOR = {
    "check": "checking.verdict",
    "ZPrime": "model",
    "load_settings": "settings",
    "Study": "analysis.study",
    "Experiment": "analysis.experiment",
    "Chapter": "book.chapter",
    "Cuts": "analysis.cuts",
    "Training": "analysis.training",
    "search_limits": "analysis.counting.limits",
    "score_limits": "analysis.counting.limits",
    "peak_limits": "analysis.peak_fit.limits",
    "plot_limits": "plots.limits",
    "Measured": "statistics",
}


def __getattr__(name: str) -> Any:
    if name not in FRONT_DOOR:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{FRONT_DOOR[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *FRONT_DOOR]


aliases.install()
