"""Which limit on a user's signal the answer quotes."""

import math

import pandas as pd

from analysis_utils.chapters import own_limits
from analysis_utils.statistics import Status


def limits(sigmas, statuses, sample="Mine"):
    columns = {"method": ["nn", "gbdt"], "sigma_limit_fb": sigmas, "status": statuses}
    return pd.DataFrame(columns).assign(
        sample=sample, channel="3mu", met_min=10.0, luminosity=36.1, sigma_limit_fb_error=0.1
    )


def test_a_sound_limit_goes_before_a_stronger_doubtful_one():
    text = own_limits.answer(limits([1.0, 2.0], [Status.FEW_BACKGROUND, Status.OK]))
    assert "2.00 ± 0.10 fb" in text
    assert "doubtful" not in text


def test_a_doubtful_limit_is_called_so():
    text = own_limits.answer(limits([1.0, math.inf], [Status.FEW_BACKGROUND, Status.NO_SIGNAL]))
    assert "1.00 ± 0.10 fb" in text
    assert "doubtful" in text


def test_a_signal_without_a_limit_is_named_as_typed():
    none = limits([math.nan, math.inf], [Status.NO_SIGNAL] * 2, sample="*b*")
    assert "sets no limit with" in own_limits.answer(none)
    both = pd.concat([limits([1.0, 2.0], [Status.OK] * 2), none])
    assert r"no limit on “\*b\*”" in own_limits.answer(both)
