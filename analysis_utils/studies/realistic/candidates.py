"""Muon pairs as Z' candidates, and the mass-parameterized classifier that scores them.

A pair is scored under the hypothesis that the Z' has the pair's own mass, and the pair's momenta
enter in units of that mass. So the score shapes no peak, and the mass is left to the fit. Jets
enter only through their recoil, so that data without them can be scored.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_utils.classifiers import Hyperparameters, train_classifier
from analysis_utils.events import Floats, Ints
from analysis_utils.features.names import N_MUONS, PAIR_MASSES, PAIR_MT2
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.samples import Chunks, read_columns, take_subset
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.pipeline.training import hyperparameters_of
from analysis_utils.statistics.binning import peak_width
from analysis_utils.statistics.weighted import bootstrap
from analysis_utils.studies.realistic.true_signal import mass_grid, true_signal

BOOKKEEPING = ["row", "weight", "split", "pair_mass", "other_mass"]
_ABOVE_W_AND_Z = 130.0  # GeV: masses are capped here, as beyond it they would only echo the pair's
_BLUR = 0.15  # of ln(hypothesis) in training, so that the grid's masses are not special
_NO_PAIR = 1e-9


def muon_momenta(events: pd.DataFrame, count: int) -> Floats:
    """Shape (events, ``count``, 4): the muons of a feature table."""
    columns = [f"mu{rank}_{part}" for rank in range(count) for part in ("e", "px", "py", "pz")]
    return events[columns].to_numpy(np.float64).reshape(len(events), count, 4)


def lone_muon(muons: Floats, mass: ArrayLike) -> Ints:
    """Which of three ``muons`` is not in the pair of this ``mass``. Tables hold no charges."""
    pairs = invariant_mass(muons.sum(axis=1, keepdims=True) - muons)
    return abs(pairs - np.asarray(mass)[:, None]).argmin(axis=1)


def candidates(events: pd.DataFrame, channel: str) -> pd.DataFrame:
    """One row per opposite-sign pair: ``BOOKKEEPING``, then the classifier's inputs."""
    count, names = N_MUONS[channel], PAIR_MASSES[channel]
    muons = muon_momenta(events, count)
    met, rows = events["met"].to_numpy(np.float64), np.arange(len(events))
    mt2 = events[[f"mu{rank}_mt" for rank in range(count)]].to_numpy(np.float64) ** 2
    # The product of the transverse momenta of each muon and the missing one.
    along_met = _pt(muons) * met[:, None] - mt2 / 2
    total = muons.sum(axis=1)
    total_mt = _transverse_mass(total, met, along_met.sum(axis=1))
    common = {
        "met": met,
        "recoil": np.sqrt(np.maximum(_pt(total) ** 2 + met**2 + 2 * along_met.sum(axis=1), 0)),
        "total_mt": np.minimum(total_mt, _ABOVE_W_AND_Z),
    }
    tables = []
    for name, other, stransverse in zip(names, names[::-1], PAIR_MT2[channel], strict=True):
        mass = np.maximum(events[name].to_numpy(np.float64), 1e-3)
        lone = lone_muon(muons, mass) if count == 3 else np.full(len(events), 2)
        members = np.array([[1, 2], [0, 2], [0, 1]])[lone]
        first, second = (muons[rows, which] for which in members.T)
        pair, pair_along = first + second, along_met[rows[:, None], members].sum(axis=1)
        table = {
            "row": events.index.to_numpy(),
            "weight": events["weight"].to_numpy(),
            "split": events["split"].to_numpy(),
            "pair_mass": mass,
            "other_mass": np.maximum(events[other].to_numpy(np.float64) * (count == 3), _NO_PAIR),
            "log_hypothesis": np.log(mass),
            "log_pair_pt": np.log((_pt(pair) + 1e-3) / mass),
            "pair_rapidity": abs(_rapidity(pair)),
            "balance": _pt(second) / _pt(first),
            "decay_angle": np.tanh(abs(_rapidity(first) - _rapidity(second)) / 2),
            "log_pair_mt": np.log(_transverse_mass(pair, met, pair_along) / mass + 1e-3),
            "pair_mt2": events[stransverse].to_numpy() / mass,
            "pair_met_angle": pair_along / (_pt(pair) * met + 1e-9),
            **common,
        }
        if count == 3:
            third = muons[rows, lone]
            table |= {
                "other_pair": table["other_mass"],
                "total_mass": np.minimum(invariant_mass(total), _ABOVE_W_AND_Z),
                "log_total_mass": np.log(invariant_mass(total) / mass + 1e-3),
                "lone_pt": _pt(third),
                "lone_mt": np.sqrt(mt2[rows, lone]),
                "lone_rapidity": abs(_rapidity(third)),
                "lone_gap": abs(_rapidity(third) - _rapidity(pair)),
                "lone_angle": (pair * third)[:, 1:3].sum(axis=1) / (_pt(pair) * _pt(third) + 1e-9),
                "lone_met_angle": along_met[rows, lone] / (_pt(third) * met + 1e-9),
            }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def nearest_candidates(pairs: pd.DataFrame, mass: float) -> pd.DataFrame:
    """Each event's pair that is nearest to ``mass``, with its ``offset`` ln(pair mass / mass)."""
    offset = np.log(pairs["pair_mass"].to_numpy() / mass)
    nearest = abs(offset) < abs(np.log(pairs["other_mass"].to_numpy() / mass))
    return pairs[nearest].assign(offset=offset[nearest])


