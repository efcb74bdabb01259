"""Particles of other models in LHE events, made fit for Pythia."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from particle import Particle, ParticleNotFound, pdgid
from particle.exceptions import MatchingIDNotFound
from pylhe import LHEParticle

from analysis_utils.errors import InputError

_STANDARD = {*range(1, 7), *range(11, 17), *range(21, 26)}
_SPARTICLES = range(1_000_001, 2_000_017)
_COLOURED_SPARTICLES = {1_000_021} | {n * 1_000_000 + q for n in (1, 2) for q in range(1, 7)}
_STAND_INS = {0: 32, 3: 34, -3: -34}  # Pythia's Z' and W', by three times the charge
_FIRST_FREE_CODE = 8_000_001  # a model's own code may mean something else to Pythia
_INCOMING, _FINAL, _DECAYED = -1, 1, 2
_NEUTRINOS = (12, 14, 16)
_LONG_LIVED = 2e-17  # GeV: with a smaller width, a particle flies ten metres


class Decay(NamedTuple):
    """A DECAY block: the width in GeV, and the products of each channel."""

    width: float
    channels: list[tuple[int, ...]]


@cache
def _is_standard(code: int) -> bool:
    """Whether this is a particle of the Standard Model, or a hadron that has been observed."""
    if abs(code) in _STANDARD:
        return True
    try:
        return abs(code) < 1_000_000 and Particle.from_pdgid(code).pdgid.is_hadron
    except (ParticleNotFound, MatchingIDNotFound, RuntimeError):
        return False


class NewParticles:
    """Knows the charges of one file's particles, and gathers those that are invisible."""

    def __init__(self, declared: Mapping[int, int], decays: Mapping[int, Decay]) -> None:
        self.decays = {code: one for code, one in decays.items() if one.width > _LONG_LIVED}
        self.declared = declared  # three times the charge, from QNUMBERS
        self.invisible: dict[int, float] = {}  # PDG id -> mass
        self.inferred: set[int] = set()  # those whose charge nothing states

    def _is_new(self, code: int) -> bool:
        return abs(code) not in _STANDARD and (abs(code) in self.declared or not _is_standard(code))

    def _three_charge(self, code: int) -> int | None:
        if self._is_new(code) and abs(code) in self.declared:
            return self.declared[abs(code)] * (1 if code > 0 else -1)
        if not self._is_new(code) or abs(code) in _SPARTICLES or abs(code) in (34, 37):
            return pdgid.three_charge(code)
        return None

    def _is_seen(self, code: int, depth: int = 0) -> bool:
        """Whether a particle, or anything that the header lets it decay to, leaves a trace."""
        if not self._is_new(code) or self._three_charge(code):
            return abs(code) not in _NEUTRINOS
        channels = self.decays[abs(code)].channels if abs(code) in self.decays and depth < 4 else []
        return any(self._is_seen(one, depth + 1) for products in channels for one in products)

    def note(self, particles: list[LHEParticle], where: str) -> None:
        """Check that the event's new final particles are neutral, and remember them."""
        new = [p for p in particles if p.status == _FINAL and self._is_new(p.id)]
        if not new:
            return
        sign = {_INCOMING: 1, _FINAL: -1}
        unaccounted = sum(
            sign.get(p.status, 0) * (self._three_charge(p.id) or 0) for p in particles
        )
        for particle in new:
            charge = self._three_charge(particle.id)
            if charge is None:
                charge = unaccounted
                self.inferred.add(abs(particle.id))
            if charge or particle.color1 or particle.color2:
                raise InputError(
                    f"{where}: particle {particle.id} is {'charged' if charge else 'coloured'}, "
                    "new and not decayed; decay it in the generator, since only neutral new "
                    "particles can be treated as invisible"
                )
            if abs(particle.id) not in self.invisible and self._is_seen(particle.id):
                raise InputError(
                    f"{where}: particle {particle.id} is not decayed, but the header's DECAY table "
                    "gives it visible decays; decay it in the generator, for example with MadSpin"
                )
            self.invisible.setdefault(abs(particle.id), abs(particle.m))

    def masses_for_pythia(self) -> dict[int, float]:
        """The invisible particles, under the codes that `for_pythia` gives them."""
        return dict(enumerate(self.invisible.values(), _FIRST_FREE_CODE))

    def for_pythia(self, particles: list[LHEParticle]) -> list[LHEParticle]:
        """Rename the new particles, and leave out the resonances that Pythia has no match for.

        A resonance has decayed already, so its entry only tells the shower to keep its mass.
        """
        record: dict[int, LHEParticle] = {}
        for place, particle in enumerate(particles, 1):
            if particle.status == _DECAYED and self._is_new(particle.id):
                code = self._stand_in(particles, place)
                if code is not None:
                    record[place] = replace(particle, id=code)
            elif particle.status == _FINAL and abs(particle.id) in self.invisible:
                code = _FIRST_FREE_CODE + list(self.invisible).index(abs(particle.id))
                record[place] = replace(particle, id=code)
            else:
                record[place] = particle
        if len(record) == len(particles):
            return list(record.values())
        renumbered = {0: 0} | {old: new for new, old in enumerate(record, 1)}
        result = []
        for particle in record.values():
            first, second = particle.mother1, particle.mother2
            for _ in particles:  # bounded, in case the mothers form a loop
                if first not in renumbered:
                    first, second = particles[first - 1].mother1, particles[first - 1].mother2
            first, second = renumbered.get(first, 0), renumbered.get(second, 0)
            result.append(replace(particle, mother1=first, mother2=second))
        return result

    def _stand_in(self, particles: list[LHEParticle], place: int) -> int | None:
        resonance = particles[place - 1]
        if resonance.color1 or resonance.color2:
            return resonance.id if abs(resonance.id) in _COLOURED_SPARTICLES else None
        daughters = (p for p in particles if p.mother1 == place)
        charge = self._three_charge(resonance.id)
        if charge is None:
            charge = sum(self._three_charge(daughter.id) or 0 for daughter in daughters)
        return _STAND_INS.get(charge)
