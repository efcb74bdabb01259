"""What the pages of earlier releases need: two directives, and prose that a notebook prints."""

import re
from typing import Any, ClassVar

import nbformat
from docutils import nodes
from myst_nb.ext.glue.directives import PasteFigureDirective, PasteMarkdownDirective
from nbformat.v4 import new_code_cell, new_markdown_cell

from analysis_utils.compat.chapter import PAGE, download_links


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


def _prose_into_cells(app: Any, page: str, source: list[str]) -> None:
    """A chapter of release 1 prints its prose and captions, which become cells here."""
    if not str(app.env.doc2path(page)).endswith(".ipynb") or f'"{PAGE}"' not in source[0]:
        return
    notebook = nbformat.reads(source[0], as_version=4)
    if notebook.metadata.get("lmutau", {}).get("glued"):
        return
    cells = []
    for cell in notebook.cells:
        if cell.cell_type != "code":
            cells.append(cell)
        elif not {"parameters", "record"} & set(cell.metadata.get("tags", [])):
            cells.append(new_code_cell(cell.source, metadata={"tags": ["hide-input"]}))
            for output in cell.outputs:
                if (text := output.get("metadata", {}).get(PAGE)) is not None:
                    cells.append(new_markdown_cell(text))
                else:
                    cells.append(
                        new_code_cell(outputs=[output], metadata={"tags": ["remove-input"]})
                    )
    notebook.cells = cells
    source[0] = nbformat.writes(notebook)


def setup(app: Any) -> dict[str, bool]:
    """Sphinx's entry point."""
    app.setup_extension("analysis_utils.cli.sphinx_extension")
    app.add_directive("result-figure", ResultFigure, override=True)
    app.add_directive("result-table", ResultTable, override=True)
    app.connect("source-read", _prose_into_cells)
    return {"parallel_read_safe": False}
