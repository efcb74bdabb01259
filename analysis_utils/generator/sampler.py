"""Adaptive multi-channel sampling: a weight and a VEGAS grid for each phase-space map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis_utils.events import Floats, Ints
from analysis_utils.generator import vegas
from analysis_utils.generator.integrand import Integrand
from analysis_utils.generator.madspace_backend import DIMENSIONS

_ITERATION_SIZES = np.array([1, 1, 1, 1.5, 2, 2.5, 3, 4, 5])
_SMALLEST_SHARE = 0.002
_STRESS = 1.5
BATCH = 20_000


class Points(NamedTuple):
    """Sampled points that passed the cuts."""

    momenta: Floats
    values: Floats  # (points, subprocesses)
    origin: Ints  # the position, among the sampler's maps, of the one that drew the point
    density: Floats  # that map's term of the mixture

    def take(self, which: Ints) -> "Points":
        return self._make(column.take(which, axis=0) for column in self)  # type: ignore[call-arg, arg-type]


@dataclass(frozen=True)
class Sampler:
    """The mixture density: which of an integrand's maps are used, how often, and their grids."""

    maps: Ints
    shares: Floats
    grids: Floats

    def draw(self, integrand: Integrand, trials: int, rng: np.random.Generator) -> Points:
        counts = rng.multinomial(trials, self.shares)
        momenta, density = np.empty((trials, 6, 4)), np.empty(trials)
        for position, stop in enumerate(np.cumsum(counts)):
            if count := counts[position]:
                cube, in_cube = vegas.sample(self.grids[position], rng.random((count, DIMENSIONS)))
                rows = slice(stop - count, stop)
                momenta[rows], mapped = integrand.maps[self.maps[position]].forward(cube)
                density[rows] = mapped * in_cube * self.shares[position]
        inside, values = integrand(momenta)
        # A map's edge can round to a momentum or a volume that is not a number.
        sound = (density[inside] > 0) & np.isfinite(
            density[inside] + values @ np.ones(values.shape[1])
        )
        inside, origin = inside[sound], np.repeat(np.arange(len(counts)), counts)
        momenta, values = momenta.take(inside, axis=0), values.compress(sound, axis=0)
        return Points(momenta, values, origin[inside], density[inside])

    def term(self, integrand: Integrand, position: int, momenta: Floats) -> tuple[Floats, Floats]:
        """One map's term of the mixture density, and where the momenta lie in its cube."""
        if not len(momenta):
            return np.empty(0), np.empty((0, DIMENSIONS))
        cube, mapped = integrand.maps[self.maps[position]].inverse(momenta)
        density = mapped * vegas.density_at(self.grids[position], cube) * self.shares[position]
        return np.where(density > 0, density, 0.0), cube

    def weights(
        self, integrand: Integrand, points: Points, floor: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """The points whose weight exceeds their ``floor``, and those weights, in fb.

        Each term of the density can only lower a weight, so a point is dropped as soon as it falls
        under its floor. That spares most of the inverse maps, and changes no result.
        """
        value, density = points.values @ np.ones(points.values.shape[1]), points.density.copy()
        alive = np.arange(len(value))
        for position in np.argsort(-self.shares, kind="stable"):
            if floor is not None:
                alive = alive[value[alive] > floor[alive] * density[alive]]
            others = alive[points.origin[alive] != position]
            momenta = points.momenta.take(others, axis=0)
            density[others] += self.term(integrand, position, momenta)[0]
        if floor is not None:
            alive = alive[value[alive] > floor[alive] * density[alive]]
        return alive, value[alive] / density[alive]

    def survey(self, integrand: Integrand, trials: int, rng: np.random.Generator) -> Floats:
        """The weights of fresh trials, zero outside the cuts. Their mean is the integral."""
        batches = [min(BATCH, trials - start) for start in range(0, trials, BATCH)]
        inside = [self.weights(integrand, self.draw(integrand, size, rng))[1] for size in batches]
        return np.concatenate([*inside, np.zeros(trials - sum(map(len, inside)))])


def adapt(integrand: Integrand, trials: int, rng: np.random.Generator) -> Sampler:
    """Fit the mixture to the integrand by expectation-maximisation, on ``trials`` points."""
    count = len(integrand.maps)
    grids = np.array([vegas.uniform_grid(DIMENSIONS)] * count)
    sampler = Sampler(np.arange(count), np.full(count, 1 / count), grids)
    for iteration, size in enumerate(_ITERATION_SIZES / _ITERATION_SIZES.sum() * trials):
        points = sampler.draw(integrand, int(size), rng)
        sampler = _improve(sampler, integrand, points, rng, early=iteration < 3)
    return sampler


def _improve(
    sampler: Sampler, integrand: Integrand, points: Points, rng: np.random.Generator, early: bool
) -> Sampler:
    value = points.values.sum(axis=1)
    if not value.sum() > 0:
        return sampler
    # Points that cannot weigh much are thinned out before the costly inverse maps.
    ceiling = value / points.density
    chance = np.minimum(1.0, ceiling / np.quantile(ceiling[ceiling > 0], 0.75))
    kept = np.flatnonzero(rng.random(len(value)) < chance)
    points = points.take(kept)

    positions = range(len(sampler.maps))
    terms, cubes = zip(
        *(sampler.term(integrand, k, points.momenta) for k in positions), strict=True
    )
    densities = np.array(terms)
    densities[points.origin, np.arange(len(kept))] = points.density
    total = densities.sum(axis=0)
    weight = value[kept] / total
    # Capping keeps one lucky point from taking over a grid. A power above 1 stresses the large
    # weights, which are what unweighting pays for.
    weight = np.minimum(weight, np.sum(weight / chance[kept]) / np.sqrt(len(kept)) * 0.5)
    credit = densities * (weight ** (1.0 if early else _STRESS) / chance[kept] / total)

    grids = np.array([vegas.refine(sampler.grids[k], cubes[k], credit[k]) for k in positions])
    shares = credit.sum(axis=1) / credit.sum()
    # A map is dropped, or starved, only as far as the points suffice to show that it is not needed.
    effective = credit.sum() ** 2 / np.sum(credit.sum(axis=0) ** 2)
    used = (shares + 3 / effective > _SMALLEST_SHARE) | early
    shares = shares[used] + min(0.02 + 40 / effective, 1.0) / used.sum()
    return Sampler(sampler.maps[used], shares / shares.sum(), grids[used])
