"""The sources of a book: the ones that ship with the package, or a user's copy."""

import difflib
import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import nbformat
import yaml

from analysis_utils.book.regression import settings_on_record
from analysis_utils.errors import InputError
from analysis_utils.files import copy_plain, read_text
from analysis_utils.resources import PROJECT_ROOT

_PARTS = ("_config.yml", "_toc.yml", "book", "notebooks")


class Source:
    """A folder with ``_config.yml``, ``_toc.yml``, ``book/`` and ``notebooks/``."""

    def __init__(self, folder: Path | None = None) -> None:
        """Without a folder: the current one if it holds a book, else the package's own."""
        if folder is None:
            folder = Path() if not _missing(Path()) else PROJECT_ROOT
        if missing := _missing(folder):
            raise InputError(
                f"{folder} has no {missing[0]}; `lmutau init DIR` makes a book's folder"
            )
        self.folder = folder

    @classmethod
    def nearest(cls) -> Self:
        """The book that a running notebook belongs to, as far as can be told."""
        if named := os.environ.get("LMUTAU_SOURCE"):
            return cls(Path(named))
        return cls(None if _missing(Path("..")) else Path(".."))  # a kernel starts in notebooks/

    def read_yaml(self, name: str) -> dict[str, Any]:
        """``_config.yml`` or ``_toc.yml``."""
        try:
            content = yaml.safe_load(read_text(self.folder / name))
        except yaml.YAMLError as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{self.folder / name} is not valid YAML: {cause}") from None
        if not isinstance(content, dict):
            raise InputError(f"{self.folder / name}: expected lines of the form 'name: value'")
        return content

    def pages(self) -> list[str]:
        """The pages in reading order, without their suffix."""
        toc = self.read_yaml("_toc.yml")
        if "root" not in toc:
            raise InputError(f"{self.folder / '_toc.yml'} names no root")
        return [page_name(file) for file in [toc["root"], *_files(toc)]]

    def chapters(self) -> list[str]:
        """The notebooks in the order in which they run. The first page sums up, so it is last."""
        root, *others = self.pages()
        folder = "notebooks/"
        return [page.removeprefix(folder) for page in [*others, root] if page.startswith(folder)]

    def core_chapters(self) -> list[str]:
        """The notebooks of the first part of the contents."""
        parts = self.read_yaml("_toc.yml").get("parts") or [{}]
        pages = {page_name(file) for file in _files(parts[0])}
        core = [chapter for chapter in self.chapters() if f"notebooks/{chapter}" in pages]
        if not core:
            raise InputError(f"the first part of {self.folder / '_toc.yml'} has no notebook")
        return core

    def notebook_path(self, chapter: str) -> Path:
        """Where a chapter is. A misspelt name is refused with the nearest one."""
        paths = {path.stem: path for path in (self.folder / "notebooks").glob("*.ipynb")}
        if chapter not in paths:
            nearest = difflib.get_close_matches(chapter, paths, n=1, cutoff=0)
            hint = f"; the nearest is '{nearest[0]}'" if nearest else ""
            raise InputError(
                f"there is no chapter {chapter!r} in {self.folder / 'notebooks'}{hint}"
            )
        return paths[chapter]

    def notebook(self, chapter: str) -> nbformat.NotebookNode:
        """A chapter as it is stored."""
        path = self.notebook_path(chapter)
        try:
            return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
        except (ValueError, AttributeError, nbformat.ValidationError):
            raise InputError(f"{path} is not a valid notebook") from None

    def takes_user_samples(self, chapter: str) -> bool:
        """Whether a chapter makes sense for samples other than the book's own."""
        return bool(self.notebook(chapter).metadata.get("lmutau", {}).get("user_samples"))

    def user_signal_chapters(self) -> list[str]:
        """The chapters that need a user's signal. Most books lack it, so no contents list them."""
        return [
            name
            for name, notebook in self._readable_notebooks().items()
            if notebook["metadata"].get("lmutau", {}).get("user_samples") == "only"
        ]

    def used_settings(self) -> dict[str, set[str]]:
        """For each chapter that has a record of it, the settings that it uses.

        These are those that it read in the regression test, and any that its own cells name.
        """
        used = {}
        for name, notebook in self._readable_notebooks().items():
            if (read := settings_on_record(notebook)) is not None:
                cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
                code = "\n".join("".join(cell["source"]) for cell in cells)
                declared = re.findall(r"(?m)^(\w+): \w+ =", code)
                used[name] = read | {*declared, *re.findall(r"settings\.(\w+)", code)}
        return used

    def _readable_notebooks(self) -> dict[str, Any]:
        """A damaged notebook is reported when it is run, and hinders no other."""
        notebooks = {}
        for path in sorted((self.folder / "notebooks").glob("*.ipynb")):
            with suppress(ValueError):
                notebook = json.loads(path.read_bytes())
                if isinstance(notebook, dict) and {"cells", "metadata"} <= notebook.keys():
                    notebooks[path.stem] = notebook
        return notebooks

    def copy_to(self, target: Path) -> None:
        """Make an editable copy. Nothing that exists is replaced."""
        for part in _PARTS:
            if (target / part).exists():
                raise InputError(f"{target / part} exists already; choose another folder")
        target.mkdir(parents=True, exist_ok=True)
        for part in _PARTS:
            copy_plain(self.folder / part, target / part)


def page_name(file: object) -> str:
    """An entry of the table of contents without the suffix that it may have."""
    return str(file).removesuffix(".md").removesuffix(".ipynb")


def _missing(folder: Path) -> list[str]:
    return [part for part in _PARTS if not (folder / part).exists()]


def _files(entry: Any) -> list[str]:
    if isinstance(entry, list):
        return [file for item in entry for file in _files(item)]
    if isinstance(entry, dict):
        return ([entry["file"]] if "file" in entry else []) + _files(list(entry.values()))
    return []
