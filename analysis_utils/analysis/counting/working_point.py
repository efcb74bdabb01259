"""The three-muon network under two changes that the paper comments on."""

import numpy as np
import pandas as pd

from analysis_utils.analysis.counting.limits import (
    classifier_limits,
    network_trainings,
    search_tasks,
)
from analysis_utils.analysis.counting.scan import ThresholdScan, run_counting, scan_limits
from analysis_utils.analysis.published import SMOOTH_RULE, VALID_RULE, paper_values
from analysis_utils.analysis.study import Study
from analysis_utils.events import Floats
from analysis_utils.statistics import Scored


class FixedEfficiency(ThresholdScan):
    """A scan of the one threshold that keeps the paper's share of each signal."""

    def _candidates(self, signal: Scored) -> Floats:
        if not signal.weight.any():
            return self.thresholds
        lost = 1 - paper_values()["working_point_signal_efficiency"]
        weights = signal.weight.clip(0)
        return np.quantile(signal.score, [lost], weights=weights, method="inverted_cdf")


def working_point_limits(study: Study) -> pd.DataFrame:
    """The network's limits at the threshold that keeps 80% of each signal, under a smooth rule."""
    trainings = network_trainings(study.settings, ["3mu"])
    study.run(search_tasks(study, trainings), "Simulating and training")
    counting = run_counting(study.settings, rule=SMOOTH_RULE)
    signals = study.signals("3mu")
    tables = []
    for training in trainings:
        scans = [FixedEfficiency.of(study, replica) for replica in study.replicas(training)]
        names = {"met_min": training.met_min, "method": training.kind}
        tables.append(scan_limits(study, scans, signals, counting, mean=False, **names))
    return pd.concat(tables, ignore_index=True)


def more_data_limits(study: Study) -> pd.DataFrame:
    """The network's limits with four times the run's data, under a valid rule."""
    luminosity = paper_values()["run2_luminosity_factor"] * study.settings.luminosity
    trainings = network_trainings(study.settings, ["3mu"])
    return classifier_limits(study, trainings, [VALID_RULE], luminosity=luminosity)
