"""``Study`` with the members that earlier releases had."""

from collections.abc import Sequence
from typing import Self

import pandas as pd

from analysis_utils.analysis import study as current
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.settings.groups import INCLUSIVE


class Study(current.Study):
    """A study that also has ``inclusive``, and the column ``lot`` in its events."""

    @property
    def inclusive(self) -> Self:
        """The study without the paper's conditions, which its settings then say."""
        if self.experiment.is_inclusive:
            return self
        sizes = self.under(Experiment.inclusive(self.settings)).production
        return self.changed(
            **INCLUSIVE,
            background_events=sizes.background_events,
            signal_events=sizes.signal_events,
            test_signal_events=sizes.test_signal_events,
        )

    def events(
        self,
        sample: Sample,
        met_min: float = 0.0,
        subset: str = "all",
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """``split`` was called ``lot`` in release 1."""
        stored = columns and [name for name in columns if name != "lot"]
        table = super().events(sample, met_min, subset, stored)
        return table.assign(lot=table["split"])
