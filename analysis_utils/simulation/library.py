"""A library of Pythia's showers and decays, which any number of samples can share."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis_utils.errors import InputError
from analysis_utils.events import Ints

Arrays = dict[str, NDArray[Any]]


class Pool:
    """Chunks of named arrays, joined, from which entries are drawn.

    Where ``name_counts`` exists, entry i owns that many consecutive rows of the ``name`` arrays.
    """

    def __init__(self, chunks: Iterable[Mapping[str, NDArray[Any]]]) -> None:
        parts = list(chunks)
        if not parts:
            raise InputError("a library of showers or decays needs at least one chunk")
        self._arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for name in [name for name in self._arrays if name.endswith("_counts")]:
            self._arrays[name.replace("_counts", "_starts")] = np.cumsum(self[name]) - self[name]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def rows(self, name: str, entries: Ints) -> tuple[Ints, Ints]:
        """The ``owned_rows`` of some ``entries`` in the ``name`` arrays."""
        return owned_rows(self[f"{name}_counts"], entries)

    def draw(self, name: str, kinds: Ints, rng: np.random.Generator) -> Ints:
        """A random entry of each of the ``kinds``, by the array ``name_kind``."""
        stored = self[f"{name}_kind"]
        counts = np.bincount(stored)
        place = (np.cumsum(counts) - counts)[kinds] + rng.integers(counts[kinds])
        return np.argsort(stored, kind="stable")[place]


class Library(Pool):
    """Chunks from ``library_chunk``, joined. Build it once for many calls of ``simulate``.

    Where ``name_counts`` exists, entry i owns that many consecutive rows of the ``name`` arrays.
    """

    def __init__(self, chunks: Iterable[Mapping[str, NDArray[Any]]]) -> None:
        super().__init__(chunks)
        if len(np.unique(self["slot"] + self["donor"])) < len(self):
            raise InputError("the chunks of a shower library need different seeds")

    def __len__(self) -> int:
        """The number of showers."""
        return len(self["mass"])


def owned_rows(counts: Ints, entries: Ints) -> tuple[Ints, Ints]:
    """For all the rows that ``entries`` own: the owner's place in ``entries``, and the row."""
    own, starts = counts[entries], (np.cumsum(counts) - counts)[entries]
    owner = np.repeat(np.arange(len(entries)), own)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(own) + own)[owner]
