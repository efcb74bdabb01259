"""The exported workspaces."""

import json

import pandas as pd
import pytest
from coupling_templates import one_bin

from analysis_utils.analysis.fits import Conditions, Search
from analysis_utils.book.workspaces import write_workspaces
from analysis_utils.statistics import (
    Systematics,
)
from analysis_utils.statistics.coupling import fit_coupling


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
