"""Signal samples at couplings near the limits, reweighted to a grid of couplings."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_utils.analysis.dark_decays import dark_pair_term
from analysis_utils.analysis.samples.production import sample_size
from analysis_utils.analysis.samples.sample import Chunks, Sample
from analysis_utils.analysis.study import Study
from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.generator import matrix_elements
from analysis_utils.model import DarkMatter, ZPrime
from analysis_utils.model.dark_matter import NO_DARK_MATTER
from analysis_utils.runner import Task, step

_NARROW = 0.2  # here the width is 0.3% of the mass, far below the resolution
# Below this mass, in GeV, the share of a signal that the fits use falls about as the mass does.
_SOFT_BELOW = 50.0
_LARGEST_EVENT_FACTOR = 4.0


def mass_grid(study: Study) -> list[float]:
    """The masses of the peak fit. A real experiment has further ones, and masks some."""
    settings = study.settings
    masses = {*settings.masses, *settings.threshold_masses}
    if cuts := study.experiment.cuts:
        masses = {mass for mass in masses | {*settings.headline_masses} if not cuts.hides(mass)}
    if not masses:
        raise InputError("every mass lies in the masked Υ region; add one to headline_masses")
    return sorted(masses)


def reference_model(mass: float) -> ZPrime:
    """The simulated Z'. It depends on the mass alone, so a new luminosity simulates nothing."""
    return ZPrime(mass, min(max(0.1, mass / 450), 2.0))


def coupling_grid(mass: float) -> Floats:
    """The couplings that the sample of a mass is reweighted to, about a factor 1.5 apart."""
    reference = reference_model(mass).coupling
    low = min(reference, max(reference / 2.8, _NARROW))
    high = 4 * reference
    return np.geomspace(low, high, 1 + math.ceil(math.log(high / low, 1.5)))


def true_signal_events(study: Study, mass: float) -> int:
    """The hard events of a ``reference_model``. A light one gets more, since few of them pass."""
    usual = study.settings.true_signal_fraction * study.production.test_signal_events
    return sample_size(usual * min(max(_SOFT_BELOW / mass, 1), _LARGEST_EVENT_FACTOR))


def true_signal(study: Study, channel: str, mass: float) -> Sample:
    """The sample of the ``reference_model`` of a mass."""
    events = true_signal_events(study, mass)
    return study.simulate(channel, reference_model(mass), events, study.settings.train_fraction)


def reweighting_task(sample: Sample, dark: DarkMatter = NO_DARK_MATTER) -> Task[Floats]:
    """The factors on a ``true_signal``'s weights, over g², for each of its ``coupling_grid``.

    Pairs of ``dark`` matter add to the two-muon channel. The width that they add is left to
    ``Search.with_dark_width``.
    """
    assert sample.model
    if sample.channel != "2mu" or not dark.branching_ratio(sample.model.mass):
        dark = NO_DARK_MATTER
    return _reweight(sample.chunks(), sample.model, coupling_grid(sample.model.mass), dark)


def grid_weights(factors: Floats, events: pd.DataFrame) -> Floats:
    """Weights over g², of shape (couplings, events), from the value of a ``reweighting_task``."""
    return factors[:, events.index] * events["weight"].to_numpy()


@step("reweighted", seconds=0.3)
def _reweight(chunks: Chunks, model: ZPrime, couplings: Floats, dark: DarkMatter) -> Floats:
    pdg, momenta = chunks.hard_process()
    over_g2 = []
    for g in couplings:
        plain = ZPrime(model.mass, g)
        squared = matrix_elements(pdg, momenta, plain, "zprime")
        if dark.charge:
            as_wide = replace(dark.zprime(model.mass, g), width=plain.total_width)
            squared += dark_pair_term(pdg, momenta, as_wide)
        over_g2.append(squared / g**2)
    return np.array(over_g2) / matrix_elements(pdg, momenta, model, "zprime")
