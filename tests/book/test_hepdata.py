"""The exported workspaces and the HEPData submission."""

import json
import math

import pandas as pd
import pytest
from coupling_templates import one_bin

from analysis_utils.pipeline.limit_tables import BAND_COLUMNS
from analysis_utils.pipeline.settings import load_settings
from analysis_utils.publishing.hepdata import write_hepdata, write_workspaces
from analysis_utils.statistics import (
    Systematics,
)
from analysis_utils.statistics.coupling import fit_coupling
from analysis_utils.studies.realistic.fits import Conditions, Search


def test_pyhf_just_excludes_the_exported_signal(tmp_path):
    import pyhf

    regions, conditions = one_bin(lambda g: 100 * g, 200.0), Conditions(1.0, Systematics(0.1, 0.02))
    limits = pd.DataFrame(fit_coupling([regions], 1.0, conditions.systematics))
    for mass in (20, 10):
        write_workspaces(tmp_path, [Search("3mu", 0, "a", mass, 1, (regions,))], limits, conditions)
    (path,) = (tmp_path / "workspaces" / "a_3mu").glob("*.json")
    space = pyhf.Workspace(json.loads(path.read_text()))
    model = space.model()
    assert float(pyhf.infer.hypotest(1, space.data(model), model)) == pytest.approx(0.05, abs=0.002)
    assert (tmp_path / "workspaces" / "a_3mu.zip").is_file()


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
