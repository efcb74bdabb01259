"""What chapters do with a user's own signal."""

from pathlib import Path

import pandas as pd

from analysis_utils.analysis.channels import skip_reason
from analysis_utils.analysis.counting.curves import method_limits
from analysis_utils.analysis.counting.limits import search_limits
from analysis_utils.analysis.run_classifiers import remove_classifiers, save_classifiers
from analysis_utils.analysis.study import Study
from analysis_utils.book.chapter import Chapter
from analysis_utils.book.tables import CHANNEL_NAMES, MET_HEADER, METHOD_NAMES, labelled
from analysis_utils.book.words import reader_remarks
from analysis_utils.errors import InputError
from analysis_utils.features import FEATURES
from analysis_utils.plots.limits import plot_cross_section_limits

_STORED_NAMES = METHOD_NAMES | {"nn": "NN", "gbdt": "GBDT"}


def require_zprime(chapter: Chapter, channel: str | None = None) -> None:
    """End the notebook here, unless the run searches for the book's own Z' in ``channel``.

    The limits on a user's own signal, and its classifiers, are stored first.
    """
    settings = chapter.settings
    if channel is None:
        if settings.has_user_samples:
            chapter.stop("This chapter needs the book's own samples, and this run has yours.")
    elif reason := skip_reason(chapter.study, channel):
        remove_classifiers(chapter.out, channel)
        chapter.stop(f"This chapter has nothing to do, because {reason}.")
    elif settings.signal_samples:
        limits = search_limits(chapter.study, channel)
        chapter.contribute("limits", limits)
        chapter.say(reader_remarks(chapter.study, channel))
        own = method_limits(limits, rule=settings.rule)
        name = f"cross_sections_{channel}"
        chapter.figure(plot_cross_section_limits(own), name)
        chapter.table(cross_section_table(own), name, show=cross_section_layout(own))
        save_classifiers(chapter.study, channel, chapter.out)
        chapter.stop("This run has a signal of your own. Its limits are in `results/limits.csv`.")
    elif settings.background_samples:
        chapter.say(reader_remarks(chapter.study, channel))


def user_limits(study: Study, out: Path) -> pd.DataFrame:
    """``search_limits`` in each channel that a user's signal populates.

    The classifiers go into the run ``out``.
    """
    if not study.settings.signal_samples:
        raise InputError("name your signal under signal_samples in a settings file")
    reasons = {channel: skip_reason(study, channel) for channel in FEATURES}
    if all(reasons.values()):
        raise InputError(f"there is nothing to search: {', and '.join(reasons.values())}")
    tables = []
    for channel in [channel for channel, reason in reasons.items() if not reason]:
        tables.append(search_limits(study, channel))
        save_classifiers(study, channel, out)
    return pd.concat(tables, ignore_index=True)


def cross_section_table(limits: pd.DataFrame) -> pd.DataFrame:
    """The limits on users' signals, with the coupling only if some signal states one."""
    columns = ["channel"] if limits["channel"].nunique() > 1 else []
    columns += ["sample", "met_min", "method", "sigma_limit_fb", "sigma_limit_fb_error"]
    if limits["g_limit"].notna().any():
        columns += ["g_limit", "g_error"]
    table = limits[[*columns, "n_background", "n_background_error", "status"]]
    return table.assign(method=table["method"].map(_STORED_NAMES))


def cross_section_layout(limits: pd.DataFrame) -> pd.DataFrame:
    """The ``cross_section_table`` as a page shows it."""
    table = cross_section_table(limits).assign(method=limits["method"].map(METHOD_NAMES))
    if "channel" in table:
        table["channel"] = table["channel"].map(CHANNEL_NAMES)
    headers = {
        "channel": "Channel",
        "sample": "Signal",
        "met_min": MET_HEADER,
        "method": "Method",
        "sigma_limit_fb": "Limit on σ [fb]",
        "g_limit": "Limit on g",
        "n_background": "Background events",
        "status": "Status",
    }
    return labelled(table, headers)
