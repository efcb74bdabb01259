"""Which channels and samples a run shows, and what the preselection leaves of them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis_utils.classifiers.training import HELD_OUT_ONE_IN
from analysis_utils.events import Ints
from analysis_utils.features import FEATURES, nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES, PAIR_MT2
from analysis_utils.generator.process import MUON, TAU
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum

_PAPER_PANELS = (10, 50, 100, 200)  # the masses, in GeV, of the paper's distributions

HARD_PROCESSES = ("μμνν", "μτνν", "ττνν", "3μ ν", "3ℓ ν with τ", "4ℓ")


def skip_reason(study: Study, channel: str) -> str:
    """Why the run has no search in this channel; empty if it has one. It simulates nothing."""
    settings = study.settings
    if settings.channel not in (None, channel):
        return f"the setting `channel` is {settings.channel}"
    if settings.signal_samples:
        signals = study.signals(channel)
        study.prepare(signals)
        if not any(study.cut_flow(sample).steps[-1].events for sample in signals):
            return f"no event of the signal passes the {channel} preselection"
        (other,) = set(FEATURES) - {channel}
        found, fewest = _trainable(study, channel), 3 * HELD_OUT_ONE_IN  # a bootstrap drops a third
        if not settings.channel and found < fewest <= _trainable(study, other):
            return f"the signal has only {found} events to train on in {channel}"
    return ""


def _trainable(study: Study, channel: str) -> int:
    cut = study.settings.met_cuts[0]
    return sum(len(study.events(one, cut, "train", ())) for one in study.signals(channel))


def leading_channel(study: Study) -> str:
    """The channel of the feature and training chapters: the first that the run searches."""
    searched = (channel for channel in FEATURES if not skip_reason(study, channel))
    return study.settings.channel or next(searched, "3mu")


def all_samples(study: Study, channel: str) -> list[Sample]:
    """The backgrounds, then the signals, made in one batch."""
    samples = [*study.backgrounds(channel), *study.signals(channel)]
    study.prepare(samples)
    return samples


def shown_signals(study: Study, channel: str) -> list[Sample]:
    """At most four signals for figures: those of the paper's if the run has them, else a spread."""
    signals = study.signals(channel)
    usual = [sample for sample in signals if sample.model and sample.mass in _PAPER_PANELS]
    if len(usual) == len(_PAPER_PANELS):
        return usual
    return [
        signals[place]
        for place in np.unique(np.linspace(0, len(signals) - 1, 4).round().astype(int))
    ]


def sample_warnings(study: Study, channel: str) -> list[tuple[str, str]]:
    """Each remark of the readers on a user's files, with the name of its sample."""
    return [(one.name, text) for one in all_samples(study, channel) for text in study.warnings(one)]


def cut_flows(study: Study, channel: str) -> pd.DataFrame:
    """The simulated events and the cross section that each step of the preselection leaves."""
    flows = {
        # Samples are stored with no cut on missing ET, so the last step repeats the one before.
        sample.name: study.cut_flow(sample).frame().iloc[:-1].set_index("cut")
        for sample in all_samples(study, channel)
    }
    table = pd.concat(flows, names=["sample"]).reset_index()
    return table.rename(columns={"weight": "sigma_fb"})


def yields(study: Study, channel: str) -> pd.DataFrame:
    """The expected events of each sample, with no cut on missing ET and with each of the run's."""
    rows = []
    for sample in all_samples(study, channel):
        for met_min in sorted({0.0, *study.settings.met_cuts}):
            events = study.events(sample, met_min, columns=())
            expected = weighted_sum(events["weight"] * study.settings.luminosity, events["split"])
            rows.append((sample.name, met_min, *expected, len(events)))
    return pd.DataFrame(rows, columns=["sample", "met_min", "events", "events_error", "simulated"])


def expected_events(
    study: Study, samples: Sequence[Sample], columns: Sequence[str]
) -> pd.DataFrame:
    """The samples above the lowest cut on missing ET, weighted to the run's luminosity."""
    met_min = study.settings.met_cuts[0]
    table = pd.concat([study.events(sample, met_min, columns=columns) for sample in samples])
    return table.assign(weight=table["weight"] * study.settings.luminosity)


def nearest_masses(study: Study, channel: str) -> pd.DataFrame:
    """For each shown signal that has a mass: the pair mass nearest to it, in both classes."""
    columns = PAIR_MASSES[channel]
    background = expected_events(study, study.backgrounds(channel), columns)
    parts = [
        table[["weight"]].assign(
            sample=sample.name,
            mass=sample.mass,
            part=part,
            nearest=nearest_pair_mass(table, sample.mass),
        )
        for sample in shown_signals(study, channel)
        if sample.mass
        for part, table in (
            ("Background", background),
            ("Signal", expected_events(study, [sample], columns)),
        )
    ]
    return pd.concat(parts) if parts else pd.DataFrame(columns=["sample"])


def process_of(pdg: Ints) -> NDArray[np.str_]:
    """The class in ``HARD_PROCESSES`` of each hard event."""
    muons, taus = ((abs(pdg[:, 2:]) == flavour).sum(axis=1) for flavour in (MUON, TAU))
    leptons = muons + taus
    return np.array(HARD_PROCESSES)[
        np.select([leptons == 2, leptons == 3], [taus, 3 + (taus > 0)], 5)
    ]


def process_shares(study: Study, channel: str) -> pd.DataFrame:
    """The share, in per cent, of each process in those shown samples that we simulated."""
    settings, rows = study.settings, []
    samples = [] if settings.background_samples else study.backgrounds(channel)
    samples += [] if settings.signal_samples else shown_signals(study, channel)
    for sample in samples:
        process = process_of(study.hard_process(sample)[0])
        for met_min in settings.met_cuts:
            events = study.events(sample, met_min, columns=())
            for name in HARD_PROCESSES if len(events) else ():
                among = 100 * (process[events.index] == name)
                share = weighted_mean(among, events["weight"], events["split"])
                rows.append((sample.name, met_min, name, *share))
    return pd.DataFrame(rows, columns=["sample", "met_min", "process", "share", "share_error"])


def feature_shapes(
    study: Study, channel: str
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame], list[str]]:
    """The background, the shown signals by name, and four telling features, for a figure."""
    shown = [PAIR_MASSES[channel][0], PAIR_MT2[channel][-1], "mu0_pt", "met"]
    signals = {
        one.name: expected_events(study, [one], shown) for one in shown_signals(study, channel)
    }
    return expected_events(study, study.backgrounds(channel), shown), signals, shown


def background_yield(yields: pd.DataFrame, study: Study, channel: str) -> tuple[float, float]:
    """From ``yields``, the background events above the lowest MET cut, and their error."""
    names = [one.name for one in study.backgrounds(channel)]
    rows = yields[yields["sample"].isin(names) & (yields["met_min"] == study.settings.met_cuts[0])]
    return rows["events"].sum(), float(np.linalg.norm(rows["events_error"]))
