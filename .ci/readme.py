"""Record a finished standard build, and write the README's results from that record.

Usage: python .ci/readme.py build/standard
"""

import ast
import json
import re
import shutil
import sys
from pathlib import Path

import nbformat
import pandas as pd

from analysis_utils.settings import load_settings
from analysis_utils.publishing import with_error
from analysis_utils.book.recording import hardware
from analysis_utils.book.runs import RunFolder

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / "data" / "recorded" / "standard"
BLOCK = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.S)
FINDINGS = {
    "summary": ("luminosity", "fair_gain"),
    "claims": ("paper_reach",),
    "limits_3mu": ("beats_trident",),
    "data_comparison": ("scale", "predicted", "observed"),
    "observed_limits": ("paper_gain", "real_gain"),
}
TEXT = """\
![Expected exclusion and discovery reach in the coupling](data/recorded/standard/headline.png)

The figure and these numbers are from a recorded `standard` build, which took {minutes:.0f} minutes
and {memory:.1f} GB on two cores. They are 95% limits on the coupling g, with Monte Carlo errors.
The first two are expected for {luminosity} fb⁻¹. Ours has a real detector, top and fake muons.

| Z′ mass [GeV] | the paper's network and rule | our peak fit | CMS recast, observed | trident |
|--:|--:|--:|--:|--:|
{rows}

- Under the paper's own rule and at its own sample size (a separate recorded run), its network
  {paper_reach}.
  That rule is not valid for few events. Under the classical Poisson limit, this build's network
  beats our trident bound at {beats_trident} GeV.
- Its gain on our recast of a CMS search is a factor of {paper_gain}; it claims two to four. For our
  search in a real experiment the factor is {real_gain}.
- On the same three-muon events, a fit of the dimuon peak gives {fair_gain} times the limit of the
  paper's better classifier.
- ATLAS's open data need a factor of {scale} on our prediction on the Z peak. Off the peak we then
  predict {predicted} events, and {observed} are seen.
"""


def glued(notebook: Path) -> dict[str, str]:
    """The texts that an executed chapter gave to its prose."""
    return {
        output.metadata.scrapbook.name: ast.literal_eval(text).removesuffix(" GeV")
        for cell in nbformat.read(notebook, 4).cells
        for output in cell.get("outputs", ())
        if (text := output.get("data", {}).get("application/papermill.record/text/plain"))
    }


def record(folder: Path) -> None:
    """Keep what the README and the progress line need of the build in ``folder``."""
    run = RunFolder(folder).read()
    if load_settings(None, folder / "settings.yml") != load_settings("standard"):
        sys.exit(f"{folder} was not built with the default settings")
    run["chapters"] = {
        name: {"wall_time_s": entry["wall_time_s"]} for name, entry in run["chapters"].items()
    }
    run["hardware"], run["findings"] = hardware(), {}
    for chapter, names in FINDINGS.items():
        texts = glued(folder / "notebooks" / f"{chapter}.ipynb")
        run["findings"] |= {name: texts[name] for name in names}
    (RECORD / "run.json").write_text(json.dumps(run, indent=1, ensure_ascii=False) + "\n", "utf-8")
    for name in ("settings.yml", "results/headline.csv", "results/figures/headline.png"):
        shutil.copy(folder / name, RECORD)


def results() -> str:
    """The README's results, from the record."""
    run, table = RunFolder(RECORD).read(), pd.read_csv(RECORD / "headline.csv")
    rows = [
        f"| {row.mass:g} | {with_error(row.network, row.network_error)}"
        f" | {with_error(row.peak_fit, row.peak_fit_error)}"
        f" | {with_error(row.cms, row.cms_error)} | {row.trident:.2g} |"
        for row in table[table["mass"].isin([15, 50, 200, 500])].itertuples()
    ]
    cost = {"minutes": run["wall_time_s"] / 60, "memory": run["peak_memory_mb"] / 1024}
    return TEXT.format(rows="\n".join(rows), **cost, **run["findings"])


if __name__ == "__main__":
    record(Path(sys.argv[1]))
    readme = ROOT / "README.md"
    readme.write_text(BLOCK.sub(lambda _: results(), readme.read_text("utf-8")), "utf-8")
