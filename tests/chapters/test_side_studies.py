import numpy as np
import pandas as pd
import pytest

from analysis_utils.analysis.counting.variants import BASELINE
from analysis_utils.chapters.side_studies import tagging_table, without_met_cut


def test_an_unmeasured_ratio_is_said_in_words():
    ratios = pd.DataFrame({"method": ["nn", "gbdt"], "ratio": np.nan, "ratio_error": np.nan})
    text = without_met_cut(ratios.assign(met_min=0, features=BASELINE))
    assert "cannot be compared" in text


def test_efficiency_and_purity_use_weights():
    events = pd.DataFrame(
        {"signal": [True, True, False, False], "tagged": [True, False] * 2, "weight": [3, 1, 2, 9]}
    )
    row = tagging_table(events.assign(mass=10, split=[0.1, 0.2, 0.3, 0.4])).iloc[0]
    assert (row["efficiency"], row["purity"]) == pytest.approx((0.75, 0.6))
