"""What recorded events exclude, and what a dedicated search would gain on them."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.counting.curves import best_of_cuts
from analysis_utils.analysis.counting.limit_table import BAND_COLUMNS
from analysis_utils.analysis.counting.limits import network_limits
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.fits import fit_searches, run_conditions
from analysis_utils.analysis.peak_fit.limits import peak_searches
from analysis_utils.analysis.published import PAPER_RULE
from analysis_utils.analysis.recorded.cms_recast import (
    CMS_CONDITIONS,
    cms_limits,
    cms_searches,
    leading_order_recast,
)
from analysis_utils.analysis.study import Study
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL, MASS_LABEL, draw_bounds
from analysis_utils.plots.limits import draw_bands
from analysis_utils.statistics import Measured, mean_ratio

_SEARCHES = {
    "cms_sus_16_039": "CMS-SUS-16-039, recast",
    "atlas_open_data": "ATLAS open data (educational)",
}


def observed_table(*limits: pd.DataFrame) -> pd.DataFrame:
    """``observed_limits.csv``, from ``cms_limits`` and ``data_limits``."""
    table = pd.concat(limits, ignore_index=True)
    first = ["search", "luminosity", "mass", "g_observed", "g_expected", "g_error", *BAND_COLUMNS]
    rest = ["p_local", "p_global", "n_observed", "n_background", "perturbative", "status"]
    return table[first + rest].assign(recorded=table["recorded"].eq(True))


def electron_gain(study: Study) -> Measured:
    """The mean factor on the expected limit when the signal's μμe events are counted too."""
    return mean_ratio(
        *(fit_searches(study, cms_searches(study, one), [CMS_CONDITIONS]) for one in (True, False))
    )


def gains_over_cms(study: Study) -> pd.DataFrame:
    """The recast's limit over that of a dedicated search, from the paper's comparison to ours."""
    networks = (
        best_of_cuts(network_limits(study.changed(rule=rule), ["3mu"]))
        for rule in (PAPER_RULE, "cls")
    )
    ours = fit_searches(
        study,
        peak_searches(study.under(Experiment.atlas(study.settings))),
        [run_conditions(study.settings)],
    )
    names = ("The paper's network and rule", "The paper's network, with CLs", "Our headline")
    recasts = leading_order_recast(study), leading_order_recast(study), cms_limits(study)
    rows = [
        (name, *mean_ratio(recast, limits))
        for name, recast, limits in zip(names, recasts, [*networks, ours], strict=True)
    ]
    return pd.DataFrame(rows, columns=["search", "gain", "gain_error"])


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
        ax.set(xlabel=MASS_LABEL, title=_SEARCHES.get(str(name), style.plain(name)))
    axes[0].set_ylabel(f"95% CL limit on {COUPLING_LABEL}")
    style.legend(fig)
    return fig
