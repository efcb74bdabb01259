"""The fragments of sentences that the notebooks of release 2 glue into their prose."""

import math
from collections.abc import Sequence

import pandas as pd

from analysis_utils.analysis.channels import sample_warnings
from analysis_utils.analysis.counting.curves import over_paper_trident
from analysis_utils.analysis.counting.variants import VariantResults
from analysis_utils.analysis.dark_matter.events import dark_model, decays_to_dark
from analysis_utils.analysis.dark_matter.peak_analysis import PeakStatus
from analysis_utils.analysis.published import RecordedRun, published_backgrounds
from analysis_utils.analysis.recorded.data import data_warnings
from analysis_utils.analysis.samples.two_detectors import two_detectors_warning
from analysis_utils.analysis.study import Study
from analysis_utils.book import words
from analysis_utils.chapters.claims.evidence import departures
from analysis_utils.compat.dark_matter import peak_analysis
from analysis_utils.settings import Settings
from analysis_utils.statistics import Status
from analysis_utils.statistics.measured import lookup, with_error
from analysis_utils.statistics.ratios import found


def _mass_ranges(masses: pd.Series, chosen: pd.Series) -> str:
    return words.mass_ranges(masses, chosen).replace(" and ", ", ")


def caveats(limits: pd.DataFrame) -> str:
    """A sentence on the limits that are missing or doubtful; empty if there are none."""
    counts = limits.loc[limits["status"] != Status.OK, "status"].value_counts()
    if counts.empty:
        return ""
    reasons = "; ".join(f"{status} ({count})" for status, count in counts.items())
    return (
        f"Of these {len(limits)} limits, {counts.sum()} are missing or doubtful, as their"
        f" status records: {reasons}."
    )


def ratio_in_words(ratio: float, error: float) -> str:
    """How a limit compares with its baseline's; a difference needs twice its error."""
    if not math.isfinite(ratio):
        return "not measurable with these samples"
    if abs(ratio - 1) <= 2 * error:
        return "level with the baseline"
    return f"{'weaker' if ratio > 1 else 'stronger'} than the baseline"


def describe_recorded(run: RecordedRun) -> str:
    """The command and the size of a recorded run, as a Markdown sentence."""
    samples, settings = run.tables["samples"], run.settings
    trained = ["SM background", *(f"Z′ {mass:g} GeV" for mass in settings.trained_masses)]
    rows = samples[(samples["met_min"] == settings.met_cuts[0]) & samples["sample"].isin(trained)]
    events = rows.groupby("channel")["preselected"].sum()
    sizes = " and ".join(f"{count:,} events in {str(name)[0]}μ" for name, count in events.items())
    parts = {"3mu": "the 3μ search", "2mu": "the 2μ search", "peak_ratio": "the peak ratio"}
    made = [parts.get(one, "two side studies") for one in run.record["cpu_time_s_by_part"]]
    return (
        f"The recorded run was not made by this build, but by “{run.record['command']}”, part by"
        f" part. It holds {', '.join(made)}. Its training samples have {sizes}, of"
        f" which {settings.train_fraction:.0%} are for training. Each main classifier was trained"
        f" {settings.training_replicas} times, with the paper's hyperparameters. As in the paper,"
        " the 2μ limits are the network's alone."
    )


def reach_in_words(limits: pd.DataFrame) -> str:
    """How ``limits`` compare with the paper's trident bound, as words to follow their subject."""
    ratios = over_paper_trident(found(limits)).sort_values("mass")
    below = ratios["ratio"] < 1
    if below.all():
        return "beats the trident bound at every mass" if len(below) else "is missing"
    return (
        f"beats the trident bound at {_mass_ranges(ratios['mass'], below)}, and is at most"
        f" {ratios['ratio'].max() - 1:.0%} weaker at the other masses"
    )


