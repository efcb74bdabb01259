"""The ratio of two-muon events on and off the peak: its tables, figures and sentences."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.dark_matter.events import dark_model, decays_to_dark
from analysis_utils.analysis.dark_matter.peak_analysis import (
    PeakAnalysis,
    PeakStatus,
    peak_samples,
    ratio_information,
)
from analysis_utils.analysis.dark_matter.ratios import (
    RATIO_KINDS,
    Separation,
    luminosity_needed,
    peak_over_rest,
    separating_luminosity,
)
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import labelled
from analysis_utils.events import Floats
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import lookup, tabulate

_SCANNED_THRESHOLDS = np.append(np.arange(0, 20) / 20, [0.97, 0.99])


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    return peak_samples(study).tasks()


def tagged_spectrum(analysis: PeakAnalysis) -> tuple[Floats, dict[float, Floats], Floats]:
    """The dimuon masses of tagged test events, their weights at each charge, and as background."""
    kept = analysis.passing()
    masses = analysis.events.table["mass"].to_numpy()[kept]
    signals = {charge: analysis.signal[charge][kept] for charge in analysis.settings.dm_charges}
    return masses, signals, analysis.events.background[kept]


def _first(sums: Floats) -> Floats:
    return sums[0]


def peak_yields(analysis: PeakAnalysis) -> pd.DataFrame:
    """Tagged cross sections in fb, on and off the peak, of the background and the plain signal."""
    events = analysis.events
    rows = {}
    for name, weight in (("signal", analysis.signal[0]), ("background", events.background)):
        for side, inside in (("on", events.on_peak), ("off", ~events.on_peak)):
            rows[name, side] = analysis.measure(_first, (weight * inside)[None])
    return pd.DataFrame(rows, index=["sigma_fb", "sigma_fb_error"]).T


def ratios_by_threshold(analysis: PeakAnalysis) -> pd.DataFrame:
    """Both ratios at each threshold and charge, and the luminosity that separates the largest."""
    events = analysis.events
    background = events.scored(0, events.background, events.test)
    rows = []
    for threshold in _SCANNED_THRESHOLDS:
        needed = separating_luminosity(analysis, threshold)
        for charge in analysis.settings.dm_charges:
            row: dict[str, object] = {"threshold": threshold, "dm_charge": charge}
            for kind, with_background in RATIO_KINDS.items():
                terms = analysis.terms(charge, with_background)
                row[f"ratio_{kind}"] = analysis.measure(peak_over_rest, terms, threshold)
            row["luminosity"] = Measured(needed.luminosity, needed.luminosity_error)
            row["n_background_mc"] = float(background.above(threshold).effective_events)
            rows.append(row)
    return tabulate(rows)


def measured_ratios(analysis: PeakAnalysis) -> pd.DataFrame:
    """``ratios_by_threshold``, without the values that too few background events would decide."""
    scan = ratios_by_threshold(analysis)
    too_few = scan["n_background_mc"] < analysis.settings.min_background_mc
    scan.loc[too_few, ["ratio_total", "luminosity"]] = math.nan
    return scan


def yields_by_training(as_in_paper: PeakAnalysis, separating: PeakAnalysis) -> pd.DataFrame:
    """For both choices of threshold, what each training gives, with its Monte Carlo error alone."""
    rows = []
    for choice, analysis in (("as in the paper", as_in_paper), ("best separating", separating)):
        signal = analysis.each_training(peak_over_rest, analysis.terms(0, with_background=False))
        total = analysis.each_training(peak_over_rest, analysis.terms(0, with_background=True))
        background = analysis.each_training(_first, analysis.sides(analysis.events.background))
        both_charges = analysis.terms(analysis.largest, with_background=True, against_zero=True)
        information = analysis.each_training(ratio_information, both_charges)
        sigma = analysis.settings.separation_sigma
        for replica, threshold in enumerate(analysis.thresholds):
            rows.append(
                {
                    "choice": choice,
                    "threshold": threshold,
                    "ratio_signal": signal[replica],
                    "ratio_total": total[replica],
                    "background_fb": background[replica],
                    "luminosity": luminosity_needed(sigma, information[replica]),
                }
            )
    return tabulate(rows)


def ratios_layout(ratios: pd.DataFrame) -> pd.DataFrame:
    """A ``peak_ratio_table`` as the page shows it."""
    headers = {
        "dm_charge": "Dark charge",
        "br_mumu": "Br(μμ)",
        "br_invisible": "Br(invisible)",
        "ratio_signal": "Ratio, signal only",
        "ratio_total": "Ratio with background",
    }
    return labelled(ratios.round({"br_mumu": 3, "br_invisible": 3}), headers)


def beside_paper(ours: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 2 beside both readings of ``ratios_as_in_paper``."""
    rows = [
        {
            "Events": events,
            "Dark charge": charge,
            "The paper": lookup(published, f"ratio_{kind}", dm_charge=charge).value,
            "Peak / off-peak": lookup(ours, f"ratio_{kind}", dm_charge=charge),
            "Peak / total": lookup(ours, f"fraction_{kind}", dm_charge=charge),
        }
        for kind, events in (("signal", "Signal"), ("total", "With background"))
        for charge in sorted({*ours["dm_charge"], *published["dm_charge"]})
    ]
    return tabulate(rows)


