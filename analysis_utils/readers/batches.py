"""The columns of some events, seen through a layout as objects and numbers of the event."""

from pathlib import Path

import awkward as ak
import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Floats, Ints
from analysis_utils.readers.assemble import Assembler, Objects, Place
from analysis_utils.readers.b_tags import TAGGERS
from analysis_utils.readers.layout import NOMINAL_WEIGHT, WEIGHT, Layout, Quantity, plain_name
from analysis_utils.readers.options import FileReport

_PADDING = (0, -1, -9, -10, -99, -100, -999, -1000, -9999, -99999)  # the pT of an absent object
_NOT_ISOLATED = 999.0
NO_ISOLATION = "none, since its column holds only placeholders"
NO_WEIGHTS = "1 for each event, since the file's are all zero or empty, as in data"


def numbers(path: Path, name: str, column: ak.Array) -> Floats:
    """A column of single numbers as an array, with NaN for the empty ones."""
    if ak.all(ak.is_none(column)):
        return np.full(len(column), np.nan)
    values = ak.to_numpy(column) if column.ndim == 1 and not column.fields else None
    if values is None or values.dtype.kind not in "biuf":
        raise InputError(f"{path}: {name} holds {column.type.content}, not numbers")
    return np.ma.filled(values.astype(np.float64), np.nan)


class ColumnBatch:
    """The columns of some events, seen through a layout."""

    def __init__(
        self, assembler: Assembler, layout: Layout, columns: dict[str, ak.Array], place: Place
    ) -> None:
        self.assembler, self.report, self.path = assembler, assembler.report, assembler.report.path
        self.layout, self.columns, self.place = layout, columns, place
        self.size = len(next(iter(columns.values())))

    def _flat(self, name: str) -> tuple[Ints, Floats]:
        """A column's count in each event, and its values."""
        column = self.columns[name]
        counts = np.ones(self.size, np.int64)
        if column.ndim == 2:
            counts = ak.to_numpy(ak.fill_none(ak.num(column), 0))
            column = ak.flatten(column)
        return counts, numbers(self.path, name, column)

    def scalars(self) -> dict[str, Floats]:
        found = {"weight": np.ones(self.size)}
        for quantity, name in self.layout.items():
            if quantity.kind:
                continue
            counts, values = self._flat(name)
            if quantity == WEIGHT and self._may_lack_weights(values):
                found["weight"] = np.nan_to_num(values) if len(values) else np.zeros(self.size)
                if len(values) in (0, self.size):
                    continue
            if len(wrong := np.flatnonzero(counts != 1)):
                advice = ""
                if quantity == WEIGHT and counts[wrong[0]]:
                    first = self.assembler.options.typed("weight", f"{name}[0]")
                    advice = f"; choose one, as in {first}"
                raise InputError(
                    f"{self.path}, {self.place(wrong[0])}: "
                    f"{name} has {counts[wrong[0]]} values and needs one{advice}"
                )
            if quantity in (WEIGHT, NOMINAL_WEIGHT):
                self.assembler.check("weight", values, np.arange(self.size), self.place, name)
            elif quantity.field.startswith("met"):
                self.assembler.check(quantity.field, values, np.arange(self.size), self.place, name)
            found[quantity.field] = values
        if "met_px" in found:
            x, y = found.pop("met_px"), found.pop("met_py")
            found |= {"met": np.hypot(x, y), "met_phi": np.arctan2(y, x)}
        return found

    def _may_lack_weights(self, weights: Floats) -> bool:
        """Data may lack any weight. In a sample, none may be missing unless all are."""
        options, report = self.assembler.options, self.report
        if options.is_data:
            return True
        none_so_far = not report.events_read or report.notes["weight"] == NO_WEIGHTS
        return none_so_far and options.weight is None and bool(np.isnan(weights).all())

    def objects(self, kind: str) -> Objects:
        slots = {q.slot for q in self.layout if q.kind == kind and q.field != "count"}
        parts = [
            self._slot(kind, slot, rank)
            for rank, slot in enumerate(sorted(slots, key=lambda x: x or 0))
        ]
        return _joined(parts or [Objects.none(self.size)])

    def _stale(self, kind: str, counts: Ints, rank: int) -> Bools:
        """Which entries lie beyond the file's own count, in columns of fixed width."""
        place = rank + np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        name = self.layout.get(Quantity(kind, "count"))
        if name is None or self.columns[name].ndim != 1:
            return place < 0
        stated = self._flat(name)[1]
        if np.any(counts != counts[0]):
            if np.any(stated != counts):
                self.report.warn(
                    f"{name} differs from the length of the lists; the lists are taken"
                )
            return place < 0
        stale = place >= np.repeat(stated, counts)
        if stale.any():
            self.report.notes[f"{kind} slots"] = f"entries beyond {name} are not objects"
        return stale

    def _isolation(self, name: str, values: Floats, measured: Bools) -> Floats:
        """If every cone holds at least its muon's pT, the muon was counted in it."""
        notes = self.report.notes
        inside = " minus 1, since each cone holds its own muon"
        if "isolation" not in notes and len(values):
            known = values[measured]
            if not len(known):
                notes["isolation"] = NO_ISOLATION
            elif known.min() > 0.99 and np.median(known) < 1.5 and len(known) > 5:
                notes["isolation"] = name + inside
            else:
                notes["isolation"] = name
        reading = notes.get("isolation", "")
        isolation = np.maximum(values - reading.endswith(inside), 0)
        if reading == NO_ISOLATION:
            self.report.warn(f"{name} holds only placeholders, so the muons count as isolated")
        elif not measured.all():
            self.report.warn(
                "some muons have a placeholder such as -999 for their isolation, and count as not "
                "isolated"
            )
            isolation[~measured] = _NOT_ISOLATED
        return isolation

    def _slot(self, kind: str, slot: int | None, rank: int) -> Objects:
        names = {q.field: n for q, n in self.layout.items() if (q.kind, q.slot) == (kind, slot)}
        names.pop("count", None)
        flat = {field: self._flat(name) for field, name in names.items()}
        first = "pt" if "pt" in flat else "px"
        counts = flat[first][0]
        for field, (own_counts, _) in flat.items():
            if len(wrong := np.flatnonzero(own_counts != counts)):
                raise InputError(
                    f"{self.path}, {self.place(wrong[0])}: "
                    f"{names[field]} and {names[first]} differ in length"
                )
        fields = {field: values for field, (_, values) in flat.items()}
        found = Objects(self.size, np.repeat(np.arange(self.size), counts), fields)
        # Columns of fixed width pad the events that have fewer objects.
        direction = np.array(
            [fields[f] for f in ("pt", "eta", "phi", "px", "py", "pz") if f in fields]
        )
        padding = np.isin(direction[: 1 if first == "pt" else 2], _PADDING).all(axis=0)
        if first == "px":
            padding &= direction[0] == direction[1]
        if np.all(counts == counts[0]):
            padding |= np.isnan(direction).all(axis=0)
        found = found.where(~padding & ~self._stale(kind, counts, rank))
        for field, values in found.fields.items():
            self.assembler.check(f"{kind}_{field}", values, found.owner, self.place, names[field])
        fields = dict(found.fields)
        if "charge" not in fields and len(codes := fields.get("pdgid", ())) > 10 and min(codes) > 0:
            raise InputError(
                f"{self.path}: {names['pdgid']} has no signs, so map the charge with "
                f"{self.assembler.options.typed_column('muon_charge', 'NAME')}"
            )
        cone = fields.get("isolation", fields.get("cone_pt"))
        fields = _in_our_terms(fields)
        if "btag" in fields and len(found.owner):
            tagger = next(
                (TAGGERS[one] for one in TAGGERS if one in plain_name(names["btag"])), None
            )
            fields["btag"] = self.assembler.b_tags.of(names["btag"], fields["btag"], tagger)
        if cone is not None:
            name = names.get("isolation") or f"{names['cone_pt']} over pT"
            # A correction for pile-up can leave a cone slightly negative.
            measured = ~np.isin(cone, _PADDING[1:]) & (fields["isolation"] > -1)
            fields["isolation"] = self._isolation(name, fields["isolation"], measured)
        return Objects(self.size, found.owner, fields)


