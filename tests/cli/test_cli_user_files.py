"""`lmutau features` and `lmutau score`."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from reader_files import CSV, LHCO, hepmc_text, weighted, written

from analysis_utils.classifiers import Hyperparameters, train_classifier
from analysis_utils.cli import main
from analysis_utils.features import FEATURES
from analysis_utils.settings import load_settings, save_settings


def lmutau(command, path, out, *options, channel="2mu"):
    return main([command, str(path), "--channel", channel, "--out", str(out), *map(str, options)])


def test_features_command(tmp_path, capsys):
    path = weighted(tmp_path, [3, 2, -1])
    assert lmutau("features", path, tmp_path / "own.csv") == 0
    assert "the weights are the files' own" in capsys.readouterr().out
    own = pd.read_csv(tmp_path / "own.csv")
    assert own["weight"].tolist() == [3, -1]
    assert own["m_mumu"][1] == pytest.approx(np.sqrt(2 * 20.5 * 70.5 * (1 - np.cos(3))), rel=1e-4)

    out = tmp_path / "fb.parquet"
    assert lmutau("features", path, out, "--cross-section", 8, "--met-min", 100) == 0
    assert pd.read_parquet(out)["weight"].tolist() == [6]
    stamp = json.loads(pq.read_schema(out).metadata[b"lmutau"])
    assert (stamp["format_version"], stamp["cross_section_fb"]) == (1, 8)


@pytest.mark.parametrize("text", [LHCO, CSV.splitlines()[0]])
@pytest.mark.parametrize("read", [pd.read_csv, pd.read_parquet])
def test_no_event_passing_gives_an_empty_table(tmp_path, text, read):
    out = tmp_path / read.__name__.replace("_", ".")
    assert lmutau("features", written(tmp_path, text), out, channel="3mu") == 0
    assert read(out).empty and tuple(read(out).columns[:54]) == FEATURES["3mu"]


def test_a_failure_changes_no_file(tmp_path):
    good, bad = written(tmp_path, CSV, "good.csv"), written(tmp_path, CSV[:-6], "bad.csv")
    (tmp_path / "link.csv").symlink_to(good)
    assert lmutau("features", good, tmp_path / "link.csv") == 2
    assert lmutau("features", bad, good) == 2
    assert good.read_text() == CSV and len(list(tmp_path.iterdir())) == 3


def test_score_command(tmp_path, capsys):
    run, names = tmp_path / "run", FEATURES["2mu"]
    events, features = written(tmp_path, LHCO), tmp_path / "features.parquet"
    assert lmutau("score", events, tmp_path / "s.csv", "--run", run) == 2
    save_settings(load_settings("smoke"), run / "settings.yml")
    table = pd.DataFrame(np.random.default_rng(1).uniform(0, 150, (2000, 44)), columns=names)
    label = (table["met"] > 75).to_numpy()
    model = train_classifier("gbdt", table, label, np.ones(2000), names, Hyperparameters(), 1)
    for met_min in (10, 100):
        model.save(run / "classifiers" / f"2mu_met{met_min}_gbdt")

    assert lmutau("score", events, tmp_path / "direct.parquet", "--run", run) == 0
    direct = pd.read_parquet(tmp_path / "direct.parquet")
    assert direct["score_gbdt_met10"].tolist() == pytest.approx(model.score(direct))
    assert (direct["score_gbdt_met10"] > 0.5).tolist() == [True, False]
    assert direct["score_gbdt_met100"].isna().tolist() == [False, True]
    for path in (tmp_path / "features.csv", features):
        lmutau("features", events, path)
        assert lmutau("score", path, tmp_path / "again.parquet", "--run", run) == 0
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "again.parquet"), direct)

    newer = pq.read_table(features).replace_schema_metadata({"lmutau": '{"format_version": 2}'})
    pq.write_table(newer, features)
    assert lmutau("score", features, tmp_path / "s.csv", "--run", run) == 2
    assert "needs a newer lmutau" in capsys.readouterr().err


def test_scores_of_another_detector_get_a_warning(tmp_path, capsys):
    run, names = tmp_path / "run", FEATURES["2mu"]
    table = pd.DataFrame(np.random.default_rng(1).uniform(0, 150, (200, 44)), columns=names)
    label = (table["met"] > 75).to_numpy()
    model = train_classifier("gbdt", table, label, np.ones(200), names, Hyperparameters(), 1)
    model.save(run / "classifiers" / "2mu_met10_gbdt")
    lhco, hepmc = written(tmp_path, LHCO, "a"), written(tmp_path, hepmc_text(), "b")
    for path in (lhco, hepmc):
        lmutau("features", path, path.with_suffix(".parquet"))
    lmutau("features", lhco, tmp_path / "a.csv")

    def said(name, **changes):
        save_settings(load_settings("smoke", overrides=changes), run / "settings.yml")
        capsys.readouterr()
        assert lmutau("score", tmp_path / name, tmp_path / "scores.csv", "--run", run) == 0
        return capsys.readouterr().err

    remedy = {"detector_card": "detector_delphes_atlas.yml", "mpi": True}
    theirs = {
        f"{role}_samples": [{"name": role, "files": lhco}] for role in ("signal", "background")
    }
    for name in ("a", "a.parquet"):
        assert "detector_delphes_atlas.yml" in said(name)
        assert "detector" not in said(name, **remedy) + said(name, **theirs)
    for name in ("b", "b.parquet"):
        assert "detector" not in said(name) and "meet events of our detector" in said(
            name, **theirs
        )
    assert "its detector card differs" in said("b.parquet", **remedy)
    assert "does not say which detector" in said("a.csv")
