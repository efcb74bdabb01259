"""Counting tagged 2mu events on and off the Z' peak, and choosing the threshold for that."""

from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from functools import lru_cache

import numpy as np
from scipy import special

from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Floats
from analysis_utils.pipeline.settings.groups import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics.weighted import weighted_sum, with_training_scatter
from analysis_utils.studies.dark_matter.signal import DarkEvents, dark_model

Statistic = Callable[[Floats], Floats]
# Even steps in the log odds, since the signal gathers just below a score of one.
THRESHOLDS = special.expit(np.linspace(-4, 8, 241))


class PeakStatus(StrEnum):
    """How the threshold was chosen, or why no luminosity is enough."""

    OK = "ok"
    BY_HAND = "threshold set by hand"
    FEW_BACKGROUND = "too few background events to optimise the threshold"
    NO_CHANGE = "the ratio does not change"


def propagate(
    statistic: Statistic, terms: Floats, split: Floats | None = None
) -> tuple[float, float]:
    """A function of sums over events, and its Monte Carlo error; ``terms`` is (sums, events).

    Sums that share events are correlated, and the error takes that in.
    """
    sums = terms.sum(axis=1)
    steps = 1e-5 * np.where(sums > 0, sums, 1e-9)
    with np.errstate(divide="ignore", invalid="ignore"):
        up, down = (statistic(sums[:, None] + sign * np.diag(steps)) for sign in (1, -1))
        gradient = np.where(sums > 0, (up - down) / (2 * steps), 0.0)
        return float(statistic(sums)), weighted_sum(gradient @ terms, split)[1]


def ratio_information(sums: Floats) -> Floats:
    """Squared median significance per 1/fb with which the peak's share rejects a hypothesis.

    ``sums`` holds the true cross sections on and off the peak, then those of the hypothesis.
    """
    true, tested = sums[:2], sums[2:]
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = tested * (true.sum(axis=0) / tested.sum(axis=0))
        return np.nan_to_num(2 * special.kl_div(true, scaled).sum(axis=0), posinf=0.0)


class PeakAnalysis:
    """The 2mu ``events`` at each dark charge, and each network replica's threshold.

    The threshold is the paper's, with as much signal as background on the peak, or else the one
    that is best at ``separating`` the charges.
    """

    def __init__(self, settings: Settings, events: DarkEvents, separating: bool = False) -> None:
        self.settings, self.events, self.largest = settings, events, max(settings.dm_charges)
        self.signal = {q: self.scaled_signal(q, None) for q in {0, *settings.dm_charges}}
        choices = [self._choose(replica, separating) for replica in range(len(events.scores))]
        self.thresholds = [threshold for threshold, _ in choices]
        self.status = choices[0][1]

    def scaled_signal(self, charge: float, simulated: float | None) -> Floats:
        """Each event's weight with the shape of a ``simulated`` coupling, scaled to the run's."""
        model = dark_model(self.settings, charge)
        shaped = replace(model, coupling=simulated or model.coupling)
        return self.events.signal(shaped) * (model.coupling / shaped.coupling) ** 2

    def terms(self, charge: float, with_background: bool, against_zero: bool = False) -> Floats:
        """Each event's weight on and off the peak; ``against_zero`` adds those at zero charge."""
        background = self.events.background * with_background
        charges = (charge, 0) if against_zero else (charge,)
        return self.sides(*(self.signal[q] + background for q in charges))

    def sides(self, *weights: Floats) -> Floats:
        """Each of these ``weights`` on the peak, then off it."""
        peak = self.events.on_peak
        return np.array([weight * side for weight in weights for side in (peak, ~peak)])

    def passing(self, replica: int = 0, threshold: float | None = None) -> Bools:
        """The test events above a threshold, by default the replica's own."""
        cut = self.thresholds[replica] if threshold is None else threshold
        return self.events.test & (self.events.scores[replica] >= cut)

    def each_training(
        self, statistic: Statistic, terms: Floats, threshold: float | None = None
    ) -> list[tuple[float, float]]:
        """The value on the test set and its Monte Carlo error, for each of the replicas."""
        masks = (self.passing(replica, threshold) for replica in range(len(self.thresholds)))
        return [propagate(statistic, terms[:, one], self.events.split[one]) for one in masks]

    def measure(
        self, statistic: Statistic, terms: Floats, threshold: float | None = None
    ) -> tuple[float, float]:
        """The value on the test set. Its error adds the scatter of the network's replicas."""
        return with_training_scatter(self.each_training(statistic, terms, threshold))

    def _choose(self, replica: int, separating: bool) -> tuple[float, PeakStatus]:
        """A threshold from the selection set, of those that leave enough background events."""
        if self.settings.peak_threshold is not None:
            return self.settings.peak_threshold, PeakStatus.BY_HAND
        events = self.events
        weights = self.sides(events.background, self.signal[self.largest], self.signal[0])
        yields = [events.scored(replica, one, ~events.test).above(THRESHOLDS) for one in weights]
        simulated = np.minimum(*(one.effective_events for one in yields[:2]))
        allowed = simulated >= self.settings.min_background_mc
        if not allowed.any():
            return float(THRESHOLDS[0]), PeakStatus.FEW_BACKGROUND
        background, dark, plain = np.reshape([one.total for one in yields], (3, 2, -1))
        if separating:
            merit = ratio_information(np.vstack([dark + background, plain + background]))
        else:
            merit = np.minimum(plain[0], background[0]) / np.maximum(plain[0], background[0]).clip(
                1e-300
            )
        return float(THRESHOLDS[np.argmax(np.where(allowed, merit.round(15), -1))]), PeakStatus.OK


@lru_cache(maxsize=2)
def _dark_events(study: Study) -> DarkEvents:
    return DarkEvents(study, "2mu", dark_model(study.settings, 1))


@lru_cache(maxsize=6)
def peak_analysis(study: Study, separating: bool = False) -> PeakAnalysis:
    """A ``PeakAnalysis`` of this study, made once."""
    analysis = PeakAnalysis(study.settings, _dark_events(study), separating)
    if not analysis.signal[0][analysis.passing()].any():
        raise InputError(
            "no simulated signal event passes the cuts of the peak ratio:"
            " lower peak_met_min or peak_threshold, or raise dm_events_fraction"
        )
    return analysis
