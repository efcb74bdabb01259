import json
import resource
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from analysis_utils.errors import InputError
from analysis_utils.runner.cache import MANIFEST, Cache


@pytest.fixture
def cache(tmp_path):
    return Cache(tmp_path / "my caché")


def write(folder):
    (folder / "events").write_text("complete")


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
    with pytest.raises(InputError, match="written by a newer lmutau"):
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
        "import os, sys; from analysis_utils.runner.cache import Cache;"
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
