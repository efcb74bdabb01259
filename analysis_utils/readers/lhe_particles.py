"""The particles of an LHE event, checked and made fit for Pythia."""

import math
from collections.abc import Mapping
from dataclasses import replace

from pylhe import LHEParticle

from analysis_utils.errors import InputError
from analysis_utils.readers.lhe import Decay
from analysis_utils.readers.new_particles import (
    COLOURED_SPARTICLES,
    PROMPT,
    Flight,
    Flights,
    NewParticles,
)
from analysis_utils.readers.options import FileReport

BEAM, INCOMING, FINAL, DECAYED = -9, -1, 1, 2
_STAND_INS = {0: 32, 3: 34, -3: -34}  # Pythia's Z' and W', by three times the charge
_ESCAPED_CODE = 8_000_000  # for whatever decays outside the detector
_FIRST_FREE_CODE = 8_000_001  # a model's own code may mean something else to Pythia
_HBAR_C = 1.973e-13  # GeV mm
_LONG_LIVED = 2e-17  # GeV: with a smaller width, a particle flies ten metres


class LheParticles(NewParticles):
    """The new particles of an LHE file, whose header may state their charges and ``decays``."""

    def __init__(self, declared: Mapping[int, int], decays: Mapping[int, Decay]) -> None:
        super().__init__(declared)
        self._widths = {code: decay.width for code, decay in decays.items() if decay.width > 0}
        self._decays = {code: one for code, one in decays.items() if one.width > _LONG_LIVED}
        self._escaped_mass: float | None = None
        self._without_lifetime: set[int] = set()  # long-lived by their width alone

    def _is_seen(self, code: int, depth: int = 0) -> bool:
        """Whether a particle, or anything that the header lets it decay to, leaves a trace."""
        if not self.is_invisible(code):
            return True
        decay = self._decays.get(abs(code)) if depth < 4 else None
        channels = decay.channels if decay else []
        return any(self._is_seen(one, depth + 1) for products in channels for one in products)

    def note(self, particles: list[LHEParticle], where: str) -> None:
        """Check that we can simulate the event's new particles, and remember them."""
        flights = self.flights(particles, where)
        for place in flights.escaped:
            self._escaped_mass = abs(particles[place].m)
        new = [
            particle
            for place, particle in enumerate(particles)
            if particle.status == FINAL and self.is_new(particle.id) and place not in flights.unseen
        ]
        if not new:
            return
        sign = {INCOMING: 1, FINAL: -1}
        unaccounted = sum(sign.get(p.status, 0) * (self.three_charge(p.id) or 0) for p in particles)
        for particle in new:
            is_first = abs(particle.id) not in self.invisible
            coloured = bool(particle.color1 or particle.color2)
            self.take_as_invisible(particle.id, particle.m, where, unaccounted, coloured)
            if is_first and self._is_seen(particle.id):
                raise InputError(
                    f"{where}: particle {particle.id} is not decayed, but the header's DECAY table "
                    "gives it visible decays; decay it in the generator, for example with MadSpin"
                )

    def flights(self, particles: list[LHEParticle], where: str = "") -> Flights:
        """What the proper lifetimes of the decayed particles do to the event."""
        flights = {}
        for place, particle in enumerate(particles):
            if particle.status != DECAYED or not self.may_fly(particle.id):
                continue
            if particle.lifetime > 0:
                flights[place] = _flight(particle, particle.lifetime)
            elif width := self._widths.get(abs(particle.id)):
                mean_flight = math.hypot(*_flight(particle, _HBAR_C / width))
                if mean_flight > PROMPT:
                    self._without_lifetime.add(abs(particle.id))

        def children(place: int) -> list[int]:
            return [child for child, one in enumerate(particles) if one.mother1 == place + 1]

        return self.follow([particle.id for particle in particles], flights, children, where)

    def warn(self, report: FileReport) -> None:
        """Tell the user all that was assumed."""
        self.warn_of_stable(report)
        self.warn_of_flights(report)
        for code in self.invisible:
            if code in self._decays and not self._decays[code].channels:
                report.warn(
                    f"particle {code} has a width in the header; if it decays, decay it in the "
                    "generator"
                )
        for code in self._without_lifetime:
            report.warn(
                f"particle {code} is long-lived by its width in the header, but the events give it "
                "no lifetime, so its decays are taken to be prompt; in MadGraph, set time_of_flight"
            )

    def masses_for_pythia(self) -> dict[int, float]:
        """The invisible particles, under the codes that `for_pythia` gives them."""
        masses = dict(enumerate(self.invisible.values(), _FIRST_FREE_CODE))
        if self._escaped_mass is not None:
            masses[_ESCAPED_CODE] = self._escaped_mass
        return masses

    def for_pythia(self, particles: list[LHEParticle], flights: Flights) -> list[LHEParticle]:
        """Rename the new particles, and leave out the entries that Pythia has no use for.

        Those are the beams, the lines that only document, and resonances that it has no match for.
        A resonance has decayed already, so its entry only tells the shower to keep its mass.
        """
        record: dict[int, LHEParticle] = {}
        for place, particle in enumerate(particles, 1):
            if place - 1 in flights.unseen or particle.status not in (INCOMING, FINAL, DECAYED):
                continue
            if place - 1 in flights.escaped:
                record[place] = replace(particle, id=_ESCAPED_CODE, status=FINAL, lifetime=0.0)
            elif particle.status == DECAYED and self.is_new(particle.id):
                code = self._stand_in(particles, place)
                if code is not None:
                    record[place] = replace(particle, id=code)
            elif particle.status == FINAL and abs(particle.id) in self.invisible:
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
            return resonance.id if abs(resonance.id) in COLOURED_SPARTICLES else None
        daughters = (p for p in particles if p.mother1 == place)
        charge = self.three_charge(resonance.id)
        if charge is None:
            charge = sum(self.three_charge(daughter.id) or 0 for daughter in daughters)
        return _STAND_INS.get(charge)


def _flight(particle: LHEParticle, lifetime: float) -> Flight:
    """How far a particle gets in a proper ``lifetime``, in mm."""
    per_momentum = lifetime / (abs(particle.m) or 1e-9)
    return per_momentum * particle.px, per_momentum * particle.py, per_momentum * particle.pz
