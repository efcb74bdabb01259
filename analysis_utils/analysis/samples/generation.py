"""The steps from our generator to reconstructed events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from analysis_utils.analysis.samples.chunks import Simulated
from analysis_utils.errors import InputError
from analysis_utils.generator import HardEvents, Integrand, Unweighter, draw_events, prepare
from analysis_utils.runner import LargeArrays, derive_seed, step
from analysis_utils.simulation import (
    DetectorCard,
    Library,
    library_chunk,
    reconstruct,
    shower,
    simulate,
)

# Events carry weights anyway, so a low ceiling costs little and saves many trials. The background
# has more poles, and the rare ones would gather all that is above a ceiling as low as the signal's.
_OVERWEIGHT_SHARE = {"zprime": 0.05, "sm": 0.02}


@dataclass(frozen=True)
class Simulation:
    """All that decides what the shower and the detector make of a hard event."""

    sqrt_s: float
    mpi: bool
    card: DetectorCard


@step("showers")
def shower_donors(simulation: Simulation, size: int, seed: int) -> Mapping[str, Any]:
    """A chunk of the library of showers that all samples share."""
    return LargeArrays(
        library_chunk(size, simulation.sqrt_s, simulation.mpi, simulation.card, seed)
    )


@step("samplers")
def adapt_samplers(
    integrands: tuple[Integrand, ...], trials: int, seed: int
) -> list[Unweighter | None]:
    """A sampler for each of the ``integrands``, or None where the cross section is zero."""
    rng = np.random.default_rng(seed)
    share = _OVERWEIGHT_SHARE[integrands[0].part]
    return [prepare(integrand, rng, trials, share) for integrand in integrands]


def draw_chunk(
    samplers: Sequence[Unweighter | None],
    integrands: tuple[Integrand, ...],
    size: int,
    rng: np.random.Generator,
) -> HardEvents:
    """Hard events, shared among the integrands by their biased cross sections."""
    pairs = zip(integrands, samplers, strict=True)
    found = [(integrand, sampler) for integrand, sampler in pairs if sampler]
    if not found:
        raise InputError(
            f"nothing can be simulated for {integrands[0].model}: the cross section is zero"
        )
    integrals = np.array([sampler.integral for _, sampler in found])
    counts = np.maximum(size * integrals / integrals.sum(), 2).astype(int)
    counts[counts.argmax()] += size - counts.sum()
    parts = [draw_events(*pair, count, rng) for pair, count in zip(found, counts, strict=True)]
    return HardEvents.concatenate(parts)


@step("simulated")
def simulate_chunk(
    samplers: Sequence[Unweighter | None],
    integrands: tuple[Integrand, ...],
    simulation: Simulation,
    library: tuple[Mapping[str, Any], ...],
    train_fraction: float,
    size: int,
    seed: int,
) -> Simulated:
    """From the samplers to reconstructed events. Without a ``library``, Pythia showers each."""
    rng = np.random.default_rng(seed)
    model = integrands[0].model
    dm_mass = model.dm_mass if model else 0.0
    hard = draw_chunk(samplers, integrands, size, rng)
    if library:
        showers = _joined_library(library)
        events, split = simulate(
            hard, showers, simulation.card, rng, dm_mass, train_fraction, every_recoil=True
        )
    else:
        particles = shower(hard, simulation.sqrt_s, derive_seed(seed), simulation.mpi, dm_mass)
        events = reconstruct(particles, simulation.card, rng)
        split = rng.random(len(particles))
    return Simulated.of(events, split, hard, hard.weight)


_joined_library = lru_cache(maxsize=1)(Library)
