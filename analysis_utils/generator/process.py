"""Particle names, and which final states the model allows."""

import difflib
import re
from collections.abc import Sequence

from analysis_utils.errors import InputError

FinalState = tuple[int, ...]

ELECTRON, MUON, TAU = 11, 13, 15
CHARGED_LEPTONS = (ELECTRON, MUON, TAU)
SCALAR_DM, DIRAC_DM = 9000006, 9000007
DARK_MATTER = {"scalar": SCALAR_DM, "dirac": DIRAC_DM}
PARTS = ("sm", "zprime", "full")

_THREE_CHARGES = {1: -1, 2: 2, 3: -1, 4: 2} | dict.fromkeys(CHARGED_LEPTONS, -3)
_NEUTRAL = {"ve": 12, "vm": 14, "vt": 16, "phi": SCALAR_DM, "chi": DIRAC_DM}
_CHARGED = {"e": ELECTRON, "mu": MUON, "ta": TAU}
PDG_IDS = {
    **{
        name + mark: sign * pdg
        for name, pdg in _CHARGED.items()
        for mark, sign in (("-", 1), ("+", -1))
    },
    **{
        name + mark: sign * pdg
        for name, pdg in _NEUTRAL.items()
        for mark, sign in (("", 1), ("~", -1))
    },
}
_NAMES = {pdg: name for name, pdg in PDG_IDS.items()}


def is_dark(pdg: int) -> bool:
    """Whether a PDG code is that of dark matter."""
    return abs(pdg) in (SCALAR_DM, DIRAC_DM)


def three_charge(pdg: int) -> int:
    """Three times the electric charge."""
    charge = _THREE_CHARGES.get(abs(pdg), 0)
    return charge if pdg > 0 else -charge


def process_name(final_state: Sequence[int]) -> str:
    """PDG codes in MadGraph's names."""
    return " ".join(_NAMES[pdg] for pdg in final_state)


def parse_process(text: str) -> FinalState:
    """Read a final state in MadGraph's names, such as ``"mu+ mu- mu+ vm"``."""
    names = re.sub(r"^\s*p\s+p\s*>", "", text.lower()).split()
    for name in names:
        if name not in PDG_IDS:
            nearest = difflib.get_close_matches(name, PDG_IDS, n=1)
            hint = f"did you mean {nearest[0]!r}? " if nearest else ""
            raise InputError(f"unknown particle {name!r}: {hint}the names are {' '.join(PDG_IDS)}")
    final_state = tuple(PDG_IDS[name] for name in names)
    check_final_state(final_state)
    return final_state


def check_final_state(final_state: Sequence[int]) -> None:
    """Refuse all but four leptons, or two and a dark pair, that q qbar' can turn into."""
    if unknown := [pdg for pdg in final_state if pdg not in _NAMES]:
        raise InputError(f"particle {unknown[0]} is neither a lepton nor dark matter")
    name = process_name(final_state)
    if len(final_state) != 4:
        raise InputError(f"a process has four outgoing particles; {name!r} has {len(final_state)}")
    charge = sum(map(three_charge, final_state)) // 3
    if abs(charge) > 1:
        raise InputError(f"{name!r} breaks charge conservation: no q qbar' has charge {charge:+d}")
    conserved = {
        "electron lepton number": (11, 12),
        "muon lepton number": (13, 14),
        "tau lepton number": (15, 16),
        "the charge of phi": (SCALAR_DM,),
        "the charge of chi": (DIRAC_DM,),
    }
    for quantity, carriers in conserved.items():
        if sum(1 if pdg > 0 else -1 for pdg in final_state if abs(pdg) in carriers):
            raise InputError(f"{name!r} does not conserve {quantity}")
    if all(map(is_dark, final_state)):
        raise InputError(f"{name!r} has no lepton to radiate the Z'")


def initial_states(final_state: Sequence[int]) -> list[tuple[int, int]]:
    """The first-generation parton pairs that give a final state, in one order of the beams.

    For a charged final state the up-type parton comes first, so that the two charges, each other's
    CP image, peak at the same momenta.
    """
    charge = sum(map(three_charge, final_state)) // 3
    return {0: [(2, -2), (1, -1)], 1: [(2, -1)], -1: [(-2, 1)]}[charge]


def conjugate(final_state: Sequence[int]) -> FinalState:
    """The final state with every particle replaced by its antiparticle."""
    return tuple(-pdg for pdg in final_state)


def mu_tau_swapped(pdg_ids: Sequence[int]) -> tuple[int, ...]:
    """With massless leptons, this leaves every squared amplitude as it is."""
    swap = {13: 15, 14: 16, 15: 13, 16: 14}
    return tuple(swap.get(pdg, -swap.get(-pdg, -pdg)) for pdg in pdg_ids)


def search_families(channel: str) -> list[tuple[FinalState, ...]]:
    """Every assignment of muons, taus and neutrinos that can end in the channel's muons.

    The members of a family have their poles in the same places, and share one sampler.
    """
    flavours = (MUON, TAU)
    positive = [(-pair, pair, -lone, lone + 1) for pair in flavours for lone in flavours]
    three = (*positive, *map(conjugate, positive))
    four = ((-MUON, MUON, -MUON, MUON), (-MUON, MUON, -TAU, TAU), (-TAU, TAU, -TAU, TAU))
    two = (
        *((-lepton, lepton, nu, -nu) for lepton in flavours for nu in (12, 14, 16)),
        (-MUON, TAU, 14, -16),
        (-TAU, MUON, 16, -14),
    )
    return [three, four] if channel == "3mu" else [three, four, two]


def electron_families() -> list[tuple[FinalState, ...]]:
    """The final states that end in two muons if their electrons are lost. None can give three."""
    positive = [(-pair, pair, -ELECTRON, ELECTRON + 1) for pair in (MUON, TAU)]
    four = tuple((-pair, pair, -ELECTRON, ELECTRON) for pair in (MUON, TAU))
    return [(*positive, *map(conjugate, positive)), four]


def dark_family(dm_spin: str) -> tuple[FinalState, ...]:
    """The final states with a dark pair that can end in two muons."""
    dark = DARK_MATTER[dm_spin]
    return tuple((-lepton, lepton, dark, -dark) for lepton in (MUON, TAU))
