"""Which channels a run searches, and which of its samples the figures show."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.classifiers.training import HELD_OUT_ONE_IN
from analysis_utils.features import FEATURES

_PAPER_PANELS = (10, 50, 100, 200)  # the masses, in GeV, of the paper's distributions


def skip_reason(study: Study, channel: str) -> str:
    """Why the run has no search in this channel; empty if it has one. It simulates nothing."""
    settings = study.settings
    if settings.channel not in (None, channel):
        return f"the setting `channel` is {settings.channel}"
    if not settings.signal_samples:
        return ""
    signals = study.signals(channel)
    study.prepare(signals)
    if not any(study.cut_flow(sample).steps[-1].events for sample in signals):
        return f"no event of the signal passes the {channel} preselection"
    (other,) = set(FEATURES) - {channel}
    found = _trainable(study, channel)
    fewest = 3 * HELD_OUT_ONE_IN  # a bootstrap drops a third
    if not settings.channel and found < fewest <= _trainable(study, other):
        return f"the signal has only {found} events to train on in {channel}"
    return ""


def _trainable(study: Study, channel: str) -> int:
    cut = study.settings.met_cuts[0]
    return sum(len(study.events(signal, cut, "train", ())) for signal in study.signals(channel))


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
    places = np.linspace(0, len(signals) - 1, 4).round().astype(int)
    return [signals[place] for place in np.unique(places)]


def sample_warnings(study: Study, channel: str) -> list[tuple[str, str]]:
    """Each remark of the readers on a user's files, with the name of its sample."""
    return [
        (sample.name, text)
        for sample in all_samples(study, channel)
        for text in study.warnings(sample)
    ]


def mixture_events(
    study: Study, channel: str, met_min: float, subset: str, columns: Sequence[str] | None = ()
) -> pd.DataFrame:
    """``Study.events`` of all training samples, weighted as in training, flagged ``background``."""
    backgrounds = study.backgrounds(channel)
    return pd.concat(
        table.assign(weight=scale * table["weight"], background=sample in backgrounds)
        for sample, scale in study.mixture(channel).items()
        for table in [study.events(sample, met_min, subset, columns)]
    )
