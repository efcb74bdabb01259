"""The cut-based search that the classifiers are compared with."""

import numpy as np
import pandas as pd

from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Floats
from analysis_utils.features.names import PAIR_MASSES

Z_PEAK = 91.19  # GeV, as the paper rounds it for ordering pairs and for its veto


def nearest_pair_mass(table: pd.DataFrame, mass: float) -> Floats:
    """For each row of a feature ``table``, the dimuon mass that is nearest to ``mass``, in GeV."""
    for names in PAIR_MASSES.values():
        if all(name in table for name in names):
            first, last = (table[name].to_numpy(np.float64) for name in (names[0], names[-1]))
            return np.where(np.abs(first - mass) <= np.abs(last - mass), first, last)
    raise InputError("The table has no dimuon mass: it needs m_mumu, or m_mumu_1 and m_mumu_2.")


def z_veto(table: pd.DataFrame, half_width: float = 8.0) -> Bools:
    """True for the rows of ``table`` with no pair within ``half_width`` GeV of the Z peak."""
    return np.abs(nearest_pair_mass(table, Z_PEAK) - Z_PEAK) >= half_width


def bump_window(table: pd.DataFrame, mass: float, half_width: float = 0.1) -> Bools:
    """True for the rows of ``table`` with a pair within the fraction ``half_width`` of ``mass``."""
    return np.abs(nearest_pair_mass(table, mass) - mass) <= half_width * mass
