"""The one way in which a limit becomes a row of ``limits.csv``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.events import Floats
from analysis_utils.model import ZPrime
from analysis_utils.statistics import CountingLimit
from analysis_utils.statistics.measured import error_column
from analysis_utils.statistics.ratios import scaled_shifts
from analysis_utils.statistics.weighted import training_scatter

BAND_COLUMNS = ("g_minus_2sigma", "g_minus_1sigma", "g_plus_1sigma", "g_plus_2sigma")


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
    br_dark: float = 0.0  # a column only where the Z' has dark decays


def limit_table(
    labels: Sequence[LimitLabels], replicas: Sequence[Sequence[CountingLimit]], mean: bool = False
) -> pd.DataFrame:
    """Rows of ``limits.csv``, from each training replica's limit for each of ``labels``.

    The first replica is quoted, and the scatter of all is added to its errors. With ``mean``, the
    limit is the geometric mean of the replicas, which is known better.
    """
    quoted = zip(labels, replicas[0], strict=True)
    table = pd.DataFrame([vars(label) | vars(limit) for label, limit in quoted])
    for name in ("g_limit", "n_signal", "n_background"):
        from_training = table[name].where(np.isfinite) * training_scatter(_logs(replicas, name))
        table[error_column(name)] = np.hypot(table[error_column(name)], from_training)

    log_limits = _logs(replicas, "g_limit")
    scatter = training_scatter(log_limits)
    shifts = np.array([[limit.shifts for limit in replica] for replica in replicas])
    if mean:
        event_shifts = shifts.mean(axis=0)
        scatter = scatter / math.sqrt(len(replicas))
        relative_error = np.hypot(np.linalg.norm(event_shifts, axis=1), scatter)
        table["g_limit"] = np.nan_to_num(np.exp(log_limits.mean(axis=0)), nan=np.inf)
        table["g_error"] = table["g_limit"] * relative_error
    else:
        event_shifts = shifts[0]
    by_replica = (log_limits - log_limits.mean(axis=0)).T
    table["shifts"] = [
        (*from_events, *scaled_shifts(pattern, size))
        for from_events, pattern, size in zip(event_shifts, by_replica, scatter, strict=True)
    ]

    table["perturbative"] = list(
        map(is_perturbative, table["mass"], table["g_limit"], table["br_dark"])
    )
    if not table["br_dark"].any():
        del table["br_dark"]
    table["status"] = table["status"].map(str)
    band = pd.DataFrame(table.pop("band").tolist()).rename(columns=dict(enumerate(BAND_COLUMNS)))
    return table.join(band)


def _logs(replicas: Sequence[Sequence[CountingLimit]], name: str) -> Floats:
    """Shape (replicas, limits): the logarithm of a field, or NaN where it has none."""
    values = np.array([[getattr(limit, name) for limit in replica] for replica in replicas])
    return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))


def is_perturbative(mass: float, coupling: float, br_dark: float = 0.0) -> bool:
    """Whether a limit exists, and leaves the Z' narrower than its mass."""
    if not math.isfinite(coupling):
        return False
    coupling /= math.sqrt(1 - br_dark)  # which gives the same width without dark decays
    # A user's signal may have no mass. The width over the mass hardly depends on it.
    return coupling == 0 or ZPrime(mass if mass > 0 else 100.0, coupling).perturbative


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
    dark = study.settings.dark_matter
    labels = [
        LimitLabels(
            channel=signal.channel,
            mass=signal.mass or math.nan,
            simulated_coupling=signal.coupling or math.nan,
            sample=signal.name,
            trained=signal.train_fraction > 0,
            br_dark=dark.branching_ratio(signal.model.mass) if signal.model else 0.0,
            **names,
        )
        for signal in signals
    ]
    units = [signal.coupling or 1.0 for signal in signals]
    scaled = [list(map(_times, replica, units)) for replica in replicas]
    table = limit_table(labels, scaled, mean)
    if signals[0].model is None:
        femtobarn = [study.cut_flow(signal).steps[0].weight for signal in signals]
        ratio = table["g_limit"] / units
        error = table["g_error"] / units
        table["sigma_limit_fb"] = femtobarn * ratio**2
        table["sigma_limit_fb_error"] = femtobarn * (2 * ratio * error)
        unknown = table["simulated_coupling"].isna()
        table.loc[unknown, ["g_limit", "g_error", "perturbative"]] = math.nan, math.nan, False
    return table


def _times(limit: CountingLimit, coupling: float) -> CountingLimit:
    return replace(limit, g_limit=coupling * limit.g_limit, g_error=coupling * limit.g_error)
