"""The preselection, the 54 and 44 features, and the paper's two simple cuts."""

from analysis_utils.features.cuts import bump_window, nearest_pair_mass, z_veto
from analysis_utils.features.names import FEATURES, feature_label
from analysis_utils.features.selection import CutFlow, CutStep, Preselection
from analysis_utils.features.table import feature_table, with_signed_angles

__all__ = [
    "FEATURES",
    "CutFlow",
    "CutStep",
    "Preselection",
    "bump_window",
    "feature_label",
    "feature_table",
    "nearest_pair_mass",
    "with_signed_angles",
    "z_veto",
]
