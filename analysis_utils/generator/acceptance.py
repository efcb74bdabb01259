"""What is generated: cuts, and the bias toward events that the search will keep."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis_utils.events import Floats, Ints
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import CHARGED_LEPTONS, MUON, TAU, FinalState
from analysis_utils.jit import kernel
from analysis_utils.model.constants import MZ, TAU_MASS

_PAIRS = np.array(list(itertools.combinations(range(4), 2)))
# Below the branching ratio: the simulation favours decays to muons, and so lowers their weight.
_FROM_TAU = 0.05
# Any event can pass, by a hard recoil or a muon from a hadron. This bounds its weight.
_LEAST_CHANCE = 1e-3


@dataclass(frozen=True)
class Setup:
    """The collider, the cuts on every charged lepton, and the scale of densities and shower."""

    sqrt_s: float = 13000.0
    pt_min: float = 0.0
    eta_max: float = np.inf
    pair_mass_min: float = 4.0  # on same-flavour opposite-sign pairs, against the photon pole
    scale: float | None = None  # None follows the event: the four-lepton mass
    dr_min: float = 0.0  # between any two charged leptons


REFERENCE_SETUP = Setup(pt_min=10.0, eta_max=2.5, scale=MZ)


@dataclass(frozen=True)
class SearchBias:
    """Generate more of the events that matter; their weights undo it, so no yield moves.

    The bias is a ``power`` of a rough chance to end in the channel of 2 or 3 ``muons`` (the square
    root would give the least variance per event, the first power the most events). With three, the
    chance to end with two counts too, times ``one_lost``. The bias grows with the summed pT above
    ``hard_scale`` (GeV), and is ``z_peak`` times as large on the Z peak. A ``focus`` is a
    missing ET and a dimuon mass, in GeV: events above the first and near the second are favoured.
    """

    muons: int
    muon_pt_min: float = 10.0
    muon_eta_max: float = 2.4
    hard_scale: float = 200.0
    z_peak: float = 1.0
    power: float = 0.6
    one_lost: float = 0.0
    focus: tuple[float, float] | None = None


class Acceptance:
    """For each point and final state: 0 if it is cut, else the bias (1 without one)."""

    def __init__(
        self, final_states: Sequence[FinalState], setup: Setup, bias: SearchBias | None
    ) -> None:
        self._ids = ids = np.array(final_states, dtype=np.int64)
        self._flavours = np.where(np.isin(abs(ids), CHARGED_LEPTONS), abs(ids), 0)
        first, second = _PAIRS.T
        self._opposite = (ids[:, first] == -ids[:, second]) & (self._flavours[:, first] > 0)
        cuts = setup.pt_min, np.sinh(setup.eta_max), setup.pair_mass_min, setup.dr_min
        self._cuts, self._bias = np.array(cuts), bias

    def __call__(self, momenta: Floats) -> Floats:
        opposite = np.ascontiguousarray(self._opposite, dtype=np.int64)
        factor = _pass_cuts(momenta, self._flavours, opposite, self._cuts)
        if bias := self._bias:
            shape = (bias.muon_pt_min, bias.muon_eta_max, bias.hard_scale, bias.z_peak, bias.power)
            worth = (bias.one_lost, 1.0) if bias.muons == 3 else (1.0, 0.0)
            _apply_bias(factor, momenta, self._ids, opposite, np.array([*shape, *worth], float))
            if bias.focus:
                factor *= self._focus(momenta[:, 2:], *bias.focus)
        return factor

    def _focus(self, outgoing: Floats, met_min: float, mass: float) -> Floats:
        muon = self._flavours == MUON
        met = abs((outgoing[..., 1] + 1j * outgoing[..., 2]) @ ~muon.T) + 1e-9
        ratio = invariant_mass(outgoing[:, _PAIRS].sum(axis=2)) / mass
        pairs = (self._opposite & muon[:, _PAIRS[:, 0]]).T
        by_mass = np.select([(abs(ratio - 1) < 0.15) @ pairs, (ratio > 1) @ pairs], [8.0, 3.0], 1.0)
        # A hard recoil gives any event missing ET, so the floor is high.
        return by_mass * (0.4 + 1 / (1 + (0.9 * met_min / met) ** 4))


@kernel
def _are_close(one: Floats, two: Floats, dr_min: float) -> bool:
    """Whether two momenta are within this ΔR. Their azimuths alone decide for most."""
    pt_one, pt_two = np.sqrt(one[1] ** 2 + one[2] ** 2), np.sqrt(two[1] ** 2 + two[2] ** 2)
    cosine = (one[1] * two[1] + one[2] * two[2]) / (pt_one * pt_two)
    if not cosine > 1 - dr_min**2 / 2:
        return False
    rapidity_gap = np.arcsinh(one[3] / pt_one) - np.arcsinh(two[3] / pt_two)
    return bool(rapidity_gap**2 + np.arccos(min(cosine, 1.0)) ** 2 < dr_min**2)


@kernel
def _pair_mass_squared(momenta: Floats, event: int, pair: int) -> float:
    a, b = _PAIRS[pair, 0] + 2, _PAIRS[pair, 1] + 2
    total = (momenta[event, a, 0] + momenta[event, b, 0]) ** 2
    for mu in range(1, 4):
        total -= (momenta[event, a, mu] + momenta[event, b, mu]) ** 2
    return float(total)


@kernel
def _pass_cuts(momenta: Floats, flavours: Ints, opposite: Ints, cuts: Floats) -> Floats:
    pt_min, sinh_eta_max, pair_mass_min, dr_min = cuts
    factor = np.zeros((len(momenta), len(flavours)))
    outside, light, close = np.empty(4, np.bool_), np.empty(6, np.bool_), np.empty(6, np.bool_)
    for event in range(len(momenta)):
        for i in range(4):
            pt = np.sqrt(momenta[event, i + 2, 1] ** 2 + momenta[event, i + 2, 2] ** 2)
            outside[i] = not (pt > pt_min and abs(momenta[event, i + 2, 3]) < sinh_eta_max * pt)
        for pair in range(6):
            light[pair] = not _pair_mass_squared(momenta, event, pair) > pair_mass_min**2
            one, two = momenta[event, _PAIRS[pair, 0] + 2], momenta[event, _PAIRS[pair, 1] + 2]
            close[pair] = dr_min > 0 and _are_close(one, two, dr_min)
        energy = 2 * np.sqrt(momenta[event, 0, 0] * momenta[event, 1, 0])
        for state in range(len(flavours)):
            failed, taus = False, 0
            for i in range(4):
                failed |= outside[i] and flavours[state, i] > 0
                taus += flavours[state, i] == TAU
            for pair in range(6):
                charged = flavours[state, _PAIRS[pair, 0]] * flavours[state, _PAIRS[pair, 1]] > 0
                failed |= (light[pair] and opposite[state, pair] > 0) or (close[pair] and charged)
            # Leave room for the masses that the leptons get before the shower.
            factor[event, state] = not failed and energy > taus * TAU_MASS + 0.5
    return factor


@kernel
def _apply_bias(factor: Floats, momenta: Floats, ids: Ints, opposite: Ints, shape: Floats) -> None:
    pt_min, eta_max, hard_scale, z_peak, power, worth_of_two, worth_of_three = shape
    sinh_eta_max = np.sinh(eta_max)
    from_muon, from_tau, on_z = np.empty(4), np.empty(4), np.empty(6, np.bool_)
    chance = np.empty((2, 3))  # by charge, and by the number of muons seen
    for event in range(len(momenta)):
        summed_pt = 0.0
        for i in range(4):
            pt = np.sqrt(momenta[event, i + 2, 1] ** 2 + momenta[event, i + 2, 2] ** 2)
            summed_pt += pt
            # Recoil carries leptons far across the cuts. Sharper edges give those huge weights.
            central = 1 / (1 + (abs(momenta[event, i + 2, 3]) / (sinh_eta_max * pt)) ** 3)
            from_muon[i] = 0.95 * central / (1 + (pt_min / pt) ** 3)
            from_tau[i] = _FROM_TAU * central / (1 + (2 * pt_min / pt) ** 3)
        for pair in range(6):
            on_z[pair] = (MZ - 6) ** 2 < _pair_mass_squared(momenta, event, pair) < (MZ + 6) ** 2
        hardness = 1.0 + min(100.0, (summed_pt / hard_scale) ** 2.5)
        for state in range(len(ids)):
            if not factor[event, state]:
                continue
            chance[:] = 0.0
            chance[:, 0] = 1.0
            for i in range(4):
                flavour, sign = abs(ids[state, i]), int(ids[state, i] > 0)
                if flavour in (MUON, TAU):
                    seen = from_muon[i] if flavour == MUON else from_tau[i]
                    for n in (2, 1):
                        chance[sign, n] += seen * (chance[sign, n - 1] - chance[sign, n])
                    chance[sign, 0] *= 1 - seen
            peak = 1.0
            for pair in range(6):
                if (
                    on_z[pair]
                    and opposite[state, pair]
                    and abs(ids[state, _PAIRS[pair, 0]]) == MUON
                ):
                    peak = z_peak
            worth = worth_of_two * chance[0, 1] * chance[1, 1]
            worth += worth_of_three * (chance[0, 1] * chance[1, 2] + chance[0, 2] * chance[1, 1])
            factor[event, state] = (worth + _LEAST_CHANCE) ** power * hardness * peak
