"""What is generated: cuts, and the bias toward events that the search will keep."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis_utils.events import Bools, Floats, Ints
from analysis_utils.generator.process import CHARGED_LEPTONS, MUON, TAU, FinalState
from analysis_utils.jit import kernel, kernel_part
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
        visible = np.array([_visible(state) for state in final_states], np.int64)
        ids, self._columns = np.unique(visible, axis=0, return_inverse=True)
        charged = ids != 0
        first, second = _PAIRS.T
        opposite = (ids[:, first] == -ids[:, second]) & charged[:, first]
        feels = np.hstack([charged, opposite, charged[:, first] & charged[:, second]])
        self._felt_cuts = feels @ 2 ** np.arange(feels.shape[1])
        # Leave room for the masses that the leptons get before the shower.
        self._least_energy = np.sum(abs(ids) == TAU, axis=1) * TAU_MASS + 0.5
        self._muon_pairs = opposite & (abs(ids[:, first]) == MUON)
        may_give = np.sign(ids) * np.isin(abs(ids), (MUON, TAU))
        self._pairs_after_decays = np.ascontiguousarray(
            may_give[:, first] * may_give[:, second] < 0
        )
        cuts = setup.pt_min, np.sinh(setup.eta_max), setup.pair_mass_min, setup.dr_min
        self._ids, self._cuts, self._bias = ids, np.array(cuts), bias

    def __call__(self, momenta: Floats) -> Floats:
        factor = _pass_cuts(momenta, self._felt_cuts, self._least_energy, self._cuts)
        if bias := self._bias:
            passing = np.flatnonzero(factor @ np.ones(factor.shape[1]))
            events = factor, passing, momenta, self._ids, np.ascontiguousarray(self._muon_pairs)
            shape = (bias.muon_pt_min, bias.muon_eta_max, bias.hard_scale, bias.z_peak, bias.power)
            worth = (bias.one_lost, 1.0) if bias.muons == 3 else (1.0, 0.0)
            _apply_bias(*events, np.array([*shape, *worth], float))
            if bias.focus:
                _apply_focus(*events, self._pairs_after_decays, *map(float, bias.focus))
        return factor.take(self._columns, axis=1)


def _visible(state: FinalState) -> list[int]:
    """What cuts and bias can tell of a final state: neither a neutral particle, nor a conjugate."""
    leptons = [pdg if abs(pdg) in CHARGED_LEPTONS else 0 for pdg in state]
    return max(leptons, [-pdg for pdg in leptons])


@kernel_part
def _pt(momenta: Floats, event: int, place: int) -> float:
    return math.sqrt(momenta[event, place, 1] ** 2 + momenta[event, place, 2] ** 2)


@kernel_part
def _are_close(momenta: Floats, event: int, pair: int, dr_min: float) -> bool:
    """Whether a pair is within this ΔR. Its azimuths alone decide for most."""
    a, b = _PAIRS[pair, 0] + 2, _PAIRS[pair, 1] + 2
    pt_a, pt_b = _pt(momenta, event, a), _pt(momenta, event, b)
    along = (
        momenta[event, a, 1] * momenta[event, b, 1] + momenta[event, a, 2] * momenta[event, b, 2]
    )
    if not along > (1 - dr_min**2 / 2) * pt_a * pt_b:
        return False
    gap = math.asinh(momenta[event, a, 3] / pt_a) - math.asinh(momenta[event, b, 3] / pt_b)
    return gap**2 + math.acos(min(along / (pt_a * pt_b), 1.0)) ** 2 < dr_min**2


@kernel_part
def _pair_mass_squared(momenta: Floats, event: int, pair: int) -> float:
    a, b = _PAIRS[pair, 0] + 2, _PAIRS[pair, 1] + 2
    total = (momenta[event, a, 0] + momenta[event, b, 0]) ** 2
    for mu in range(1, 4):
        total -= (momenta[event, a, mu] + momenta[event, b, mu]) ** 2
    return float(total)


@kernel
def _pass_cuts(momenta: Floats, felt_cuts: Ints, least_energy: Floats, cuts: Floats) -> Floats:
    """A bit stands for each cut: on four particles, on six pairs' masses, and on their ΔR."""
    pt_min, sinh_eta_max, pair_mass_min, dr_min = cuts
    factor = np.empty((len(momenta), len(felt_cuts)))
    for event in range(len(momenta)):
        failed = 0
        for i in range(4):
            pt = _pt(momenta, event, i + 2)
            inside = (pt > pt_min) & (abs(momenta[event, i + 2, 3]) < sinh_eta_max * pt)
            failed |= int(not inside) << i
        for pair in range(6):
            failed |= (
                int(not _pair_mass_squared(momenta, event, pair) > pair_mass_min**2) << 4 + pair
            )
        # ΔR is slow, so only the pairs of final states that have passed so far are looked at.
        wanted = 0
        for state in range(len(felt_cuts)):
            wanted |= felt_cuts[state] * (failed & felt_cuts[state] == 0)
        if wanted and dr_min > 0:
            for pair in range(6):
                if wanted >> 10 + pair & 1 and _are_close(momenta, event, pair, dr_min):
                    failed |= 1 << 10 + pair
        energy = 2 * math.sqrt(momenta[event, 0, 0] * momenta[event, 1, 0])
        for state in range(len(felt_cuts)):
            factor[event, state] = (failed & felt_cuts[state] == 0) & (energy > least_energy[state])
    return factor


