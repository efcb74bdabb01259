"""What recorded events exclude, and what a dedicated search would gain on them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.check_grid import recast_grid_tasks
from analysis_utils.analysis.counting.curves import LEADING_BOUNDS, best_of_cuts, strongest_bound
from analysis_utils.analysis.counting.limit_table import BAND_COLUMNS
from analysis_utils.analysis.counting.limits import network_limits, network_trainings, search_tasks
from analysis_utils.analysis.experiment import RUN_2_ENERGY, Experiment
from analysis_utils.analysis.fits import fit_searches, run_conditions
from analysis_utils.analysis.peak_fit.filling import binning_tasks
from analysis_utils.analysis.peak_fit.limits import peak_searches
from analysis_utils.analysis.published import PAPER_RULE
from analysis_utils.analysis.recorded.cms_recast import (
    CMS_CONDITIONS,
    CMS_LUMINOSITY,
    cms_searches,
    cms_tasks,
    leading_order_recast,
)
from analysis_utils.analysis.recorded.data import data_limit_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import MASS_HEADER, side_by_side
from analysis_utils.book.words import across_masses, how_much_stronger, listed, mass_ranges, nearest
from analysis_utils.model import DarkMatter
from analysis_utils.model.constraints import rescaled_limit
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL, MASS_LABEL, draw_bounds
from analysis_utils.plots.limits import draw_bands
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import limit_ratios
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.ratios import found, geometric_mean

_SEARCHES = {
    "cms_sus_16_039": "CMS-SUS-16-039, recast",
    "atlas_open_data": "ATLAS open data (educational)",
}
_AS_IN_PAPER = "The paper's network and rule"
_WITH_CLS = "The paper's network, with CLs"
_HEADLINE = "Our headline"
_EXAMPLE_MASSES = (50, 200)  # GeV


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    atlas = study.under(Experiment.atlas(study.settings))
    return [
        *cms_tasks(study, electrons=True),
        *recast_grid_tasks(study),
        *data_limit_tasks(study),
        *search_tasks(study, network_trainings(study.settings, ["3mu"])),
        *binning_tasks(atlas, "3mu"),
    ]


def rescaled_record(limits: pd.DataFrame, dark: DarkMatter) -> pd.DataFrame:
    """``data_limits`` with ``dark`` decays. Recorded ones have no events, and are only rescaled."""
    br_dark = limits["mass"].map(dark.branching_ratio) * limits["recorded"]
    rescaled = limits.copy()
    for column in ("g_observed", "g_limit", "g_expected", *BAND_COLUMNS):
        rescaled[column] = rescaled_limit(limits[column].to_numpy(), br_dark)
    for column in ("g_error", "g_observed_error"):
        rescaled[column] /= np.sqrt(1 - br_dark)
    return rescaled


def observed_table(*limits: pd.DataFrame) -> pd.DataFrame:
    """``observed_limits.csv``, from ``cms_limits`` and ``data_limits``."""
    table = pd.concat(limits, ignore_index=True)
    first = ["search", "luminosity", "mass", "g_observed", "g_expected", "g_error", *BAND_COLUMNS]
    rest = ["p_local", "p_global", "n_observed", "n_background", "perturbative", "status"]
    observed = ["g_observed_error", "observed_perturbative", "observed_status"]
    return table[first + rest + observed].assign(recorded=table["recorded"].eq(True))


def electron_ratios(study: Study) -> pd.DataFrame:
    """At each mass, the factor on the expected limit if the signal's μμe events count too."""
    with_electrons = fit_searches(study, cms_searches(study, electrons=True), [CMS_CONDITIONS])
    muons_only = fit_searches(study, cms_searches(study, electrons=False), [CMS_CONDITIONS])
    return limit_ratios(with_electrons, muons_only)


