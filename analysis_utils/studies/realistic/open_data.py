"""Recorded three-muon events beside our prediction, and the peak search on them.

With no ``data_file``, the counts and limits are those recorded from ATLAS's open data.
"""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.features import CutFlow, CutStep
from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.keys import file_digest
from analysis_utils.pipeline.limit_tables import BAND_COLUMNS
from analysis_utils.pipeline.samples import Sample, write_chunk
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.pipeline.user_files import WARNINGS
from analysis_utils.readers import ReadOptions, open_sample
from analysis_utils.resources import DATA
from analysis_utils.simulation.card import ALWAYS, ATLAS_CARD
from analysis_utils.statistics.binning import bin_membership
from analysis_utils.statistics.weighted import error_terms
from analysis_utils.studies.realistic.experiment import UPSILON, Cuts
from analysis_utils.studies.realistic.fits import observe, run_conditions
from analysis_utils.studies.realistic.normalisation import FAKES, SHIFT
from analysis_utils.studies.realistic.reach import headline_searches
from analysis_utils.studies.realistic.stronger_search import binned_channels
from analysis_utils.studies.realistic.study import (
    RealisticStudy,
    open_data_cuts,
    realistic_study,
    skim_cuts,
)

RECORDED = DATA / "recorded" / "open_data" / "results"
_REGIONS = {
    "all": "met >= 0",
    "on_z": f"abs(m_mumu_1 - {MZ}) < 10",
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
    rows: list[tuple[str, str | None, float, float]] = [
        (name, None, np.nan, np.nan) for name in _REGIONS
    ]
    member = [events.eval(cut).to_numpy(float) for cut in _REGIONS.values()]
    for name, edges in _EDGES.items():
        rows += [(f"{name}_from_{low}", name, low, high) for low, high in itertools.pairwise(edges)]
        member += list(bin_membership(events[name].to_numpy(), np.append(edges[:-1], np.inf)).T)
    return pd.DataFrame(rows, columns=["region", "observable", "low", "high"]), np.transpose(member)


def _data_study(
    study: Study, masked: tuple[float, float], efficiency: float = 1.0
) -> RealisticStudy:
    settings = study.settings
    if not settings.data_file:
        return RealisticStudy(study, ATLAS_CARD, open_data_cuts(), efficiency)
    cuts = skim_cuts(
        realistic_study(study).cuts, settings.data_muon_pt_min, settings.data_b_jet_veto
    )
    return RealisticStudy(study, None, replace(cuts, masked=masked), efficiency)


def _data_sample(study: RealisticStudy) -> Sample:
    settings, cuts = study.settings, replace(study.cuts, trigger=ALWAYS)  # it has fired already
    assert settings.data_file
    options = ReadOptions(
        settings.data_columns or {}, unit=settings.data_unit, sqrt_s=settings.sqrt_s
    )
    content = file_digest(settings.data_file), options, cuts
    task = Task.of("user_events", _read, settings.data_file, options, cuts, identity=content)
    return Sample("Data", "3mu", (task,), (1.0,))


def _read(folder: Path, path: Path, options: ReadOptions, cuts: Cuts) -> None:
    source, tables = open_sample(path, options), []
    if source.formats[path] in ("LHE", "HepMC"):
        raise InputError(f"{path} holds generated events, and data_file needs reconstructed ones")
    for events in source:
        if np.any((events.weight != 1) & (events.weight != 0)):  # data trees often hold zeros
            raise InputError(f"{path} has weights other than 1, so it is simulation and not data")
        tables.append(cuts.select(replace(events, weight=np.ones(len(events))), "3mu"))
    if not sum(map(len, tables)):
        raise InputError(f"no event of {path} passes the three-muon cuts; see lmutau inspect")
    step = CutStep("all events", source.events_read, source.events_read)
    write_chunk(folder, pd.concat(tables).assign(split=0.5), CutFlow((step,)))
    (folder / WARNINGS).write_text(json.dumps(source.warnings), encoding="utf-8")


def data_warnings(study: Study) -> list[str]:
    """What the readers noticed in the run's ``data_file``."""
    return (
        study.warnings(_data_sample(_data_study(study, (0, 0)))) if study.settings.data_file else []
    )


def data_counts(study: Study) -> pd.DataFrame:
    """The events seen in each region and bin, and their ``source`` and ``luminosity``."""
    settings = study.settings
    if not settings.data_file:
        return pd.read_csv(RECORDED / "data_counts.csv")
    table, member = _bins(study.events(_data_sample(_data_study(study, (0, 0)))))
    seen = member.sum(axis=0).astype(int)
    return table.assign(
        source=settings.data_name, luminosity=settings.data_luminosity, observed=seen
    )


def data_comparison(study: Study) -> pd.DataFrame:
    """``data_counts`` beside the prediction, whose prompt part is scaled to the data on the Z peak.

    ``unscaled`` is the prediction before that one factor, ``scale``. ``mc_error`` is the Monte
    Carlo part of ``predicted_error``, which adds the factor's error and each uncertainty.
    """
    table, (sample,) = data_counts(study), _data_study(study, (0, 0)).backgrounds("3mu")
    events, peak = study.events(sample), list(_REGIONS).index("on_z")
    terms = _bins(events)[1] * (table["luminosity"][0] * events["weight"].to_numpy())[:, None]
    fake, seen = events["component"].isin(FAKES).to_numpy(), table["observed"][peak]

    def predicted(factors: Floats | float, seen: float = seen) -> tuple[Floats, float]:
        prompt, fakes = ((factors * part) @ terms for part in (1.0 * ~fake, 1.0 * fake))
        scale = (seen - fakes[peak]) / prompt[peak]
        return scale * prompt + fakes, scale

    central, scale = predicted(1.0)
    if not scale > 0:
        raise InputError("the data have too few events on the Z peak; check data_luminosity")
    varied = [predicted(1 + shift) for shift in events.filter(like=SHIFT).to_numpy(float).T]
    varied.append(predicted(1.0, seen + np.sqrt(seen)))
    mc_error = np.linalg.norm(
        error_terms(terms * np.where(fake, 1, scale)[:, None], events["split"]), axis=0
    )
    return table.assign(
        predicted=central,
        predicted_error=np.linalg.norm([mc_error, *(one - central for one, _ in varied)], axis=0),
        mc_error=mc_error,
        fakes=fake @ terms,
        unscaled=terms.sum(axis=0),
        scale=scale,
        scale_error=np.linalg.norm([one - scale for _, one in varied]),
    )


def data_chi_squared(comparison: pd.DataFrame) -> pd.DataFrame:
    """Pearson's χ² of each distribution of a ``data_comparison``, with the prediction's error."""
    variance = comparison["predicted"] + comparison["predicted_error"] ** 2
    squares = (comparison["observed"] - comparison["predicted"]) ** 2 / variance
    table = comparison[["observable"]].assign(bins=1, chi2=squares)
    return table.groupby("observable", sort=False, as_index=False).sum()


def data_limits(study: Study) -> pd.DataFrame:
    """The peak search's rows of ``observed_limits.csv``.

    The factor from the Z peak is taken for an efficiency, and so lowers the signal too.
    """
    settings = study.settings
    if not settings.data_file:
        return pd.read_csv(RECORDED / "data_limits.csv").assign(recorded=True)
    own = _data_study(study, UPSILON, round(data_comparison(study)["scale"][0], 2))
    data = _data_sample(own)
    counts = [
        np.array(one.observed) for one in binned_channels(own, ["3mu"], data)["3mu"][0].values()
    ]
    conditions = replace(run_conditions(settings), luminosity=settings.data_luminosity)
    table = observe(own, headline_searches(own, data=data), counts, conditions)
    return table.assign(
        search=settings.data_name, n_observed=np.array(list(map(sum, counts)), int), recorded=False
    )


def observed_table(*limits: pd.DataFrame) -> pd.DataFrame:
    """``observed_limits.csv``, from ``cms_limits`` and ``data_limits``."""
    table = pd.concat(limits, ignore_index=True)
    first = ["search", "luminosity", "mass", "g_observed", "g_expected", "g_error", *BAND_COLUMNS]
    rest = ["p_local", "p_global", "n_observed", "n_background", "perturbative", "status"]
    return table[first + rest].assign(recorded=table["recorded"].eq(True))


def data_tables(study: Study) -> dict[str, pd.DataFrame]:
    """What ``lmutau record`` keeps of a ``data_file``: counts and limits, and no event."""
    if not study.settings.data_file:
        raise InputError("the part 'data' needs the setting data_file")
    return {"data_counts": data_counts(study), "data_limits": data_limits(study)}
