"""From notebooks that papermill has run to the pages that `jupyter-book build` would give."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from analysis_utils.publishing.chapter import PAGE
from analysis_utils.publishing.execute import BuildError
from analysis_utils.publishing.reference import REFERENCE_PAGES
from analysis_utils.publishing.runs import RunFolder
from analysis_utils.publishing.source import Source, copy, page_name

_EXTENSION = "analysis_utils.sphinx_extension"
_LEFT_OUT = "This chapter needs the book's own samples, so a build on yours leaves it out."
_OWN_SAMPLES = """# A search on your own samples

This book was built from the event files that its settings name. It holds the chapters that apply
to any model.

```{tableofcontents}
```
"""


def render(source: Source, run: RunFolder, chapters: list[str]) -> None:
    """Write ``html/`` from the executed ``chapters`` and the prose. A warning is an error."""
    with tempfile.TemporaryDirectory(prefix="lmutau-") as name:
        stage = Path(name)
        _assemble(source, run, chapters, stage)
        command = "from jupyter_book.cli.main import main; main()"
        options = ["--warningiserror", "--keep-going", "--quiet"]
        done = subprocess.run(
            [sys.executable, "-X", "utf8", "-c", command, "build", str(stage), *options],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            cwd=stage,
        )
        if done.returncode:
            # Jupyter Book ends with a traceback of its own, which says nothing of the cause.
            warnings = done.stderr.split("Traceback (most recent call last)")[0].strip()
            account = (warnings or done.stderr).replace(f"{stage}/", "")
            raise BuildError(f"{account}\nSphinx failed, so the HTML was not replaced")
        copy(stage / "_build" / "html", run.path / "html")
    for chapter in chapters:  # a page's download button gives the notebook that can be run
        copy(source.notebook_path(chapter), run.path / f"html/_sources/notebooks/{chapter}.ipynb")


def _assemble(source: Source, run: RunFolder, chapters: list[str], stage: Path) -> None:
    copy(source.folder / "book", stage / "book")
    copy(run.results, stage / "results")
    (stage / "notebooks").mkdir()
    config, toc = source.read_yaml("_config.yml"), source.read_yaml("_toc.yml")
    sphinx = config.setdefault("sphinx", {}).setdefault("config", {})
    config |= {"execute": {"execute_notebooks": "off"}, "only_build_toc_files": True}
    sphinx["lmutau_run"] = str(run.path.absolute())
    sphinx["extensions"] = list(dict.fromkeys([*sphinx.get("extensions", []), _EXTENSION]))
    for name in REFERENCE_PAGES:
        (stage / f"{name}.md").touch()

    stubs, unlisted = set(), [name for name in chapters if name not in source.chapters()]
    for name in [*source.chapters(), *unlisted]:
        if name in chapters:
            page = _as_page(nbformat.read(run.notebooks / f"{name}.ipynb", as_version=4))
        else:
            page = _outline(source.notebook(name), _LEFT_OUT)
        if page.metadata.get("orphan"):
            stubs.add(f"notebooks/{name}")
        nbformat.write(page, stage / "notebooks" / f"{name}.ipynb")
    if stubs:
        toc = _without(toc, stubs)
        config["only_build_toc_files"] = False  # links to the missing chapters still arrive
        if page_name(toc["root"]) in stubs:
            toc["root"] = "index"
            (stage / "index.md").write_text(_OWN_SAMPLES, encoding="utf-8")
        # The figures and tables of the missing chapters have no number to be cited by.
        sphinx["suppress_warnings"] = [*sphinx.get("suppress_warnings", []), "ref.numref"]
        for path in (stage / "book").rglob("*.md"):
            if page_name(path.relative_to(stage)) not in source.pages():
                path.unlink()
    if unlisted:
        files = [{"file": f"notebooks/{name}"} for name in unlisted]
        toc["parts"].insert(1, {"caption": "Your samples", "chapters": files})
    for file, content in {"_config.yml": config, "_toc.yml": toc}.items():
        (stage / file).write_text(yaml.safe_dump(content), encoding="utf-8")


def _as_page(executed: NotebookNode) -> NotebookNode:
    outputs = [output for cell in executed.cells for output in cell.get("outputs", ())]
    if stops := [output for output in outputs if output.output_type == "error"]:
        return _outline(executed, outputs[outputs.index(stops[0]) - 1].data["text/markdown"])
    cells = []
    for cell in executed.cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type != "code" or (
            executed.metadata.get("lmutau", {}).get("glued") and "injected-parameters" not in tags
        ):
            cells.append(cell)
        elif not {"parameters", "injected-parameters", "record"} & set(tags):
            # A chapter of release 1 prints its prose and captions, which become cells here.
            cells.append(new_code_cell(cell.source, metadata={"tags": ["hide-input"]}))
            for output in cell.outputs:
                if (text := output.get("metadata", {}).get(PAGE)) is not None:
                    cells.append(new_markdown_cell(text))
                elif output.get("name") != "stderr":
                    cells.append(
                        new_code_cell(outputs=[output], metadata={"tags": ["remove-input"]})
                    )
    metadata = {key: executed.metadata[key] for key in ("kernelspec", "language_info")}
    return new_notebook(cells=cells, metadata=metadata)


def _outline(notebook: NotebookNode, reason: str) -> NotebookNode:
    """A page outside the table of contents, where links to a chapter without results arrive."""
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    labels = "\n".join(re.findall(r"^\(\S+\)=$", prose, re.MULTILINE))
    title, *sections = re.findall(r"^#+ (.+)$", prose, re.MULTILINE) or ["Not in this book"]
    blocks = [f"{labels}\n# {title}", reason, *(f"## {section}" for section in sections)]
    return new_notebook(cells=[new_markdown_cell("\n\n".join(blocks))], metadata={"orphan": True})


def _without(entry: Any, pages: set[str]) -> Any:
    """The table of contents without these pages, and without the parts that they leave empty."""
    if isinstance(entry, list):
        kept = [_without(item, pages) for item in entry if page_name(item.get("file")) not in pages]
        return [item for item in kept if item.keys() & {"file", "url", "chapters"}]
    if isinstance(entry, dict):
        pruned = {key: _without(value, pages) for key, value in entry.items()}
        return {key: value for key, value in pruned.items() if value != []}
    return entry
