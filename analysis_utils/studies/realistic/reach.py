"""The headline: the reach of the peak fit in a real experiment, fake muons included."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_utils.model.bounds import bound_at, bounds_between, existing_bounds
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.settings.groups import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics import Status, limit_ratios, mean_ratio
from analysis_utils.statistics.ratios import found
from analysis_utils.statistics.weighted import weighted_mean
from analysis_utils.studies.paper.limits import best_of_cuts, network_limits, strongest_bound
from analysis_utils.studies.published import PAPER_RULE
from analysis_utils.studies.realistic.cms_recast import cms_limits, leading_order_recast
from analysis_utils.studies.realistic.experiment import Component
from analysis_utils.studies.realistic.fits import Conditions, Search, fit_searches, run_conditions
from analysis_utils.studies.realistic.other_models import FROM_W, FROM_Z, narrow_rates
from analysis_utils.studies.realistic.stronger_search import binned_channels, stronger_searches
from analysis_utils.studies.realistic.study import realistic_study
from analysis_utils.studies.realistic.true_signal import mass_grid, reference_model, true_signal

HEADLINE = "headline"
FEW_FAKES = 1.15
ATLAS_SEARCHED_UP_TO = 81.0  # GeV, in three muons; we have no numbers for that search


def headline_searches(study: Study, part: str = "peak", data: Sample | None = None) -> list[Search]:
    """The 3mu peak fit of a ``RealisticStudy``, or the run's, from a ``part`` of ``Binned``."""
    realistic = realistic_study(study)
    replicas = binned_channels(realistic, ["3mu"], data)["3mu"]
    return [
        Search(
            "3mu",
            0.0,
            HEADLINE,
            mass,
            reference_model(mass).coupling,
            tuple(getattr(one[mass], part) for one in replicas),
        )
        for mass in mass_grid(realistic.settings)
    ]


def _at_each_luminosity(settings: Settings, discovery: bool = False) -> list[Conditions]:
    systematics = run_conditions(settings).systematics
    return [Conditions(one, systematics, discovery) for one in settings.reach_luminosities]


def headline_limits(study: Study, conditions: Sequence[Conditions]) -> pd.DataFrame:
    """Fits of the ``headline_searches``, flagged where too few fake muons were simulated.

    ``fakes_bound`` is the factor on the limit if the fakes in every category are at their 95% bound
    at once. Above ``FEW_FAKES``, the limit is flagged.
    """
    limits = fit_searches(study, headline_searches(study), conditions)
    quick = [replace(one, errors=False) for one in conditions]
    factor = (
        fit_searches(study, headline_searches(study, "bounded"), quick)["g_limit"]
        / limits["g_limit"]
    )
    limits.loc[factor > FEW_FAKES, "status"] = str(Status.FEW_REDUCIBLE)
    return limits.assign(fakes_bound=factor)


def reach_limits(study: Study) -> pd.DataFrame:
    """The excluded coupling (``rule`` is ``cls``) and the one found at 5 sigma (``discovery``)."""
    excluded = headline_limits(study, _at_each_luminosity(study.settings))
    seen = fit_searches(
        study, headline_searches(study), _at_each_luminosity(study.settings, discovery=True)
    )
    return pd.concat([excluded, seen], ignore_index=True)


def idealised_reach(study: Study) -> pd.DataFrame:
    """The exclusion from both channels, with the paper's detector and its backgrounds alone."""
    limits = fit_searches(study, stronger_searches(study), _at_each_luminosity(study.settings))
    return limits.assign(method="stronger_reach")


