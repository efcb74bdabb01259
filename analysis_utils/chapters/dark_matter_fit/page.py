"""The figure, the layouts and the sentences of the dark-matter fit."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.dark_matter.events import dark_model, decays_to_dark
from analysis_utils.book.tables import labelled, side_by_side
from analysis_utils.chapters.dark_matter_fit.fit import (
    BY_RATIO,
    COUPLING_KNOWN,
    FULL_FIT,
    TOP_PAIRS,
    ScoreCuts,
)
from analysis_utils.chapters.dark_matter_fit.likelihood import LUMINOSITIES
from analysis_utils.events import Floats
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import lookup

_HL_LHC = 3000  # 1/fb
_MOST_SCANNED = f"{LUMINOSITIES.max() / 1000:g} ab⁻¹"
_SHADES = {"68% region": 0.55, "95% region": 0.22}
_METHOD_WORDS = {
    BY_RATIO: "Peak ratio, coupling known",
    COUPLING_KNOWN: "Fit, coupling known",
    FULL_FIT: "Fit, coupling unknown",
}
_BIN_WORDS = {
    "2μ, far below": "2μ, far below the peak",
    "2μ, below": "2μ, below it",
    "2μ, on": "2μ, on it",
    "2μ, above": "2μ, above it",
}


def plot_contours(
    scans: Mapping[float, Sequence[Floats]],
    truths: Mapping[float, tuple[float, float]],
    levels: Sequence[float],
    floor: float,
) -> Figure:
    """For each true charge, contours of a scan (g, branching ratio, -2 ln L) at two ``levels``.

    ``truths`` holds each true point, and ``floor`` is the branching ratio to neutrinos alone.
    """
    fig, axes = style.panels(len(scans), columns=len(scans), height=3.6, sharex=True, sharey=True)
    couplings_inside = []
    for ax, (charge, scan) in zip(axes, scans.items(), strict=True):
        coupling, invisible, deviance = scan
        for level, (label, alpha) in zip(levels, _SHADES.items(), strict=True):
            ax.contourf(
                coupling, invisible, deviance, levels=[-1, level], colors=[style.BLUE], alpha=alpha
            )
            ax.fill([], [], color=style.BLUE, alpha=alpha, lw=0, label=label)
        ax.plot(*truths[charge], "*", color=style.BLACK, markersize=11, label="True values")
        ax.axhline(floor, color=style.GREY, ls="--", label="Neutrinos alone")
        ax.set(xlabel=COUPLING_LABEL, title=f"True dark charge {charge:g}")
        couplings_inside.append(coupling[deviance <= max(levels)])
    inside = np.concatenate(couplings_inside)
    axes[0].set_xlim(0.9 * inside.min(), 1.05 * inside.max())
    axes[0].set_ylim(bottom=floor - 0.03)
    axes[0].set_ylabel(r"Br($Z' \to$ invisible)")
    style.legend(fig)
    return fig


def dark_yields_layout(yields: pd.DataFrame) -> pd.DataFrame:
    """``DarkFit.yields``, with the top pairs beside the background that they are part of."""
    signals = yields.filter(regex=r"^Signal(?!.*_error$)").columns
    headers = {"bin": "Bin", "Background": "Background", TOP_PAIRS: "Of it, top pairs"}
    return labelled(yields, headers | {name: name for name in signals}, _BIN_WORDS)


def intervals_layout(intervals: pd.DataFrame) -> pd.DataFrame:
    """``DarkFit.intervals``, with each range in one cell."""
    rows = [
        {
            "True dark charge": row["dm_charge"],
            "Fitted g": f"{row['coupling_low']:#.2g} to {row['coupling_high']:#.2g}",
            "True Br(invisible)": f"{row['br_invisible']:.0%}",
            "Fitted Br(invisible)": f"{row['br_low']:.0%} to {row['br_high']:.0%}",
        }
        for row in intervals.to_dict("records")
    ]
    return pd.DataFrame(rows)


def coverage_layout(coverage: pd.DataFrame) -> pd.DataFrame:
    """``DarkFit.coverage`` in per cent."""
    in_percent = coverage.assign(
        level=(100 * coverage["level"]).round(1),
        asymptotic=(100 * coverage["asymptotic"]).round(1),
        coverage=100 * coverage["coverage"],
        coverage_error=100 * coverage["coverage_error"],
    )
    headers = {
        "dm_charge": "True dark charge",
        "level": "Claimed [%]",
        "asymptotic": "Expected, given the floor [%]",
        "coverage": "Found [%]",
    }
    return labelled(in_percent, headers)


def luminosities_layout(needed: pd.DataFrame) -> pd.DataFrame:
    """``DarkFit.luminosities`` in 1/ab, with a column for each uncertainty of the background."""

    def header(uncertainty: float) -> str:
        if uncertainty:
            return f"Background known to {100 * uncertainty:g}% [ab⁻¹]"
        return "Background known exactly [ab⁻¹]"

    columns = {
        "Method": needed["method"].map(_METHOD_WORDS),
        "header": needed["background_uncertainty"].map(header),
        "luminosity": needed["luminosity"] / 1000,
        "luminosity_error": needed["luminosity_error"] / 1000,
    }
    return side_by_side(pd.DataFrame(columns), rows="Method", by="header", value="luminosity")


def _with_unit(luminosity: Measured) -> str:
    """A luminosity in 1/fb, in the unit that suits it."""
    return f"{luminosity} fb⁻¹" if luminosity.value < 1000 else f"{luminosity.scaled(1e-3)} ab⁻¹"


def answer(needed: pd.DataFrame, settings: Settings) -> str:
    """What it takes to see dark decays without and with the coupling, from ``luminosities``."""
    charge = max(settings.dm_charges)
    if not decays_to_dark(dark_model(settings, charge)):
        return (
            "The dark pair is too heavy for the $Z'$ to decay to it, so every charge looks alike."
        )
    if not charge:
        return "This run has no dark charge but zero, so there are no dark decays to find."
    rows = needed[needed["background_uncertainty"] == settings.background_uncertainty]
    free = lookup(rows, "luminosity", method=FULL_FIT)
    known = lookup(rows, "luminosity", method=COUPLING_KNOWN)
    goal = (
        f"tell a dark charge of {charge:g} from none at {settings.separation_sigma:g}σ, for a $Z'$"
        f" of {settings.dm_zprime_mass:g} GeV with $g$ = {settings.dm_coupling:g}"
    )
    if free.is_known and free.relative_error >= 1:
        return "This run's samples are too small to say how much data that takes. Simulate more."
    if not free.is_known:
        sentences = [f"Not at the LHC. Even {_MOST_SCANNED} would not {goal}."]
    elif free.value > _HL_LHC:
        sentences = [
            f"Not with the {_HL_LHC / 1000:g} ab⁻¹ of the High-Luminosity LHC. It takes"
            f" {_with_unit(free)} to {goal}."
        ]
    else:
        sentences = [f"They can. It takes {_with_unit(free)} to {goal}."]
    if known.is_known:
        sentences.append(f"If the coupling were known, {_with_unit(known)} would do.")
    else:
        sentences.append(f"With the coupling known, it takes more than {_MOST_SCANNED}.")
    return " ".join(sentences)


def dark_cuts_in_words(cuts: ScoreCuts, settings: Settings) -> str:
    """The cuts that the events of the fit pass."""
    return (
        f"Events need {settings.peak_met_min:g} GeV of missing energy. Those with three muons need"
        f" a network score of {cuts.three_muons:.3f}. Those with two need a score of"
        f" {cuts.two_muons:.3f}, and an $m_{{T2}}$ of {settings.fit_mt2_min:g} GeV. The table is"
        f" for {settings.fit_luminosity:g} fb⁻¹."
    )


def thin_bins_in_words(yields: pd.DataFrame, empty_bins: int) -> str:
    """Sentences on the bins of ``DarkFit.yields`` that the simulation does not fill, if any."""
    sentences = []
    if empty_bins:
        sentences.append(
            f"No simulated background event is left in {empty_bins} of the {len(yields)} bins, and"
            " an upper bound stands in."
        )
    top = yields.set_index("bin")[TOP_PAIRS]
    if top["2μ, on"] == 0 and top["2μ, below"] + top["2μ, above"] > 0:
        sentences.append(
            "Few simulated top pairs pass, and none on the two-muon peak, so the background there"
            " is probably too low."
        )
    return " ".join(sentences)


def intervals_in_words(intervals: pd.DataFrame, luminosity: float) -> str:
    """What ``luminosity`` [1/fb] measures at the largest charge of ``DarkFit.intervals``."""
    row = intervals.loc[intervals["dm_charge"].idxmax()]
    return (
        f"With {luminosity:g} fb⁻¹ and a dark charge of {row['dm_charge']:g}, the fit would put the"
        f" invisible branching ratio between {row['br_low']:.0%} and {row['br_high']:.0%}, at 1σ."
    )


def coverage_verdict(coverage: pd.DataFrame, experiments: int) -> str:
    """Whether a region of ``DarkFit.coverage`` covers less than it claims, by three errors."""
    if (coverage["coverage"] < coverage["level"] - 3 * coverage["coverage_error"]).any():
        return (
            f"In {experiments:,} pseudo-experiments for each charge, some regions hold the truth"
            " less often than they claim. The contours are too small here."
        )
    return (
        f"In {experiments:,} pseudo-experiments for each charge, no region holds the truth"
        " significantly less often than it claims."
    )
