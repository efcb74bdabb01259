"""The muons of a feature table, as arrays."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_utils.events import Floats, Ints
from analysis_utils.generator.kinematics import invariant_mass


def muon_columns(events: pd.DataFrame, quantity: str, count: int = 3) -> Floats:
    """Shape (events, ``count``): a ``quantity`` such as ``"pt"`` of each muon."""
    return events[[f"mu{rank}_{quantity}" for rank in range(count)]].to_numpy(np.float64)


def muon_momenta(events: pd.DataFrame, count: int) -> Floats:
    """Shape (events, ``count``, 4): the muons of a feature table."""
    columns = [f"mu{rank}_{part}" for rank in range(count) for part in ("e", "px", "py", "pz")]
    return events[columns].to_numpy(np.float64).reshape(len(events), count, 4)


def lone_muon(muons: Floats, mass: ArrayLike) -> Ints:
    """Which of three ``muons`` is not in the pair of this ``mass``. Tables hold no charges."""
    pairs = invariant_mass(muons.sum(axis=1, keepdims=True) - muons)
    return abs(pairs - np.asarray(mass)[:, None]).argmin(axis=1)


def lone_muon_mt(events: pd.DataFrame, mass: ArrayLike) -> Floats:
    """The transverse mass of the one muon of three that is not in the pair of this ``mass``."""
    lone = lone_muon(muon_momenta(events, 3), mass)
    return muon_columns(events, "mt")[np.arange(len(events)), lone]
