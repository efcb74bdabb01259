"""A library of Pythia's showers and decays, which any number of samples can share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints

Arrays = dict[str, NDArray[Any]]


class Pool:
    """Chunks of named arrays, joined, from which entries are drawn.

    Where ``name_counts`` exists, entry i owns that many consecutive rows of the ``name`` arrays.
    """

    def __init__(self, chunks: Iterable[Mapping[str, NDArray[Any]]]) -> None:
        parts = list(chunks)
        if not parts:
            raise InputError("a library of showers or decays needs at least one chunk")
        self._arrays = joined_arrays(parts)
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
    Each donor has one of the ``regular`` showers in each slot. A light one may have ``further``
    ones there, with a hard recoil. Each then stands for its ``share`` of the donor's events.
    """

    def __init__(self, chunks: Iterable[Mapping[str, NDArray[Any]]]) -> None:
        super().__init__(map(_with_shares, chunks))
        self.regular: Ints = np.flatnonzero(~self["further"])
        place = self["slot"] + self["donor"]
        if len(np.unique(place[self.regular])) < len(self.regular):
            raise InputError("the chunks of a shower library need different seeds")
        _, self._family, self._family_sizes = np.unique(
            place, return_inverse=True, return_counts=True
        )
        self._by_family = np.argsort(self._family, kind="stable")
        # A shower that Pythia gave up on leaves its share to the others.
        self._shares = self["share"] / np.bincount(self._family, self["share"])[self._family]

    def __len__(self) -> int:
        """The number of showers."""
        return len(self["mass"])

    def alternatives(
        self, showers: Ints, rng: np.random.Generator | None = None
    ) -> tuple[Ints, Ints, Floats]:
        """All showers of the same donor and slot as each of ``showers``, or one drawn by ``rng``.

        Returns the place in ``showers`` that each belongs to, the shower, and its weight.
        """
        source, rows = owned_rows(self._family_sizes, self._family[showers])
        found = self._by_family[rows]
        share = self._shares[found]
        if rng is None:
            return source, found, share
        # The shares of each family add up to one.
        places = np.arange(len(showers))
        drawn = np.cumsum(share).searchsorted(places + rng.random(len(showers)))
        return places, found[drawn], np.ones(len(showers))


def _with_shares(chunk: Mapping[str, NDArray[Any]]) -> Arrays:
    """A chunk that release 2 stored has regular showers only."""
    showers = len(chunk["slot"])
    return {"share": np.ones(showers), "further": np.zeros(showers, bool), **chunk}


def joined_arrays(parts: Sequence[Mapping[str, NDArray[Any]]]) -> Arrays:
    """The arrays of each name, end to end."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def owned_rows(counts: Ints, entries: Ints) -> tuple[Ints, Ints]:
    """For all the rows that ``entries`` own: the owner's place in ``entries``, and the row."""
    own, starts = counts[entries], (np.cumsum(counts) - counts)[entries]
    owner = np.repeat(np.arange(len(entries)), own)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(own) + own)[owner]
