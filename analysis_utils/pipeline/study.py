"""The one door to samples, classifiers and scores. Whatever is not cached is computed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from analysis_utils.classifiers import Classifier, load_classifier
from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints
from analysis_utils.features import FEATURES, CutFlow
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.cache import Cache
from analysis_utils.pipeline.execution import Executor
from analysis_utils.pipeline.production import simulated_sample
from analysis_utils.pipeline.samples import (
    Chunks,
    Sample,
    read_columns,
    read_cut_flow,
    read_hard_process,
    take_subset,
)
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.settings.groups import INCLUSIVE
from analysis_utils.pipeline.tasks import Task
from analysis_utils.pipeline.training import (
    SCORES,
    Training,
    mixture_of,
    mixture_scales,
    mixture_total,
    scoring_task,
    training_task,
)
from analysis_utils.pipeline.user_files import read_warnings, user_sample
from analysis_utils.statistics import Scored


class Study:
    """A run's ``settings``, with a ``cache`` and workers to fill it, local or at ``scheduler``.

    A ``channel`` is ``"3mu"`` or ``"2mu"``. Masses and momenta are in GeV, and weights in fb.
    """

    def __init__(
        self, settings: Settings, cache: Cache | None = None, scheduler: str | None = None
    ) -> None:
        self.settings = settings
        self.executor = Executor(
            cache or Cache(), settings.workers, scheduler, settings.worker_wait
        )
        self._family: dict[str, Study] = {repr(settings): self}
        self._samples: dict[object, Sample] = {}
        self._trainings: dict[Training, Task] = {}
        self._mixtures: dict[str, dict[Sample, float]] = {}
        self._folders: dict[Task, Path] = {}
        self._tables: dict[tuple[Sample, tuple[str, ...] | None], pd.DataFrame] = {}
        self._subsets: dict[object, pd.DataFrame] = {}
        self._scores: dict[tuple[Training, Sample], Floats] = {}

    def changed(self, **changes: object) -> "Study":
        """The study with these ``changes`` to its settings, on the same cache and workers."""
        settings = self.settings.model_copy(update=changes)
        key = repr(settings)  # settings that map columns have no hash
        if key not in self._family:
            self._family[key] = Study(settings, self.executor.cache)
            self._family[key]._share(self)
        return self._family[key]

    def _share(self, other: "Study") -> None:
        for name in ("executor", "_family", "_folders", "_tables", "_subsets"):
            setattr(self, name, getattr(other, name))

    @property
    def inclusive(self) -> "Study":
        """The study without the paper's conditions: no generator cuts, and our own mixture."""
        settings = self.settings
        if settings.has_user_samples or settings == settings.model_copy(update=INCLUSIVE):
            return self
        sizes = {
            name: max(round(settings.inclusive_events_fraction * getattr(settings, name)), 100)
            for name in ("background_events", "signal_events", "test_signal_events")
        }
        return self.changed(**INCLUSIVE, **sizes)

    def close(self) -> None:
        """Stop the local workers, if any were started."""
        self.executor.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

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

        It is made when first used. The share ``train_fraction`` is set aside for training. ``dark``
        gives the final states with a dark pair in place of those with leptons only. A ``focus``
        favours events above a missing ET and near a dimuon mass.
        """
        if channel not in FEATURES:
            raise InputError(f"unknown channel {channel!r}: choose from {', '.join(FEATURES)}")
        arguments = (channel, model, events, train_fraction, dark, focus)
        if arguments not in self._samples:
            self._samples[arguments] = simulated_sample(self.settings, *arguments)
        return self._samples[arguments]

    def signal(self, channel: str, mass: float) -> Sample:
        """The paper's signal at ``mass``: the run's coupling, and no decays to dark matter."""
        settings, model = self.settings, ZPrime(float(mass), self.settings.coupling)
        if mass in settings.trained_masses:
            return self.simulate(channel, model, settings.signal_events, settings.train_fraction)
        return self.simulate(channel, model, settings.test_signal_events)

    def signals(self, channel: str) -> list[Sample]:
        """The signals to set limits on: the user's, or ours at each of ``masses``."""
        own = [user_sample(self.settings, channel, entry) for entry in self.settings.signal_samples]
        return own or [self.signal(channel, mass) for mass in self.settings.masses]

    def training_signals(self, channel: str) -> list[Sample]:
        """The signals to train on: the user's, or ours at each of ``trained_masses``."""
        if self.settings.signal_samples:
            return self.signals(channel)
        return [self.signal(channel, mass) for mass in self.settings.trained_masses]

    def backgrounds(self, channel: str) -> list[Sample]:
        """The user's backgrounds, or our one sample of all irreducible ones."""
        settings = self.settings
        own = [user_sample(settings, channel, entry) for entry in settings.background_samples]
        return own or [
            self.simulate(channel, None, settings.background_events, settings.train_fraction)
        ]

    def focused_backgrounds(self, met_min: float, mass: float) -> list[Sample]:
        """The 2mu background anew, most of it above ``met_min`` and near the dimuon ``mass``."""
        events = self.settings.tagged_background_fraction * self.settings.background_events
        return [self.simulate("2mu", None, max(round(events), 100), 0.45, focus=(met_min, mass))]

    def focused_signals(self, mass: float) -> list[Sample]:
        """The 2mu ``training_signals``, with a larger sample of the one nearest to ``mass``."""
        signals, masses = self.training_signals("2mu"), self.settings.trained_masses
        place = int(np.argmin(np.abs(np.log(np.divide(masses, mass)))))
        size = round(1.5 * self.settings.tagged_background_fraction * self.settings.signal_events)
        signals[place] = self.simulate("2mu", signals[place].model, max(size, 100), 0.9)
        return signals

    def replicas(self, training: Training) -> list[Training]:
        """The classifier itself, then the retrainings whose scatter enters its errors."""
        return [
            replace(training, replica=number) for number in range(self.settings.training_replicas)
        ]

    def prepare(self, samples: Iterable[Sample] = (), trainings: Iterable[Training] = ()) -> None:
        """Make ``samples``, and score them with ``trainings``, all at once to fill the workers."""
        samples, trainings = list(samples), list(trainings)
        tasks = [task for sample in samples for task in sample.tasks]
        for training in trainings:
            trained = self.training_task(training)
            own = [sample for sample in samples if sample.channel == training.channel]
            tasks += [trained, *(scoring_task(trained, training, sample) for sample in own)]
        self.run(tasks, "Simulating and training" if trainings else "Simulating")

    def run(self, tasks: Sequence[Task], description: str = "Computing") -> list[Path]:
        """The cache folder of each of ``tasks``. The progress bar shows ``description``."""
        if missing := [task for task in tasks if task not in self._folders]:
            self._folders.update(zip(missing, self.executor.run(missing, description), strict=True))
        return [self._folders[task] for task in tasks]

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
        key = (sample, None if columns is None else tuple(columns))
        if key not in self._tables:
            table = read_columns(
                self._chunks(sample), columns and [c for c in columns if c != "lot"]
            )
            self._tables[key] = table.assign(lot=table["split"])  # its name in release 1
        if (part := (key, subset, met_min)) not in self._subsets:
            whole = self._tables[key]
            self._subsets[part] = take_subset(whole, sample.train_fraction, subset, met_min)
        return self._subsets[part].copy(deep=False)

    def cut_flow(self, sample: Sample) -> CutFlow:
        """The simulated events and the cross section of ``sample`` after each cut."""
        return read_cut_flow(self._chunks(sample))

    def warnings(self, sample: Sample) -> list[str]:
        """What the readers noticed in a user's files."""
        return read_warnings(self._chunks(sample).folders[0])

    def hard_process(self, sample: Sample) -> tuple[Ints, Floats]:
        """Particle codes and momenta before the shower, in rows that ``events`` indexes."""
        return read_hard_process(self._chunks(sample))

    def classifier_folder(self, training: Training) -> Path:
        """Where the cache holds the classifier that ``training`` describes."""
        return self.run([self.training_task(training)], "Training")[0]

    def classifier(self, training: Training) -> Classifier:
        """The classifier that ``training`` describes."""
        return load_classifier(self.classifier_folder(training))

    def scored_events(
        self,
        training: Training,
        sample: Sample,
        subset: str = "test",
        columns: Sequence[str] | None = (),
    ) -> pd.DataFrame:
        """``events`` above a classifier's cut, with a ``score``; training events have none."""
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
            groups = self.training_signals(channel), self.backgrounds(channel)
            self.prepare(samples := [*groups[0], *groups[1]])
            kind = mixture_of(self.settings)
            totals = [[mixture_total(self._chunks(one), kind) for one in each] for each in groups]
            self._mixtures[channel] = dict(zip(samples, mixture_scales(*totals), strict=True))
        return dict(self._mixtures[channel])

    def mixture_scores(self, training: Training, subset: str = "test") -> tuple[Scored, Scored]:
        """The signal and the background of a ``subset``, weighted as in training."""
        scale, channel = self.mixture(training.channel), training.channel
        signal, background = (
            self.scores(training, group, subset, [scale[sample] for sample in group])
            for group in (self.training_signals(channel), self.backgrounds(channel))
        )
        return signal, background

    def _all_scores(self, training: Training, sample: Sample) -> Floats:
        if (training, sample) not in self._scores:
            task = scoring_task(self.training_task(training), training, sample)
            self._scores[training, sample] = np.load(self.run([task], "Scoring")[0] / SCORES)
        return self._scores[training, sample]

    def _chunks(self, sample: Sample) -> Chunks:
        return sample.chunks(self.run(sample.tasks, "Simulating"))

    def training_task(self, training: Training) -> Task:
        """The task that trains a classifier."""
        if training not in self._trainings:
            channel, focus = training.channel, training.focus
            if focus:
                samples = self.focused_signals(focus[1]), self.focused_backgrounds(*focus)
            else:
                samples = self.training_signals(channel), self.backgrounds(channel)
            self._trainings[training] = training_task(self.settings, training, *samples)
        return self._trainings[training]
