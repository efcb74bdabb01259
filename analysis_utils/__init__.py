"""The search for the L_mu - L_tau Z' at the LHC, from the Lagrangian to the limit."""

from analysis_utils import aliases

__version__ = "1.0.0"

aliases.install()