def both_readings(ours: pd.DataFrame, published: pd.DataFrame) -> str:
    """How far the signal's numbers in ``beside_paper`` are from the paper's, in each reading."""
    rows = beside_paper(ours, published).query("Events == 'Signal'").dropna()
    if rows.empty:
        return ""
    as_captioned = (rows["Peak / off-peak"] / rows["The paper"] - 1).abs().max()
    as_inferred = (rows["Peak / total"] / rows["The paper"] - 1).abs().max()
    return (
        f"As peak over off-peak, our numbers for the signal differ from the paper's by up to"
        f" {as_captioned:.0%}. As peak over total, they differ by up to {as_inferred:.0%}."
    )


def in_inverse_attobarn(needed: Separation) -> Measured:
    """The luminosity of a ``Separation``."""
    return Measured(needed.luminosity, needed.luminosity_error).scaled(1e-3)


def answer(settings: Settings, needed: Separation) -> str:
    """How much data it takes to see dark decays."""
    if not decays_to_dark(dark_model(settings, 1)):
        return "No. This dark matter is too heavy for the $Z'$ to decay to it."
    if not math.isfinite(needed.luminosity):
        return "Not with these settings, since the ratio is the same for all their dark charges."
    return (
        f"For a $Z'$ of {settings.dm_zprime_mass:g} GeV and $g$ = {settings.dm_coupling:g}, it"
        f" takes {in_inverse_attobarn(needed)} ab⁻¹ to tell a dark charge of {needed.dm_charge:g}"
        f" from none at {needed.sigma:g}σ. The High-Luminosity LHC is to collect 3 ab⁻¹."
    )


def threshold_in_words(analysis: PeakAnalysis) -> str:
    """The threshold, and how it was chosen."""
    threshold = f"{analysis.thresholds[0]:.3g}"
    if analysis.status == PeakStatus.BY_HAND:
        return f"The threshold of {threshold} was set by hand."
    if analysis.status == PeakStatus.FEW_BACKGROUND:
        return f"Too little background was simulated to choose, so we take the lowest, {threshold}."
    return f"A threshold of {threshold} makes them most nearly equal in the selection set."


def best_separation(needed: Separation) -> str:
    """What the threshold that best separates the charges would take."""
    if not math.isfinite(needed.luminosity):
        return ""
    return (
        f"A threshold of {needed.threshold:.3g} separates the charges best in the selection set."
        f" With that one, it takes {in_inverse_attobarn(needed)} ab⁻¹."
    )


def plot_tagged_spectrum(
    masses: Floats,
    signals: Mapping[float, Floats],
    background: Floats,
    mass: float,
    half_width: float,
) -> Figure:
    """The dimuon mass at each dark charge, from weights in fb, with the peak's window shaded."""
    bins = mass * np.arange(26) / 10
    fig, ax = style.figure(r"$m_{\mu\mu}$ [GeV]", f"Cross section [fb / {bins[1]:g} GeV]")
    window = mass * (1 - half_width), mass * (1 + half_width)
    ax.axvspan(*window, color="0.92", zorder=0, label="On the peak")
    style.histogram(ax, masses, bins, background, color=style.GREY, label="Background", ls="--")
    tallest = 0.0
    for (charge, weights), colour in zip(signals.items(), cycle(style.COLOURS)):
        label = f"Signal, dark charge {charge:g}"
        heights, _ = style.histogram(ax, masses, bins, weights, color=colour, label=label)
        tallest = max(tallest, heights.max())
    ax.set_yscale("log")
    ax.set_ylim(bottom=tallest / 300 or None)
    style.legend(fig, columns=3)
    return fig


def plot_ratios_by_coupling(ratios: pd.DataFrame) -> Figure:
    """The signal's peak ``ratios`` against the coupling, for tagged events and for all."""
    fig, ax = style.figure(f"Coupling {COUPLING_LABEL}", "On the peak / off it", height=3.4)
    for name, rows in ratios.groupby("events", sort=False):
        label = f"{str(name).capitalize()} signal events"
        style.curve(
            ax, rows["coupling"], rows["ratio"], rows["ratio_error"], marker="o", label=label
        )
    ax.set_ylim(0, None)
    style.legend(fig)
    return fig


def plot_peak_ratios(scan: pd.DataFrame, chosen: float, sigma: float) -> Figure:
    """Both ratios, and the luminosity that separates two charges, against the score threshold."""
    by_threshold = scan.drop_duplicates("threshold")
    luminosity = by_threshold["luminosity"] / 1000
    separates = bool(np.isfinite(luminosity).any())
    ratios = {"ratio_signal": "Ratio, signal only", "ratio_total": "Ratio with background"}
    ratios = {name: label for name, label in ratios.items() if np.isfinite(scan[name]).any()}

    fig, axes = style.panels(max(len(ratios) + separates, 1), columns=1, height=2.3, sharex=True)
    for ax, (name, ylabel) in zip(axes, ratios.items(), strict=False):
        for (charge, rows), colour in zip(scan.groupby("dm_charge"), cycle(style.COLOURS)):
            label = f"Dark charge {charge:g}"
            error = rows[f"{name}_error"]
            style.curve(ax, rows["threshold"], rows[name], error, color=colour, label=label)
        ax.set_ylabel(ylabel)
    if separates:
        error = np.minimum(by_threshold["luminosity_error"] / 1000, 0.9 * luminosity)
        style.curve(axes[-1], by_threshold["threshold"], luminosity, error, color=style.BLACK)
        axes[-1].set(yscale="log", ylabel=rf"Data for {sigma:g}σ [ab$^{{-1}}$]")
    for ax in axes:
        ax.axvline(chosen, color=style.GREY, ls=":", label="Threshold used")
    axes[-1].set(xlabel="Threshold on the network's score", xlim=(0, 1))
    style.legend(fig)
    return fig
