"""The paper's selections under CLs, and the checks of the CLs calculation."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.fits import Conditions, Search, fit_searches, run_conditions
from analysis_utils.analysis.single_bin import choose_selections, selection_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.book.chapter import Chapter
from analysis_utils.book.tables import CHANNEL_NAMES, labelled
from analysis_utils.book.words import pyhf_shortfall
from analysis_utils.features import FEATURES
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL, MASS_LABEL, draw_bounds
from analysis_utils.plots.limits import draw_bands
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import (
    Systematics,
    Template,
    excluded_signal,
    expected_limits,
    limit_ratios,
)
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.ratios import geometric_mean

ALL_NUISANCES = "+ Monte Carlo statistics"
_NO_NUISANCE = "none"
_METHOD = "nn_systematics"
_CHANNEL_WORDS = {"3mu": "three-muon", "2mu": "two-muon"}
_CHECKED_BACKGROUNDS = (0.1, 1.0, 5.0, 30.0)  # events
_CLS_METHODS = {
    "poisson": "Exact sum",
    "toys": "Pseudo-experiments",
    "asymptotic": "Asymptotic",
    "pyhf": "pyhf",
}


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    tasks = []
    for channel in FEATURES:
        tasks += selection_tasks(study, "nn", study.signals(channel))
    return tasks


def paper_searches(study: Study) -> list[Search]:
    """The paper's network in each channel and at each mass, with its signal scaled by g².

    The background's Monte Carlo error has the size that ``mc_statistics_scale`` asks for.
    """
    # A scale of zero drops the nuisance parameter. The limits' own errors still need the variance.
    variance_factor = (study.settings.mc_statistics_scale or 1) ** 2
    searches = []
    for channel in FEATURES:
        signals = study.signals(channel)
        choices = choose_selections(study, "nn", signals)
        for signal, selections in zip(signals, choices, strict=True):
            assert signal.mass and signal.coupling
            replicas = []
            for selection in selections:
                count = selection.scaled_templates(study, signal)
                count = replace(count, covariance=count.covariance * variance_factor)
                replicas.append({channel: count})
            search = Search(
                channel=channel,
                met_min=selections[0].training.met_min,
                method=_METHOD,
                mass=signal.mass,
                coupling=signal.coupling,
                replicas=tuple(replicas),
            )
            searches.append(search)
    return searches


def nuisance_limits(study: Study, searches: Sequence[Search]) -> pd.DataFrame:
    """The limits as the nuisance parameters join one by one. The last ``step`` has them all."""
    settings = study.settings
    full = run_conditions(settings, mc_statistics=settings.mc_statistics_scale > 0).systematics
    background_only = Systematics(background_uncertainty=full.background_uncertainty)
    steps = {
        _NO_NUISANCE: Systematics(),
        "+ background normalisation": background_only,
        "+ luminosity": replace(full, mc_statistics=False),
        ALL_NUISANCES: full,
    }
    conditions = [Conditions(settings.luminosity, systematics) for systematics in steps.values()]
    limits = fit_searches(study, searches, conditions)
    return limits.assign(step=list(steps) * len(searches))


def _over_no_nuisance(steps: pd.DataFrame, channel: str, step: str) -> pd.DataFrame:
    """At each mass, the limit of one ``step`` over that without nuisance parameters."""
    limits = steps[steps["channel"] == channel]
    return limit_ratios(limits[limits["step"] == step], limits[limits["step"] == _NO_NUISANCE])


def nuisance_costs(steps: pd.DataFrame) -> pd.DataFrame:
    """Each step of ``nuisance_limits`` over the first: the geometric mean and the largest ratio."""
    rows = []
    for channel in steps["channel"].unique():
        for step in steps["step"].unique():
            if step == _NO_NUISANCE:
                continue
            ratios = _over_no_nuisance(steps, channel, step)
            rows.append(
                {
                    "channel": channel,
                    "step": step,
                    "ratio": geometric_mean(ratios),
                    "largest": ratios["ratio"].max(),
                }
            )
    return tabulate(rows, if_empty=["channel", "step", "ratio", "ratio_error", "largest"])


def method_check(systematics: Systematics) -> pd.DataFrame:
    """The median excluded signal of one bin by each method, without and with ``systematics``."""
    cases = [(background, Systematics()) for background in _CHECKED_BACKGROUNDS]
    cases.append((max(_CHECKED_BACKGROUNDS), systematics))
    rows = []
    for background, uncertainties in cases:
        nuisances = uncertainties != Systematics()
        closed_form = math.nan if nuisances else float(excluded_signal(background, "cls"))
        row = {"background": background, "nuisances": nuisances, "closed_form": closed_form}
        one_bin = {"bin": Template(signal=1, background=background)}
        for method in _CLS_METHODS:
            row[method] = expected_limits(one_bin, uncertainties, method).median
        rows.append(row)
    return tabulate(rows)


def plot_bands(limits: pd.DataFrame, bounds: pd.DataFrame) -> Figure:
    """The median ``limits`` of a fit in their 1σ and 2σ bands, over existing ``bounds``."""
    channels = limits.groupby("channel", sort=False)
    fig, axes = style.panels(len(channels), height=4.0, sharey=True)
    for ax, (channel, table) in zip(axes, channels, strict=True):
        rows = table.sort_values("mass").replace(np.inf, np.nan)
        draw_bands(ax, rows)
        label = "Expected limit"
        ax.errorbar(rows["mass"], rows["g_limit"], rows["g_error"], fmt="k.-", lw=1.2, label=label)
        draw_bounds(ax, bounds)
        luminosity = rf"{rows['luminosity'].iloc[0]:g} fb$^{{-1}}$"
        ax.set(xlabel=MASS_LABEL, title=f"{CHANNEL_NAMES[str(channel)]}, {luminosity}")
    axes[0].set_ylabel(f"95% CL limit on {COUPLING_LABEL}")
    style.legend(fig)
    return fig


def nuisance_costs_layout(costs: pd.DataFrame) -> pd.DataFrame:
    """The ``nuisance_costs`` as the per cent by which the limits rise."""
    in_percent = costs.assign(
        ratio=100 * (costs["ratio"] - 1),
        ratio_error=100 * costs["ratio_error"],
        largest=(100 * (costs["largest"].astype(float) - 1)).round(),
    )
    headers = {
        "channel": "Channel",
        "step": "Uncertainty",
        "ratio": "Mean rise of the limit [%]",
        "largest": "Largest rise [%]",
    }
    return labelled(in_percent, headers, CHANNEL_NAMES)


def method_check_layout(check: pd.DataFrame) -> pd.DataFrame:
    """The ``method_check`` to two decimals."""
    headers = {"background": "Background", "nuisances": "Systematics", "closed_form": "Closed form"}
    return labelled(check.round(2), headers | _CLS_METHODS)


def answer(steps: pd.DataFrame, settings: Settings) -> str:
    """What all nuisance parameters together cost in each channel, from ``nuisance_limits``."""
    sentences = [
        f"We take the background as known to {100 * settings.background_uncertainty:g}%, and the"
        f" luminosity to {100 * settings.luminosity_uncertainty:g}%."
    ]
    if settings.mc_statistics_scale > 0:
        sentences.append("Our own Monte Carlo error enters too.")
    for channel, name in _CHANNEL_WORDS.items():
        ratios = _over_no_nuisance(steps, channel, ALL_NUISANCES)
        sentences.append(_cost_in_words(ratios, name))
    return " ".join(sentences)


def _cost_in_words(ratios: pd.DataFrame, search: str) -> str:
    if ratios.empty:
        return f"The {search} search sets no limit with so few simulated events."
    mean = geometric_mean(ratios).value - 1
    worst = ratios.loc[ratios["ratio"].idxmax()]
    if mean < 0.01:
        return f"The {search} limit on $g$ weakens by less than 1% on average."
    if len(ratios) == 1:
        return f"The {search} limit on $g$ weakens by {mean:.0%} at {worst['mass']:g} GeV."
    return (
        f"The {search} limit on $g$ weakens by {mean:.0%} on average, and by"
        f" {worst['ratio'] - 1:.0%} at worst, at {worst['mass']:g} GeV."
    )


def asymptotics_in_words(check: pd.DataFrame) -> str:
    """How far off the asymptotic formulas are at one background event, in a ``method_check``."""
    asymptotic = lookup(check, "asymptotic", background=1).value
    exact = lookup(check, "poisson", background=1).value
    return (
        f"Over one background event, the asymptotic formulas put the limit at {asymptotic:.1f}"
        f" signal events. That is too strong: the exact sum gives {exact:.1f}."
    )


def workspaces_in_words(chapter: Chapter, shortfall: float) -> str:
    """Links to the workspaces, and the ``shortfall`` that ``write_workspaces`` returns."""
    three = chapter.link("three muons", f"workspaces/{_METHOD}_3mu.zip")
    two = chapter.link("two muons", f"workspaces/{_METHOD}_2mu.zip")
    return f"Download the workspaces for {three} and for {two}. {pyhf_shortfall(shortfall)}".strip()
