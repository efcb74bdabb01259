"""Limits on the coupling against the Z' mass, from tables with the columns of ``limits.csv``."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle, zip_longest
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis_utils.errors import InputError
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL, MASS_LABEL, draw_bounds, use_mass_axis

_NAMES = {
    "nn": "Network",
    "gbdt": "Trees",
    "lstm": "LSTM",
    "cnn": "CNN",
    "z_veto": "Z veto",
    "bump_hunt": "Bump hunt",
    "cls": "CLs",
    "poisson": "Classical Poisson",
    "quantile": "Poisson quantile (the paper)",
    "gaussian": "Gaussian",
    "all_subsample": "All features",
    "signed_angles": "Signed angles",
    "without_top9": "All but the top 9",
    **{f"top{count}": f"Top {count}" for count in (9, 6, 3)},
    "2mu": r"$2\mu$",
    "3mu": r"$3\mu$",
}
_NUMBERS = {"met_min": r"$E_T^\mathrm{{miss}}$ > {:g} GeV", "luminosity": r"{:g} fb$^{{-1}}$"}
_MARKERS = "osD^vP<X>"
_MOST_MARKERS = 25  # on a finer grid they would hide the curve

# It gives each method the same colour in every figure.
_ORDER = {"nn": 0, "gbdt": 1, "bump_hunt": 2, "z_veto": 3}

_TITLES = {"cls": "Expected exclusion, 95% CL", "discovery": r"Discovery, $5\sigma$"}


def plot_limits(
    limits: pd.DataFrame,
    by: str | Sequence[str] = "method",
    bounds: pd.DataFrame | None = None,
    *,
    panels: str | None = None,
    ratio_to: object = None,
    labels: Mapping[Any, str] | None = None,
    title: str | None = None,
    ylabel: str = f"95% CL limit on {COUPLING_LABEL}",
) -> Figure:
    """One curve per value of ``by``, with its Monte Carlo error as a band.

    A marker is open where the optional column ``perturbative`` is false, and a missing limit
    leaves a gap. ``bounds`` is a table from ``existing_bounds``. ``panels`` names a column whose
    values go side by side. ``ratio_to`` is the value of ``by`` (a tuple, for several columns) to
    divide by in a lower panel, whose bands hold the numerator's error. ``labels`` renames values.

    >>> import pandas as pd
    >>> from analysis_utils import plot_limits
    >>> limits = pd.DataFrame({"method": "mine", "mass": [50, 200], "g_limit": [0.03, 0.35]})
    >>> plot_limits(limits).savefig("my_limits.png")
    """
    columns = [by] if isinstance(by, str) else list(by)
    keys = [*columns, *([panels] if panels else []), "mass"]
    for column in (*keys, "g_limit"):
        if column not in limits:
            raise InputError(f"The table of limits has no column {column!r}.")
    if limits.duplicated(keys).any():
        raise InputError(f"Several limits share one {', '.join(keys)}; select the rows to draw.")
    curves = list(dict.fromkeys(limits[columns].itertuples(index=False, name=None)))
    if columns == ["method"]:  # so that the network and the trees keep their colours
        curves.sort(key=lambda key: {"nn": 0, "gbdt": 1}.get(key[0], 2))
    reference = ratio_to if isinstance(ratio_to, tuple) else (ratio_to,)
    if ratio_to is not None and reference not in curves:
        raise InputError(f"There is no curve {ratio_to!r} to divide by.")
    labels = labels or {}
    looks = {
        key: {"color": colour, "marker": marker, "label": _label(columns, key, labels)}
        for key, colour, marker in zip(curves, cycle(style.COLOURS), cycle(_MARKERS))
    }

    tables = (
        list(limits.groupby(panels, sort=False)) if panels and len(limits) else [(None, limits)]
    )
    fig, axes = _layout(len(tables), ratio_to is not None, ylabel)
    for (value, table), (ax, ratio_ax) in zip(tables, axes, strict=True):
        if panels and value is not None:
            ax.set_title(_label([panels], (value,), labels))
        drawn = {key: _by_mass(rows) for key, rows in table.groupby(columns, sort=False)}
        for key, rows in drawn.items():
            _draw(ax, rows, 1.0, **looks[key])
            if ratio_ax is not None and reference in drawn:
                divisor = drawn[reference]["g_limit"]
                shared = rows[rows.index.isin(divisor.index)]
                _draw(ratio_ax, shared, divisor[shared.index], **looks[key])
    for ax, _ in axes:
        if bounds is not None:
            draw_bounds(ax, bounds)
        if len(limits):
            ax.set_xlim(limits["mass"].min() / 1.12, limits["mass"].max() * 1.12)
        if not ax.dataLim.y1 > 0:
            ax.set_ylim(1e-3, 10)  # a logarithmic axis finds no range by itself without data
    if ratio_to is not None:
        name = looks[reference]["label"]
        wrapped = name if "$" in name else textwrap.fill(name, 16)  # a break would split the maths
        axes[0][1].set_ylabel(f"Ratio to\n{wrapped}", fontsize=10)
    if not _by_mass(limits).dropna()["perturbative"].all():
        hollow: dict[str, Any] = {"color": style.BLACK, "markerfacecolor": "white"}
        axes[-1][0].plot([], [], "o", label=r"$\Gamma_{Z'} > m_{Z'}$", **hollow)
    style.legend(fig, title=title)
    return fig


def _layout(count: int, with_ratio: bool, ylabel: str) -> tuple[Figure, list[tuple[Axes, Any]]]:
    """Each panel's axes, with those of its ratio or None."""
    columns = count if with_ratio or count <= 3 else 2
    if with_ratio:
        fig, axes = style.panels(2 * count, columns, height=2.8, sharex=True)
        axes[0].get_gridspec().set_height_ratios([3, 1.2])  # type: ignore[union-attr]
    else:
        fig, axes = style.panels(count, columns, height=4.2 if count <= 3 else 3.2, sharex=True)
    for place, ax in enumerate(axes):
        first = axes[0 if place < count else count]
        if place < count:
            use_mass_axis(ax)
        if ax is not first:
            ax.sharey(first)
        ax.tick_params(labelleft=place % columns == 0)
        ax.set_ylabel(ylabel if place < count and place % columns == 0 else "")
        ax.set_xlabel(MASS_LABEL if place >= len(axes) - columns else "")
    return fig, list(zip_longest(axes[:count], axes[count:]))


