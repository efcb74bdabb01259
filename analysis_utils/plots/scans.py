"""Results against a threshold, a coupling or a mass, and ratios to reference values."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.events import Floats
from analysis_utils.plots import style
from analysis_utils.plots.classifiers import CLASSIFIER_COLOURS
from analysis_utils.plots.model import (
    COUPLING_LABEL,
    MASS_LABEL,
    charge_label,
    use_mass_axis,
)


def plot_ratios(curves: Mapping[str, pd.DataFrame], ylabel: str, level: float = 1) -> Figure:
    """Tables of ``ratio`` and ``ratio_error`` against ``mass``, over a line at ``level``."""
    fig, ax = style.figure(MASS_LABEL, ylabel, height=3.4)
    use_mass_axis(ax)
    ax.set_yscale("linear")
    ax.axhline(level, color=style.GREY, linewidth=1)
    for place, (label, rows) in enumerate(curves.items()):
        apart = 1.03 ** (place - (len(curves) - 1) / 2)
        points = rows["mass"] * apart, rows["ratio"], rows["ratio_error"]
        ax.errorbar(*points, fmt="osD^"[place % 4], linewidth=1.2, label=label)
    if len(curves) > 1:
        style.legend(fig)
    return fig


def plot_coupling_scaling(yields: pd.DataFrame, most: int = 5) -> Figure:
    """The selected signal over its g² scaling against the coupling, at up to ``most`` masses."""
    fig, ax = style.figure(COUPLING_LABEL, r"Selected signal / $g^2$ scaling", height=3.8)
    masses = yields["mass"].unique()
    for places in np.array_split(np.arange(len(masses)), most):
        for mass in masses[places[-1:]]:
            rows = yields[yields["mass"] == mass]
            look = {"marker": "o", "label": f"{mass:g} GeV"}
            style.curve(ax, rows["coupling"], rows["ratio"], rows["ratio_error"], **look)
    ax.axhline(1, color=style.GREY, linewidth=1)
    ax.set(xscale="log", ylim=(0, None))
    style.legend(fig, columns=most)
    return fig


def plot_threshold_curves(scan: pd.DataFrame) -> Figure:
    """The excluded multiple of each signal. Thresholds that may not be chosen are dotted."""
    fig, axes = style.panels(scan["sample"].nunique(), height=3.2)
    for ax, (name, table) in zip(axes, scan.groupby("sample", sort=False), strict=True):
        for method, rows in table.groupby("method", sort=False):
            colour, allowed = CLASSIFIER_COLOURS[method], rows["strength"].where(rows["allowed"])
            ax.plot(rows["threshold"], rows["strength"], color=colour, ls=":", lw=1.1)
            style.curve(
                ax,
                rows["threshold"],
                allowed,
                rows["strength_error"],
                color=colour,
                label=method.upper(),
            )
            best = rows[allowed == allowed.min()].head(1)
            ax.plot(best["threshold"], best["strength"], "o", color=colour, markersize=7)
        ax.set(
            title=style.plain(name), xlabel="Score threshold", ylabel="Excluded / simulated rate"
        )
        ax.set_ylim(0, 2.5 * table["strength"].median() if table["strength"].notna().any() else 1)
        ax.ticklabel_format(axis="y", style="plain")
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
    colours = cycle(style.COLOURS)
    for ax, (charge, scan), colour in zip(axes, scans.items(), colours, strict=False):
        for level, alpha in zip(levels, (0.55, 0.22), strict=True):
            ax.contourf(*scan, levels=[-1, level], colors=[colour], alpha=alpha)
        ax.plot(*truths[charge], "*", color=style.BLACK, markersize=11, label="True values")
        ax.axhline(floor, color=style.GREY, ls="--", label="Neutrinos alone")
        ax.set(xlabel=r"$g_{\mu\tau}$", title=charge_label(charge))
    inside = np.concatenate([scan[0][scan[2] <= levels[-1]] for scan in scans.values()])
    axes[0].set_xlim(0.9 * inside.min(), 1.05 * inside.max())
    axes[0].set_ylim(bottom=floor - 0.03)
    axes[0].set_ylabel(r"Br($Z' \to$ invisible)")
    style.legend(fig)
    return fig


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


def plot_closure(closure: pd.DataFrame) -> Figure:
    """The counted over the averaged background of a ``closure``, for each channel."""
    curves = {f"{str(name)[0]}μ": rows for name, rows in closure.groupby("channel")}
    return plot_ratios(curves, "Counted / averaged")
