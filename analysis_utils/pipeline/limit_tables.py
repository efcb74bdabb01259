"""The one way in which a limit becomes a row of ``limits.csv``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.model import ZPrime
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics import CountingLimit
from analysis_utils.statistics.ratios import scaled_shifts
from analysis_utils.statistics.weighted import training_scatter

BAND_COLUMNS = ("g_minus_2sigma", "g_minus_1sigma", "g_plus_1sigma", "g_plus_2sigma")
_ERRORS = {"g_limit": "g_error", "n_signal": "n_signal_error", "n_background": "n_background_error"}


@dataclass(frozen=True, kw_only=True)
class LimitLabels:
    """The columns of ``limits.csv`` that say which limit a row holds."""

    channel: str
    met_min: float
    method: str
    features: str = "all"
    rule: str
    luminosity: float
    mass: float
    background_uncertainty: float = 0.0
    simulated_coupling: float
    sample: str | None = None
    trained: bool | None = None


def limit_table(
    labels: Sequence[LimitLabels], replicas: Sequence[Sequence[CountingLimit]], mean: bool = False
) -> pd.DataFrame:
    """Rows of ``limits.csv``, from each training replica's limit for each of ``labels``.

    The first replica is quoted, and the scatter of all is added to its errors. With ``mean``, the
    limit is the geometric mean of the replicas, which is known better.
    """
    table = pd.DataFrame([vars(a) | vars(b) for a, b in zip(labels, replicas[0], strict=True)])
    shifts = np.array([[limit.shifts for limit in replica] for replica in replicas])
    for name, error in reversed(_ERRORS.items()):
        values = np.array([[getattr(limit, name) for limit in replica] for replica in replicas])
        logs = np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))
        scatter = training_scatter(logs)
        table[error] = np.hypot(table[error], table[name].where(np.isfinite) * scatter)
    shifts, changes = shifts.mean(axis=0) if mean else shifts[0], logs - logs.mean(axis=0)
    if mean:
        table["g_limit"] = np.nan_to_num(np.exp(logs.mean(axis=0)), nan=np.inf)
        scatter = scatter / math.sqrt(len(replicas))
        table["g_error"] = table["g_limit"] * np.hypot(np.linalg.norm(shifts, axis=1), scatter)
    table["shifts"] = [
        (*events, *scaled_shifts(pattern, size))
        for events, pattern, size in zip(shifts, changes.T, scatter, strict=True)
    ]
    table["perturbative"] = [
        math.isfinite(g) and (g == 0 or ZPrime(mass if mass > 0 else 100.0, g).perturbative)
        for mass, g in zip(table["mass"], table["g_limit"], strict=True)
    ]
    table["status"] = table["status"].map(str)
    band = pd.DataFrame(table.pop("band").tolist()).rename(columns=dict(enumerate(BAND_COLUMNS)))
    return table.join(band)


def counting_table(
    study: Study,
    signals: Sequence[Sample],
    replicas: Sequence[Sequence[CountingLimit]],
    mean: bool = False,
    **names: Any,
) -> pd.DataFrame:
    """``limit_table`` of limits in units of each signal's coupling; ``names`` are its labels.

    A user's signal also gets a limit on its cross section, and one on g only if it has a coupling.
    """
    names = {"rule": study.settings.rule, "luminosity": study.settings.luminosity} | names
    labels = [
        LimitLabels(
            channel=one.channel,
            mass=one.mass or math.nan,
            simulated_coupling=one.coupling or math.nan,
            sample=one.name,
            trained=one.train_fraction > 0,
            **names,
        )
        for one in signals
    ]
    units = [one.coupling or 1.0 for one in signals]
    scaled = [
        [
            replace(x, g_limit=g * x.g_limit, g_error=g * x.g_error)
            for x, g in zip(one, units, strict=True)
        ]
        for one in replicas
    ]
    table = limit_table(labels, scaled, mean)
    if signals[0].model is None:
        femtobarn = [study.cut_flow(one).steps[0].weight for one in signals]
        ratio, error = table["g_limit"] / units, table["g_error"] / units
        table["sigma_limit_fb"] = femtobarn * ratio**2
        table["sigma_limit_fb_error"] = femtobarn * (2 * ratio * error)
        unknown = table["simulated_coupling"].isna()
        table.loc[unknown, ["g_limit", "g_error", "perturbative"]] = math.nan, math.nan, False
    return table
