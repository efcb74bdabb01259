"""The HEPData submission."""

import math

import pandas as pd

from analysis_utils.analysis.counting.limit_table import BAND_COLUMNS
from analysis_utils.chapters.reach.hepdata import write_hepdata
from analysis_utils.settings import load_settings


def test_hepdata_submission_is_valid_with_a_missing_limit(tmp_path, monkeypatch):
    import yaml
    from hepdata_validator.full_submission_validator import FullSubmissionValidator

    monkeypatch.chdir(tmp_path)
    limits = pd.DataFrame({"mass": [10.0, 500.0], "luminosity": 36.1, "g_error": [0.001, math.nan]})
    limits[[*BAND_COLUMNS, "g_limit"]] = [[0.01, 0.02, 0.04, 0.05, 0.03], [2, 3, *[math.inf] * 3]]
    found = limits[["mass", "luminosity", "g_limit", "g_error"]].assign(rule="discovery")
    archive = write_hepdata(
        tmp_path, pd.concat([limits.assign(rule="cls"), found]), load_settings()
    )
    assert FullSubmissionValidator().validate(archive=str(archive))
    assert [path.name for path in tmp_path.iterdir()] == ["hepdata"]
    table = yaml.safe_load((archive.parent / "expected_exclusion.yaml").read_text())
    assert [row["value"] for row in table["dependent_variables"][0]["values"]] == [0.03, "-"]
