"""Results in words, where several chapters need the same ones."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from analysis_utils.analysis.channels import sample_warnings
from analysis_utils.analysis.counting.curves import over_paper_trident
from analysis_utils.analysis.cuts import Cuts, FourLeptonCuts
from analysis_utils.analysis.published import published_backgrounds
from analysis_utils.analysis.recorded.data import data_warnings
from analysis_utils.analysis.recorded.data_files import data_experiment
from analysis_utils.analysis.samples.two_detectors import (
    two_detectors_warning,
    warn_of_two_detectors,
)
from analysis_utils.analysis.study import Study
from analysis_utils.book.notices import tell
from analysis_utils.book.text import escape, listed
from analysis_utils.model import DarkMatter
from analysis_utils.statistics import Measured, Status
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import found


def nearest(values: Iterable[float], wanted: float) -> float:
    """The one of ``values`` that is nearest to ``wanted``, to serve as an example."""
    return float(min(values, key=lambda value: abs(value - wanted)))


def mass_runs(masses: pd.Series, chosen: pd.Series) -> list[tuple[float, float]]:
    """The first and the last of each run of ``chosen`` neighbours among rising ``masses``."""
    runs = masses[chosen].groupby(np.cumsum(~chosen)[chosen])
    return [(run.min(), run.max()) for _, run in runs]


def mass_ranges(masses: pd.Series, chosen: pd.Series) -> str:
    """``mass_runs`` to follow "at", as in ``10–25 and 100 GeV``."""
    runs = mass_runs(masses, chosen)
    texts = [f"{low:g}" if low == high else f"{low:g}–{high:g}" for low, high in runs]
    return f"{listed(texts)} GeV" if texts else "none of the masses"


def how_much_stronger(ratio: Measured) -> str:
    """A ratio of limits on g, to stand before the limit that it is compared with.

    It reads ``35% stronger than``, ``2.4 times weaker than``, or, if the difference is less than
    two errors, ``consistent with``. The ratio must be known.
    """
    if not ratio.differs_from(1):
        return "consistent with"
    if ratio.value >= 1.95:
        return f"{_factor(ratio)} times weaker than"
    if ratio.value <= 0.5:
        return f"{_factor(Measured(1, 0).over(ratio))} times stronger than"
    return f"{abs(ratio.value - 1):.0%} {'weaker' if ratio.value > 1 else 'stronger'} than"


def _factor(ratio: Measured) -> str:
    """One decimal, or fewer digits if the error supports no more."""
    return min(f"{ratio.value:.1f}", ratio.rounded, key=len)


def across_masses(ratios: pd.DataFrame, errors: bool = False) -> str:
    """The extremes of some ``limit_ratios``, as in ``from 0.7 at 15 GeV to 2.4 at 300 GeV``.

    A mean over masses never stands without them. There must be at least one row. Ask for their
    ``errors`` where no table or figure has them, or where two digits would hide the effect.
    """
    written = str if errors else _two_digits
    low, high = (
        f"{written(lookup(row, 'ratio'))} at {row['mass'].item():g} GeV"
        for row in (ratios.nsmallest(1, "ratio"), ratios.nlargest(1, "ratio"))
    )
    return f"from {low} to {high}"


def _two_digits(value: Measured) -> str:
    """Or fewer, if the error supports no more."""
    return min(f"{value.value:#.2g}".rstrip("."), value.rounded, key=len)


def extreme_gains(gains: pd.DataFrame) -> str:
    """A sentence on the best and the worst mass in the first row of the peak fit's ``gains``."""
    row = gains.iloc[0]
    return (
        f"The ratio of the two runs from {row['smallest']:.1f} at {row['smallest_at']:g} GeV to"
        f" {row['largest']:.1f} at {row['largest_at']:g} GeV."
    )


def dark_decays_remark(dark: DarkMatter) -> str:
    """A sentence on the ``dark`` matter that a chapter's limits have; empty if there is none."""
    if not dark.charge:
        return ""
    spin = "Dirac" if dark.spin == "dirac" else "scalar"
    weight = f"a mass of {dark.mass:g} GeV" if dark.mass else "no mass"
    return (
        f"In these limits the $Z'$ also decays to {spin} dark matter, with a charge of"
        f" {dark.charge:g} and {weight}. Our own signals are reweighted to that. Published and"
        " recorded limits from a dimuon peak are only rescaled by the branching ratio."
    )


