"""The hadronic cross section at a phase-space point, summed over partons and final states."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints
from analysis_utils.generator.acceptance import Acceptance, SearchBias, Setup
from analysis_utils.generator.amplitudes import Amplitudes
from analysis_utils.generator.channels import channels
from analysis_utils.generator.madspace_backend import (
    PDF_FLAVOURS,
    PhaseSpaceMap,
    parton_densities,
    phase_space_maps,
)
from analysis_utils.generator.process import FinalState, initial_states, is_dark, mu_tau_swapped
from analysis_utils.model import ZPrime

FB_GEV2 = 0.3893793721e12
# Below this, double precision no longer resolves the peak.
NARROWEST = 1e-10


@dataclass(frozen=True)
class Integrand:
    """Final states that are sampled together. Each counts both orders of the beams."""

    final_states: tuple[FinalState, ...]
    part: str
    model: ZPrime | None = None
    setup: Setup = Setup()  # noqa: RUF009 (frozen)
    bias: SearchBias | None = None

    def __post_init__(self) -> None:
        if (
            self.model
            and self.part != "sm"
            and 0 < self.model.total_width < NARROWEST * self.model.mass
        ):
            raise InputError(
                f"the Z' is too narrow to sample (width/mass below {NARROWEST:g}): "
                "use a larger coupling, and scale the cross section by its square"
            )

    @cached_property
    def subprocesses(self) -> list[tuple[int, ...]]:
        return [
            (*quarks, *state) for state in self.final_states for quarks in initial_states(state)
        ]

    @cached_property
    def masses(self) -> tuple[float, ...]:
        dm_mass = float(self.model.dm_mass) if self.model else 0.0
        return tuple(dm_mass if is_dark(pdg) else 0.0 for pdg in self.final_states[0])

    @cached_property
    def maps(self) -> list[PhaseSpaceMap]:
        """Empty where there is no diagram, or no energy for the final state."""
        if sum(self.masses) >= self.setup.sqrt_s:
            return []
        found = channels(
            self.subprocesses, self.masses, self.model, self.part, self.setup.pair_mass_min
        )
        return [one for channel in found for one in phase_space_maps(channel, self.setup.sqrt_s)]

    @cached_property
    def _amplitudes(self) -> tuple[Amplitudes, list[int]]:
        """The distinct amplitudes, and each subprocess's column among them."""
        alike = [min(ids, mu_tau_swapped(ids)) for ids in self.subprocesses]
        distinct = list(dict.fromkeys(alike))
        return Amplitudes(distinct, self.model, self.part), list(map(distinct.index, alike))

    @cached_property
    def _acceptance(self) -> Acceptance:
        states = [subprocess[2:] for subprocess in self.subprocesses]
        return Acceptance(states, self.setup, self.bias)

    def scale(self, momenta: Floats) -> Floats:
        """The factorisation scale of each point of ``momenta`` (n, 6, 4), in GeV."""
        if self.setup.scale:
            return np.full(len(momenta), self.setup.scale)
        return 2 * np.sqrt(momenta[:, 0, 0] * momenta[:, 1, 0])

    def bias_factors(self, momenta: Floats) -> Floats:
        """Shape (points, subprocesses); zero where the cuts fail."""
        return self._acceptance(momenta)

    def luminosities(self, momenta: Floats) -> Floats:
        """x1 f1 x2 f2 of the first and second generation: shape (2, points, subprocesses)."""
        scale = self.scale(momenta)
        one, two = (
            parton_densities(momenta[:, beam, 0] * (2 / self.setup.sqrt_s), scale)
            for beam in (0, 1)
        )
        pairs = np.array([subprocess[:2] for subprocess in self.subprocesses])
        columns = (np.searchsorted(PDF_FLAVOURS, heavier(pairs, step)) for step in (0, 1))
        return np.array([one[:, column[:, 0]] * two[:, column[:, 1]] for column in columns])

    def __call__(self, momenta: Floats) -> tuple[Ints, Floats]:
        """The points that pass the cuts, and each subprocess's biased integrand there, in fb."""
        factors = self.bias_factors(momenta)
        inside = np.flatnonzero(factors @ np.ones(factors.shape[1]) > 0)
        if not len(inside):
            return inside, factors[inside]
        if len(inside) < len(momenta):
            momenta, factors = momenta.take(inside, axis=0), factors.take(inside, axis=0)
        s_hat = 4 * momenta[:, 0, 0] * momenta[:, 1, 0]
        # The flux 1 / (2 s_hat), the 1 / (x1 x2) of the densities, and the two orders of the beams.
        flux = FB_GEV2 * self.setup.sqrt_s**2 / s_hat**2
        amplitudes, columns = self._amplitudes
        values = amplitudes(momenta)[:, columns] * factors * self.luminosities(momenta).sum(axis=0)
        return inside, values * flux[:, None]


def heavier(quarks: Ints | Sequence[int], generations: Ints | int) -> Ints:
    """The same partons, some generations up; the mixing matrix is diagonal."""
    return np.asarray(quarks + 2 * np.sign(quarks) * generations)
