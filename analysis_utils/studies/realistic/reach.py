"""The reach of the stronger search at higher luminosities."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_utils.model.bounds import bound_at, bounds_between
from analysis_utils.pipeline.study import Study
from analysis_utils.studies.paper.limits import best_of_cuts, network_limits, strongest_bound
from analysis_utils.studies.realistic.fits import Conditions, fit_searches, run_conditions
from analysis_utils.studies.realistic.stronger_search import stronger_searches


def reach_limits(study: Study) -> pd.DataFrame:
    """The excluded coupling (``rule`` is ``cls``) and the one found at 5 sigma (``discovery``)."""
    conditions = [
        replace(run_conditions(study.settings), luminosity=luminosity, discovery=discovery)
        for discovery in (False, True)
        for luminosity in study.settings.reach_luminosities
    ]
    return fit_searches(study, stronger_searches(study), conditions)


def explorer_grid(study: Study, limits: pd.DataFrame) -> pd.DataFrame:
    """The exclusions of ``reach_limits``, and those for the other ``explorer_uncertainties``."""
    settings = study.settings
    own = run_conditions(settings).systematics
    conditions = [
        Conditions(luminosity, replace(own, background_uncertainty=size), errors=False)
        for size in settings.explorer_uncertainties
        if size != own.background_uncertainty
        for luminosity in settings.reach_luminosities
    ]
    tables = [limits[limits["rule"] == "cls"]]
    if conditions:
        tables.append(fit_searches(study, stronger_searches(study), conditions))
    keys = ["background_uncertainty", "luminosity", "mass"]
    return pd.concat(tables).sort_values(keys, ignore_index=True)[[*keys, "g_limit"]]


def bounds_for(limits: pd.DataFrame) -> pd.DataFrame:
    """The existing upper bounds, on a fine grid over the masses of ``limits``."""
    bounds = bounds_between(limits["mass"])
    return bounds[bounds["g_lower"] == 0]


def row_near(limits: pd.DataFrame, rule: str, mass: float) -> pd.Series:
    """The row of ``limits`` under ``rule``, at the highest luminosity, nearest ``mass`` [GeV]."""
    rows = limits[(limits["rule"] == rule) & (limits["luminosity"] == limits["luminosity"].max())]
    return rows.iloc[int((rows["mass"] - mass).abs().argmin())]


def new_ground(limits: pd.DataFrame) -> pd.DataFrame:
    """For each rule and luminosity, the masses where the reach passes the trident and 4μ bounds."""
    best = strongest_bound(limits["mass"], ["trident", "atlas_4mu", "cms_4mu"])
    table = limits.assign(new=limits["g_limit"] < limits["mass"].map(best))
    rows = [
        (*key, int(group["new"].sum()), mass_ranges(group["mass"], group["new"]))
        for key, group in table.sort_values("mass").groupby(["rule", "luminosity"])
    ]
    return pd.DataFrame(rows, columns=["rule", "luminosity", "masses", "ranges"])


def mass_ranges(masses: pd.Series, chosen: pd.Series) -> str:
    """Runs of chosen neighbours among rising masses, as in ``10–25, 100 GeV``."""
    runs = masses[chosen].groupby(np.cumsum(~chosen)[chosen])
    texts = ["–".join(f"{mass:g}" for mass in sorted({run.min(), run.max()})) for _, run in runs]
    return f"{', '.join(texts)} GeV" if texts else "none of the masses"


def headline(study: Study) -> pd.DataFrame:
    """At each mass, the limits of the paper's network and our peak fit, and the trident bound."""
    settings, columns = study.settings, ["mass", "g_limit", "g_error"]
    network = best_of_cuts(network_limits(study, ["3mu"]))
    fit = fit_searches(study, stronger_searches(study), [run_conditions(settings)])
    network, fit = (
        table[columns].set_axis(["mass", name, f"{name}_error"], axis="columns")
        for name, table in (("network", network), ("peak_fit", fit))
    )
    table = network.merge(fit)
    return table.assign(trident=[bound_at("trident", mass) for mass in table["mass"]])
