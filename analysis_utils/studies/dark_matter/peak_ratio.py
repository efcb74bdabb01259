"""The ratio of 2mu events on and off the Z' peak, as a measure of decays to dark matter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special

from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Floats
from analysis_utils.pipeline.results import thresholds_of
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics.weighted import weighted_sum, with_training_scatter
from analysis_utils.studies.dark_matter.signal import DarkEvents, dark_model
from analysis_utils.studies.published import paper_values

Statistic = Callable[[Floats], Floats]


class PeakStatus(StrEnum):
    """How the threshold was chosen, or why no luminosity is enough."""

    OK = "ok"
    BY_HAND = "threshold set by hand"
    FEW_BACKGROUND = "too few background events to optimise the threshold"
    NO_CHANGE = "the ratio does not change"


@dataclass(frozen=True)
class Separation:
    """The luminosity, in 1/fb, at which ``dm_charge`` is told from zero by ``sigma``.

    It is infinite where the two give the same ratio, and ``status`` then says so.
    """

    luminosity: float
    luminosity_error: float
    dm_charge: float
    sigma: float
    threshold: float
    status: PeakStatus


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


def luminosity_needed(sigma: float, information: float, error: float) -> tuple[float, float]:
    """The luminosity and its error, from a squared significance per 1/fb and its error."""
    if not information > 1e-15:  # rounding, where two hypotheses are the same
        return math.inf, math.nan
    return sigma**2 / information, sigma**2 * error / information**2


def _ratio(sums: Floats) -> Floats:
    return sums[0] / sums[1]


def _ratio_change(sums: Floats) -> Floats:
    return _ratio(sums[:2]) - _ratio(sums[2:])


class PeakAnalysis:
    """The 2mu events at each dark charge, and each network replica's threshold."""

    def __init__(self, study: Study) -> None:
        self.settings = settings = study.settings
        self.events = events = DarkEvents(study, "2mu", dark_model(settings, 1))
        self.largest = max(settings.dm_charges)
        self.signal = {q: events.signal(dark_model(settings, q)) for q in {0, *settings.dm_charges}}
        choices = [self._choose(scores) for scores in events.scores]
        self.thresholds = [threshold for threshold, _ in choices]
        self.status = choices[0][1]

    def terms(self, charge: float, with_background: bool, against_zero: bool = False) -> Floats:
        """Each event's weight on and off the peak; ``against_zero`` adds those at zero charge."""
        peak, background = self.events.on_peak, self.events.background * with_background
        charges = (charge, 0) if against_zero else (charge,)
        return np.array(
            [(self.signal[q] + background) * side for q in charges for side in (peak, ~peak)]
        )

    def passing(self, replica: int = 0, threshold: float | None = None) -> Bools:
        """The test events above a threshold, by default the replica's own."""
        cut = self.thresholds[replica] if threshold is None else threshold
        return self.events.test & (self.events.scores[replica] >= cut)

    def measure(
        self, statistic: Statistic, terms: Floats, threshold: float | None = None
    ) -> tuple[float, float]:
        """The value on the test set. Its error adds the scatter of the network's replicas."""
        masks = [self.passing(replica, threshold) for replica in range(len(self.thresholds))]
        split = self.events.split
        return with_training_scatter([propagate(statistic, terms[:, m], split[m]) for m in masks])

    def _choose(self, scores: Floats) -> tuple[float, PeakStatus]:
        """The threshold that separates best on the selection set, of those with enough events."""
        if self.settings.peak_threshold is not None:
            return self.settings.peak_threshold, PeakStatus.BY_HAND
        cuts, events = thresholds_of(self.settings), self.events
        passing = ~events.test & (scores >= cuts[:, None])
        counts = [
            events.effective_background(passing & s) for s in (events.on_peak, ~events.on_peak)
        ]
        allowed = np.minimum(*counts) >= self.settings.min_background_mc
        if not allowed.any():
            return float(cuts[0]), PeakStatus.FEW_BACKGROUND
        information = ratio_information(self.terms(self.largest, True, True) @ passing.T)
        return float(cuts[np.argmax(np.where(allowed, information.round(15), -1))]), PeakStatus.OK


@lru_cache(maxsize=1)
def peak_analysis(study: Study) -> PeakAnalysis:
    """The analysis of this study, made once."""
    analysis = PeakAnalysis(study)
    if not analysis.signal[0][analysis.passing()].any():
        raise InputError(
            "no simulated signal event passes the cuts of the peak ratio:"
            " lower peak_met_min or peak_threshold, or raise dm_events_fraction"
        )
    return analysis


