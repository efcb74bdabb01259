"""The map of the models that have the right relic density."""

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from analysis_utils.chapters.relic_density.survival import MASS_RANGE, MASS_RATIOS, Fate
from analysis_utils.plots import style
from analysis_utils.plots.axes import MASS_LABEL, use_mass_axis

_COLOURS = {
    Fate.REACHED: style.BLUE,
    Fate.BEYOND: style.ORANGE,
    Fate.UNKNOWN: "#F6E3B4",
    Fate.LZ: "#A5AAB1",
    Fate.LABORATORY: "#DDE0E4",
    Fate.NO_COUPLING: "white",
}
_TICKS = (0.1, 0.3, 0.4, 0.45, 0.49, 0.5, 0.6, 0.9, 1.5)


def plot_relic_map(fates: pd.DataFrame, luminosity: float) -> Figure:
    """A ``relic_map`` at ``luminosity`` [1/fb], with a panel for each charge and spin."""
    panels = fates.groupby(["dm_charge", "dm_spin"])
    fig, axes = style.panels(panels.ngroups, height=3.0, sharex=True, sharey=True)
    colours = ListedColormap(list(_COLOURS.values()))
    numbers = {fate.value: number for number, fate in enumerate(_COLOURS)}
    steps = np.arange(len(MASS_RATIOS))
    for ax, ((charge, spin), table) in zip(axes, panels, strict=True):
        cells = table.assign(number=table["fate"].map(numbers))
        cells = cells.pivot(index="height", columns="mass", values="number")
        ax.pcolormesh(
            cells.columns,
            cells.index,
            cells,
            cmap=colours,
            clim=(-0.5, colours.N - 0.5),
            rasterized=True,
        )
        use_mass_axis(ax)
        ax.set(yscale="linear", xlim=MASS_RANGE, ylim=(0, steps[-1]))
        ax.set_yticks(np.interp(_TICKS, MASS_RATIOS, steps), [f"{tick:g}" for tick in _TICKS])
        ax.set_yticks([], minor=True)
        ax.set_title(f"{spin.capitalize()}, charge {charge:g}")
        ax.set(xlabel=MASS_LABEL, ylabel=r"$m_\mathrm{DM} / m_{Z'}$")
        ax.label_outer()

    for fate, colour in _COLOURS.items():
        if (fates["fate"] == fate).any():
            label = (
                f"Survives, {luminosity:,g} fb⁻¹ reach it" if fate == Fate.REACHED else fate.value
            )
            axes[0].fill_between(
                [], [], facecolor=colour, edgecolor=style.GREY, lw=0.5, label=label
            )
    fig.set_layout_engine("constrained", wspace=0.05)
    style.legend(fig, columns=2)
    return fig
