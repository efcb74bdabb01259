"""What Jupyter Book needs beyond myst-nb: the downloads, and the reference pages.

Like a command it is an entry point, and imports heavy things only when it is called.
"""

import os
from pathlib import Path
from typing import Any

from analysis_utils.cli import build_parser

# Sphinx's own redirect names no icon, so browsers ask for one and log an error.
_REDIRECT = """<!DOCTYPE html><title>The book</title><link rel="icon" href="data:,">
<meta http-equiv="refresh" content="0; url={root}.html"><a href="{root}.html">The book</a>
"""


def _choose_run_folder(app: Any) -> None:
    # The notebooks that myst-nb runs write beside the pages, and not into anyone's run.
    app.config.lmutau_run = app.config.lmutau_run or str(Path(app.outdir).parent / "run")
    os.environ["LMUTAU_OUT"] = app.config.lmutau_run
    os.environ["LMUTAU_BUILDING"] = "book"


def _write_reference(app: Any, page: str, source: list[str]) -> None:
    if app.config.lmutau_reference:
        from analysis_utils.book.reference import reference_page

        source[0] = reference_page(page, build_parser()) or source[0]


def _finish(app: Any, error: Exception | None) -> None:
    from analysis_utils.files import copy_plain

    if error or app.builder.format != "html":
        return
    html = Path(app.outdir)
    results = Path(app.config.lmutau_run, "results")
    if results.is_dir():
        copy_plain(results, html / "results")
    if app.config.root_doc != "index":
        (html / "index.html").write_text(_REDIRECT.format(root=app.config.root_doc), "utf-8")
    (html / ".nojekyll").touch()  # or GitHub Pages hides the folders that start with "_"


def setup(app: Any) -> dict[str, bool]:
    """Sphinx's entry point."""
    app.add_config_value("lmutau_run", "", "")
    app.add_config_value("lmutau_reference", True, "")
    app.connect("builder-inited", _choose_run_folder)
    app.connect("source-read", _write_reference)
    app.connect("build-finished", _finish, priority=900)
    return {"parallel_read_safe": False}
