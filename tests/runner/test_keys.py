"""What a cache key depends on, and what it does not."""

import functools
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from analysis_utils.pipeline import keys
from analysis_utils.pipeline.keys import cache_key, code_version, derive_seed
from analysis_utils.pipeline.settings import Settings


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
