"""Recorded three-muon events: their counts beside our prediction, and the peak search on them.

With no ``data_file``, the counts and limits are those recorded from ATLAS's open data.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.normalisation import FAKES, SHIFT
from analysis_utils.analysis.cuts import UPSILON
from analysis_utils.analysis.fits import observe, run_conditions
from analysis_utils.analysis.peak_fit.filling import binned_replicas, binning_tasks
from analysis_utils.analysis.peak_fit.limits import peak_searches
from analysis_utils.analysis.recorded.data_files import data_experiment, data_sample
from analysis_utils.analysis.recorded.differences import (
    factor_far_from_one,
    missing_ranges,
    on_b_tags,
)
from analysis_utils.analysis.study import Study
from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.model.constants import MZ
from analysis_utils.resources import DATA
from analysis_utils.runner import Task
from analysis_utils.statistics import Measured
from analysis_utils.statistics.binning import bin_membership
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.weighted import error_terms

RECORDED_OPEN_DATA = DATA / "recorded" / "open_data" / "results"
_REGIONS = {
    "all": "met >= 0",
    "on_z": f"abs(m_mumu_1 - {MZ}) < 10",
    "z_core": f"abs(m_mumu_1 - {MZ}) < 2.5",
    "off_z": f"abs(m_mumu_1 - {MZ}) >= 10",
    "met_below_20": "met < 20",
    "met_above_100": "met > 100",
}
# The last bin of each holds its overflow.
_EDGES = {
    "m_mumu_1": [0, 50, 70, 81, 87, 91, 95, 101, 115, 150, 200],
    "m_mumu_2": [0, 30, 50, 70, 90, 120, 160, 220, 300],
    "met": [0, 20, 35, 50, 70, 100, 150, 200],
    "mu0_pt": [0, 45, 60, 80, 110, 150, 200],
    "mu2_pt": [0, 25, 30, 40, 50, 70, 90],
}


def _bins(events: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """The regions and the bins of the distributions, and a one for each event in each of them."""
    rows: list[dict[str, object]] = []
    inside = []
    for name, cut in _REGIONS.items():
        rows.append({"region": name, "observable": None, "low": np.nan, "high": np.nan})
        inside.append(events.eval(cut).to_numpy(float))
    for name, edges in _EDGES.items():
        for low, high in itertools.pairwise(edges):
            rows.append(
                {"region": f"{name}_from_{low}", "observable": name, "low": low, "high": high}
            )
        inside += list(bin_membership(events[name].to_numpy(), np.append(edges[:-1], np.inf)).T)
    return pd.DataFrame(rows), np.transpose(inside)


def data_study(study: Study) -> Study:
    """The ``study`` under the conditions of the recorded events."""
    return study.under(data_experiment(study.settings))


def data_warnings(study: Study) -> list[str]:
    """What the readers noticed in the run's ``data_file``, and how it is unlike the prediction."""
    settings = study.settings
    if not settings.data_file:
        return []
    recorded = data_study(study)
    return [
        *study.warnings(data_sample(recorded)),
        *on_b_tags(settings, recorded.experiment),
        *_missing_ranges(study),
        *factor_far_from_one(lookup(data_comparison(study), "scale")),
    ]


def _missing_ranges(study: Study) -> list[str]:
    if not study.settings.data_file:
        return []
    recorded = data_study(study)
    (background,) = recorded.backgrounds("3mu")
    data = study.events(data_sample(recorded))
    return list(missing_ranges(data, study.events(background), study.settings))


def data_counts(study: Study) -> pd.DataFrame:
    """The events seen in each region and bin, and their ``source`` and ``luminosity``."""
    settings = study.settings
    if not settings.data_file:
        return pd.read_csv(RECORDED_OPEN_DATA / "data_counts.csv")
    table, inside = _bins(study.events(data_sample(data_study(study))))
    return table.assign(
        source=settings.data_name,
        luminosity=settings.data_luminosity,
        observed=inside.sum(axis=0).astype(int),
    )


