"""Which tasks make up the samples of a run, under one experiment. Nothing is computed here."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.samples.chunks import (
    Component,
    Selected,
    Simulated,
    apply_cuts,
    preselect,
)
from analysis_utils.analysis.samples.generation import (
    Simulation,
    adapt_samplers,
    shower_donors,
    simulate_chunk,
)
from analysis_utils.analysis.samples.sample import Sample, chunk_sizes
from analysis_utils.errors import InputError
from analysis_utils.features import FEATURES
from analysis_utils.generator import Integrand, Setup, search_integrands
from analysis_utils.model import ZPrime
from analysis_utils.runner import Task, derive_seed
from analysis_utils.settings import Settings

# Events with two charged leptons per event with three or four: far more of them pass.
_TWO_LEPTON_SHARE = 0.4
_FOCUSED_THREE_LEPTON_SHARE = 0.15  # the other way round, in a sample for the 2mu channel alone
_LIBRARY_CHUNK = 6000
_FEWEST_EVENTS = 100


def sample_size(events: float) -> int:
    """A whole number of hard events, and enough to share among the processes."""
    return max(round(events), _FEWEST_EVENTS)


class Production:
    """Our generator's samples. The ``experiment`` gives their physics, ``settings`` their size.

    ``background_events``, ``signal_events`` and ``test_signal_events`` are those of the settings,
    times ``inclusive_events_fraction`` where the experiment drops the paper's conditions.
    """

    def __init__(self, settings: Settings, experiment: Experiment) -> None:
        self.settings = settings
        self.experiment = experiment
        self.simulation = Simulation(experiment.sqrt_s, settings.mpi, experiment.card)
        self.setup = Setup(experiment.sqrt_s, **asdict(experiment.generator_cuts))
        widened = experiment.is_inclusive and not Experiment.paper(settings).is_inclusive
        fraction = settings.inclusive_events_fraction if widened else 1
        self.background_events = sample_size(fraction * settings.background_events)
        self.signal_events = sample_size(fraction * settings.signal_events)
        self.test_signal_events = sample_size(fraction * settings.test_signal_events)
        self._samples: dict[object, Sample] = {}

    @property
    def events_per_chunk(self) -> int:
        """The hard events of one task. With shared showers, five times as many are quicker."""
        return self.settings.chunk_events * (5 if self.settings.shared_showers else 1)

    @cached_property
    def library(self) -> tuple[Task[Any], ...]:
        """The chunks of the library of showers; none, if each event is to have its own."""
        seed = derive_seed(self.settings.seed, "showers")
        simulation = replace(self.simulation, card=self.simulation.card.for_showers())
        sizes = chunk_sizes(self.settings.shared_showers, _LIBRARY_CHUNK)
        return tuple(
            shower_donors(simulation, size, derive_seed(seed, number)).taking(
                size * self.seconds_per_shower
            )
            for number, size in enumerate(sizes)
        )

    @property
    def seconds_per_shower(self) -> float:
        """Roughly what Pythia and the detector take for one event."""
        return 0.01 if self.settings.mpi else 0.0012

    def simulate(
        self,
        channel: str,
        model: ZPrime | None,
        events: int,
        train_fraction: float = 0.0,
        dark: bool = False,
        focus: tuple[float, float] | None = None,
    ) -> Sample:
        """The signal of ``model`` with its K factor, or the background at leading order.

        Both channels select from the same ``events`` hard events with three or four charged
        leptons. The two-muon channel adds those with two. With the ``focus`` of a ``SearchBias`` it
        is meant for that channel alone, and ``events`` counts those.
        """
        if channel not in FEATURES:
            raise InputError(f"unknown channel {channel!r}: choose from {', '.join(FEATURES)}")
        key = (channel, model, events, train_fraction, dark, focus)
        if key in self._samples:
            return self._samples[key]

        if dark:
            sizes = {2: events}
        elif channel == "3mu":
            sizes = {3: events}
        elif focus:
            sizes = {3: sample_size(_FOCUSED_THREE_LEPTON_SHARE * events), 2: events}
        else:
            sizes = {3: events, 2: sample_size(_TWO_LEPTON_SHARE * events)}
        power = self.settings.bias_power
        parts = [
            (search_integrands(muons, model, self.setup, power, dark, focus), size)
            for muons, size in sizes.items()
        ]
        if model is None:
            sample = self.sample_of("SM background", channel, parts, train_fraction)
        else:
            name = f"Z′ {model.mass:g} GeV{', dark pair' if dark else ''}"
            factor = self.experiment.signal_k_factor * self.experiment.efficiency
            sample = self.sample_of(name, channel, parts, train_fraction).scaled(factor)
        self._samples[key] = sample
        return sample

    def sample_of(
        self,
        name: str,
        channel: str,
        parts: Sequence[tuple[tuple[Integrand, ...], int]],
        train_fraction: float = 0.0,
    ) -> Sample:
        """The sum of disjoint ``parts``, each some processes and their number of hard events."""
        tasks = []
        shares = []
        for integrands, events in parts:
            sizes = chunk_sizes(events, self.events_per_chunk)
            simulated = self._simulated(integrands, sizes, train_fraction)
            tasks += [self.selected(chunk, channel) for chunk in simulated]
            shares += [size / events for size in sizes]
        model = integrands[0].model
        return Sample(
            name=name,
            channel=channel,
            tasks=tuple(tasks),
            shares=tuple(shares),
            train_fraction=train_fraction,
            mass=model.mass if model else None,
            coupling=model.coupling if model else None,
            model=model,
            size=sum(events for _, events in parts),
        )

    def selected(
        self, simulated: Task[Simulated], channel: str, component: Component | None = None
    ) -> Task[Selected]:
        """What the experiment keeps of a ``simulated`` chunk."""
        if selection := self.experiment.selection:
            return apply_cuts(simulated, channel, selection, component)
        return preselect(simulated, channel, self.experiment.preselection)

    def in_channel(self, sample: Sample, channel: str) -> Sample:
        """The same simulated events, selected for another ``channel``."""
        simulated = [chunk for task in sample.tasks for chunk in task.dependencies()]
        tasks = tuple(self.selected(chunk, channel) for chunk in simulated)
        return replace(sample, channel=channel, tasks=tasks)

    def _simulated(
        self, integrands: tuple[Integrand, ...], sizes: Sequence[int], train_fraction: float
    ) -> Iterator[Task[Simulated]]:
        is_signal = integrands[0].model is not None
        # The signal has far fewer poles than the background.
        trials = self.settings.adaptation_points // (5 if is_signal else 1)
        seed = derive_seed(self.settings.seed, integrands)
        samplers = adapt_samplers(integrands, trials, seed).taking(3e-5 * trials)
        per_event = (4e-5 if is_signal else 8e-5) + (0 if self.library else self.seconds_per_shower)
        for number, size in enumerate(sizes):
            yield simulate_chunk(
                samplers,
                integrands,
                self.simulation,
                self.library,
                train_fraction=train_fraction if self.library else 0.0,
                size=size,
                seed=derive_seed(seed, number, bool(self.library)),
            ).taking(size * per_event)
