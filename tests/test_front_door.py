"""The few names that a reader has to learn, and the examples that explain them."""

import doctest
import re
import subprocess
import sys

import pytest

import analysis_utils
from analysis_utils.book.regression import FROZEN
from analysis_utils.resources import PROJECT_ROOT
from analysis_utils.settings import load_settings

GUIDE = (PROJECT_ROOT / "book" / "guide.md").read_text(encoding="utf-8")
GUIDE_EXAMPLES = re.findall(r"(?ms)^```python\n(.*?)^```$", GUIDE)


@pytest.fixture
def examples(frozen_cache, tmp_path, monkeypatch):
    """The examples ask for the smoke profile, and get the frozen set, which is one."""

    def on_the_frozen_set(profile=None, config=None, overrides=None):
        assert profile == "smoke"
        return load_settings(None, FROZEN / "settings.yml", overrides)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LMUTAU_CACHE", str(frozen_cache.root))
    monkeypatch.setenv("LMUTAU_FROZEN", "make")
    monkeypatch.setitem(vars(analysis_utils), "load_settings", on_the_frozen_set)


def test_the_import_loads_no_library():
    code = "import sys, analysis_utils; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "yaml", "matplotlib"} & set(loaded)


def test_the_listed_names_are_the_exported_ones():
    assert sorted(analysis_utils.FRONT_DOOR) == sorted(analysis_utils.__all__)
    assert set(analysis_utils.__all__) <= set(dir(analysis_utils))
    with pytest.raises(ImportError, match="Stuy"):
        from analysis_utils import Stuy  # noqa: F401


@pytest.mark.parametrize("name", analysis_utils.FRONT_DOOR)
def test_each_name_has_an_example_that_runs(name, examples):
    text = analysis_utils.__getattr__(name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    report = []
    result = doctest.DocTestRunner().run(example, out=report.append)
    assert result.attempted >= 2
    assert not result.failed, "".join(report)


def test_the_guide_runs_from_top_to_bottom(examples):
    namespace = {}
    for code in GUIDE_EXAMPLES:
        exec(code, namespace)
    for name in ("ZPrime", "Study", "Experiment", "Chapter", "load_settings"):
        assert name in namespace
    assert (namespace["my_limits"]["g_limit"] < 1).any()
