"""What a notebook uses to get its settings and to show its results."""

import logging
import os
import re
import sys
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path
from analysis_utils.pipeline.results import search_limits
from analysis_utils.pipeline.run_classifiers import remove_classifiers, save_classifiers
from analysis_utils.pipeline.settings import Settings, load_settings
from analysis_utils.pipeline.settings.values import plain_name
from analysis_utils.pipeline.study import Study
from analysis_utils.plots.limits import plot_cross_section_limits
from analysis_utils.plots.style import use_style
from analysis_utils.publishing.parameters import RUN_OPTIONS, as_typed, collect, rerun_command
from analysis_utils.publishing.regression import TABLES, Recorded, format_record, format_table
from analysis_utils.publishing.runs import UNFINISHED, RunFolder, default_folder
from analysis_utils.publishing.tables import cross_section_table, readable
from analysis_utils.publishing.text import as_prose, escape, fenced, flatten, markdown_table
from analysis_utils.studies.paper.selection import skip_reason

PAGE = "lmutau_page"  # the key, in an output's metadata, of the MyST that stands for it on the page
_HIDDEN = "application/papermill.record/"  # myst-nb's prefix for glued values that are not shown
_RESULTS = "../results"  # as seen from both OUT/notebooks and the pages in OUT/html/notebooks