def data_comparison(study: Study) -> pd.DataFrame:
    """``data_counts`` beside the prediction.

    ``scale`` is the factor on the prompt part that would match the data on the Z peak. Only if it
    is more than two errors from one is the prediction ``calibrated`` with it. ``unscaled`` never
    is. ``mc_error`` is the Monte Carlo part of ``predicted_error``, which adds each uncertainty.
    """
    table = data_counts(study)
    on_z = list(_REGIONS).index("on_z")
    seen_on_z = table["observed"][on_z]

    (background,) = data_study(study).backgrounds("3mu")
    events = study.events(background)
    _, inside = _bins(events)
    expected = table["luminosity"][0] * events["weight"].to_numpy()
    terms = inside * expected[:, None]  # what each simulated event adds to each bin
    is_fake = events["component"].isin(FAKES).to_numpy()

    # The central case comes first. Then each uncertainty is at one sigma in turn, and last the
    # count on the peak is higher by its Poisson error.
    shifts = events.filter(like=SHIFT).to_numpy(float).T
    unchanged = np.ones(len(events))
    factors = np.vstack([unchanged, 1 + shifts, unchanged])
    seen = np.full(len(factors), float(seen_on_z))
    seen[-1] += np.sqrt(seen_on_z)
    prompt = (factors * ~is_fake) @ terms
    fakes = (factors * is_fake) @ terms

    if not prompt[0, on_z] > 0:
        raise InputError(
            "no simulated event on the Z peak passes the data's cuts; raise background_events"
        )
    scales = (seen - fakes[:, on_z]) / prompt[:, on_z]
    scale = Measured(scales[0], float(np.linalg.norm(scales - scales[0])))
    if not scale.value > 0:
        raise _too_few_on_the_peak(study, seen_on_z, terms[:, on_z].sum())
    calibrated = scale.differs_from(1)
    used = scales if calibrated else np.ones_like(scales)
    predictions = used[:, None] * prompt + fakes

    scaled_terms = terms * np.where(is_fake, 1, used[0])[:, None]
    mc_error = np.linalg.norm(error_terms(scaled_terms, events["split"]), axis=0)
    return table.assign(
        predicted=predictions[0],
        predicted_error=np.linalg.norm([mc_error, *(predictions - predictions[0])], axis=0),
        mc_error=mc_error,
        fakes=fakes[0],
        unscaled=terms.sum(axis=0),
        scale=scale.value,
        scale_error=scale.error,
        calibrated=calibrated,
    )


def data_tasks(study: Study) -> list[Task[Any]]:
    """What ``data_comparison`` needs."""
    recorded = data_study(study)
    files = [data_sample(recorded)] if study.settings.data_file else []
    return study.tasks(recorded.backgrounds("3mu") + files)


def data_limit_tasks(study: Study) -> list[Task[Any]]:
    """What ``data_limits`` needs, as far as is known before the factor from the Z peak is."""
    if not study.settings.data_file:
        return []
    first = data_tasks(study)
    efficiency = 1.0 if study.executor.missing(first) else _efficiency(study)
    search = _search_study(study, efficiency)
    return first + binning_tasks(search, "3mu", data=data_sample(search))


def data_limits(study: Study) -> pd.DataFrame:
    """The peak search's rows of ``observed_limits.csv``.

    If the prediction needs a factor from the Z peak, the signal gets it too, as an efficiency.
    """
    settings = study.settings
    if not settings.data_file:
        return pd.read_csv(RECORDED_OPEN_DATA / "data_limits.csv").assign(recorded=True)
    search = _search_study(study, _efficiency(study))
    data = data_sample(search)
    first_replica = binned_replicas(search, "3mu", data=data)[0]
    counts = [np.array(binned.observed) for binned in first_replica.values()]
    conditions = replace(run_conditions(settings), luminosity=settings.data_luminosity)
    limits = observe(search, peak_searches(search, data=data), counts, conditions)
    seen = np.array([bins.sum() for bins in counts], int)
    return limits.assign(search=settings.data_name, n_observed=seen, recorded=False)


def _efficiency(study: Study) -> float:
    comparison = data_comparison(study)
    if not comparison["calibrated"][0]:
        return 1.0
    scale = lookup(comparison, "scale")
    efficiency = round(scale.value, 2)
    if not (efficiency > 0 and scale.differs_from(0)):
        on_z = comparison.set_index("region").loc["on_z"]
        raise _too_few_on_the_peak(study, on_z["observed"], on_z["unscaled"])
    return efficiency


def _too_few_on_the_peak(study: Study, seen: int, predicted: float) -> InputError:
    message = (
        f"the data have too few events on the Z peak: {seen:,}, where we predict {predicted:,.1f}; "
        "check data_luminosity, and that data_file has no cut on the Z"
    )
    return InputError(". Also, ".join([message, *_missing_ranges(study)]))


def _search_study(study: Study, efficiency: float) -> Study:
    experiment = data_experiment(study.settings).with_cuts(masked=UPSILON)
    return study.under(replace(experiment, efficiency=efficiency))
