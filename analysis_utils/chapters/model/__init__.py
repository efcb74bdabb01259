"""The model: its widths, its diagrams, and the bounds that exist on it."""

import pandas as pd
from scipy import optimize

from analysis_utils.book.tables import labelled
from analysis_utils.chapters.model.diagrams import plot_background_diagrams, plot_signal_diagrams
from analysis_utils.chapters.model.figures import plot_bounds, plot_branching_ratios
from analysis_utils.model.bounds import bound_at, existing_bounds
from analysis_utils.model.constraints import CONTACT_FROM, coupling_bounds
from analysis_utils.model.dark_matter import NO_DARK_MATTER, DarkMatter

__all__ = [
    "answer",
    "magnetic_moment_remark",
    "plot_background_diagrams",
    "plot_bounds",
    "plot_branching_ratios",
    "plot_signal_diagrams",
    "tau_decay_remark",
    "widths_layout",
]

_BOUND_NAMES = {
    "trident": "neutrino tridents",
    "tau_decay": "the decays of the tau",
    "z_pole": "the couplings of the $Z$",
    "atlas_4mu": "ATLAS's search in four muons",
    "cms_4mu": "CMS's search in four muons",
    "g-2_2025": "the muon's magnetic moment",
}


def widths_layout(widths: pd.DataFrame) -> pd.DataFrame:
    """A ``width_table`` as the page shows it."""
    headers = {
        "dm_charge": "Dark charge",
        "width": "Width [GeV]",
        "br_mu": "Br(μμ)",
        "br_tau": "Br(ττ)",
        "br_neutrinos": "Br(νν)",
        "br_dm": "Br(dark)",
        "g_max": "Largest g",
    }
    return labelled(widths, headers)


def answer(mass: float, dark: DarkMatter = NO_DARK_MATTER) -> str:
    """The strongest of the existing bounds at ``mass`` [GeV]."""
    bounds = existing_bounds([mass], dark)
    bounds = bounds[bounds["bound"].isin(_BOUND_NAMES)]
    strongest = bounds.loc[bounds["g_limit"].idxmin()]
    return (
        "It couples only to muons, taus and their neutrinos, so the bounds on it are weak. At"
        f" {mass:g} GeV a coupling up to {strongest['g_limit']:.2g} is still allowed. That bound"
        f" comes from {_BOUND_NAMES[strongest['bound']]}."
    )


def tau_decay_remark() -> str:
    """From which mass the decays of the tau give a stronger bound than tridents."""

    def gap(mass: float) -> float:
        bounds = coupling_bounds(mass)
        return float(bounds["tau_decay"] - bounds["trident"])

    crossing = optimize.brentq(gap, CONTACT_FROM, 10_000)
    return f"Above {crossing:.0f} GeV, tau decays give a stronger bound than tridents."


def magnetic_moment_remark(mass: float) -> str:
    """Whether tridents leave room, at ``mass`` [GeV], for the anomaly of 2021."""
    needed = bound_at("g-2_2021", mass, "g_lower")
    allowed = bound_at("trident", mass)
    if needed > allowed:
        return (
            f"A $Z'$ of {mass:g} GeV cannot explain the anomaly of 2021. That needs a coupling"
            f" above {needed:.2g}, and tridents allow only {allowed:.2g}."
        )
    return (
        f"Tridents allow a coupling up to {allowed:.2g} at {mass:g} GeV, and the anomaly of 2021"
        f" needs one above {needed:.2g}."
    )
