"""The first commands of a new user: the help, and `lmutau init`."""

import subprocess
import sys

from analysis_utils.book.source import Source
from analysis_utils.cli import main
from analysis_utils.resources import PROJECT_ROOT


def test_help_imports_nothing_heavy():
    code = "import sys, analysis_utils.cli as cli; cli.build_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "matplotlib", "numba"} & set(loaded)


def test_init_copies_every_chapter(tmp_path):
    assert main(["init", str(tmp_path / "copy")]) == 0
    assert Source(tmp_path / "copy").pages() == Source(PROJECT_ROOT).pages()
    notebooks = list(PROJECT_ROOT.glob("notebooks/*.ipynb"))
    assert notebooks
    for path in notebooks:
        assert (tmp_path / "copy" / "notebooks" / path.name).read_bytes() == path.read_bytes()
