"""Dark matter in the universe: where its density is right, what survives, and what the LHC sees."""

from analysis_utils.analysis.check_grid import check_grid_tasks as needs
from analysis_utils.chapters.relic_density.figure import plot_relic_map
from analysis_utils.chapters.relic_density.sentences import (
    answer,
    benchmark_against_lz,
    lz_against_lhc,
    relic_in_words,
)
from analysis_utils.chapters.relic_density.survival import relic_couplings, relic_map

__all__ = [
    "answer",
    "benchmark_against_lz",
    "lz_against_lhc",
    "needs",
    "plot_relic_map",
    "relic_couplings",
    "relic_in_words",
    "relic_map",
]
