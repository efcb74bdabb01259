"""The reach beside existing searches, and on the grid of the explorer."""

from dataclasses import replace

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
from analysis_utils.book.tables import MASS_HEADER, labelled
from analysis_utils.book.words import mass_ranges
from analysis_utils.chapters.reach.other_models import FROM_W, FROM_Z, narrow_rates
from analysis_utils.model.bounds import existing_bounds
from analysis_utils.model.dark_matter import NO_DARK_MATTER, DarkMatter
from analysis_utils.statistics import Measured, limit_ratios, mean_ratio
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.weighted import weighted_mean

ATLAS_4MU_LUMINOSITY = 139.0  # 1/fb
_AGAINST_ATLAS_COLUMNS = (
    "mass",
    "ratio",
    "ratio_error",
    "all_muons",
    "all_muons_error",
    "hard_muons",
    "hard_muons_error",
    "off_shell",
    "off_shell_error",
)


def new_ground(
    limits: pd.DataFrame, recast: pd.DataFrame | None = None, dark: DarkMatter = NO_DARK_MATTER
) -> pd.DataFrame:
    """For each rule and luminosity, the masses that are new, and those that are comparable."""
    table = with_new_ground(limits, recast, dark).sort_values("mass")
    return tabulate(
        {
            "rule": rule,
            "luminosity": luminosity,
            "masses": int(curve["new"].sum()),
            "ranges": mass_ranges(curve["mass"], curve["new"]).replace(" and ", ", "),
            "comparable": mass_ranges(curve["mass"], curve["comparable"]).replace(" and ", ", "),
        }
        for (rule, luminosity), curve in table.groupby(["rule", "luminosity"])
    )


def new_ground_layout(ground: pd.DataFrame) -> pd.DataFrame:
    """``new_ground`` as the page shows it."""
    headers = {
        "rule": "Reach",
        "luminosity": "Luminosity [fb⁻¹]",
        "ranges": "New ground",
        "comparable": "Comparable",
    }
    words = {"cls": "Exclusion", "discovery": "Discovery", "none of the masses": "none"}
    return labelled(ground, headers, words)


def at_run_2_energy(study: Study) -> Study:
    """The ``study`` with its experiment moved to 13 TeV."""
    return study.under(replace(study.experiment, sqrt_s=RUN_2_ENERGY))


def against_atlas(study: Study) -> tuple[pd.DataFrame, Measured]:
    """The headline over ATLAS's four-muon limit at each mass, and the mean of that.

    The headline is fitted at that search's energy and luminosity, whatever the run's are.
    ``all_muons`` is the ratio that the signals' rates would give, if the backgrounds were in the
    same proportion. ``hard_muons`` counts only the events whose muons all pass our cuts.
    ``off_shell`` is the share of our selected signal that is too heavy to be a W or Z decay.
    """
    run_2 = at_run_2_energy(study)
    conditions = replace(run_conditions(study.settings), luminosity=ATLAS_4MU_LUMINOSITY)
    ours = fit_searches(run_2, peak_searches(run_2), [conditions])
    bounds = existing_bounds(ours["mass"], study.settings.dark_matter)
    theirs = bounds.query("bound == 'atlas_4mu'").assign(g_error=0.0)
    ratios = limit_ratios(ours, theirs)

    masses = ratios["mass"].tolist()
    cuts = study.experiment.preselection
    all_muons = _from_rates(run_2, masses)
    hard_muons = _from_rates(run_2, masses, pt_min=cuts.muon_pt_min, eta_max=cuts.muon_eta_max)
    rows = [
        {
            "mass": mass,
            "ratio": lookup(ratios, "ratio", mass=mass),
            "all_muons": all_muons[mass],
            "hard_muons": hard_muons[mass],
            "off_shell": _off_shell_share(run_2, mass),
        }
        for mass in masses
    ]
    return tabulate(rows, if_empty=_AGAINST_ATLAS_COLUMNS), mean_ratio(ours, theirs)


def _from_rates(study: Study, masses: list[float], **cuts: float) -> dict[float, Measured]:
    """The limit from three muons over that from four, if it goes as the rate to the power -1/4."""
    three_muons = narrow_rates(study, masses, FROM_W, **cuts)
    four_muons = narrow_rates(study, masses, FROM_Z, **cuts)
    expected = {}
    for mass, three, four in zip(masses, three_muons, four_muons, strict=True):
        rates = four.over(three)
        ratio = rates.value**0.25
        expected[mass] = Measured(ratio, ratio * rates.relative_error / 4)
    return expected


def against_atlas_layout(by_mass: pd.DataFrame) -> pd.DataFrame:
    """The table of ``against_atlas`` as the page shows it."""
    headers = {
        "mass": MASS_HEADER,
        "ratio": "Our limit / ATLAS's",
        "all_muons": "From the total rates",
        "hard_muons": "From the rates in our cuts",
        "off_shell": "Share off shell",
    }
    return labelled(by_mass, headers)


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
    conditions = conditions_at(study.settings, study.settings.reach_luminosities)
    limits = fit_searches(study, stronger_searches(study), conditions)
    return limits.assign(method="stronger_reach")
