"""The signal with decays to dark matter: one simulation, reweighted to every dark charge."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_utils.events import Bools, Floats
from analysis_utils.features import FEATURES, nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES, PAIR_MT2
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.reweighting import Reweighting
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics import Scored

# With the jets, the network overfits before it has learnt the peak.
_TAGGER_INPUTS = tuple(name for name in FEATURES["2mu"] if not name.startswith("jet"))


def dark_model(settings: Settings, charge: float) -> ZPrime:
    """The Z' of the dark-matter chapters, with dark matter of this ``charge``."""
    return ZPrime(
        settings.dm_zprime_mass,
        settings.dm_coupling,
        charge,
        settings.dm_mass,
        dm_spin=settings.dm_spin,
    )


def decays_to_dark(model: ZPrime) -> bool:
    """Whether the dark pair is lighter than the Z'."""
    return 2 * model.dm_mass < model.mass


class DarkEvents:
    """Signal and background of one channel in one list, scored by the paper's network.

    ``table`` has ``mass``, ``weight``, ``source`` (leptons, dark or background) and ``test``, which
    is false for the selection set, then any further ``columns`` of the events. ``scores`` has a row
    for each replica of the network. Two-muon events need ``mt2_min``, in GeV.
    """

    def __init__(
        self, study: Study, channel: str, model: ZPrime, *columns: str, mt2_min: float = 0
    ) -> None:
        settings = study.settings
        training = Training(channel, settings.peak_met_min, "nn")
        signals = _signal_samples(study, channel, model)
        backgrounds, names = study.backgrounds(channel), PAIR_MASSES[channel] + columns
        if channel == "2mu":
            training = replace(
                training, features=_TAGGER_INPUTS, focus=(settings.peak_met_min, model.mass)
            )
            backgrounds = study.focused_backgrounds(settings.peak_met_min, model.mass)
            names += PAIR_MT2[channel]
        sources = [*signals.items(), *(("background", one) for one in backgrounds)]
        replicas = study.replicas(training)
        study.prepare([sample for _, sample in sources], replicas)

        tables, scores = [], []
        self._reweighting: dict[str, Reweighting] = {}
        for source, sample in sources:
            events = study.events(sample, training.met_min, "held_out", names)
            if "mt2" in events:
                events = events[events["mt2"] >= mt2_min]
            test = events.index.isin(study.events(sample, training.met_min, "test", ()).index)
            events = events.assign(weight=2 * events["weight"])  # each half stands for all
            if source in signals:
                self._reweighting[source] = Reweighting(study, sample, events)
            found = {"mass": nearest_pair_mass(events, model.mass), "test": test}
            tables.append(events[["weight", "split", *columns]].assign(source=source, **found))
            scores.append(
                [
                    study.scored_events(one, sample, "held_out")["score"][events.index]
                    for one in replicas
                ]
            )
        self.table = pd.concat(tables, ignore_index=True)
        self.scores: Floats = np.concatenate(scores, axis=1)
        self.split: Floats = self.table["split"].to_numpy()
        self.test: Bools = self.table["test"].to_numpy(bool)
        self.background: Floats = self.table["weight"].to_numpy() * self.of("background")
        offset = abs(self.table["mass"].to_numpy() / model.mass - 1)
        self.on_peak: Bools = offset <= settings.peak_half_width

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


def _signal_samples(study: Study, channel: str, model: ZPrime) -> dict[str, Sample]:
    """A dark pair leaves two leptons, so it feeds 2mu alone. Off shell it is neglected."""
    main = max(round(study.settings.dm_events_fraction * study.settings.signal_events), 100)
    # The 3mu rate and the dark pairs each enter as one or two numbers, and need fewer events.
    minor = max(main // 3, 100)
    plain = ZPrime(model.mass, model.coupling)
    samples = {"leptons": study.simulate(channel, plain, main if channel == "2mu" else minor)}
    if channel == "2mu" and decays_to_dark(model):
        samples["dark"] = study.simulate(channel, replace(model, dm_charge=1), minor, dark=True)
    return samples
