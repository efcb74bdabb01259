"""Samples from our own generator: the tasks that adapt a sampler and simulate a chunk."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.generator import (
    HardEvents,
    Integrand,
    SearchBias,
    Setup,
    Unweighter,
    draw_events,
    prepare,
)
from analysis_utils.generator.process import dark_family, search_families
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.samples import (
    Sample,
    chunk_sizes,
    select_chunk,
    write_simulated,
)
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.settings.loading import run_preselection
from analysis_utils.pipeline.tasks import Task
from analysis_utils.simulation import DetectorCard, reconstruct, shower

# Events carry weights anyway, so a low ceiling costs little and saves many trials.
_OVERWEIGHT_SHARE = 0.05


@dataclass(frozen=True)
class Simulation:
    """All that decides what the shower and the detector make of a hard event."""

    sqrt_s: float
    mpi: bool
    card: DetectorCard

    @classmethod
    def of(cls, settings: Settings) -> "Simulation":
        return cls(settings.sqrt_s, settings.mpi, DetectorCard.load(settings.detector_card))


def selection_task(settings: Settings, channel: str, simulated: Task, **columns: int) -> Task:
    """The task that selects a chunk of simulated events, and adds constant ``columns``."""
    cuts = run_preselection(settings)
    return Task.of("events", select_chunk, simulated, channel, cuts, columns, cost=0.05)


def search_integrands(
    settings: Settings, channel: str, model: ZPrime | None, dark: bool = False
) -> tuple[Integrand, ...]:
    """Without a model the background; else its signal, with leptons only or with a dark pair."""
    muons = int(channel[0])
    setup = Setup(sqrt_s=settings.sqrt_s)
    if model is None:
        bias = SearchBias(muons, hard_scale=200.0, z_peak=0.3, power=settings.bias_power)
        return tuple(
            Integrand(family, "sm", None, setup, bias) for family in search_families(channel)
        )
    bias = SearchBias(muons, hard_scale=150.0 + 4 * model.mass, power=settings.bias_power)
    families = [dark_family(model.dm_spin)] if dark else search_families(channel)
    return tuple(Integrand(family, "zprime", model, setup, bias) for family in families)


def simulated_sample(
    settings: Settings,
    channel: str,
    model: ZPrime | None,
    events: int,
    train_fraction: float = 0.0,
    dark: bool = False,
) -> Sample:
    """``events`` showered events of the processes of ``search_integrands``."""
    name = f"Z′ {model.mass:g} GeV{', dark pair' if dark else ''}" if model else "SM background"
    integrands = search_integrands(settings, channel, model, dark)
    # The signal has far fewer poles than the background.
    trials = settings.adaptation_points // (3 if model else 1)
    identity = derive_seed(settings.seed, channel, integrands)
    samplers = Task.of("samplers", _adapt, integrands, trials, identity)
    sizes, inputs = (
        chunk_sizes(events, settings.chunk_events),
        (samplers, integrands, Simulation.of(settings)),
    )
    chunks = (
        Task.of(
            "simulated",
            simulate_chunk,
            *inputs,
            size,
            derive_seed(identity, number),
            cost=size / 1000,
        )
        for number, size in enumerate(sizes)
    )
    tasks = tuple(selection_task(settings, channel, chunk) for chunk in chunks)
    shares = tuple(size / events for size in sizes)
    mass, coupling = (model.mass, model.coupling) if model else (None, None)
    return Sample(name, channel, tasks, shares, train_fraction, mass, coupling, model)


def _adapt(folder: Path, integrands: tuple[Integrand, ...], trials: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    for number, integrand in enumerate(integrands):
        if unweighter := prepare(integrand, rng, trials, _OVERWEIGHT_SHARE):
            unweighter.save(folder / f"{number}.npz")


def draw_chunk(
    samplers: Path, integrands: tuple[Integrand, ...], size: int, rng: np.random.Generator
) -> HardEvents:
    """Hard events, shared among the integrands by their biased cross sections."""
    found = [
        (integrands[int(path.stem)], Unweighter.load(path))
        for path in sorted(samplers.glob("*.npz"))
    ]
    if not found:
        raise InputError(
            f"nothing can be simulated for {integrands[0].model}: the cross section is zero"
        )
    integrals = np.array([unweighter.integral for _, unweighter in found])
    counts = np.maximum(size * integrals / integrals.sum(), 2).astype(int)
    counts[counts.argmax()] += size - counts.sum()
    parts = [draw_events(*pair, count, rng) for pair, count in zip(found, counts, strict=True)]
    return HardEvents.concatenate(parts)


def simulate_chunk(
    folder: Path,
    samplers: Path,
    integrands: tuple[Integrand, ...],
    simulation: Simulation,
    size: int,
    seed: int,
) -> None:
    """From the samplers to stored reconstructed events."""
    rng, model = np.random.default_rng(seed), integrands[0].model
    hard, dm_mass = draw_chunk(samplers, integrands, size, rng), model.dm_mass if model else 0.0
    particles = shower(hard, simulation.sqrt_s, derive_seed(seed), simulation.mpi, dm_mass)
    events = reconstruct(particles, simulation.card, rng)
    write_simulated(folder, events, rng.random(len(events)), hard)
