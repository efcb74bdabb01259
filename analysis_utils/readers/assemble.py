"""Checks on reconstructed objects, and their assembly into `Events`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import ONLY_LOOSE, Bools, Events, Floats, Ints, collection, wrap_angle
from analysis_utils.readers.b_tags import BTags
from analysis_utils.readers.options import GEV_PER_UNIT, FileReport, ReadOptions

MAX_OBJECTS = 1000  # of one kind in one event
_LARGEST_VALUE = 1e15  # squares must still fit the features' single precision
_LARGEST_ETA = 25.0
_TINY = 0.5  # GeV

# Says where an event of a batch is in its file, such as "line 12".
Place = Callable[[int], str]


@dataclass(frozen=True)
class Objects:
    """The muons, electrons or jets of a batch, as flat columns."""

    size: int  # events in the batch
    owner: Ints  # the event of each object, in rising order
    fields: Mapping[str, Floats]

    @classmethod
    def none(cls, size: int) -> "Objects":
        """No object in any of `size` events."""
        return cls(size, np.zeros(0, np.int64), dict.fromkeys(("pt", "eta", "phi"), np.zeros(0)))

    @property
    def counts(self) -> Ints:
        """The number of objects in each event."""
        return np.bincount(self.owner, minlength=self.size)

    def where(self, keep: Bools) -> "Objects":
        """The objects that `keep` marks."""
        return Objects(self.size, self.owner[keep], {k: v[keep] for k, v in self.fields.items()})


class Assembler:
    """Turns the batches of one file into `Events`, refusing values that cannot be right."""

    def __init__(self, report: FileReport, options: ReadOptions) -> None:
        self.report = report
        self.options = options
        self.unit = options.unit
        self.b_tags = BTags(report, options)
        self._unit_checked: set[str] = set()

    def events(
        self, objects: Mapping[str, Objects], scalars: Mapping[str, Floats], place: Place
    ) -> Events:
        """Build a batch from muon, electron and jet objects, and met, met_phi and weight."""
        met = scalars["met"] * GEV_PER_UNIT[self.unit]
        for name, values in scalars.items():
            self.check(name, values, np.arange(len(met)), place)
        self._check_unit("met", met, np.arange(len(met)), place)
        built = {}
        for kind, found in objects.items():
            if len(crowded := np.flatnonzero(found.counts > MAX_OBJECTS)):
                raise InputError(
                    f"{self.report.path}, {place(crowded[0])}: "
                    f"more than the limit of {MAX_OBJECTS:,} {kind}s in one event"
                )
            fields = dict(found.fields)
            for name, values in fields.items():
                self.check(f"{kind}_{name}", values, found.owner, place)
            for name in fields.keys() & {"pt", "mass"}:
                fields[name] = np.maximum(fields[name], 0) * GEV_PER_UNIT[self.unit]
            if "only_loose" in fields:
                isolation = fields.get("isolation", 0.0)
                fields["isolation"] = np.where(fields["only_loose"], ONLY_LOOSE, isolation)
            self._check_unit(f"{kind}_pt", fields["pt"], found.owner, place)
            built[kind] = collection(f"{kind}s", found.counts, fields)
        met_phi = wrap_angle(scalars["met_phi"])
        weight = scalars["weight"]
        muons, electrons, jets = built["muon"], built["electron"], built["jet"]
        return Events(muons, electrons, jets, met, met_phi, weight, self.report.count(weight))

    def check(self, name: str, values: Floats, owner: Ints, place: Place, column: str = "") -> None:
        """Refuse impossible ``values`` of our ``name``, which the file calls ``column``."""
        size = np.abs(values)
        rules = [(~np.isfinite(values), "is empty or not a finite number")]
        if name != "weight":
            rules.append((size > _LARGEST_VALUE, "is too large"))
        if name in ("met", "muon_pt", "electron_pt", "jet_pt"):
            rules.append((values < 0, "is negative"))
        if name.endswith("_eta"):
            rules.append((size > _LARGEST_ETA, "is too large for a pseudorapidity"))
        if name.endswith("_phi"):
            rules.append((size > 2 * np.pi + 0.02, "is beyond 2 pi; angles must be in radians"))
        if name == "muon_charge":
            rules.append((size != 1, "must be +1 or -1"))
        for broken, complaint in rules:
            if broken.any():
                first = int(np.argmax(broken))
                raise InputError(
                    f"{self.report.path}, {place(owner[first])}: "
                    f"{column or name} ({values[first]:g}) {complaint}"
                )

    def _check_unit(self, name: str, momenta: Floats, owner: Ints, place: Place) -> None:
        """Judge by the first batch's median: one mismeasured track is no sign of MeV."""
        if name in self._unit_checked or not len(momenta):
            return
        self._unit_checked.add(name)
        in_mev = self.options.typed("unit", "MeV")
        if (median := np.median(momenta)) > 0.3 * max(self.options.sqrt_s, 13000.0):
            raise InputError(
                f"{self.report.path}, {place(owner[np.argmax(momenta >= median)])}: momenta look "
                f"like MeV (the median {name} is {median:.0f}); convert to GeV or give {in_mev}"
            )
        if 0 < median < _TINY:
            advice = f"drop {in_mev}" if self.unit == "MeV" else "are they in TeV?"
            self.report.warn(
                f"read as {self.unit}, its momenta are tiny (the median {name} is {median:.2g} "
                f"GeV); {advice}"
            )
