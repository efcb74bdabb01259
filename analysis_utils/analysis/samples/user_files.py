"""Feature tables and samples from users' event files, with weights in fb."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from analysis_utils.analysis.cuts import EventSelection
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.samples.chunks import Selected
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.samples.selection import selected_table
from analysis_utils.errors import InputError
from analysis_utils.events import Events, collection
from analysis_utils.features import CutFlow, Preselection
from analysis_utils.readers import ReadOptions, open_sample
from analysis_utils.readers.account import short_account
from analysis_utils.readers.detectors import OURS, detectors_of
from analysis_utils.readers.options import SampleOptions
from analysis_utils.runner import step
from analysis_utils.runner.keys import cache_key, derive_seed, file_digest
from analysis_utils.settings import Settings, UserSample
from analysis_utils.simulation import DetectorCard

_PAPER_CUTS = Preselection()


@dataclass(frozen=True)
class SampleSummary:
    """What reading a sample found. The cut flow is in fb if there is a cross section."""

    cut_flow: CutFlow
    events_read: int
    events_lost: int  # read, but Pythia gave up on them
    cross_section_fb: float | None
    scale: float  # the factor on the files' own weights
    warnings: tuple[str, ...]
    reading: tuple[str, ...] = ()  # how the files were understood

    def text(self) -> str:
        """The cut flow and the meaning of the weights, for the terminal."""
        weight = "file weight" if self.cross_section_fb is None else "weight [fb]"
        lost = f", of which Pythia gave up on {self.events_lost}" if self.events_lost else ""
        lines = [
            f"Read {self.events_read} events{lost}.",
            *self.reading,
            f"{'cut':<24}{'events':>10}{weight:>14}{'efficiency':>12}",
        ]
        for cut, events, total, efficiency in self.cut_flow.frame().itertuples(index=False):
            lines.append(f"{cut:<24}{events:>10}{total:>14.6g}{efficiency:>12.4f}")
        if self.cross_section_fb is None:
            lines.append(
                "No cross section is known, so the weights are the files' own. "
                "Pass --cross-section FB to get them in fb."
            )
        else:
            lines.append(f"Weights are in fb, for a cross section of {self.cross_section_fb:g} fb.")
        return "\n".join(lines)


class FeatureStream:
    """A sample's feature table in batches, with the files' own weights.

    Their factor depends on every event, so `summary` gives it once the batches have been read.
    """

    def __init__(
        self,
        paths: Sequence[Path | str],
        channel: str,
        met_min: float = 0.0,
        preselection: Preselection | EventSelection = _PAPER_CUTS,
        options: ReadOptions | None = None,
        cross_section_fb: float | None = None,
    ) -> None:
        if cross_section_fb is not None and not 0 < cross_section_fb < math.inf:
            raise InputError(f"The cross section must be positive, not {cross_section_fb:g} fb")
        self._selection = (channel, met_min, preselection)
        self._cross_section_fb = cross_section_fb
        self._cut_flow = CutFlow()
        self._empty = selected_table(_no_events(), *self._selection)
        self.source = open_sample(paths, options)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        table, self._cut_flow = self._empty
        yield table  # the columns, even if the files hold no event
        # The counter shows on a terminal only.
        with tqdm(desc="Reading", unit=" events", delay=2, leave=False, disable=None) as counter:
            for events in self.source:
                table, cut_flow = selected_table(events, *self._selection)
                self._cut_flow += cut_flow
                counter.update(len(events))
                yield table

    def selection(self) -> dict[str, object]:
        """The channel and the cuts, as plain values."""
        channel, met_min, preselection = self._selection
        return {"channel": channel, "met_min": met_min, "preselection": asdict(preselection)}

    def detectors(self) -> set[str]:
        """The detectors that reconstruct the files' events."""
        return detectors_of(list(self.source.formats), self.source.options)

    def origin(self) -> dict[str, object]:
        """The ``detectors`` as plain values, with a checksum of the card if ours is among them."""
        detectors = self.detectors()
        origin: dict[str, object] = {"detectors": sorted(detectors)}
        if OURS in detectors:
            origin["card"] = cache_key(self.source.options.detector or DetectorCard.load())
        return origin

    def require_cross_section(self) -> None:
        """Ask for a cross section if none was given and a file read so far states none."""
        for report in self.source.files:
            if report.events_read and not (self._cross_section_fb or report.cross_section_fb):
                raise InputError(
                    f"{report.path} states no cross section, or only a placeholder; "
                    "give the sample's cross_section_fb"
                )

    def summary(self) -> SampleSummary:
        """The totals of the batches read."""
        source = self.source
        cross_section = self._cross_section_fb or source.cross_section_fb
        scale = 1.0
        if cross_section is not None and source.events_read:
            if not 0 < source.generated_weight < math.inf:
                raise InputError(
                    f"The weights of {source.files[0].path} sum to {source.generated_weight:g}, "
                    "so they cannot be scaled to a cross section"
                )
            scale = cross_section / source.generated_weight
        steps = tuple(step._replace(weight=scale * step.weight) for step in self._cut_flow.steps)
        lines = (
            line for file in source.files for line in short_account(file, self._cross_section_fb)
        )
        reading = tuple(dict.fromkeys(lines))
        counts = source.events_read, source.events_lost
        warnings = source.warnings + [
            f"{file.path}: the chosen weight has {file.chosen_rate:.4g} times the nominal rate, "
            "and the cross section that you gave is taken to be that of the chosen weight"
            for file in source.files
            if self._cross_section_fb and not math.isclose(file.chosen_rate, 1)
        ]
        return SampleSummary(
            CutFlow(steps), *counts, cross_section, scale, tuple(warnings), reading
        )


