"""The Z' model. Existing bounds are in ``model.bounds``, which needs SciPy and pandas."""

from analysis_utils.model.dark_matter import DarkMatter
from analysis_utils.model.zprime import DM_SPINS, ZPrime, max_perturbative_coupling

__all__ = ["DM_SPINS", "DarkMatter", "ZPrime", "max_perturbative_coupling"]
