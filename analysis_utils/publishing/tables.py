"""Result tables and findings, as pages show them."""

import math

import pandas as pd

from analysis_utils.statistics import Status
from analysis_utils.studies.paper.published import RecordedRun
from analysis_utils.studies.paper.verdicts import Verdict

METHOD_NAMES = {"z_veto": "Z veto", "bump_hunt": "Bump hunt", "nn": "NN", "gbdt": "GBDT"}
_HEADERS = {
    "met_min": "MET ≥ [GeV]",
    "sigma_limit_fb": "σ limit [fb]",
    "n_background": "background events",
}


def side_by_side(
    table: pd.DataFrame, rows: str | list[str], by: str, value: str, header: str = "{}"
) -> pd.DataFrame:
    """A tidy table with one column of ``value``, and one of its error, per value of ``by``."""
    error = "g_error" if value == "g_limit" else f"{value}_error"
    columns = {}
    for key, part in table.set_index(rows).groupby(by, sort=False):
        columns[header.format(key)] = part[value]
        if error in part:
            columns[f"{header.format(key)}_error"] = part[error]
    return pd.concat(columns, axis="columns", sort=False)


def caveats(limits: pd.DataFrame) -> str:
    """A sentence on the limits that are missing or doubtful; empty if there are none."""
    counts = limits.loc[limits["status"] != Status.OK, "status"].value_counts()
    if counts.empty:
        return ""
    reasons = "; ".join(f"{status} ({count})" for status, count in counts.items())
    return (
        f"Of these {len(limits)} limits, {counts.sum()} are missing or doubtful, as their"
        f" `status` records: {reasons}."
    )


def header(column: str) -> str:
    """A column of ``cross_section_table`` as a page names it. An error stays with its value."""
    name = column.removesuffix("_error")
    return _HEADERS.get(name, name) + column.removeprefix(name)


def cross_section_table(limits: pd.DataFrame) -> pd.DataFrame:
    """The limits on users' signals, with the coupling only if some signal states one."""
    columns = ["sample", "met_min", "method", "sigma_limit_fb", "sigma_limit_fb_error"]
    columns += ["g_limit", "g_error"] if limits["g_limit"].notna().any() else []
    table = limits[[*columns, "n_background", "n_background_error", "status"]]
    return table.assign(method=table["method"].map(METHOD_NAMES))


def for_reading(judged: pd.DataFrame) -> pd.DataFrame:
    """A table of ``judge`` with short verdicts, and the recorded run only where it has a number."""
    marks = {
        Verdict.HOLDS: "✓ holds",
        Verdict.FAILS: "✗ fails",
        Verdict.UNDECIDED: "? cannot tell",
        Verdict.UNMEASURED: "–",
    }
    shown = judged.replace({"verdict": marks, "recorded_verdict": marks})
    if shown["recorded"].isna().all():
        shown = shown.drop(columns=shown.filter(like="recorded").columns)
    return shown.rename(columns={"stated": "paper", "recorded_verdict": "its verdict"})


def ratio_in_words(ratio: float, error: float) -> str:
    """How a limit compares with its baseline's; a difference needs twice its error."""
    if not math.isfinite(ratio):
        return "not measurable with these samples"
    if abs(ratio - 1) <= 2 * error:
        return "level with the baseline"
    return f"{'weaker' if ratio > 1 else 'stronger'} than the baseline"


def describe_recorded(run: RecordedRun) -> str:
    """The command and the size of a recorded run, as a Markdown sentence."""
    samples = run.tables["samples"]
    lowest = samples[samples["met_min"] == samples["met_min"].min()]
    return (
        f"The recorded run was not made by this build: `{run.record['command']}` showered"
        f" {lowest['showered'].sum():,} events, of which {lowest['preselected'].sum():,} passed the"
        f" preselection, in {run.record['cpu_time_s'] / 60:,.0f} CPU-minutes."
    )
