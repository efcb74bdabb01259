"""Four-vector arithmetic on arrays whose last axis is (E, px, py, pz)."""

import numpy as np

from analysis_utils.events import Floats
from analysis_utils.jit import kernel

METRIC = np.array([1.0, -1.0, -1.0, -1.0])


def invariant_mass(momenta: Floats) -> Floats:
    """The mass of each four-vector, in its own unit; zero if it is space-like."""
    squares = (momenta**2).reshape(-1, 4) @ METRIC  # a product of stacks would be far slower
    return np.sqrt(squares.clip(0)).reshape(momenta.shape[:-1])[()]


def boost(momenta: Floats, frame: Floats) -> Floats:
    """From the rest frame of ``frame`` to where it has that momentum."""
    momenta, frame = np.broadcast_arrays(momenta, frame)
    return _boosted(_as_rows(momenta), _as_rows(frame)).reshape(momenta.shape)


def _as_rows(momenta: Floats) -> Floats:
    """One layout for every input, so that a kernel is compiled once."""
    rows = np.ascontiguousarray(momenta, float).reshape(-1, 4)
    rows.flags.writeable = False
    return rows


@kernel
def _boosted(momenta: Floats, frames: Floats) -> Floats:
    boosted = np.empty(momenta.shape)
    for row in range(len(momenta)):
        along, mass_squared = 0.0, frames[row, 0] ** 2
        for axis in range(1, 4):
            along += momenta[row, axis] * frames[row, axis]
            mass_squared -= frames[row, axis] ** 2
        mass = np.sqrt(max(mass_squared, 0.0))
        boosted[row, 0] = (momenta[row, 0] * frames[row, 0] + along) / mass
        shift = (momenta[row, 0] + boosted[row, 0]) / (frames[row, 0] + mass)
        for axis in range(1, 4):
            boosted[row, axis] = momenta[row, axis] + shift * frames[row, axis]
    return boosted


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
    total = np.einsum("nkm->nm", momenta)[:, None]
    at_rest = boost(momenta, total * METRIC)
    masses = np.array(np.broadcast_to(masses, at_rest.shape[:2]), float, order="C")
    if failed := _shrink(at_rest, masses, invariant_mass(total[:, 0])):
        raise ArithmeticError(f"{failed} of {len(momenta)} groups have no room for their masses")
    return boost(at_rest, total)


@kernel
def _shrink(at_rest: Floats, masses: Floats, available: Floats) -> int:
    """Put groups on their mass shells, at the ``available`` energy. Returns how many cannot be."""
    failed = 0
    size_squared = np.empty(masses.shape[1])
    for group in range(len(masses)):
        for i in range(len(size_squared)):
            size_squared[i] = 0.0
            for axis in range(1, 4):
                size_squared[i] += at_rest[group, i, axis] ** 2
        factor = 1.0
        for _ in range(40):  # Newton's method, which falls on the root from above
            excess, slope = -available[group], 0.0
            for i in range(len(size_squared)):
                at_rest[group, i, 0] = np.sqrt(factor**2 * size_squared[i] + masses[group, i] ** 2)
                excess += at_rest[group, i, 0]
                slope += factor * size_squared[i] / at_rest[group, i, 0]
            if abs(excess) <= 1e-13 * available[group]:
                break
            factor -= excess / slope
        else:
            failed += 1
        for i in range(len(size_squared)):
            for axis in range(1, 4):
                at_rest[group, i, axis] *= factor
    return failed
