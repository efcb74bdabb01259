"""The exported workspaces."""

import json
from dataclasses import replace

import pandas as pd
import pyhf
import pytest
from coupling_templates import one_bin

from analysis_utils import Experiment, peak_limits
from analysis_utils.analysis.fits import Conditions, Search, observe
from analysis_utils.analysis.peak_fit.limits import conditions_at, peak_searches
from analysis_utils.analysis.recorded.cms_recast import (
    CMS_CONDITIONS,
    cms_counts,
    cms_limits,
    cms_searches,
)
from analysis_utils.book.workspaces import write_workspaces
from analysis_utils.statistics import Systematics
from analysis_utils.statistics.coupling import fit_coupling


def test_pyhf_just_excludes_the_exported_signal(tmp_path):
    regions, conditions = one_bin(lambda g: 100 * g, 200.0), Conditions(1.0, Systematics(0.1, 0.02))
    limits = pd.DataFrame(fit_coupling([regions], 1.0, conditions.systematics))
    for mass in (20, 10):
        write_workspaces(tmp_path, [Search("3mu", 0, "a", mass, 1, (regions,))], limits, conditions)
    (path,) = (tmp_path / "workspaces" / "a_3mu").glob("*.json")
    assert pyhf_cls(path) == pytest.approx(0.05, abs=0.002)
    assert (tmp_path / "workspaces" / "a_3mu.zip").is_file()


def pyhf_cls(path, strength=1.0):
    space = pyhf.Workspace(json.loads(path.read_text()))
    model = space.model()
    return float(pyhf.infer.hypotest(strength, space.data(model), model))


def asymptotic_strength(folder, mass):
    """The limit on mu that the README beside the workspaces promises."""
    lines = (folder / "README.txt").read_text().partition("asymptotic mu")[2].split()
    return dict(zip(map(float, lines[::3]), map(float, lines[2::3]), strict=True))[mass]


def test_pyhf_finds_the_limit_of_the_recast_from_the_counts_of_cms(frozen_study, tmp_path):
    study = frozen_study()
    limits = cms_limits(study)
    write_workspaces(tmp_path, cms_searches(study), limits, CMS_CONDITIONS, cms_counts())
    folder = tmp_path / "workspaces" / "cms_sus_16_039_3mu"
    counts = json.loads((folder / "50GeV.json").read_text())["observations"]
    seen = {channel["name"]: channel["data"] for channel in counts}
    assert len(seen) == 43 and seen["A01"] == [186] and seen["A44"] == [0]

    for mass in (50, 200):
        strength = asymptotic_strength(folder, mass)
        assert pyhf_cls(folder / f"{mass}GeV.json", strength) == pytest.approx(0.05, abs=0.001)


def test_the_recast_is_asymptotic_where_its_counts_are_large(frozen_study, tmp_path):
    """The quoted limits come from pseudo-experiments, and a hard recoil reaches bins with few."""
    study = frozen_study()
    (search,) = [search for search in cms_searches(study) if search.mass == 50]
    region = search.replicas[0]["cms"]
    is_large = region.background * CMS_CONDITIONS.luminosity > 20
    signal = 30 * region.signal * is_large  # or the few frozen events there would give no limit
    region = replace(region, signal=signal, signal_error=0 * signal)
    search = replace(search, replicas=({"cms": region},))
    limits = observe(study, [search], [cms_counts().to_numpy(float)], CMS_CONDITIONS)
    write_workspaces(tmp_path, [search], limits, CMS_CONDITIONS, cms_counts())
    folder = tmp_path / "workspaces" / "cms_sus_16_039_3mu"
    assert asymptotic_strength(folder, 50) == pytest.approx(1, abs=0.05)


def test_pyhf_finds_the_limit_of_the_headline(frozen_study, tmp_path):
    study = frozen_study()
    atlas = study.under(Experiment.atlas(study.settings))
    (conditions,) = conditions_at(study.settings, [3000])
    write_workspaces(tmp_path, peak_searches(atlas), peak_limits(atlas, [3000]), conditions)
    folder = tmp_path / "workspaces" / "headline_3mu"
    assert asymptotic_strength(folder, 50) == 1
    assert pyhf_cls(folder / "50GeV.json") == pytest.approx(0.05, abs=0.002)
