"""Our amplitudes and cross sections against MadGraph's."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.hard_process import cross_section_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.generator.process import MUON, SCALAR_DM
from analysis_utils.generator.validation import compare_matrix_elements, reference_cross_sections
from analysis_utils.plots import style

MATRIX_ELEMENT_TOLERANCE = 1e-6
CROSS_SECTION_TOLERANCE = 0.02
_SYMBOLS = {-MUON: "μ⁺", MUON: "μ⁻", SCALAR_DM: "φ", -SCALAR_DM: "φ"} | dict.fromkeys(
    (12, -12, 14, -14), "ν"
)


class ValidationError(AssertionError):
    """The simulation disagrees with an independent calculation."""


def checked_matrix_elements() -> pd.DataFrame:
    """The comparison with MadGraph's squared amplitudes, which stops the build if it fails."""
    table = compare_matrix_elements()
    wrong = table[~(table["largest_difference"] < MATRIX_ELEMENT_TOLERANCE)]
    if len(wrong):
        raise ValidationError(f"|M|^2 differs from MadGraph's for {', '.join(wrong['process'])}")
    return table


def checked_cross_sections(study: Study) -> pd.DataFrame:
    """Our cross sections in fb beside MadGraph's. One out of tolerance stops the build."""
    points = study.settings.adaptation_points
    cases, precision = reference_cross_sections(), float(np.clip(400 / points, 0.002, 0.02))
    tasks = cross_section_tasks(study.settings, [one for one, _ in cases], precision, points)
    found, rows = study.compute(tasks, "Integrating"), []
    for (integrand, entry), ours in zip(cases, found, strict=True):
        model, states = integrand.model, integrand.final_states
        process = "".join(_SYMBOLS[pdg] for pdg in states[0]) + ("…" if len(states) > 1 else "")
        part = f"Z′ {model.mass:g} GeV, g = {model.coupling:g}" if model else "SM"
        theirs = entry["sigma_fb"], entry["error_fb"]
        ratio = ours[0] / theirs[0]
        error = ratio * math.hypot(ours[1] / ours[0], theirs[1] / theirs[0])
        if not abs(ratio - 1) < CROSS_SECTION_TOLERANCE + 3 * error:
            raise ValidationError(f"wrong cross section for {entry['id']}")
        rows.append((entry["id"], process, part, "MadGraph", *ours, *theirs, ratio, error))
    measured = (
        name + end for name in ("ours_fb", "reference_fb", "ratio") for end in ("", "_error")
    )
    return pd.DataFrame(rows, columns=["id", "process", "part", "source", *measured])


def plot_cross_section_ratios(table: pd.DataFrame, tolerance: float) -> Figure:
    """A ``table`` of ``checked_cross_sections``, over a band of the relative ``tolerance``."""
    fig, ax = style.figure("our cross section / reference", height=5.2)
    labels = (table["process"] + ":  " + table["part"]).tolist()
    rows = pd.factorize(table["id"])[0]
    ax.axvspan(
        1 - tolerance, 1 + tolerance, color=style.GREY, alpha=0.2, lw=0, label=f"±{tolerance:.0%}"
    )
    ax.axvline(1, color=style.GREY, lw=1)
    ax.errorbar(table["ratio"], rows, xerr=table["ratio_error"], fmt="o")
    ax.set_yticks(rows, labels, fontsize="small")
    ax.tick_params(axis="y", which="minor", left=False, right=False)
    ax.invert_yaxis()
    style.legend(fig)
    return fig
