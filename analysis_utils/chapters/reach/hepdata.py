"""The reach as a HEPData submission."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hepdata_lib import Table

import contextlib
import math
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from analysis_utils.book.text import error_columns
from analysis_utils.files import atomic_path
from analysis_utils.readers.tables import Table
from analysis_utils.settings import Settings

ARCHIVE = "submission.tar.gz"
_TABLES = {
    "cls": ("Expected exclusion", "Expected 95% CLs upper limit on the coupling."),
    "discovery": ("Discovery reach", "Coupling at which the median experiment reaches 5 sigma."),
    "idealised": (
        "Idealised exclusion",
        "Expected 95% CLs upper limit on the coupling from two and three muons, at leading "
        "order, with an ideal detector and irreducible backgrounds only.",
    ),
    "cross_section": (
        "Cross section limit",
        "The expected exclusion as a limit on the cross section of p p --> mu nu Z' times the "
        "branching ratio to muons, in the whole phase space and in the narrow-width approximation.",
    ),
    "efficiency": ("Efficiencies", "For p p --> mu nu Z' with a narrow Z' --> mu+ mu-."),
}
_EFFICIENCIES = {
    "efficiency": "Share of the events that pass the cuts",
    "peak_efficiency": "Share that also has a pair in the fitted window",
    "share": "Part of the signal in that window that is this process",
}
_BANDS = {
    "g_minus_2sigma": "-2 sigma",
    "g_minus_1sigma": "-1 sigma",
    "g_plus_1sigma": "+1 sigma",
    "g_plus_2sigma": "+2 sigma",
}


def write_hepdata(
    results: Path,
    limits: pd.DataFrame,
    settings: Settings,
    cross_sections: pd.DataFrame | None = None,
    idealised: pd.DataFrame | None = None,
) -> Path:
    """Write the ``limits`` of ``reach`` to ``results/hepdata/``. Returns their archive.

    ``cross_sections`` is a table of ``cross_section_limits``, and ``idealised`` one of that reach.
    """
    from hepdata_lib import Submission

    submission = Submission()
    submission.comment = (
        "Expected sensitivity to the Z' of gauged L_mu - L_tau in events with three muons, from a"
        " simulation with K factors, fake muons, and uncertainties on rates and shapes. It is no"
        f" result of an experiment. Profile {settings.profile}, seed {settings.seed}."
    )
    coupling = {"g_limit": ("g", "", "median")} | {
        name: ("g", "", text) for name, text in _BANDS.items()
    }
    tables = [(*_TABLES[str(rule)], rows, coupling) for rule, rows in limits.groupby("rule")]
    if idealised is not None:
        tables.append((*_TABLES["idealised"], idealised, coupling))
    if cross_sections is not None:
        columns = {
            "sigma_br_fb": ("SIG*BR", "fb", "median"),
            "width_over_mass": ("WIDTH/M", "", "median"),
        }
        tables.append((*_TABLES["cross_section"], cross_sections, columns))
        once = cross_sections.drop_duplicates("mass").assign(luminosity=0)
        tables.append(
            (
                *_TABLES["efficiency"],
                once,
                {name: (text, "", "") for name, text in _EFFICIENCIES.items()},
            )
        )
    for table in tables:
        submission.add_table(_table(*table, settings.sqrt_s))
    folder = (results / "hepdata").absolute()
    with atomic_path(folder) as temporary, tempfile.TemporaryDirectory() as scratch:
        with contextlib.chdir(scratch):  # the library puts its archive in the working folder
            submission.create_files(str(temporary))
        shutil.move(Path(scratch) / ARCHIVE, temporary / ARCHIVE)
        shutil.rmtree(folder, ignore_errors=True)
    return folder / ARCHIVE


def _table(
    name: str,
    description: str,
    limits: pd.DataFrame,
    columns: Mapping[str, tuple[str, str, str]],
    sqrt_s: float,
) -> "Table":
    """``columns`` gives each one's name, its unit, and which quantile of the limit it is."""
    from hepdata_lib import Table, Uncertainty, Variable

    table = Table(name)
    table.description = f"{description} A dash marks a value that the samples do not give."
    table.location = "Chapter 'Reach'"
    table.keywords = {"reactions": ["P P --> ZPRIME X"], "cmenergies": [sqrt_s]}
    masses, errors = sorted(set(limits["mass"])), error_columns(limits.columns)
    table.add_variable(Variable("M(ZPRIME)", is_binned=False, units="GeV", values=masses))
    for luminosity, group in limits.groupby("luminosity"):
        rows = group.set_index("mass").loc[masses]
        for column, (label, units, quantile) in columns.items():
            if rows[column].isna().all():
                continue
            values = [one if math.isfinite(one) else "-" for one in rows[column]]
            variable = Variable(
                label,
                is_independent=False,
                is_binned=False,
                units=units,
                values=values,
                zero_uncertainties_warning=False,
            )
            variable.add_qualifier("SQRT(S)", sqrt_s, "GeV")
            if quantile:
                variable.add_qualifier("Luminosity", luminosity, "fb^-1")
                variable.add_qualifier("Expected", quantile)
            if column in errors:
                error = Uncertainty("Monte Carlo")
                error.values = rows[errors[column]].replace(math.inf, 0).fillna(0).tolist()
                variable.add_uncertainty(error)
            table.add_variable(variable)
    return table
