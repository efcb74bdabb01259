"""The README says what the recorded build found, and that build had today's settings."""

import runpy

from analysis_utils.resources import PROJECT_ROOT
from analysis_utils.settings import load_settings

SCRIPT = runpy.run_path(str(PROJECT_ROOT / ".ci" / "readme.py"))


def test_the_results_are_those_of_the_record():
    block = SCRIPT["BLOCK"].search((PROJECT_ROOT / "README.md").read_text("utf-8"))[0]
    assert block == SCRIPT["results"](), "run `make readme`"
    assert (SCRIPT["RECORD"] / "headline.png").read_bytes().startswith(b"\x89PNG")


def test_the_record_has_the_default_settings():
    recorded = load_settings(None, SCRIPT["RECORD"] / "settings.yml")
    assert recorded == load_settings("standard"), "run `make book readme`"
