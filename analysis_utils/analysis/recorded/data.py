"""Recorded three-muon events: their counts beside our prediction, and the peak search on them.

With no ``data_file``, the counts and limits are those recorded from ATLAS's open data.
"""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.normalisation import FAKES, SHIFT
from analysis_utils.analysis.cuts import UPSILON, EventSelection
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.fits import observe, run_conditions
from analysis_utils.analysis.peak_fit.filling import binned_replicas, binning_tasks
from analysis_utils.analysis.peak_fit.limits import peak_searches
from analysis_utils.analysis.samples.chunks import Selected
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.features import CutFlow, CutStep
from analysis_utils.model.constants import MZ
from analysis_utils.readers import ReadOptions, open_sample
from analysis_utils.resources import DATA
from analysis_utils.runner import Task, step
from analysis_utils.runner.keys import file_digest
from analysis_utils.statistics import Measured
from analysis_utils.statistics.binning import bin_membership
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
    return study.under(Experiment.open_data(study.settings))


def data_sample(study: Study) -> Sample:
    """The events of the run's ``data_file`` that pass the cuts of the study's experiment."""
    settings = study.settings
    fired = study.experiment.with_cuts(perfect_trigger=True, one_muon_trigger=False)
    options = ReadOptions(
        columns=settings.data_columns or {}, unit=settings.data_unit, sqrt_s=study.experiment.sqrt_s
    )
    return Sample("Data", "3mu", (_read(settings.data_file, options, fired.selection),), (1.0,))


def _by_content(path: Path, *reading: object) -> object:
    return file_digest(path), reading


@step("user_events", key=_by_content)
def _read(path: Path, options: ReadOptions, selection: EventSelection) -> Selected:
    source = open_sample(path, options)
    if source.formats[path] in ("LHE", "HepMC"):
        raise InputError(f"{path} holds generated events, and data_file needs reconstructed ones")
    tables = []
    for events in source:
        if np.any((events.weight != 1) & (events.weight != 0)):  # data trees often hold zeros
            raise InputError(f"{path} has weights other than 1, so it is simulation and not data")
        tables.append(selection.select(replace(events, weight=np.ones(len(events))), "3mu"))
    if not sum(map(len, tables)):
        raise InputError(f"no event of {path} passes the three-muon cuts; see lmutau inspect")
    cut_flow = CutFlow((CutStep("all events", source.events_read, source.events_read),))
    return Selected.of(pd.concat(tables).assign(split=0.5), cut_flow, source.warnings)


def data_warnings(study: Study) -> list[str]:
    """What the readers noticed in the run's ``data_file``."""
    return study.warnings(data_sample(data_study(study))) if study.settings.data_file else []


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

    scales = (seen - fakes[:, on_z]) / prompt[:, on_z]
    scale = Measured(scales[0], float(np.linalg.norm(scales - scales[0])))
    if not scale.value > 0:
        raise InputError("the data have too few events on the Z peak; check data_luminosity")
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
    return float(round(comparison["scale"][0], 2)) if comparison["calibrated"][0] else 1.0


def _search_study(study: Study, efficiency: float) -> Study:
    experiment = Experiment.open_data(study.settings).with_cuts(masked=UPSILON)
    return study.under(replace(experiment, efficiency=efficiency))
