"""One way to select a batch of a user's events, under either kind of experiment."""

import pandas as pd

from analysis_utils.analysis.cuts import EventSelection
from analysis_utils.events import Events
from analysis_utils.features import CutFlow, CutStep, Preselection, feature_table


def selected_table(
    events: Events, channel: str, met_min: float, cuts: Preselection | EventSelection
) -> tuple[pd.DataFrame, CutFlow]:
    """``feature_table``, or the like of it under the ``cuts`` of a real experiment."""
    if isinstance(cuts, Preselection):
        return feature_table(events, channel, met_min, cuts)
    table = cuts.select(events, channel)
    # The real searches look at no jet, and the cache need not hold them.
    table = table[table["met"] >= met_min].filter(regex=r"^(?!jet\d)")
    steps = (
        CutStep("all events", len(events), float(events.weight.sum())),
        CutStep("the experiment's cuts", len(table), float(table["weight"].sum())),
    )
    return table, CutFlow(steps)
