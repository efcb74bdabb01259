"""The one door to samples, classifiers and scores. Whatever is not cached is computed."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.fakes import full_normalisation
from analysis_utils.analysis.backgrounds.leading_order import (
    focused_leading_order,
    leading_order_backgrounds,
)
from analysis_utils.analysis.backgrounds.normalisation import normalised
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.samples.production import Production, sample_size
from analysis_utils.analysis.samples.sample import Chunks, Sample, take_subset
from analysis_utils.analysis.samples.user_files import user_sample
from analysis_utils.analysis.training import (
    Training,
    mixture_scales,
    mixture_total,
    scoring_task,
    training_task,
)
from analysis_utils.classifiers import Classifier
from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints
from analysis_utils.features import CutFlow
from analysis_utils.model import ZPrime
from analysis_utils.runner import Cache, Executor, Task
from analysis_utils.settings import Settings, UserSample
from analysis_utils.settings.loading import with_changes
from analysis_utils.statistics import Scored

Value = TypeVar("Value")


@dataclass
class _Memory:
    """What the studies of one family have read already. A task means the same to all of them."""

    studies: dict[object, Any] = field(default_factory=dict)
    folders: dict[Task[Any], Path] = field(default_factory=dict)
    tables: dict[object, pd.DataFrame] = field(default_factory=dict)


class Study:
    """A run's ``settings`` under one ``experiment``, with a ``cache`` and workers to fill it.

    The workers are local, or those of a Dask ``scheduler``. The experiment is the paper's until you
    go ``under`` another. A ``channel`` is ``"3mu"`` or ``"2mu"``. Masses and momenta are in GeV,
    and weights in fb.

    >>> from analysis_utils import Study, load_settings
    >>> with Study(load_settings("smoke")) as study:
    ...     events = study.events(study.signal("3mu", 200), met_min=10)
    >>> bool(events["met"].min() >= 10)
    True
    """

    def __init__(
        self, settings: Settings, cache: Cache | None = None, scheduler: str | None = None
    ) -> None:
        self.executor = Executor(
            cache or Cache(), settings.workers, scheduler, settings.worker_wait
        )
        self.settings = settings
        self._memory = _Memory()
        self._begin(None)

    def _begin(self, experiment: Experiment | None) -> None:
        self.experiment = experiment or Experiment.paper(self.settings)
        self.production = Production(self.settings, self.experiment)
        self._chosen_experiment = experiment
        self._backgrounds: dict[str, list[Sample]] = {}
        self._trainings: dict[Training, Task[Classifier]] = {}
        self._mixtures: dict[str, dict[Sample, float]] = {}
        self._scores: dict[tuple[Training, Sample], Floats] = {}
        self._memory.studies[repr(self.settings), experiment] = self

    def _relative(self, settings: Settings, experiment: Experiment | None) -> Self:
        key = repr(settings), experiment  # settings that map columns have no hash
        if key not in self._memory.studies:
            relative = copy.copy(self)
            relative.settings = settings
            relative._begin(experiment)
        return self._memory.studies[key]  # type: ignore[no-any-return]

    def under(self, experiment: Experiment) -> Self:
        """The study under another ``experiment``, with the same settings, cache and workers."""
        if not isinstance(experiment, Experiment):
            raise InputError("a study goes under an Experiment, such as Experiment.atlas(settings)")
        return self._relative(self.settings, experiment)

    def changed(self, **changes: object) -> Self:
        """The study with these ``changes`` to its settings, on the same cache and workers."""
        settings = with_changes(self.settings, changes)
        if self._chosen_experiment:
            for built in (Experiment.paper, Experiment.atlas):
                if built(settings) != built(self.settings):
                    raise InputError(
                        f"the experiment fixes {' or '.join(changes)}; change the experiment,"
                        " and go under that"
                    )
        return self._relative(settings, self._chosen_experiment)

    def close(self) -> None:
        """Stop the local workers, if any were started."""
        self.executor.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Samples. Each is made when its events are first asked for.

    @property
    def masses(self) -> list[float]:
        """The run's masses, without those that the experiment masks."""
        cuts = self.experiment.cuts
        return [mass for mass in self.settings.masses if not (cuts and cuts.hides(mass))]

    def simulate(
        self,
        channel: str,
        model: ZPrime | None,
        events: int,
        train_fraction: float = 0.0,
        dark: bool = False,
        focus: tuple[float, float] | None = None,
    ) -> Sample:
        """A sample of ``events`` hard events of ``model``, or without one of the background.

        The share ``train_fraction`` is set aside for training. ``dark`` gives the final states with
        a dark pair in place of those with leptons only. A ``focus`` favours events above a missing
        ET and near a dimuon mass.
        """
        return self.production.simulate(channel, model, events, train_fraction, dark, focus)

    def signal(self, channel: str, mass: float) -> Sample:
        """The paper's signal at ``mass``: the run's coupling, and no decays to dark matter."""
        model = ZPrime(float(mass), self.settings.coupling)
        if mass in self.settings.trained_masses:
            events = self.production.signal_events
            return self.simulate(channel, model, events, self.settings.train_fraction)
        return self.simulate(channel, model, self.production.test_signal_events)

    def signals(self, channel: str) -> list[Sample]:
        """The signals to set limits on: the user's, or ours at each of ``masses``."""
        own = self._user_samples(channel, self.settings.signal_samples)
        return own or [self.signal(channel, mass) for mass in self.masses]

    def training_signals(self, channel: str) -> list[Sample]:
        """The signals to train on: the user's, or ours at each of ``trained_masses``."""
        own = self._user_samples(channel, self.settings.signal_samples)
        return own or [self.signal(channel, mass) for mass in self.settings.trained_masses]

    def backgrounds(self, channel: str) -> list[Sample]:
        """The user's backgrounds, or one sample of all that the experiment has."""
        if own := self._user_samples(channel, self.settings.background_samples):
            return own
        if channel not in self._backgrounds:
            if self.experiment.backgrounds == "all":
                sample = leading_order_backgrounds(self.production, channel)
            else:
                events = self.production.background_events
                sample = self.simulate(channel, None, events, self.settings.train_fraction)
            self._backgrounds[channel] = [self._normalised(sample)]
        return list(self._backgrounds[channel])

    def focused_backgrounds(self, met_min: float, mass: float) -> list[Sample]:
        """The 2mu background anew, most of it above ``met_min`` and near the dimuon ``mass``."""
        focus = (met_min, mass)
        if self.experiment.backgrounds == "all":
            sample = focused_leading_order(self.production, focus)
        else:
            events = self.settings.tagged_background_fraction * self.production.background_events
            sample = self.simulate("2mu", None, sample_size(events), 0.45, focus=focus)
        return [self._normalised(sample)]

    def focused_signals(self, mass: float) -> list[Sample]:
        """The 2mu ``training_signals``, with a larger sample of the one nearest to ``mass``."""
        signals = self.training_signals("2mu")
        nearest = int(np.argmin(np.abs(np.log(np.divide(self.settings.trained_masses, mass)))))
        events = 1.5 * self.settings.tagged_background_fraction * self.production.signal_events
        signals[nearest] = self.simulate("2mu", signals[nearest].model, sample_size(events), 0.9)
        return signals

    def _user_samples(self, channel: str, entries: Sequence[UserSample]) -> list[Sample]:
        return [user_sample(self.settings, self.experiment, channel, entry) for entry in entries]

    def _normalised(self, background: Sample) -> Sample:
        if self.experiment.backgrounds == "all":
            return normalised(background, full_normalisation(self.production, background.channel))
        return background.scaled(self.experiment.efficiency)

    # Events

    def events(
        self,
        sample: Sample,
        met_min: float = 0.0,
        subset: str = "all",
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Features in GeV above ``met_min``, always with ``met``, ``weight`` and ``split``.

        ``subset`` is ``all``, ``train``, ``held_out``, or its half ``selection`` or ``test``.
        Its weights, in fb, stand for the whole sample. The index is the event's row in the sample.
        Naming the ``columns`` is faster than reading them all.
        """
        tables = self._memory.tables
        whole = (sample, None if columns is None else tuple(columns))
        part = (whole, subset, met_min)
        if part not in tables:
            if whole not in tables:
                tables[whole] = self._chunks(sample).table(columns)
                if sample.factors:
                    tables[whole]["weight"] *= self.value(sample.factors, "Reweighting")
            tables[part] = take_subset(tables[whole], sample.train_fraction, subset, met_min)
        return tables[part].copy(deep=False)

    def cut_flow(self, sample: Sample) -> CutFlow:
        """The simulated events and the cross section of ``sample`` after each cut."""
        return self._chunks(sample).cut_flow()

    def warnings(self, sample: Sample) -> list[str]:
        """What the readers noticed in a user's files."""
        return [text for part in self._chunks(sample).parts for text in part.warnings]

    def hard_process(self, sample: Sample) -> tuple[Ints, Floats]:
        """Particle codes and momenta before the shower, in rows that ``events`` indexes."""
        return self._chunks(sample).hard_process()

    def _chunks(self, sample: Sample) -> Chunks:
        parts = self.compute(sample.tasks, "Simulating")
        return Chunks(tuple(parts), sample.shares, sample.train_fraction)

    # Classifiers and scores

    def replicas(self, training: Training) -> list[Training]:
        """The classifier itself, then the retrainings whose scatter enters its errors."""
        numbers = range(self.settings.training_replicas)
        return [replace(training, replica=number) for number in numbers]

    def training_task(self, training: Training) -> Task[Classifier]:
        """The task that trains a classifier on the samples of this study's experiment."""
        if training not in self._trainings:
            if training.focus:
                met_min, mass = training.focus
                signals = self.focused_signals(mass)
                backgrounds = self.focused_backgrounds(met_min, mass)
            else:
                signals = self.training_signals(training.channel)
                backgrounds = self.backgrounds(training.channel)
            self._trainings[training] = training_task(
                self.settings, training, signals, backgrounds, self.experiment.mixture
            )
        return self._trainings[training]

    def classifier_folder(self, training: Training) -> Path:
        """Where the cache holds the classifier that ``training`` describes."""
        return self.run([self.training_task(training)], "Training")[0]

    def classifier(self, training: Training) -> Classifier:
        """The classifier that ``training`` describes."""
        return self.value(self.training_task(training), "Training")

    def scored_events(
        self,
        training: Training,
        sample: Sample,
        subset: str = "test",
        columns: Sequence[str] | None = (),
    ) -> pd.DataFrame:
        """``events`` above a classifier's cut, with a ``score``; training events have none.

        The classifier is this study's. The ``sample`` may be that of another experiment.
        """
        table = self.events(sample, training.met_min, subset, columns)
        return table.assign(score=self._all_scores(training, sample)[table.index])

    def scores(
        self,
        training: Training,
        samples: Sequence[Sample],
        subset: str = "test",
        scales: Sequence[float] | None = None,
    ) -> Scored:
        """The scores of a ``subset`` of several samples, each weight times its sample's scale."""
        parts = []
        for sample, scale in zip(samples, scales or [1.0] * len(samples), strict=True):
            table = self.events(sample, training.met_min, subset, ())
            score = self._all_scores(training, sample)[table.index.to_numpy()]
            parts.append((score, scale * table["weight"].to_numpy(), table["split"].to_numpy()))
        return Scored(*np.concatenate(parts, axis=1))

    def mixture(self, channel: str) -> dict[Sample, float]:
        """The factor on each training sample's weights in the mixture that classifiers learn."""
        if channel not in self._mixtures:
            signals = self.training_signals(channel)
            backgrounds = self.backgrounds(channel)
            self.prepare(signals + backgrounds)
            stage = self.experiment.mixture
            scales = mixture_scales(
                [mixture_total(self._chunks(sample), stage) for sample in signals],
                [mixture_total(self._chunks(sample), stage) for sample in backgrounds],
            )
            self._mixtures[channel] = dict(zip(signals + backgrounds, scales, strict=True))
        return dict(self._mixtures[channel])

    def mixture_scores(self, training: Training, subset: str = "test") -> tuple[Scored, Scored]:
        """The signal and the background of a ``subset``, weighted as in training."""
        scale = self.mixture(training.channel)

        def scored(samples: list[Sample]) -> Scored:
            return self.scores(training, samples, subset, [scale[sample] for sample in samples])

        signal = scored(self.training_signals(training.channel))
        return signal, scored(self.backgrounds(training.channel))

    def _all_scores(self, training: Training, sample: Sample) -> Floats:
        if (training, sample) not in self._scores:
            task = scoring_task(self.training_task(training), training, sample)
            self._scores[training, sample] = self.value(task, "Scoring")
        return self._scores[training, sample]

    # Tasks

    def tasks(
        self, samples: Iterable[Sample] = (), trainings: Iterable[Training] = ()
    ) -> list[Task[Any]]:
        """The tasks that make ``samples``, and score them with each of ``trainings``."""
        samples = list(samples)
        tasks: list[Task[Any]] = [task for sample in samples for task in sample.tasks]
        for training in trainings:
            trained = self.training_task(training)
            own = [sample for sample in samples if sample.channel == training.channel]
            tasks += [trained, *(scoring_task(trained, training, sample) for sample in own)]
        return tasks

    def prepare(self, samples: Iterable[Sample] = (), trainings: Iterable[Training] = ()) -> None:
        """Make ``samples``, and score them with ``trainings``, all at once to fill the workers."""
        trainings = list(trainings)
        description = "Simulating and training" if trainings else "Simulating"
        self.run(self.tasks(samples, trainings), description)

    def run(self, tasks: Sequence[Task[Any]], description: str = "Computing") -> list[Path]:
        """The cache folder of each of ``tasks``. The progress bar shows ``description``."""
        folders = self._memory.folders
        if missing := [task for task in tasks if task not in folders]:
            folders.update(zip(missing, self.executor.run(missing, description), strict=True))
        return [folders[task] for task in tasks]

    def compute(self, tasks: Sequence[Task[Value]], description: str = "Computing") -> list[Value]:
        """The value of each of ``tasks``. They run side by side."""
        folders = self.run(tasks, description)
        return [task.entry(folder).load() for task, folder in zip(tasks, folders, strict=True)]

    def value(self, task: Task[Value], description: str = "Computing") -> Value:
        """The value of one ``task``."""
        return self.compute([task], description)[0]
