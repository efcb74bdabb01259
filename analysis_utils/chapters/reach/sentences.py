"""What the reach says."""

import pandas as pd

from analysis_utils.analysis.peak_fit.limits import FEW_FAKES, with_new_ground
from analysis_utils.book.words import listed, mass_ranges, nearest
from analysis_utils.model.dark_matter import NO_DARK_MATTER, DarkMatter
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import found

_EXAMPLE_MASSES = (200, 500)  # GeV
_MARGIN = 0.3  # by which ATLAS's observed limit scatters between neighbouring masses


def answer(
    limits: pd.DataFrame, recast: pd.DataFrame, sqrt_s: float, dark: DarkMatter = NO_DARK_MATTER
) -> str:
    """What the ``reach_limits`` at ``sqrt_s`` [GeV] exclude and discover with the most data."""
    luminosity = limits["luminosity"].max()
    most_data = limits[limits["luminosity"] == luminosity]
    table = with_new_ground(most_data, recast, dark).sort_values("mass")
    excluded = table[table["rule"] == "cls"]
    discovered = table[table["rule"] == "discovery"]
    collisions = f"{luminosity:,g} fb⁻¹ at {sqrt_s / 1000:g} TeV"

    known = found(excluded[excluded["perturbative"]])
    if known.empty:
        return f"With {collisions}, the peak fit sets no limit on a $Z'$ narrower than its mass."
    masses = sorted({nearest(known["mass"], mass) for mass in _EXAMPLE_MASSES})
    examples = [f"{lookup(known, 'g_limit', mass=mass)} at {mass:g} GeV" for mass in masses]
    sentences = [
        f"With {collisions}, the peak fit is expected to exclude a coupling above"
        f" {listed(examples)}."
    ]

    if not excluded["new"].any():
        return f"{sentences[0]} We claim no new ground at any mass of this run."
    where = mass_ranges(excluded["mass"], excluded["new"])
    sentences.append(f"At {where} it would exclude couplings that are still allowed.")
    if discovered["new"].any():
        where = mass_ranges(discovered["mass"], discovered["new"])
        sentences.append(f"At {where} it could discover such a $Z'$.")
    else:
        sentences.append("At none of these masses could it discover a $Z'$ that is still allowed.")
    return " ".join(sentences)


def with_most_fakes(excluded: pd.DataFrame) -> str:
    """How far the ``excluded`` couplings rise with the fake muons at their bound."""
    factors = found(excluded, "fakes_bound")["fakes_bound"]
    if factors.empty:
        return ""
    sentence = (
        "Few simulated fakes reach the best categories. With all of them at their 95% bound, the"
        f" limits rise by a factor of {factors.median():.2f} in the median, and of"
        f" {factors.max():.2f} in the worst case measured."
    )
    flagged = (excluded["fakes_bound"] > FEW_FAKES).sum()
    if not flagged:
        return sentence
    return (
        f"{sentence} The factor passes {FEW_FAKES:g} for {flagged} of the {len(found(excluded))}"
        " limits, as their `status` says. A larger `reducible_events_fraction` tightens the bound."
    )


def beside_four_muons(by_mass: pd.DataFrame) -> str:
    """The table of ``against_atlas`` in words, with the masses whose gain the rates cannot give."""
    if by_mass.empty:
        return "This run has no limit at a mass that ATLAS's four-muon search covers."
    table = by_mass.sort_values("mass")
    lowest = table.loc[table["ratio"].idxmin(), "mass"]
    highest = table.loc[table["ratio"].idxmax(), "mass"]
    examples = [
        f"{lookup(table, 'ratio', mass=mass)} at {mass:g} GeV" for mass in (lowest, highest)
    ]
    if lowest == highest:
        sentence = f"Our expected limit over ATLAS's observed one is {examples[0]}."
    else:
        sentence = f"Our expected limit over ATLAS's observed one lies between {listed(examples)}."

    expected = table[["all_muons", "hard_muons"]].min(axis="columns")
    unexplained = table["ratio"] < (1 - _MARGIN) * expected
    if not unexplained.any():
        return f"{sentence} At no mass is it more than {_MARGIN:.0%} below what the rates suggest."
    return (
        f"{sentence} At {mass_ranges(table['mass'], unexplained)} it is more than {_MARGIN:.0%}"
        " below what the rates suggest, and we would not rely on that gain."
    )
