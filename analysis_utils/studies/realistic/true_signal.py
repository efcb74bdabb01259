"""Signal samples at couplings near the limits, reweighted to a grid of couplings."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.events import Floats
from analysis_utils.generator import matrix_elements
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.samples import Chunks, Sample, read_hard_process
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task

_RATIOS = "ratios.npy"
_NARROW = 0.2  # here the width is 0.3% of the mass, far below the resolution


def mass_grid(settings: Settings) -> list[float]:
    """The masses of the stronger search."""
    return sorted({*settings.masses, *settings.threshold_masses})


def reference_model(mass: float) -> ZPrime:
    """The simulated Z'. It depends on the mass alone, so a new luminosity simulates nothing."""
    return ZPrime(mass, min(max(0.1, mass / 450), 2.0))


def coupling_grid(mass: float) -> Floats:
    """The couplings that the sample of a mass is reweighted to, about a factor 1.5 apart."""
    reference = reference_model(mass).coupling
    low, high = min(reference, max(reference / 2.8, _NARROW)), 4 * reference
    return np.geomspace(low, high, 1 + math.ceil(math.log(high / low, 1.5)))


def true_signal(study: Study, channel: str, mass: float) -> Sample:
    """The sample of ``reference_model``, without generator cuts."""
    study = study.inclusive
    settings = study.settings
    events = max(round(settings.true_signal_fraction * settings.test_signal_events), 100)
    return study.simulate(channel, reference_model(mass), events, settings.train_fraction)


def reweighting_task(sample: Sample) -> Task:
    """The task that reweights a ``true_signal`` to each of its ``coupling_grid``."""
    assert sample.model
    arguments = (sample.model, coupling_grid(sample.model.mass))
    return Task.of("reweighted", _reweight, sample.chunks(), *arguments, cost=0.3)


def grid_weights(folder: Path, events: pd.DataFrame) -> Floats:
    """Weights over g², of shape (couplings, events), from the folder of a ``reweighting_task``."""
    return np.load(folder / _RATIOS)[:, events.index] * events["weight"].to_numpy()


def _reweight(folder: Path, chunks: Chunks, model: ZPrime, couplings: Floats) -> None:
    hard = read_hard_process(chunks)
    squared = [matrix_elements(*hard, ZPrime(model.mass, g), "zprime") / g**2 for g in couplings]
    np.save(folder / _RATIOS, np.array(squared) / matrix_elements(*hard, model, "zprime"))
