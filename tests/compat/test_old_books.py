"""A copy that `lmutau init` made in a release still builds, with its own _config.yml."""

import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from analysis_utils import cli

HERE = Path(__file__).parent
TOC = """format: jb-book
root: notebooks/model
chapters:
  - file: book/bibliography
"""


def model_book(release, folder):
    """The release's copy with one chapter. Its book/ is not archived, so this makes a small one."""
    with tarfile.open(HERE / release / "init.tar.xz") as archive:
        for name in ("_config.yml", "notebooks/model.ipynb"):
            archive.extract(name, folder, filter="data")
    chapter = (folder / "notebooks/model.ipynb").read_text(encoding="utf-8")
    citations = sorted(set(re.findall(r"\{cite\}`(\w+)`", chapter)))
    files = {
        "_toc.yml": TOC,
        "notebooks/model.ipynb": re.sub(r"\]\(\w+\.ipynb\)", "](model.ipynb)", chapter),
        "book/bibliography.md": "# Bibliography\n\n```{bibliography}\n```\n",
        "book/references.bib": "".join(f"@misc{{{key}, title={{{key}}}}}\n" for key in citations),
        "book/_static/book.css": "",
        "book/_static/favicon.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>',
    }
    (folder / "book/_static").mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def assert_shows_results(html):
    page = (html / "notebooks/model.html").read_text(encoding="utf-8")
    article = re.search(r"<article.*</article>", page, re.DOTALL)[0]
    paragraphs = re.findall(r"<p>.*?</p>", article, re.DOTALL)
    prose = " ".join(re.sub(r"<[^>]*>", "", " ".join(paragraphs)).split())
    assert re.search(r"up to 3\.5", prose), prose

    figure = re.search(r'<figure[^>]* id="fig-branching-ratios">.*?</figure>', article, re.DOTALL)[
        0
    ]
    image = html / "notebooks" / re.search(r'<img[^>]* src="([^"]+)"', figure)[1]
    assert image.read_bytes().startswith(b"\x89PNG")
    assert "Branching ratios against" in figure

    table = re.search(r'<table[^>]* id="tab-widths">.*?</table>', article, re.DOTALL)[0]
    assert "15.92" in table  # the width in GeV


@pytest.mark.parametrize("release", ["release1", "release2"])
def test_old_copy_builds_with_lmutau_book(release, tmp_path):
    source = model_book(release, tmp_path / "copy")
    out = tmp_path / "out"
    assert cli.main(["book", "--source", str(source), "--out", str(out), "-p", "workers", "0"]) == 0
    assert_shows_results(out / "html")


def test_old_copy_builds_with_jupyter_book(tmp_path):
    """Release 2 offered this way too."""
    source = model_book("release2", tmp_path)
    script = "from jupyter_book.cli.main import main; main()"
    subprocess.run([sys.executable, "-c", script, "build", "-W", str(source)], check=True)
    assert_shows_results(source / "_build/html")
