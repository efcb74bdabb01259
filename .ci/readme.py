"""Record a finished standard build, and write the README's results from that record.

Usage: python .ci/readme.py build/standard
"""

import json
import re
import shutil
import sys
import textwrap
from pathlib import Path

import nbformat

from analysis_utils import load_settings
from analysis_utils.book.chapter import ANSWER
from analysis_utils.book.recording import hardware
from analysis_utils.book.runs import RunFolder

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / "data" / "recorded" / "standard"
FILES = (
    "settings.yml",
    "results/check_grid.json",
    "results/headline.csv",
    "results/curve_to_cite.csv",
    "results/figures/headline.png",
)
BLOCK = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.S)
TEXT = """\
{answer}

![The coupling that the search would exclude or discover](data/recorded/standard/headline.png)

**Cite the thick curve**, whose numbers are in
[curve_to_cite.csv](data/recorded/standard/curve_to_cite.csv). This text and the figure are the
first page of a recorded default build.
It took {minutes:.0f} minutes and {memory:.1f} GB ({hardware}).
[The time depends strongly on the processor](book/performance.md#builds).
"""


def answer_of(notebook: Path) -> str:
    """The answer that an executed chapter gave."""
    (answer,) = (
        output.data["text/markdown"]
        for cell in nbformat.read(notebook, 4).cells
        for output in cell.get("outputs", ())
        if output.get("metadata", {}).get(ANSWER)
    )
    return answer


def record(folder: Path) -> None:
    """Keep what the README and `lmutau check` need of the build in ``folder``."""
    run = RunFolder(folder).read()
    if load_settings(None, folder / "settings.yml") != load_settings("standard"):
        sys.exit(f"{folder} was not built with the default settings")
    run["chapters"] = {
        name: {"wall_time_s": entry["wall_time_s"]} for name, entry in run["chapters"].items()
    }
    run["hardware"] = hardware()
    run["answer"] = answer_of(folder / "notebooks" / "summary.ipynb")
    (RECORD / "run.json").write_text(json.dumps(run, indent=1, ensure_ascii=False) + "\n", "utf-8")
    for name in FILES:
        shutil.copy(folder / name, RECORD)


def results() -> str:
    """The README's results, from the record."""
    run = RunFolder(RECORD).read()
    answer = re.sub(r"\]\((\w+\.ipynb)", r"](notebooks/\1", run["answer"])
    paragraphs = (textwrap.fill(text, 100, break_on_hyphens=False) for text in answer.split("\n\n"))
    return TEXT.format(
        answer="\n\n".join(paragraphs),
        minutes=run["wall_time_s"] / 60,
        memory=run["peak_memory_mb"] / 1024,
        hardware=run["hardware"],
    )


if __name__ == "__main__":
    record(Path(sys.argv[1]))
    readme = ROOT / "README.md"
    readme.write_text(BLOCK.sub(lambda _: results(), readme.read_text("utf-8")), "utf-8")
