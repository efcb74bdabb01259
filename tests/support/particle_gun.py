"""Events that all hold the same few particles, as a detector sees them."""

import numpy as np

from analysis_utils.events import Particles
from analysis_utils.simulation import DetectorCard, reconstruct

CARD = DetectorCard.load()
N = 4000


def gun(*particles, card=CARD, n=N):
    """The same (pdg, pT, eta, phi) particles in every event; b hadrons have decayed."""
    pdg, pt, eta, phi = np.tile(np.array(particles, float), (n, 1)).T
    momenta = pt[:, None] * np.column_stack([np.cosh(eta), np.cos(phi), np.sin(phi), np.sinh(eta)])
    counts = np.full(n, len(particles))
    batch = Particles(counts, pdg.astype(int), momenta, pdg != 511, np.ones(n), np.arange(n))
    return reconstruct(batch, card, np.random.default_rng(1))
