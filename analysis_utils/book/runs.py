"""The folder of a run: its tables, its settings, and the record of what made them."""

import json
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from analysis_utils import __version__
from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path, read_text, write_csv
from analysis_utils.runner.keys import cache_key
from analysis_utils.settings import Settings, load_settings, save_settings

FORMAT_VERSION = 1
UNFINISHED = "unfinished"  # where a book is built until it is whole
_OURS = ("html", "notebooks", "results", "classifiers", ".parts", "settings.yml")
_TOOLS = (
    "fastjet jupyter-book keras madspace mt2 numba numpy pandas pyhf pythia8mc scipy"
    " tensorflow tensorflow-cpu xgboost xgboost-cpu"
)
_WITHOUT_EFFECT = {"workers"}


def differing(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    """The names of the settings that differ."""
    return [name for name in first | second if first.get(name) != second.get(name)]


class RunFolder:
    """A folder such as ``build/standard``. Its ``run.json`` marks it as ours to write in."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.results = self.path / "results"
        self.notebooks = self.path / "notebooks"
        self._record = self.path / "run.json"
        self._parts = self.path / ".parts"

    def read(self) -> dict[str, Any]:
        """The content of ``run.json``."""
        if not self._record.is_file():
            raise InputError(f"{self.path} is not the folder of a run: it has no run.json")
        try:
            record = json.loads(read_text(self._record))
            newer = record["format_version"] > FORMAT_VERSION
        except (json.JSONDecodeError, KeyError, TypeError):
            raise InputError(f"{self._record} is damaged, or was not written by lmutau") from None
        if newer:
            raise InputError(f"{self._record} was written by a newer lmutau; upgrade to read it")
        return record

    def claim(self) -> None:
        """Make the folder, unless that would put a user's own files at risk."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; the output needs a folder")
        if not self._record.exists():
            for name in (*_OURS, UNFINISHED):
                if (self.path / name).exists():
                    raise InputError(
                        f"{self.path} holds a '{name}' that no run has made, and a run would"
                        " replace it; choose another output folder"
                    )
        try:
            self.results.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write in {self.path}: {error.strerror}") from None
        with self.editing():
            pass

    @contextmanager
    def editing(self) -> Iterator[dict[str, Any]]:
        """Yield the record and save it afterwards. Chapters that share the folder take turns."""
        with FileLock(self.path / ".lock"):
            record = self.read() if self._record.exists() else {"chapters": {}}
            yield record
            text = json.dumps({"format_version": FORMAT_VERSION} | record, indent=1)
            with atomic_path(self._record) as temporary:
                temporary.write_text(text + "\n", encoding="utf-8")

    def begin(self, chapter: str, settings: Settings) -> None:
        """Note the settings that a chapter runs with, and take back the rows that it gave."""
        self.claim()
        with self.editing() as record:
            record["versions"] = _versions()
            record["chapters"][chapter] = {"settings": settings.model_dump(mode="json")}
            save_settings(settings, self.path / "settings.yml")
            for part in self._parts.glob(f"*/{chapter}"):
                shutil.rmtree(part)
                self._write_union(part.parent.name)

    def mixture(self, settings: dict[str, Any]) -> str:
        """A sentence on the chapters here whose results stem from other settings, if any do."""
        # A setting that did not exist when a chapter ran counts as left at its default.
        defaults = load_settings(settings["profile"]).model_dump(mode="json")
        others = {
            chapter: set(differing(defaults | entry["settings"], settings)) - _WITHOUT_EFFECT
            for chapter, entry in self.read()["chapters"].items()
        }
        chapters = [chapter for chapter, names in others.items() if names]
        if not chapters:
            return ""
        names = ", ".join(sorted(set().union(*others.values())))
        return f"The results of {', '.join(chapters)} in this folder have other values of {names}."

    def write_table(self, table: str, frame: pd.DataFrame) -> None:
        """Write ``results/TABLE.csv`` as a whole."""
        if any(self._parts.glob(f"{table}/*")):
            raise InputError(f"Chapters contribute rows to '{table}'; give this table another name")
        write_csv(frame, self.results / f"{table}.csv")

    def contribute(self, chapter: str, table: str, frame: pd.DataFrame) -> None:
        """Add a chapter's rows to ``results/TABLE.csv``."""
        with self.editing():
            folder = self._parts / table / chapter
            write_csv(frame, folder / f"{len(list(folder.glob('*.csv'))):04d}.csv")
            self._write_union(table)

    def _write_union(self, table: str) -> None:
        path = self.results / f"{table}.csv"
        parts = sorted(self._parts.glob(f"{table}/*/[0-9]*.csv"))
        if not parts:
            path.unlink(missing_ok=True)
            return
        # Read as text, so that every cell stays as it was written.
        rows = [pd.read_csv(part, dtype=str, keep_default_na=False) for part in parts]
        write_csv(pd.concat(rows).drop_duplicates(), path)

    def replace_with(self, finished: "RunFolder") -> None:
        """Take over a finished build. Nothing of the earlier one stays."""
        earlier = finished.path / ".earlier"
        earlier.mkdir()
        made = {entry.name for entry in finished.path.iterdir()} - {earlier.name, ".lock"}
        with FileLock(self.path / ".lock"):
            for name in sorted(made | set(_OURS)):
                if (self.path / name).is_dir():
                    (self.path / name).rename(earlier / name)
                if name in made:
                    (finished.path / name).replace(self.path / name)
        shutil.rmtree(finished.path)


def default_folder(settings: Settings) -> Path:
    """``build/PROFILE``, or a folder beside it if that holds a run with other settings."""
    # JupyterLab starts a kernel in the notebook's own folder, which is no place for output.
    here = Path.cwd()
    in_book = here.name == "notebooks" and (here.parent / "_toc.yml").exists()
    folder = (here.parent if in_book else Path()) / "build" / settings.profile
    values = settings.model_dump(mode="json", exclude=_WITHOUT_EFFECT)
    if (folder / "run.json").is_file() and RunFolder(folder).mixture(values):
        return folder.with_name(f"{folder.name}-{cache_key(values)[:8]}")
    return folder


def _versions() -> dict[str, str]:
    versions = {"lmutau": __version__, "python": platform.python_version()}
    for tool in _TOOLS.split():
        for found in metadata.distributions(name=tool):
            versions.setdefault(tool, found.version)
    return versions
