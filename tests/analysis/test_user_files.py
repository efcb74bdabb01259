"""Normalised tables from users' files."""

import pytest
from reader_files import CSV, weighted, written

from analysis_utils.analysis.samples.user_files import sample_features
from analysis_utils.analysis.study import Study
from analysis_utils.errors import InputError
from analysis_utils.settings import UserSample, load_settings


def test_weights_are_shares_of_the_cross_section_with_their_signs(tmp_path):
    path = weighted(tmp_path, [3, 2, -1])
    table, summary = sample_features([path], "2mu", cross_section_fb=8)
    assert table["weight"].tolist() == [6, -2]
    assert [step.weight for step in summary.cut_flow.steps] == [8, 4, 4, 4, 4]
    with pytest.raises(InputError, match="give the sample's cross_section_fb"):
        sample_features([path], "2mu")
    with pytest.raises(InputError, match="sum to 0"):
        sample_features([weighted(tmp_path, [1, 0, -1])], "2mu", cross_section_fb=8)


def test_a_sample_of_the_settings_takes_the_runs_cuts(tmp_path):
    path = written(tmp_path, CSV.replace("met,", "nu,"))
    sample = UserSample(name="s", files=(path,), cross_section_fb=6, columns={"met": "nu"})
    overrides = {"muon_pt_min": 25, "signal_samples": [sample], "workers": 0}
    study = Study(load_settings(overrides=overrides))
    table = study.events(*study.signals("2mu"))
    assert table[["event", "weight"]].to_numpy().tolist() == [[0, 2]]
