"""Expected CLs limits without asymptotics. The nuisance parameters are averaged over.

Each function gives the excluded total signal, in events, for each of ``BAND_SIGMAS``.
"""

import math

import numpy as np
from scipy import special

from analysis_utils.events import Floats
from analysis_utils.statistics import poisson
from analysis_utils.statistics.likelihood import BAND_SIGMAS, Likelihood
from analysis_utils.statistics.poisson import ALPHA, FLOOR

_LATTICE = 4096
# The statistic is about two units wide, so events that move it by less add up to a Gaussian.
_SMALL_WEIGHT = 0.15
_RARE_DEFICIT = 0.9  # a p-value, above which toys are drawn near the data


def poisson_limits(model: Likelihood) -> Floats:
    """From the Poisson sums of a one-bin ``model``, with a log-normal Monte Carlo error."""
    mc_variance = math.log1p(1 / model.mc_events[0]) if model.background_error[0] else 0.0
    spread = math.sqrt(model.systematics.background_spread**2 + mc_variance)
    b = float(model.background[0]) * math.exp(-mc_variance / 2)
    width = math.sqrt(b + (spread * b) ** 2)
    sharpness = model.systematics.luminosity_spread * b / width
    z, weights = poisson.normal_nodes(min(5 + int(20 * sharpness**2), 150))
    luminosity = np.exp(model.systematics.luminosity_spread * z)
    nothing = np.zeros(1)

    def cl_b(count: Floats) -> Floats:
        return poisson.at_most(count[:, None], b * luminosity, spread)(nothing) @ weights

    total = spread + model.systematics.luminosity_spread
    counts = poisson.count_quantile(cl_b, special.ndtr(BAND_SIGMAS), np.array([b]), total)
    cl_sb = poisson.at_most(counts[:, None], b * luminosity, spread)
    return poisson.signal_at(
        lambda events: cl_sb(events[:, None] * luminosity) @ weights,
        ALPHA * cl_b(counts),
        np.full(len(counts), FLOOR + 2 * width),
    )


def toy_limits(
    model: Likelihood, weights: Floats, reach: float, seed: int, data: Floats | None = None
) -> Floats:
    """From pseudo-experiments of ``model`` with this ``seed``, for ``weights @ counts``.

    The background's share of the statistic comes from toys. The signal's share is a compound
    Poisson sum, whose distribution on a lattice follows from its characteristic function. So
    one set of toys serves every signal strength, and small tail probabilities stay precise.
    ``reach`` is a guess at a number of signal events beyond all five limits. With ``data``, the
    result is instead the observed limit and the background's p-value.
    """
    discrete = abs(weights) >= _SMALL_WEIGHT
    z, shares = poisson.normal_nodes(3)
    luminosity = np.exp(np.linalg.norm(model.signal_slopes @ model.shape) * z)
    most = reach * luminosity.max() * model.shape
    tails = 7 * math.sqrt(most @ weights**2) + 4 * abs(weights).max()
    lowest = most[discrete] @ np.minimum(weights[discrete], 0) - tails
    highest = most[discrete] @ np.maximum(weights[discrete], 0) + tails
    spacing = (highest - lowest) / _LATTICE
    origin = int(-lowest / spacing)
    jumps = np.where(discrete, np.rint(weights / spacing), 0)
    drifts = np.where(discrete, 0, weights / spacing)

    rng = np.random.default_rng(seed)
    toys, odds = _background_toys(model, jumps, drifts, rng)
    observed = np.quantile(toys, special.ndtr(BAND_SIGMAS), method="inverted_cdf")
    if data is not None:
        seen = data @ jumps + np.rint((data - model.background) @ drifts)
        p_value = (np.sum(toys >= seen) + 1) / (len(toys) + 1)
        if p_value > _RARE_DEFICIT:  # CLs is then a ratio of two tails that few toys reach
            tilt = (seen - toys.mean()) / max(toys.var(), 1)
            toys, odds = _background_toys(model, jumps, drifts, rng, tilt)
        observed = np.array([max(seen, toys.min())])
    values, place = np.unique(toys, return_inverse=True)
    frequency = np.bincount(place, odds)
    cl_b = (values <= observed[:, None]) @ frequency

    rates = np.bincount(jumps.astype(int) % _LATTICE, model.shape, minlength=_LATTICE)
    rates[[1, -1]] += model.shape @ drifts**2 / 2  # steps of one, for the small weights' variance
    exponent = np.fft.rfft(rates) - rates.sum()
    events = np.append(0, np.geomspace(max(FLOOR, reach / 30), reach, 16))
    characteristic = shares @ np.exp(np.outer(events, luminosity)[..., None] * exponent)
    cumulative = np.roll(np.fft.irfft(characteristic), origin, axis=1).cumsum(axis=1)
    shift = origin - np.rint(events * (model.shape @ drifts))

    limits = []
    for value, toys_below in zip(observed, cl_b, strict=True):
        room = np.clip(value - values + shift[:, None], 0, _LATTICE - 1).astype(int)
        cls = np.take_along_axis(cumulative, room, axis=1) @ frequency / toys_below
        if cls[-1] > ALPHA:
            return toy_limits(model, weights, 2 * reach, seed, data)
        strength = np.maximum.accumulate(-np.log(np.maximum(cls, 1e-300)))
        limits.append(np.interp(-math.log(ALPHA), strength, events))
    if data is not None:
        return np.array([limits[0], p_value])
    return np.maximum.accumulate(limits)


def _background_toys(
    model: Likelihood, jumps: Floats, drifts: Floats, rng: np.random.Generator, tilt: float = 0.0
) -> tuple[Floats, Floats]:
    """Values t of the statistic, drawn about exp(``tilt`` t) times too often, and their weights."""
    # With the fewest toys, the median is good to about 1% and the -2 sigma edge to about 10%.
    pairs = int(np.clip(200_000 // len(model.background), 4000, 30_000))
    pulls = rng.standard_normal((pairs, len(model.background_slopes)))
    favour = np.expm1(tilt * jumps)
    centre = model.background_slopes @ (model.background * (favour + tilt * drifts))
    pulls = centre + np.vstack([pulls, -pulls])
    means = model.background * np.exp(pulls @ model.background_slopes)
    counted = jumps != 0
    rates = means[:, counted]
    if model.systematics.mc_statistics:
        simulated = model.mc_events[counted]
        rates = rates * rng.standard_gamma(simulated, rates.shape) / simulated
    variance = means @ drifts**2 + means**2 @ (drifts**2 / model.mc_events)
    noise = tilt * variance + np.sqrt(variance) * rng.standard_normal(2 * pairs)
    steps = rng.poisson(rates * (1 + favour[counted])) @ jumps[counted]

    log_odds = centre @ centre / 2 - pulls @ centre
    log_odds += rates @ favour[counted] - tilt * steps
    log_odds += tilt**2 * variance / 2 - tilt * noise
    toys = steps + np.rint(means @ drifts + noise - drifts @ model.background)
    return toys, np.exp(log_odds - log_odds.max())
