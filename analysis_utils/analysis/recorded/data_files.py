"""A user's files of recorded events: the experiment that they stand for, and their events."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import awkward as ak
import numpy as np
import pandas as pd

from analysis_utils.analysis.cuts import EventSelection, FourLeptonCuts
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.muons import muon_columns
from analysis_utils.analysis.published import published_backgrounds
from analysis_utils.analysis.samples.chunks import Selected
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.errors import InputError
from analysis_utils.events import Events, RecordedEvents
from analysis_utils.features import CutFlow, CutStep
from analysis_utils.readers import EventSource, FileReport, open_sample
from analysis_utils.readers.layout import plain_name
from analysis_utils.readers.options import GENERATED, DataOptions
from analysis_utils.readers.source import recognise
from analysis_utils.runner import step
from analysis_utils.runner.keys import cache_key, file_digest
from analysis_utils.settings import Settings

_EVENTS_LOOKED_AT = 2000  # of each file, to tell whether it is a four-lepton one
_FEWEST_TO_TELL = 10
_SAME_ANGLE = 0.01  # another processing of an event moves its muons by less
_NUMBERS = ["run", "number"]
_MEASURED = ["met", *(f"mu{rank}_{part}" for rank in range(3) for part in ("px", "py", "pz"))]
_leptons_seen: dict[str, list[int]] = {}


def data_options(settings: Settings) -> DataOptions:
    """How the run's ``data_file`` is read."""
    return DataOptions(
        columns=settings.data_columns or {},
        tree=settings.data_tree,
        unit=settings.data_unit,
        sqrt_s=Experiment.open_data(settings).sqrt_s,
        weight=settings.data_weight,
        b_tag=settings.data_b_tag,
        b_jet_veto=settings.data_b_jet_veto,
    )


def data_experiment(settings: Settings) -> Experiment:
    """``Experiment.open_data``, which asks for a fourth lepton if every event of the files has one.

    ATLAS's four-lepton files are such. A prediction for all three-muon events would not fit them.
    """
    experiment = Experiment.open_data(settings)
    if not (settings.data_file and _have_four_leptons(settings.data_files, data_options(settings))):
        return experiment
    usual = published_backgrounds()["open_data_simulation"]["loose_lepton_pt"]
    cuts = FourLeptonCuts(**vars(experiment.cuts))
    threshold = settings.data_extra_lepton_pt or usual
    return replace(experiment, cuts=replace(cuts, extra_lepton_pt=threshold))


def _have_four_leptons(paths: Sequence[Path], options: DataOptions) -> bool:
    leptons: list[int] = []
    for path in paths:
        key = cache_key(file_digest(path), options)
        if key not in _leptons_seen:
            source = _open([path], replace(options, batch_size=_EVENTS_LOOKED_AT))
            first = next(iter(source), None)
            counts = ak.num(first.muons) + ak.num(first.electrons) if first else ak.Array([])
            _leptons_seen[key] = counts.tolist()
        leptons += _leptons_seen[key]
        if min(leptons, default=4) < 4:
            return False
    return len(leptons) >= _FEWEST_TO_TELL


def data_sample(study: Study) -> Sample:
    """The events of the run's ``data_file`` that pass the cuts of the study's experiment."""
    fired = study.experiment.with_cuts(perfect_trigger=True, one_muon_trigger=False)
    task = _read(study.settings.data_files, data_options(study.settings), fired.selection)
    return Sample("Data", "3mu", (task,), (1.0,))


def _open(paths: Sequence[Path], options: DataOptions) -> EventSource:
    for path in paths:
        if recognise(path) in GENERATED:
            raise InputError(
                f"{path} holds generated events, and data_file needs reconstructed ones"
            )
    return open_sample(paths, options)


def _by_content(paths: Sequence[Path], *reading: object) -> object:
    return [(path.name, file_digest(path)) for path in paths], reading


