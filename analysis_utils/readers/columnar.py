"""Events from named columns: Delphes, NanoAOD and flat trees, Parquet and CSV."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

import awkward as ak
import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Events, Floats, RecordedEvents
from analysis_utils.readers.assemble import Assembler, Objects
from analysis_utils.readers.b_tags import TAGGERS
from analysis_utils.readers.batches import NO_WEIGHTS, ColumnBatch, numbers, sort_leptons
from analysis_utils.readers.delimited import open_csv
from analysis_utils.readers.delphes_truth import displaced_events
from analysis_utils.readers.layout import (
    NOMINAL_WEIGHT,
    WEIGHT,
    Layout,
    Quantity,
    find_layout,
    label_of,
    mapped_columns,
    meaning,
    plain_name,
)
from analysis_utils.readers.options import FB_PER_PB, FileReport, ReadOptions
from analysis_utils.readers.overlaps import without_electrons, without_muons
from analysis_utils.readers.rows import whole_events
from analysis_utils.readers.tables import Table, open_parquet, open_root
from analysis_utils.readers.weight_columns import GENERATOR_WEIGHTS, chosen_weight, is_ratio
from analysis_utils.readers.weights import RunningCrossSection, take_chosen_rate

FEATURE_TABLE_COLUMNS = {"mu0_mt", "met_over_ht"}  # by these, one of our own tables is known
_OF_DATASET = ("dataset_pb", "filter_efficiency", "k_factor")
_OF_SIMULATION = ("cross_section_pb", "sum_of_weights", *_OF_DATASET)
_OF_DATA = ("run_number", "trigger")


def open_table(path: Path, kind: str, options: ReadOptions) -> AbstractContextManager[Table]:
    """Open a file whose format is "ROOT", "Parquet" or "CSV"."""
    if kind == "ROOT":
        return open_root(path, options)
    if kind == "Parquet":
        return open_parquet(path)
    return nullcontext(open_csv(path, options))


def read_events(report: FileReport, options: ReadOptions) -> Iterator[Events]:
    """Stream a tree or a table, reading only the columns that are needed."""
    assembler = Assembler(report, options)
    with open_table(report.path, report.format, options) as opened:
        table, layout = _layout(opened, report, options)
        displaced = displaced_events(table, report)
        nanoaod = {"luminosityBlock", "nMuon"} <= set(table.names)
        running = RunningCrossSection(report, layout.get(Quantity("", "cross_section_pb"), ""))
        nominal_sum = 0.0
        batches = table.batches(sorted(set(layout.values())), options.batch_size)
        for columns, place in whole_events(batches, layout, report):
            batch = ColumnBatch(assembler, layout, columns, place)
            objects = _objects(batch, nanoaod)
            muons = objects["muon"]
            objects["muon"] = muons.where(~np.isin(report.events_read + muons.owner, displaced))
            scalars = batch.scalars()
            if "units" not in report.notes:
                _choose_unit(assembler, table, scalars["met"])
            if NOMINAL_WEIGHT in layout and is_ratio(layout[WEIGHT]):
                scalars["weight"] = scalars["weight"] * scalars["nominal_weight"]
            weight = _weights(scalars, report, options)
            nominal = scalars.get("nominal_weight", weight)
            nominal_sum += nominal.sum()
            if "cross_section_pb" in scalars:
                number = scalars.get("entry", scalars.get("event_number", 0 * weight))
                running.add(scalars["cross_section_pb"], nominal, number, nominal)
            kept = {"met": scalars["met"], "met_phi": scalars["met_phi"], "weight": weight}
            events = assembler.events(objects, kept, place)
            yield _recorded(events, scalars) if options.is_data else events
        assembler.b_tags.finish()
        if Quantity("", "cross_section_pb") in layout:
            running.finish()
        _note_skim(table, layout, report, nominal_sum)
        # The sums of data sets are those of the nominal weight, so any other has its rate already.
        if NOMINAL_WEIGHT in layout and not report.datasets:
            take_chosen_rate(report, report.sum_of_weights, nominal_sum)


def _objects(batch: ColumnBatch, nanoaod: bool) -> dict[str, Objects]:
    objects = {kind: batch.objects(kind) for kind in ("muon", "electron", "jet")}
    sort_leptons(objects, batch.report, batch.place)
    jets = without_muons(objects["jet"], objects["muon"], nanoaod, batch.report)
    objects["jet"], objects["electron"] = without_electrons(
        jets, objects["electron"], nanoaod, batch.report
    )
    return objects


def _recorded(events: Events, scalars: Mapping[str, Floats]) -> Events:
    """The events that fired the muon trigger, with their numbers."""
    unknown = np.full(len(events), np.nan)
    run, number = (scalars.get(name, unknown) for name in ("run_number", "event_number"))
    recorded = RecordedEvents(**vars(events), run=run, number=number)
    return recorded.take(scalars["trigger"] > 0) if "trigger" in scalars else recorded


def _layout(table: Table, report: FileReport, options: ReadOptions) -> tuple[Table, Layout]:
    """The table with any chosen weight, and its columns to read. The report learns which."""
    _refuse_by_name(table, report.path)
    nominal, mapped = None, mapped_columns(report.path, table.names, options, table.noun)
    if options.weight is not None:
        table, chosen, nominal = chosen_weight(report.path, table, options)
        options = replace(options, columns={**options.columns, "weight": chosen})
    layout = find_layout(report.path, _without_empty_taggers(table), options, table.noun)
    if nominal and not options.is_data and _holds_numbers(table, nominal):
        layout[NOMINAL_WEIGHT] = nominal
    if options.b_tag_wanted_by and not any(quantity.field == "btag" for quantity in layout):
        raise InputError(
            f"{report.path} has no {table.noun} for b tags, which {options.b_tag_wanted_by} needs; "
            f"if it has another name, map it with {options.typed_column('jet_btag', 'NAME')}"
        )
    layout = _of_use(layout, table, report, options, mapped)
    for quantity, name in mapped.items():
        if quantity not in layout:
            raise InputError(
                f"{report.path}: {options.typed_column(label_of(quantity), name)} cannot act, "
                f"since {_why_unused(quantity, options)}"
            )
    _describe(layout, table, report, options)
    return table, layout


def _refuse_by_name(table: Table, path: Path) -> None:
    if any("AuxDyn" in name for name in table.names):
        raise InputError(
            f"{path} is an ATLAS xAOD such as PHYSLITE, which stores the terms of the missing ET "
            "and not the missing ET itself; make a flat tree from it with ATLAS's tools"
        )
    if set(table.names) >= FEATURE_TABLE_COLUMNS and "mu0_charge" not in table.names:
        raise InputError(
            f"{path} is a table of lmutau features, which only lmutau score takes; name the event "
            "files that it was made from"
        )


def _of_use(
    layout: Layout, table: Table, report: FileReport, options: ReadOptions, mapped: Layout
) -> Layout:
    """Without the columns that this kind of file has no use for."""
    unused = set(_OF_SIMULATION if options.is_data else _OF_DATA)
    if Quantity("", "sum_of_weights") not in layout:  # a cross section is of no use without it
        unused |= {*_OF_DATASET}
    if not (options.is_data or any(quantity.field == "tight" for quantity in mapped)):
        unused.add("tight")
    if options.is_data and not options.b_tag_wanted_by:
        unused.add("btag")
    for label in {"entry", "event_number", *_OF_DATA} - unused:
        name = layout.get(Quantity("", label))
        if name and not _holds_numbers(table, name):
            unused.add(label)
            if options.is_data:
                report.warn(f"{name} is not used, since some of its cells hold no plain number")
    return {quantity: name for quantity, name in layout.items() if quantity.field not in unused}


def _why_unused(quantity: Quantity, options: ReadOptions) -> str:
    if options.is_data and quantity.field in _OF_SIMULATION:
        return "data have no cross section"
    if options.is_data and quantity.field == "btag" and not options.b_tag_wanted_by:
        return f"b tags serve only {options.called('b_jet_veto')}"
    if quantity.field in _OF_DATA and not options.is_data:
        return "only a data_file is read for it"
    if quantity.field in _OF_DATASET:
        return "it needs a sum_of_weights beside it"
    if quantity.kind:
        return (
            f"the {quantity.kind}s' momenta are not stored alike; where each {quantity.kind} has "
            "columns of its own, write {n} for its number"
        )
    return "other columns give the same" if "met" in quantity.field else "it holds no numbers"


def _describe(layout: Layout, table: Table, report: FileReport, options: ReadOptions) -> None:
    """Tell the report which columns are read, and what the file lacks."""
    for kind in ("jet", "electron"):
        mixed = kind == "electron" and any(quantity.field == "pdgid" for quantity in layout)
        if not mixed and not any(quantity.kind == kind for quantity in layout):
            report.warn(f"no {table.noun} for {kind}s, so its events are taken to have none")
    report.notes["weight"] = layout.get(WEIGHT, "1 for each event")
    if WEIGHT not in layout and not options.is_data:
        report.warn(f"no {table.noun} for weights, so each event has weight 1")
    if NOMINAL_WEIGHT in layout and is_ratio(layout[WEIGHT]):
        report.notes["weight"] += f" times {layout[NOMINAL_WEIGHT]}"
    report.columns = {name: label_of(quantity) for quantity, name in layout.items()}
    report.ignored = [name for name in table.names if name not in report.columns]
    if any(plain_name(name).startswith("scalefactor") for name in report.ignored):
        report.notes["weight"] += ", without the scale factors"


def _first_values(table: Table, name: str) -> Floats:
    columns, _ = next(table.batches([name], 1000), ({name: ak.Array([])}, None))
    return numbers(Path(), name, ak.ravel(columns[name]))


def _holds_numbers(table: Table, name: str) -> bool:
    try:
        return bool(np.isfinite(_first_values(table, name)).all())
    except InputError:
        return False


def _without_empty_taggers(table: Table) -> list[str]:
    """NanoAOD has every b tagger's branch, and fills those that were not run with negatives."""
    taggers: dict[str, list[str]] = {}  # the columns of each, of which each jet may have its own
    for name in table.names:
        if (found := meaning(name)) and found[0].field == "btag":
            tagger = next((one for one in TAGGERS if one in plain_name(name)), "")
            taggers.setdefault(tagger, []).append(name)
    taggers.pop("", None)
    empty = [
        names
        for names in taggers.values()
        if len(taggers) > 1 and not any(np.any(_first_values(table, name) >= 0) for name in names)
    ]
    dropped = {name for names in empty for name in names} if len(empty) < len(taggers) else set()
    return [name for name in table.names if name not in dropped]


