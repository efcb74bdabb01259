"""Every notebook reads the same in the book, in JupyterLab, in papermill's output and on GitHub."""

import itertools
import pkgutil
import re

import pytest
from notebook_runs import NOTEBOOKS, source, tags

from analysis_utils import chapters
from analysis_utils.book.regression import LABEL, RECORD, TABLES

MYST = re.compile(r"\{[\w:-]+\}`|^(:::|```)\{|^\(\S+\)=$", re.MULTILINE)
OLD_PATH = re.compile(r"analysis_utils\.(compat|pipeline|studies|publishing)")
each_notebook = pytest.mark.parametrize("name", NOTEBOOKS)


def cells(name, kind):
    return [cell for cell in NOTEBOOKS[name]["cells"] if cell["cell_type"] == kind]


def test_each_notebook_has_a_module_and_each_module_a_notebook():
    assert {module.name for module in pkgutil.iter_modules(chapters.__path__)} == set(NOTEBOOKS)


def test_the_pattern_finds_roles_and_directives():
    for text in ("a {glue:text}`b`", ":::{result-figure} a", "```{note}", "(label)="):
        assert MYST.search(text)


@each_notebook
def test_the_markdown_is_plain(name):
    for cell in NOTEBOOKS[name]["cells"]:
        assert not MYST.search(source(cell))
        assert not OLD_PATH.search(source(cell))
        assert "remove-output" not in tags(cell)


@each_notebook
def test_it_answers_and_says_what_it_must_compute(name):
    code = "\n".join(map(source, cells(name, "code")))
    assert "chapter.answer(" in code
    assert "chapter.announce(" in code


@each_notebook
def test_a_caption_follows_each_figure_and_table(name):
    shown = 0
    for cell, following in itertools.pairwise(NOTEBOOKS[name]["cells"]):
        if kinds := re.findall(r"chapter\.(figure|table)\(", source(cell)):
            assert source(following).startswith(f"> **{kinds[-1].capitalize()}"), source(cell)
            shown += 1
    assert shown


@pytest.mark.parametrize("name", sorted(set(NOTEBOOKS) - {"summary"}))
def test_the_book_hides_only_the_set_up(name):
    hidden = [cell for cell in cells(name, "code") if "hide-input" in tags(cell)]
    assert len(hidden) == 1 and "Chapter.open(" in source(hidden[0])


@each_notebook
def test_no_viewer_shows_a_stored_number(name):
    (output,) = [output for cell in cells(name, "code") for output in cell["outputs"]]
    assert set(output["data"]) == {TABLES, RECORD, "text/plain"}
    assert "".join(output["data"]["text/plain"]) == LABEL


@each_notebook
def test_no_sentence_holds_a_missing_number(name):
    sentences = cells(name, "code")[-1]["outputs"][0]["data"][RECORD]["sentences"]
    assert sentences
    assert not re.search(r"\b(nan|inf|None)\b|np\.float| – ", " ".join(sentences))
