"""Running a chapter's cells in this process."""

import json

from analysis_utils.book.regression import FROZEN
from analysis_utils.resources import PROJECT_ROOT

NOTEBOOKS = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(PROJECT_ROOT.glob("notebooks/*.ipynb"))
}


def source(cell):
    return "".join(cell["source"])


def tags(cell):
    return cell["metadata"].get("tags", [])


def run_notebook(name, out, **parameters):
    """The notebook's variables, after it has run on the frozen settings."""
    namespace = {}
    for cell in NOTEBOOKS[name]["cells"]:
        if cell["cell_type"] == "code":
            exec(source(cell), namespace)
        if "parameters" in tags(cell):
            namespace |= {"config": FROZEN / "settings.yml", "out": out, **parameters}
    return namespace
