"""The reach as a HEPData submission."""

import contextlib
import math
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from analysis_utils.book.text import error_columns
from analysis_utils.files import atomic_path
from analysis_utils.settings import Settings

if TYPE_CHECKING:
    from hepdata_lib import Table

ARCHIVE = "submission.tar.gz"


class _Heading(NamedTuple):
    name: str
    description: str


class _Column(NamedTuple):
    label: str
    units: str = ""
    quantile: str = ""  # of the expected limit; empty for what no luminosity changes


_HEADINGS = {
    "cls": _Heading("Expected exclusion", "Expected 95% CLs upper limit on the coupling."),
    "discovery": _Heading(
        "Discovery reach", "Coupling at which the median experiment reaches 5 sigma."
    ),
    "idealised": _Heading(
        "Idealised exclusion",
        "Expected 95% CLs upper limit on the coupling from two and three muons, at leading "
        "order, with an ideal detector and irreducible backgrounds only.",
    ),
    "cross_section": _Heading(
        "Cross section limit",
        "The expected exclusion as a limit on the cross section of p p --> mu nu Z' times the "
        "branching ratio to muons, in the whole phase space and in the narrow-width approximation.",
    ),
    "efficiency": _Heading("Efficiencies", "For p p --> mu nu Z' with a narrow Z' --> mu+ mu-."),
}
_COUPLINGS = {
    "g_limit": _Column("g", quantile="median"),
    "g_minus_2sigma": _Column("g", quantile="-2 sigma"),
    "g_minus_1sigma": _Column("g", quantile="-1 sigma"),
    "g_plus_1sigma": _Column("g", quantile="+1 sigma"),
    "g_plus_2sigma": _Column("g", quantile="+2 sigma"),
}
_CROSS_SECTIONS = {
    "sigma_br_fb": _Column("SIG*BR", units="fb", quantile="median"),
    "width_over_mass": _Column("WIDTH/M", quantile="median"),
}
_EFFICIENCIES = {
    "efficiency": _Column("Share of the events that pass the cuts"),
    "peak_efficiency": _Column("Share that also has a pair in the fitted window"),
    "share": _Column("Part of the signal in that window that is this process"),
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

    def add(kind: str, rows: pd.DataFrame, columns: Mapping[str, _Column]) -> None:
        submission.add_table(_table(_HEADINGS[kind], rows, columns, settings.sqrt_s))

    for rule, rows in limits.groupby("rule"):
        add(str(rule), rows, _COUPLINGS)
    if idealised is not None:
        add("idealised", idealised, _COUPLINGS)
    if cross_sections is not None:
        add("cross_section", cross_sections, _CROSS_SECTIONS)
        each_mass_once = cross_sections.drop_duplicates("mass").assign(luminosity=0)
        add("efficiency", each_mass_once, _EFFICIENCIES)

    folder = (results / "hepdata").absolute()
    with atomic_path(folder) as temporary, tempfile.TemporaryDirectory() as scratch:
        with contextlib.chdir(scratch):  # the library puts its archive in the working folder
            submission.create_files(str(temporary))
        shutil.move(Path(scratch) / ARCHIVE, temporary / ARCHIVE)
        shutil.rmtree(folder, ignore_errors=True)
    return folder / ARCHIVE


def _table(
    heading: _Heading, limits: pd.DataFrame, columns: Mapping[str, _Column], sqrt_s: float
) -> "Table":
    """A row for each mass, and each of ``columns`` at each luminosity."""
    from hepdata_lib import Table, Uncertainty, Variable

    table = Table(heading.name)
    table.description = f"{heading.description} A dash marks a value that the samples do not give."
    table.location = "Chapter 'Reach'"
    table.keywords = {"reactions": ["P P --> ZPRIME X"], "cmenergies": [sqrt_s]}
    masses = sorted(set(limits["mass"]))
    errors = error_columns(limits.columns)
    table.add_variable(Variable("M(ZPRIME)", is_binned=False, units="GeV", values=masses))
    for luminosity, group in limits.groupby("luminosity"):
        rows = group.set_index("mass").loc[masses]
        for name, column in columns.items():
            if rows[name].isna().all():
                continue
            variable = Variable(
                column.label,
                is_independent=False,
                is_binned=False,
                units=column.units,
                values=[value if math.isfinite(value) else "-" for value in rows[name]],
                zero_uncertainties_warning=False,
            )
            variable.add_qualifier("SQRT(S)", sqrt_s, "GeV")
            if column.quantile:
                variable.add_qualifier("Luminosity", luminosity, "fb^-1")
                variable.add_qualifier("Expected", column.quantile)
            if name in errors:
                error = Uncertainty("Monte Carlo")
                error.values = rows[errors[name]].replace(math.inf, 0).fillna(0).tolist()
                variable.add_uncertainty(error)
            table.add_variable(variable)
    return table
