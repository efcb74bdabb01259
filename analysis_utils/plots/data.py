"""Our prediction beside measurements, and observed limits."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.plots import style
from analysis_utils.plots.limits import draw_bands
from analysis_utils.plots.model import COUPLING_LABEL, MASS_LABEL, draw_bounds

OBSERVABLES = {
    "pt_z": "pT(Z) [GeV]",
    "pt_w": "pT(W) [GeV]",
    "mt_wz": "mT(WZ) [GeV]",
    "dphi_wz": "Δφ(W, Z)",
    "pt_nu": "pT(ν) [GeV]",
    "dy_z_lw": "|y(Z) − y(W's lepton)|",
    "n_jets": "Number of jets",
    "m_jj": "Dijet mass [GeV]",
    "m_mumu_1": "Pair mass nearer the Z [GeV]",
    "m_mumu_2": "Other pair mass [GeV]",
    "met": "Missing ET [GeV]",
    "mu0_pt": "Leading muon's pT [GeV]",
    "mu2_pt": "Third muon's pT [GeV]",
}
_SEARCHES = {
    "cms_sus_16_039": "CMS-SUS-16-039, recast",
    "atlas_open_data": "ATLAS open data (educational)",
}


def plot_comparison(comparison: pd.DataFrame, ylabel: str) -> Figure:
    """Each ``observable`` of a ``comparison``, over its ratio to the prediction.

    The bins are drawn alike, whatever their width. Counts get Poisson errors.
    """
    tables = comparison.groupby("observable", sort=False)
    rows = -(-tables.ngroups // 2)
    fig, axes = style.panels(4 * rows, height=1.45)
    axes[0].get_gridspec().set_height_ratios([2, 1.1] * rows)  # type: ignore[union-attr]
    for place, (name, table) in enumerate(tables):
        top, bottom = (axes[4 * (place // 2) + place % 2 + step] for step in (0, 2))
        edges, seen = np.arange(len(table) + 1), table["observed"]
        error, ours = table.get("observed_error", np.sqrt(seen)), table["predicted"]
        for ax, unit in ((top, 1.0), (bottom, ours.where(ours > 0))):
            low, high = ((ours + sign * table["predicted_error"]) / unit for sign in (-1, 1))
            ax.stairs(
                high.fillna(0),
                edges,
                baseline=low.fillna(0),
                fill=True,
                color=style.BLUE,
                alpha=style.BAND_ALPHA,
            )
            ax.stairs(
                ours / unit, edges, baseline=None, color=style.BLUE, lw=1.5, label="Our prediction"
            )
            for column, label in (
                ("uncorrected", "Without the correction"),
                ("fakes", "Fake muons"),
            ):
                if column in table and (ax is top or column != "fakes"):
                    ax.stairs(
                        table[column] / unit,
                        edges,
                        baseline=None,
                        color=style.VERMILION,
                        ls="--",
                        lw=1.3,
                        label=label,
                    )
            ax.errorbar(
                edges[1:] - 0.5, seen / unit, error / unit, fmt="ko", ms=3.5, lw=1, label="Data"
            )
            ax.set_xticks([], minor=True)
            ax.set_xlim(0, len(table))
        whole = name == "n_jets"
        marks = [f"{value:g}" for value in table["low"] + 0.5 * whole]
        bottom.set_xticks(edges[:-1] + 0.5 * whole, marks, fontsize=9)
        top.set_xticks(edges, [])
        top.set(ylabel=ylabel, ylim=(0, None))
        bottom.set(ylabel="Ratio", ylim=(0, 2.2))
        bottom.set_xlabel(OBSERVABLES[str(name)], fontsize=11)
    for ax in axes[-3::2] if tables.ngroups % 2 else ():
        ax.remove()
    style.legend(fig)
    return fig


def plot_observed(limits: pd.DataFrame, bounds: pd.DataFrame) -> Figure:
    """The rows of ``observed_limits.csv``, a panel for each search, over existing ``bounds``."""
    searches = limits.groupby("search", sort=False)
    fig, axes = style.panels(searches.ngroups, height=4.0, sharex=True, sharey=True)
    for ax, (name, table) in zip(axes, searches, strict=True):
        rows = table.replace(np.inf, np.nan)
        draw_bands(ax, rows)
        ax.plot(rows["mass"], rows["g_expected"], "k--", lw=1.2, label="Expected")
        ax.plot(rows["mass"], rows["g_observed"], "k.-", lw=1.4, label="Observed")
        draw_bounds(ax, bounds)
        ax.set(xlabel=MASS_LABEL, title=_SEARCHES.get(str(name), style.plain(name)))
    axes[0].set_ylabel(f"95% CL limit on {COUPLING_LABEL}")
    style.legend(fig)
    return fig
