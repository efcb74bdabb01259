"""What the GitHub workflow assumes about its runners."""

import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[1]
JOBS = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_text("utf-8"))["jobs"]
FIRST_ON_NODE_24 = {"checkout": 5, "setup-python": 6, "upload-pages-artifact": 5, "deploy-pages": 5}


def test_no_action_needs_a_retired_node():
    used = [step["uses"] for job in JOBS.values() for step in job["steps"] if "uses" in step]
    versions = [re.fullmatch(r"actions/(.+)@v(\d+)", action).groups() for action in used]
    assert {name for name, _ in versions} == FIRST_ON_NODE_24.keys()
    assert all(int(version) >= FIRST_ON_NODE_24[name] for name, version in versions)


def test_the_time_limits_have_room_for_a_runner_half_as_fast():
    page = (ROOT / "book/performance.md").read_text("utf-8")
    for job, command in {"test": "`make test`[^|]*", "publish": "`lmutau book` "}.items():
        minutes = float(re.search(rf"\| {command}\| ([\d.]+) min", page)[1])
        assert JOBS[job]["timeout-minutes"] >= 2 * minutes + 15  # and for the installation