def _in_our_terms(fields: dict[str, Floats]) -> dict[str, Floats]:
    with np.errstate(all="ignore"):  # whatever is not finite is reported later, with its place
        if "px" in fields:
            x, y, z = fields.pop("px"), fields.pop("py"), fields.pop("pz")
            pt = np.hypot(x, y)
            fields |= {"pt": pt, "eta": np.arcsinh(z / pt), "phi": np.arctan2(y, x)}
        if (energy := fields.pop("energy", None)) is not None:
            squared = energy**2 - (fields["pt"] * np.cosh(fields["eta"])) ** 2
            fields.setdefault("mass", np.sqrt(np.maximum(squared, 0)))
        if (cone := fields.pop("cone_pt", None)) is not None:
            fields.setdefault("isolation", cone / fields["pt"])
    if "tight" in fields:
        fields["only_loose"] = (fields.pop("tight") <= 0).astype(float)
    if "pdgid" in fields:
        fields.setdefault("charge", -np.sign(fields["pdgid"]))
    return fields


def _joined(parts: list[Objects]) -> Objects:
    owner = np.concatenate([part.owner for part in parts])
    order = np.argsort(owner, kind="stable")
    fields = {
        name: np.concatenate(
            [p.fields.get(name, np.full(len(p.owner), 13.0 * (name == "pdgid"))) for p in parts]
        )[order]
        for name in sorted({name for part in parts for name in part.fields})
    }
    return Objects(parts[0].size, owner[order], fields)


def sort_leptons(objects: dict[str, Objects], report: FileReport, place: Place) -> None:
    """Where the muon columns hold any lepton with its PDG id, move the electrons out."""
    leptons = objects["muon"]
    if "pdgid" not in leptons.fields:
        return
    flavour = np.abs(leptons.fields["pdgid"])
    if len(other := np.flatnonzero(~np.isin(flavour, (11, 13, 15)))):
        raise InputError(
            f"{report.path}, {place(leptons.owner[other[0]])}: "
            f"a lepton has PDG id {flavour[other[0]]:g}, which is neither 11 nor 13, nor a tau's 15"
        )
    if np.any(flavour != 13):
        report.notes["leptons"] = (
            "those of flavour 13 are muons, those of 11 electrons; taus are left out"
        )
    objects["muon"] = leptons.where(flavour == 13)
    objects["electron"] = _joined([objects["electron"], leptons.where(flavour == 11)])
