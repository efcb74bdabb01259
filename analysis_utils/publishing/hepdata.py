"""Results in the field's formats: a HEPData submission, and pyhf workspaces."""

import contextlib
import json
import math
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis_utils.files import atomic_path
from analysis_utils.pipeline.settings import Settings
from analysis_utils.statistics import workspace
from analysis_utils.statistics.coupling import templates_at
from analysis_utils.studies.realistic.fits import Conditions, Search

if TYPE_CHECKING:
    from hepdata_lib import Table

ARCHIVE = "submission.tar.gz"
_TABLES = {
    "cls": ("Expected exclusion", "Expected 95% CLs upper limit on the coupling."),
    "discovery": ("Discovery reach", "Coupling at which the median experiment reaches 5 sigma."),
}
_BANDS = {
    "g_minus_2sigma": "-2 sigma",
    "g_minus_1sigma": "-1 sigma",
    "g_plus_1sigma": "+1 sigma",
    "g_plus_2sigma": "+2 sigma",
}


def write_workspaces(
    results: Path, searches: Sequence[Search], limits: pd.DataFrame, conditions: Conditions
) -> None:
    """Write ``workspaces/METHOD_CHANNEL/MASS.json``, and each folder as a zip file too.

    ``limits`` has a row for each search. The signal is that of the limit's coupling, or without a
    limit that of the simulated one, so ``mu`` = 1 is what is just excluded. The measurement's
    name gives that coupling.
    """
    groups: dict[str, dict[str, Any]] = {}
    for search, limit in zip(searches, limits["g_limit"], strict=True):
        coupling = limit if math.isfinite(limit) else search.coupling
        templates = templates_at(search.replicas[0], coupling, conditions.luminosity)
        space = workspace(templates, conditions.systematics)
        space["measurements"][0]["name"] = f"g={coupling:.6g}"
        group = f"{search.method}_{search.channel.replace('+', '_')}"
        groups.setdefault(group, {})[f"{search.mass:g}GeV.json"] = space
    for group, spaces in groups.items():
        _write_group(results / "workspaces" / group, spaces)


def _write_group(folder: Path, spaces: Mapping[str, Any]) -> None:
    with atomic_path(folder) as temporary:
        temporary.mkdir()
        for name, space in spaces.items():
            (temporary / name).write_text(json.dumps(space), encoding="utf-8")
        shutil.rmtree(folder, ignore_errors=True)  # an earlier run may have had other masses
    with atomic_path(folder.with_suffix(".zip")) as archive:
        shutil.make_archive(str(archive.with_suffix("")), "zip", folder)


def write_hepdata(results: Path, limits: pd.DataFrame, settings: Settings) -> Path:
    """Write the ``limits`` of ``reach`` to ``results/hepdata/``. Returns their archive."""
    from hepdata_lib import Submission

    submission = Submission()
    submission.comment = (
        "Expected sensitivity to the Z' of gauged L_mu - L_tau in events with two or three muons."
        " A simulation at leading order with irreducible backgrounds only; no data are used."
        f" Profile {settings.profile}, seed {settings.seed}. Uncertainties of"
        f" {settings.background_uncertainty:.1%} on each background normalisation and"
        f" {settings.luminosity_uncertainty:.1%} on the luminosity are included."
    )
    for rule, rows in limits.groupby("rule"):
        submission.add_table(_table(*_TABLES[str(rule)], rows, settings.sqrt_s))
    folder = (results / "hepdata").absolute()
    with atomic_path(folder) as temporary, tempfile.TemporaryDirectory() as scratch:
        with contextlib.chdir(scratch):  # the library puts its archive in the working folder
            submission.create_files(str(temporary))
        shutil.move(Path(scratch) / ARCHIVE, temporary / ARCHIVE)
        shutil.rmtree(folder, ignore_errors=True)
    return folder / ARCHIVE


def _table(name: str, description: str, limits: pd.DataFrame, sqrt_s: float) -> "Table":
    from hepdata_lib import Table, Uncertainty, Variable

    table = Table(name)
    table.description = f"{description} A dash marks a coupling beyond those simulated."
    table.location = "Chapter 'Reach'"
    table.keywords = {"reactions": ["P P --> ZPRIME X"], "cmenergies": [sqrt_s]}
    masses = sorted(set(limits["mass"]))
    table.add_variable(Variable("M(ZPRIME)", is_binned=False, units="GeV", values=masses))
    for luminosity, group in limits.groupby("luminosity"):
        rows = group.set_index("mass").loc[masses]
        for column, quantile in {"g_limit": "median", **_BANDS}.items():
            if rows[column].isna().all():
                continue
            values = [g if math.isfinite(g) else "-" for g in rows[column]]
            variable = Variable(
                "g",
                is_independent=False,
                is_binned=False,
                values=values,
                zero_uncertainties_warning=False,
            )
            variable.add_qualifier("SQRT(S)", sqrt_s, "GeV")
            variable.add_qualifier("Luminosity", luminosity, "fb^-1")
            variable.add_qualifier("Expected", quantile)
            if column == "g_limit":
                error = Uncertainty("Monte Carlo")
                error.values = rows["g_error"].fillna(0).tolist()
                variable.add_uncertainty(error)
            table.add_variable(variable)
    return table
