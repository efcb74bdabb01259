"""Fixtures that all tests share."""

import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference events and sample files beside the checkout, which is optional."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("third-party event files are not part of the project")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LMUTAU_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def frozen_cache(tmp_path_factory):
    """A cache that holds the frozen events and classifiers of the regression test."""
    from analysis_utils.book.regression import thaw
    from analysis_utils.runner.cache import Cache

    cache = Cache(tmp_path_factory.mktemp("frozen"))
    thaw(cache)
    return cache


@pytest.fixture
def frozen_study(frozen_cache, monkeypatch):
    """Makes studies on the frozen set. What their changed settings need is simulated or trained."""
    from analysis_utils.analysis.study import Study
    from analysis_utils.book.regression import FROZEN
    from analysis_utils.settings import load_settings

    monkeypatch.setenv("LMUTAU_FROZEN", "make")
    return lambda **changes: Study(
        load_settings(None, FROZEN / "settings.yml", changes), frozen_cache
    )
