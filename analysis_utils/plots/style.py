"""The look that all figures share, and the few marks that they are drawn with."""

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from numpy.typing import ArrayLike, NDArray

# The Okabe-Ito palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#7F7F7F"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY)
BAND_ALPHA = 0.22

_WIDTH = 6.4  # inches: narrow enough for 12 pt labels to be read on a phone
_STYLE: dict[str, Any] = {
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "axes.formatter.min_exponent": 4,  # 0.01 and 100 on a logarithmic axis, not powers of ten
    "axes.labelsize": 12,
    "axes.titlesize": 11,
    "axes.linewidth": 1.0,
    "figure.constrained_layout.use": True,
    "figure.figsize": (_WIDTH, 4.4),
    "font.size": 11,
    "legend.fontsize": 10.5,
    "legend.title_fontsize": 10.5,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.7,
    "lines.markersize": 4.5,
    "font.family": "DejaVu Sans",  # has every Greek letter and prime that a label may hold
    "mathtext.fontset": "dejavusans",
    "mathtext.default": "it",
    "savefig.bbox": "standard",
    "savefig.dpi": 140,
    "savefig.facecolor": "white",
    "savefig.transparent": False,
    **{f"{axis}tick.labelsize": 11 for axis in "xy"},
    **{f"{axis}tick.major.size": 6 for axis in "xy"},
    **{f"{axis}tick.minor.size": 3 for axis in "xy"},
}


def use_style() -> None:
    """Make the book's style matplotlib's default."""
    mplhep.style.use(mplhep.style.ROOT)
    mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]


def figure(xlabel: str = "", ylabel: str = "", height: float = 4.4) -> tuple[Figure, Axes]:
    """A figure with one panel and these axis labels, ``height`` inches tall."""
    fig, ax = plt.subplots(figsize=(_WIDTH, height), layout="constrained")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return fig, ax


def panels(
    count: int, columns: int = 2, height: float = 2.9, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure with ``count`` panels in reading order, each row ``height`` inches tall."""
    columns = min(columns, count)
    rows = -(-count // columns)
    fig, grid = plt.subplots(
        rows,
        columns,
        figsize=(_WIDTH + 1.2 * (columns - 1), height * rows + 0.6),
        sharex=sharex,
        sharey=sharey,
        squeeze=False,
        layout="constrained",
    )
    axes = list(grid.flat)
    for place in range(count, len(axes)):
        axes[place].remove()
        axes[place - columns].tick_params(labelbottom=True)
    return fig, axes[:count]


def histogram(
    ax: Axes,
    values: ArrayLike,
    bins: ArrayLike,
    weights: ArrayLike | None = None,
    normalise: bool = False,
    **line: Any,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Draw summed weights in the bins with these edges, with their Monte Carlo error as a band.

    ``normalise`` divides by the weight of all entries, those outside the bins included.
    Returns the heights and their errors.
    """
    entries, edges = np.asarray(values, float), np.asarray(bins, float)
    weight = np.ones_like(entries) if weights is None else np.asarray(weights, float)
    if normalise and weight.sum() != 0:
        weight = weight / weight.sum()
    heights = np.histogram(entries, edges, weights=weight)[0].astype(float)
    errors = np.sqrt(np.histogram(entries, edges, weights=weight**2)[0].clip(0))
    (steps,) = ax.step(edges, np.append(heights, heights[-1]), where="post", **line)
    low, high = (np.append(edge, edge[-1]) for edge in (heights - errors, heights + errors))
    ax.fill_between(edges, low, high, step="post", color=steps.get_color(), alpha=BAND_ALPHA, lw=0)
    ax.set_xlim(edges[0], edges[-1])
    return heights, errors


def curve(
    ax: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike | None = None, **line: Any
) -> None:
    """Draw ``y`` against ``x`` with a band of ± ``error``. A value that is not finite is a gap."""
    along, centre = np.asarray(x, float), np.asarray(y, float)
    centre = np.where(np.isfinite(centre), centre, np.nan)
    (drawn,) = ax.plot(along, centre, **line)
    if error is not None:
        spread = np.asarray(error, float)
        low, high = centre - spread, centre + spread
        ax.fill_between(along, low, high, color=drawn.get_color(), alpha=BAND_ALPHA, lw=0)


def legend(fig: Figure, columns: int | None = None, title: str | None = None) -> Legend:
    """One legend of at most ``columns`` above all panels. A repeated label is listed once."""
    entries: dict[str, Any] = {}
    for ax in fig.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    room = fig.get_figwidth() * fig.dpi
    for count in range(columns or min(max(len(entries), 1), 4), 0, -1):
        drawn = fig.legend(
            entries.values(), entries.keys(), loc="outside upper center", ncols=count, title=title
        )
        if count == 1 or drawn.get_window_extent().width <= room:
            break
        drawn.remove()
    return drawn


def plain(text: object) -> str:
    """Users' text as a label that is drawn as typed: not read as mathtext, not hidden."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label  # legends skip a leading underscore
