"""Tree-level helicity amplitudes: diagrams, laid out as tables for the compiled kernel."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.generator.couplings import mass_and_width
from analysis_utils.generator.diagrams import Diagram, diagrams
from analysis_utils.generator.helicity_kernel import squared_sums
from analysis_utils.generator.kinematics import METRIC
from analysis_utils.generator.process import (
    DIRAC_DM,
    SCALAR_DM,
    check_final_state,
    is_dark,
    three_charge,
)
from analysis_utils.model import ZPrime

UNKNOWN_HELICITY = 9
_DARK_POLARISATIONS = {SCALAR_DM: (-1,), DIRAC_DM: (-1, -2, -3)}
_SPIN_AND_COLOUR_AVERAGE = 3 / 36


class Amplitudes:
    """|M|^2 of several subprocesses at the same momenta, sharing what they have in common.

    ``split`` gives a column for each ``"subprocess"``, ``"helicity"`` configuration, or
    ``"diagram"`` (squared alone). ``columns`` says which is which.
    """

    def __init__(
        self,
        subprocesses: Sequence[Sequence[int]],
        model: ZPrime | None,
        part: str,
        split: str = "subprocess",
    ) -> None:
        self._dark = [(place, pdg) for place, pdg in enumerate(subprocesses[0]) if is_dark(pdg)]
        currents: dict[Any, int] = {}
        structures: dict[Any, int] = {}
        propagators: dict[Any, int] = {(0, 0, 0.0, 0.0): 0}
        columns: dict[Any, int] = {}
        sums: dict[Any, list[tuple[list[int], float]]] = defaultdict(list)

        for number, pdg_ids in enumerate(subprocesses):
            if split == "subprocess":
                _number(columns, number)
            identical = math.prod(map(math.factorial, Counter(pdg_ids[2:]).values()))
            norm = math.sqrt(_SPIN_AND_COLOUR_AVERAGE / identical)
            for diagram in diagrams(pdg_ids, model, part):
                inner = []
                for line, boson in zip(diagram.lines, diagram.bosons, strict=True):
                    mass, width = mass_and_width(boson, model) if boson else (0.0, 0.0)
                    pole = (*sorted(line), mass**2, mass * width)
                    inner.append(_number(propagators, pole) if boson else 0)
                for hands, coupling in _chiralities(diagram, pdg_ids):
                    ends = zip(diagram.lines, hands, strict=True)
                    used = [_number(currents, (*line, hand)) for line, hand in ends]
                    structure = _number(structures, (diagram.is_chain, *used))
                    helicities = _helicities(diagram, hands, pdg_ids)
                    label = {"subprocess": number, "helicity": helicities, "diagram": diagram}[
                        split
                    ]
                    run = (_number(columns, label), number, helicities, min(0, *hands))
                    sums[run].append(([structure, *inner], norm * coupling))

        self.columns: list[Any] = list(columns)
        terms = [term for run_terms in sums.values() for term in run_terms]
        self._tables = (
            np.array(list(currents), np.int64).reshape(-1, 3),
            np.array(list(structures), np.int64).reshape(-1, 4),
            np.array([pole[:2] for pole in propagators], np.int64),
            np.array([pole[2:] for pole in propagators], np.float64),
            np.array([indices for indices, _ in terms], np.int64).reshape(-1, 4),
            np.array([coefficient for _, coefficient in terms], np.float64),
            np.cumsum([0, *map(len, sums.values())], dtype=np.int64),
            np.array([run[0] for run in sums], np.int64),
        )

    def __call__(self, momenta: Floats) -> Floats:
        """Shape (events, columns), from momenta of shape (events, 6, 4)."""
        momenta = np.require(momenta, np.float64, ["C", "W"])
        dark_currents = np.require(self._dark_currents(momenta), np.float64, ["C", "W"])
        return squared_sums(momenta, dark_currents, *self._tables, len(self.columns))

    def _dark_currents(self, momenta: Floats) -> Floats:
        """Real vectors whose outer products add up to the dark pair's spin-summed tensor."""
        if not self._dark:
            return np.empty((0, 1, 4))
        one, two = (momenta[:, place] for place, _ in self._dark)
        if abs(self._dark[0][1]) == SCALAR_DM:
            return (one - two)[:, None, :]
        outer = one[:, :, None] * two[:, None, :]
        pair_mass_squared = (one + two) ** 2 @ METRIC
        tensor = 4 * (outer + outer.swapaxes(1, 2))
        tensor -= 2 * pair_mass_squared[:, None, None] * np.diag(METRIC)
        values, vectors = np.linalg.eigh(tensor)
        return (vectors * np.sqrt(values.clip(0))[:, None, :]).swapaxes(1, 2)[:, 1:]


def _number(seen: dict[Any, int], item: Hashable) -> int:
    return seen.setdefault(item, len(seen))


def _chiralities(
    diagram: Diagram, pdg_ids: Sequence[int]
) -> Iterator[tuple[tuple[int, ...], float]]:
    """Each line's hand (0 left, 1 right, negative for dark matter), where the diagram lives."""
    choices = [_DARK_POLARISATIONS.get(pdg_ids[line.particle], (0, 1)) for line in diagram.lines]
    for hands in itertools.product(*choices):
        pairs = zip(diagram.couplings, hands, strict=True)
        if coupling := math.prod(pair[max(hand, 0)] for pair, hand in pairs):
            yield hands, diagram.factor * coupling


def _helicities(diagram: Diagram, hands: Sequence[int], pdg_ids: Sequence[int]) -> tuple[int, ...]:
    helicities = [UNKNOWN_HELICITY] * 6
    for line, hand in zip(diagram.lines, hands, strict=True):
        for place in line if hand >= 0 else ():
            helicities[place] = (2 * hand - 1) * (1 if pdg_ids[place] > 0 else -1)
    return tuple(helicities)


@lru_cache(maxsize=512)
def amplitudes_of(
    pdg_ids: tuple[int, ...], model: ZPrime | None, part: str, split: str = "subprocess"
) -> Amplitudes:
    """``Amplitudes`` of one subprocess, built once."""
    return Amplitudes([pdg_ids], model, part, split)


def squared_matrix_element(
    pdg_ids: Sequence[int], momenta: ArrayLike, model: ZPrime | None, part: str = "full"
) -> Floats:
    """|M|^2 in GeV^-4 of q qbar' -> four particles, for momenta of shape (n, 6, 4).

    Momenta are (E, px, py, pz), the two incoming ones first. The result is summed over final and
    averaged over initial helicities and colours, and includes the identical-particle factor.
    ``part`` is ``"sm"``, ``"zprime"`` (one Z' propagator) or ``"full"`` (with their interference).
    """
    ids = tuple(int(pdg) for pdg in pdg_ids)
    points = np.asarray(momenta, dtype=np.float64)
    if len(ids) != 6 or points.shape[1:] != (6, 4):
        raise InputError(
            f"need six particles and momenta of shape (n, 6, 4), not {len(ids)} and {points.shape}"
        )
    if ids[0] * ids[1] >= 0 or max(abs(ids[0]), abs(ids[1])) > 4:
        raise InputError(f"the incoming particles {ids[:2]} are not a light quark and antiquark")
    check_final_state(ids[2:])
    if sum(map(three_charge, ids[:2])) != sum(map(three_charge, ids[2:])):
        raise InputError(f"the process {ids} breaks charge conservation")
    return amplitudes_of(ids, model, part)(points)[:, 0]
