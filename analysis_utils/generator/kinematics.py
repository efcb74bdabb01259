"""Four-vector arithmetic on arrays whose last axis is (E, px, py, pz)."""

import numpy as np

from analysis_utils.events import Floats

METRIC = np.array([1.0, -1.0, -1.0, -1.0])


def invariant_mass(momenta: Floats) -> Floats:
    """The mass of each four-vector, in its own unit; zero if it is space-like."""
    return np.sqrt((momenta**2 @ METRIC).clip(0))


def boost(momenta: Floats, frame: Floats) -> Floats:
    """From the rest frame of ``frame`` to where it has that momentum."""
    mass = invariant_mass(frame)[..., None]
    along = np.einsum("...i,...i", momenta[..., 1:], frame[..., 1:])[..., None]
    energy = (momenta[..., :1] * frame[..., :1] + along) / mass
    shift = (momenta[..., :1] + energy) / (frame[..., :1] + mass)
    return np.concatenate([energy, momenta[..., 1:] + shift * frame[..., 1:]], axis=-1)


def rapidity(momenta: Floats) -> Floats:
    """Along the beam, of ``momenta`` with shape (..., 4)."""
    return np.arctanh(momenta[..., 3] / momenta[..., 0])


def about_beam(momenta: Floats, shift: Floats | float, turn: Floats | float = 0.0) -> Floats:
    """Add ``shift`` to the rapidities and ``turn`` to the azimuths."""
    energy, px, py, pz = np.moveaxis(momenta, -1, 0)
    cosh, sinh, cos, sin = np.cosh(shift), np.sinh(shift), np.cos(turn), np.sin(turn)
    transverse = (cos * px - sin * py, sin * px + cos * py)
    return np.stack([cosh * energy + sinh * pz, *transverse, sinh * energy + cosh * pz], axis=-1)


def with_masses(momenta: Floats, masses: Floats) -> Floats:
    """Give each group of particles, shape (n, k, 4), new masses and keep its total momentum.

    In the group's rest frame the three-momenta shrink by a common factor. Raises
    ``ArithmeticError`` if there is none, as when the masses exceed the group's own.
    """
    total = momenta.sum(axis=1, keepdims=True)
    at_rest = boost(momenta, total * METRIC)[..., 1:]
    size_squared, available = np.einsum("...i,...i", at_rest, at_rest), invariant_mass(total)
    factor = np.ones_like(available)
    for _ in range(40):  # Newton's method, which falls on the root from above
        energy = np.sqrt(factor**2 * size_squared + masses**2)
        excess = energy.sum(axis=1, keepdims=True) - available
        if np.all(abs(excess) <= 1e-13 * available):
            break
        factor -= excess / np.sum(factor * size_squared / energy, axis=1, keepdims=True)
    else:
        failed = np.count_nonzero(~(abs(excess) <= 1e-13 * available))
        raise ArithmeticError(f"{failed} of {len(momenta)} groups have no room for their masses")
    return boost(np.concatenate([energy[..., None], factor[..., None] * at_rest], axis=-1), total)