def _by_mass(table: pd.DataFrame) -> pd.DataFrame:
    g = table["g_limit"].astype(float)
    rows = pd.DataFrame({"g_limit": g.where(np.isfinite(g) & (g > 0))})
    rows["g_error"] = table["g_error"].astype(float).fillna(0) if "g_error" in table else 0.0
    rows["perturbative"] = table["perturbative"].ne(False) if "perturbative" in table else True
    return rows.set_index(table["mass"].astype(float)).sort_index()


def _draw(ax: Axes, rows: pd.DataFrame, divisor: Any, color: str, marker: str, label: str) -> None:
    g = rows["g_limit"] / divisor
    error = np.minimum(rows["g_error"] / divisor, 0.9 * g)  # keeps the band on a logarithmic axis
    filled = rows["perturbative"].to_numpy(bool)
    alone = (g.shift(1).isna() & g.shift(-1).isna()).to_numpy()
    marked = filled & (alone | (len(g) <= _MOST_MARKERS))
    look: dict[str, Any] = {"color": color, "marker": marker}
    style.curve(
        ax,
        g.index,
        g,
        error,
        label=label,
        **(look if marked.any() else {"color": color}),
        markevery=marked.tolist(),
    )
    ax.plot(g[~filled].index, g[~filled], linestyle="", markerfacecolor="white", **look)
    ax.vlines(g[alone].index, (g - error)[alone], (g + error)[alone], color=color, linewidth=1)


def _label(columns: Sequence[str], key: tuple[Any, ...], labels: Mapping[Any, str]) -> str:
    def name(column: str, value: Any) -> str:
        if value in labels:
            return labels[value]
        if isinstance(value, str):
            return _NAMES.get(value, style.plain(value))
        return _NUMBERS.get(column, "{:g}").format(value)

    return labels.get(key) or ", ".join(map(name, columns, key))


def draw_bands(ax: Axes, limits: pd.DataFrame) -> None:
    """Fill the ranges that hold 68% and 95% of the ``limits`` of background-only experiments."""
    for sigmas, colour in ((2, "#F0E442"), (1, style.GREEN)):
        edges = limits[f"g_minus_{sigmas}sigma"], limits[f"g_plus_{sigmas}sigma"]
        ax.fill_between(limits["mass"], *edges, color=colour, lw=0, label=f"±{sigmas}σ")


def plot_methods(limits: pd.DataFrame) -> Figure:
    """Each method's limits and their ratio to the bump hunt's, with a panel for each MET cut."""
    ordered = limits.sort_values(
        ["met_min", "method"], key=lambda column: column.map(lambda value: _ORDER.get(value, value))
    )
    fig = plot_limits(ordered, panels="met_min", ratio_to="bump_hunt")
    fig.axes[-1].set_ylim(0, 2.9)  # a light signal at a high cut would flatten the rest
    return fig


