"""Numbers that a build does not compute: the paper's, and those of the recorded run."""

import json
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from analysis_utils.files import read_text
from analysis_utils.resources import DATA
from analysis_utils.settings import Settings, load_settings
from analysis_utils.statistics.ratios import with_recorded_shifts

PAPER_RULE = "quantile"  # the literal reading of its wording
SMOOTH_RULE = "gaussian"  # its eq. 5, which lacks the saw-tooth that would blur a ratio of limits
VALID_RULE = "poisson"  # as smooth, and right where few events are expected
RECORDED_PAPER = DATA / "recorded" / "paper"


@cache
def _parsed(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load(read_text(DATA / "published" / name)))


def paper_values() -> dict[str, Any]:
    """Every statement of the paper, by its name in the file."""
    return deepcopy(_parsed("paper.yml"))


def paper_table(name: str) -> pd.DataFrame:
    """The rows of ``auc``, ``samples``, ``top_features`` or ``peak_ratio``."""
    table = pd.DataFrame(paper_values()[name])
    return table.astype({"met_min": float}) if "met_min" in table else table


@dataclass(frozen=True)
class RecordedRun:
    """What ``lmutau record`` left: the content of its ``run.json``, its settings and its tables."""

    record: dict[str, Any]
    settings: Settings
    tables: dict[str, pd.DataFrame]


def recorded_run(folder: Path = RECORDED_PAPER) -> RecordedRun | None:
    """The run at the paper's scale that ships with the package, if there is one."""
    if not (folder / "run.json").is_file():
        return None
    tables = {
        path.stem: with_recorded_shifts(pd.read_csv(path))
        for path in (folder / "results").glob("*.csv")
    }
    record = json.loads(read_text(folder / "run.json"))
    return RecordedRun(record, load_settings(config=folder / "settings.yml"), tables)


def published_backgrounds() -> dict[str, Any]:
    """Published rates and yields of the backgrounds, by their names in the file."""
    return deepcopy(_parsed("backgrounds.yml"))


def published_wz() -> pd.DataFrame:
    """ATLAS's measurement and the NNLO prediction, in fb, with the errors in quadrature."""
    table = pd.read_csv(DATA / "published" / "wz_fiducial.csv", comment="#", index_col="name")
    errors = np.sqrt((table[["statistical", "systematic", "luminosity"]] ** 2).sum(axis=1))
    return table.assign(sigma_fb_error=errors)
