"""Events from named columns: Delphes, NanoAOD and flat trees, Parquet and CSV."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import awkward as ak
import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Events, Floats
from analysis_utils.readers.assemble import Assembler
from analysis_utils.readers.batches import ColumnBatch, numbers, sort_leptons
from analysis_utils.readers.delimited import open_csv
from analysis_utils.readers.layout import (
    B_TAG_CUTS,
    Layout,
    Quantity,
    find_layout,
    label_of,
    plain_name,
)
from analysis_utils.readers.options import FB_PER_PB, FileReport, ReadOptions
from analysis_utils.readers.overlaps import without_electrons, without_muons
from analysis_utils.readers.rows import whole_events
from analysis_utils.readers.tables import Table, open_parquet, open_root
from analysis_utils.readers.weights import RunningCrossSection

_OF_DATASET = ("dataset_pb", "filter_efficiency", "k_factor")
_DATA = "1 for each event, since the file's are all zero, as in data"


def open_table(path: Path, kind: str, options: ReadOptions) -> AbstractContextManager[Table]:
    """Open a file whose format is "ROOT", "Parquet" or "CSV"."""
    if kind == "ROOT":
        return open_root(path, options.tree)
    if kind == "Parquet":
        return open_parquet(path)
    return nullcontext(open_csv(path, options.columns.values()))


def read_events(report: FileReport, options: ReadOptions) -> Iterator[Events]:
    """Stream a tree or a table, reading only the columns that are needed."""
    assembler = Assembler(report, options)
    with open_table(report.path, report.format, options) as table:
        layout = _layout(table, report, options)
        nanoaod = {"luminosityBlock", "nMuon"} <= set(table.names)
        running = RunningCrossSection(report, layout.get(Quantity("", "cross_section_pb"), ""))
        batches = table.batches(sorted(set(layout.values())), options.batch_size)
        for columns, place in whole_events(batches, layout, report):
            batch = ColumnBatch(assembler, layout, columns, place)
            objects = {kind: batch.objects(kind) for kind in ("muon", "electron", "jet")}
            sort_leptons(objects, report, place)
            jets = without_muons(objects["jet"], objects["muon"], nanoaod, report)
            objects["jet"], objects["electron"] = without_electrons(
                jets, objects["electron"], nanoaod, report
            )
            scalars = batch.scalars()
            if "units" not in report.notes:
                _choose_unit(assembler, table, scalars["met"])
            weight = _weights(scalars, report)
            if "cross_section_pb" in scalars:
                running.add(
                    scalars["cross_section_pb"],
                    weight,
                    scalars.get("event_number", 0 * weight),
                    weight,
                )
            kept = {"met": scalars["met"], "met_phi": scalars["met_phi"], "weight": weight}
            yield assembler.events(objects, kept, place)
        if Quantity("", "cross_section_pb") in layout:
            running.finish()
        _note_skim(table, layout, report)


def _layout(table: Table, report: FileReport, options: ReadOptions) -> Layout:
    """The columns to read. The report learns which they are, and what the file lacks."""
    if any("AuxDyn" in name for name in table.names):
        raise InputError(
            f"{report.path} is an ATLAS xAOD such as PHYSLITE, which stores the terms of the "
            "missing ET "
            "and not the missing ET itself; make a flat tree from it with ATLAS's tools"
        )
    mapping = {**options.columns, **({} if options.weight is None else {"weight": options.weight})}
    layout = find_layout(report.path, _without_empty_taggers(table), mapping, table.noun)
    if Quantity("", "sum_of_weights") not in layout:  # a cross section is of no use without it
        layout = {q: name for q, name in layout.items() if q.field not in _OF_DATASET}
    number = Quantity("", "event_number")
    if number in layout and not _holds_numbers(table, layout[number]):
        del layout[number]
    for kind in ("jet", "electron"):
        mixed = kind == "electron" and any(quantity.field == "pdgid" for quantity in layout)
        if not mixed and not any(quantity.kind == kind for quantity in layout):
            report.warn(f"no {table.noun} for {kind}s, so its events are taken to have none")
    report.notes["weight"] = layout.get(Quantity("", "weight"), "1 for each event")
    if Quantity("", "weight") not in layout:
        report.warn(f"no {table.noun} for weights, so each event has weight 1")
    report.columns = {name: label_of(quantity) for quantity, name in layout.items()}
    report.ignored = [name for name in table.names if name not in report.columns]
    if any(plain_name(name).startswith("scalefactor") for name in report.ignored):
        report.notes["weight"] += ", without the scale factors"
    return layout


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
    taggers = [name for name in table.names if plain_name(name).removeprefix("jet") in B_TAG_CUTS]
    empty = [
        name for name in taggers if len(taggers) > 1 and not np.any(_first_values(table, name) >= 0)
    ]
    return [name for name in table.names if name not in empty or len(empty) == len(taggers)]


def _choose_unit(assembler: Assembler, table: Table, met: Floats) -> None:
    """ATLAS's open data were in MeV in 2020, and are in GeV since 2025."""
    known = {"lep_pt", "lep_type"} <= set(table.names) and np.median(met) > 1000
    assembler.unit = "MeV" if known else assembler.unit
    assembler.report.notes["units"] = (
        "MeV, as in ATLAS's open data of 2020" if known else assembler.unit
    )


def _weights(scalars: dict[str, Floats], report: FileReport) -> Floats:
    """The events' weights; in fb, where each names the cross section and sum of its data set."""
    weight = scalars["weight"]
    if report.notes["weight"] == _DATA or (not report.events_read and not weight.any()):
        report.notes["weight"] = _DATA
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


def _note_skim(table: Table, layout: Layout, report: FileReport) -> None:
    if not (generated := table.generated_weight) or generated < 0:
        return
    if layout.get(Quantity("", "weight")) not in ("genWeight", "Generator_weight"):
        report.warn(
            "Runs/genEventSumw is not used, since the weight is not genWeight; a skim then "
            "weighs too much"
        )
        return
    report.generated_weight = generated
    report.notes["normalisation"] = (
        "weights are divided by Runs/genEventSumw; these events hold "
        f"{report.sum_of_weights / generated:.3%} of it,"
        " and the rest is taken to have failed a skim"
    )
