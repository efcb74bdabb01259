"""Muon pairs as Z' candidates, with the inputs of the mass-parameterized classifier.

A pair is scored under the hypothesis that the Z' has the pair's own mass, and the pair's momenta
enter in units of that mass. So the score shapes no peak, and the mass is left to the fit. Jets
enter only through their recoil, so that data without them can be scored.
"""

import numpy as np
import pandas as pd

from analysis_utils.analysis.muons import lone_muon, muon_columns, muon_momenta
from analysis_utils.events import Floats
from analysis_utils.features.names import N_MUONS, PAIR_MASSES, PAIR_MT2
from analysis_utils.generator.kinematics import invariant_mass

BOOKKEEPING = ["row", "weight", "split", "pair_mass", "other_mass"]
_ABOVE_W_AND_Z = 130.0  # GeV: masses are capped here, as beyond it they would only echo the pair's
_NO_PAIR = 1e-9
_PARTNERS = np.array([[1, 2], [0, 2], [0, 1]])  # the two muons that are not the lone one


def candidates(events: pd.DataFrame, channel: str) -> pd.DataFrame:
    """One row per opposite-sign pair: ``BOOKKEEPING``, then the classifier's inputs."""
    pairs = range(len(PAIR_MASSES[channel]))
    return pd.concat([_pair_table(events, channel, pair) for pair in pairs], ignore_index=True)


def _pair_table(events: pd.DataFrame, channel: str, number: int) -> pd.DataFrame:
    """The candidates from the first or the second pair of each event."""
    count = N_MUONS[channel]
    rows = np.arange(len(events))
    muons = muon_momenta(events, count)
    met = events["met"].to_numpy(np.float64)
    mt = muon_columns(events, "mt", count)
    # The product of the transverse momenta of each muon and the missing one.
    along_met = _pt(muons) * met[:, None] - mt**2 / 2
    total = muons.sum(axis=1)
    total_along = along_met.sum(axis=1)

    mass = np.maximum(events[PAIR_MASSES[channel][number]].to_numpy(np.float64), 1e-3)
    if count == 3:
        lone = lone_muon(muons, mass)
        other_mass = events[PAIR_MASSES[channel][1 - number]].to_numpy(np.float64)
    else:
        lone = np.full(len(events), 2)
        other_mass = np.zeros(len(events))
    members = _PARTNERS[lone]
    first = muons[rows, members[:, 0]]
    second = muons[rows, members[:, 1]]
    pair = first + second
    pair_along = along_met[rows[:, None], members].sum(axis=1)

    table = {
        "row": events.index.to_numpy(),
        "weight": events["weight"].to_numpy(),
        "split": events["split"].to_numpy(),
        "pair_mass": mass,
        "other_mass": np.maximum(other_mass, _NO_PAIR),
        "log_hypothesis": np.log(mass),
        "log_pair_pt": np.log((_pt(pair) + 1e-3) / mass),
        "pair_rapidity": abs(_rapidity(pair)),
        "balance": _pt(second) / _pt(first),
        "decay_angle": np.tanh(abs(_rapidity(first) - _rapidity(second)) / 2),
        "log_pair_mt": np.log(_transverse_mass(pair, met, pair_along) / mass + 1e-3),
        "pair_mt2": events[PAIR_MT2[channel][number]].to_numpy() / mass,
        "pair_met_angle": pair_along / (_pt(pair) * met + 1e-9),
        "met": met,
        "recoil": np.sqrt(np.maximum(_pt(total) ** 2 + met**2 + 2 * total_along, 0)),
        "total_mt": np.minimum(_transverse_mass(total, met, total_along), _ABOVE_W_AND_Z),
    }
    if count == 3:
        third = muons[rows, lone]
        table |= {
            "other_pair": table["other_mass"],
            "total_mass": np.minimum(invariant_mass(total), _ABOVE_W_AND_Z),
            "log_total_mass": np.log(invariant_mass(total) / mass + 1e-3),
            "lone_pt": _pt(third),
            "lone_mt": mt[rows, lone],
            "lone_rapidity": abs(_rapidity(third)),
            "lone_gap": abs(_rapidity(third) - _rapidity(pair)),
            "lone_angle": (pair * third)[:, 1:3].sum(axis=1) / (_pt(pair) * _pt(third) + 1e-9),
            "lone_met_angle": along_met[rows, lone] / (_pt(third) * met + 1e-9),
        }
    return pd.DataFrame(table)


def nearest_candidates(pairs: pd.DataFrame, mass: float) -> pd.DataFrame:
    """Each event's pair that is nearest to ``mass``, with its ``offset`` ln(pair mass / mass)."""
    offset = np.log(pairs["pair_mass"].to_numpy() / mass)
    nearest = abs(offset) < abs(np.log(pairs["other_mass"].to_numpy() / mass))
    return pairs[nearest].assign(offset=offset[nearest])


def _pt(momenta: Floats) -> Floats:
    return np.hypot(momenta[..., 1], momenta[..., 2])


def _rapidity(momenta: Floats) -> Floats:
    return np.arctanh(momenta[..., 3] / momenta[..., 0])


def _transverse_mass(visible: Floats, met: Floats, along_met: Floats) -> Floats:
    mass = invariant_mass(visible)
    return np.sqrt(np.maximum(mass**2 + 2 * (np.hypot(mass, _pt(visible)) * met - along_met), 0))
