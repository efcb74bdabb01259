"""Measurements that test the paper's reasoning: event counts, scaling with g, and thresholds."""

import math
from typing import Any, NamedTuple

import pandas as pd

from analysis_utils.analysis.counting.curves import method_limits, over_paper_trident
from analysis_utils.analysis.counting.limits import classifier_limits
from analysis_utils.analysis.dark_matter.ratios import ratios_by_coupling
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.published import SMOOTH_RULE, paper_values
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.chapters.claims.evidence import BuildResults
from analysis_utils.chapters.claims.on_limits import more_data_gains
from analysis_utils.chapters.claims.verdicts import BELOW_ONE, Claim, alike
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.model import ZPrime
from analysis_utils.statistics import Measured, excluded_signal, limit_ratios
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import geometric_mean
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum

OFF_SHELL_MASS = 100.0  # GeV
OFF_SHELL_BELOW = 90.0  # GeV
DILUTED_MASS = 50.0  # GeV
DILUTING_CHARGE = 2.0


def heaviest_claimed() -> float:
    """The mass, in GeV, up to which the paper's limit is said to beat the trident bound."""
    return float(max(paper_values()["beats_trident_in_mass_range"]))


def checked_signals(study: Study) -> list[Sample]:
    """The signals that the cross-checks count or reweight."""
    run2_mass = paper_values()["run2_beats_trident_up_to_mass"]
    masses = (heaviest_claimed(), run2_mass, OFF_SHELL_MASS, DILUTED_MASS)
    return [study.signal("3mu", mass) for mass in masses]


class BestCase(NamedTuple):
    """Preselected events at g = 1, and the limit over the trident bound if all were kept."""

    events: Measured
    over_trident: Measured


def best_case(study: Study, mass: float, luminosity: float) -> BestCase:
    """What no selection can beat: every preselected signal event, and no background."""
    signal = study.events(study.signal("3mu", mass), columns=())
    weight = signal["weight"] * luminosity / study.settings.coupling**2
    events = weighted_sum(weight, signal["split"])
    g_limit = math.sqrt(excluded_signal(0, "poisson") / events.value)
    g_error = g_limit * events.relative_error / 2
    limit = pd.DataFrame({"mass": [mass], "g_limit": g_limit, "g_error": g_error})
    return BestCase(events=events, over_trident=lookup(over_paper_trident(limit), "ratio"))


def off_shell(study: Study, mass: float, below: float) -> tuple[Measured, float]:
    """The signal's share with a four-lepton mass under ``below``, and its power of the coupling."""
    sample = study.signal("3mu", mass)
    events = study.events(sample, columns=())
    _, momenta = study.hard_process(sample)
    leptons = momenta[events.index, 2:]  # the first two are the incoming quarks
    is_light = invariant_mass(leptons.sum(axis=1)) < below
    share = weighted_mean(is_light, events["weight"], events["split"])
    if not is_light.any():
        return share, math.nan

    light = events[is_light]
    half_coupling = ZPrime(mass, coupling=study.settings.coupling / 2)
    at_half_coupling = Reweighting(study, sample, light).weights(half_coupling)
    power = math.log2(light["weight"].sum() / at_half_coupling.sum())
    return share, power


def dark_dilution(study: Study, mass: float, charge: float) -> tuple[Measured, float]:
    """The 3mu signal with decays to light dark matter over that without, and B(mu mu) then."""
    sample = study.signal("3mu", mass)
    events = study.events(sample, columns=())
    model = ZPrime(mass, coupling=study.settings.coupling, dm_charge=charge)
    factors = Reweighting(study, sample, events).weights(model) / events["weight"]
    dilution = weighted_mean(factors, events["weight"], events["split"])
    return dilution, model.branching_ratios()["mu"]


def gains_over(before: pd.DataFrame, study: Study, **change: Any) -> pd.DataFrame:
    """The factors by which a change to ``classifier_limits`` lowers those from ``before``."""
    after = classifier_limits(study, paper_trainings(study.settings, "3mu"), **change)
    return limit_ratios(before, after, on=("method", "met_min", "mass"))


class CrossChecks(NamedTuple):
    """Each measurement, and the statements of the paper that they put to the test."""

    heaviest: BestCase
    run2: BestCase
    off_shell_share: Measured
    off_shell_power: float
    luminosity_gain: Measured
    dilution: Measured
    diluted_branching: float
    optimism: Measured
    peak_ratio_change: Measured
    optimism_by_mass: pd.DataFrame | None = None

    def claims(self) -> list[Claim]:
        """The statements that follow from counting or scaling, whatever the set-up."""
        paper = paper_values()
        run2_mass = paper["run2_beats_trident_up_to_mass"]
        factor = paper["run2_luminosity_factor"]
        return [
            Claim(
                quantity=f"Best valid limit over trident, {heaviest_claimed():g} GeV",
                stated=BELOW_ONE,
                ours=self.heaviest.over_trident,
                finding="few_events",
            ),
            Claim(
                quantity=f"Best valid limit over trident, {run2_mass} GeV, {factor} times the data",
                stated=BELOW_ONE,
                ours=self.run2.over_trident,
                finding="few_events",
            ),
            Claim(
                quantity="Signal's peak ratio at $g$ = 1 over that at 0.4",
                stated=alike("1"),
                ours=self.peak_ratio_change,
                finding="independent_of_g",
            ),
        ]


def cross_check(results: BuildResults) -> CrossChecks:
    """Make every measurement of this module, at the paper's masses and luminosities."""
    study = results.study
    study.prepare(checked_signals(study))
    paper = paper_values()
    luminosity = paper["luminosity"]
    factor = paper["run2_luminosity_factor"]

    off_shell_share, off_shell_power = off_shell(study, OFF_SHELL_MASS, below=OFF_SHELL_BELOW)
    dilution, diluted_branching = dark_dilution(study, DILUTED_MASS, charge=DILUTING_CHARGE)
    by_coupling = ratios_by_coupling(results.peak)
    smooth = method_limits(results.classifiers, rule=SMOOTH_RULE)
    optimism = gains_over(smooth, study, rules=[SMOOTH_RULE], choose_on="test")

    return CrossChecks(
        heaviest=best_case(study, heaviest_claimed(), luminosity),
        run2=best_case(study, paper["run2_beats_trident_up_to_mass"], factor * luminosity),
        off_shell_share=off_shell_share,
        off_shell_power=off_shell_power,
        luminosity_gain=geometric_mean(more_data_gains(results.classifiers, results.more_data)),
        dilution=dilution,
        diluted_branching=diluted_branching,
        optimism=geometric_mean(optimism),
        peak_ratio_change=lookup(
            by_coupling, "relative", events="all", coupling=paper["simulated_coupling"]
        ),
        optimism_by_mass=optimism,
    )
