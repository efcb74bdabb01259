"""What happened before the shower: the kind of each event, its rate, and its exact reweighting."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.events import Floats, Ints
from analysis_utils.generator import Integrand, cross_section, matrix_elements
from analysis_utils.generator.process import MUON, TAU
from analysis_utils.model import ZPrime
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured

HARD_PROCESSES = ("μμνν", "μτνν", "ττνν", "3μ ν", "3ℓ ν with τ", "4ℓ")


def process_of(pdg: Ints) -> NDArray[np.str_]:
    """The class in ``HARD_PROCESSES`` of each hard event."""
    muons = (abs(pdg[:, 2:]) == MUON).sum(axis=1)
    taus = (abs(pdg[:, 2:]) == TAU).sum(axis=1)
    leptons = muons + taus
    place = np.select([leptons == 2, leptons == 3], [taus, 3 + (taus > 0)], default=5)
    return np.array(HARD_PROCESSES)[place]


def cross_section_tasks(
    settings: Settings, integrands: Sequence[Integrand], precision: float, points: int
) -> list[Task[Measured]]:
    """Each one's cross section in fb, to a relative ``precision`` after adapting on ``points``."""
    seed = derive_seed(settings.seed, "validation")
    return [
        _integrate(integrand, precision, seed, points).taking(0.3 + 1e-5 * points)
        for integrand in integrands
    ]


@step("integrals")
def _integrate(integrand: Integrand, precision: float, seed: int, points: int) -> Measured:
    result = cross_section(integrand, precision, seed, points)
    return Measured(result.sigma_fb, result.error_fb)


class Reweighting:
    """Exact matrix-element ratios for the rows of a table from ``Study.events``.

    The masses must stay those of the sample, and the width within about a factor of ten of its
    own; further off, a few events carry all the weight, as the errors then show.
    """

    def __init__(self, study: Study, sample: Sample, events: pd.DataFrame) -> None:
        pdg, momenta = study.hard_process(sample)
        self._pdg, self._momenta = pdg[events.index], momenta[events.index]
        self._simulated = self.squared(sample.model, "zprime" if sample.model else "sm")
        self._weight = events["weight"].to_numpy(np.float64)

    def squared(self, model: ZPrime | None, part: str) -> Floats:
        """|M|^2 of each event's hard process."""
        return matrix_elements(self._pdg, self._momenta, model, part)

    def weights(self, model: ZPrime) -> Floats:
        """The weights, in fb, that the events have as signal of ``model``."""
        return self._weight * self.squared(model, "zprime") / self._simulated