def _no_events() -> Events:
    muons, electrons, jets = (collection(name, [], {}) for name in ("muons", "electrons", "jets"))
    empty = np.zeros(0)
    return Events(muons, electrons, jets, empty, empty, empty, np.zeros(0, np.int64))


def sample_features(
    paths: Sequence[Path | str],
    channel: str,
    met_min: float = 0.0,
    preselection: Preselection | EventSelection = _PAPER_CUTS,
    options: ReadOptions | None = None,
    cross_section_fb: float | None = None,
) -> tuple[pd.DataFrame, SampleSummary]:
    """The feature table of one sample, with weights in fb.

    Each weight is the cross section times the event's share of the weights of all events read.
    `cross_section_fb` replaces the files' own, and is needed where they state none.
    """
    stream = FeatureStream(paths, channel, met_min, preselection, options, cross_section_fb)
    tables = []
    for table in stream:
        stream.require_cross_section()  # at once, rather than after a long shower
        tables.append(table)
    stream.require_cross_section()
    summary = stream.summary()
    if not summary.events_read:
        raise InputError(f"{stream.source.files[0].path} holds no events")
    table = pd.concat(tables, ignore_index=True)
    return table.assign(weight=table["weight"] * summary.scale), summary


def run_options(
    settings: Settings, options: ReadOptions | None = None, experiment: Experiment | None = None
) -> ReadOptions:
    """`options` with the shower and seed of a run, and an `experiment`'s energy and detector."""
    experiment = experiment or Experiment.paper(settings)
    return replace(
        options or ReadOptions(),
        sqrt_s=experiment.sqrt_s,
        mpi=settings.mpi,
        seed=settings.seed,
        detector=experiment.card,
    )


def sample_options(entry: UserSample) -> SampleOptions:
    """How the files of an entry of the settings are laid out."""
    return SampleOptions(
        columns=entry.columns or {},
        tree=entry.tree,
        unit=entry.unit,
        weight=entry.weight,
        b_tag=entry.b_tag,
    )


def _refuse_double_counting(settings: Settings, entry: UserSample) -> None:
    """Backgrounds add up, so no two may read the same events in the same way."""
    if entry not in settings.background_samples:
        return
    own = {file_digest(file): file for file in entry.files}
    for other in settings.background_samples:
        if other == entry or (other.tree, other.weight) != (entry.tree, entry.weight):
            continue
        for file in other.files:
            if same := own.get(file_digest(file)):
                what = file if file == same else f"the events of {same} and its copy {file}"
                raise InputError(
                    f"background_samples: {entry.name!r} and {other.name!r} both have {what}, "
                    "which would count twice"
                )


def user_sample(
    settings: Settings, experiment: Experiment, channel: str, entry: UserSample
) -> Sample:
    """The sample that an entry of the settings names."""
    if experiment.cuts and entry in settings.background_samples:
        raise InputError(
            f"your sample {entry.name!r} can only be preselected, and this experiment has cuts"
        )
    _refuse_double_counting(settings, entry)
    seed = settings.seed << 32 | zlib.crc32(entry.name.encode())  # a stream for each sample
    options = replace(run_options(settings, sample_options(entry), experiment), seed=seed)
    cuts = experiment.selection or experiment.preselection
    task = _read(entry.files, channel, cuts, options, entry.cross_section_fb)
    return Sample(
        name=entry.name,
        channel=channel,
        tasks=(task,),
        shares=(1.0,),
        train_fraction=settings.train_fraction,
        mass=entry.mass,
        coupling=entry.coupling,
    )


def _by_content(files: Sequence[Path], *reading: object) -> object:
    return [(file.name, file_digest(file)) for file in files], reading


@step("user_events", seconds=10, key=_by_content)
def _read(
    files: Sequence[Path],
    channel: str,
    cuts: Preselection | EventSelection,
    options: ReadOptions,
    cross_section_fb: float | None,
) -> Selected:
    table, summary = sample_features(files, channel, 0.0, cuts, options, cross_section_fb)
    split = np.random.default_rng(derive_seed(options.seed)).random(len(table))
    # Limits are on the whole sample's cross section, of which a skim's events hold only a part.
    first, *later = summary.cut_flow.steps
    whole = first._replace(events=summary.events_read, weight=summary.cross_section_fb or 0.0)
    return Selected.of(table.assign(split=split), CutFlow((whole, *later)), summary.warnings)
