"""What a notebook uses to get its settings and to show its results."""

import os
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path
from analysis_utils.pipeline.settings import Settings, load_settings
from analysis_utils.pipeline.settings.values import plain_name
from analysis_utils.plots.style import use_style
from analysis_utils.publishing.parameters import RUN_OPTIONS, as_typed, collect, rerun_command
from analysis_utils.publishing.regression import TABLES, Recorded, format_record, format_table
from analysis_utils.publishing.runs import UNFINISHED, RunFolder
from analysis_utils.publishing.text import escape, fenced, flatten, markdown_table

if TYPE_CHECKING:
    from analysis_utils.pipeline.study import Study

PAGE = "lmutau_page"  # the key, in an output's metadata, of the MyST that stands for it on the page
_RESULTS = "../results"  # as seen from both OUT/notebooks and the pages in OUT/html/notebooks


class Chapter:
    """One notebook's settings, its study, and its way to put prose, figures and tables on a page.

    Captions and prose are MyST Markdown. Pass whatever a user typed through ``escape``.
    """

    def __init__(self, name: str, settings: Settings, out: Path) -> None:
        self.name = _file_name(name)
        self.settings = settings
        self.out = out
        self._run = RunFolder(out)
        self.results = self._run.results
        self._tables: dict[str, list[str]] = {}
        self._run.begin(name, settings)

    @classmethod
    def open(cls, name: str, namespace: dict[str, Any]) -> Self:
        """Start a chapter from a notebook's ``globals()``. A parameter of None is left as it is."""
        parameters = collect(namespace)
        profile, config, out = (parameters.get(option) for option in RUN_OPTIONS)
        overrides = {
            key: value
            for key, value in parameters.items()
            if key not in RUN_OPTIONS and (value is not None or key not in Settings.model_fields)
        }
        settings = load_settings(profile, config, overrides)
        default = _default_out(settings)
        chapter = cls(name, settings, Path(out or default).expanduser().absolute())
        if isinstance(earlier := namespace.get("chapter"), Chapter) and "study" in vars(earlier):
            earlier.study.close()
        use_style()

        target = Path(out or default)
        target = target.parent if target.name == UNFINISHED else target
        options = {
            "config": config,
            "source": os.environ.get("LMUTAU_SOURCE"),
            "out": None if target.absolute() == default.absolute() else target,
        }
        command = rerun_command(name, settings, [plain_name(key) for key in overrides], options)
        chapter._show_origin([plain_name(key) for key in parameters], command)
        return chapter

    @cached_property
    def study(self) -> "Study":
        """The samples, classifiers and limits of these settings, computed when first asked for."""
        from analysis_utils.pipeline.study import Study

        return Study(self.settings)

    def say(self, markdown: str) -> None:
        """Show prose that holds computed numbers."""
        _show({"text/markdown": markdown}, markdown)

    def figure(self, fig: Figure, name: str, caption: str) -> None:
        """Save ``results/figures/NAME.png`` and ``.pdf`` and show them, labelled ``fig-NAME``."""
        stem = f"figures/{_file_name(name)}"
        with atomic_path(self.results / f"{stem}.png") as temporary:
            fig.savefig(temporary)
        fig.set_layout_engine("none")  # the layout is found, and finding it is the slow part
        with atomic_path(self.results / f"{stem}.pdf") as temporary:
            fig.savefig(temporary, metadata={"CreationDate": None})
        plt.close(fig)
        text = f"{_one_line(caption)} {_downloads(stem, 'png', 'pdf')}"
        body = f"---\nname: fig-{name}\nalt: '{_alt_text(caption)}'\n---\n{text}"
        image = (self.results / f"{stem}.png").read_bytes()
        _show({"image/png": image}, fenced(body, f"{{figure}} {_RESULTS}/{stem}.png"))
        _show({"text/markdown": text}, "")

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str,
        show: pd.DataFrame | None = None,
        markdown: bool = False,
        record: bool = True,
    ) -> None:
        """Save ``results/NAME.csv`` and show it, or ``show`` in its place, labelled ``tab-NAME``.

        With ``markdown``, the text in cells and headers may hold maths and links. Without
        ``record``, the regression test leaves the table out.
        """
        self._run.write_table(_file_name(name), flatten(frame))
        if record:
            self._tables[name] = format_table(flatten(frame))
        rows = markdown_table(frame if show is None else show, markdown)
        text = f"{_one_line(caption)} {_downloads(name, 'csv')}"
        # A fence of colons, since one of backticks admits no role in the caption.
        page = f":::{{table}} {text}\n:name: tab-{name}\n\n{rows}\n:::"
        _show({"text/markdown": f"{text}\n\n{rows}"}, page)

    def contribute(self, table_name: str, frame: pd.DataFrame) -> None:
        """Add ``frame`` to a table that chapters share. A re-run replaces only these rows."""
        self._run.contribute(self.name, _file_name(table_name), flatten(frame))
        self._tables.setdefault(table_name, []).extend(format_table(flatten(frame)))

    def html(self, fragment: str) -> None:
        """Show HTML as it is, scripts included."""
        _show({"text/html": fragment}, fenced(fragment, "{raw} html"))

    def record(self, **numbers: Recorded) -> None:
        """Give the regression test every table of the chapter, and these further ``numbers``.

        Each is a value, or a value and its error.
        """
        print(format_record(numbers))
        _show({TABLES: self._tables, "text/plain": f"Tables: {', '.join(self._tables)}"}, "")

    def _show_origin(self, names: list[str], command: str) -> None:
        values = self.settings.model_dump(mode="json")
        rows = [
            (name, as_typed(values[name]), Settings.model_fields[name].description)
            for name in dict.fromkeys(["profile", *names])
            if name in values
        ]
        table = markdown_table(pd.DataFrame(rows, columns=["parameter", "value", "meaning"]))
        title = f"Made with the <b>{self.settings.profile}</b> profile"
        if self.settings.profile == "smoke":
            title += ", whose samples are only large enough for tests"
        self.say(
            f'<details class="origin"><summary>{title}. Parameters and command</summary>\n\n'
            f"{table}\n\n{fenced(command, 'text')}\n\n</details>"
        )
        if mixture := self._run.mixture(values):
            self.say(f"**Note.** {escape(mixture)}")


def _default_out(settings: Settings) -> Path:
    # JupyterLab starts a kernel in the notebook's own folder, which is no place for output.
    here = Path.cwd()
    in_book = here.name == "notebooks" and (here.parent / "_toc.yml").exists()
    return (here.parent if in_book else Path()) / "build" / settings.profile


def _show(data: Mapping[str, object], page: str) -> None:
    display(dict(data), metadata={PAGE: page}, raw=True)


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", name, re.ASCII):
        raise InputError(f"{name!r} cannot name a file: use letters, digits, '_', '.' and '-'")
    return name


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _alt_text(caption: str) -> str:
    """The caption without its markup, to stand between single quotes."""
    without_roles = re.sub(r"\{[\w:]+\}`[^`]*`", "", caption)
    return _one_line(re.sub(r"[$\\{}*`]", "", without_roles)).replace("'", "′")


def _downloads(stem: str, *suffixes: str) -> str:
    return " ".join(
        f'<a class="download-link" href="{_RESULTS}/{stem}.{suffix}" download>{suffix.upper()}</a>'
        for suffix in suffixes
    )
