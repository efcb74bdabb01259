"""The columnar event schema, in which the simulation and every reader end.

Energies and momenta are in GeV, azimuths in [-pi, pi], and objects are ordered by falling pT.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import awkward as ak
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
_DIGITS = 2**41  # twin showers differ in the last of these binary digits of their split

# The fields of each collection. None marks a required one; the others show their default.
# A muon's isolation is the pT around it over its own pT.
ONLY_LOOSE = np.inf  # the isolation of a muon that fails its identification: only vetoes see it
COLLECTIONS: dict[str, dict[str, float | None]] = {
    "muons": {"pt": None, "eta": None, "phi": None, "charge": None, "isolation": 0.0},
    "electrons": {"pt": None, "eta": None, "phi": None},
    "jets": {"pt": None, "eta": None, "phi": None, "mass": 0.0, "btag": 0.0},
}


@dataclass(frozen=True)
class Particles:
    """A batch of events before the detector, as flat arrays over particles.

    It holds the stable particles and, for b tagging, the hadrons with a b quark that decayed.
    """

    counts: Ints  # particles in each event
    pdg: Ints
    momenta: Floats  # (particles, 4): E, px, py, pz
    stable: Bools
    weight: Floats  # one per event
    event: Ints  # each event's place in its source, from 0

    def __len__(self) -> int:
        return len(self.counts)


@dataclass(frozen=True)
class Events:
    """A batch of reconstructed events."""

    muons: ak.Array
    electrons: ak.Array
    jets: ak.Array
    met: Floats
    met_phi: Floats
    weight: Floats
    event: Ints  # each event's place in its source, from 0
    source: str = ""  # the file or sample that they came from

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, which: Bools | Ints) -> "Events":
        """The events that a mask or a list of places picks."""
        columns = (field.name for field in fields(self) if field.name != "source")
        return replace(self, **{name: getattr(self, name)[which] for name in columns})


@dataclass(frozen=True, kw_only=True)
class RecordedEvents(Events):
    """A batch of data, with each event's ``run`` and ``number``; NaN where the file has none."""

    run: Floats
    number: Floats


def wrap_angle(phi: ArrayLike) -> Floats:
    """Bring azimuths ``phi``, or differences of them, into [-pi, pi] radians."""
    angle = np.asarray(phi, dtype=np.float64)
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))


def collection(name: str, counts: ArrayLike, columns: Mapping[str, ArrayLike]) -> ak.Array:
    """The collection ``name`` from flat ``columns`` in GeV, and the ``counts`` in each event."""
    per_event = np.asarray(counts, dtype=np.int64)
    total = int(per_event.sum())
    flat = {
        field: np.full(total, default or 0.0)
        if field not in columns and (default is not None or total == 0)
        else np.asarray(columns[field], dtype=np.float64)
        for field, default in COLLECTIONS[name].items()
    }
    flat["phi"] = wrap_angle(flat["phi"])
    # Complex numbers sort by their real part first, which here is in order already: that is fast.
    key = np.repeat(np.arange(len(per_event), dtype=complex), per_event)
    key.imag = -flat["pt"]
    order = np.argsort(key, kind="stable")
    return ak.unflatten(ak.zip({field: column[order] for field, column in flat.items()}), per_event)


def twin_split(split: Floats, second: Bools) -> Floats:
    """The ``split`` of the first or the ``second`` of twin showers."""
    return (2 * np.floor(split * _DIGITS / 2) + second + 0.5) / _DIGITS


def twins_of(split: ArrayLike) -> tuple[Ints, Ints]:
    """For each event, a number that twin showers have in common, and +1 or -1 for which it has."""
    pair, second = np.divmod((np.asarray(split) * _DIGITS).astype(np.int64), 2)
    return pair, 1 - 2 * second
