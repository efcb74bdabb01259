"""What a notebook uses to get its settings and to show its results."""

import html
import logging
import os
import re
import sys
import uuid
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NoReturn, Self
from urllib.parse import quote

import matplotlib.pyplot as plt
import pandas as pd
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from matplotlib.figure import Figure

from analysis_utils.analysis.study import Study
from analysis_utils.book.notices import is_built, runs_alone, tell, unused_settings, work_ahead
from analysis_utils.book.parameters import RUN_OPTIONS, as_typed, collect, rerun_command
from analysis_utils.book.regression import (
    Recorded,
    format_table,
    is_regression_test,
    record_output,
    watched,
)
from analysis_utils.book.runs import UNFINISHED, RunFolder, default_folder
from analysis_utils.book.text import escape, fenced, flatten, markdown_table
from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path
from analysis_utils.plots.style import use_style
from analysis_utils.runner import Task
from analysis_utils.settings import Settings, load_settings
from analysis_utils.settings.values import plain_name

ANSWER = "lmutau_answer"  # marks, in its metadata, the output that holds a chapter's answer


class Chapter:
    """One notebook's ``settings``, its ``study``, and its way to show and store results.

    Tables and figures go to the folder ``out``. A notebook starts with ``Chapter.open``.

    >>> import pandas as pd
    >>> from analysis_utils import Chapter
    >>> chapter = Chapter.open("mine", {"profile": "smoke", "luminosity": 140, "out": "my_run"})
    >>> chapter.table(pd.DataFrame({"mass": [200], "g_limit": [0.3]}), "my_limits")
    >>> chapter.settings.luminosity, (chapter.results / "my_limits.csv").exists()
    (140.0, True)
    """

    _former_defaults: ClassVar[Mapping[str, object]] = {}

    def __init__(self, name: str, settings: Settings, out: Path) -> None:
        self.name = file_name(name)
        self.settings = settings
        self.out = out
        self._run = RunFolder(out)
        self.results = self._run.results
        self._answer_id = uuid.uuid4().hex
        self._tables: dict[str, list[str]] = {}
        self._sentences: list[str] = []
        self._run.begin(name, settings)

    @classmethod
    def open(cls, name: str, namespace: dict[str, Any]) -> Self:
        """Start the chapter ``name`` from its notebook's ``globals()``.

        A parameter that is None, or left at its default, follows the profile and the settings file.
        """
        parameters = collect(namespace, cls._former_defaults)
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

        given = [plain_name(key) for key in overrides]
        target = folder.parent if folder.name == UNFINISHED else folder
        named = out and target.absolute() != default_folder(settings).absolute()
        source = os.environ.get("LMUTAU_SOURCE")
        options = {"config": config, "source": source, "out": target if named else None}
        command = rerun_command(name, settings, given, options)
        chapter._start(list(map(plain_name, parameters)), given, command)
        return chapter

    @cached_property
    def study(self) -> Study:
        """The samples, classifiers and limits of these settings, computed when first asked for."""
        return Study(self.settings)

    def announce(self, tasks: Sequence[Task[Any]]) -> None:
        """Say whether the chapter's ``tasks`` must simulate or train, and how long that takes."""
        if runs_alone():
            tell(work_ahead(self.study, tasks))

    def answer(self, markdown: str) -> None:
        """Show the chapter's answer. It appears at the top, under the cell that opened it."""
        self._sentences.append(markdown)
        show({"text/markdown": markdown}, {ANSWER: True}, display_id=self._answer_id, update=True)

    def say(self, markdown: str) -> None:
        """Show the text ``markdown``, if any. Pass whatever a user typed through ``escape``."""
        if markdown:
            self._sentences.append(markdown)
            show({"text/markdown": markdown})

    def figure(self, fig: Figure, name: str, caption: str | None = None) -> None:
        """Save ``fig`` as ``results/figures/NAME.png`` and ``.pdf``, and show it.

        A caption is best written in the next Markdown cell. Give it here if it holds a result.
        """
        description = _axis_labels(fig) or name.replace("_", " ")
        png = self._save_figure(fig, name)
        show({"image/png": png, "text/plain": description}, {"image/png": {"alt": description}})
        show({"text/markdown": self._downloads(f"figures/{name}", "png", "pdf")})
        if caption:
            self.say(f"> **Figure.** {one_line(caption)}")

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

        A column ``NAME_error`` stands with ``NAME``. With ``markdown``, the text in cells and
        headers may hold maths and links. Without ``record``, the regression test leaves it out.
        """
        self._save_table(frame, name, record)
        rows = markdown_table(frame if show is None else show, markdown)
        _show_markdown(f"{rows}\n\n{self._downloads(name, 'csv')}")
        if caption:
            self.say(f"> **Table.** {one_line(caption)}")

    def contribute(self, table_name: str, frame: pd.DataFrame) -> None:
        """Add ``frame`` to a table that chapters share. A re-run replaces only these rows."""
        self._run.contribute(self.name, file_name(table_name), flatten(frame))
        self._tables.setdefault(table_name, []).extend(format_table(flatten(frame)))

    def save(self, frame: pd.DataFrame, name: str) -> None:
        """Save ``frame`` as ``results/NAME.csv``, without showing it."""
        self._save_table(frame, name, record=True)

    def link(self, text: str, file: str) -> str:
        """A link that downloads ``results/FILE``, to put into a sentence."""
        return f'<a href="{self._address(file)}" download>{html.escape(text)}</a>'

    def html(self, fragment: str) -> None:
        """Show a ``fragment`` of HTML as it is, scripts included."""
        show({"text/html": fragment})

    def stop(self, reason: str) -> NoReturn:
        """End the notebook here, and give the ``reason``."""
        self.say(reason)
        warnings.filterwarnings("ignore", "To exit")  # IPython's advice
        raise SystemExit  # which papermill takes for a clean end

    def record(self, **numbers: Recorded) -> None:
        """Give the regression test every table and sentence, and these further ``numbers``."""
        if is_regression_test():
            show(record_output(self._tables, self._sentences, numbers))

    def _save_figure(self, fig: Figure, name: str) -> bytes:
        png = self.results / "figures" / f"{file_name(name)}.png"
        with atomic_path(png) as temporary:
            fig.savefig(temporary)
        with plt.rc_context({"figure.constrained_layout.use": False}):
            fig.set_layout_engine(None)  # the layout is found, and finding it is the slow part
        with atomic_path(png.with_suffix(".pdf")) as temporary:
            fig.savefig(temporary, metadata={"CreationDate": None})
        plt.close(fig)
        return png.read_bytes()

    def _save_table(self, frame: pd.DataFrame, name: str, record: bool) -> None:
        self._run.write_table(file_name(name), flatten(frame))
        if record:
            self._tables[name] = format_table(flatten(frame))

    def _address(self, file: str) -> str:
        """A file of the results, as seen from the page or from the folder of the kernel."""
        results = "../results" if is_built() else os.path.relpath(self.results)
        return quote(f"{results}/{file}")

    def _downloads(self, stem: str, *suffixes: str) -> str:
        links = " ".join(self.link(suffix.upper(), f"{stem}.{suffix}") for suffix in suffixes)
        return f'<p class="downloads"><small>Download: {links}</small></p>'

    def _start(self, declared: list[str], given: list[str], command: str) -> None:
        if runs_alone():
            for warning in unused_settings(self.name, self.settings, given):
                tell(warning)
        show({"text/markdown": ""}, {ANSWER: True}, display_id=self._answer_id)
        for block in self._origin(declared, command):
            _show_markdown(block)
        if is_regression_test():
            self.settings = watched(self.settings)

    def _origin(self, declared: list[str], command: str) -> list[str]:
        """What the results were made with, as blocks of Markdown."""
        values = self.settings.model_dump(mode="json")
        rows = [
            {
                "parameter": name,
                "value": as_typed(values[name]).replace(",", ", "),
                "meaning": Settings.model_fields[name].description,
            }
            for name in dict.fromkeys(["profile", *declared])
            if name in values
        ]
        title = f"Made with the <b>{self.settings.profile}</b> profile"
        if self.settings.profile == "smoke":
            title += ", whose samples are only large enough for tests"
        details = (
            f'<details class="origin"><summary>{title}. Parameters and command</summary>\n\n'
            f"{markdown_table(pd.DataFrame(rows))}\n\n{fenced(command, 'text')}\n\n</details>"
        )
        mixture = self._run.mixture(values)
        return [details, f"**Note.** {escape(mixture)}"] if mixture else [details]


def show(data: Mapping[str, object], metadata: object = None, **options: Any) -> None:
    """Display ``data``, by MIME type. Outside a notebook, nothing is shown."""
    if InteractiveShell.initialized():
        display(dict(data), metadata=metadata, raw=True, **options)


def _show_markdown(text: str) -> None:
    show({"text/markdown": text})


def file_name(name: str) -> str:
    """``name``, if it can name a file of the results."""
    if not re.fullmatch(r"\w[\w.-]*", name, re.ASCII):
        raise InputError(f"{name!r} cannot name a file: use letters, digits, '_', '.' and '-'")
    return name


def one_line(text: str) -> str:
    """``text`` without its line breaks."""
    return " ".join(text.split())


def _axis_labels(fig: Figure) -> str:
    """What a figure shows, for those who cannot see it."""
    up = next(filter(None, (ax.get_ylabel() for ax in fig.axes)), "")
    along = next(filter(None, (ax.get_xlabel() for ax in fig.axes)), "")
    text = " against ".join(filter(None, (up, along)))
    return one_line(re.sub(r"\\mathrm|[$\\{}]", "", text))
