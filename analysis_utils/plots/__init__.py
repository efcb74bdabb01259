"""The figures of the book, each made from tables of results."""

from analysis_utils.plots.classifiers import plot_importance, plot_losses, plot_roc, plot_scores
from analysis_utils.plots.data import plot_comparison, plot_observed
from analysis_utils.plots.diagrams import (
    plot_background_diagrams,
    plot_network,
    plot_signal_diagrams,
    plot_tree,
)
from analysis_utils.plots.distributions import (
    plot_background_yields,
    plot_features,
    plot_nearest_masses,
    plot_peak_bins,
    plot_peaks,
    plot_tagged,
    plot_tagged_spectrum,
)
from analysis_utils.plots.limits import (
    plot_bands,
    plot_cross_section_limits,
    plot_limits,
    plot_methods,
    plot_reach,
    plot_steps,
    plot_variants,
)
from analysis_utils.plots.model import plot_bounds, plot_branching_ratios
from analysis_utils.plots.scans import (
    plot_closure,
    plot_contours,
    plot_coupling_scaling,
    plot_cross_section_ratios,
    plot_peak_ratios,
    plot_ratios,
    plot_ratios_by_coupling,
    plot_threshold_curves,
)
