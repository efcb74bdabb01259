"""Counting tagged 2mu events on and off the Z' peak, and choosing the threshold for that."""

from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from typing import Self

import numpy as np
from scipy import special

from analysis_utils.analysis.dark_matter.events import DarkEvents, DarkSamples, dark_model
from analysis_utils.analysis.study import Study
from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Floats
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured
from analysis_utils.statistics.scored import Yields
from analysis_utils.statistics.weighted import weighted_sum, with_training_scatter

Statistic = Callable[[Floats], Floats]
# Even steps in the log odds, since the signal gathers just below a score of one.
THRESHOLDS = special.expit(np.linspace(-4, 8, 241))


class PeakStatus(StrEnum):
    """How the threshold was chosen, or why no luminosity is enough."""

    OK = "ok"
    BY_HAND = "threshold set by hand"
    FEW_BACKGROUND = "too few background events to optimise the threshold"
    NO_CHANGE = "the ratio does not change"


def propagate(statistic: Statistic, terms: Floats, split: Floats | None = None) -> Measured:
    """A function of sums over events, and its Monte Carlo error; ``terms`` is (sums, events).

    Sums that share events are correlated, and the error takes that in.
    """
    sums = terms.sum(axis=1)
    steps = 1e-5 * np.where(sums > 0, sums, 1e-9)
    with np.errstate(divide="ignore", invalid="ignore"):
        up = statistic(sums[:, None] + np.diag(steps))
        down = statistic(sums[:, None] - np.diag(steps))
        gradient = np.where(sums > 0, (up - down) / (2 * steps), 0.0)
        return Measured(float(statistic(sums)), weighted_sum(gradient @ terms, split).error)


def ratio_information(sums: Floats) -> Floats:
    """Squared median significance per 1/fb with which the peak's share rejects a hypothesis.

    ``sums`` holds the true cross sections on and off the peak, then those of the hypothesis.
    """
    true = sums[:2]
    tested = sums[2:]
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = tested * (true.sum(axis=0) / tested.sum(axis=0))
        return np.nan_to_num(2 * special.kl_div(true, scaled).sum(axis=0), posinf=0.0)


def peak_samples(study: Study, search_network: bool = False) -> DarkSamples:
    """The 2mu samples of the peak ratio, tagged by their own network or the ``search_network``."""
    return DarkSamples(study, "2mu", dark_model(study.settings, 1), search_network)


class PeakAnalysis:
    """The 2mu ``events`` at each dark charge, and each network replica's threshold.

    The threshold is the paper's, with as much signal as background on the peak, or else the one
    that is best at ``separating`` the charges. ``signal`` has the events' weights at each charge,
    with the shape of a ``simulated`` coupling if one is given.
    """

    def __init__(
        self,
        settings: Settings,
        events: DarkEvents,
        separating: bool = False,
        simulated: float | None = None,
    ) -> None:
        self.settings = settings
        self.events = events
        self.separating = separating
        self.largest = max(settings.dm_charges)
        self.signal = {q: self.scaled_signal(q, simulated) for q in {0, *settings.dm_charges}}
        choices = [self._choose(replica) for replica in range(len(events.scores))]
        self.thresholds = [threshold for threshold, _ in choices]
        _, self.status = choices[0]

    @classmethod
    def of(cls, study: Study, separating: bool = False, events: DarkEvents | None = None) -> Self:
        """That of the ``peak_samples``. Give their ``events`` if you have them already."""
        analysis = cls(study.settings, events or DarkEvents(peak_samples(study)), separating)
        if not analysis.signal[0][analysis.passing()].any():
            raise InputError(
                "no simulated signal event passes the cuts of the peak ratio:"
                " lower peak_met_min or peak_threshold, or raise dm_events_fraction"
            )
        return analysis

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
    ) -> list[Measured]:
        """The value on the test set and its Monte Carlo error, for each of the replicas."""
        results = []
        for replica in range(len(self.thresholds)):
            rows = np.flatnonzero(self.passing(replica, threshold))
            results.append(propagate(statistic, terms.take(rows, axis=1), self.events.split[rows]))
        return results

    def measure(
        self, statistic: Statistic, terms: Floats, threshold: float | None = None
    ) -> Measured:
        """The value on the test set. Its error adds the scatter of the network's replicas."""
        return with_training_scatter(self.each_training(statistic, terms, threshold))

    def _choose(self, replica: int) -> tuple[float, PeakStatus]:
        """A threshold from the selection set, of those that leave enough background events."""
        if self.settings.peak_threshold is not None:
            return self.settings.peak_threshold, PeakStatus.BY_HAND
        events = self.events

        def on_and_off(weight: Floats) -> list[Yields]:
            sides = self.sides(weight)
            return [events.scored(replica, side, ~events.test).above(THRESHOLDS) for side in sides]

        def totals(weight: Floats) -> Floats:
            return np.array([side.total for side in on_and_off(weight)])

        on_peak, off_peak = on_and_off(events.background)
        simulated = np.minimum(on_peak.effective_events, off_peak.effective_events)
        allowed = simulated >= self.settings.min_background_mc
        if not allowed.any():
            return float(THRESHOLDS[0]), PeakStatus.FEW_BACKGROUND

        background = np.array([on_peak.total, off_peak.total])
        plain = totals(self.signal[0])
        if self.separating:
            dark = totals(self.signal[self.largest])
            merit = ratio_information(np.vstack([dark + background, plain + background]))
        else:  # how nearly equal signal and background are on the peak
            larger = np.maximum(plain[0], background[0]).clip(1e-300)
            merit = np.minimum(plain[0], background[0]) / larger
        best = np.argmax(np.where(allowed, merit.round(15), -1))
        return float(THRESHOLDS[best]), PeakStatus.OK
