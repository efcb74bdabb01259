"""The book's style, and the figures that several chapters use."""

from analysis_utils.plots.limits import (
    plot_cross_section_limits,
    plot_limits,
    plot_methods,
    plot_ratios,
    plot_reach,
    plot_variants,
)

__all__ = [
    "plot_cross_section_limits",
    "plot_limits",
    "plot_methods",
    "plot_ratios",
    "plot_reach",
    "plot_variants",
]
