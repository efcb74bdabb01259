"""What a run says before it starts, and while it goes."""

import re

import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

from analysis_utils import Chapter, Study, load_settings
from analysis_utils.book.notices import unused_settings, work_ahead
from analysis_utils.chapters import needs_of
from analysis_utils.cli import main
from analysis_utils.runner import Cache
from analysis_utils.runner.progress import Progress


def warnings_of(chapter, **overrides):
    return unused_settings(chapter, load_settings("smoke", overrides=overrides), list(overrides))


def test_an_unused_setting_is_named_with_the_chapters_that_use_it():
    (warning,) = warnings_of("model", nn_layers=2, coupling=0.5)
    assert warning.startswith("Warning: the chapter model does not use nn_layers. It is used by ")
    users = re.findall(r"\w+", warning.partition("used by")[2])
    assert {"training", "limits_3mu"} <= set(users) and "features" not in users


@pytest.mark.parametrize(
    ("chapter", "overrides"),
    [
        ("limits_3mu", {"nn_layers": 2, "muon_pt_min": 12, "seed": 2, "workers": 1}),
        ("reach", {"isolation_max": 0.1, "gbdt_trees": 5, "nn_width": 8}),
        ("data_comparison", {"data_file": "a.csv", "data_unit": "MeV", "data_columns": {}}),
        ("observed_limits", {"data_file": "a.csv", "data_columns": {}, "score_bins": 2}),
        ("a_chapter_of_my_own", {"nn_layers": 2}),
    ],
)
def test_a_setting_that_acts_from_afar_gets_no_warning(chapter, overrides):
    assert warnings_of(chapter, **overrides) == []


def test_the_work_ahead_follows_the_cache(frozen_study, tmp_path):
    def told(study):
        return work_ahead(study, needs_of("limits_3mu", study))

    assert told(frozen_study(luminosity=300)).startswith("Nothing must be simulated or trained.")
    assert told(frozen_study(nn_width=7)).startswith("This run must train 4 classifiers.")
    assert told(frozen_study(masses=[77])).startswith("This run must simulate events. ")
    cold = told(Study(load_settings("standard", overrides={"workers": 2}), Cache(tmp_path)))
    assert re.fullmatch(
        r"This run must simulate events and train 12 classifiers. That takes about \d+ minutes.",
        cold,
    )


def test_without_costs_no_time_left_is_shown(capsys, monkeypatch):
    monkeypatch.delenv("LMUTAU_PROGRESS_FILE", raising=False)
    progress = Progress("Building", 2, cost=None, unit="chapters")
    progress.advance()
    progress.close()
    shown = capsys.readouterr().err
    assert "1/2 chapters" in shown and "<" not in shown and "%" not in shown


def test_a_run_of_one_chapter_warns_and_renders_its_page(tmp_path, capsys):
    earlier = tmp_path / "html" / "notebooks" / "features.html"
    Chapter("features", load_settings("smoke"), tmp_path)
    earlier.parent.mkdir(parents=True)
    earlier.write_text("a page of the whole book")
    words = [
        "run",
        "model",
        "--out",
        str(tmp_path),
        "-p",
        "nn_layers",
        "2",
        "-p",
        "coupling",
        "0.5",
    ]
    assert main(words) == 0

    printed = capsys.readouterr()
    page = tmp_path / "html" / "notebooks" / "model.html"
    assert printed.out == f"{tmp_path / 'notebooks' / 'model.ipynb'}\n"
    assert f"The page is {page}" in printed.err
    assert "does not use nn_layers" in printed.err and "not use coupling" not in printed.err
    assert "Nothing must be simulated or trained" in printed.err
    text = page.read_text(encoding="utf-8")
    assert text.index("is still allowed") < text.index("is 3.98 GeV wide")
    assert "does not use" not in text
    assert (tmp_path / "html" / "results" / "widths.csv").exists()
    assert earlier.read_text() == "a page of the whole book"
    assert "has not been built" in (tmp_path / "html" / "book" / "guide.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize("module", ["analysis_utils", "analysis_utils.publishing"])
def test_a_users_columns_keep_their_names(module, tmp_path):
    chapter = __import__(module, fromlist=["Chapter"]).Chapter("mine", load_settings(), tmp_path)
    frame = pd.DataFrame({"soft": [1], "network": [2], "method": ["nn"], "agreement": [3]})
    InteractiveShell.instance(ipython_dir=str(tmp_path)).restore_sys_module_state()
    try:
        with capture_output() as captured:
            chapter.table(frame, "my_table")
    finally:
        InteractiveShell.clear_instance()
    header, _, row, *_ = captured.outputs[0].data["text/markdown"].splitlines()
    assert (header, row) == ("| soft | network | method | agreement |", "| 1 | 2 | nn | 3 |")
