"""Every background of a real experiment, before its normalisation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import awkward as ak
import numpy as np

from analysis_utils.analysis.backgrounds.processes import (
    DRELL_YAN,
    GROUPS,
    REDUCIBLE_PROCESSES,
    TOP,
    Process,
    showers_of,
)
from analysis_utils.analysis.cuts import Cuts
from analysis_utils.analysis.samples.chunks import Simulated
from analysis_utils.analysis.samples.generation import Simulation
from analysis_utils.analysis.samples.production import Production, sample_size
from analysis_utils.analysis.samples.sample import Sample, chunk_sizes, joined
from analysis_utils.features.names import N_MUONS
from analysis_utils.generator import Integrand, SearchBias
from analysis_utils.generator.process import electron_families
from analysis_utils.runner import LargeArrays, Task, derive_seed, step
from analysis_utils.simulation.enrichment import reconstruct_with_few_tags, repeated
from analysis_utils.simulation.heavy_flavour import DecayStock, muon_decays, with_isolated_muon

# Pairs of hadrons of each quark in the stock of decays, per shower. Its error falls with theirs.
_PAIRS_PER_SHOWER, _STOCK_CHUNK = 4, 50_000


def leading_order_backgrounds(production: Production, channel: str) -> Sample:
    """Dibosons, top pairs and Drell-Yan as one sample. The 2mu channel gets fewer events."""
    train_fraction = production.settings.train_fraction
    events = sample_size(production.background_events // (1 if channel == "3mu" else 5))
    parts = [production.simulate(channel, None, events, train_fraction)]
    if channel == "2mu":
        parts.append(_with_electrons(production, events, train_fraction, focus=None))
    return joined("All backgrounds", parts + reducible_samples(production, channel))


def focused_leading_order(production: Production, focus: tuple[float, float]) -> Sample:
    """2mu dibosons and top pairs. Too few simulated Drell-Yan events have that much missing ET."""
    settings = production.settings
    events = sample_size(settings.tagged_background_fraction / 6 * settings.background_events)
    parts = [
        production.simulate("2mu", None, events, focus=focus),
        _with_electrons(production, events, train_fraction=0.0, focus=focus),
        *reducible_samples(production, "2mu", groups=[TOP]),
    ]
    return joined("All backgrounds", parts)


def _with_electrons(
    production: Production, events: int, train_fraction: float, focus: tuple[float, float] | None
) -> Sample:
    """WZ and ZZ with two muons, whose electrons can escape the veto."""
    power = production.settings.bias_power
    bias = SearchBias(2, hard_scale=250.0, z_peak=0.4, power=power, focus=focus)
    integrands = tuple(
        Integrand(family, "sm", None, production.setup, bias) for family in electron_families()
    )
    parts = [(integrands, sample_size(events // 6))]
    return production.sample_of("With electrons", "2mu", parts, train_fraction)


def reducible_samples(
    production: Production, channel: str, groups: Sequence[str] = (TOP, DRELL_YAN)
) -> list[Sample]:
    """The samples of these ``groups`` of Pythia's processes."""
    return [
        reducible_sample(production, process)
        for process in REDUCIBLE_PROCESSES
        if process.channel == channel and process.group in groups
    ]


def reducible_sample(production: Production, process: Process) -> Sample:
    """The events of a process. In the 3mu channel, a hadron gives the third muon."""
    settings = production.settings
    all_showers = settings.reducible_events_fraction * production.background_events
    events = max(round(process.share * all_showers), 30)
    # The many copies of each shower need memory, most of all with top pairs.
    sizes = chunk_sizes(events, settings.chunk_events // (5 if process.group == TOP else 2))
    per_shower = production.seconds_per_shower * (4 if process.group == TOP else 2)

    isolation = None
    stock: tuple[Task[Any], ...] = ()
    if process.channel == "3mu":
        cuts = production.experiment.cuts or Cuts()
        # Tighter cuts select from the same events. The margin is for the detector's resolution.
        isolation = 1.1 * max(cuts.isolation_max, 0.15)
        stock = _stock(settings.seed, all_showers)

    tasks = []
    for number, size in enumerate(sizes):
        seed = derive_seed(settings.seed, process.channel, process.name, number)
        unshared = replace(process, share=0)  # so that a new share reuses the full chunks
        simulated = _shower(unshared, isolation, stock, production.simulation, size, seed)
        simulated = simulated.taking(size * per_shower)
        tasks.append(production.selected(simulated, process.channel, GROUPS[process.group]))
    shares = tuple(size / events for size in sizes)
    return Sample(
        process.name, process.channel, tuple(tasks), shares, settings.train_fraction, size=events
    )


def _stock(seed: int, showers: float) -> tuple[Task[Any], ...]:
    sizes = chunk_sizes(max(round(_PAIRS_PER_SHOWER * showers), 2000), _STOCK_CHUNK)
    return tuple(
        _decays(size, bottom, derive_seed(seed, "decays", bottom, number)).taking(size * 8e-5)
        for bottom in (False, True)
        for number, size in enumerate(sizes)
    )


@step("decays")
def _decays(pairs: int, bottom: bool, seed: int) -> Mapping[str, Any]:
    return LargeArrays(muon_decays(pairs, bottom, seed))


_joined_stock = lru_cache(maxsize=1)(DecayStock)


@step("simulated")
def _shower(
    process: Process,
    isolation: float | None,
    stock: tuple[Mapping[str, Any], ...],
    simulation: Simulation,
    size: int,
    seed: int,
) -> Simulated:
    rng = np.random.default_rng(seed)
    card = simulation.card
    showers, origins = showers_of(
        process, size, simulation.sqrt_s, derive_seed(seed), simulation.mpi
    )
    if isolation:
        decays = _joined_stock(stock)
        particles = with_isolated_muon(
            showers, origins, decays, card.isolation_radius, isolation, rng
        )
    else:
        particles = repeated(showers, process.passes)
    events = reconstruct_with_few_tags(particles, card, rng)
    split = rng.random(len(showers))
    events = events.take(np.asarray(ak.num(events.muons)) >= N_MUONS[process.channel])
    return Simulated.of(events, split[events.event], None, showers.weight)