def gains_by_mass(study: Study, recast: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each dedicated search, the ``limit_ratios`` of CMS's ``recast`` over it.

    CMS stays at 13 TeV, while the searches have the run's energy and luminosity. The paper's
    networks meet the observed limit on a leading-order signal, and the headline the expected one.
    """
    paper_rule = best_of_cuts(network_limits(study.changed(rule=PAPER_RULE), ["3mu"]))
    with_cls = best_of_cuts(network_limits(study.changed(rule="cls"), ["3mu"]))
    atlas = study.under(Experiment.atlas(study.settings))
    headline = fit_searches(study, peak_searches(atlas), [run_conditions(study.settings)])
    leading_order = leading_order_recast(study)
    return {
        _AS_IN_PAPER: limit_ratios(leading_order, paper_rule),
        _WITH_CLS: limit_ratios(leading_order, with_cls),
        _HEADLINE: limit_ratios(recast, headline),
    }


def mean_gains(gains: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The geometric mean of each search's ``gains_by_mass``."""
    return tabulate(
        {"search": name, "gain": geometric_mean(ratios)} for name, ratios in gains.items()
    )


def cms_gain_layout(gains: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The ``gains_by_mass``, with a row for each mass and a column for each search."""
    table = pd.concat([ratios.assign(search=name) for name, ratios in gains.items()])
    if table.empty:
        return pd.DataFrame(columns=[MASS_HEADER])
    columns = side_by_side(table, rows="mass", by="search", value="ratio")
    return columns.sort_index().rename_axis(MASS_HEADER)


def plot_observed(limits: pd.DataFrame, bounds: pd.DataFrame) -> Figure:
    """The rows of ``observed_limits.csv``, a panel for each search, over existing ``bounds``."""
    searches = limits.groupby("search", sort=False)
    fig, axes = style.panels(searches.ngroups, height=4.0, sharex=True, sharey=True)
    for ax, (name, table) in zip(axes, searches, strict=True):
        rows = table.replace(np.inf, np.nan)
        draw_bands(ax, rows)
        ax.plot(rows["mass"], rows["g_expected"], "k--", lw=1.2, label="Expected")
        ax.plot(rows["mass"], rows["g_observed"], "k.-", lw=1.4, label="Observed")
        draw_bounds(ax, bounds)
        search = _SEARCHES.get(str(name), style.plain(name))
        luminosity = round(rows["luminosity"].iloc[0], 1)
        ax.set(xlabel=MASS_LABEL, title=f"{search}\n{luminosity:g} fb$^{{-1}}$")
    axes[0].set_ylabel(f"95% CL limit on {COUPLING_LABEL}")
    style.legend(fig)
    return fig


def answer(
    recast: pd.DataFrame,
    filled: pd.DataFrame,
    gains: Mapping[str, pd.DataFrame],
    settings: Settings,
) -> str:
    """What the ``recast`` and the ``filled_recast`` exclude, and the headline's ``gains``."""
    known = found(recast, "g_observed").sort_values("mass")
    if known.empty:
        return "At these masses, and with so few simulated events, the recast sets no limit."
    masses = sorted({nearest(known["mass"], mass) for mass in _EXAMPLE_MASSES})
    examples = [f"{lookup(known, 'g_observed', mass=mass)} at {mass:g} GeV" for mass in masses]
    sentences = [
        f"In our recast, CMS's {CMS_LUMINOSITY:g} fb⁻¹ at {RUN_2_ENERGY / 1000:g} TeV exclude a"
        f" coupling above {listed(examples)}."
    ]

    existing = strongest_bound(filled["mass"], LEADING_BOUNDS, settings.dark_matter)
    beats = filled["g_observed"] < filled["mass"].map(existing)
    if beats.any():
        sentences.append(
            f"The observed limit, which profits from any deficit in the data, passes the existing"
            f" bounds at {mass_ranges(filled['mass'], beats)}."
        )
    else:
        sentences.append("The existing bounds exclude more at each mass that we simulate.")

    if len(gains[_HEADLINE]):
        sentences.append(
            f"Our peak fit, with {settings.luminosity:,g} fb⁻¹ at {settings.sqrt_s / 1000:g} TeV,"
            f" would gain a factor {across_masses(gains[_HEADLINE])} on CMS's expected limit."
        )
    return " ".join(sentences)


def gain_of_the_paper(gains: Mapping[str, pd.DataFrame], settings: Settings) -> str:
    """What the paper's own comparison gives, and whether the collisions are CMS's."""
    sentences = []
    if len(gains[_AS_IN_PAPER]):
        sentences.append(
            "Under the paper's own conditions and rule, its network gains a factor"
            f" {across_masses(gains[_AS_IN_PAPER])}."
        )
    like_cms = settings.sqrt_s == RUN_2_ENERGY and abs(settings.luminosity - CMS_LUMINOSITY) < 1
    if not like_cms:
        sentences.append(
            f"These searches have {settings.luminosity:,g} fb⁻¹ at {settings.sqrt_s / 1000:g} TeV,"
            f" and CMS has {CMS_LUMINOSITY:g} fb⁻¹ at {RUN_2_ENERGY / 1000:g} TeV. So the gains"
            " hold that difference too, and are not those of the method alone."
        )
    return " ".join(sentences)


def with_electrons_counted(ratios: pd.DataFrame) -> str:
    """The ``electron_ratios`` in words; empty if there are none."""
    gain = geometric_mean(ratios)
    if not gain.is_known:
        return ""
    return (
        "We count only the signal's three-muon events. If those with two muons and an electron from"
        f" a tau were added, the expected limit would on average be {how_much_stronger(gain)} this"
        f" one. The ratio runs {across_masses(ratios, errors=True)}."
    )


def largest_excess(limits: pd.DataFrame) -> str:
    """Where the ``limits`` of one search have their smallest local p-value."""
    tested = limits.dropna(subset=["p_local", "p_global"])
    if tested.empty:
        return "The peak search has too few simulated events to look for an excess."
    row = tested.loc[tested["p_local"].idxmin()]
    if row["p_local"] >= 0.5:
        return "The peak search sees no excess at any mass."
    return (
        f"In the peak search, the largest excess is at {row['mass']:g} GeV, with a local $p$-value"
        f" of {row['p_local']:.2g}. The chance of so large an excess at any of these masses is"
        f" {row['p_global']:.2g}."
    )
