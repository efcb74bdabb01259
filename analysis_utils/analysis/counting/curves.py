"""Choosing rows from a table of limits, and setting them against other limits and bounds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis_utils.analysis.published import paper_values
from analysis_utils.model.bounds import bounds_between, existing_bounds
from analysis_utils.model.dark_matter import NO_DARK_MATTER, DarkMatter
from analysis_utils.statistics import Measured, limit_ratios
from analysis_utils.statistics.ratios import geometric_mean

LEADING_BOUNDS = ("trident", "tau_decay", "atlas_4mu", "cms_4mu")  # no other is ever the strongest


def method_limits(
    limits: pd.DataFrame, rule: str | None = None, method: str | None = None
) -> pd.DataFrame:
    """The rows of ``limits`` under one ``rule`` and of one ``method``; None takes all."""
    for column, wanted in (("rule", rule), ("method", method)):
        limits = limits[limits[column] == wanted] if wanted else limits
    return limits


def best_of_cuts(limits: pd.DataFrame) -> pd.DataFrame:
    """The rows that the paper's rule picks: the lowest MET cut below 100 GeV, else the highest.

    The rule looks at no event, so it cannot favour a lucky fluctuation of the test set.
    """
    cuts = limits.groupby(["channel", "method"])["met_min"]
    heavy = limits["mass"] >= paper_values()["high_met_cut_from_mass"]
    chosen = cuts.transform("max").where(heavy, cuts.transform("min"))
    return limits[limits["met_min"] == chosen].reset_index(drop=True)


def untrained_ratios(limits: pd.DataFrame, method: str) -> pd.DataFrame:
    """A method's limit at each untrained mass, over what its trained neighbours suggest.

    ``limits`` holds one MET cut and rule. Dividing by the bump hunt, which no training favours,
    takes out the steep fall of the cross section; that ratio is interpolated in log mass. It could
    lie anywhere between the neighbours' values, which gives the ``interpolation_error``.
    """
    ours = method_limits(limits, method=method)
    bump_hunt = method_limits(limits, method="bump_hunt")
    ratios = limit_ratios(ours, bump_hunt, on=("mass", "trained")).sort_values("mass")
    log_mass = np.log(ratios["mass"].to_numpy(float))
    trained = ratios["trained"].to_numpy(bool)
    known = log_mass[trained]
    between = ~trained & (log_mass > known.min(initial=np.inf)) & (log_mass < known.max(initial=0))

    # Each result is a product of powers of the ratios: one for the untrained mass, and for each
    # trained one minus its share in the interpolation.
    powers = np.eye(len(ratios))[between]
    for column, unit in zip(np.flatnonzero(trained), np.eye(len(known)), strict=True):
        powers[:, column] = -np.interp(log_mass[between], known, unit)
    ratio = np.exp(powers @ np.log(ratios["ratio"].to_numpy(float)))
    shifts = [tuple(row @ np.array(ratios["shifts"].tolist())) for row in powers]
    error = ratio * [np.linalg.norm(row) for row in shifts]
    steps = abs(np.diff(np.log(ratios["ratio"].to_numpy(float)[trained])))
    step = steps[known.searchsorted(log_mass[between]) - 1]
    return ratios.loc[between, ["mass"]].assign(
        ratio=ratio,
        ratio_error=error,
        interpolation_error=ratio * step / np.sqrt(12),
        shifts=shifts,
    )


def untrained_loss(limits: pd.DataFrame, method: str) -> Measured:
    """The mean of the ``untrained_ratios``."""
    return geometric_mean(untrained_ratios(limits, method))


def strongest_bound(
    masses: pd.Series | pd.Index, names: Sequence[str], dark: DarkMatter = NO_DARK_MATTER
) -> pd.Series:
    """The lowest limit on g among these existing bounds, indexed by mass."""
    bounds = existing_bounds(masses, dark)
    return bounds[bounds["bound"].isin(names)].groupby("mass")["g_limit"].min()


def below_bounds(limits: pd.DataFrame, names: Sequence[str]) -> list[float]:
    """The masses [GeV] at which perturbative ``limits`` beat all existing bounds in ``names``."""
    strongest = strongest_bound(limits["mass"], names)
    below = limits["g_limit"] < limits["mass"].map(strongest)
    return sorted(limits.loc[below & limits["perturbative"], "mass"])


def bounds_for(limits: pd.DataFrame, dark: DarkMatter = NO_DARK_MATTER) -> pd.DataFrame:
    """The existing upper bounds, on a fine grid over the masses of ``limits``.

    The Z pole is left out, since it is never the strongest and would crowd the figures.
    """
    bounds = bounds_between(limits["mass"], dark)
    return bounds[(bounds["g_lower"] == 0) & (bounds["bound"] != "z_pole")]


def over_paper_trident(limits: pd.DataFrame) -> pd.DataFrame:
    """``ratio`` and ``ratio_error`` of ``limits`` to the trident bound as the paper has it."""
    point = paper_values()["peak_ratio_setup"]  # its coupling is the largest that tridents allow
    bound = limits["mass"] * point["coupling"] / point["mass"]
    return limits.assign(ratio=limits["g_limit"] / bound, ratio_error=limits["g_error"] / bound)
