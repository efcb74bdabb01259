"""The ratio of 2mu events on and off the Z' peak, as a measure of decays to dark matter."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_utils.events import Floats
from analysis_utils.pipeline.study import Study
from analysis_utils.studies.dark_matter.peak_analysis import (
    PeakStatus,
    peak_analysis,
    ratio_information,
)
from analysis_utils.studies.dark_matter.signal import dark_model
from analysis_utils.studies.published import paper_values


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


def luminosity_needed(sigma: float, information: float, error: float) -> tuple[float, float]:
    """The luminosity and its error, from a squared significance per 1/fb and its error."""
    if not information > 1e-15:  # rounding, where two hypotheses are the same
        return math.inf, math.nan
    return sigma**2 / information, sigma**2 * error / information**2


def peak_over_rest(sums: Floats) -> Floats:
    """The first of the ``sums``, on the peak, over the second, off it."""
    return sums[0] / sums[1]


def ratio_change(sums: Floats) -> Floats:
    """``peak_over_rest`` of the first two ``sums``, minus that of the next two."""
    return peak_over_rest(sums[:2]) - peak_over_rest(sums[2:])


def peak_ratio_table(study: Study, separating: bool = False) -> pd.DataFrame:
    """The paper's Table 2, of a ``PeakAnalysis``. ``change_*`` is the step from zero charge."""
    analysis, rows = peak_analysis(study, separating), []
    for charge in study.settings.dm_charges:
        model = dark_model(study.settings, charge)
        row = {
            "dm_charge": charge,
            "br_mumu": model.branching_ratios()["mu"],
            "br_invisible": model.invisible_branching_ratio,
        }
        for prefix, statistic in (("ratio", peak_over_rest), ("change", ratio_change)):
            for kind in ("signal", "total"):
                terms, name = analysis.terms(charge, kind == "total", True), f"{prefix}_{kind}"
                row[name], row[f"{name}_error"] = analysis.measure(statistic, terms)
        rows.append(row | {"threshold": analysis.thresholds[0]})
    return pd.DataFrame(rows)


def separating_luminosity(
    study: Study, threshold: float | None = None, separating: bool = False
) -> Separation:
    """Where data of the largest dark charge reject zero charge by the ratio alone, in the median.

    The test is the binomial likelihood ratio, with the coupling and the background taken as known.
    """
    analysis, sigma = peak_analysis(study, separating), study.settings.separation_sigma
    terms = analysis.terms(analysis.largest, True, True)
    luminosity, error = luminosity_needed(
        sigma, *analysis.measure(ratio_information, terms, threshold)
    )
    status = analysis.status if math.isfinite(luminosity) else PeakStatus.NO_CHANGE
    cut = analysis.thresholds[0] if threshold is None else threshold
    return Separation(luminosity, error, analysis.largest, sigma, cut, status)


def ratios_by_threshold(study: Study) -> pd.DataFrame:
    """Both ratios at each threshold and charge, and the luminosity that separates the largest."""
    analysis, rows = peak_analysis(study), []
    charges, kinds = study.settings.dm_charges, ("signal", "total")
    terms = {(q, kind): analysis.terms(q, kind == "total") for q in charges for kind in kinds}
    background = analysis.events.scored(0, analysis.events.background, analysis.events.test)
    for cut in np.append(np.arange(0, 20) / 20, [0.97, 0.99]):
        needed = separating_luminosity(study, cut)
        shared = {
            "luminosity": needed.luminosity,
            "luminosity_error": needed.luminosity_error,
            "n_background_mc": float(background.above(cut).effective_events),
        }
        for charge in charges:
            row = {"threshold": cut, "dm_charge": charge}
            for kind in kinds:
                measured = analysis.measure(peak_over_rest, terms[charge, kind], cut)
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


def scaled_ratio_table(study: Study, simulated: float) -> pd.DataFrame | None:
    """The ratios as the paper gets them: a signal of coupling ``simulated``, scaled by g².

    None where the two widths are too far apart to reweight one to the other.
    """
    if not 0.3 * simulated <= study.settings.dm_coupling < simulated:
        return None
    analysis, rows = peak_analysis(study), []
    for charge in study.settings.dm_charges:
        signal, row = analysis.scaled_signal(charge, simulated), {"dm_charge": charge}
        for kind, weight in (("signal", signal), ("total", signal + analysis.events.background)):
            measured = analysis.measure(peak_over_rest, analysis.sides(weight))
            row[f"ratio_{kind}"], row[f"ratio_{kind}_error"] = measured
        rows.append(row)
    return pd.DataFrame(rows)


def ratios_as_in_paper(study: Study) -> pd.DataFrame:
    """``scaled_ratio_table`` at the paper's coupling, or no rows where it cannot be made."""
    table = scaled_ratio_table(study, paper_values()["simulated_coupling"])
    columns = ["dm_charge", "ratio_signal", "ratio_total"]
    return pd.DataFrame(columns=columns) if table is None else table


def ratios_by_coupling(study: Study) -> pd.DataFrame:
    """The signal's ratio without dark decays, tagged and not, at couplings around the run's.

    ``relative`` is the ratio over that at the run's coupling.
    """
    analysis, rows = peak_analysis(study), []
    for coupling in study.settings.dm_coupling * np.array([0.5, 1, 1.5, 2, 2.5]):
        terms = analysis.sides(analysis.scaled_signal(0, coupling), analysis.signal[0])
        for name, cut in (("tagged", None), ("all", 0.0)):
            ratio = analysis.measure(peak_over_rest, terms, cut)
            relative = analysis.measure(
                lambda sums: sums[0] * sums[3] / (sums[1] * sums[2]), terms, cut
            )
            rows.append((name, coupling, *ratio, *relative))
    columns = ["events", "coupling", "ratio", "ratio_error", "relative", "relative_error"]
    return pd.DataFrame(rows, columns=columns)


def yields_by_training(study: Study) -> pd.DataFrame:
    """For both choices of threshold, what each training gives, with its Monte Carlo error alone."""
    rows, sigma = [], study.settings.separation_sigma
    for name, separating in (("as in the paper", False), ("best separating", True)):
        analysis = peak_analysis(study, separating)
        each = analysis.each_training
        signal, total = (each(peak_over_rest, analysis.terms(0, one)) for one in (False, True))
        background = each(lambda sums: sums[0], analysis.sides(analysis.events.background))
        needed = each(ratio_information, analysis.terms(analysis.largest, True, True))
        for at, cut in enumerate(analysis.thresholds):
            luminosity = luminosity_needed(sigma, *needed[at])
            rows.append((name, cut, *signal[at], *total[at], *background[at], *luminosity))
    names = ("ratio_signal", "ratio_total", "background_fb", "luminosity")
    values = (name + end for name in names for end in ("", "_error"))
    return pd.DataFrame(rows, columns=["choice", "threshold", *values])
