"""Cached CLs fits of any searches, as rows of ``limits.csv``."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from analysis_utils.events import Floats
from analysis_utils.pipeline.limit_tables import LimitLabels, limit_table
from analysis_utils.pipeline.results import run_experiment
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.statistics import CountingExperiment, CountingLimit, Systematics
from analysis_utils.statistics.coupling import Regions, fit_coupling, observed_coupling

_FITS = "fits.json"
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


@dataclass(frozen=True)
class Conditions:
    """What a search is fitted under. Without ``errors``, the training replicas are left out."""

    luminosity: float
    systematics: Systematics
    discovery: bool = False
    errors: bool = True


def run_conditions(settings: Settings, mc_statistics: bool = False) -> Conditions:
    """The run's luminosity and uncertainties; ``mc_statistics`` adds the samples' own errors."""
    sizes = settings.background_uncertainty, settings.luminosity_uncertainty
    return Conditions(settings.luminosity, Systematics(*sizes, mc_statistics))


def cls_experiment(settings: Settings) -> CountingExperiment:
    """The count by which thresholds are chosen for a CLs fit."""
    return run_experiment(
        settings, rule="cls", background_uncertainty=settings.background_uncertainty
    )


def fit_searches(
    study: Study, searches: Sequence[Search], conditions: Sequence[Conditions]
) -> pd.DataFrame:
    """A row of ``limits.csv`` for each search under each of the conditions, in that order."""
    tasks = [
        Task.of("fits", _fit, one.replicas, one.coupling, conditions, cost=0.05 * len(conditions))
        for one in searches
    ]
    curves = defaultdict(list)
    for row, folder in enumerate(study.run(tasks, "Fitting")):
        search, fits = searches[row], json.loads((folder / _FITS).read_bytes())
        for place, (condition, replicas) in enumerate(zip(conditions, fits, strict=True)):
            labels = LimitLabels(
                channel=search.channel,
                met_min=search.met_min,
                method=search.method,
                rule="discovery" if condition.discovery else "cls",
                luminosity=condition.luminosity,
                mass=search.mass,
                background_uncertainty=condition.systematics.background_uncertainty,
                simulated_coupling=search.coupling,
            )
            limits = [CountingLimit(**one) for one in replicas]
            order = row * len(conditions) + place
            curves[search.channel, search.method, place].append((order, labels, limits))
    tables = []
    for curve in curves.values():  # the masses of a curve pool their training scatter
        orders, names, results = zip(*curve, strict=True)
        tables.append(limit_table(names, list(zip(*results, strict=True))).set_axis(list(orders)))
    return pd.concat(tables).sort_index().drop(columns=_OF_ONE_COUNT)


def observe(
    study: Study, searches: Sequence[Search], data: Sequence[Floats], conditions: Conditions
) -> pd.DataFrame:
    """Each search's expected limit with its band, and what its counts in ``data`` exclude.

    ``g_error`` is the Monte Carlo error of the expected limit, and nearly that of the observed one.
    ``p_global`` is the chance of so small a ``p_local`` at any of these masses, if they were
    independent.
    """
    tasks = [
        Task.of("fits", _observe, one.replicas[0], counts, conditions, cost=0.5)
        for one, counts in zip(searches, data, strict=True)
    ]
    found = [json.loads((one / _FITS).read_bytes()) for one in study.run(tasks, "Fitting data")]
    table = fit_searches(study, searches, [conditions])
    table[["g_observed", "p_local"]] = found
    return table.assign(
        g_expected=table["g_limit"], p_global=1 - (1 - table["p_local"]) ** len(table)
    )


def _observe(folder: Path, regions: Regions, data: Floats, conditions: Conditions) -> None:
    found = observed_coupling(regions, conditions.luminosity, conditions.systematics, data)
    (folder / _FITS).write_text(json.dumps(found), encoding="utf-8")


def _fit(
    folder: Path, replicas: Sequence[Regions], coupling: float, conditions: Sequence[Conditions]
) -> None:
    fits = [
        fit_coupling(
            replicas if one.errors else replicas[:1],
            one.luminosity,
            one.systematics,
            one.discovery,
            coupling,
        )
        for one in conditions
    ]
    (folder / _FITS).write_text(json.dumps(fits, default=vars), encoding="utf-8")