def doubtful_limits(limits: pd.DataFrame) -> str:
    """A sentence on the limits that are missing or doubtful; empty if there are none."""
    doubtful = int((limits["status"] != Status.OK).sum())
    if not doubtful:
        return ""
    return (
        f"Of these {len(limits)} limits, {doubtful} {'is' if doubtful == 1 else 'are'} missing or"
        " doubtful, and the column `status` of `results/limits.csv` says why."
    )


def beyond_paper_trident(limits: pd.DataFrame) -> pd.DataFrame:
    """By rising mass, the ``limits`` with a column that says which ``beats`` that bound clearly.

    That takes more than its error, as any verdict on the paper does.
    """
    ratios = over_paper_trident(found(limits)).sort_values("mass")
    return ratios.assign(beats=ratios["ratio"] + ratios["ratio_error"] <= 1)


def against_paper_trident(limits: pd.DataFrame, subject: str) -> str:
    """A sentence on where the ``limits`` of a ``subject`` beat the paper's trident bound."""
    ratios = beyond_paper_trident(limits)
    if ratios.empty:
        return f"{subject} sets no limit with so few simulated events."
    if ratios["beats"].all():
        return f"{subject} beats the paper's trident bound at every mass."
    worst = ratios.nlargest(1, "ratio")
    where = mass_ranges(ratios["mass"], ratios["beats"])
    return (
        f"{subject} beats the paper's trident bound by more than its error at {where}. It does"
        f" worst at {worst['mass'].item():g} GeV, where its limit is {lookup(worst, 'ratio')}"
        " times that bound."
    )


def pyhf_shortfall(shortfall: float) -> str:
    """What ``write_workspaces`` returns, in words; empty if pyhf finds the quoted limits."""
    if not shortfall >= 0.01:
        return ""
    return (
        "Plain pyhf uses the asymptotic formulas even where counts are small, and then gives a"
        rf" limit on $\mu$ that is up to {shortfall:.0%} too low. A README in each archive lists"
        " its value at every mass."
    )


def reader_remarks(study: Study, *channels: str) -> str:
    """What the readers noticed in a user's files, as Markdown; the terminal is told too."""
    remarks = [remark for channel in channels for remark in sample_warnings(study, channel)]
    remarks = list(dict.fromkeys(remarks))
    for name, text in remarks:
        tell(f"Warning on {name}: {text}")
    if mixed := two_detectors_warning(study.settings):
        warn_of_two_detectors(study.settings)
        remarks.insert(0, ("your samples", mixed))
    return "\n\n".join(f"**Warning on {escape(name)}:** {escape(text)}" for name, text in remarks)


def data_source(study: Study) -> str:
    """Where the data events come from, and what the readers noticed in them, as Markdown."""
    settings = study.settings
    if not settings.data_file:
        known = published_backgrounds()["open_data_simulation"]
        return (
            f"The counts and limits from data are recorded ones, from {known['luminosity']:.1f}"
            f" fb⁻¹ of ATLAS's open data with muons above {known['muon_pt_min']:g} GeV."
        )
    experiment = data_experiment(settings)
    names = listed([escape(file.name) for file in settings.data_files])
    source = (
        f"The data are the {settings.data_luminosity:g} fb⁻¹ at {experiment.sqrt_s / 1000:g} TeV of"
        f" {names}, with muons above {settings.data_muon_pt_min:g} GeV."
    )
    cuts = experiment.cuts or Cuts()
    if cuts.one_muon_trigger:
        source += " Their trigger is taken to follow one muon only."
    if isinstance(cuts, FourLeptonCuts):
        source += (
            " They hold only events with four leptons or more, so we ask for a further lepton above"
            f" {cuts.extra_lepton_pt:g} GeV, in the prediction too."
        )
    elif cuts.extra_lepton_pt < np.inf:
        source += f" Events with a further lepton above {cuts.extra_lepton_pt:g} GeV are left out."
    warnings = data_warnings(study)
    for text in warnings:
        tell(f"Warning: {text}")
    return "\n\n".join([source, *(f"**Warning:** {escape(text)}" for text in warnings)])
