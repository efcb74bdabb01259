"""From reconstructed events to one row of features for each that passes."""

import numpy as np
import pandas as pd
from mt2 import mt2

from analysis_utils.errors import InputError
from analysis_utils.events import Events, Floats, Ints
from analysis_utils.features.cuts import Z_PEAK
from analysis_utils.features.names import FEATURES, N_JETS, N_MUONS, OBJECT_QUANTITIES
from analysis_utils.features.selection import (
    CutFlow,
    CutStep,
    Preselection,
    check_cut,
    select_objects,
)
from analysis_utils.model.constants import MUON_MASS

Columns = dict[str, Floats]  # each of shape (objects, events)

_PAPER_CUTS = Preselection()
_MT2_PRECISION = 1e-8  # relative; the table's single precision holds no more


def feature_table(
    events: Events, channel: str, met_min: float = 0.0, preselection: Preselection = _PAPER_CUTS
) -> tuple[pd.DataFrame, CutFlow]:
    """Features in GeV of the events that pass ``preselection`` and ``met_min`` in ``channel``.

    The table holds ``FEATURES[channel]`` as float32, with absolute angles, followed by ``event``,
    ``weight``, ``n_bjets``, ``max_isolation`` (that of the least isolated selected muon) and
    ``met_phi``.
    """
    if channel not in FEATURES:
        raise InputError(f"Unknown channel {channel!r}: choose {' or '.join(FEATURES)}.")
    check_cut("met_min", met_min)
    n_muons = N_MUONS[channel]
    selected = select_objects(events, preselection)

    counted = selected.muons.counts() == n_muons
    charged = np.flatnonzero(counted & (np.abs(selected.muons.total("charge")) == n_muons % 2))
    muons = _with_momenta(selected.muons.leading(n_muons, charged), MUON_MASS)
    shared, partners, masses = _opposite_sign_pairs(muons)
    above_floor = masses.min(axis=0) > preselection.pair_mass_min
    keep = above_floor & (events.met[charged] >= met_min)
    rows = charged[keep]

    survivors = {
        "all events": np.arange(len(events)),
        f"exactly {n_muons} muons": np.flatnonzero(counted),
        "total charge ±1" if n_muons % 2 else "opposite charges": charged,
        f"pair mass > {preselection.pair_mass_min:g} GeV": charged[above_floor],
        f"MET ≥ {met_min:g} GeV": rows,
    }
    steps = (CutStep(cut, len(at), float(events.weight[at].sum())) for cut, at in survivors.items())

    met, met_phi = events.met[rows], events.met_phi[rows]
    muons = {field: column[:, keep] for field, column in muons.items()}
    jets = selected.jets.leading(N_JETS, rows)
    blocks = [
        _object_features(muons, met, met_phi),
        _object_features(_with_momenta(jets, jets["mass"]), met, met_phi),
        np.stack([met, met / selected.ht[rows]]),
        masses[:, keep],
        _stransverse_masses(muons, shared[:, keep], partners[:, keep], met, met_phi),
    ]
    values = np.concatenate(blocks, dtype=np.float32)
    table = pd.DataFrame(values.T, columns=list(FEATURES[channel]), copy=False).assign(
        event=events.event[rows].astype(np.int64),
        weight=events.weight[rows].astype(np.float64),
        n_bjets=selected.n_bjets[rows].astype(np.int32),
        max_isolation=muons["isolation"].max(axis=0).astype(np.float32),
        met_phi=met_phi.astype(np.float32),
    )
    return table, CutFlow(tuple(steps))


def with_signed_angles(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the signs of every η and φ put back, from pz and py."""
    objects = [name.removesuffix("_eta") for name in FEATURES["3mu"] if name.endswith("_eta")]
    signed = {
        f"{name}_{angle}": np.copysign(table[f"{name}_{angle}"], table[f"{name}_{component}"])
        for name in objects
        for angle, component in (("eta", "pz"), ("phi", "py"))
        if f"{name}_{angle}" in table
    }
    return table.assign(**signed)


def _with_momenta(objects: Columns, mass: float | Floats) -> Columns:
    pt, phi = objects["pt"], objects["phi"]
    pz = pt * np.sinh(objects["eta"])
    energy = np.sqrt(pt**2 + pz**2 + mass**2)
    return {**objects, "e": energy, "px": pt * np.cos(phi), "py": pt * np.sin(phi), "pz": pz}


def _object_features(objects: Columns, met: Floats, met_phi: Floats) -> Floats:
    """The eight rows of the first object, then those of the second, and so on."""
    # This is sqrt(2 pT MET (1 - cos Δφ)), without its rounding error at small angles.
    mt = 2 * np.sqrt(objects["pt"] * met) * np.abs(np.sin((objects["phi"] - met_phi) / 2))
    values = {**objects, "mt": mt, "eta": np.abs(objects["eta"]), "phi": np.abs(objects["phi"])}
    return np.concatenate(np.stack([values[quantity] for quantity in OBJECT_QUANTITIES], axis=1))


def _opposite_sign_pairs(muons: Columns) -> tuple[Ints, Ints, Floats]:
    """The muon that all pairs share, its partners, and the masses; nearest the Z peak first."""
    charge = muons["charge"]
    # Of three muons, the one whose charge opposes the total sorts first.
    order = np.argsort(charge * charge.sum(axis=0), axis=0, kind="stable")
    shared, partners = order[:1], order[1:]
    e, px, py, pz = (
        np.take_along_axis(muons[part], shared, 0) + np.take_along_axis(muons[part], partners, 0)
        for part in ("e", "px", "py", "pz")
    )
    masses = np.sqrt(np.maximum(e**2 - px**2 - py**2 - pz**2, 0.0))
    nearest = np.argsort(np.abs(masses - Z_PEAK), axis=0, kind="stable")
    return shared, np.take_along_axis(partners, nearest, 0), np.take_along_axis(masses, nearest, 0)


def _stransverse_masses(
    muons: Columns, shared: Ints, partners: Ints, met: Floats, met_phi: Floats
) -> Floats:
    """mT2 of each pair, for massless invisible particles."""
    first, second = (
        (MUON_MASS, *(np.take_along_axis(muons[part], which, 0) for part in ("px", "py")))
        for which in (shared, partners)
    )
    missing = (met * np.cos(met_phi), met * np.sin(met_phi))
    # At zero MET the bisection divides by zero on its way to the right answer.
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(mt2(*first, *second, *missing, 0.0, 0.0, _MT2_PRECISION))
