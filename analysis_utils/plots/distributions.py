"""Distributions and yields of selected events."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis_utils.events import Floats
from analysis_utils.features import feature_label
from analysis_utils.plots import style
from analysis_utils.plots.model import charge_label, met_label

_BINS = 30


def plot_features(
    background: pd.DataFrame, signals: Mapping[str, pd.DataFrame], features: Sequence[str]
) -> Figure:
    """The shapes of ``features`` in GeV, for the ``background`` and the named ``signals``."""
    fig, axes = style.panels(len(features), height=2.6)
    for ax, feature in zip(axes, features, strict=True):
        bins = np.geomspace(4, 1000, 29)
        looks = [(background, "Background", style.BLACK)]
        looks += zip(signals.values(), map(style.plain, signals), style.COLOURS, strict=False)
        for table, label, colour in looks:
            style.histogram(
                ax, table[feature], bins, table["weight"], True, label=label, color=colour
            )
        ax.set(xlabel=feature_label(feature), ylabel="Share per bin", xscale="log")
        ax.set(ylim=(1e-3, 1), yscale="log")
    style.legend(fig, columns=3)
    return fig


def plot_nearest_masses(events: pd.DataFrame, luminosity: float, half_width: float) -> Figure:
    """``nearest_masses`` in ``luminosity`` [1/fb], with a window of the relative ``half_width``."""
    if events.empty:
        return style.figure("No signal has a mass", height=1)[0]
    fig, axes = style.panels(events["sample"].nunique(), height=2.8)
    for ax, (name, table) in zip(axes, events.groupby("sample", sort=False), strict=True):
        mass = table["mass"].iloc[0]
        bins = np.linspace(0, max(120, 1.5 * mass), 41)
        heights = [
            style.histogram(ax, rows["nearest"], bins, rows["weight"], label=part, color=colour)[0]
            for part, colour in (("Background", style.BLACK), ("Signal", style.VERMILION))
            for rows in [table[table["part"] == part]]
        ]
        window = mass * (1 - half_width), mass * (1 + half_width)
        ax.axvspan(*window, color=style.SKY, alpha=0.25, lw=0, label="Window of the bump hunt")
        ax.set(title=style.plain(name), xlabel=r"Nearest $m_{\mu\mu}$ [GeV]")
        ax.set_ylabel(f"Events / {bins[1]:.3g} GeV")
        _show_peaks(ax, [height.max() for height in heights])
    style.legend(fig, title=rf"{luminosity:g} fb$^{{-1}}$")
    return fig


def _show_peaks(ax: Axes, peaks: Sequence[float]) -> None:
    positive = [peak for peak in peaks if peak > 0] or [1.0]
    ax.set(ylim=(min(positive) / 300, max(positive) * 3), yscale="log")


def plot_peak_bins(spectrum: pd.DataFrame) -> Figure:
    """Signal and background against the dimuon mass, with a panel for each score category."""
    shown = spectrum[spectrum["category"] <= 3].groupby("category")
    fig, axes = style.panels(len(shown), columns=3, height=2.9)
    for ax, (number, rows) in zip(axes, shown, strict=True):
        edges = np.append(rows["low"], rows["high"].iloc[-1])
        for name, colour in (("background", style.BLUE), ("signal", style.VERMILION)):
            density, error = (rows[one] / np.diff(edges) for one in (name, f"{name}_error"))
            ax.stairs(density, edges, baseline=None, color=colour, lw=1.7, label=name.capitalize())
            band: dict[str, Any] = {"fill": True, "color": colour, "alpha": style.BAND_ALPHA}
            ax.stairs(density + error, edges, baseline=density - error, **band)
        ax.set(xlabel=r"$m_{\mu\mu}$ [GeV]", title=f"Category {number}", xlim=edges[[0, -1]])
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    axes[0].set_ylabel("Events / GeV")
    style.legend(fig)
    return fig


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


def plot_peaks(peaks: Mapping[float, pd.DataFrame]) -> Figure:
    """The Z' peak before the shower and after the detector, a panel for each mass."""
    fig, axes = style.panels(len(peaks), sharey=True)
    for ax, (mass, table) in zip(axes, peaks.items(), strict=True):
        bins = mass * np.linspace(0.7, 1.3, 25)
        for column, label in (
            ("parton", "parton level"),
            ("reconstructed", "after shower and detector"),
        ):
            style.histogram(
                ax, table[column], bins, table["weight"] / table["weight"].sum(), label=label
            )
        ax.set(xlabel=r"$m_{\mu\mu}$ [GeV]", title=rf"$m_{{Z'}}$ = {mass:g} GeV")
    axes[0].set(ylabel="share of events per bin", ylim=(0, None))
    style.legend(fig)
    return fig


def plot_tagged(events: pd.DataFrame, variable: str) -> Figure:
    """The feature ``variable`` of ``tagged_events``, with a panel for each mass."""
    masses = events.groupby("mass")
    fig, axes = style.panels(masses.ngroups, height=2.3)
    for ax, (mass, panel) in zip(axes, masses, strict=True):
        edges = np.linspace(0, max(150.0, 1.5 * panel["mass"].iloc[0]), _BINS + 1)
        for chosen, label, colour, line in (
            (~panel["signal"], "True background", style.BLUE, "-"),
            (panel["signal"], "True signal", style.ORANGE, "-"),
            (panel["tagged"], "Tagged as signal", style.GREEN, "--"),
        ):
            values, weights = panel.loc[chosen, variable], panel.loc[chosen, "weight"]
            style.histogram(ax, values, edges, weights, True, label=label, color=colour, ls=line)
        ax.set(title=rf"$m_{{Z'}}$ = {mass:g} GeV", xlabel=feature_label(variable))
        ax.set_ylim(bottom=0)
        ax.minorticks_off()
    for ax in axes[::2]:
        ax.set_ylabel("Share per bin")
    style.legend(fig)
    return fig


def plot_background_yields(yields: pd.DataFrame) -> Figure:
    """Each background after each cut. One with no simulated event left is not drawn."""
    tables, cuts = yields.groupby(["channel", "met_min"], sort=False), yields["cut"].unique()
    fig, axes = style.panels(tables.ngroups, height=2.4, sharex=True)
    for ax, (_, table) in zip(axes, tables, strict=True):
        for place, (name, rows) in enumerate(table.groupby("background", sort=False)):
            x, colour = np.arange(len(rows)) + 0.12 * (place - 1), style.COLOURS[place]
            label, events = (
                str(name)[0].upper() + str(name)[1:],
                rows["events"].where(rows["events"] > 0),
            )
            ax.errorbar(x, events, rows["events_error"], fmt="o", color=colour, label=label)
        channel, cut = table.iloc[0][["channel", "met_min"]]
        ax.set(yscale="log", title=f"{channel[0]}μ, {met_label(cut)}", xlim=(-0.5, len(cuts) - 0.5))
        ax.set_xticks(range(len(cuts)), [name.capitalize() for name in cuts])
        ax.set_xticks([], minor=True)
    for ax in axes[::2]:
        ax.set_ylabel("Expected events")
    style.legend(fig)
    return fig
