"""Finished work on disk. An entry is complete and verified, or it does not count."""

import errno
import json
import logging
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from analysis_utils.errors import InputError
from analysis_utils.resources import user_cache
from analysis_utils.runner.keys import file_digest

FORMAT_VERSION = 1
MANIFEST = ".lmutau-manifest"
# Holds the locks and unfinished entries of a kind, and marks its folder as ours.
_WORK = ".lmutau-work"
_NAME = re.compile(r"\w[\w.+=-]{0,150}")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_log = logging.getLogger(__name__)


class Usage(NamedTuple):
    """What one kind of entry takes up."""

    entries: int
    bytes: int


class Cache:
    """A folder of entries `root/kind/key`, which any number of processes may share."""

    def __init__(self, root: Path | str | None = None) -> None:
        self.root = Path(os.path.expanduser(user_cache() if root is None else root)).absolute()
        self._reported: set[Path] = set()

    def find(self, kind: str, key: str) -> Path | None:
        """The entry's folder, or None if it is missing or damaged."""
        entry = self._place(kind, key)
        if not entry.is_dir():
            return None
        if _is_intact(entry):
            return entry
        if entry not in self._reported:
            self._reported.add(entry)
            _log.warning("The cache entry %s is damaged and will be made again.", entry)
        return None

    def make(self, kind: str, key: str, write: Callable[[Path], None]) -> Path:
        """The entry's folder. If there is none yet, `write` is given an empty folder to fill."""
        if found := self.find(kind, key):
            return found
        entry = self._place(kind, key)
        work = entry.parent / _WORK
        unfinished = work / f"{key}.{uuid.uuid4().hex}"
        with self._writing():
            work.mkdir(parents=True, exist_ok=True)
            lock = _lock(work, key)
            lock.acquire()
        try:
            if found := self.find(kind, key):  # another process made it while we waited
                return found
            with self._writing():
                _remove_abandoned(work, held=key)
                unfinished.mkdir()
            self._fill(unfinished, write)
            with self._writing():
                manifest = {"format_version": FORMAT_VERSION, "files": _describe(unfinished)}
                (unfinished / MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
                if entry.exists():
                    _discard(entry)
                unfinished.rename(entry)
            return entry
        finally:
            shutil.rmtree(unfinished, ignore_errors=True)
            lock.release()

    def marker(self) -> Path:
        """A file that only this cache has: whoever sees it shares the folder with us."""
        with self._writing():
            self.root.mkdir(parents=True, exist_ok=True)
            marker = next(self.root.glob(".lmutau-id-*"), None)
            if marker is None:
                marker = self.root / f".lmutau-id-{uuid.uuid4().hex}"
                marker.touch()
        return marker

    def sizes(self) -> dict[str, Usage]:
        """Entries and bytes of each kind. The bytes include unfinished entries."""
        sizes = {}
        for folder in self._kinds():
            entries = _entries(folder)
            size = sum(map(_size, [*entries, folder / _WORK]))
            if size:
                sizes[folder.name] = Usage(len(entries), size)
        return sizes

    def clear(self) -> None:
        """Delete the entries. Other files in the folder stay, as does work in progress."""
        with self._writing():
            for folder in self._kinds():
                for entry in _entries(folder):
                    with suppress(Timeout), _lock(folder / _WORK, entry.name).acquire(timeout=0):
                        _discard(entry)
                _remove_abandoned(folder / _WORK)

    def _place(self, kind: str, key: str) -> Path:
        if not (_NAME.fullmatch(kind) and _NAME.fullmatch(key)):
            raise ValueError(f"{kind!r} and {key!r} must be plain folder names")
        return self.root / kind / key

    def _kinds(self) -> list[Path]:
        return sorted(work.parent for work in self.root.glob(f"*/{_WORK}"))

    def _fill(self, folder: Path, write: Callable[[Path], None]) -> None:
        try:
            write(folder)
        except Exception as error:
            # Libraries wrap a full disk in exceptions of their own, some without naming it.
            causes = [text for text in map(os.strerror, _NO_ROOM) if text in str(error)]
            if not causes and shutil.disk_usage(self.root).free > 1 << 16:
                raise
            raise self._cannot_write(causes[0] if causes else "the disk is full") from error

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._cannot_write(error.strerror or str(error)) from error

    def _cannot_write(self, cause: str) -> InputError:
        return InputError(
            f"Cannot write to the cache {self.root}: {cause}. Finished work is kept;"
            " make room or set LMUTAU_CACHE to another folder, and run again"
        )


def _lock(work: Path, key: str) -> FileLock:
    return FileLock(work / f"{key}.lock")


def _describe(folder: Path) -> dict[str, list[int | str]]:
    return {
        file.relative_to(folder).as_posix(): [file.stat().st_size, file_digest(file)]
        for file in sorted(folder.rglob("*"))
        if file.is_file() and file.name != MANIFEST
    }


def _is_intact(entry: Path) -> bool:
    try:
        manifest = json.loads((entry / MANIFEST).read_bytes())
        if manifest["format_version"] <= FORMAT_VERSION:
            return all(
                (entry / name).stat().st_size == size and file_digest(entry / name) == digest
                for name, (size, digest) in manifest["files"].items()
            )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False
    raise InputError(f"{entry} was written by a newer lmutau; upgrade, or clear the cache")


def _entries(kind_folder: Path) -> list[Path]:
    return [
        entry
        for entry in kind_folder.iterdir()
        if not entry.is_symlink() and (entry / MANIFEST).is_file()
    ]


def _size(folder: Path) -> int:
    size = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):  # a running task has moved it
                size += Path(parent, name).lstat().st_size
    return size


def _discard(entry: Path) -> None:
    """Move it away first, so that an interruption leaves no half-deleted entry."""
    waste = entry.parent / _WORK / f"{entry.name}.{uuid.uuid4().hex}"
    entry.rename(waste)
    shutil.rmtree(waste, ignore_errors=True)


def _remove_abandoned(work: Path, held: str | None = None) -> None:
    """Delete what killed processes left. The system has freed their locks."""
    for item in list(os.scandir(work)):
        if not item.is_dir(follow_symlinks=False):
            continue
        key = item.name.rpartition(".")[0]
        if key == held:
            shutil.rmtree(item.path, ignore_errors=True)
        else:
            with suppress(Timeout), _lock(work, key).acquire(timeout=0):
                shutil.rmtree(item.path, ignore_errors=True)