@step("user_events", key=_by_content)
def _read(paths: Sequence[Path], options: DataOptions, selection: EventSelection) -> Selected:
    source = _open(paths, options)
    tables = [_selected(events, selection) for events in source if len(events)]
    if not sum(map(len, tables)):
        raise InputError(
            f"no event of {', '.join(map(str, paths))} passes the trigger and the cuts on three "
            f"tight and isolated muons above {selection.preselection.muon_pt_min:g} GeV; "
            "see lmutau inspect, and check data_muon_pt_min, data_extra_lepton_pt and data_unit"
        )
    table, on_repeats = _without_repeats(pd.concat(tables, ignore_index=True))
    cut_flow = CutFlow((CutStep("all events", source.events_read, source.events_read),))
    warnings = [*_on_files(source), *on_repeats]
    return Selected.of(table.drop(columns=_NUMBERS).assign(split=0.5), cut_flow, warnings)


def _selected(events: Events, selection: EventSelection) -> pd.DataFrame:
    """The features of the events that pass, with their run and number."""
    if np.any((events.weight != 1) & (events.weight != 0)):  # data trees often hold zeros
        raise InputError(
            f"{events.source} has weights other than 1, so it is simulation and not data"
        )
    table = selection.select(replace(events, weight=np.ones(len(events))), "3mu")
    if not isinstance(events, RecordedEvents):
        return table.assign(run=np.nan, number=np.nan)
    rows = np.searchsorted(events.event, table["event"])
    return table.assign(run=events.run[rows], number=events.number[rows])


def _without_repeats(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Each collision once, as when two streams or two periods overlap, and what to say of that.

    Numbers alone do not tell, since some files count from one again.
    """
    numbered = table["number"].notna()
    # Sorted, since another processing may rank two muons the other way round.
    each = [np.sort(muon_columns(table, angle, 3), axis=1) for angle in ("eta", "phi")]
    angles = pd.DataFrame(np.hstack(each))
    of_first = angles.groupby([table[name] for name in _NUMBERS], dropna=False).transform("first")
    same_numbers = numbered & table.duplicated(_NUMBERS)
    same_muons = (abs(angles - of_first) < _SAME_ANGLE).all(axis=1)
    repeats = (same_numbers & same_muons) | table.duplicated(_NUMBERS + _MEASURED)

    warnings = []
    if count := (repeats & numbered).sum():
        label = "(run, event) pairs" if table["run"].notna().any() else "event numbers"
        warnings.append(
            f"{count:,} {label} repeat among the events that pass, and each such event counts once"
        )
    if count := (repeats & ~numbered).sum():
        warnings.append(
            f"{count:,} of the events that pass repeat an earlier one in every momentum, and count "
            "once; if that is meant, give each its own event_number"
        )
    if count := (same_numbers & ~repeats & table["run"].notna()).sum():
        warnings.append(
            f"{count:,} of the events that pass have the run and event numbers of an earlier one, "
            "but other muons, so they are kept"
        )
    return table[~repeats], warnings


def _on_files(source: EventSource) -> list[str]:
    """Each remark on the files once, after the names of those that it concerns."""
    concerned = defaultdict(list)
    for report in source.files:
        for text in [*report.warnings, *_unlike_prediction(report)]:
            concerned[text].append(report.path.name)
    of_all = [text for text in source.warnings if "collision energy" in text]
    return [f"{', '.join(names)}: {text}" for text, names in concerned.items()] + of_all


def _unlike_prediction(report: FileReport) -> list[str]:
    """What the prediction asks of an event, and this file cannot tell."""
    flags = [name for name, ours in report.columns.items() if ours.endswith("_tight")]
    told = {
        "its muons are tight": bool(flags),
        "its muons are isolated": "isolation" in report.notes,
        "a single muon fired the trigger": "trigger" in report.columns.values(),
    }
    remarks = []
    if untold := [condition for condition, is_told in told.items() if not is_told]:
        remarks.append(
            f"it does not say whether {', or whether '.join(untold)}; the prediction assumes so, "
            "and is too low if the file lacks such a cut"
        )
    if flags and any(word in plain_name(flags[0]) for word in ("medium", "loose")):
        remarks.append(
            f"its muons must pass {flags[0]}, while the prediction is for tight ones; set "
            "muon_identification in realistic_card to match"
        )
    return remarks
