"""The classifiers in a run's folder: storing them, and applying them to users' files."""

import re
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import run_preselection
from analysis_utils.analysis.samples.feature_files import read_features, write_table
from analysis_utils.analysis.samples.user_files import run_options
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.trainable import trainable
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.classifiers import load_classifier
from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path
from analysis_utils.runner.keys import cache_key
from analysis_utils.settings import load_settings
from analysis_utils.settings.loading import save_settings


class RunClassifiers:
    """The settings of a finished run, and its classifiers for one channel."""

    def __init__(self, folder: Path, channel: str) -> None:
        if not (folder / "settings.yml").is_file():
            raise InputError(f"{folder} is not a finished run: it has no settings.yml")
        self.channel = channel
        self.settings = load_settings(config=folder / "settings.yml")
        name = re.compile(rf"{re.escape(channel)}_met([0-9]+(?:\.[0-9]+)?)_(\w+)")
        folders = {
            (float(match[1]), match[2]): path
            for path in (folder / "classifiers").glob("*")
            if path.is_dir() and (match := name.fullmatch(path.name))
        }
        if not folders:
            raise InputError(f"{folder} has no classifiers for {channel}; has that chapter run?")
        self.met_min = min(met_min for met_min, _ in folders)
        self._loaded = {key: load_classifier(folders[key]) for key in sorted(folders)}

    def with_scores(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows above the loosest MET cut, scored by each classifier whose cut they pass."""
        table = table[table["met"] >= self.met_min]
        scores = {}
        for (met_min, kind), classifier in self._loaded.items():
            above = (table["met"] >= met_min).to_numpy()
            scores[f"score_{kind}_met{met_min:g}"] = column = np.full(len(table), np.nan)
            if above.any():
                column[above] = classifier.score(table[above])
        return table.assign(**scores)

    def score_table(
        self, path: Path, notes: dict[str, Any], out: Path
    ) -> tuple[int, Sequence[str]]:
        """Score a table of ``lmutau features``. Returns the rows written, and warnings."""
        if notes["channel"] != self.channel:
            raise InputError(f"{path} holds {notes['channel']} features, not {self.channel}")
        warnings = []
        cuts = asdict(run_preselection(self.settings))
        if notes.get("preselection", cuts) != cuts:
            warnings.append(f"{path}: its preselection differs from the run's")
        if (met_min := notes.get("met_min", 0)) > self.met_min:
            warnings.append(f"{path}: it lacks the events with MET below {met_min:g} GeV")
        if "detectors" not in notes:
            warnings.append(
                f"{path} does not say which detector made its events; the scores hold only if that "
                "is the run's. A Parquet table says so, and event files can be scored directly"
            )
        elif "card" in notes and notes["card"] != cache_key(run_options(self.settings).detector):
            warnings.append(f"{path}: its detector card differs from the run's")
        kept = {key: value for key, value in notes.items() if not key.endswith("version")}
        kept["met_min"] = max(met_min, self.met_min)
        tables = map(self.with_scores, read_features(path, self.channel))
        return write_table(tables, out, lambda: (1.0, kept)), warnings


def remove_classifiers(out: Path, channel: str, keep: tuple[Path, ...] = ()) -> None:
    """Delete a run's classifiers for one channel, so that none outlives its settings."""
    for folder in (out / "classifiers").glob(f"{channel}_met*"):
        if folder not in keep:
            shutil.rmtree(folder)


def save_classifiers(study: Study, channel: str, out: Path) -> None:
    """Copy a channel's classifiers into the run ``out``, where ``lmutau score`` looks for them."""
    sources = {
        out
        / "classifiers"
        / f"{channel}_met{training.met_min:g}_{training.kind}": study.classifier_folder(training)
        for training in trainable(study, paper_trainings(study.settings, channel))
    }
    remove_classifiers(out, channel, keep=tuple(sources))
    if not (out / "settings.yml").exists():  # scoring needs the run's cuts
        save_settings(study.settings, out / "settings.yml")
    for target, source in sources.items():
        with atomic_path(target) as temporary:
            shutil.copytree(source, temporary, ignore=shutil.ignore_patterns(".*"))
            if target.exists():
                shutil.rmtree(target)