def parameterized_task(study: Study, channel: str, replica: int) -> Task:
    """The task that trains one classifier for all masses of the grid."""
    settings, masses = study.settings, mass_grid(study.settings)
    signals = [true_signal(study, channel, mass) for mass in masses]
    (background,), kind = study.backgrounds(channel), settings.parameterized_classifier
    sizes = hyperparameters_of(settings, kind)
    if kind == "gbdt":
        sizes = replace(sizes, gbdt_depth=settings.parameterized_depth)
    options = (channel, kind, sizes, replica, derive_seed(settings.seed, "pairs", channel, replica))
    chunks = {mass: signal.chunks() for mass, signal in zip(masses, signals, strict=True)}
    return Task.of("classifiers", _train, chunks, background.chunks(), *options, cost=10)


def _train(
    folder: Path,
    signals: dict[float, Chunks],
    background: Chunks,
    channel: str,
    kind: str,
    hyperparameters: Hyperparameters,
    replica: int,
    seed: int,
) -> None:
    def pairs(chunks: Chunks) -> pd.DataFrame:
        events = take_subset(read_columns(chunks), chunks.train_fraction, "train", 0)
        return candidates(events, channel)

    rng, parts = np.random.default_rng(seed), []
    for mass, chunks in signals.items():
        near = nearest_candidates(pairs(chunks), mass)
        offset = near.pop("offset").to_numpy()
        peak = near[abs(offset) < 3 * peak_width(offset, near["weight"].to_numpy())]
        parts.append(peak.assign(weight=peak["weight"] / peak["weight"].sum()))
    signal, rest = pd.concat(parts, ignore_index=True), pairs(background)
    rest = rest[rest["pair_mass"].between(min(signals) / 1.5, max(signals) * 1.5)].copy()

    # A flat spectrum keeps the Z peak from taking over the training of its neighbours.
    rest["weight"] /= _density(rest, rest, 0.04)
    for table in (signal, rest):
        table["log_hypothesis"] += _BLUR * rng.standard_normal(len(table))
    # With equal weight for both classes at each hypothesis, a score means the same at every mass.
    rest["weight"] *= _density(signal, rest, 0.1) / _density(rest, rest, 0.1)

    table = pd.concat([signal, rest], ignore_index=True)
    weight = table["weight"].to_numpy() * (bootstrap(table["split"], rng) if replica else 1)
    label, inputs = np.arange(len(table)) < len(signal), table.columns.drop(BOOKKEEPING)
    train_classifier(kind, table, label, weight, list(inputs), hyperparameters, seed).save(folder)


def _density(of: pd.DataFrame, at: pd.DataFrame, half_width: float) -> Floats:
    """The weight of the pairs ``of`` whose hypothesis is near that of each pair of ``at``."""
    ordered = of.sort_values("log_hypothesis")
    below = np.append(0, ordered["weight"].cumsum())
    x, known = at["log_hypothesis"].to_numpy(), ordered["log_hypothesis"].to_numpy()
    return below[known.searchsorted(x + half_width)] - below[known.searchsorted(x - half_width)]


def _pt(momenta: Floats) -> Floats:
    return np.hypot(momenta[..., 1], momenta[..., 2])


def _rapidity(momenta: Floats) -> Floats:
    return np.arctanh(momenta[..., 3] / momenta[..., 0])


def _transverse_mass(visible: Floats, met: Floats, along_met: Floats) -> Floats:
    mass = invariant_mass(visible)
    return np.sqrt(np.maximum(mass**2 + 2 * (np.hypot(mass, _pt(visible)) * met - along_met), 0))
