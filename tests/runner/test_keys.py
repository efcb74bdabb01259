"""What a cache key depends on, and what it does not."""

import functools
import importlib.metadata
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from analysis_utils.analysis.backgrounds import k_factors
from analysis_utils.analysis.samples import user_files
from analysis_utils.runner import keys
from analysis_utils.runner.keys import cache_key, code_version, derive_seed
from analysis_utils.settings import Settings
from analysis_utils.simulation.detector import cluster_jets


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
    with pytest.raises(TypeError, match="cannot be part of a cache key"):
        cache_key(object())


def test_keys_are_the_same_in_another_process():
    code = "from analysis_utils.runner.keys import *; print(cache_key(set('abcdefgh'), 0.1))"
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
    assert any(old in source for source in SOURCES.values())
    monkeypatch.setattr(keys, "_definitions", keys._definitions.__wrapped__)

    def version(folder, change):
        monkeypatch.setattr(keys, "_PACKAGE", tmp_path / folder / "pack")
        (keys._PACKAGE / "part").mkdir(parents=True)
        for name, source in SOURCES.items():
            (keys._PACKAGE / name).write_text(source.replace(*change))
        return code_version.__wrapped__("pack.task", "run")

    assert (version("a", ("", "")) != version("b", (old, new))) == counts


@pytest.fixture
def package_copy(tmp_path, monkeypatch):
    """A copy of the package, from which `version_now` reads."""
    copy = shutil.copytree(keys._PACKAGE, tmp_path / "analysis_utils")
    monkeypatch.setattr(keys, "_PACKAGE", copy)
    for name in ("_definitions", "_library_version"):
        monkeypatch.setattr(keys, name, functools.cache(getattr(keys, name).__wrapped__))
    return copy


def version_now(function):
    keys._definitions.cache_clear()
    keys._library_version.cache_clear()
    return code_version.__wrapped__(function.__module__, function.__name__)


def test_the_wz_rate_is_keyed_on_the_angles_that_its_cuts_use(package_copy):
    before = version_now(k_factors._boson_rate)
    (package_copy / "plots" / "style.py").write_text("")
    assert version_now(k_factors._boson_rate) == before
    events = package_copy / "events.py"
    events.write_text(events.read_text().replace("2 * np.pi", "np.pi"))
    assert version_now(k_factors._boson_rate) != before


@pytest.mark.parametrize(
    ("function", "library"),
    [(cluster_jets, "fastjet"), (user_files._read, "uproot"), (user_files._read, "pyhepmc")],
)
def test_a_library_that_is_loaded_late_is_in_the_key(package_copy, monkeypatch, function, library):
    installed = importlib.metadata.version

    def upgraded(name):
        return "99" if name == library else installed(name)

    before = version_now(function)
    assert version_now(function) == before
    monkeypatch.setattr(importlib.metadata, "version", upgraded)
    assert version_now(function) != before


@pytest.mark.parametrize("reader", ["shower", "hepmc", "lhco", "columnar"])
def test_a_users_sample_is_keyed_on_each_reader(package_copy, reader):
    before = version_now(user_files._read)
    path = package_copy / "readers" / f"{reader}.py"
    path.write_text(path.read_text().replace("def read_events(", "def read_events(another, "))
    assert version_now(user_files._read) != before