def _choose_unit(assembler: Assembler, table: Table, met: Floats) -> None:
    """ATLAS's open data were in MeV in 2020, and are in GeV since 2025."""
    known = {"lep_pt", "lep_type"} <= set(table.names) and np.median(met) > 1000
    assembler.unit = "MeV" if known else assembler.unit
    assembler.report.notes["units"] = (
        "MeV, as in ATLAS's open data of 2020" if known else assembler.unit
    )


def _weights(scalars: dict[str, Floats], report: FileReport, options: ReadOptions) -> Floats:
    """The events' weights; in fb, where each names the cross section and sum of its data set."""
    weight = scalars["weight"]
    has_none = not (report.events_read or weight.any()) and options.weight is None
    if has_none and not options.is_data:
        report.warn("its weights are all zero or empty, as in data, so each event has weight 1")
    if options.is_data or has_none or report.notes["weight"] == NO_WEIGHTS:
        report.notes["weight"] = NO_WEIGHTS
        return np.where(weight == 0, 1.0, weight)
    total = scalars.get("sum_of_weights")
    if total is None or not np.all(total > 0):
        return weight
    parts = [scalars[name] for name in _OF_DATASET if name in scalars]
    femtobarn = FB_PER_PB * np.prod(parts, axis=0) if "dataset_pb" in scalars else 0 * total
    stated = bool(np.all(femtobarn > 0))
    for sigma, summed in np.unique([femtobarn, total], axis=1).T:
        report.datasets[sigma, summed] = (sigma, sigma) if stated else (None, summed)
    report.cross_section_fb = sum(sigma or 0 for sigma, _ in report.datasets.values()) or None
    report.notes["normalisation"] = (
        "weights are divided by the sum that the file states for each data set "
        f"({len(report.datasets)} in it)"
    )
    return weight * femtobarn / total if stated else weight


def _note_skim(table: Table, layout: Layout, report: FileReport, nominal_sum: float) -> None:
    if not (generated := table.generated_weight) or generated < 0:
        return
    if layout.get(NOMINAL_WEIGHT, layout.get(WEIGHT)) not in GENERATOR_WEIGHTS:
        report.warn(
            "Runs/genEventSumw is not used, since the weight is not genWeight; a skim then "
            "weighs too much"
        )
        return
    report.generated_weight = generated
    report.notes["normalisation"] = (
        "weights are divided by Runs/genEventSumw; these events hold "
        f"{nominal_sum / generated:.3%} of it,"
        " and the rest is taken to have failed a skim"
    )