class Chapter:
    """One notebook's settings, its ``study``, and its way to hand results to its prose.

    Results go to the folder ``out``. In a Markdown cell, ``{glue:text}`NAME``` shows a number of
    ``glue`` or a setting, and the directives ``result-figure`` and ``result-table`` the others.
    """

    def __init__(self, name: str, settings: Settings, out: Path) -> None:
        self.name = _file_name(name)
        self.settings = settings
        self.out = out
        self._run = RunFolder(out)
        self.results = self._run.results
        self._tables: dict[str, list[str]] = {}
        self._numbers: dict[str, Recorded] = {}
        self._run.begin(name, settings)

    @classmethod
    def open(cls, name: str, namespace: dict[str, Any]) -> Self:
        """Start the chapter ``name`` from its notebook's ``globals()``.

        A parameter that is None, or left at its default, follows the profile and the settings file.
        """
        parameters = collect(namespace)
        profile, config, out = (parameters.get(option) for option in RUN_OPTIONS)
        overrides = {
            key: value
            for key, value in parameters.items()
            if key not in RUN_OPTIONS and (value is not None or key not in Settings.model_fields)
        }
        settings = load_settings(profile, config, overrides)
        folder = Path(out or os.environ.get("LMUTAU_OUT") or default_folder(settings))
        chapter = cls(name, settings, folder.expanduser().absolute())
        if isinstance(earlier := namespace.get("chapter"), Chapter) and "study" in vars(earlier):
            earlier.study.close()
        use_style()
        # IPython copies this stream to the notebook and to the terminal that started it.
        logging.getLogger("analysis_utils").handlers = [logging.StreamHandler(sys.__stderr__)]

        target = folder.parent if folder.name == UNFINISHED else folder
        named = out and target.absolute() != default_folder(settings).absolute()
        source = os.environ.get("LMUTAU_SOURCE")
        options = {"config": config, "source": source, "out": target if named else None}
        command = rerun_command(name, settings, [plain_name(key) for key in overrides], options)
        chapter._show_origin([plain_name(key) for key in parameters], command)
        return chapter

    @cached_property
    def study(self) -> Study:
        """The samples, classifiers and limits of these settings, computed when first asked for."""
        return Study(self.settings)

    def glue(self, **values: Recorded | str) -> None:
        """Show ``values`` and give them to the prose: text, numbers, or (number, error)."""
        texts = {name: as_prose(value) for name, value in values.items()}
        for name, text in texts.items():
            _glue(name, {"text/plain": repr(text)}, _HIDDEN)
        self._numbers |= values
        shown = pd.DataFrame(texts.items(), columns=["name", "value"])
        _show({"text/markdown": markdown_table(shown)}, "")

    def figure(self, fig: Figure, name: str, caption: str | None = None) -> None:
        """Save ``fig`` as ``results/figures/NAME.png`` and ``.pdf``, and show it.

        Without a ``caption`` in MyST Markdown, a ``result-figure`` puts it on the page.
        """
        stem = f"figures/{_file_name(name)}"
        with atomic_path(self.results / f"{stem}.png") as temporary:
            fig.savefig(temporary)
        fig.set_layout_engine("none")  # the layout is found, and finding it is the slow part
        with atomic_path(self.results / f"{stem}.pdf") as temporary:
            fig.savefig(temporary, metadata={"CreationDate": None})
        plt.close(fig)
        image = {"image/png": (self.results / f"{stem}.png").read_bytes()}
        if caption is None:
            return _glue(f"fig-{name}", image)
        text = _one_line(caption) + download_links(stem, "png", "pdf")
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
        """Save ``frame`` as ``results/NAME.csv``, and show it, or ``show`` in its place.

        Without a ``caption``, it is laid out for reading, and a ``result-table`` puts it on the
        page. With ``markdown``, the text in cells and headers may hold maths and links. Without
        ``record``, the regression test leaves the table out.
        """
        self._run.write_table(_file_name(name), flatten(frame))
        if record:
            self._tables[name] = format_table(flatten(frame))
        if caption is None:
            rows = markdown_table(readable(name, frame if show is None else show), markdown)
            return _glue(f"tab-{name}", {"text/markdown": rows})
        rows = markdown_table(frame if show is None else show, markdown)
        text = _one_line(caption) + download_links(name, "csv")
        # A fence of colons, since one of backticks admits no role in the caption.
        page = f":::{{table}} {text}\n:name: tab-{name}\n\n{rows}\n:::"
        _show({"text/markdown": f"{text}\n\n{rows}"}, page)

    def contribute(self, table_name: str, frame: pd.DataFrame) -> None:
        """Add ``frame`` to a table that chapters share. A re-run replaces only these rows."""
        self._run.contribute(self.name, _file_name(table_name), flatten(frame))
        self._tables.setdefault(table_name, []).extend(format_table(flatten(frame)))

    def say(self, markdown: str) -> None:
        """Show the text ``markdown``. Pass whatever a user typed through ``escape``."""
        _show({"text/markdown": markdown}, markdown)

    def html(self, fragment: str) -> None:
        """Show a ``fragment`` of HTML as it is, scripts included."""
        _show({"text/html": fragment}, fenced(fragment, "{raw} html"))

    def require_zprime(self, channel: str | None = None) -> None:
        """End the notebook here, unless the run searches for the book's own Z' in ``channel``.

        The limits on a user's own signal, and its classifiers, are stored first.
        """
        if channel and (reason := skip_reason(self.study, channel)):
            remove_classifiers(self.out, channel)
            self.say(f"This chapter has nothing to do, because {reason}.")
        elif channel and self.settings.signal_samples:
            limits = search_limits(self.study, channel)
            self.contribute("limits", limits)
            own = cross_section_table(limits[limits["rule"] == self.settings.rule])
            self.figure(plot_cross_section_limits(own), f"cross_sections_{channel}")
            self.table(own, f"cross_sections_{channel}")
            save_classifiers(self.study, channel, self.out)
            self.say("This run has a signal of your own. The chapter `own_limits` has its limits.")
        elif not channel and self.settings.has_user_samples:
            self.say("This chapter needs the book's own samples, and this run has yours.")
        else:
            return
        warnings.filterwarnings("ignore", "To exit")  # IPython's advice
        raise SystemExit  # which papermill takes for a clean end

    def record(self, **numbers: Recorded) -> None:
        """Give the regression test every table and glued value, and these further ``numbers``."""
        print(format_record(self._numbers | numbers))
        _show({TABLES: self._tables, "text/plain": f"Tables: {', '.join(self._tables)}"}, "")

    def _show_origin(self, names: list[str], command: str) -> None:
        values = self.settings.model_dump(mode="json")
        rows = [
            (
                name,
                as_typed(values[name]).replace(",", ", "),
                Settings.model_fields[name].description,
            )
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
        # Last, because JupyterLab folds away a cell's outputs beyond the fiftieth.
        for name, value in values.items():
            _glue(name, {"text/plain": repr(as_typed(value).replace(",", ", "))}, _HIDDEN)


def download_links(stem: str, *suffixes: str) -> str:
    """HTML links from a chapter's page to the files ``results/STEM.SUFFIX``."""
    return "".join(
        f' <a class="download-link" href="{_RESULTS}/{stem}.{suffix}" download>{suffix.upper()}</a>'
        for suffix in suffixes
    )


def _show(data: Mapping[str, object], page: str) -> None:
    display(dict(data), metadata={PAGE: page}, raw=True)


def _glue(name: str, data: Mapping[str, object], prefix: str = "") -> None:
    """What ``myst_nb.glue`` displays, without the second that it takes to import Sphinx."""
    metadata = {"scrapbook": {"name": name, "mime_prefix": prefix}, PAGE: ""}
    display({prefix + kind: value for kind, value in data.items()}, metadata=metadata, raw=True)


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
