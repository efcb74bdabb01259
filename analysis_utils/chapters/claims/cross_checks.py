"""Measurements that test the paper's reasoning: event counts, scaling with g, and thresholds."""

import math
from typing import Any, NamedTuple

import pandas as pd

from analysis_utils.analysis.counting.curves import over_paper_trident
from analysis_utils.analysis.counting.limits import classifier_limits
from analysis_utils.analysis.dark_matter.peak_analysis import PeakAnalysis
from analysis_utils.analysis.dark_matter.ratios import ratios_by_coupling
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.published import PAPER_RULE, paper_values
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.chapters.claims.evidence import ranking_claims
from analysis_utils.chapters.claims.verdicts import Claim, Stated, about, alike
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.model import ZPrime
from analysis_utils.statistics import Measured, excluded_signal, limit_ratios
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import geometric_mean
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum

OFF_SHELL_MASS, OFF_SHELL_BELOW = 100.0, 90.0  # GeV
DILUTED_MASS, DILUTING_CHARGE = 50.0, 2.0


class BestCase(NamedTuple):
    """Preselected events at g = 1, and the limit over the trident bound if all were kept."""

    events: Measured
    over_trident: Measured


def best_case(study: Study, mass: float, luminosity: float) -> BestCase:
    """What no selection can beat: every preselected signal event, and no background."""
    signal = study.events(study.signal("3mu", mass), columns=())
    weight = signal["weight"] * luminosity / study.settings.coupling**2
    events, error = weighted_sum(weight, signal["split"])
    g = math.sqrt(excluded_signal(0, "poisson") / events)
    limit = pd.DataFrame({"mass": [mass], "g_limit": g, "g_error": g * error / (2 * events)})
    return BestCase(Measured(events, error), lookup(over_paper_trident(limit), "ratio"))


def off_shell(study: Study, mass: float, below: float) -> tuple[Measured, float]:
    """The signal's share with a four-lepton mass under ``below``, and its power of the coupling."""
    sample = study.signal("3mu", mass)
    events = study.events(sample, columns=())
    total = study.hard_process(sample)[1][events.index, 2:].sum(axis=1)
    light = invariant_mass(total) < below
    share = weighted_mean(light, events["weight"], events["split"])
    if not light.any():
        return share, math.nan
    halved = Reweighting(study, sample, events[light]).weights(
        ZPrime(mass, study.settings.coupling / 2)
    )
    return share, math.log2(events["weight"][light].sum() / halved.sum())


def dark_dilution(study: Study, mass: float, charge: float) -> tuple[Measured, float]:
    """The 3-muon signal with decays to light dark matter over that without, and B(mu mu) then."""
    sample, model = study.signal("3mu", mass), ZPrime(mass, study.settings.coupling, charge)
    events = study.events(sample, columns=())
    factors = Reweighting(study, sample, events).weights(model) / events["weight"]
    return weighted_mean(factors, events["weight"], events["split"]), model.branching_ratios()["mu"]


def gain_from(study: Study, **change: Any) -> Measured:
    """The mean factor by which a change to ``classifier_limits`` lowers the 3-muon limits."""
    trainings = paper_trainings(study.settings, "3mu")
    before, after = (classifier_limits(study, trainings, **options) for options in ({}, change))
    return geometric_mean(limit_ratios(before, after, ("method", "met_min", "mass")))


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

    def claims(self) -> list[Claim]:
        paper, below = paper_values(), Stated("below 1", high=1)
        top, run2 = paper["beats_trident_in_mass_range"][1], paper["run2_beats_trident_up_to_mass"]
        factor, gain = paper["run2_luminosity_factor"], about(paper["run2_gain_in_coupling"])
        return [
            Claim(
                f"Best valid limit over trident, {top} GeV",
                below,
                self.heaviest.over_trident,
                "few_events",
            ),
            Claim(
                f"Best valid limit over trident, {run2} GeV, {factor} times the data",
                below,
                self.run2.over_trident,
                "few_events",
            ),
            Claim(
                f"Gain in $g$ from {factor} times the data", gain, self.luminosity_gain, "more_data"
            ),
            Claim(
                "Signal's peak ratio at $g$ = 1 over that at 0.4",
                alike("1"),
                self.peak_ratio_change,
                "independent_of_g",
            ),
        ]


def run_cross_checks(study: Study) -> CrossChecks:
    """Make every measurement of this module, at the paper's masses and luminosities."""
    paper, own_rule = paper_values(), study.changed(rule=PAPER_RULE)
    luminosity, factor = paper["luminosity"], paper["run2_luminosity_factor"]
    top, run2 = paper["beats_trident_in_mass_range"][1], paper["run2_beats_trident_up_to_mass"]
    study.prepare(study.signal("3mu", mass) for mass in (top, run2, OFF_SHELL_MASS, DILUTED_MASS))
    return CrossChecks(
        best_case(study, top, luminosity),
        best_case(study, run2, factor * luminosity),
        *off_shell(study, OFF_SHELL_MASS, OFF_SHELL_BELOW),
        gain_from(own_rule, luminosity=factor * study.settings.luminosity),
        *dark_dilution(study, DILUTED_MASS, DILUTING_CHARGE),
        gain_from(own_rule, choose_on="test"),
        lookup(
            ratios_by_coupling(PeakAnalysis.of(study)),
            "relative",
            events="all",
            coupling=paper["simulated_coupling"],
        ),
    )


def ranking_by_measure(importance: pd.DataFrame) -> pd.DataFrame:
    """How much of each of the paper's rankings is found by split count, and how much by gain."""
    by_splits, by_gain = (ranking_claims(importance, name) for name in ("split_count", "gain"))
    return pd.DataFrame(
        [(a.quantity, *a.ours, *b.ours) for a, b in zip(by_splits, by_gain, strict=True)],
        columns=["ranking", "split_count", "split_count_error", "gain", "gain_error"],
    )
