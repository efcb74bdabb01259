"""What Jupyter Book needs beyond myst-nb: captioned results, their downloads, and the reference."""

import os
import re
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from myst_nb.ext.glue.directives import PasteFigureDirective, PasteMarkdownDirective

from analysis_utils.cli import build_parser
from analysis_utils.publishing.chapter import download_links
from analysis_utils.publishing.reference import reference_page
from analysis_utils.publishing.source import copy

# Sphinx's own redirect names no icon, so browsers ask for one and log an error.
_REDIRECT = """<!DOCTYPE html><title>The book</title><link rel="icon" href="data:,">
<meta http-equiv="refresh" content="0; url={root}.html"><a href="{root}.html">The book</a>
"""


class ResultFigure(PasteFigureDirective):
    """``{result-figure} NAME``: what ``Chapter.figure`` glued, with a caption, as ``fig-NAME``."""

    def run(self) -> list[nodes.Node]:
        (name,) = self.arguments
        self.arguments[0] = self.options["name"] = f"fig-{name}"
        found = super().run()
        for caption in found[0].findall(nodes.caption):
            for image in found[0].findall(nodes.image):
                image["alt"] = " ".join(re.sub(r"[\\{}]", "", caption.astext()).split())
            caption += nodes.raw("", download_links(f"figures/{name}", "png", "pdf"), format="html")
        return found


class ResultTable(PasteMarkdownDirective):
    """``{result-table} NAME``: what ``Chapter.table`` glued, with a caption, as ``tab-NAME``."""

    has_content: ClassVar[bool] = True

    def run(self) -> list[nodes.Node]:
        (name,) = self.arguments
        self.arguments[0] = self.options["name"] = f"tab-{name}"
        self.options["format"] = "myst"
        found = super().run()
        if isinstance(table := found[0], nodes.table):
            caption, _ = self.state.inline_text(" ".join(self.content), self.lineno)
            links = nodes.raw("", download_links(name, "csv"), format="html")
            table.insert(0, nodes.title("", "", *caption, links))
            self.add_name(table)
        return found


def _choose_run_folder(app: Any) -> None:
    # The notebooks that myst-nb runs write beside the pages, and not into anyone's run.
    app.config.lmutau_run = app.config.lmutau_run or str(Path(app.outdir).parent / "run")
    os.environ["LMUTAU_OUT"] = app.config.lmutau_run


def _write_reference(app: Any, page: str, source: list[str]) -> None:
    source[0] = reference_page(page, build_parser()) or source[0]


def _finish(app: Any, error: Exception | None) -> None:
    html, results = Path(app.outdir), Path(app.config.lmutau_run, "results")
    if error or app.builder.format != "html":
        return
    if results.is_dir():
        copy(results, html / "results")
    if app.config.root_doc != "index":
        (html / "index.html").write_text(_REDIRECT.format(root=app.config.root_doc), "utf-8")
    (html / ".nojekyll").touch()  # or GitHub Pages hides the folders that start with "_"


def setup(app: Any) -> dict[str, bool]:
    """Sphinx's entry point."""
    app.add_config_value("lmutau_run", "", "")
    app.add_directive("result-figure", ResultFigure)
    app.add_directive("result-table", ResultTable)
    app.connect("builder-inited", _choose_run_folder)
    app.connect("source-read", _write_reference)
    app.connect("build-finished", _finish, priority=900)
    return {"parallel_read_safe": False}
