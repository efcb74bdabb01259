"""Tables with a row for each muon, as uproot and awkward hand them to pandas."""

from collections.abc import Iterator

import awkward as ak
import numpy as np
import pandas as pd

from analysis_utils.errors import InputError
from analysis_utils.events import Ints
from analysis_utils.readers.assemble import Place
from analysis_utils.readers.batches import numbers
from analysis_utils.readers.layout import Layout, event_label
from analysis_utils.readers.options import FileReport
from analysis_utils.readers.tables import Batch


def whole_events(batches: Iterator[Batch], layout: Layout, report: FileReport) -> Iterator[Batch]:
    """The batches as they are, or with the consecutive rows of each event joined into one."""
    muons = [
        name
        for q, name in layout.items()
        if q[:2] in (("muon", "eta"), ("muon", "px")) and q.slot is None
    ]
    number = event_label(layout)
    keys = [name for q, name in layout.items() if not q.kind and q.field.startswith("met")]
    held: tuple[dict[str, ak.Array], list[str]] | None = None
    for columns, place in batches:
        if not muons or columns[muons[0]].ndim != 1:
            yield columns, place
            continue
        report.notes["rows"] = (
            f"one for each muon, joined into events by {number or 'their missing ET'}"
        )
        report.warn(
            "it has a row for each muon; if it lacks the events with none, its sum of weights is "
            "too small"
        )
        places = list(map(place, range(len(columns[muons[0]]))))
        if held:
            columns = {name: ak.concatenate([held[0][name], one]) for name, one in columns.items()}
            places = held[1] + places
        values = np.array(
            [numbers(report.path, name, columns[name]) for name in ([number] if number else keys)]
        )
        starts = np.flatnonzero(
            np.append(True, (np.diff(values) != 0).any(axis=0) & ~np.isnan(values[0, 1:]))
        )
        met = np.array([numbers(report.path, name, columns[name][starts]) for name in keys])
        if np.unique(np.vstack([values[:, starts], met]), axis=1).shape[1] < len(starts):
            raise InputError(
                f"{report.path}: the rows of an event are not together, or it is there twice; "
                "sort them by event, and drop those that repeat"
            )
        # The last event may go on in the next batch.
        held = {name: one[starts[-1] :] for name, one in columns.items()}, places[starts[-1] :]
        if len(starts) > 1:
            yield _joined(columns, places, starts, layout, report)
    if held:
        yield _joined(*held, np.array([0, len(held[1])]), layout, report)


def _joined(
    columns: dict[str, ak.Array], places: list[str], edges: Ints, layout: Layout, report: FileReport
) -> tuple[dict[str, ak.Array], Place]:
    starts, owner = edges[:-1], np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    joined = {name: one[starts] for name, one in columns.items()}
    for kind in ("muon", "electron", "jet"):
        names = {
            q.field: name
            for q, name in layout.items()
            if (q.kind, q.slot) == (kind, None) and q.field != "count"
        }
        if not names or columns[first := names.get("pt") or names["px"]].ndim != 1:
            continue
        values = numbers(report.path, first, columns[first][: edges[-1]])
        # Other objects are empty in the rows that they do not fill, or repeated in all.
        direction = [name for field, name in names.items() if field in ("pt", "eta", "px", "py")]
        kept = ~np.isnan(
            [numbers(report.path, name, columns[name][: edges[-1]]) for name in direction]
        ).all(axis=0)
        if kind != "muon":
            kept &= ~pd.DataFrame({"event": owner, "value": values}).duplicated().to_numpy()
        for name in names.values():
            flat = numbers(report.path, name, columns[name][: edges[-1]])[kept]
            joined[name] = ak.unflatten(flat, np.bincount(owner[kept], minlength=len(starts)))
    return joined, lambda event: f"the event at {places[starts[event]]}"
