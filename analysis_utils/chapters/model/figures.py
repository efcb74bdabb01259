"""The branching ratios and the existing bounds, as figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from analysis_utils.model import ZPrime, max_perturbative_coupling
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL, MASS_LABEL, draw_bounds

_DECAYS = {
    "mu": (r"$\mu^+\mu^-$", "-"),
    "tau": (r"$\tau^+\tau^-$", "--"),
    "neutrinos": (r"$\nu\bar\nu$", ":"),
    "dm": ("dark matter", "-."),
}


def plot_branching_ratios(model: ZPrime, masses: ArrayLike | None = None) -> Figure:
    """The branching ratios of ``model`` against its mass, and against its dark-matter charge."""
    grid = np.geomspace(1, 1000, 600) if masses is None else np.unique(masses)
    charges = np.linspace(0, max(3, abs(model.dm_charge)), 100)
    fig, (by_mass, by_charge) = style.panels(2, sharey=True, height=3.4)
    for ax, field, values in ((by_mass, "mass", grid), (by_charge, "dm_charge", charges)):
        models = [replace(model, **{field: value}) for value in values]
        ratios = pd.DataFrame([varied.branching_ratios() for varied in models])
        for decay, (label, dashes) in _DECAYS.items():
            ax.plot(values, ratios[decay], label=label, linestyle=dashes)
        ax.margins(x=0)
    by_mass.set(xscale="log", xlabel=MASS_LABEL, ylabel="Branching ratio", ylim=(0, None))
    by_mass.set_title(f"Dark charge {model.dm_charge:g}")
    by_charge.set(xlabel=r"Dark charge $q_\mathrm{DM}$", title=rf"$m_{{Z'}}$ = {model.mass:g} GeV")
    spin = "Dirac" if model.dm_spin == "dirac" else "Scalar"
    weight = f"of {model.dm_mass:g} GeV" if model.dm_mass else "without a mass"
    style.legend(fig, title=f"{spin} dark matter {weight}")
    return fig


def plot_bounds(bounds: pd.DataFrame, model: ZPrime | None = None) -> Figure:
    """A table from ``existing_bounds`` and, given a ``model``, where its width reaches its mass."""
    fig, ax = style.figure(MASS_LABEL, f"Coupling {COUPLING_LABEL}", height=4.8)
    draw_bounds(ax, bounds, coloured=True)
    if model is not None:
        masses = np.unique(bounds["mass"])
        largest = [max_perturbative_coupling(replace(model, mass=mass)) for mass in masses]
        ax.plot(masses, largest, color=style.BLACK, linewidth=1, label="Width equal to the mass")
    ax.margins(x=0)
    style.legend(fig)
    return fig