@kernel
def _apply_bias(
    factor: Floats, passing: Ints, momenta: Floats, ids: Ints, muon_pairs: Bools, shape: Floats
) -> None:
    pt_min, eta_max, hard_scale, z_peak, power, worth_of_two, worth_of_three = shape
    sinh_eta_max = np.sinh(eta_max)
    from_muon, from_tau, on_z = np.empty(4), np.empty(4), np.empty(6, np.bool_)
    chance = np.empty((2, 3))  # by charge, and by the number of muons seen
    for event in passing:
        summed_pt = 0.0
        for i in range(4):
            pt = _pt(momenta, event, i + 2)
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
            for sign in range(2):
                chance[sign, 0], chance[sign, 1], chance[sign, 2] = 1.0, 0.0, 0.0
            for i in range(4):
                flavour, sign = abs(ids[state, i]), int(ids[state, i] > 0)
                if flavour in (MUON, TAU):
                    seen = from_muon[i] if flavour == MUON else from_tau[i]
                    for n in (2, 1):
                        chance[sign, n] += seen * (chance[sign, n - 1] - chance[sign, n])
                    chance[sign, 0] *= 1 - seen
            peak = 1.0
            for pair in range(6):
                if on_z[pair] and muon_pairs[state, pair]:
                    peak = z_peak
            worth = worth_of_two * chance[0, 1] * chance[1, 1]
            worth += worth_of_three * (chance[0, 1] * chance[1, 2] + chance[0, 2] * chance[1, 1])
            factor[event, state] = (worth + _LEAST_CHANCE) ** power * hardness * peak


@kernel
def _apply_focus(
    factor: Floats,
    passing: Ints,
    momenta: Floats,
    ids: Ints,
    muon_pairs: Bools,
    pairs_after_decays: Bools,
    met_min: float,
    mass: float,
) -> None:
    for event in passing:
        for state in range(len(ids)):
            if not factor[event, state]:
                continue
            px, py, by_mass = 0.0, 0.0, 1.0
            for i in range(4):
                if abs(ids[state, i]) != MUON:
                    px, py = px + momenta[event, i + 2, 1], py + momenta[event, i + 2, 2]
            for pair in range(6):
                if pairs_after_decays[state, pair]:
                    ratio = math.sqrt(max(_pair_mass_squared(momenta, event, pair), 0.0)) / mass
                    on_peak = muon_pairs[state, pair] and abs(ratio - 1) < 0.15
                    by_mass = max(by_mass, 8.0 if on_peak else 3.0 * (ratio > 1))
            below = met_min**2 / (px**2 + py**2 + 1e-18)
            # A hard recoil gives any event missing ET, so there is a floor.
            factor[event, state] *= by_mass * (0.1 + 1 / (1 + below**2))
