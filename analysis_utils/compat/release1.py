"""What only the notebooks of release 1 call."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import run_preselection
from analysis_utils.analysis.published import RECORDED_PAPER, RecordedRun, recorded_run
from analysis_utils.analysis.study import Study
from analysis_utils.chapters.claims.verdicts import Verdict
from analysis_utils.chapters.simulation.madgraph import checked_cross_sections
from analysis_utils.events import Events, collection
from analysis_utils.features import FEATURES, feature_table
from analysis_utils.settings import Settings
from analysis_utils.statistics import Status, mean_ratio
from analysis_utils.statistics.ratios import found

HOLDS, FAILS, UNDECIDED, UNMEASURED = Verdict
TOO_FEW = Status.FEW_REDUCIBLE
DISPUTED, _SECOND_INTEGRATION_FB = "zp_2mu2phi_m200_g1_q2", (0.4526, 0.0019)
_STEPS = 200
# Of the three muons, the last one moves.
_START = {
    "pt": 20.0, "eta": 1.0, "phi": -2.0, "middle_charge": -1.0,
    "jet_pt": 50.0, "jet_eta": -1.5, "jet_phi": 1.0, "met": 120.0,
}  # fmt: skip


def probe_events() -> Events:
    """Three muons and a jet, with one quantity at a time moved in small steps."""
    step = (np.arange(_STEPS) + 0.5) / _STEPS  # midpoints, so that no event lies on a round cut
    scans = [
        {"pt": 5 + 20 * step},
        {"eta": 2 + step},
        {"jet_pt": 15 + 20 * step},
        {"jet_eta": 2 + step},
        {"jet_eta": 0.3 + 0.5 * step, "jet_phi": 0.0},  # away from the first muon
        {"eta": -0.5, "phi": 2.5 + 0.4 * step},  # away from the second: a light pair
        {"middle_charge": np.where(step < 0.3, 1.0, -1.0)},
        {"met": 200 * step},
    ]
    grid = pd.concat([pd.DataFrame(_START | scan) for scan in scans])
    ones = np.ones(len(grid))
    muons = {
        "pt": (60 * ones, 40 * ones, grid["pt"]),
        "eta": (0.3 * ones, -0.5 * ones, grid["eta"]),
        "phi": (0 * ones, 2.5 * ones, grid["phi"]),
        "charge": (ones, grid["middle_charge"], ones),
    }
    return Events(
        collection("muons", 3 * ones, {k: np.column_stack(v).ravel() for k, v in muons.items()}),
        collection("electrons", 0 * ones, {}),
        collection("jets", ones, {name: grid[f"jet_{name}"] for name in ("pt", "eta", "phi")}),
        met=grid["met"].to_numpy(),
        met_phi=-ones,
        weight=ones,
        event=np.arange(len(grid)),
    )


def probe_numbers(settings: Settings) -> dict[str, float]:
    """Counts and a sum of all features, which any change of the run's cuts moves."""
    events, numbers = probe_events(), {}
    for channel, features in FEATURES.items():
        for met_min in settings.met_cuts:
            table, _ = feature_table(events, channel, met_min, run_preselection(settings))
            name = f"probe_{channel}_met{met_min:g}"
            numbers[f"{name}_events"] = float(len(table))
            numbers[f"{name}_with_jet"] = float((table["jet0_pt"] > 0).sum())
            numbers[f"{name}_feature_sum"] = float(table[list(features)].to_numpy(float).sum())
    return numbers


def landmarks(limits: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Each method's limit and error at the lowest MET cut, for the signal nearest to 200 GeV."""
    rows = limits[limits["met_min"] == limits["met_min"].min()]
    nearest = rows.loc[(rows["mass"].fillna(0) - 200).abs().idxmin(), "sample"]
    value, error = "g_limit", "g_error"
    if "sigma_limit_fb" in limits:
        value, error = "sigma_limit_fb", "sigma_limit_fb_error"
    rows = found(rows[rows["sample"] == nearest], value)
    return {f"{value}_{row['method']}": (row[value], row[error]) for _, row in rows.iterrows()}


def typical_ratio(first: pd.DataFrame, second: pd.DataFrame) -> tuple[float, float]:
    """``mean_ratio``."""
    return mean_ratio(first, second)


def with_signal_errors(limits: pd.DataFrame, searches: object) -> pd.DataFrame:
    """The limits as they are: ``limit_ratios`` cancels the errors that two of them share."""
    return limits


def with_second_integration(study: Study) -> pd.DataFrame:
    """``checked_cross_sections``, and the dark pair against a value that release 1 recorded."""
    table = checked_cross_sections(study)
    (row,) = table[table["id"] == DISPUTED].to_dict("records")
    value, error = _SECOND_INTEGRATION_FB
    ratio = row["ours_fb"] / value
    relative = math.hypot(row["ours_fb_error"] / row["ours_fb"], error / value)
    row |= {
        "source": "plain integration (recorded)",
        "ratio": ratio,
        "ratio_error": ratio * relative,
    }
    row |= {"reference_fb": value, "reference_fb_error": error}
    return pd.concat([table, pd.DataFrame([row])], ignore_index=True)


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


def three_muon_record(folder: Path = RECORDED_PAPER) -> RecordedRun | None:
    """The ``recorded_run`` without its 2mu rows, which the programs of release 1 do not expect."""
    if not (run := recorded_run(folder)):
        return None
    tables = {
        name: table.query("channel == '3mu'") if "channel" in table else table
        for name, table in run.tables.items()
    }
    return replace(run, tables=tables)


def largest_difference(check: pd.DataFrame, method: str, reference: str) -> float:
    """The largest relative difference between two columns of a ``method_check``."""
    return float((check[method] / check[reference] - 1).abs().max())
