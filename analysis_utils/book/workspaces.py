"""Limits as pyhf workspaces."""

import json
import math
import shutil
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from analysis_utils.analysis.fits import Conditions, Search
from analysis_utils.events import Floats
from analysis_utils.files import atomic_path
from analysis_utils.statistics import Systematics, workspace
from analysis_utils.statistics.cls import asymptotic_median, asymptotic_observed_limit
from analysis_utils.statistics.coupling import templates_at
from analysis_utils.statistics.templates import Templates
from analysis_utils.statistics.workspaces import single_bins

_WORKSPACE_NOTE = """\
Each file is a pyhf workspace, whose signal at mu = 1 is that of the limit quoted in the book.
A recast holds the observed counts. In an expected limit, the counts are the background.

Plain pyhf uses asymptotic formulas. Where few events are expected the book uses exact sums or
pseudo-experiments instead, and pyhf's limit on mu is then not 1. It is mostly lower, which is too
strong a limit. A limit on g moves by half as much.

mass [GeV]    limit g  asymptotic mu
"""


def write_workspaces(
    results: Path,
    searches: Sequence[Search],
    limits: pd.DataFrame,
    conditions: Conditions,
    observed: pd.Series | None = None,
) -> float:
    """Write ``workspaces/METHOD_CHANNEL/MASS.json``, and each folder as a zip file too.

    ``limits`` has a row for each search. The signal is that of the limit's coupling, or without a
    limit that of the simulated one, so ``mu`` = 1 is what is just excluded. The measurement's
    name gives that coupling. A README beside them says what pyhf's asymptotic formulas give for
    each. Returns the largest share by which that lies below one.

    ``observed`` has the counts of a search with one region and no normalisation of its own, by the
    names of its bins. The workspaces then hold these counts, and the signal of the observed limit.
    """
    spaces: dict[str, dict[str, Any]] = defaultdict(dict)  # by folder, then by file name
    notes: dict[str, str] = defaultdict(lambda: _WORKSPACE_NOTE)
    lowest_mu = 1.0
    data = None if observed is None else observed.to_numpy(float)
    quoted = limits["g_limit" if observed is None else "g_observed"]
    for search, limit in zip(searches, quoted, strict=True):
        has_limit = math.isfinite(limit)
        coupling = limit if has_limit else search.coupling
        templates = templates_at(search.replicas[0], coupling, conditions.luminosity)
        if observed is not None:
            (region,) = templates.values()
            templates = single_bins(region, list(observed.index))
        space = workspace(templates, conditions.systematics, data)
        space["measurements"][0]["name"] = f"g={coupling:.6g}"

        folder = f"{search.method}_{search.channel.replace('+', '_')}"
        spaces[folder][f"{search.mass:g}GeV.json"] = space
        if has_limit:
            mu = _asymptotic_limit(templates, conditions.systematics, data)
            notes[folder] += f"{search.mass:10g} {limit:10.4g} {mu:14.3f}\n"
            lowest_mu = min(lowest_mu, mu)

    for folder, files in spaces.items():
        _write_group(results / "workspaces" / folder, files, notes[folder])
    return 1 - lowest_mu


def _asymptotic_limit(templates: Templates, systematics: Systematics, data: Floats | None) -> float:
    if data is None:
        return asymptotic_median(templates, systematics)
    return asymptotic_observed_limit(templates, systematics, data).value


def _write_group(folder: Path, spaces: Mapping[str, Any], note: str) -> None:
    with atomic_path(folder) as temporary:
        temporary.mkdir()
        (temporary / "README.txt").write_text(note, encoding="utf-8")
        for name, space in spaces.items():
            (temporary / name).write_text(json.dumps(space), encoding="utf-8")
        shutil.rmtree(folder, ignore_errors=True)  # an earlier run may have had other masses
    with atomic_path(folder.with_suffix(".zip")) as archive:
        shutil.make_archive(str(archive.with_suffix("")), "zip", folder)
