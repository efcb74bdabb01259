"""The signal with decays to dark matter: one simulation, reweighted to every dark charge."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.samples.production import sample_size
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.events import Bools, Floats
from analysis_utils.features import FEATURES, nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES, PAIR_MT2
from analysis_utils.model import ZPrime
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import Scored

# With the jets, the network overfits before it has learnt the peak.
_TAGGER_INPUTS = tuple(name for name in FEATURES["2mu"] if not name.startswith("jet"))


def dark_model(settings: Settings, charge: float) -> ZPrime:
    """The Z' of the dark-matter chapters, with dark matter of this ``charge``."""
    return ZPrime(
        mass=settings.dm_zprime_mass,
        coupling=settings.dm_coupling,
        dm_charge=charge,
        dm_mass=settings.dm_mass,
        dm_spin=settings.dm_spin,
    )


def decays_to_dark(model: ZPrime) -> bool:
    """Whether the dark pair is lighter than the Z'."""
    return 2 * model.dm_mass < model.mass


class DarkSamples:
    """The samples of one channel of the dark-matter chapters, and the network that tags them.

    The samples are those of ``study``. The network learns under the paper's conditions. Two muons
    have one of their own, unless they are to be tagged by the ``search_network``, as in the paper.
    """

    def __init__(
        self, study: Study, channel: str, model: ZPrime, search_network: bool = False
    ) -> None:
        settings = study.settings
        self.study = study
        self.channel = channel
        self.model = model
        self.trainer = study.under(Experiment.paper(settings))
        self.training = Training(channel, settings.peak_met_min, "nn")

        main = sample_size(settings.dm_events_fraction * study.production.signal_events)
        # The 3mu rate and the dark pairs each enter as one or two numbers, and need fewer events.
        minor = sample_size(main // 3)
        plain = ZPrime(model.mass, model.coupling)
        if channel == "3mu":
            self.signals = {"leptons": study.simulate(channel, plain, minor)}
            self.backgrounds = study.backgrounds(channel)
            return
        focus = (settings.peak_met_min, model.mass)
        if not search_network:
            self.training = replace(self.training, features=_TAGGER_INPUTS, focus=focus)
        self.signals = {"leptons": study.simulate(channel, plain, main)}
        self.backgrounds = study.focused_backgrounds(*focus)
        # A dark pair leaves two leptons, so it feeds 2mu alone. Off shell it is neglected.
        if decays_to_dark(model):
            unit_charge = replace(model, dm_charge=1)
            self.signals["dark"] = study.simulate(channel, unit_charge, minor, dark=True)

    def tasks(self) -> list[Task[Any]]:
        """What makes the samples and scores them."""
        samples = [*self.signals.values(), *self.backgrounds]
        return self.trainer.tasks(samples, self.trainer.replicas(self.training))


class DarkEvents:
    """Signal and background of one channel in one list, scored by the paper's network.

    ``table`` has ``mass``, ``weight``, ``source`` (leptons, dark or background) and ``test``, which
    is false for the selection set, then any further ``columns`` of the events. ``scores`` has a row
    for each replica of the network. Two-muon events need ``mt2_min``, in GeV.
    """

    def __init__(self, samples: DarkSamples, *columns: str, mt2_min: float = 0) -> None:
        study = samples.trainer
        met_min = samples.training.met_min
        replicas = study.replicas(samples.training)
        study.run(samples.tasks(), "Simulating and training")
        names = PAIR_MASSES[samples.channel] + columns
        if samples.channel == "2mu":
            names += PAIR_MT2["2mu"]

        sources = list(samples.signals.items())
        sources += [("background", sample) for sample in samples.backgrounds]
        tables = []
        scores = []
        self._reweighting: dict[str, Reweighting] = {}
        for source, sample in sources:
            events = study.events(sample, met_min, "held_out", names)
            if "mt2" in events:
                events = events[events["mt2"] >= mt2_min]
            events = events.assign(weight=2 * events["weight"])  # each half stands for all
            if source != "background":
                self._reweighting[source] = Reweighting(study, sample, events)
            tables.append(
                events[["weight", "split", *columns]].assign(
                    source=source,
                    mass=nearest_pair_mass(events, samples.model.mass),
                    test=events.index.isin(study.events(sample, met_min, "test", ()).index),
                )
            )
            scored = (study.scored_events(replica, sample, "held_out") for replica in replicas)
            scores.append([table["score"][events.index] for table in scored])

        self.table = pd.concat(tables, ignore_index=True)
        self.scores: Floats = np.concatenate(scores, axis=1)
        self.split: Floats = self.table["split"].to_numpy()
        self.test: Bools = self.table["test"].to_numpy(bool)
        self.background: Floats = self.table["weight"].to_numpy() * self.of("background")
        offset = abs(self.table["mass"].to_numpy() / samples.model.mass - 1)
        self.on_peak: Bools = offset <= study.settings.peak_half_width

    def of(self, source: str) -> Bools:
        """Which events come from ``source``."""
        return (self.table["source"] == source).to_numpy(bool)

    def signal(self, model: ZPrime) -> Floats:
        """Each event's weight in fb as signal of ``model``; zero for the background."""
        weights = np.zeros(len(self.table))
        for source, reweighting in self._reweighting.items():
            if source == "leptons" or model.dm_charge:
                weights[self.of(source)] = reweighting.weights(model)
        return weights

    def scored(self, replica: int, weight: Floats, among: Bools) -> Scored:
        """Some of the events, with a replica's scores and these weights."""
        among = among & (weight != 0)
        return Scored(self.scores[replica][among], weight[among], self.split[among])
