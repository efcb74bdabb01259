"""``Chapter`` as the notebooks of earlier releases use it, with glued values."""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from analysis_utils.book import chapter as current
from analysis_utils.book.chapter import one_line
from analysis_utils.book.own_signal import require_zprime
from analysis_utils.book.parameters import as_typed
from analysis_utils.book.regression import TABLES, Recorded, format_record
from analysis_utils.book.site import EXTENSION_NEEDED
from analysis_utils.book.text import fenced, markdown_table
from analysis_utils.compat.study import Study
from analysis_utils.compat.tables import readable
from analysis_utils.settings import Settings
from analysis_utils.statistics.measured import with_error

PAGE = "lmutau_page"  # the key, in an output's metadata, of the MyST that stands for it on the page
_NEEDS = {EXTENSION_NEEDED: "analysis_utils.compat.sphinx_extension"}
_HIDDEN = "application/papermill.record/"  # myst-nb's prefix for glued values that are not shown
_RESULTS = "../results"  # as seen from both OUT/notebooks and the pages in OUT/html/notebooks


class Chapter(current.Chapter):
    """A chapter that hands results to its prose.

    In a Markdown cell, ``{glue:text}`NAME``` shows a number of ``glue`` or a setting, and the
    directives ``result-figure`` and ``result-table`` the others.
    """

    # Their parameter cells still have these, which must not pass for a user's choice.
    _former_defaults: ClassVar[Mapping[str, object]] = {
        "gbdt_learning_rate": 0.08,
        "tagged_background_fraction": 2,
    }

    def __init__(self, name: str, settings: Settings, out: Path) -> None:
        super().__init__(name, settings, out)
        self._numbers: dict[str, Recorded] = {}

    @cached_property
    def study(self) -> Study:
        """The samples, classifiers and limits of these settings."""
        return Study(self.settings)

    def glue(self, **values: Recorded | str) -> None:
        """Show ``values`` and give them to the prose: text, numbers, or (number, error)."""
        texts = {name: _as_prose(value) for name, value in values.items()}
        for name, text in texts.items():
            _glue(name, {"text/plain": repr(text)}, _HIDDEN)
        self._numbers |= values
        shown = pd.DataFrame(texts.items(), columns=["name", "value"])
        _show({"text/markdown": markdown_table(shown)}, "")

    def figure(self, fig: Figure, name: str, caption: str | None = None) -> None:
        """Without a ``caption`` in MyST Markdown, a ``result-figure`` puts it on the page."""
        image = {"image/png": self._save_figure(fig, name)}
        if caption is None:
            return _glue(f"fig-{name}", image)
        stem = f"figures/{name}"
        text = one_line(caption) + download_links(stem, "png", "pdf")
        body = f"---\nname: fig-{name}\nalt: '{_alt_text(caption)}'\n---\n{text}"
        _show(image, fenced(body, f"{{figure}} {_RESULTS}/{stem}.png"))
        _show({"text/markdown": text}, "")

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str | None = None,
        show: pd.DataFrame | None = None,
        markdown: bool = False,
        record: bool = True,
    ) -> None:
        """Without a ``caption``, a ``result-table`` puts it on the page."""
        self._save_table(frame, name, record)
        shown = frame if show is None else show
        if caption is None:
            rows = markdown_table(readable(name, shown), markdown)
            return _glue(f"tab-{name}", {"text/markdown": rows})
        rows = markdown_table(shown, markdown)
        text = one_line(caption) + download_links(name, "csv")
        # A fence of colons, since one of backticks admits no role in the caption.
        page = f":::{{table}} {text}\n:name: tab-{name}\n\n{rows}\n:::"
        _show({"text/markdown": f"{text}\n\n{rows}"}, page)

    def say(self, markdown: str) -> None:
        """Show the text ``markdown``."""
        _show({"text/markdown": markdown}, markdown)

    def html(self, fragment: str) -> None:
        """Show a ``fragment`` of HTML as it is, scripts included."""
        _show({"text/html": fragment}, fenced(fragment, "{raw} html"))

    def require_zprime(self, channel: str | None = None) -> None:
        """End the notebook here, unless the run searches for the book's own Z' in ``channel``."""
        require_zprime(self, channel)

    def record(self, **numbers: Recorded) -> None:
        """Give the regression test every table and glued value, and these further ``numbers``."""
        print(format_record(self._numbers | numbers))
        _show({TABLES: self._tables, "text/plain": f"Tables: {', '.join(self._tables)}"}, "")

    def _start(self, declared: list[str], given: list[str], command: str) -> None:
        for block in self._origin(declared, command):
            self.say(block)
        # Last, because JupyterLab folds away a cell's outputs beyond the fiftieth.
        for name, value in self.settings.model_dump(mode="json").items():
            _glue(name, {"text/plain": repr(as_typed(value).replace(",", ", "))}, _HIDDEN)


def download_links(stem: str, *suffixes: str) -> str:
    """HTML links from a chapter's page to the files ``results/STEM.SUFFIX``."""
    return "".join(
        f' <a class="download-link" href="{_RESULTS}/{stem}.{suffix}" download>{suffix.upper()}</a>'
        for suffix in suffixes
    )


def _show(data: Mapping[str, object], page: str) -> None:
    display(dict(data), metadata={PAGE: page, **_NEEDS}, raw=True)


def _glue(name: str, data: Mapping[str, object], prefix: str = "") -> None:
    """What ``myst_nb.glue`` displays, without the second that it takes to import Sphinx."""
    metadata = {"scrapbook": {"name": name, "mime_prefix": prefix}, PAGE: ""}
    display({prefix + kind: value for kind, value in data.items()}, metadata=metadata, raw=True)


def _alt_text(caption: str) -> str:
    """The caption without its markup, to stand between single quotes."""
    without_roles = re.sub(r"\{[\w:]+\}`[^`]*`", "", caption)
    return one_line(re.sub(r"[$\\{}*`]", "", without_roles)).replace("'", "′")


def _as_prose(value: Recorded) -> str:
    """Text, a number, or a number with its error, as words that can end a sentence."""
    if isinstance(value, str):
        return value
    number, *error = np.atleast_1d(value)
    if not math.isfinite(number):
        return "not measurable" if math.isnan(number) else "infinite"
    return with_error(number, *error)