def plot_cross_section_limits(limits: pd.DataFrame) -> Figure:
    """``limits`` in fb, with a row for each signal and MET cut, and a marker for each method."""
    channels = limits["channel"].str[0] + "μ, " if "channel" in limits else ""
    cuts = channels + limits["met_min"].map("MET > {:g} GeV".format)
    keys = list(zip(limits["sample"], cuts, strict=True))
    rows = list(dict.fromkeys(keys))
    fig, ax = style.figure("95% CL limit on the cross section [fb]", height=1.8 + 0.6 * len(rows))
    placed = limits.assign(row=[rows.index(key) for key in keys])
    for place, (method, table) in enumerate(placed.groupby("method", sort=False)):
        table = table[np.isfinite(table["sigma_limit_fb"])]
        ax.errorbar(
            table["sigma_limit_fb"],
            table["row"] + 0.16 * (place - 1.5),
            xerr=table["sigma_limit_fb_error"].fillna(0),
            fmt="osD^"[place % 4],
            label=_label(["method"], (method,), {}),
        )
    labels = [f"{style.plain(_short(name))}\n{cut}" for name, cut in rows]
    ax.set_yticks(range(len(rows)), labels)
    ax.set_yticks([], minor=True)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlim=(0, None))
    style.legend(fig)
    return fig


def _short(name: str) -> str:
    return name if len(name) <= 30 else name[:29] + "…"


def plot_variants(
    limits: pd.DataFrame, by: str | Sequence[str], baseline: object, **options: Any
) -> Figure:
    """``plot_limits`` with ratios to ``baseline`` on a fixed range, which no outlier flattens."""
    fig = plot_limits(limits, by, ratio_to=baseline, **options)
    fig.axes[-1].set_ylim(0.5, 1.9)
    return fig


def plot_reach(
    limits: pd.DataFrame, bounds: pd.DataFrame, sqrt_s: float, recast: pd.DataFrame | None = None
) -> Figure:
    """The ``limits`` of each luminosity at ``sqrt_s`` [GeV], over ``bounds`` and CMS's ``recast``.

    Where the Z' is wider than its mass, no limit is drawn.
    """
    fig, axes = style.panels(2, height=4.1, sharey=True)
    fig.set_figwidth(8.4)
    luminosities = np.unique(limits["luminosity"])
    colours = mpl.colormaps["plasma"](np.linspace(0.02, 0.76, len(luminosities)))
    known = limits.assign(g_limit=limits["g_limit"].where(limits["perturbative"]))
    couplings = pd.concat([known["g_limit"], bounds["g_limit"]])
    bottom, top = couplings.min() / 1.6, couplings.max() * 1.4
    for ax, (rule, title) in zip(axes, _TITLES.items(), strict=True):
        use_mass_axis(ax)
        for luminosity, colour in zip(luminosities, colours, strict=True):
            rows = known[(known["rule"] == rule) & (known["luminosity"] == luminosity)]
            error = np.minimum(rows["g_error"], 0.9 * rows["g_limit"])
            label = rf"{luminosity:g} fb$^{{-1}}$"
            look = {"color": colour, "linewidth": 2, "label": label, "zorder": 3}
            marker = "o" if rows["g_limit"].count() < 3 else ""
            style.curve(ax, rows["mass"], rows["g_limit"], error, marker=marker, **look)
        _shade_excluded(ax, bounds, top)
        draw_bounds(ax, bounds)
        if recast is not None:
            label = r"CMS $3\ell$, 35.9 fb$^{-1}$, our recast"
            style.curve(
                ax,
                recast["mass"],
                recast["g_observed"],
                color=style.GREEN,
                ls="--",
                lw=1.3,
                label=label,
            )
        ax.set(xlabel=MASS_LABEL, title=title, ylim=(bottom, top))
        ax.set_xlim(bounds["mass"].min(), bounds["mass"].max())
    axes[0].set_ylabel(COUPLING_LABEL)
    note = f"{sqrt_s / 1000:g} TeV, three muons,\nwith fake muons and systematics"
    axes[1].text(0.96, 0.04, note, transform=axes[1].transAxes, ha="right", fontsize=9.5)
    style.legend(fig, columns=4)
    return fig


def _shade_excluded(ax: Axes, bounds: pd.DataFrame, top: float) -> None:
    for _, rows in bounds[bounds["g_lower"] == 0].groupby("bound"):
        ax.fill_between(rows["mass"], rows["g_limit"], top, color="#E9EBEE", lw=0, zorder=0)
    ax.text(0.06, 0.9, "Already excluded", transform=ax.transAxes, color="#555555", fontsize=10)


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
