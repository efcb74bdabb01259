"""The limits on a user's own signal: what they take, and what they say."""

from typing import Any

import pandas as pd

from analysis_utils.analysis.channels import skip_reason
from analysis_utils.analysis.counting.limits import search_tasks
from analysis_utils.analysis.own_searches import own_search_tasks
from analysis_utils.analysis.samples.two_detectors import two_detectors_warning
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.book.own_signal import cross_section_layout
from analysis_utils.book.tables import CHANNEL_NAMES, METHOD_NAMES
from analysis_utils.book.text import escape
from analysis_utils.features import FEATURES
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import Status
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import found

_MOST_SIGNALS = 3  # that the answer names


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs.

    Only the signal's events tell which channels it populates. Until they have been read, every
    channel that the settings allow is taken to be searched.
    """
    settings = study.settings
    if not settings.signal_samples:
        return []
    channels = [settings.channel] if settings.channel else list(FEATURES)
    tasks = study.tasks(signal for channel in channels for signal in study.signals(channel))
    is_read = not study.executor.missing(tasks)
    for channel in channels:
        if not (is_read and skip_reason(study, channel)):
            tasks += search_tasks(study, paper_trainings(settings, channel))
    return tasks + own_search_tasks(study)


def user_signal_layout(limits: pd.DataFrame) -> pd.DataFrame:
    """The ``cross_section_layout``, sorted, without a signal or status that is all the same."""
    table = cross_section_layout(limits.sort_values(["channel", "met_min"], kind="stable"))
    if limits["sample"].nunique() == 1:
        table = table.drop(columns="Signal")
    if (limits["status"] == Status.OK).all():
        table = table.drop(columns="Status")
    return table


def answer(limits: pd.DataFrame, settings: Settings | None = None) -> str:
    """The strongest limit on each of the first signals, from the ``limits`` under one rule."""
    if found(limits, "sigma_limit_fb").empty:
        return "The search sets no limit with these samples. The table says why."
    signals = list(limits["sample"].unique())
    sentences = [
        _strongest_limit(signal, limits[limits["sample"] == signal])
        for signal in signals[:_MOST_SIGNALS]
    ]
    if len(signals) > _MOST_SIGNALS:
        sentences.append(f"The table has all {len(signals)} signals.")
    if settings and two_detectors_warning(settings):
        sentences.append(
            "**The signal and the background were not simulated alike: see the warning below.**"
        )
    return " ".join(sentences)


def _strongest_limit(signal: str, limits: pd.DataFrame) -> str:
    """A doubtful limit is quoted only if there is no sound one."""
    known = found(limits, "sigma_limit_fb")
    if known.empty:
        return f"The search sets no limit on “{escape(signal)}”."
    sound = known[known["status"] == Status.OK]
    strongest = (known if sound.empty else sound).nsmallest(1, "sigma_limit_fb")
    row = strongest.iloc[0]
    method = METHOD_NAMES[row["method"]]
    method = method if row["method"] == "z_veto" else method.lower()
    sentence = (
        f"With {row['luminosity']:g} fb⁻¹, the search would exclude “{escape(signal)}” above a"
        f" cross section of {lookup(strongest, 'sigma_limit_fb')} fb. That limit comes from the"
        f" {method}, in the {CHANNEL_NAMES[row['channel']]} channel and above"
        f" {row['met_min']:g} GeV of missing energy."
    )
    return f"{sentence} It is doubtful, and the table says why." if sound.empty else sentence
