"""From notebooks that papermill has run to the pages that `jupyter-book build` would give."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from analysis_utils.book.reference import REFERENCE_PAGES
from analysis_utils.book.renderer import Renderer
from analysis_utils.book.runs import RunFolder
from analysis_utils.book.source import Source, page_name
from analysis_utils.files import copy_plain, read_text

_EXTENSION = "analysis_utils.cli.sphinx_extension"
EXTENSION_NEEDED = "lmutau_extension"  # in an output's metadata: a further one that its page needs
_LEFT_OUT = "This chapter needs the book's own samples, so a build on yours leaves it out."
_NOT_BUILT = "This page has not been built in this folder. `lmutau book` builds them all."
_OWN_SAMPLES = """# A search on your own samples

This book was built from the event files that its settings name. It holds the chapters that apply
to any model.

```{tableofcontents}
```
"""
_NOT_IN_CORE = "This chapter is not in the core of the book. `make book` builds them all."
_CORE = """# The core of the book

These chapters go from the model to the limit. `make book` adds the others, and reuses every event
and classifier that was made for these.

```{tableofcontents}
```
"""


def render(
    source: Source, run: RunFolder, chapters: list[str], renderer: Renderer, core: bool = False
) -> None:
    """Write ``html/`` from the executed ``chapters`` and the prose. A warning is an error.

    A book of the ``core`` chapters says that this is why it lacks the others.
    """
    with tempfile.TemporaryDirectory(prefix="lmutau-") as name:
        stage = _Stage(source, run, Path(name))
        stage.add_prose()
        stubs = stage.add_outlines_of_chapters(chapters, _NOT_IN_CORE if core else _LEFT_OUT)
        stubs |= {f"notebooks/{name}" for name in chapters if not stage.add_executed(name)}
        if stubs:
            stage.leave_out(stubs, first_page=_CORE if core else _OWN_SAMPLES)
        copy_plain(renderer.build(stage.ready()), run.path / "html")
    _offer_sources(source, run, chapters)


def render_chapter(
    source: Source, run: RunFolder, chapter: str, execute: Callable[[], None]
) -> Path:
    """Have one ``chapter`` executed, write its page into ``html/``, and return that.

    The other pages there stay as they are. Any that is missing says how to build it, and is
    rendered while ``execute`` runs.
    """
    html = run.path / "html"
    page = Path("notebooks", f"{chapter}.html")
    with tempfile.TemporaryDirectory(prefix="lmutau-") as name, Renderer() as renderer:
        stage = _Stage(source, run, Path(name))
        stage.add_outlines_of_prose()
        stage.add_outlines_of_chapters([chapter], _NOT_BUILT)
        stage.ignore_missing_labels()
        renderer.draft(stage.ready())
        execute()
        renderer.finish_draft()
        stage.add_executed(chapter)
        built = renderer.build(stage.ready())
        for file in built.rglob("*"):
            place = file.relative_to(built)
            is_news = place == page or place.parts[0] == "results"
            if file.is_file() and (is_news or not (html / place).exists()):
                (html / place).parent.mkdir(parents=True, exist_ok=True)
                copy_plain(file, html / place)
    _offer_sources(source, run, [chapter])
    return html / page


def _offer_sources(source: Source, run: RunFolder, chapters: list[str]) -> None:
    """A page's download button gives the notebook that can be run."""
    for chapter in chapters:
        copy_plain(
            source.notebook_path(chapter), run.path / f"html/_sources/notebooks/{chapter}.ipynb"
        )


