import functools
import json
import resource
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from analysis_utils.cli import main
from analysis_utils.errors import InputError
from analysis_utils.pipeline import keys
from analysis_utils.pipeline.cache import MANIFEST, Cache
from analysis_utils.pipeline.keys import cache_key, code_version, derive_seed
from analysis_utils.pipeline.settings import Settings


@pytest.fixture
def cache(tmp_path):
    return Cache(tmp_path / "my caché")


def write(folder):
    (folder / "events").write_text("complete")


@dataclass
class Point:
    mass: float


def test_equal_values_have_one_key():
    assert cache_key(10, [1, 2], {"a": 1, "b": Path("x")}, Point(5)) == cache_key(
        np.float32(10), (1.0, 2.0), {"b": "x", "a": 1.0}, Point(5.0)
    )


def test_different_values_have_different_keys_and_seeds():
    values = [1, "1", True, None, [1], 1 + 1e-15, {"a": 1}, [["a", 1]], ["a", "b"], ["ab"]]
    values += [Point(1), Point(2), Settings(), Settings(seed=2)]
    assert len({cache_key(value) for value in values}) == len(values)
    assert len({derive_seed(value) for value in values}) == len(values)
    with pytest.raises(TypeError):
        cache_key(object())


def test_keys_are_the_same_in_another_process():
    code = "from analysis_utils.pipeline.keys import *; print(cache_key(set('abcdefgh'), 0.1))"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == cache_key(set("abcdefgh"), 0.1)


SOURCES = {
    "task.py": "from pack.part import near\ndef run():\n from pack import late\n near(late)",
    "part/__init__.py": "from pack.part.used import near\nfrom pack.part.unused import far",
    "part/used.py": "import numpy\nMASS = 91\ndef near(): return numpy.sqrt(MASS)\ndef other(): 1",
    "part/unused.py": "def far(): return 2",
    "late.py": "WIDTH = 3",
}


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("MASS = 91", "MASS = 92", True),
        ("sqrt", "cbrt", True),
        ("WIDTH = 3", "WIDTH = 4", True),
        ("import numpy", "import scipy as numpy", True),
        ("MASS = 91", "MASS = 91\nnumpy.seterr('raise')", True),
        ("MASS = 91", "MASS  =  91  # GeV", False),
        ("def run():", "def run():\n 'Doc.'", False),
        ("other(): 1", "other(): 5", False),
        ("return 2", "return 5", False),
    ],
)
def test_code_version_follows_the_imports(tmp_path, monkeypatch, old, new, counts):
    monkeypatch.setattr(keys, "_definitions", keys._definitions.__wrapped__)

    def version(folder, change):
        monkeypatch.setattr(keys, "_PACKAGE", tmp_path / folder / "pack")
        (keys._PACKAGE / "part").mkdir(parents=True)
        for name, source in SOURCES.items():
            (keys._PACKAGE / name).write_text(source.replace(*change))
        return code_version.__wrapped__("pack.task", "run")

    assert (version("a", ("", "")) != version("b", (old, new))) == counts


def test_the_wz_rate_is_keyed_on_the_angles_that_its_cuts_use(tmp_path, monkeypatch):
    def version():
        return code_version.__wrapped__("analysis_utils.studies.realistic.wz_rate", "_integrate")

    before, copy = version(), shutil.copytree(keys._PACKAGE, tmp_path / "analysis_utils")
    monkeypatch.setattr(keys, "_PACKAGE", copy)
    monkeypatch.setattr(keys, "_definitions", functools.cache(keys._definitions.__wrapped__))
    (copy / "plots" / "style.py").write_text("")
    assert version() == before
    events = copy / "events.py"
    events.write_text(events.read_text().replace("2 * np.pi", "np.pi"))
    keys._definitions.cache_clear()
    assert version() != before


def test_work_is_done_once_by_simultaneous_callers(cache):
    calls = []
    start = threading.Barrier(4)

    def slowly(folder):
        calls.append(folder)
        threading.Event().wait(0.2)
        write(folder)

    def make(_):
        start.wait()
        return cache.make("chunk", "k", slowly)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(make, range(4))) == {cache.find("chunk", "k")}
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("events", "compl"),
        ("events", "c0mplete"),
        ("events", None),
        (MANIFEST, "[]"),
        (MANIFEST, None),
    ],
)
def test_a_damaged_entry_is_remade_with_one_warning(cache, caplog, name, content):
    damaged = cache.make("chunk", "k", write) / name
    if content is None:
        damaged.unlink()
    else:
        (cache.root / "other").write_text(content)
        (cache.root / "other").replace(damaged)
    assert cache.find("chunk", "k") is None
    assert (cache.make("chunk", "k", write) / "events").read_text() == "complete"
    assert len(caplog.records) == 1


def test_a_newer_format_is_refused_and_kept(cache):
    entry = cache.make("chunk", "k", write)
    (entry / MANIFEST).write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="newer"):
        cache.make("chunk", "k", write)
    assert (entry / "events").exists()


def test_a_full_disk_loses_nothing(cache):
    cache.make("chunk", "first", write)
    before = cache.sizes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(InputError, match="Cannot write to the cache"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        try:
            cache.make("chunk", "k", lambda folder: (folder / "big").write_bytes(bytes(10**5)))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert cache.sizes() == before
    assert cache.make("chunk", "k", write) == cache.find("chunk", "k")


def test_what_a_killed_writer_left_is_ignored_and_removed(cache):
    code = (
        "import os, sys; from analysis_utils.pipeline.cache import Cache;"
        "Cache(sys.argv[1]).make('chunk', 'k',"
        " lambda folder: ((folder / 'half').touch(), os.kill(os.getpid(), 9)))"
    )
    assert subprocess.run([sys.executable, "-c", code, cache.root]).returncode == -9
    assert cache.find("chunk", "k") is None
    assert list(cache.root.rglob("half"))
    cache.make("chunk", "another", write)
    assert not list(cache.root.rglob("half"))


def test_clearing_spares_work_in_progress(cache):
    entry = cache.make("chunk", "k", lambda folder: (write(folder), cache.clear()))
    assert (entry / "events").read_text() == "complete"


def test_the_command_shows_sizes_and_clears_only_our_own(cache, capsys):
    cache.make("chunk", "k", lambda folder: (folder / "big").write_bytes(bytes(2_000_000)))
    foreign = [cache.root / name for name in ("a.tex", "thesis/one/a.tex", "chunk/notes/a.tex")]
    for file in foreign:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    assert main(["cache", "--cache", str(cache.root)]) == 0
    assert capsys.readouterr().out.splitlines()[2].split() == ["chunk", "1", "2.0"]
    assert main(["cache", "--clear", "--cache", str(cache.root)]) == 0
    assert cache.find("chunk", "k") is None
    assert all(file.exists() for file in foreign)