def at_masses(masses: Sequence[float]) -> str:
    """``masses`` in GeV as words to follow "at"."""
    return (
        ", ".join(f"{mass:g}" for mass in masses) + " GeV" if len(masses) else "none of the masses"
    )


def stronger_of(first: str, second: str, ratio: tuple[float, float]) -> str:
    """Which of two limits is the stronger, by twice the error of ``first`` over ``second``."""
    if not abs(ratio[0] - 1) > 2 * ratio[1]:
        return "neither is clearly the stronger"
    return f"{first if ratio[0] < 1 else second} is the stronger"


def reader_warnings(study: Study, *channels: str) -> str:
    """What the readers noticed in a user's files; empty if there is nothing."""
    remarks = dict.fromkeys(one for channel in channels for one in sample_warnings(study, channel))
    if mixed := two_detectors_warning(study.settings):
        remarks["your samples", mixed] = None
    return " ".join(f"Warning on {name}: {text}" for name, text in remarks)


def changed_settings(settings: Settings) -> str:
    """A sentence on how a run departs from the paper's conditions; empty if it does not."""
    names = ", ".join(departures(settings))
    return names and f"This run changes {names}, so only the recorded run judges the paper."


def dark_decays(settings: Settings) -> str:
    """A sentence for dark matter that is too heavy for the Z' to decay to; else empty."""
    heavy = "The dark pair is too heavy for the Z′ to decay to it, so every charge looks the same."
    return "" if decays_to_dark(dark_model(settings, 1)) else heavy


def threshold_choice(study: Study) -> str:
    """How the threshold of the peak ratio was chosen, as words to follow "It"."""
    return {
        PeakStatus.OK: "best balances signal and background on the peak in the selection set",
        PeakStatus.BY_HAND: "was set by hand",
        PeakStatus.FEW_BACKGROUND: "is the lowest, since too little background is left to choose",
    }[peak_analysis(study).status]


def coverage_in_words(coverage: pd.DataFrame) -> str:
    """Whether a region of ``DarkFit.coverage`` covers less than it claims, by three errors."""
    if (coverage["coverage"] < coverage["level"] - 3 * coverage["coverage_error"]).any():
        return "Some regions cover less than they claim, so the contours are too small here."
    return "No region covers significantly less than it claims."


def too_few_events(limits: pd.DataFrame) -> str:
    """How many ``limits`` rest on too few simulated top-pair or Drell-Yan events."""
    return f"{(limits['status'] == Status.FEW_REDUCIBLE).sum()} of {len(found(limits))}"


def data_origin(study: Study) -> str:
    """Sentences on where the data events come from."""
    settings = study.settings
    if not settings.data_file:
        known = published_backgrounds()["open_data_simulation"]
        return (
            f"The counts and limits from data are recorded ones, from {known['luminosity']:g} fb⁻¹"
            f" of ATLAS's open data with muons above {known['muon_pt_min']:g} GeV."
        )
    names = ", ".join(file.name for file in settings.data_files)
    return (
        f"The data are the {settings.data_luminosity:g} fb⁻¹ of {names}, with"
        f" muons above {settings.data_muon_pt_min:g} GeV."
        + "".join(f" Warning: {text}." for text in data_warnings(study))
    )


def variant_outcome(results: VariantResults, method: str, **names: object) -> str:
    """How the variant of ``method`` with this ``met_min`` or these ``features`` compares."""
    ratio = lookup(results.ratios, "ratio", method=method, **names)
    number = f" (ratio {with_error(*ratio)})" if math.isfinite(ratio[0]) else ""
    return ratio_in_words(*ratio) + number


def unexplained_gain(table: pd.DataFrame) -> str:
    """A clause on the masses where ``against_atlas`` is far below what the rates would give."""
    expected, margin = table[["all_muons", "hard_muons"]].min(axis=1), 0.3
    masses = _mass_ranges(table["mass"], table["ratio"] < (1 - margin) * expected)
    return f"more than {margin:.0%} below both expectations at {masses}"
