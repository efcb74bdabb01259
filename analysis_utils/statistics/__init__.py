"""Limit rules, counting experiments, ROC curves and binned CLs limits."""

from analysis_utils.statistics.cls import (
    ExpectedLimits,
    discovery_strength,
    expected_limits,
    observed_limit,
    solve_coupling,
)
from analysis_utils.statistics.counting import (
    CountingExperiment,
    CountingLimit,
    Status,
    counting_limit,
    scan_thresholds,
)
from analysis_utils.statistics.measured import Measured
from analysis_utils.statistics.ratios import limit_ratios, mean_ratio
from analysis_utils.statistics.rules import RULES, coupling_limit, excluded_signal
from analysis_utils.statistics.scored import RocCurve, Scored, auc, purity_threshold, roc_curve
from analysis_utils.statistics.templates import Systematics, Template, Templates
from analysis_utils.statistics.workspaces import workspace

__all__ = [
    "RULES",
    "CountingExperiment",
    "CountingLimit",
    "ExpectedLimits",
    "Measured",
    "RocCurve",
    "Scored",
    "Status",
    "Systematics",
    "Template",
    "Templates",
    "auc",
    "counting_limit",
    "coupling_limit",
    "discovery_strength",
    "excluded_signal",
    "expected_limits",
    "limit_ratios",
    "mean_ratio",
    "observed_limit",
    "purity_threshold",
    "roc_curve",
    "scan_thresholds",
    "solve_coupling",
    "workspace",
]
