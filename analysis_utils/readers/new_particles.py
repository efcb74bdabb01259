"""What becomes of the particles of other models. Every format that lists particles asks here."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from types import MappingProxyType

from particle import Particle, ParticleNotFound, pdgid
from particle.exceptions import MatchingIDNotFound

from analysis_utils.errors import InputError
from analysis_utils.readers.options import FileReport

NEUTRINOS = (12, 14, 16)
COLOURED_SPARTICLES = {1_000_021} | {n * 1_000_000 + q for n in (1, 2) for q in range(1, 7)}
PROMPT = 1.0  # mm: after a longer flight, the products may fail the cuts on impact parameters
_DETECTOR_RADIUS, _DETECTOR_HALF_LENGTH = 11e3, 22e3  # mm, to the last of ATLAS's muon chambers

_STANDARD = {*range(1, 7), *range(11, 17), *range(21, 26)}
_HEAVY_BOSONS = (23, 24, 25)  # some files give a new boson one of these codes
_SPARTICLES = range(1_000_001, 2_000_017)
_HEAVY_PARTNERS = {7, 8, 17, 34, 37, 42}  # b', t', tau', W', H+ and a leptoquark
_LEFT_RIGHT_CHARGES = {9_900_024: 3, 9_900_041: 6, 9_900_042: 6}  # times three
_NONE_DECLARED: Mapping[int, int] = MappingProxyType({})

Flight = tuple[float, float, float]  # from where a particle is made to where it decays, in mm
Children = Callable[[int], Iterable[int]]  # from a particle's place in its event to theirs


@dataclass
class Flights:
    """What the long-lived particles do to one event. The numbers are places in it."""

    escaped: set[int] = field(default_factory=set)  # they decay outside, and are invisible
    unseen: set[int] = field(default_factory=set)  # all that comes of those
    displaced: bool = False  # one decays inside the detector, so the event cannot pass


@cache
def _is_standard(code: int) -> bool:
    """Whether this is a particle of the Standard Model, a nucleus, or an observed hadron."""
    if abs(code) in _STANDARD or pdgid.is_nucleus(code) or pdgid.is_diquark(code):
        return True
    try:
        return abs(code) < 1_000_000 and Particle.from_pdgid(code).pdgid.is_hadron
    except (ParticleNotFound, MatchingIDNotFound, RuntimeError):
        return False


@cache
def _has_known_quarks(code: int) -> bool:
    """Generators also make and decay hadrons that nobody has observed."""
    quarks = f"{abs(code):04d}"[-4:-1]
    return abs(code) < 1_000_000 and pdgid.is_hadron(code) and max(quarks) <= "5"


@cache
def _charge_by_convention(code: int) -> int | None:
    """Three times the charge of a new particle, where the PDG's numbering fixes it."""
    if abs(code) in _LEFT_RIGHT_CHARGES:
        return _LEFT_RIGHT_CHARGES[abs(code)] * (1 if code > 0 else -1)
    families = (pdgid.is_excited_quark_or_lepton, pdgid.is_Qball, pdgid.is_dyon)
    is_fixed = abs(code) in _SPARTICLES or abs(code) in _HEAVY_PARTNERS
    return pdgid.three_charge(code) if is_fixed or any(is_in(code) for is_in in families) else None


def _descendants(place: int, children: Children) -> set[int]:
    found: set[int] = set()
    waiting = [place]
    while waiting:
        further = set(children(waiting.pop())) - found - {place}
        found |= further
        waiting += further
    return found