class _Stage:
    """A temporary copy of the book, whose notebooks have been run already."""

    def __init__(self, source: Source, run: RunFolder, folder: Path) -> None:
        self._source = source
        self._run = run
        self._folder = folder
        self._toc = source.read_yaml("_toc.yml")
        self._config = source.read_yaml("_config.yml")
        self._config |= {"execute": {"execute_notebooks": "off"}, "only_build_toc_files": True}
        self._sphinx = self._config.setdefault("sphinx", {}).setdefault("config", {})
        self._sphinx["lmutau_run"] = str(folder)
        # The theme adds to Sphinx's own default, which would outdate every page of a draft.
        self._sphinx.setdefault("templates_path", [])
        self._add_extension(_EXTENSION)
        copy_plain(source.folder / "book", folder / "book")
        (folder / "notebooks").mkdir()

    def add_prose(self) -> None:
        """The extension writes the reference pages into these empty files."""
        for page in REFERENCE_PAGES:
            (self._folder / f"{page}.md").touch()

    def add_outlines_of_prose(self) -> None:
        """Only the headings of each page, which is all that a link needs."""
        self._sphinx["lmutau_reference"] = False
        self.add_prose()
        for path in (self._folder / "book").rglob("*.md"):
            outline = _outline(read_text(path), _NOT_BUILT, path.stem.capitalize())
            path.write_text(outline, encoding="utf-8")

    def add_outlines_of_chapters(self, executed: list[str], why_not: str) -> set[str]:
        """A page without results for each chapter. Returns those that are not ``executed``."""
        listed = self._source.chapters()
        unlisted = [name for name in executed if name not in listed]
        for name in listed + unlisted:
            self._write_page(name, _stub(self._source.notebook(name), why_not))
        if unlisted:
            files = [{"file": f"notebooks/{name}"} for name in unlisted]
            if "parts" in self._toc:
                self._toc["parts"].insert(1, {"caption": "Yours", "chapters": files})
            else:
                self._toc.setdefault("chapters", []).extend(files)
        return {f"notebooks/{name}" for name in listed if name not in executed}

    def add_executed(self, chapter: str) -> bool:
        """The page of an executed ``chapter``. Returns whether it has results, or says why not."""
        notebook = nbformat.read(self._run.notebooks / f"{chapter}.ipynb", as_version=4)
        reason = _why_it_stopped(notebook)
        self._write_page(chapter, _stub(notebook, reason) if reason else self._as_page(notebook))
        return not reason

    def leave_out(self, stubs: set[str], first_page: str) -> None:
        """Take these pages out of the contents. Links to them still arrive.

        If the book's first page is among them, the text ``first_page`` takes its place.
        """
        self._toc = _without(self._toc, stubs)
        self._config["only_build_toc_files"] = False
        if page_name(self._toc["root"]) in stubs:
            self._toc["root"] = "index"
            (self._folder / "index.md").write_text(first_page, encoding="utf-8")
        self.ignore_missing_labels()
        for path in (self._folder / "book").rglob("*.md"):
            if page_name(path.relative_to(self._folder)) not in self._source.pages():
                path.unlink()

    def ignore_missing_labels(self) -> None:
        """The figures and tables of a chapter without results have no number to be cited by."""
        suppressed = self._sphinx.get("suppress_warnings", [])
        self._sphinx["suppress_warnings"] = [*suppressed, "ref.numref"]

    def ready(self) -> Path:
        """The folder for Jupyter Book, with the run's results as they are now."""
        copy_plain(self._run.results, self._folder / "results")
        for file, content in {"_config.yml": self._config, "_toc.yml": self._toc}.items():
            path, text = self._folder / file, yaml.safe_dump(content)
            if not path.exists() or read_text(path) != text:  # a newer file renders all anew
                path.write_text(text, encoding="utf-8")
        return self._folder

    def _write_page(self, chapter: str, page: NotebookNode) -> None:
        nbformat.write(page, self._folder / "notebooks" / f"{chapter}.ipynb")

    def _add_extension(self, name: str) -> None:
        extensions = [*self._sphinx.get("extensions", []), name]
        self._sphinx["extensions"] = list(dict.fromkeys(extensions))

    def _as_page(self, executed: NotebookNode) -> NotebookNode:
        """Without papermill's own cell, and without progress bars and warnings."""
        cells = []
        for cell in executed.cells:
            if "injected-parameters" in cell.metadata.get("tags", []):
                continue
            if cell.cell_type == "code":
                cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            for output in cell.get("outputs", ()):
                if extension := output.get("metadata", {}).get(EXTENSION_NEEDED):
                    self._add_extension(extension)
            cells.append(cell)
        kept = ("kernelspec", "language_info", "lmutau")
        metadata = {key: value for key, value in executed.metadata.items() if key in kept}
        return new_notebook(cells=cells, metadata=metadata)


def _why_it_stopped(executed: NotebookNode) -> str:
    """What a chapter said when it called ``stop``; empty if it ran to its end."""
    said = ""
    for cell in executed.cells:
        for output in cell.get("outputs", ()):
            if output.output_type == "error":
                return said or "This chapter stopped early."
            said = output.get("data", {}).get("text/markdown", said)
    return ""


def _stub(notebook: NotebookNode, reason: str) -> NotebookNode:
    """A page without results, where links to the chapter arrive."""
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    text = _outline(prose, reason, "Not in this book")
    return new_notebook(cells=[new_markdown_cell(text)], metadata={"orphan": True})


def _outline(markdown: str, reason: str, untitled: str) -> str:
    """The labels and headings of a page, and the ``reason`` why that is all."""
    prose = re.sub(r"(?ms)^```.*?^```$", "", markdown)
    labels = "\n".join(re.findall(r"(?m)^\(\S+\)=$", prose))
    title, *sections = re.findall(r"(?m)^#+ (.+)$", prose) or [untitled]
    return "\n\n".join([f"{labels}\n# {title}", reason, *(f"## {name}" for name in sections)])


def _without(entry: Any, pages: set[str]) -> Any:
    """The table of contents without these pages, and without the parts that they leave empty."""
    if isinstance(entry, list):
        kept = [_without(item, pages) for item in entry if page_name(item.get("file")) not in pages]
        return [item for item in kept if item.keys() & {"file", "url", "chapters"}]
    if isinstance(entry, dict):
        pruned = {key: _without(value, pages) for key, value in entry.items()}
        return {key: value for key, value in pruned.items() if value != []}
    return entry
