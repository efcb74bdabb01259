"""The chapter's numbers against the mass."""

import math

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis_utils.chapters.claims.layouts import in_words
from analysis_utils.chapters.claims.on_limits import RECORDED_RUN, THIS_BUILD
from analysis_utils.plots import style
from analysis_utils.plots.axes import MASS_LABEL, use_mass_axis

_RUNS = {"ours": (THIS_BUILD, style.GREY, "s"), "recorded": (RECORDED_RUN, style.BLUE, "o")}
_MARGIN = 1.25  # around the points and the edges of the accepted range


def plot_by_mass(numbers: pd.DataFrame) -> Figure:
    """A panel for each series among the ``numbers`` of a ``Judgement``, with its accepted range."""
    measured = numbers[numbers[list(_RUNS)].gt(0).any(axis="columns")]
    series = measured.dropna(subset="mass").groupby("series", sort=False)
    fig, axes = style.panels(series.ngroups, height=2.1, sharex=True)
    for ax, (name, rows) in zip(axes, series, strict=True):
        _draw(ax, rows.sort_values("mass"))
        ax.set_title(in_words(str(name)))
    for ax in axes[-2:]:
        ax.set_xlabel(MASS_LABEL)
    for ax in axes[::2]:
        ax.set_ylabel("Ratio")
    style.legend(fig)
    return fig


def _draw(ax: Axes, rows: pd.DataFrame) -> None:
    use_mass_axis(ax)
    for column, (label, colour, marker) in _RUNS.items():
        known = rows[rows[column] > 0]
        if len(known):
            error = known[f"{column}_error"]
            points = known["mass"], known[column], error
            ax.errorbar(*points, fmt=marker, color=colour, ms=3.5, elinewidth=1, label=label)

    values = rows[[*_RUNS, "low", "high"]].to_numpy(float)
    shown = values[np.isfinite(values) & (values > 0)]
    bottom = shown.min() / _MARGIN
    top = shown.max() * _MARGIN
    masses = rows["mass"].to_numpy()
    edges = np.concatenate([masses[:1] / 1.1, np.sqrt(masses[1:] * masses[:-1]), masses[-1:] * 1.1])
    ax.stairs(
        rows["high"].clip(upper=top),
        edges,
        baseline=rows["low"].clip(lower=bottom),
        fill=True,
        color=style.GREEN,
        alpha=0.15,
        label="Agrees with the paper",
    )
    ax.set_ylim(bottom, top)
    if math.log10(top / bottom) < 0.6:
        ax.set_yscale("linear")
        return
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if top < 100 * bottom else (1,)))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())
