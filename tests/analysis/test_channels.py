"""Which channels a run searches."""

import pandas as pd
import pytest

from analysis_utils.analysis import channels
from analysis_utils.analysis.study import Study
from analysis_utils.runner.cache import Cache
from analysis_utils.settings import load_settings


def smoke(**overrides):
    return load_settings("smoke", overrides={"workers": 0, **overrides})


def test_a_signal_in_mev_with_two_muons_leads_to_its_channel_without_simulation(tmp_path):
    row = {"met": 50e3, "met_phi": 1.0}
    for number, (pt, charge) in enumerate([(60e3, 1), (40e3, -1)]):
        muon = {"pt": pt, "eta": 0.5 * charge, "phi": 2.0 * number, "charge": charge}
        row |= {f"muon{number}_{name}": value for name, value in muon.items()}
    pd.DataFrame([row] * 20).to_csv(tmp_path / "events.csv", index=False)
    entry = {"name": "x", "files": tmp_path / "events.csv", "cross_section_fb": 2, "unit": "MeV"}
    study = Study(smoke(signal_samples=[entry]), Cache(tmp_path / "cache"))

    assert channels.leading_channel(study) == "2mu"
    assert "no event" in channels.skip_reason(study, "3mu")
    events = study.events(study.signals("2mu")[0])
    assert events["mu0_pt"].tolist() == pytest.approx([60] * 20)
    assert set(Cache(tmp_path / "cache").sizes()) == {"user_events"}


def test_the_channel_setting_idles_the_other_channel(tmp_path):
    study = Study(smoke(channel="2mu"), Cache(tmp_path))
    assert channels.leading_channel(study) == "2mu"
    assert channels.skip_reason(study, "3mu") and not channels.skip_reason(study, "2mu")
