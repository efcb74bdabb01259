"""Samples from our own generator: the tasks that adapt a sampler and simulate a chunk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.generator import (
    HardEvents,
    Integrand,
    Setup,
    Unweighter,
    draw_events,
    prepare,
    search_integrands,
)
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.samples import (
    Sample,
    chunk_sizes,
    run_preselection,
    select_chunk,
    write_simulated,
)
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.tasks import Task
from analysis_utils.simulation import (
    DetectorCard,
    Library,
    library_chunk,
    reconstruct,
    shower,
    simulate,
)

# Events carry weights anyway, so a low ceiling costs little and saves many trials.
_OVERWEIGHT_SHARE = 0.05
# Events with two charged leptons per event with three or four: far more of them pass.
_TWO_LEPTON_SHARE = 0.4
_LIBRARY_CHUNK = 6000


@dataclass(frozen=True)
class Simulation:
    """All that decides what the shower and the detector make of a hard event."""

    sqrt_s: float
    mpi: bool
    card: DetectorCard

    @classmethod
    def of(cls, settings: Settings) -> "Simulation":
        return cls(settings.sqrt_s, settings.mpi, DetectorCard.load(settings.detector_card))


def generator_setup(settings: Settings) -> Setup:
    """The collider and the lepton cuts that stand for those of the paper's generator.

    A run with a user's samples makes no such cuts: they would hide a part of the real background.
    """
    if settings.has_user_samples:
        return Setup(settings.sqrt_s)
    cuts = settings.generator_pt_min, settings.generator_eta_max or np.inf
    return Setup(settings.sqrt_s, *cuts, dr_min=settings.generator_dr_min)


def selection_task(settings: Settings, channel: str, simulated: Task) -> Task:
    """The task that selects a chunk of simulated events."""
    cuts = run_preselection(settings)
    return Task.of("events", select_chunk, simulated, channel, cuts, cost=0.05)


def events_per_chunk(settings: Settings) -> int:
    """The hard events of one task. With shared showers, five times as many are still quicker."""
    return settings.chunk_events * (5 if settings.shared_showers else 1)


def library_tasks(settings: Settings) -> tuple[Task, ...]:
    """The chunks of the library of showers; none, if each event is to have its own."""
    simulation, seed = Simulation.of(settings), derive_seed(settings.seed, "showers")
    simulation = replace(simulation, card=simulation.card.for_showers())
    return tuple(
        Task.of("showers", _shower_donors, simulation, size, derive_seed(seed, number), cost=cost)
        for number, size in enumerate(chunk_sizes(settings.shared_showers, _LIBRARY_CHUNK))
        for cost in [size / (100 if settings.mpi else 500)]
    )


def _shower_donors(folder: Path, simulation: Simulation, size: int, seed: int) -> None:
    arrays: Any = library_chunk(size, simulation.sqrt_s, simulation.mpi, simulation.card, seed)
    np.savez(folder / "showers.npz", **arrays)


@lru_cache(maxsize=1)
def _read_library(folders: tuple[Path, ...]) -> Library:
    return Library(dict(np.load(folder / "showers.npz")) for folder in folders)


def simulated_sample(
    settings: Settings,
    channel: str,
    model: ZPrime | None,
    events: int,
    train_fraction: float = 0.0,
    dark: bool = False,
    focus: tuple[float, float] | None = None,
) -> Sample:
    """The background, or the signal of ``model``, with leptons only or with a ``dark`` pair.

    Both channels select from the same ``events`` hard events with three or four charged leptons.
    The two-muon channel adds those with two. With the ``focus`` of a ``SearchBias`` it is meant for
    that channel alone, and ``events`` counts those.
    """
    name = f"Z′ {model.mass:g} GeV{', dark pair' if dark else ''}" if model else "SM background"
    sizes = {2: events} if dark else {3: events}
    if channel == "2mu" and not dark:
        few = max(round((0.15 if focus else _TWO_LEPTON_SHARE) * events), 100)
        sizes = {3: few, 2: events} if focus else {3: events, 2: few}
    setup = generator_setup(settings)
    parts = [
        (search_integrands(muons, model, setup, settings.bias_power, dark, focus), size)
        for muons, size in sizes.items()
    ]
    return sample_of(settings, name, channel, parts, train_fraction)


def sample_of(
    settings: Settings,
    name: str,
    channel: str,
    parts: Sequence[tuple[tuple[Integrand, ...], int]],
    train_fraction: float = 0.0,
) -> Sample:
    """The sum of disjoint ``parts``, each some processes and their number of hard events."""
    library, model, tasks, shares = library_tasks(settings), parts[0][0][0].model, [], []
    chunk, rate = events_per_chunk(settings), 15_000 if library else 1000
    # The signal has far fewer poles than the background.
    trials = settings.adaptation_points // (5 if model else 1)
    showers = Simulation.of(settings), library, train_fraction if library else 0.0
    for integrands, events in parts:
        identity = derive_seed(settings.seed, integrands)
        samplers = Task.of("samplers", _adapt, integrands, trials, identity)
        for number, size in enumerate(chunk_sizes(events, chunk)):
            seed = derive_seed(identity, number, bool(library))
            inputs = samplers, integrands, *showers, size, seed
            simulated = Task.of("simulated", simulate_chunk, *inputs, cost=size / rate)
            tasks.append(selection_task(settings, channel, simulated))
            shares.append(size / events)
    mass, coupling = (model.mass, model.coupling) if model else (None, None)
    return Sample(name, channel, tuple(tasks), tuple(shares), train_fraction, mass, coupling, model)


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
    library: tuple[Path, ...],
    train_fraction: float,
    size: int,
    seed: int,
) -> None:
    """From the samplers to stored events. Without a ``library``, Pythia showers each."""
    rng, model, card = np.random.default_rng(seed), integrands[0].model, simulation.card
    hard, dm_mass = draw_chunk(samplers, integrands, size, rng), model.dm_mass if model else 0.0
    if library:
        events, split = simulate(hard, _read_library(library), card, rng, dm_mass, train_fraction)
    else:
        particles = shower(hard, simulation.sqrt_s, derive_seed(seed), simulation.mpi, dm_mass)
        events, split = reconstruct(particles, card, rng), rng.random(len(particles))
    write_simulated(folder, events, split, hard, hard.weight)
