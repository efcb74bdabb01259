"""Figures of the model: its branching ratios and the bounds that exist on it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from analysis_utils.model import ZPrime, max_perturbative_coupling
from analysis_utils.plots import style

MASS_LABEL = r"$m_{Z'}$ [GeV]"
COUPLING_LABEL = r"$g_{\mu\tau}$"

_DECAYS = {
    "mu": (r"$\mu^+\mu^-$", "-"),
    "tau": (r"$\tau^+\tau^-$", "--"),
    "neutrinos": (r"$\nu\bar\nu$", ":"),
    "dm": ("dark matter", "-."),
}
_BOUNDS = {
    "trident": ("Trident (CCFR)", "-", style.BLUE),
    "g-2_2025": (r"$g_\mu-2$ (2025)", "--", style.ORANGE),
    "g-2_2021": (r"$g_\mu-2$ (2021), favoured", "-", style.GREEN),
    "atlas_4mu": (r"ATLAS $4\mu$, 139 fb$^{-1}$", "-.", style.VERMILION),
    "cms_4mu": (r"CMS $4\mu$, 77.3 fb$^{-1}$", ":", style.PURPLE),
}


def plot_branching_ratios(model: ZPrime, masses: ArrayLike | None = None) -> Figure:
    """The branching ratios of ``model`` against its mass, and against its dark-matter charge."""
    grid = np.geomspace(1, 1000, 600) if masses is None else np.unique(masses)
    charges = np.linspace(0, max(3, abs(model.dm_charge)), 100)
    fig, (by_mass, by_charge) = style.panels(2, sharey=True, height=3.4)
    for ax, field, values in ((by_mass, "mass", grid), (by_charge, "dm_charge", charges)):
        ratios = pd.DataFrame([replace(model, **{field: x}).branching_ratios() for x in values])
        for decay, (label, dashes) in _DECAYS.items():
            ax.plot(values, ratios[decay], label=label, linestyle=dashes)
        ax.margins(x=0)
    by_mass.set(xscale="log", xlabel=MASS_LABEL, ylabel="Branching ratio", ylim=(0, None))
    by_mass.set_title(rf"$q_\mathrm{{DM}}$ = {model.dm_charge:g}")
    by_charge.set(xlabel=r"$q_\mathrm{DM}$", title=rf"$m_{{Z'}}$ = {model.mass:g} GeV")
    spin = "Dirac" if model.dm_spin == "dirac" else "Scalar"
    style.legend(fig, title=f"{spin} dark matter of {model.dm_mass:g} GeV")
    return fig


def plot_bounds(bounds: pd.DataFrame, model: ZPrime | None = None) -> Figure:
    """A table from ``existing_bounds`` and, given a ``model``, where its width reaches its mass."""
    fig, ax = style.figure(MASS_LABEL, COUPLING_LABEL, height=4.8)
    draw_bounds(ax, bounds, coloured=True)
    if model is not None:
        masses = np.unique(bounds["mass"])
        largest = [max_perturbative_coupling(replace(model, mass=mass)) for mass in masses]
        ax.plot(masses, largest, color=style.BLACK, linewidth=1, label=r"$\Gamma_{Z'} = m_{Z'}$")
    ax.margins(x=0)
    style.legend(fig)
    return fig


def draw_bounds(ax: Axes, bounds: pd.DataFrame, coloured: bool = False) -> None:
    """Draw a table from ``existing_bounds``: in grey behind other curves, or ``coloured``."""
    use_mass_axis(ax)
    for name, rows in bounds.sort_values("mass").groupby("bound", sort=False):
        label, dashes, colour = _BOUNDS.get(name, (style.plain(name), "-", style.GREY))
        look: dict[str, Any] = {
            "color": colour if coloured else style.GREY,
            "label": label,
            "zorder": 1,
        }
        if (rows["g_lower"] > 0).any():
            ax.fill_between(rows["mass"], rows["g_lower"], rows["g_limit"], alpha=0.2, lw=0, **look)
        else:
            ax.plot(rows["mass"], rows["g_limit"], ls=dashes, lw=None if coloured else 1.1, **look)


def use_mass_axis(ax: Axes) -> None:
    """Logarithmic axes, with the masses written as plain numbers."""
    ax.set(xscale="log", yscale="log")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def met_label(met_min: object) -> str:
    """A cut on missing ET, in GeV, as a legend shows it."""
    return rf"$E_T^\mathrm{{miss}}$ > {met_min:g} GeV"


def charge_label(charge: object) -> str:
    """A dark charge as a legend shows it."""
    return rf"$q_\mathrm{{DM}}$ = {charge:g}"
