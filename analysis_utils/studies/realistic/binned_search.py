"""The task that scores events and sorts them into the bins of the stronger search."""

import json
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.classifiers import load_classifier
from analysis_utils.pipeline.samples import Chunks, Sample, read_columns, take_subset
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.pipeline.training import SCORES, Training, scoring_task
from analysis_utils.statistics.coupling import CouplingTemplates
from analysis_utils.studies.realistic.candidates import (
    BOOKKEEPING,
    candidates,
    nearest_candidates,
    parameterized_task,
)
from analysis_utils.studies.realistic.experiment import UPSILON
from analysis_utils.studies.realistic.fits import cls_experiment
from analysis_utils.studies.realistic.normalisation import SHIFT
from analysis_utils.studies.realistic.peak_bins import Binned, BinningRules, bin_channel
from analysis_utils.studies.realistic.study import RealisticStudy
from analysis_utils.studies.realistic.true_signal import (
    grid_weights,
    mass_grid,
    reweighting_task,
    true_signal,
)

_REGIONS = "regions.json"


def binning_task(study: Study, channel: str, replica: int, data: Sample | None = None) -> Task:
    """The task that scores a channel's events and fills its regions at every mass of the grid.

    The paper's network sorts the events off the peak. It has never seen a fake muon, so a realistic
    study leaves them out.
    """
    events, realistic = study.inclusive, isinstance(study, RealisticStudy)
    settings, (background,) = events.settings, events.backgrounds(channel)
    network = Training(channel, settings.met_cuts[0], "nn", replica=replica)

    def scored(sample: Sample) -> tuple[Chunks, Task | None]:
        scores = None if realistic else scoring_task(study.training_task(network), network, sample)
        return sample.chunks(), scores

    samples = {mass: true_signal(events, channel, mass) for mass in mass_grid(settings)}
    signals = {mass: (*scored(one), reweighting_task(one)) for mass, one in samples.items()}
    rules = BinningRules(
        settings.score_bins,
        settings.smoothing_half_width,
        (settings.pair_mass_min, *(UPSILON if realistic else ())),
        cls_experiment(settings),
        settings.z_veto_half_width,
        *((settings.shape_uncertainty, settings.signal_uncertainty) if realistic else ()),
    )
    inputs = channel, signals, scored(background), data and data.chunks(), rules
    return Task.of("regions", _fill, parameterized_task(events, channel, replica), *inputs, cost=3)


@lru_cache(maxsize=16)
def read_binned(folder: Path) -> dict[float, Binned]:
    """The result of a ``binning_task``, by mass."""

    def region(stored: dict[str, Any]) -> CouplingTemplates:
        slopes = {name: np.array(one) for name, one in stored.pop("variations").items()}
        return CouplingTemplates(**{k: np.array(v) for k, v in stored.items()}, variations=slopes)

    def restored(value: Any) -> Any:
        return {k: region(v) for k, v in value.items()} if isinstance(value, dict) else value

    return {
        float(mass): Binned(*map(restored, one.values()))
        for mass, one in json.loads((folder / _REGIONS).read_text(encoding="utf-8")).items()
    }


def _fill(
    folder: Path,
    trained: Path,
    channel: str,
    signals: dict[float, tuple[Chunks, Path | None, Path]],
    background: tuple[Chunks, Path | None],
    data: Chunks | None,
    rules: BinningRules,
) -> None:
    classifier = load_classifier(trained)

    def scored(events: pd.DataFrame) -> pd.DataFrame:
        """The pairs, indexed by event, with their score and what the fit needs of their event."""
        pairs = candidates(events, channel)
        table = pairs[BOOKKEEPING].assign(score=classifier.score(pairs)).set_index("row")
        return table.join(events.filter(regex=f"^(network|component|{SHIFT}.*)$"))

    def halves(chunks: Chunks, network: Path | None) -> list[pd.DataFrame]:
        table = read_columns(chunks).assign(
            network=np.load(network / SCORES) if network else np.nan
        )
        return [
            scored(take_subset(table, chunks.train_fraction, x, 0)) for x in ("selection", "test")
        ]

    rest, seen, results = halves(*background), data and scored(read_columns(data)), {}
    for mass, (chunks, network, ratios) in signals.items():
        signal = [nearest_candidates(half, mass) for half in halves(chunks, network)]
        weights = grid_weights(ratios, signal[1])
        results[mass] = asdict(bin_channel(channel, mass, signal, weights, rest, rules, seen))
    text = json.dumps(results, default=np.ndarray.tolist)
    (folder / _REGIONS).write_text(text, encoding="utf-8")
