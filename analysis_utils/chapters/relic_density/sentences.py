"""What the chapter says."""

import math

import pandas as pd

from analysis_utils.chapters.relic_density.survival import Fate, limit_at
from analysis_utils.checking.grid import CheckGrid
from analysis_utils.model import DarkMatter, ZPrime
from analysis_utils.model.direct_detection import lz_coupling_limit, lz_curve
from analysis_utils.model.relic import OBSERVED_OMEGA_H2, RelicDensity

_SURVIVING = (Fate.REACHED, Fate.BEYOND, Fate.UNKNOWN)
_ON_SHARES = (
    "These are shares of the map below, where our search covers it, and depend on its axes."
)


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def relic_in_words(model: ZPrime, relic: RelicDensity) -> str:
    """The ``relic`` density of a ``model`` beside the observed one."""
    point = (
        f"a $Z'$ of {model.mass:g} GeV, $g$ = {model.coupling:g}, and dark matter of"
        f" {model.dm_mass:g} GeV and charge {model.dm_charge:g}"
    )
    if relic.problem:
        return f"For {point}, we give no density, because {relic.problem}."
    return (
        rf"With {point}, we find $\Omega h^2$ = {_two_digits(relic.omega_h2)}. That is"
        f" {_two_digits(relic.omega_h2 / OBSERVED_OMEGA_H2)} times what the universe has."
    )


def benchmark_against_lz(model: ZPrime, over_lz: float) -> str:
    """What LZ makes of a ``model`` whose cross section is ``over_lz`` times its limit."""
    if math.isnan(over_lz):
        return f"LZ's curve does not cover a dark-matter mass of {model.dm_mass:g} GeV."
    sentence = f"The benchmark scatters {_two_digits(over_lz)} times as often as LZ allows."
    if over_lz <= 1:
        return sentence
    return (
        f"{sentence} **So its particle cannot be all the dark matter of the universe.** The"
        " [signal at the LHC](peak_ratio.ipynb) needs only a particle that leaves the detector"
        f" unseen. It stands if that is lighter than {lz_curve()[0, 0]:.0f} GeV, decays later, or"
        " is only a small part of the dark matter."
    )


def lz_against_lhc(mass: float, searches: CheckGrid, luminosity: float) -> str:
    """LZ's best limit at a charge of one and this Z' ``mass`` [GeV], beside our reach."""
    dm_masses, limits = lz_curve()
    dark = DarkMatter(charge=1, mass=dm_masses[limits.argmin()])
    lz = lz_coupling_limit(dark.zprime(mass, coupling=1))
    reach = limit_at(searches.exclusion, mass, dark.branching_ratio(mass), luminosity)
    sentence = (
        f"For a scalar of {dark.mass:g} GeV and a charge of one, LZ excludes $g$ above {lz:.2g} at"
        f" this $Z'$ mass."
    )
    if math.isnan(reach):
        return f"{sentence} The reach of this run does not cover that point."
    error = reach * searches.exclusion.error_at(mass)
    ours = f"Our search reaches {reach:.2g} ± {error:.1g} with {luminosity:,g} fb⁻¹."
    if lz < reach:
        return f"{sentence} {ours} **There LZ is already stronger than the LHC will be.**"
    return f"{sentence} {ours} In this run that is as strong as LZ, or stronger."


def answer(fates: pd.DataFrame, luminosity: float) -> str:
    """What survives in a ``relic_map``, and what ``luminosity`` [1/fb] reaches of it."""
    by_charge = fates.groupby("dm_charge")
    sentences = [_at_one_charge(table, luminosity) for _, table in by_charge]
    return " ".join([*sentences, _ON_SHARES])


def _at_one_charge(fates: pd.DataFrame, luminosity: float) -> str:
    start = f"At a dark charge of {fates['dm_charge'].iloc[0]:g}"
    surviving = fates[fates["fate"].isin(_SURVIVING)]
    if surviving.empty:
        return f"{start}, no model with the right density survives."
    low, high = surviving["mass_ratio"].quantile([0.05, 0.95])
    by_lz = (fates["fate"] == Fate.LZ).sum()
    sentences = [
        f"{start}, most models that survive have dark matter of {low:.2f} to {high:.2f} times the"
        f" $Z'$ mass. LZ excludes {by_lz / (by_lz + len(surviving)):.0%} of what the laboratory"
        " allows"
    ]
    covered = surviving[surviving["fate"] != Fate.UNKNOWN]
    if covered.empty:
        sentences.append("and the reach of this run covers none of the rest.")
    else:
        reached = (covered["fate"] == Fate.REACHED).mean()
        sentences.append(f"and {luminosity:,g} fb⁻¹ at the LHC reach {reached:.0%} of the rest.")
    return ", ".join(sentences)
