"""The notebooks that `lmutau init` copied in release 1 still run, on the frozen set."""

import json
import tarfile
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from analysis_utils.publishing import Chapter
from analysis_utils.publishing.regression import FROZEN

with tarfile.open(Path(__file__).parent / "release1" / "init.tar.xz") as archive:
    NOTEBOOKS = {
        Path(member.name).stem: json.load(archive.extractfile(member))["cells"]
        for member in archive
        if member.name.endswith(".ipynb")
    }


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_notebook_runs_to_its_record(name, frozen_cache, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LMUTAU_CACHE", str(frozen_cache.root))
    monkeypatch.setenv("LMUTAU_FROZEN", "use")
    # The figures are made. Rendering them takes most of the time, and the smoke book does that.
    monkeypatch.setattr(Chapter, "figure", lambda self, fig, name, caption: plt.close(fig))
    namespace = {}
    for cell in NOTEBOOKS[name]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), namespace)
        if "parameters" in cell["metadata"].get("tags", []):
            namespace |= {"config": FROZEN / "settings.yml", "out": tmp_path}
    printed = capsys.readouterr().out.splitlines()
    for line in "".join(cell["outputs"][0]["text"]).splitlines():
        assert any(one.startswith(line.split(" = ")[0] + " = ") for one in printed)
