"""The builder, on a book of tiny notebooks."""

import json
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from analysis_utils.book.build import _core_order
from analysis_utils.cli import main
from analysis_utils.files import copy_plain
from analysis_utils.resources import PROJECT_ROOT

TOC = """format: jb-book
root: notebooks/first
parts:
  - {caption: Ours, chapters: [{file: notebooks/ours}]}
  - {caption: Any, chapters: [{file: notebooks/any}, {file: book/settings}]}
"""


def write_notebook(path, code, prose="", **metadata):
    cells = [
        new_markdown_cell(f"# {path.stem}\n\n{prose}"),
        new_code_cell("profile = None\nout = None", metadata={"tags": ["parameters"]}),
        new_code_cell(code),
    ]
    metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata=metadata), path)


@pytest.fixture
def book(tmp_path, monkeypatch):
    """The current folder, holding a book and an earlier build of it."""
    folder = tmp_path / "my {bóok}"
    (folder / "notebooks").mkdir(parents=True)
    copy_plain(PROJECT_ROOT / "book" / "_static", folder / "book" / "_static")
    for name in ("_config.yml", "book/references.bib"):
        copy_plain(PROJECT_ROOT / name, folder / name)
    (folder / "_toc.yml").write_text(TOC)
    for name in ("first", "ours", "any"):
        write_notebook(folder / "notebooks" / f"{name}.ipynb", "1 / 0", f"(in-{name})=\n## Part")
    for name in ("html/index.html", "results/stale.csv"):
        (folder / "out" / name).parent.mkdir(parents=True)
        (folder / "out" / name).write_text("earlier")
    (folder / "out" / "run.json").write_text('{"format_version": 1, "chapters": {}}')
    monkeypatch.chdir(folder)
    return folder


def build_on_own_samples(book, prose):
    code = "import sys; print('noi' + 'se', file=sys.stderr); print(signal_samples, sys.prefix)"
    write_notebook(book / "notebooks/any.ipynb", code, prose, lmutau={"user_samples": True})
    samples = json.dumps([{"name": '"); <b>\\', "files": ["_toc.yml"]}])
    options = ["-p", "workers", "0", "-p", "signal_samples", samples]
    return main(["book", "--out", str(book / "out"), *options]), samples


def test_a_book_on_own_samples_replaces_the_earlier_one(book, capsys):
    status, samples = build_on_own_samples(
        book, "[a](ours.ipynb#part) [b](#in-ours) {numref}`fig-x`"
    )
    assert status == 0
    executed = nbformat.read(book / "out/notebooks/any.ipynb", 4)
    assert (
        "".join(one.text for one in executed.cells[-1].outputs if one.name == "stdout")
        == f"{samples} {sys.prefix}\n"
    )
    # Not the stored notebook itself, whose numbers are those of the regression test.
    assert executed.metadata.papermill.input_path == str(book / "notebooks/any.ipynb")
    assert "any: noise" in capsys.readouterr().err
    assert "noise" not in (book / "out/html/notebooks/any.html").read_text()
    menu = (book / "out/html/book/settings.html").read_text()
    assert "any.html" in menu
    assert "ours.html" not in menu
    assert "Integrated luminosity" in (book / "out/html/book/settings.html").read_text()
    assert not (book / "out/results/stale.csv").exists()
    record = json.loads((book / "out/run.json").read_text())
    assert list(record["chapters"]) == ["any"]
    assert record["peak_memory_mb"] > 0


def test_the_core_is_the_first_part_in_a_folder_of_its_own(book):
    write_notebook(book / "notebooks/ours.ipynb", "print(6 * 7)", "[later](any.ipynb#part)")
    assert main(["book", "--core", "-p", "workers", "0"]) == 0  # the other notebooks would fail
    html = book / "build/standard-core/html"
    assert "42" in (html / "notebooks/ours.html").read_text()
    assert "The core of the book" in (html / "index.html").read_text()
    assert "any.html" not in (html / "index.html").read_text()
    assert "not in the core" in (html / "notebooks/any.html").read_text()
    assert not (book / "build/standard").exists()


def test_a_sphinx_warning_fails_the_build(book, capsys):
    assert build_on_own_samples(book, "[a](nowhere.md)")[0] == 1
    assert "nowhere" in capsys.readouterr().err
    assert (book / "out/html/index.html").read_text() == "earlier"


def test_a_failed_notebook_leaves_the_earlier_book(book, capsys):
    assert main(["book", "--out", "out", "-p", "workers", "0"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert (book / "out/html/index.html").read_text() == "earlier"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("book -p lumnosity 1", "'luminosity'"),
        ("book -p masses -10", "masses"),
        ("book -p seed 1 -p seed 2", "twice"),
        ("book -p detector_card absent.yml", "absent.yml"),
        ("book --out .", "another output folder"),
        ("book --source out", "lmutau init"),
        ("book --profil", "--profile"),
        ("run frist", "'first'"),
        ("init .", "exists already"),
        ("compare out book", "no run.json"),
    ],
)
def test_bad_input_gets_one_line(book, capsys, words, cause):
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_one_chapter_replaces_its_draft_and_a_warning_in_it_is_reported(book, capsys):
    command = ["run", "ours", "--out", "out", "-p", "workers", "0"]
    code = "open(out + '/results/new.csv', 'w').close(); print(6 * 7)"
    write_notebook(book / "notebooks/ours.ipynb", code)
    assert main(command) == 0
    assert ">42" in (book / "out/html/notebooks/ours.html").read_text()
    assert "has not been built" in (book / "out/html/notebooks/any.html").read_text()
    assert (book / "out/html/results/new.csv").exists()
    assert (book / "out/html/index.html").read_text() == "earlier"

    write_notebook(book / "notebooks/ours.ipynb", code, "[a](nowhere.md)")
    assert main(command) == 1
    assert "nowhere" in capsys.readouterr().err


def test_the_core_starts_with_the_chapters_that_need_no_workers():
    tasks = {"model": [], "features": ["events"], "limits": ["events", "training"]}
    assert _core_order(tasks) == ["model", "limits", "features"]
