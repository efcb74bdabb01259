"""The ratio of two-muon events on and off the peak."""

import math
from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.dark_matter.peak_analysis import PeakAnalysis, ratio_information
from analysis_utils.analysis.dark_matter.ratios import (
    luminosity_needed,
    peak_over_rest,
    separating_luminosity,
)
from analysis_utils.events import Floats
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL, charge_label


def tagged_spectrum(analysis: PeakAnalysis) -> tuple[Floats, dict[float, Floats], Floats]:
    """The dimuon masses of tagged test events, their weights at each charge, and as background."""
    kept = analysis.passing()
    signals = {charge: analysis.signal[charge][kept] for charge in analysis.settings.dm_charges}
    return analysis.events.table["mass"].to_numpy()[kept], signals, analysis.events.background[kept]


def peak_yields(analysis: PeakAnalysis) -> pd.DataFrame:
    """Tagged cross sections in fb, on and off the peak, of the background and the plain signal."""
    events, rows = analysis.events, {}
    for name, weight in (("signal", analysis.signal[0]), ("background", events.background)):
        for side, mask in (("on", events.on_peak), ("off", ~events.on_peak)):
            rows[name, side] = analysis.measure(lambda sums: sums[0], (weight * mask)[None])
    return pd.DataFrame(rows, index=["sigma_fb", "sigma_fb_error"]).T


def ratios_by_threshold(analysis: PeakAnalysis) -> pd.DataFrame:
    """Both ratios at each threshold and charge, and the luminosity that separates the largest."""
    rows = []
    charges, kinds = analysis.settings.dm_charges, ("signal", "total")
    terms = {(q, kind): analysis.terms(q, kind == "total") for q in charges for kind in kinds}
    background = analysis.events.scored(0, analysis.events.background, analysis.events.test)
    for cut in np.append(np.arange(0, 20) / 20, [0.97, 0.99]):
        needed = separating_luminosity(analysis, cut)
        shared = {
            "luminosity": needed.luminosity,
            "luminosity_error": needed.luminosity_error,
            "n_background_mc": float(background.above(cut).effective_events),
        }
        for charge in charges:
            row = {"threshold": cut, "dm_charge": charge}
            for kind in kinds:
                measured = analysis.measure(peak_over_rest, terms[charge, kind], cut)
                row[f"ratio_{kind}"], row[f"ratio_{kind}_error"] = measured
            rows.append(row | shared)
    return pd.DataFrame(rows)


def measured_ratios(analysis: PeakAnalysis) -> pd.DataFrame:
    """``ratios_by_threshold``, without the values that too few background events would decide."""
    scan = ratios_by_threshold(analysis)
    too_few = scan["n_background_mc"] < analysis.settings.min_background_mc
    scan.loc[too_few, ["ratio_total", "luminosity"]] = math.nan
    return scan


def yields_by_training(as_in_paper: PeakAnalysis, separating: PeakAnalysis) -> pd.DataFrame:
    """For both choices of threshold, what each training gives, with its Monte Carlo error alone."""
    rows, sigma = [], as_in_paper.settings.separation_sigma
    for name, analysis in (("as in the paper", as_in_paper), ("best separating", separating)):
        each = analysis.each_training
        signal, total = (each(peak_over_rest, analysis.terms(0, one)) for one in (False, True))
        background = each(lambda sums: sums[0], analysis.sides(analysis.events.background))
        needed = each(ratio_information, analysis.terms(analysis.largest, True, True))
        for at, cut in enumerate(analysis.thresholds):
            luminosity = luminosity_needed(sigma, needed[at])
            rows.append((name, cut, *signal[at], *total[at], *background[at], *luminosity))
    names = ("ratio_signal", "ratio_total", "background_fb", "luminosity")
    values = (name + end for name in names for end in ("", "_error"))
    return pd.DataFrame(rows, columns=["choice", "threshold", *values])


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
    ax.axvspan(mass * (1 - half_width), mass * (1 + half_width), color="0.92", zorder=0)
    style.histogram(ax, masses, bins, background, color=style.GREY, label="Background", ls="--")
    tallest = 0.0
    for (charge, weights), colour in zip(signals.items(), cycle(style.COLOURS)):
        heights, _ = style.histogram(
            ax, masses, bins, weights, color=colour, label=charge_label(charge)
        )
        tallest = max(tallest, heights.max())
    ax.set_yscale("log")
    ax.set_ylim(bottom=tallest / 300 or None)
    style.legend(fig)
    return fig


def plot_ratios_by_coupling(ratios: pd.DataFrame) -> Figure:
    """The signal's peak ``ratios`` against the coupling, for tagged events and for all."""
    fig, ax = style.figure(COUPLING_LABEL, "On the peak / off it", height=3.4)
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
    fig, (signal, total, needed) = style.panels(3, columns=1, height=2.2, sharex=True)
    for (charge, rows), colour in zip(scan.groupby("dm_charge"), cycle(style.COLOURS)):
        for ax, name in ((signal, "ratio_signal"), (total, "ratio_total")):
            values = rows["threshold"], rows[name], rows[f"{name}_error"]
            style.curve(ax, *values, color=colour, label=charge_label(charge))
    rows = scan.drop_duplicates("threshold")
    luminosity = rows["luminosity"] / 1000
    error = np.minimum(rows["luminosity_error"] / 1000, 0.9 * luminosity)
    style.curve(needed, rows["threshold"], luminosity, error, color=style.BLACK)
    if np.isfinite(luminosity).any():
        needed.set_yscale("log")
    for ax in (signal, total, needed):
        ax.axvline(chosen, color=style.GREY, ls=":", label="Threshold used")
    signal.set(ylabel="Ratio, signal")
    total.set(ylabel="Ratio, all events")
    needed.set(xlabel="Threshold on the network's score", xlim=(0, 1))
    needed.set_ylabel(rf"$L$ for {sigma:g}$\sigma$ [ab$^{{-1}}$]")
    style.legend(fig)
    return fig
