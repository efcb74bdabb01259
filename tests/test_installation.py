"""The platforms that we accept, our lower bounds, and other installations' variables."""

import os
import platform
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("system", "machine", "macos", "accepted"),
    [
        ("Darwin", "arm64", "15.2", True),
        ("Darwin", "arm64", "12.7", False),
        ("Darwin", "x86_64", "15.2", False),
        ("Linux", "aarch64", "", False),
    ],
)
def test_platforms(monkeypatch, system, machine, macos, accepted):
    answers = {"system": system, "machine": machine, "mac_ver": (macos,), "platform": system}
    for name, answer in answers.items():
        monkeypatch.setattr(platform, name, lambda answer=answer: answer)
    if accepted:
        assert runpy.run_path(ROOT / ".ci/check_platform.py")["apple"]
    else:
        with pytest.raises(SystemExit, match="lmutau needs"):
            runpy.run_path(ROOT / ".ci/check_platform.py")


def test_each_lower_bound_is_the_version_that_the_tests_run_with():
    pins = dict(re.findall(r"^([\w-]+)==([\w.]+)", (ROOT / "constraints.txt").read_text(), re.M))
    for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        name, version = re.match(r"([\w-]+)[>=]=([\w.]+)", line).groups()
        assert version == pins[name], name


def test_the_variables_of_other_installations_do_no_harm(tmp_path):
    (tmp_path / "Index.xml").write_text("<chapter name='Another Pythia'/>")
    for name in ("libfastjet.so", "libfastjettools.so", "libsiscone.so", "libpythia8.so"):
        (tmp_path / name).write_text("not our library")
    names = ["PYTHIA8DATA", "PYTHIA8", "LHAPDF_DATA_PATH", "LHAPATH", "ROOTSYS", "LD_LIBRARY_PATH"]
    others = dict.fromkeys(names, f"{tmp_path}")
    others["LD_LIBRARY_PATH"] += os.pathsep + os.environ.get("LD_LIBRARY_PATH", "")
    script = """
import sys
from analysis_utils import cli
from analysis_utils.generator.madspace_backend import parton_densities
import numpy as np
assert parton_densities(np.array([0.1]), np.array([100.0])).min() > 0
events = "tests/compat/release1/events.lhe.gz"
cli.main(["features", events, "--channel", "3mu", "--out", sys.argv[1]])
"""
    for name, changes in (("plain.csv", {}), ("crowded.csv", others)):
        command = [sys.executable, "-c", script, tmp_path / name]
        subprocess.run(command, cwd=ROOT, env=os.environ | changes, check=True)
    assert (tmp_path / "plain.csv").read_text() == (tmp_path / "crowded.csv").read_text()
    assert len((tmp_path / "plain.csv").read_text().splitlines()) > 5
