"""The L_mu - L_tau gauge boson: its widths and branching ratios."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from analysis_utils.errors import InputError
from analysis_utils.model.constants import MUON_MASS, TAU_MASS

DM_SPINS = ("scalar", "dirac")


@dataclass(frozen=True)
class ZPrime:
    """A Z' that couples to L_mu - L_tau and, with ``dm_charge``, to one dark-matter particle.

    Masses and widths are in GeV. ``width`` replaces the computed total width in the propagator;
    it changes neither the partial widths nor the branching ratios.

    >>> from analysis_utils import ZPrime
    >>> model = ZPrime(mass=200, coupling=0.4, dm_charge=2)
    >>> round(model.total_width, 1), round(model.branching_ratios()["mu"], 2)
    (3.4, 0.25)
    """

    mass: float
    coupling: float
    dm_charge: float = 0
    dm_mass: float = 0
    width: float | None = None
    dm_spin: str = "scalar"

    def __post_init__(self) -> None:
        optional = () if self.width is None else ("width",)
        for name in ("mass", "coupling", "dm_charge", "dm_mass", *optional):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"The Z' {name} must be a finite number, not {value!r}.")
            # Equal models must print alike, since their text ends up in cache keys.
            object.__setattr__(self, name, float(value))
        for name in ("mass", "coupling", *optional):
            if getattr(self, name) <= 0:
                raise InputError(f"The Z' {name} must be positive, not {getattr(self, name):g}.")
        if self.dm_mass < 0:
            raise InputError(f"dm_mass must not be negative, but it is {self.dm_mass:g}.")
        if self.dm_spin not in DM_SPINS:
            raise InputError(f"dm_spin must be 'scalar' or 'dirac', not {self.dm_spin!r}.")

    def partial_widths(self) -> dict[str, float]:
        """Widths into ``mu``, ``tau``, ``neutrinos`` (both flavours together) and ``dm`` pairs."""
        massless_pair = self.coupling**2 * self.mass / (12 * math.pi)
        dm_pair = pair_factor(self.dm_spin, self.dm_mass / self.mass)
        return {
            "mu": massless_pair * pair_factor("dirac", MUON_MASS / self.mass),
            "tau": massless_pair * pair_factor("dirac", TAU_MASS / self.mass),
            "neutrinos": massless_pair,  # two flavours, each left-handed only
            "dm": massless_pair * self.dm_charge**2 * dm_pair,
        }

    def branching_ratios(self) -> dict[str, float]:
        """The share of each channel of :meth:`partial_widths`. They add up to one."""
        widths = self.partial_widths()
        total = sum(widths.values())
        return {channel: width / total for channel, width in widths.items()}

    @property
    def invisible_branching_ratio(self) -> float:
        """The share of decays into neutrinos or dark matter."""
        ratios = self.branching_ratios()
        return ratios["neutrinos"] + ratios["dm"]

    @property
    def total_width(self) -> float:
        """The width in the propagator: ``width`` if given, or the sum of the partial widths."""
        return sum(self.partial_widths().values()) if self.width is None else self.width

    @property
    def perturbative(self) -> bool:
        """Whether the computed width stays below the mass."""
        return self.coupling < max_perturbative_coupling(self)


def max_perturbative_coupling(model: ZPrime) -> float:
    """The coupling at which the computed width of ``model`` would equal its mass."""
    return math.sqrt(model.mass / replace(model, coupling=1.0, width=None).total_width)


def pair_factor(spin: str, mass_ratio: Any) -> Any:
    """The width into a pair of this ``spin``, over that into massless Dirac fermions.

    ``mass_ratio`` is one particle's mass over the pair's, as a number or as an array.
    """
    squared = 1 - 4 * mass_ratio**2
    velocity = (abs(squared) * (squared > 0)) ** 0.5
    return velocity**3 / 4 if spin == "scalar" else velocity * (1 + 2 * mass_ratio**2)
