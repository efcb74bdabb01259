"""From hard events to reconstructed ones: Pythia, then a detector described by a card.

``shower`` and ``reconstruct`` give each event a shower of its own. ``simulate`` is many times
faster, and takes the showers from a ``Library``.
"""

from analysis_utils.simulation.card import DetectorCard
from analysis_utils.simulation.detector import reconstruct
from analysis_utils.simulation.library import Library
from analysis_utils.simulation.pythia import pythia_process, shower, shower_lhe
from analysis_utils.simulation.shared_showers import library_chunk, simulate

__all__ = [
    "DetectorCard",
    "Library",
    "library_chunk",
    "pythia_process",
    "reconstruct",
    "shower",
    "shower_lhe",
    "simulate",
]
