"""Our amplitudes and cross sections against MadGraph's. A disagreement stops the build."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.hard_process import cross_section_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import labelled
from analysis_utils.chapters.simulation.agreement import furthest_ratio, per_cent_off
from analysis_utils.generator import Integrand
from analysis_utils.generator.process import MUON, SCALAR_DM
from analysis_utils.generator.validation import compare_matrix_elements, reference_cross_sections
from analysis_utils.plots import style
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import tabulate

MATRIX_ELEMENT_TOLERANCE = 1e-6
CROSS_SECTION_TOLERANCE = 0.02
_LARGEST_ERROR = 0.1  # relative; with a larger one, nearly any cross section would pass
_SYMBOLS = {
    -MUON: "μ⁺",
    MUON: "μ⁻",
    SCALAR_DM: "φ",
    -SCALAR_DM: "φ",
    **dict.fromkeys((12, -12, 14, -14), "ν"),
}


class ValidationError(AssertionError):
    """The simulation disagrees with an independent calculation."""


def checked_matrix_elements() -> pd.DataFrame:
    """The comparison with MadGraph's squared amplitudes, which stops the build if it fails."""
    table = compare_matrix_elements()
    wrong = table[~(table["largest_difference"] < MATRIX_ELEMENT_TOLERANCE)]
    if len(wrong):
        raise ValidationError(f"|M|^2 differs from MadGraph's for {', '.join(wrong['process'])}")
    return table


def amplitude_agreement(table: pd.DataFrame) -> str:
    """How well the ``checked_matrix_elements`` agree."""
    largest = max(table["largest_difference"].max(), np.finfo(float).eps)
    exponent = math.ceil(math.log10(largest))
    return (
        f"All {table['values'].sum()} values of $|M|^2$, in {len(table)} processes, agree with"
        f" MadGraph's to a relative $10^{{{exponent}}}$. A difference above"
        f" $10^{{{math.log10(MATRIX_ELEMENT_TOLERANCE):.0f}}}$ would stop the build."
    )


def reference_integral_tasks(settings: Settings) -> list[Task[Measured]]:
    """Our integral of each of the ``reference_cross_sections``, in their order."""
    integrands = [integrand for integrand, _ in reference_cross_sections()]
    points = settings.adaptation_points
    precision = float(np.clip(400 / points, 0.002, 0.02))
    return cross_section_tasks(settings, integrands, precision, points)


def checked_cross_sections(study: Study) -> pd.DataFrame:
    """Our cross sections in fb beside MadGraph's.

    One that is out of tolerance stops the build, and so does one too imprecise to be checked.
    """
    integrals = study.compute(reference_integral_tasks(study.settings), "Integrating")
    rows = []
    for (integrand, entry), ours in zip(reference_cross_sections(), integrals, strict=True):
        theirs = Measured(entry["sigma_fb"], entry["error_fb"])
        ratio = ours.over(theirs)
        _require_agreement(entry["id"], ratio)
        model = integrand.model
        rows.append(
            {
                "id": entry["id"],
                "process": _final_state(integrand),
                "part": f"Z′ {model.mass:g} GeV, g = {model.coupling:g}" if model else "SM",
                "source": "MadGraph",
                "ours_fb": ours,
                "reference_fb": theirs,
                "ratio": ratio,
            }
        )
    return tabulate(rows)


def _require_agreement(name: str, ratio: Measured) -> None:
    if ratio.is_known and not ratio.relative_error < _LARGEST_ERROR:
        raise ValidationError(
            f"the cross section for {name} is too imprecise to check: raise adaptation_points"
        )
    if not abs(ratio.value - 1) < CROSS_SECTION_TOLERANCE + 3 * ratio.error:
        raise ValidationError(f"wrong cross section for {name}")


def _final_state(integrand: Integrand) -> str:
    """The first of its final states, with an ellipsis if there are more."""
    first, *others = integrand.final_states
    return "".join(_SYMBOLS[pdg] for pdg in first) + ("…" if others else "")


def cross_section_agreement(table: pd.DataFrame) -> str:
    """Which of the ``checked_cross_sections`` agrees worst, and what would stop the build."""
    worst = furthest_ratio(table)
    if worst is None:
        return ""
    return (
        f"Of {len(table)} cross sections, the furthest from MadGraph's is that of"
        f" {worst['process']} ({worst['part']}), where ours is {per_cent_off(worst)}. The build"
        f" would stop at a difference of {CROSS_SECTION_TOLERANCE:.0%} plus three errors, or at an"
        f" error of {_LARGEST_ERROR:.0%}."
    )


def madgraph_layout(table: pd.DataFrame) -> pd.DataFrame:
    """The ``checked_cross_sections`` as the page shows them."""
    headers = {
        "process": "Final state",
        "part": "Diagrams",
        "ours_fb": "Ours [fb]",
        "reference_fb": "MadGraph [fb]",
    }
    return labelled(table, headers)


def plot_cross_section_ratios(table: pd.DataFrame, tolerance: float) -> Figure:
    """A ``table`` of ``checked_cross_sections``, over a band of the relative ``tolerance``."""
    sources = " or ".join(table["source"].unique())
    fig, ax = style.figure(f"Our cross section / {sources}", height=5.2)
    labels = (table["process"] + ":  " + table["part"]).tolist()
    rows = pd.factorize(table["id"])[0]
    band = f"Tolerance of ±{tolerance:.0%}"
    ax.axvspan(1 - tolerance, 1 + tolerance, color=style.GREY, alpha=0.2, lw=0, label=band)
    ax.axvline(1, color=style.GREY, lw=1)
    ax.errorbar(table["ratio"], rows, xerr=table["ratio_error"], fmt="o")
    ax.set_yticks(rows, labels, fontsize="small")
    ax.tick_params(axis="y", which="minor", left=False, right=False)
    ax.locator_params(axis="x", nbins=5)
    ax.invert_yaxis()
    style.legend(fig)
    return fig
