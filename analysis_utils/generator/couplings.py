"""The table of couplings from which every amplitude is built.

Each entry is the (left, right) pair of a term  psibar gamma^mu (left P_L + right P_R) psi V_mu.
"""

import math

from analysis_utils.generator.process import is_dark, three_charge
from analysis_utils.model import ZPrime
from analysis_utils.model.constants import (
    ELECTRIC_CHARGE,
    MW,
    MZ,
    SIN2_THETA_W,
    WIDTH_W,
    WIDTH_Z,
)

PHOTON, Z, W, ZPRIME = 22, 23, 24, 32

_SIN, _COS = math.sqrt(SIN2_THETA_W), math.sqrt(1 - SIN2_THETA_W)
_MU_MINUS_TAU = {13: 1, 14: 1, 15: -1, 16: -1}
_NEUTRINOS = (12, 14, 16)

TRIPLE_GAUGE = {PHOTON: ELECTRIC_CHARGE, Z: ELECTRIC_CHARGE * _COS / _SIN}


def doublet_partner(flavour: int) -> int:
    """The PDG code of the other member of a flavour's weak doublet."""
    return flavour + 1 if flavour % 2 else flavour - 1


def vertices(outgoing: int, incoming: int, model: ZPrime | None) -> dict[int, tuple[float, float]]:
    """The bosons that turn one flavour into another, with their couplings."""
    if is_dark(outgoing) or is_dark(incoming):
        strength = model.coupling * model.dm_charge if model and outgoing == incoming else 0.0
        return {ZPRIME: (strength, strength)} if strength else {}
    if incoming == doublet_partner(outgoing):
        return {W: (ELECTRIC_CHARGE / (math.sqrt(2) * _SIN), 0.0)}
    if incoming != outgoing:
        return {}
    charge = three_charge(outgoing) / 3
    isospin = -0.5 if outgoing % 2 else 0.5
    g_z = ELECTRIC_CHARGE / (_SIN * _COS)
    table = {Z: (g_z * (isospin - charge * SIN2_THETA_W), -g_z * charge * SIN2_THETA_W)}
    if charge:
        table[PHOTON] = (ELECTRIC_CHARGE * charge, ELECTRIC_CHARGE * charge)
    if model and outgoing in _MU_MINUS_TAU:
        strength = model.coupling * _MU_MINUS_TAU[outgoing]
        table[ZPRIME] = (strength, 0.0 if outgoing in _NEUTRINOS else strength)
    return table


def mass_and_width(boson: int, model: ZPrime | None) -> tuple[float, float]:
    """Those of the boson with this PDG code, in GeV."""
    if boson == ZPRIME and model:
        return model.mass, model.total_width
    return {PHOTON: (0.0, 0.0), Z: (MZ, WIDTH_Z), W: (MW, WIDTH_W)}[boson]
