"""What a notebook sees: parameters, text, tables and shared results."""

import ast
import shlex

import pandas as pd
import papermill
import pytest
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from analysis_utils.book.chapter import Chapter
from analysis_utils.book.parameters import collect, rerun_command
from analysis_utils.book.runs import RunFolder
from analysis_utils.book.text import escape, markdown_table
from analysis_utils.cli import build_parser
from analysis_utils.errors import InputError
from analysis_utils.resources import PROJECT_ROOT
from analysis_utils.settings import load_settings

MARKDOWN = MarkdownIt().enable("table").use(dollarmath_plugin)
PARAMETERS = "profile = None\nconfig = None\nout = None\nluminosity: float = 36.1"


def rendered(text):
    return BeautifulSoup(MARKDOWN.render(text), "html.parser")


def run_cells(namespace, *cells):
    """Run cells as a kernel does, then one that collects the parameters."""
    for cell in cells:
        exec(cell, namespace)
    namespace["_i"] = cells[-1]
    return collect(namespace)


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.lists(st.sampled_from([*"|$*_`\\[]()#&!é1.", "<b>", "&amp;", "a b", "x\ny"]), min_size=1))
def test_users_text_stays_text_in_prose_and_tables(pieces):
    text = "".join(pieces)
    shown = " ".join(text.split())
    assert rendered(escape(text)).p.contents == [shown]
    table = rendered(markdown_table(pd.DataFrame({text: [text]})))
    assert [cell.contents for cell in table.select("th, td")] == [[shown], [shown]]


def test_a_table_shows_each_value_with_its_error():
    frame = pd.DataFrame({"n": [1200], "g_limit": [0.03141], "g_error": [0.0012], "ok": [True]})
    cells = [" ".join(td.text.split()) for td in rendered(markdown_table(frame)).select("td")]
    assert cells == ["1,200", "0.0314 ± 0.0012", "yes"]


@pytest.mark.parametrize("value", [300, None])
def test_a_misspelt_parameter_is_refused_with_the_nearest_name(tmp_path, value):
    with pytest.raises(InputError, match=r"lumnosity.*'luminosity'"):
        Chapter.open("model", {"profile": "smoke", "out": tmp_path, "lumnosity": value})


def test_later_variables_are_not_taken_for_parameters():
    namespace = {}
    first = run_cells(namespace, PARAMETERS, "# Parameters\nprofile = 'smoke'\nseed = 5")
    assert first == {"profile": "smoke", "config": None, "out": None, "luminosity": None, "seed": 5}
    assert run_cells(namespace, "coupling = 0.3\nratio = 2", PARAMETERS + "\nseed = 5") == first | {
        "profile": None
    }
    edited = run_cells(namespace, PARAMETERS + "\nrule: str = 'cls'")
    assert edited["rule"] == "cls"


def test_a_default_follows_the_profile_unless_it_is_asked_for():
    declared = "nn_batch_size: int = 512\nmet_cuts: list = [10, 100]"
    assert run_cells({}, declared) == {"nn_batch_size": None, "met_cuts": None}
    asked = run_cells({}, declared, "# Parameters\nnn_batch_size = 512")
    assert asked == {"nn_batch_size": 512, "met_cuts": None}


def test_the_default_of_an_earlier_release_follows_the_profile_in_its_notebooks(tmp_path):
    from analysis_utils.publishing import Chapter as ReleasedChapter

    def learning_rate(kind, declared):
        namespace = {"profile": "paper", "out": tmp_path}
        exec(f"gbdt_learning_rate: float = {declared}", namespace)
        return kind.open("primer", namespace).settings.gbdt_learning_rate

    assert learning_rate(ReleasedChapter, 0.08) == 0.01
    assert learning_rate(ReleasedChapter, 0.12) == 0.12
    assert learning_rate(Chapter, 0.08) == 0.08


@pytest.mark.parametrize(
    "path", sorted(PROJECT_ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem
)
def test_papermill_sees_each_parameters_type_default_and_meaning(path):
    defaults = load_settings("standard").model_dump(mode="json")
    parameters = papermill.inspect_notebook(str(path))
    assert {"profile", "config", "out"} <= set(parameters)
    for name, found in parameters.items():
        assert found["inferred_type_name"] != "None" and found["help"], name
        if name in defaults and name != "profile":
            assert ast.literal_eval(found["default"]) == defaults[name], name


def test_a_finished_run_is_not_changed_by_one_with_other_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LMUTAU_OUT", raising=False)
    first = Chapter.open("model", {"profile": "smoke"})
    stored = (first.out / "settings.yml").read_bytes()
    assert first.out == tmp_path / "build" / "smoke"
    assert Chapter.open("model", {"profile": "smoke", "luminosity": 140}).out != first.out
    assert (first.out / "settings.yml").read_bytes() == stored
    assert Chapter.open("primer", {"profile": "smoke"}).out == first.out
    named = Chapter.open("model", {"profile": "smoke", "luminosity": 140, "out": "build/smoke"})
    assert named.out == first.out


def test_the_command_on_a_page_gives_the_same_settings():
    samples = [{"name": "it's $(a) `name`", "files": ["/my évents/a b.lhe"]}]
    overrides = {"masses": [10, 50.5], "mpi": True, "luminosity": 1e-3, "signal_samples": samples}
    wanted = load_settings("smoke", None, overrides)
    command = rerun_command("model", wanted, list(overrides), {"out": "a b", "config": None})
    parsed = build_parser().parse_args(shlex.split(command)[1:])
    assert load_settings(parsed.profile, parsed.config, dict(parsed.parameters)) == wanted
    assert str(parsed.out) == "a b"


def test_a_rerun_replaces_only_its_own_rows_and_other_settings_are_noticed(tmp_path):
    smoke, other = load_settings("smoke"), load_settings("smoke", None, {"luminosity": 300})
    Chapter("a", smoke, tmp_path).contribute("limits", pd.DataFrame({"mass": [10, 50]}))
    Chapter("b", smoke, tmp_path).contribute("limits", pd.DataFrame({"mass": [200], "n": [3]}))
    assert RunFolder(tmp_path).mixture(smoke.model_dump(mode="json")) == ""
    again = Chapter("a", other, tmp_path)
    again.contribute("limits", pd.DataFrame({"mass": [20]}))
    assert (tmp_path / "results" / "limits.csv").read_text() == "mass,n\n20,\n200,3\n"
    note = RunFolder(tmp_path).mixture(other.model_dump(mode="json"))
    assert note == "The results of b in this folder have other values of luminosity."
    with pytest.raises(InputError, match="another name"):
        again.table(pd.DataFrame({"mass": [1]}), "limits", "All limits.")


def test_a_setting_that_an_older_run_lacks_differs_only_once_it_is_changed(tmp_path):
    smoke = load_settings("smoke")
    Chapter("a", smoke, tmp_path)
    run = RunFolder(tmp_path)
    with run.editing() as record:
        del record["chapters"]["a"]["settings"]["dm_charge"]
    values = smoke.model_dump(mode="json")
    assert run.mixture(values) == ""
    assert run.mixture(values | {"dm_charge": 2}).endswith("other values of dm_charge.")


def test_a_folder_with_a_users_notebooks_is_not_written_in(tmp_path):
    (tmp_path / "notebooks").mkdir()
    with pytest.raises(InputError, match="choose another output folder"):
        RunFolder(tmp_path).claim()


def test_a_newer_run_is_refused(tmp_path):
    (tmp_path / "run.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="newer lmutau"):
        RunFolder(tmp_path).read()
