"""Our fake muons, normalised to ATLAS's figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.k_factors import top_k_factor
from analysis_utils.analysis.backgrounds.leading_order import (
    leading_order_backgrounds,
    reducible_samples,
)
from analysis_utils.analysis.backgrounds.normalisation import (
    DIBOSONS,
    FAKES,
    Normalisation,
    boson_normalisation,
    rescaled,
)
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.muons import lone_muon_mt, muon_momenta
from analysis_utils.analysis.published import published_backgrounds
from analysis_utils.analysis.samples.chunks import Component
from analysis_utils.analysis.samples.production import Production
from analysis_utils.analysis.samples.sample import Chunks, joined
from analysis_utils.events import Bools
from analysis_utils.runner import Task, step
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.weighted import weighted_sum

# What ATLAS calls each kind of fake: in the simulation of its open data, and in its search.
_IN_OPEN_DATA = {Component.TOP: "top", Component.DRELL_YAN: "z_jets"}
_IN_SEARCH = {Component.TOP: "top", Component.DRELL_YAN: "fakes"}
_LARGEST_ERROR = 0.5  # relative: that of four events


def fake_factors(production: Production) -> Task[pd.DataFrame]:
    """The ``fake_estimates`` of a run. They are made at 13 TeV, with ATLAS's card and cuts."""
    settings = production.settings
    open_data = Production(settings, Experiment.open_data())
    search = Production(settings, Experiment.atlas())
    return _estimate(
        open_data=joined("Fake muons", reducible_samples(open_data, "3mu")).chunks(),
        search=leading_order_backgrounds(search, "3mu").chunks(),
        bosons=boson_normalisation(production),
        published=published_backgrounds(),
    )


@step("normalisation")
def _estimate(
    open_data: Chunks, search: Chunks, bosons: Normalisation, published: dict[str, Any]
) -> pd.DataFrame:
    return fake_estimates(bosons.weigh(open_data.table()), bosons.weigh(search.table()), published)


def atlas_regions(events: pd.DataFrame) -> dict[str, Bools]:
    """Our 3mu ``events`` in two regions of ATLAS's three-lepton search, as far as we can follow it.

    The soft one lacks its cuts on mT2 and on the distance between leptons, and has missing ET above
    15 GeV for a cut on its significance.
    """
    met = events["met"].to_numpy()
    nearest_z = events["m_mumu_1"].to_numpy()
    masses = events[["m_mumu_1", "m_mumu_2"]].to_numpy()
    lighter = masses.min(axis=1)
    heavier = masses.max(axis=1)
    total = muon_momenta(events, 3).sum(axis=1)

    soft = (heavier < 60) & (lighter > 12) & (lighter < 40)
    soft &= (met > 15) & (met < 50) & (events["jet0_pt"].to_numpy() < 30)
    soft &= lone_muon_mt(events, lighter) < 55
    soft &= np.hypot(total[:, 1], total[:, 2]) < 1.2 * met
    on_z = (abs(nearest_z - 91) < 10) & (lone_muon_mt(events, nearest_z) > 50) & (met < 50)
    return {"soft": soft, "on_z": on_z}


def fake_estimates(
    open_data: pd.DataFrame, search: pd.DataFrame, published: Mapping[str, Any]
) -> pd.DataFrame:
    """Each factor that would take our fake muons to a ``published`` figure of ATLAS.

    The tables hold our background under the cuts of its ``open_data`` and of our ``search``, with
    the bosons normalised. In ATLAS's search, we compare the ratio of fakes to dibosons.
    """

    def rate(events: pd.DataFrame, components: Sequence[Component]) -> Measured:
        rows = events[events["component"].isin(components)]
        return weighted_sum(rows["weight"], rows["split"])

    simulation = published["open_data_simulation"]
    regions = atlas_regions(search)
    rows = []
    for fake in FAKES:
        theirs = Measured(*simulation[_IN_OPEN_DATA[fake]]).scaled(1 / simulation["luminosity"])
        factor = theirs.over(rate(open_data, [fake]))
        rows.append({"component": int(fake), "source": "open_data", "factor": factor})

        for name, inside in regions.items():
            yields = published["three_lepton_yields"][name]
            per_diboson = yields[_IN_SEARCH[fake]] / (yields["WZ"] + yields["ZZ"] + yields["other"])
            wanted = rate(search[inside], DIBOSONS).scaled(per_diboson)
            factor = wanted.over(rate(search[inside], [fake]))
            rows.append({"component": int(fake), "source": name, "factor": factor})
    return tabulate(rows)


def combined(estimates: pd.DataFrame) -> tuple[float, float]:
    """The geometric mean of some ``fake_estimates``, weighted by their errors, and their scatter.

    The scatter is relative, and zero for one estimate. One that rests on fewer than four simulated
    events does not even know its own error, and is left out if there is a better one.
    """
    errors = (estimates["factor_error"] / estimates["factor"]).to_numpy()
    usable = errors <= max(_LARGEST_ERROR, errors.min())
    logs = np.log(estimates["factor"].to_numpy()[usable])
    weights = errors[usable] ** -2
    mean = math.exp(np.average(logs, weights=weights))
    variance = np.cov(logs, aweights=weights) if len(logs) > 1 else 0.0
    return mean, math.expm1(math.sqrt(variance))


@step("normalisation", seconds=0.01)
def with_fakes(normalisation: Normalisation, estimates: pd.DataFrame) -> Normalisation:
    """Hard fakes follow ATLAS's simulation, and soft ones the ``combined`` factor of all estimates.

    Their uncertainty is the scatter of the estimates, and at least the error of the first.
    """
    hard_factors = {}
    soft_factors = list(normalisation.soft_factors)
    uncertainties = list(normalisation.uncertainties)
    for fake in FAKES:
        found = estimates[estimates["component"] == fake].dropna()
        if found.empty:  # only in samples that are too small for physics
            continue
        hard = lookup(found, "factor")  # the first estimate, which is that from the open data
        mean, scatter = combined(found)

        hard_factors[fake] = hard.value
        soft_factors[fake] = round(mean / hard.value, 2)
        uncertainties[fake] = round(max(scatter, hard.relative_error), 2)
    return replace(
        normalisation.times(hard_factors),
        soft_factors=tuple(soft_factors),
        uncertainties=tuple(uncertainties),
    )


def full_normalisation(production: Production, channel: str) -> Task[Normalisation]:
    """That of all backgrounds in a ``channel``, with the experiment's further factors."""
    experiment = production.experiment
    bosons = boson_normalisation(production)
    if channel == "3mu":
        calibrated = with_fakes(bosons, fake_factors(production))
    else:
        k_factors = {
            Component.TOP: top_k_factor(production.settings),
            Component.DRELL_YAN: experiment.signal_k_factor,  # the same kind of process
        }
        calibrated = rescaled(bosons, k_factors)
    further = dict.fromkeys(DIBOSONS, experiment.efficiency)
    further |= dict.fromkeys(FAKES, experiment.reducible_k_factor)
    return rescaled(calibrated, further)
