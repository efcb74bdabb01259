"""What many figures share: the labels of their axes, and the existing bounds."""

from typing import Any

import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from analysis_utils.features import feature_label
from analysis_utils.plots import style

MASS_LABEL = r"$m_{Z'}$ [GeV]"
COUPLING_LABEL = r"$g_{\mu\tau}$"
_BOUNDS: dict[str, tuple[str, Any, str]] = {
    "trident": ("Trident (CCFR)", "-", style.BLUE),
    "g-2_2025": (r"$g_\mu-2$ (2025)", "--", style.ORANGE),
    "g-2_2021": (r"$g_\mu-2$ (2021), favoured", "-", style.GREEN),
    "tau_decay": (r"$\tau \to \mu\nu\bar\nu$", (0, (6, 2, 1, 2, 1, 2)), style.SKY),
    "z_pole": (r"$Z$ couplings (LEP)", (0, (8, 4)), style.GREY),
    "atlas_4mu": (r"ATLAS $4\mu$, 139 fb$^{-1}$", "-.", style.VERMILION),
    "cms_4mu": (r"CMS $4\mu$, 77.3 fb$^{-1}$", ":", style.PURPLE),
}
CLASSIFIER_COLOURS = {"nn": style.BLUE, "gbdt": style.VERMILION}
CLASSIFIER_NAMES = {"nn": "Network", "gbdt": "Trees"}


def draw_bounds(ax: Axes, bounds: pd.DataFrame, coloured: bool = False) -> None:
    """Draw a table from ``existing_bounds``: in grey behind other curves, or ``coloured``."""
    use_mass_axis(ax)
    for name, rows in bounds.sort_values("mass").groupby("bound", sort=False):
        label, dashes, colour = _BOUNDS.get(name, (style.plain(name), "-", style.GREY))
        if "source" in rows and rows["source"].str.contains("rescaled").any():
            label += ", rescaled"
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


def feature_symbol(name: str) -> str:
    """A feature's label without its unit."""
    return feature_label(name).removesuffix(" [GeV]")
