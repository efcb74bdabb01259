"""The paper's two-muon limits."""

import pandas as pd

from analysis_utils.analysis.channels import shown_signals
from analysis_utils.analysis.hard_process import HARD_PROCESSES, process_of
from analysis_utils.analysis.study import Study
from analysis_utils.statistics.weighted import weighted_mean


def process_shares(study: Study, channel: str) -> pd.DataFrame:
    """The share, in per cent, of each process in those shown samples that we simulated."""
    settings, rows = study.settings, []
    samples = [] if settings.background_samples else study.backgrounds(channel)
    samples += [] if settings.signal_samples else shown_signals(study, channel)
    for sample in samples:
        process = process_of(study.hard_process(sample)[0])
        for met_min in settings.met_cuts:
            events = study.events(sample, met_min, columns=())
            for name in HARD_PROCESSES if len(events) else ():
                among = 100 * (process[events.index] == name)
                share = weighted_mean(among, events["weight"], events["split"])
                rows.append((sample.name, met_min, name, *share))
    return pd.DataFrame(rows, columns=["sample", "met_min", "process", "share", "share_error"])
