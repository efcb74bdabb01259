"""The dark-matter particle by itself, for results that span many Z' masses."""

from dataclasses import dataclass

from analysis_utils.model.zprime import ZPrime


@dataclass(frozen=True, kw_only=True)
class DarkMatter:
    """A particle of this ``charge``, ``mass`` [GeV] and ``spin``. Without a charge it is absent."""

    charge: float = 0.0
    mass: float = 0.0
    spin: str = "scalar"

    def zprime(self, mass: float, coupling: float) -> ZPrime:
        """The Z' of this ``mass`` [GeV] and ``coupling`` that couples to the particle."""
        return ZPrime(mass, coupling, dm_charge=self.charge, dm_mass=self.mass, dm_spin=self.spin)

    def branching_ratio(self, mass: float) -> float:
        """The share of a Z' of this ``mass`` [GeV] that decays to the particle, at any coupling."""
        return self.zprime(mass, coupling=1).branching_ratios()["dm"]


NO_DARK_MATTER = DarkMatter()
