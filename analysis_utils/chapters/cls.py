"""The paper's selections under CLs, and the checks of the CLs calculation."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.fits import Conditions, Search, fit_searches, run_conditions
from analysis_utils.analysis.single_bin import choose_selections
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import CHANNEL_NAMES
from analysis_utils.features import FEATURES
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL, MASS_LABEL, draw_bounds
from analysis_utils.plots.limits import draw_bands
from analysis_utils.statistics import (
    Systematics,
    Template,
    excluded_signal,
    expected_limits,
    limit_ratios,
)
from analysis_utils.statistics.ratios import geometric_mean

ALL_NUISANCES = "+ Monte Carlo statistics"
_NO_NUISANCE = "none"


def paper_searches(study: Study) -> list[Search]:
    """The paper's network in each channel and at each mass, with its signal scaled by g².

    The background's Monte Carlo error has the size that ``mc_statistics_scale`` asks for.
    """
    searches, factor = [], (study.settings.mc_statistics_scale or 1) ** 2
    for channel in FEATURES:
        signals = study.signals(channel)
        for signal, chosen in zip(signals, choose_selections(study, "nn", signals), strict=True):
            assert signal.mass and signal.coupling
            counts = [one.scaled_templates(study, signal) for one in chosen]
            replicas = [
                {channel: replace(one, covariance=one.covariance * factor)} for one in counts
            ]
            names = (channel, chosen[0].training.met_min, "nn_systematics")
            searches.append(Search(*names, signal.mass, signal.coupling, tuple(replicas)))
    return searches


def nuisance_limits(study: Study, searches: Sequence[Search]) -> pd.DataFrame:
    """The limits as the nuisance parameters join one by one. The last ``step`` has them all."""
    settings = study.settings
    full = run_conditions(settings, settings.mc_statistics_scale > 0).systematics
    steps = {
        _NO_NUISANCE: Systematics(),
        "+ background normalisation": Systematics(full.background_uncertainty),
        "+ luminosity": replace(full, mc_statistics=False),
        ALL_NUISANCES: full,
    }
    conditions = [Conditions(settings.luminosity, one) for one in steps.values()]
    return fit_searches(study, searches, conditions).assign(step=list(steps) * len(searches))


def nuisance_costs(steps: pd.DataFrame) -> pd.DataFrame:
    """Each step of ``nuisance_limits`` over the first: the geometric mean and the largest ratio."""
    rows = []
    for channel, table in steps.groupby("channel", sort=False):
        plain = table["step"] == _NO_NUISANCE
        for step, limits in table[~plain].groupby("step", sort=False):
            ratios = limit_ratios(limits, table[plain])
            rows.append((channel, step, *geometric_mean(ratios), ratios["ratio"].max()))
    return pd.DataFrame(rows, columns=["channel", "step", "ratio", "ratio_error", "largest"])


def method_check(systematics: Systematics) -> pd.DataFrame:
    """The median excluded signal of one bin by each method, without and with ``systematics``."""
    cases = [(b, Systematics()) for b in (0.1, 1.0, 5.0, 30.0)] + [(30.0, systematics)]
    rows = []
    for b, sizes in cases:
        row = {"background": b, "nuisances": sizes != Systematics()}
        row["closed_form"] = math.nan if row["nuisances"] else float(excluded_signal(b, "cls"))
        for method in ("poisson", "toys", "asymptotic", "pyhf"):
            row[method] = expected_limits({"bin": Template(1, b)}, sizes, method).median
        rows.append(row)
    return pd.DataFrame(rows)


def plot_bands(limits: pd.DataFrame, bounds: pd.DataFrame) -> Figure:
    """The median ``limits`` of a fit in their 1σ and 2σ bands, over existing ``bounds``."""
    channels = limits.groupby("channel", sort=False)
    fig, axes = style.panels(len(channels), height=4.0, sharey=True)
    for ax, (channel, table) in zip(axes, channels, strict=True):
        rows = table.sort_values("mass").replace(np.inf, np.nan)
        draw_bands(ax, rows)
        ax.errorbar(
            rows["mass"], rows["g_limit"], rows["g_error"], fmt="k.-", lw=1.2, label="Median"
        )
        draw_bounds(ax, bounds)
        ax.set(xlabel=MASS_LABEL, title=CHANNEL_NAMES[str(channel)])
    axes[0].set_ylabel(f"95% CL limit on {COUPLING_LABEL}")
    style.legend(fig)
    return fig
