"""The limits of our searches as a run has recorded them, and the interpolation between them."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path, read_text
from analysis_utils.model.constraints import Array
from analysis_utils.resources import DATA

GRID_FILE = "check_grid.json"
RECORDED_GRID = DATA / "recorded" / "standard" / GRID_FILE
FORMAT_VERSION = 1
_SEARCHES = ("exclusion", "discovery", "cms_3l")
_ON_NODE = 1e-9


@dataclass(frozen=True, eq=False)
class LimitGrid:
    """One search's limits on g, in shape (masses, visible, luminosities). A missing one is NaN.

    ``visible`` is the share of decays that are not dark. All three axes rise. ``joined`` says which
    neighbouring masses may be interpolated between, and ``errors`` has the relative Monte Carlo
    error of the limit at each mass.
    """

    masses: Array
    visible: Array
    luminosities: Array
    limits: Array
    joined: Array
    errors: Array

    def __post_init__(self) -> None:
        axes = (self.masses, self.visible, self.luminosities)
        if not all(np.all(axis > 0) and np.all(np.diff(axis) > 0) for axis in axes):
            raise ValueError("an axis does not rise")
        if len(self.errors) != len(self.masses) or len(self.joined) != len(self.masses[1:]):
            raise ValueError("the masses do not match")
        object.__setattr__(self, "limits", self.limits.reshape([len(axis) for axis in axes]))

    def covers(self, mass: float) -> bool:
        """Whether ``mass`` [GeV] is one of the grid's, or lies between two that are joined."""
        place = _place(self.masses, mass)
        return place is not None and (place[1] == 0 or bool(self.joined[place[0]]))

    def at(self, mass: float, visible: float) -> Array:
        """The limit at each luminosity. It is NaN wherever it would have to be extrapolated."""
        by_mass = _place(self.masses, mass)
        by_share = _place(self.visible, visible)
        if by_mass is None or by_share is None or not self.covers(mass):
            return np.full(len(self.luminosities), np.nan)

        def log_limit(number: int) -> Array:
            return _blend(np.log(self.limits[number, by_share[0] : by_share[0] + 2]), by_share[1])

        left, share = by_mass
        if share == 0:
            return np.exp(log_limit(left))

        # The limit curves where the W stops decaying to the Z', so a straight line would not do.
        # We blend the parabolas through the neighbours on either side.
        x = np.log(self.masses)
        low = log_limit(left)
        high = log_limit(left + 1)
        step = x[left + 1] - x[left]
        bends = []
        for outer, link in ((left - 1, left - 1), (left + 2, left + 1)):
            bend = np.full(len(low), np.nan)
            if 0 <= link < len(self.joined) and self.joined[link]:
                slope = (log_limit(outer) - low) / (x[outer] - x[left])
                bend = (slope - (high - low) / step) / (x[outer] - x[left + 1])
            bends.append(bend)
        before, after = bends
        bend = (1 - share) * np.where(np.isnan(before), after, before)
        bend += share * np.where(np.isnan(after), before, after)
        straight = low + share * (high - low)
        return np.exp(straight - share * (1 - share) * step**2 * np.nan_to_num(bend))

    def error_at(self, mass: float) -> float:
        """The relative Monte Carlo error of a limit at a ``mass`` [GeV] that the grid covers."""
        return float(np.interp(np.log(mass), np.log(self.masses), self.errors))


def _place(nodes: Array, value: float) -> tuple[int, float] | None:
    """The node at or below ``value``, and how far that is toward the next in its logarithm."""
    below = int(np.searchsorted(nodes, value * (1 + _ON_NODE))) - 1
    if below < 0:
        return None
    distance = math.log(value / nodes[below])
    if distance < _ON_NODE:
        return below, 0.0
    if below == len(nodes) - 1:
        return None
    return below, distance / math.log(nodes[below + 1] / nodes[below])


def _blend(rows: Array, share: float) -> Array:
    return rows[0] + share * (rows[1] - rows[0]) if share else rows[0]


@dataclass(frozen=True)
class CheckGrid:
    """The peak fit's expected ``exclusion`` and ``discovery``, and the CMS recast's observed limit.

    ``origin`` says which run they come from, and ``sqrt_s`` [GeV] is the peak fit's energy.
    """

    origin: str
    sqrt_s: float
    exclusion: LimitGrid
    discovery: LimitGrid
    cms_3l: LimitGrid

    def as_dict(self) -> dict[str, Any]:
        """All of it in the types of JSON."""
        content = {"format_version": FORMAT_VERSION, "origin": self.origin, "sqrt_s": self.sqrt_s}
        for name in _SEARCHES:
            arrays = vars(getattr(self, name))
            content[name] = {field: _with_nulls(values) for field, values in arrays.items()}
        return content

    def save(self, results: Path) -> None:
        """Write the grid into the folder of a run's ``results``."""
        with atomic_path(results / GRID_FILE) as temporary:
            text = json.dumps(self.as_dict(), separators=(",", ":"))
            temporary.write_text(text + "\n", encoding="utf-8")

    @classmethod
    def load(cls, run: Path | str | None = None) -> Self:
        """The grid of the folder ``run``, or without one that of the recorded default build."""
        path = RECORDED_GRID if run is None else _grid_file(Path(run).expanduser())
        try:
            content = json.loads(read_text(path))
            if content["format_version"] <= FORMAT_VERSION:
                searches = (
                    LimitGrid(
                        **{key: np.array(cells, float) for key, cells in content[name].items()}
                    )
                    for name in _SEARCHES
                )
                return cls(str(content["origin"]), float(content["sqrt_s"]), *searches)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path} is damaged, or was not written by lmutau") from None
        raise InputError(f"{path} was written by a newer lmutau; upgrade to read it")


def _with_nulls(values: Array) -> Any:
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def _grid_file(run: Path) -> Path:
    for path in (run / "results" / GRID_FILE, run / GRID_FILE):
        if path.is_file():
            return path
    if not run.is_dir():
        raise InputError(f"{run} is not the folder of a run")
    raise InputError(f"{run} has no results/{GRID_FILE}; `lmutau run reach --out {run}` writes it")
