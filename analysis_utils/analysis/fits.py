"""Cached CLs fits of any searches, as rows of ``limits.csv``."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from analysis_utils.analysis.counting.limit_table import LimitLabels, is_perturbative, limit_table
from analysis_utils.analysis.counting.scan import run_counting
from analysis_utils.analysis.study import Study
from analysis_utils.events import Floats
from analysis_utils.model import DarkMatter
from analysis_utils.runner import step
from analysis_utils.settings import Settings
from analysis_utils.statistics import CountingExperiment, CountingLimit, Systematics
from analysis_utils.statistics.coupling import (
    ObservedLimit,
    Regions,
    fit_coupling,
    observed_coupling,
)

_OF_ONE_COUNT = ["sample", "trained", "s95", "threshold", "signal_efficiency"]


@dataclass(frozen=True)
class Search:
    """The regions of one method at one mass, for each training replica."""

    channel: str
    met_min: float
    method: str
    mass: float
    coupling: float  # the simulated one, at which the signal is quoted
    replicas: tuple[Regions, ...]
    br_dark: float = 0.0  # the share of dark decays that the regions have been given

    def with_dark_width(self, dark: DarkMatter) -> "Search":
        """The search for a Z' that also decays to ``dark`` matter, from that for one without."""
        br_dark = dark.branching_ratio(self.mass)
        replicas = tuple(
            {name: region.with_dark_width(br_dark) for name, region in regions.items()}
            for regions in self.replicas
        )
        coupling = self.coupling * math.sqrt(1 - br_dark)
        return replace(self, replicas=replicas, coupling=coupling, br_dark=br_dark)


@dataclass(frozen=True)
class Conditions:
    """What a search is fitted under. Without ``errors``, the training replicas are left out."""

    luminosity: float
    systematics: Systematics
    discovery: bool = False
    errors: bool = True


def run_conditions(settings: Settings, mc_statistics: bool = False) -> Conditions:
    """The run's luminosity and uncertainties; ``mc_statistics`` adds the samples' own errors."""
    systematics = Systematics(
        background_uncertainty=settings.background_uncertainty,
        luminosity_uncertainty=settings.luminosity_uncertainty,
        mc_statistics=mc_statistics,
    )
    return Conditions(settings.luminosity, systematics)


def cls_counting(settings: Settings) -> CountingExperiment:
    """The count by which thresholds are chosen for a CLs fit."""
    return run_counting(
        settings, rule="cls", background_uncertainty=settings.background_uncertainty
    )


def fit_searches(
    study: Study, searches: Sequence[Search], conditions: Sequence[Conditions]
) -> pd.DataFrame:
    """A row of ``limits.csv`` for each search under each of the conditions, in that order."""
    tasks = [
        _fit(search.replicas, search.coupling, conditions).taking(0.05 * len(conditions))
        for search in searches
    ]
    fitted = study.compute(tasks, "Fitting")

    # The masses of one curve go into one table, since they pool their training scatter.
    curves = defaultdict(list)
    for number, search in enumerate(searches):
        curves[search.channel, search.method].append(number)
    tables = []
    for numbers in curves.values():
        for place, condition in enumerate(conditions):
            labels = [_labels(searches[number], condition) for number in numbers]
            by_mass = [fitted[number][place] for number in numbers]
            table = limit_table(labels, replicas=list(zip(*by_mass, strict=True)))
            tables.append(table.set_axis([number * len(conditions) + place for number in numbers]))
    return pd.concat(tables).sort_index().drop(columns=_OF_ONE_COUNT)


def _labels(search: Search, condition: Conditions) -> LimitLabels:
    return LimitLabels(
        channel=search.channel,
        met_min=search.met_min,
        method=search.method,
        rule="discovery" if condition.discovery else "cls",
        luminosity=condition.luminosity,
        mass=search.mass,
        background_uncertainty=condition.systematics.background_uncertainty,
        simulated_coupling=search.coupling,
        br_dark=search.br_dark,
    )


@step("fits")
def _fit(
    replicas: Sequence[Regions], coupling: float, conditions: Sequence[Conditions]
) -> list[list[CountingLimit]]:
    """For each of the conditions, each replica's limit."""
    return [
        fit_coupling(
            replicas if condition.errors else replicas[:1],
            condition.luminosity,
            condition.systematics,
            condition.discovery,
            coupling,
        )
        for condition in conditions
    ]


def observe(
    study: Study, searches: Sequence[Search], data: Sequence[Floats], conditions: Conditions
) -> pd.DataFrame:
    """Each search's expected limit with its band, and what its counts in ``data`` exclude.

    ``g_error``, ``status`` and ``perturbative`` are the expected limit's. The observed one has
    ``g_observed_error``, ``observed_status`` and ``observed_perturbative``. Its error is that of
    the simulation alone, since the data were sorted by one trained classifier.
    ``p_global`` is the chance of so small a ``p_local`` at any of these masses, if they were
    independent.
    """
    tasks = [
        _observe(search.replicas[0], counts, conditions)
        for search, counts in zip(searches, data, strict=True)
    ]
    table = fit_searches(study, searches, [conditions])
    table = table.join(pd.DataFrame(study.compute(tasks, "Fitting data")))
    perturbative = [
        is_perturbative(search.mass, limit, search.br_dark)
        for search, limit in zip(searches, table["g_observed"], strict=True)
    ]
    return table.assign(
        observed_perturbative=perturbative,
        g_expected=table["g_limit"],
        p_global=1 - (1 - table["p_local"]) ** len(table),
    )


@step("fits", seconds=0.5)
def _observe(regions: Regions, data: Floats, conditions: Conditions) -> ObservedLimit:
    return observed_coupling(regions, conditions.luminosity, conditions.systematics, data)