def against_atlas(study: Study) -> tuple[pd.DataFrame, tuple[float, float]]:
    """The headline over ATLAS's four-muon limit at that search's luminosity, and the mean of that.

    ``all_muons`` is the ratio that the signals' rates would give, if the backgrounds were in the
    same proportion. ``hard_muons`` counts only the events whose muons all pass our cuts.
    ``off_shell`` is the share of our selected signal that is too heavy to be a W or Z decay.
    """
    conditions = replace(run_conditions(study.settings), luminosity=139.0)
    limits = fit_searches(study, headline_searches(study), [conditions])
    theirs = existing_bounds(limits["mass"]).query("bound == 'atlas_4mu'").assign(g_error=0.0)
    table = limit_ratios(limits, theirs)[["mass", "ratio", "ratio_error"]]
    ours = {"pt_min": study.settings.muon_pt_min, "eta_max": study.settings.muon_eta_max}
    for name, cuts in (("all_muons", {}), ("hard_muons", ours)):
        three, four = (narrow_rates(study, table["mass"], x, **cuts).T for x in (FROM_W, FROM_Z))
        table[name] = (four[0] / three[0]) ** 0.25
        table[f"{name}_error"] = table[name] * np.hypot(three[1] / three[0], four[1] / four[0]) / 4
    shares = [_off_shell_share(study, mass) for mass in table["mass"]]
    table[["off_shell", "off_shell_error"]] = np.reshape(shares, (-1, 2))
    return table, mean_ratio(limits, theirs)


def _off_shell_share(study: Study, mass: float) -> tuple[float, float]:
    realistic = realistic_study(study)
    events = realistic.events(true_signal(realistic, "3mu", mass), columns=["component"])
    heavy = events["component"] != Component.ONE_BOSON
    return weighted_mean(heavy, events["weight"], events["split"])


def gains_over_cms(study: Study) -> pd.DataFrame:
    """The recast's limit over that of a dedicated search, from the paper's comparison to ours."""
    networks = (
        best_of_cuts(network_limits(study.changed(rule=rule), ["3mu"]))
        for rule in (PAPER_RULE, "cls")
    )
    ours = fit_searches(study, headline_searches(study), [run_conditions(study.settings)])
    names = ("The paper's network and rule", "The paper's network, with CLs", "Our headline")
    recasts = leading_order_recast(study), leading_order_recast(study), cms_limits(study)
    rows = [
        (name, *mean_ratio(recast, limits))
        for name, recast, limits in zip(names, recasts, [*networks, ours], strict=True)
    ]
    return pd.DataFrame(rows, columns=["search", "gain", "gain_error"])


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
        tables.append(fit_searches(study, headline_searches(study), conditions))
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


def new_ground(limits: pd.DataFrame, recast: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each rule and luminosity, the masses where the reach passes each bound and ``recast``."""
    best = strongest_bound(limits["mass"], ["trident", "atlas_4mu", "cms_4mu"])
    if recast is not None and len(known := found(recast, "g_observed").sort_values("mass")):
        mass, g = np.log(known[["mass", "g_observed"]].to_numpy().T)
        best = best.clip(upper=np.exp(np.interp(np.log(best.index), mass, g, np.inf, np.inf)))
    open_ground = (limits["mass"] > ATLAS_SEARCHED_UP_TO) & limits["perturbative"]
    table = limits.assign(new=open_ground & (limits["g_limit"] < limits["mass"].map(best)))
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
    """At each mass: the paper's network under its own rule, our headline, and existing limits."""
    settings = study.settings
    tables = {
        "network": best_of_cuts(network_limits(study.changed(rule=PAPER_RULE), ["3mu"])),
        "peak_fit": fit_searches(study, headline_searches(study), [run_conditions(settings)]),
        "cms": cms_limits(study).drop(columns="g_limit").rename(columns={"g_observed": "g_limit"}),
    }
    table = pd.DataFrame({"mass": settings.masses})
    for name, limits in tables.items():
        columns = limits.set_index("mass").loc[:, ["g_limit", "g_error"]]
        table = table.join(columns.set_axis([name, f"{name}_error"], axis="columns"), on="mass")
    return table.assign(trident=[bound_at("trident", mass) for mass in table["mass"]])
