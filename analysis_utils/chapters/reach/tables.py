"""The reach beside existing searches, and on the grid of the explorer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import RUN_2_ENERGY
from analysis_utils.analysis.fits import Conditions, fit_searches, run_conditions
from analysis_utils.analysis.peak_fit.idealised import stronger_searches
from analysis_utils.analysis.peak_fit.limits import (
    conditions_at,
    peak_searches,
    with_new_ground,
)
from analysis_utils.analysis.samples.chunks import Component
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import true_signal
from analysis_utils.book.words import mass_ranges
from analysis_utils.chapters.reach.other_models import FROM_W, FROM_Z, narrow_rates
from analysis_utils.model.bounds import existing_bounds
from analysis_utils.statistics import Measured, limit_ratios, mean_ratio
from analysis_utils.statistics.weighted import weighted_mean


def new_ground(limits: pd.DataFrame, recast: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each rule and luminosity, the masses where the reach passes each bound and ``recast``."""
    table = with_new_ground(limits, recast)
    rows = [
        (*key, int(group["new"].sum()), _stored_ranges(group["mass"], group["new"]))
        for key, group in table.sort_values("mass").groupby(["rule", "luminosity"])
    ]
    return pd.DataFrame(rows, columns=["rule", "luminosity", "masses", "ranges"])


def _stored_ranges(masses: pd.Series, chosen: pd.Series) -> str:
    return mass_ranges(masses, chosen).replace(" and ", ", ")


def against_atlas(study: Study) -> tuple[pd.DataFrame, Measured]:
    """The headline over ATLAS's four-muon limit at that search's luminosity, and the mean of that.

    ``all_muons`` is the ratio that the signals' rates would give, if the backgrounds were in the
    same proportion. ``hard_muons`` counts only the events whose muons all pass our cuts.
    ``off_shell`` is the share of our selected signal that is too heavy to be a W or Z decay.
    """
    study = study.under(replace(study.experiment, sqrt_s=RUN_2_ENERGY))
    conditions = replace(run_conditions(study.settings), luminosity=139.0)
    limits = fit_searches(study, peak_searches(study), [conditions])
    theirs = existing_bounds(limits["mass"]).query("bound == 'atlas_4mu'").assign(g_error=0.0)
    table = limit_ratios(limits, theirs)[["mass", "ratio", "ratio_error"]]
    ours = {
        "pt_min": study.experiment.preselection.muon_pt_min,
        "eta_max": study.experiment.preselection.muon_eta_max,
    }
    for name, cuts in (("all_muons", {}), ("hard_muons", ours)):
        three, four = (narrow_rates(study, table["mass"], x, **cuts).T for x in (FROM_W, FROM_Z))
        table[name] = (four[0] / three[0]) ** 0.25
        table[f"{name}_error"] = table[name] * np.hypot(three[1] / three[0], four[1] / four[0]) / 4
    shares = [_off_shell_share(study, mass) for mass in table["mass"]]
    table[["off_shell", "off_shell_error"]] = np.reshape(shares, (-1, 2))
    return table, mean_ratio(limits, theirs)


def _off_shell_share(study: Study, mass: float) -> Measured:
    events = study.events(true_signal(study, "3mu", mass), columns=["component"])
    heavy = events["component"] != Component.ONE_BOSON
    return weighted_mean(heavy, events["weight"], events["split"])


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
        tables.append(fit_searches(study, peak_searches(study), conditions))
    keys = ["background_uncertainty", "luminosity", "mass"]
    return pd.concat(tables).sort_values(keys, ignore_index=True)[[*keys, "g_limit"]]


def idealised_reach(study: Study) -> pd.DataFrame:
    """The exclusion from both channels, with the paper's detector and its backgrounds alone."""
    limits = fit_searches(
        study,
        stronger_searches(study),
        conditions_at(study.settings, study.settings.reach_luminosities),
    )
    return limits.assign(method="stronger_reach")
