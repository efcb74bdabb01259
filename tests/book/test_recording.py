"""The parts of a record add up."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from analysis_utils import Study, load_settings
from analysis_utils.analysis.published import RECORDED_PAPER, recorded_run
from analysis_utils.book.recording import record_run
from analysis_utils.statistics import mean_ratio


def record(out, part, channel, limit, **changes):
    def tables(study):
        limits = pd.DataFrame({"channel": channel, "mass": [10, 50], "g_limit": limit})
        return {"limits": limits, f"only_{part}": pd.DataFrame({"n": [1]})}

    study = Study(load_settings("smoke", overrides=changes))
    record_run({part: tables}, out, f"lmutau record --part {part}", study)
    return pd.read_csv(out / "results" / "limits.csv")


def test_a_part_replaces_its_own_rows_and_keeps_the_others(tmp_path):
    record(tmp_path, "3mu", "3mu", 0.1)
    record(tmp_path, "2mu", "2mu", 0.2)
    limits = record(tmp_path, "3mu", "3mu", 0.3)
    assert limits.groupby("channel")["g_limit"].apply(list).to_dict() == {
        "2mu": [0.2, 0.2],
        "3mu": [0.3, 0.3],
    }
    assert (tmp_path / "results" / "only_2mu.csv").exists()
    run = json.loads((tmp_path / "run.json").read_text())
    assert set(run["cpu_time_s_by_part"]) == set(run["command_by_part"]) == {"3mu", "2mu"}


def test_parts_with_other_settings_are_noticed(tmp_path, monkeypatch):
    notes = []
    monkeypatch.setattr("analysis_utils.book.recording._log.warning", lambda *x: notes.append(x[1]))
    record(tmp_path, "3mu", "3mu", 0.1)
    assert notes == []
    record(tmp_path, "2mu", "2mu", 0.2, seed=2)
    assert notes == ["The results of record_3mu in this folder have other values of seed."]


def test_a_record_keeps_the_correlations_between_its_limits(tmp_path):
    shifts = -np.abs(np.random.default_rng(1).normal(0, 0.01, 66))  # text that starts with a minus
    limits = pd.DataFrame({"mass": 200, "g_limit": [0.4, 0.5], "shifts": [tuple(shifts)] * 2})
    limits["g_error"] = limits["g_limit"] * np.linalg.norm(shifts)
    study = Study(load_settings("smoke"))
    record_run({"3mu": lambda _: {"limits": limits}}, tmp_path, "lmutau record", study)
    stored = recorded_run(tmp_path).tables["limits"]
    assert mean_ratio(stored.head(1), stored.tail(1)) == pytest.approx((0.8, 0))
    # It shares nothing with a live run, even one that happens to have the same shifts.
    apart = mean_ratio(stored.head(1), limits.head(1))
    assert apart.error == pytest.approx(np.sqrt(2) * np.linalg.norm(shifts), rel=0.02)


def test_a_part_joins_the_record_that_ships(tmp_path):
    out = shutil.copytree(RECORDED_PAPER, tmp_path / "record")
    was = pd.read_csv(out / "results" / "limits.csv").query("channel == '3mu'")
    was = was.reset_index(drop=True)
    now = record(out, "2mu", "2mu", 0.2)
    assert len(now) == len(was) + 2
    pd.testing.assert_frame_equal(now.head(len(was)), was, check_dtype=False)