class NewParticles:
    """Judges the new particles of one file. ``declared`` has three times the charges it states."""

    def __init__(self, declared: Mapping[int, int] = _NONE_DECLARED) -> None:
        self.declared = declared
        self.invisible: dict[int, float] = {}  # PDG id -> mass
        self._inferred: set[int] = set()  # those whose charge nothing states
        self._escaped: Counter[int] = Counter()  # events, by PDG id
        self._displaced: Counter[int] = Counter()

    def is_new(self, code: int) -> bool:
        """Whether a code is none of the Standard Model's."""
        return abs(code) not in _STANDARD and (abs(code) in self.declared or not _is_standard(code))

    def may_fly(self, code: int) -> bool:
        """Whether it matters where this particle decays. That of a hadron or a tau does not."""
        if abs(code) in _STANDARD:
            return abs(code) in _HEAVY_BOSONS
        return abs(code) in self.declared or not (_has_known_quarks(code) or _is_standard(code))

    def three_charge(self, code: int) -> int | None:
        """Three times the charge; None if neither the file nor the code tells it."""
        if not self.is_new(code):
            return pdgid.three_charge(code)
        if abs(code) in self.declared:
            return self.declared[abs(code)] * (1 if code > 0 else -1)
        return _charge_by_convention(code)

    def is_invisible(self, code: int) -> bool:
        """Whether a stable particle leaves no trace."""
        return abs(code) in NEUTRINOS or (self.is_new(code) and not self.three_charge(code))

    def take_as_invisible(
        self, code: int, mass: float, where: str, unaccounted: int = 0, coloured: bool = False
    ) -> None:
        """Remember a stable new particle, or refuse it.

        ``unaccounted`` is three times the charge that the known particles of its event lack.
        """
        charge = self.three_charge(code)
        if charge is None:
            charge = unaccounted
            self._inferred.add(abs(code))
        _require_neutral(code, charge, coloured, "is not decayed", where)
        self.invisible.setdefault(abs(code), abs(mass))

    def follow(
        self, codes: Sequence[int], flights: Mapping[int, Flight], children: Children, where: str
    ) -> Flights:
        """Judge the ``flights`` of an event's decayed particles, which are given by their place."""
        outside, inside = [], []
        for place, (x, y, z) in flights.items():
            if math.hypot(x, y) > _DETECTOR_RADIUS or abs(z) > _DETECTOR_HALF_LENGTH:
                outside.append(place)
            elif math.hypot(x, y, z) > PROMPT:
                inside.append(place)
        result = Flights()
        for place in outside:
            result.unseen |= _descendants(place, children)
        displaced = set()
        for place in {*outside, *inside} - result.unseen:
            code = int(codes[place])
            last = (one for one in _descendants(place, children) if not list(children(one)))
            products = [int(codes[one]) for one in last]
            charge = self.three_charge(code)
            if charge is None:
                charge = sum(self.three_charge(product) or 0 for product in products)
            if place in outside:
                _require_neutral(code, charge, False, "decays outside the detector", where)
                result.escaped.add(place)
            elif charge or not all(map(self.is_invisible, products)):
                displaced.add(abs(code))
        result.displaced = bool(displaced)
        self._displaced.update(displaced)
        self._escaped.update({abs(int(codes[place])) for place in result.escaped})
        return result

    def warn_of_stable(self, report: FileReport) -> None:
        """Say which particles were taken to be invisible."""
        for code in self.invisible:
            reason = "nothing gives it a charge" if code in self._inferred else "it is neutral"
            report.warn(f"particle {code} is taken to be stable and invisible: {reason}")

    def warn_of_flights(self, report: FileReport) -> None:
        """Say what became of the long-lived particles."""
        for code, events in self._escaped.items():
            report.warn(
                f"particle {code} is long-lived: in {events:,} events it decays outside the "
                "detector, and is taken to be invisible"
            )
        for code, events in self._displaced.items():
            report.warn(
                f"particle {code} is long-lived: in {events:,} events it decays in the detector "
                f"after more than {PROMPT:g} mm, which we cannot simulate; they count in the sum "
                "of weights but cannot pass the cuts"
            )


def _require_neutral(code: int, charge: int, coloured: bool, fate: str, where: str) -> None:
    coloured = coloured or abs(code) in COLOURED_SPARTICLES or pdgid.is_Rhadron(code)
    if charge or coloured or pdgid.is_dyon(code):
        raise InputError(
            f"{where}: particle {code} is {'coloured' if coloured else 'charged'} and new, and "
            f"{fate}; let it decay promptly in the generator, since we can simulate only a neutral "
            "one, as invisible"
        )