def peak_ratio_table(study: Study) -> pd.DataFrame:
    """The paper's Table 2. ``change_*`` is a ratio minus that at zero charge."""
    analysis, rows = peak_analysis(study), []
    for charge in study.settings.dm_charges:
        model = dark_model(study.settings, charge)
        row = {
            "dm_charge": charge,
            "br_mumu": model.branching_ratios()["mu"],
            "br_invisible": model.invisible_branching_ratio,
        }
        for prefix, statistic in (("ratio", _ratio), ("change", _ratio_change)):
            for kind in ("signal", "total"):
                terms, name = analysis.terms(charge, kind == "total", True), f"{prefix}_{kind}"
                row[name], row[f"{name}_error"] = analysis.measure(statistic, terms)
        rows.append(row | {"threshold": analysis.thresholds[0]})
    return pd.DataFrame(rows)


def separating_luminosity(study: Study, threshold: float | None = None) -> Separation:
    """Where data of the largest dark charge reject zero charge by the ratio alone, in the median.

    The test is the binomial likelihood ratio, with the coupling and the background taken as known.
    """
    analysis, sigma = peak_analysis(study), study.settings.separation_sigma
    terms = analysis.terms(analysis.largest, True, True)
    luminosity, error = luminosity_needed(
        sigma, *analysis.measure(ratio_information, terms, threshold)
    )
    status = analysis.status if math.isfinite(luminosity) else PeakStatus.NO_CHANGE
    cut = analysis.thresholds[0] if threshold is None else threshold
    return Separation(luminosity, error, analysis.largest, sigma, cut, status)


def scaled_ratio_table(study: Study, simulated: float) -> pd.DataFrame | None:
    """The ratios as the paper gets them: a signal of coupling ``simulated``, scaled by g².

    None where the two widths are too far apart to reweight one to the other.
    """
    analysis, coupling, rows = peak_analysis(study), study.settings.dm_coupling, []
    if not 0.3 * simulated <= coupling < simulated:
        return None
    events = analysis.events
    for charge in study.settings.dm_charges:
        wide = replace(dark_model(study.settings, charge), coupling=simulated)
        signal, row = events.signal(wide) * (coupling / simulated) ** 2, {"dm_charge": charge}
        for kind, weight in (("signal", signal), ("total", signal + events.background)):
            terms = np.array([weight * events.on_peak, weight * ~events.on_peak])
            row[f"ratio_{kind}"], row[f"ratio_{kind}_error"] = analysis.measure(_ratio, terms)
        rows.append(row)
    return pd.DataFrame(rows)


def ratios_by_threshold(study: Study) -> pd.DataFrame:
    """Both ratios at each threshold and charge, and the luminosity that separates the largest."""
    analysis, rows = peak_analysis(study), []
    charges, kinds = study.settings.dm_charges, ("signal", "total")
    terms = {(q, kind): analysis.terms(q, kind == "total") for q in charges for kind in kinds}
    for cut in np.append(np.arange(0, 20) / 20, [0.97, 0.99]):
        needed = separating_luminosity(study, cut)
        shared = {
            "luminosity": needed.luminosity,
            "luminosity_error": needed.luminosity_error,
            "n_background_mc": float(
                analysis.events.effective_background(analysis.passing(0, cut))
            ),
        }
        for charge in charges:
            row = {"threshold": cut, "dm_charge": charge}
            for kind in kinds:
                measured = analysis.measure(_ratio, terms[charge, kind], cut)
                row[f"ratio_{kind}"], row[f"ratio_{kind}_error"] = measured
            rows.append(row | shared)
    return pd.DataFrame(rows)


def tagged_spectrum(study: Study) -> tuple[Floats, dict[float, Floats], Floats]:
    """The dimuon masses of tagged test events, their weights at each charge, and as background."""
    analysis = peak_analysis(study)
    kept = analysis.passing()
    signals = {charge: analysis.signal[charge][kept] for charge in study.settings.dm_charges}
    return analysis.events.table["mass"].to_numpy()[kept], signals, analysis.events.background[kept]


def peak_yields(study: Study) -> pd.DataFrame:
    """Tagged cross sections in fb, on and off the peak, of the background and the plain signal."""
    analysis = peak_analysis(study)
    events, rows = analysis.events, {}
    for name, weight in (("signal", analysis.signal[0]), ("background", events.background)):
        for side, mask in (("on", events.on_peak), ("off", ~events.on_peak)):
            rows[name, side] = analysis.measure(lambda sums: sums[0], (weight * mask)[None])
    return pd.DataFrame(rows, index=["sigma_fb", "sigma_fb_error"]).T


def measured_ratios(study: Study) -> pd.DataFrame:
    """``ratios_by_threshold``, without the values that too few background events would decide."""
    scan = ratios_by_threshold(study)
    too_few = scan["n_background_mc"] < study.settings.min_background_mc
    scan.loc[too_few, ["ratio_total", "luminosity"]] = math.nan
    return scan


def ratios_as_in_paper(study: Study) -> pd.DataFrame:
    """``scaled_ratio_table`` at the paper's coupling, or no rows where it cannot be made."""
    table = scaled_ratio_table(study, paper_values()["simulated_coupling"])
    return (
        pd.DataFrame(columns=["dm_charge", "ratio_signal", "ratio_total"])
        if table is None
        else table
    )
