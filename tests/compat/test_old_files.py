"""Files that release 1 wrote still open, and mean the same. See release1/README.md."""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from analysis_utils import cli
from analysis_utils.classifiers import load_classifier, read_history
from analysis_utils.features import FEATURES
from analysis_utils.pipeline.cache import Cache
from analysis_utils.pipeline.settings import load_settings, save_settings
from analysis_utils.publishing import Chapter
from analysis_utils.simulation import DetectorCard

CLASSIFIERS = {
    "nn": "run/classifiers/3mu_met10_nn",
    "gbdt": "run/classifiers/3mu_met10_gbdt",
    "lstm": "classifiers/lstm",
    "cnn": "classifiers/cnn",
}
LHE_EVENTS, LHE_CROSS_SECTION_FB = 24, 0.14752546939


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    """Opening a file may migrate it, and the originals must stay as they are."""
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "release1", tmp_path / "release1"))


@pytest.fixture
def lmutau(capsys):
    """Runs a command that must succeed, and returns what it printed."""

    def run(command):
        status = cli.main(command.split())
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return printed.out

    return run


def stored_values(path):
    values = yaml.safe_load(Path(path).read_text(encoding="utf-8"))
    assert values.pop("format_version") == 1
    return values


def cut_to(now, was):
    """``now`` without the entries that later releases have added."""
    if isinstance(was, dict):
        return {key: cut_to(now[key], was[key]) for key in was}
    if isinstance(was, list):
        return [cut_to(*pair) for pair in zip(now, was, strict=True)]
    return now


def assert_keeps_rows(now, was):
    """Each row of ``was`` is in ``now`` once, whatever the order and the further columns."""
    assert len(was.merge(now[was.columns])) == len(was)


@pytest.mark.parametrize(
    "path",
    ["settings/smoke.yml", "settings/standard.yml", "settings/paper.yml", "run/settings.yml"],
)
def test_settings_load_to_the_same_values(path):
    was, settings = stored_values(path), load_settings(config=path)
    assert cut_to(settings.model_dump(mode="json"), was) == was
    save_settings(settings, "again.yml")
    assert load_settings(config="again.yml") == settings


def test_detector_card_loads_to_the_same_values():
    was = stored_values("detector.yml")
    assert cut_to(DetectorCard.load("detector.yml").model_dump(mode="json"), was) == was


@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_classifier_gives_the_same_scores(kind):
    folder = Path(CLASSIFIERS[kind])
    table, scores = pd.read_parquet("features.parquet"), pd.read_csv("scores.csv")[kind]
    losses = pd.read_csv(folder / "history.csv")
    stored = json.loads((folder / "classifier.json").read_text(encoding="utf-8"))

    classifier = load_classifier(folder)
    assert (classifier.kind, list(classifier.features)) == (kind, stored["features"])
    for name, value in stored["hyperparameters"].items():
        assert getattr(classifier.hyperparameters, name) == value
    for history in (classifier.history, read_history(folder)):
        pd.testing.assert_frame_equal(history[losses.columns], losses)
    np.testing.assert_allclose(classifier.score(table), scores, rtol=0, atol=1e-5)

    classifier.save("again")
    np.testing.assert_allclose(load_classifier("again").score(table), scores, rtol=0, atol=1e-5)


@pytest.mark.parametrize("table", ["features.parquet", "features.csv"])
def test_old_run_scores_old_feature_table(table, lmutau):
    was, scores = pd.read_parquet("features.parquet"), pd.read_csv("scores.csv")
    lmutau(f"score {table} --run run --channel 3mu --out scored.parquet")
    now = pd.read_parquet("scored.parquet")
    np.testing.assert_allclose(now[was.columns], was, rtol=1e-6)
    for kind in ("nn", "gbdt"):
        np.testing.assert_allclose(now[f"score_{kind}_met10"], scores[kind], rtol=0, atol=1e-5)


def test_compare_reads_old_runs(lmutau):
    shutil.copytree("run", "other")
    assert "Identical tables: 7 of 7" in lmutau("compare run other")

    record = Path("other/run.json")
    record.write_text(record.read_text().replace('"luminosity": 140.0', '"luminosity": 300.0'))
    limits = pd.read_csv("other/results/limits.csv")
    limits.loc[0, "g_limit"] += 5 * np.sqrt(2) * limits.loc[0, "g_error"]
    limits.to_csv("other/results/limits.csv", index=False)
    report = lmutau("compare run other")
    assert "luminosity: 140 -> 300" in report
    assert "+5.0 sigma  g_limit" in report
    assert "Identical tables: 6 of 7" in report


def test_new_chapter_keeps_the_rows_of_an_old_run():
    limits, areas = (pd.read_csv(f"run/results/{name}.csv") for name in ("limits", "auc"))
    chapter = Chapter("mine", load_settings(config="run/settings.yml"), Path("run"))
    chapter.contribute("limits", limits.head(1).assign(mass=77.0))

    now = pd.read_csv("run/results/limits.csv")
    assert (len(limits), len(now), sum(now["mass"] == 77)) == (24, 25, 1)
    assert_keeps_rows(now, limits)
    assert_keeps_rows(pd.read_csv("run/results/auc.csv"), areas)
    chapters = json.loads(Path("run/run.json").read_text(encoding="utf-8"))["chapters"]
    assert set(chapters) == {"training", "limits_3mu", "mine"}


def test_rerun_chapter_replaces_its_rows_in_an_old_run():
    areas = pd.read_csv("run/results/auc.csv")
    chapter = Chapter("training", load_settings(config="run/settings.yml"), Path("run"))
    chapter.contribute("auc", areas.assign(auc=0.75))
    assert list(pd.read_csv("run/results/auc.csv")["auc"]) == [0.75, 0.75]


def test_features_of_old_generated_events(lmutau):
    was = pd.read_parquet("features.parquet")
    printed = lmutau("features events.lhe.gz --channel 3mu --out new.parquet")
    now = pd.read_parquet("new.parquet")
    assert f"Read {LHE_EVENTS} events" in printed
    assert list(FEATURES["3mu"]) == list(was.columns[:54])
    assert set(was.columns) <= set(now.columns)
    np.testing.assert_allclose(now["weight"], LHE_CROSS_SECTION_FB / LHE_EVENTS, rtol=1e-6)
    # Another processor showers differently, so only the hard muons are roughly the same.
    both = was.merge(now, on="event")
    assert len(both) >= 8  # of 18
    assert np.median(both["m_mumu_1_y"] / both["m_mumu_1_x"]) == pytest.approx(1, abs=0.1)


def test_cache_entry_is_found_listed_and_cleared(lmutau):
    kind, key = "cross_sections", "0a0511395d7c80b4befb6676ea0bb18d"
    entry = Cache("cache").find(kind, key)
    assert json.loads((entry / "cross_section.json").read_text())["sigma_fb"] == 1.788833015833826
    rows = [line.split()[:2] for line in lmutau("cache --cache cache").splitlines()]
    assert [kind, "1"] in rows
    lmutau("cache --cache cache --clear")
    assert not entry.exists()


def test_archive_holds_the_notebooks():
    notebooks = yaml.safe_load(Path("notebooks.yml").read_text(encoding="utf-8"))
    with tarfile.open("init.tar.xz") as archive:
        files = {member.name for member in archive if member.isfile()}
    assert len(notebooks) == 19
    assert files == {"_config.yml", "_toc.yml", *(f"notebooks/{name}" for name in notebooks)}
