"""Files that a release wrote still open, and mean the same. See README.md."""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from analysis_utils.pipeline.cache import Cache
from analysis_utils.pipeline.settings import load_settings, save_settings
from analysis_utils.publishing import Chapter
from analysis_utils.studies.paper import recorded_run

from analysis_utils import cli
from analysis_utils.classifiers import load_classifier, read_history
from analysis_utils.features import FEATURES
from analysis_utils.simulation import DetectorCard

HERE = Path(__file__).parent
RELEASES = ["release1", "release2"]
CLASSIFIERS = {
    "nn": "run/classifiers/3mu_met10_nn",
    "gbdt": "run/classifiers/3mu_met10_gbdt",
    "lstm": "classifiers/lstm",
    "cnn": "classifiers/cnn",
}
LHE_EVENTS = 24
LHE_CROSS_SECTION_FB = 0.14752546939
SETTINGS_VERSION = {"release1": 1, "release2": 2}
NOTEBOOK_COUNT = {"release1": 19, "release2": 22}


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(autouse=True)
def in_a_copy(release, tmp_path, monkeypatch):
    """Opening a file may migrate it, and the originals must stay as they are."""
    monkeypatch.chdir(shutil.copytree(HERE / release, tmp_path / release))


@pytest.fixture
def lmutau(capsys):
    """Runs a command that must succeed, and returns what it printed."""

    def run(command):
        status = cli.main(command.split())
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return printed.out

    return run


def stored_values(path, version):
    values = yaml.safe_load(Path(path).read_text(encoding="utf-8"))
    assert values.pop("format_version") == version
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
def test_settings_load_to_the_same_values(release, path):
    was = stored_values(path, SETTINGS_VERSION[release])
    settings = load_settings(config=path)
    assert cut_to(settings.model_dump(mode="json"), was) == was
    save_settings(settings, "again.yml")
    assert load_settings(config="again.yml") == settings


@pytest.mark.parametrize(
    ("release", "card"),
    [
        (release, path.name)
        for release in RELEASES
        for path in sorted(HERE.glob(f"{release}/detector*.yml"))
    ],
)
def test_detector_card_loads_to_the_same_values(card):
    was = stored_values(card, version=1)
    was.pop("extends", None)
    assert cut_to(DetectorCard.load(card).model_dump(mode="json"), was) == was


@pytest.mark.parametrize(
    ("release", "kind"),
    [*(("release1", kind) for kind in CLASSIFIERS), ("release2", "nn"), ("release2", "gbdt")],
)
def test_classifier_gives_the_same_scores(kind):
    folder = Path(CLASSIFIERS[kind])
    table = pd.read_parquet("features.parquet")
    scores = pd.read_csv("scores.csv")[kind]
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
    was = pd.read_parquet("features.parquet")
    scores = pd.read_csv("scores.csv")
    lmutau(f"score {table} --run run --channel 3mu --out scored.parquet")
    now = pd.read_parquet("scored.parquet")
    np.testing.assert_allclose(now[was.columns], was, rtol=1e-6)
    for kind in ("nn", "gbdt"):
        np.testing.assert_allclose(now[f"score_{kind}_met10"], scores[kind], rtol=0, atol=1e-5)


def test_compare_reads_old_runs(lmutau):
    shutil.copytree("run", "other")
    count = len(list(Path("run/results").glob("*.csv")))
    assert f"Identical tables: {count} of {count}" in lmutau("compare run other")

    record = Path("other/run.json")
    record.write_text(record.read_text().replace('"luminosity": 140.0', '"luminosity": 300.0'))
    limits = pd.read_csv("other/results/limits.csv")
    limits.loc[0, "g_limit"] += 5 * np.sqrt(2) * limits.loc[0, "g_error"]
    limits.to_csv("other/results/limits.csv", index=False)
    report = lmutau("compare run other")
    assert "luminosity: 140 -> 300" in report
    assert "+5.0 sigma  g_limit" in report
    assert f"Identical tables: {count - 1} of {count}" in report


@pytest.mark.parametrize("release", ["release2"])
def test_output_of_the_record_command_opens(lmutau):
    run = recorded_run(Path("record"))
    assert run.settings == load_settings(config="run/settings.yml")
    assert run.record["command"].startswith("lmutau record --part 3mu")
    assert set(run.tables) == {"auc", "limits", "samples", "training"}
    for name, table in run.tables.items():
        assert_keeps_rows(table, pd.read_csv(f"record/results/{name}.csv"))
    assert "Settings are the same." in lmutau("compare run record")


def test_new_chapter_keeps_the_rows_of_an_old_run():
    limits = pd.read_csv("run/results/limits.csv")
    areas = pd.read_csv("run/results/auc.csv")
    chapter = Chapter("mine", load_settings(config="run/settings.yml"), Path("run"))
    chapter.contribute("limits", limits.head(1).assign(mass=77.0))

    now = pd.read_csv("run/results/limits.csv")
    assert len(now) == len(limits) + 1
    assert sum(now["mass"] == 77) == 1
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
    (stored,) = Path("cache").glob("*/*/*.json")
    _, kind, key, name = stored.parts
    was = stored.read_bytes()
    entry = Cache("cache").find(kind, key)
    assert (entry / name).read_bytes() == was
    rows = [line.split()[:2] for line in lmutau("cache --cache cache").splitlines()]
    assert [kind, "1"] in rows
    lmutau("cache --cache cache --clear")
    assert not entry.exists()


def test_archive_holds_the_notebooks(release):
    notebooks = yaml.safe_load(Path("notebooks.yml").read_text(encoding="utf-8"))
    with tarfile.open("init.tar.xz") as archive:
        files = {member.name for member in archive if member.isfile()}
    files.discard("notebooks/conftest.py")
    assert len(notebooks) == NOTEBOOK_COUNT[release]
    assert files == {"_config.yml", "_toc.yml", *(f"notebooks/{name}" for name in notebooks)}
