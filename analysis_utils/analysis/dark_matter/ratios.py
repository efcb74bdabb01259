"""The ratio of 2mu events on and off the Z' peak, as a measure of decays to dark matter."""

import math
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from analysis_utils.analysis.dark_matter.events import DarkEvents, dark_model
from analysis_utils.analysis.dark_matter.peak_analysis import (
    PeakAnalysis,
    PeakStatus,
    peak_samples,
    ratio_information,
)
from analysis_utils.analysis.published import paper_values
from analysis_utils.analysis.study import Study
from analysis_utils.events import Floats
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import tabulate

# The two ratios of the paper's Table 2, and whether each includes the background.
RATIO_KINDS = {"signal": False, "total": True}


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


def luminosity_needed(sigma: float, information: Measured) -> Measured:
    """The luminosity in 1/fb that gives ``sigma``, from a squared significance per 1/fb."""
    if not information.value > 1e-15:  # rounding, where two hypotheses are the same
        return Measured(math.inf, math.nan)
    luminosity = sigma**2 / information.value
    return Measured(luminosity, luminosity * information.relative_error)


def peak_over_rest(sums: Floats) -> Floats:
    """The first of the ``sums``, on the peak, over the second, off it."""
    return sums[0] / sums[1]


def peak_over_total(sums: Floats) -> Floats:
    """The first of the ``sums``, on the peak, over it and the second together."""
    return sums[0] / (sums[0] + sums[1])


def ratio_change(sums: Floats) -> Floats:
    """``peak_over_rest`` of the first two ``sums``, minus that of the next two."""
    return peak_over_rest(sums[:2]) - peak_over_rest(sums[2:])


def peak_ratio_table(analysis: PeakAnalysis) -> pd.DataFrame:
    """The paper's Table 2. ``change_signal`` and ``change_total`` are steps from zero charge.

    A ``ratio`` is peak over off-peak, and a ``fraction`` is peak over total.
    """
    statistics = {"ratio": peak_over_rest, "change": ratio_change, "fraction": peak_over_total}
    rows = []
    for charge in analysis.settings.dm_charges:
        model = dark_model(analysis.settings, charge)
        row: dict[str, object] = {
            "dm_charge": charge,
            "br_mumu": model.branching_ratios()["mu"],
            "br_invisible": model.invisible_branching_ratio,
        }
        for prefix, statistic in statistics.items():
            for kind, with_background in RATIO_KINDS.items():
                terms = analysis.terms(charge, with_background, against_zero=True)
                row[f"{prefix}_{kind}"] = analysis.measure(statistic, terms)
        rows.append(row | {"threshold": analysis.thresholds[0]})
    return tabulate(rows)


def separating_luminosity(analysis: PeakAnalysis, threshold: float | None = None) -> Separation:
    """Where data of the largest dark charge reject zero charge by the ratio alone, in the median.

    The test is the binomial likelihood ratio, with the coupling and the background taken as known.
    """
    sigma = analysis.settings.separation_sigma
    terms = analysis.terms(analysis.largest, with_background=True, against_zero=True)
    luminosity = luminosity_needed(sigma, analysis.measure(ratio_information, terms, threshold))
    return Separation(
        luminosity=luminosity.value,
        luminosity_error=luminosity.error,
        dm_charge=analysis.largest,
        sigma=sigma,
        threshold=analysis.thresholds[0] if threshold is None else threshold,
        status=analysis.status if luminosity.is_known else PeakStatus.NO_CHANGE,
    )


def scaled_ratio_table(analysis: PeakAnalysis, simulated: float) -> pd.DataFrame | None:
    """The ratios as the paper gets them: a signal of coupling ``simulated``, scaled by g².

    Its wider peak keeps fewer events in the window, so it gets a ``threshold`` of its own. None
    where the two widths are too far apart to reweight one to the other.
    """
    if not 0.3 * simulated <= analysis.settings.dm_coupling < simulated:
        return None
    scaled = PeakAnalysis(analysis.settings, analysis.events, analysis.separating, simulated)
    rows = []
    for charge in scaled.settings.dm_charges:
        row: dict[str, object] = {"dm_charge": charge}
        for prefix, statistic in (("ratio", peak_over_rest), ("fraction", peak_over_total)):
            for kind, with_background in RATIO_KINDS.items():
                terms = scaled.terms(charge, with_background)
                row[f"{prefix}_{kind}"] = scaled.measure(statistic, terms)
        rows.append(row | {"threshold": scaled.thresholds[0]})
    return tabulate(rows)


def ratios_as_in_paper(analysis: PeakAnalysis) -> pd.DataFrame:
    """``scaled_ratio_table`` at the paper's coupling, or no rows where it cannot be made."""
    table = scaled_ratio_table(analysis, paper_values()["simulated_coupling"])
    columns = ["dm_charge", "ratio_signal", "ratio_total", "fraction_signal", "fraction_total"]
    return pd.DataFrame(columns=columns) if table is None else table


def ratios_by_coupling(analysis: PeakAnalysis) -> pd.DataFrame:
    """The signal's ratio without dark decays, tagged and not, at couplings around the run's.

    ``relative`` is the ratio over that at the run's coupling.
    """

    def relative(sums: Floats) -> Floats:
        return peak_over_rest(sums[:2]) / peak_over_rest(sums[2:])

    rows = []
    for coupling in analysis.settings.dm_coupling * np.array([0.5, 1, 1.5, 2, 2.5]):
        terms = analysis.sides(analysis.scaled_signal(0, coupling), analysis.signal[0])
        for name, threshold in (("tagged", None), ("all", 0.0)):
            rows.append(
                {
                    "events": name,
                    "coupling": coupling,
                    "ratio": analysis.measure(peak_over_rest, terms, threshold),
                    "relative": analysis.measure(relative, terms, threshold),
                }
            )
    return tabulate(rows)


def peak_tables(analysis: PeakAnalysis) -> dict[str, pd.DataFrame]:
    """The paper's Table 2, at the true coupling and made as the paper makes it."""
    return {
        "peak_ratio": peak_ratio_table(analysis),
        "peak_ratio_scaled": ratios_as_in_paper(analysis),
        "peak_separation": pd.DataFrame([asdict(separating_luminosity(analysis))]),
    }


def tagged_as_in_paper(study: Study) -> pd.DataFrame:
    """``ratios_as_in_paper`` of the events that the 2mu search network tags, jets included."""
    events = DarkEvents(peak_samples(study, search_network=True))
    return ratios_as_in_paper(PeakAnalysis.of(study, events=events))


def table_2(study: Study, analysis: PeakAnalysis | None = None) -> dict[str, pd.DataFrame]:
    """The ``peak_tables``, and ``tagged_as_in_paper``. Give the ``analysis`` if you have it."""
    tables = peak_tables(analysis or PeakAnalysis.of(study))
    return tables | {"peak_ratio_search_network": tagged_as_in_paper(study)}
