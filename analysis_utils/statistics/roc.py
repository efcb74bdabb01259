"""How well a score separates weighted signal from weighted background."""

from typing import NamedTuple

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.statistics.scored import Scored
from analysis_utils.statistics.weighted import weighted_sum


class RocCurve(NamedTuple):
    """Efficiencies of ``score >= threshold``, from (0, 0) to (1, 1) as the threshold falls."""

    background_efficiency: Floats
    signal_efficiency: Floats
    threshold: Floats


def roc_curve(signal: Scored, background: Scored) -> RocCurve:
    """The weighted ROC curve, with a point at every distinct score."""
    thresholds = np.append(np.inf, np.union1d(signal.score, background.score)[::-1])
    return RocCurve(
        background.above(thresholds).total / _total(background, "background"),
        signal.above(thresholds).total / _total(signal, "signal"),
        thresholds,
    )


def auc(signal: Scored, background: Scored) -> tuple[float, float]:
    """The area under the weighted ROC curve and its Monte Carlo error. Ties count half.

    The error is DeLong's, with each event's contribution scaled by its weight.
    """
    signal_share = signal.weight / _total(signal, "signal")
    background_share = background.weight / _total(background, "background")
    beaten = 1 - _share_above(background, signal.score)
    beating = _share_above(signal, background.score)
    area = float(signal_share @ beaten)
    effects = np.append(signal_share * (beaten - area), background_share * (beating - area))
    return area, weighted_sum(effects, np.append(signal.split, background.split))[1]


def purity_threshold(signal: Scored, background: Scored, purity: float = 0.9) -> float:
    """The lowest threshold above which signal is the share ``purity`` of the summed weight.

    The weights are taken as given. If no threshold is pure enough, the result is infinite.
    """
    if not 0 < purity <= 1:
        raise InputError(f"The purity must be above 0 and at most 1, not {purity:g}.")
    thresholds = np.unique(signal.score)
    s, b = signal.above(thresholds).total, background.above(thresholds).total
    return float(np.min(thresholds[(s > 0) & (s >= purity * (s + b))], initial=np.inf))


def _share_above(events: Scored, scores: Floats) -> Floats:
    at_least, beyond = events.above(scores).total, events.above(np.nextafter(scores, np.inf)).total
    return (at_least + beyond) / (2 * events.weight.sum())


def _total(events: Scored, name: str) -> float:
    total = float(events.above(-np.inf).total)
    if total <= 0:
        raise InputError(f"A ROC curve needs {name} events with a positive total weight.")
    return total
