"""The coupling and the invisible branching ratio, fitted together."""

from analysis_utils.chapters.dark_matter_fit.fit import DarkFit, needs
from analysis_utils.chapters.dark_matter_fit.page import (
    answer,
    coverage_layout,
    coverage_verdict,
    dark_cuts_in_words,
    dark_yields_layout,
    intervals_in_words,
    intervals_layout,
    luminosities_layout,
    plot_contours,
    thin_bins_in_words,
)

__all__ = [
    "DarkFit",
    "answer",
    "coverage_layout",
    "coverage_verdict",
    "dark_cuts_in_words",
    "dark_yields_layout",
    "intervals_in_words",
    "intervals_layout",
    "luminosities_layout",
    "needs",
    "plot_contours",
    "thin_bins_in_words",
]
