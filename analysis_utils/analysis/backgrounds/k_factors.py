"""Our leading-order rates of WZ, ZZ, WW and top pairs, and their factors to NNLO at 13 TeV."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.processes import TOP_PAIR
from analysis_utils.analysis.published import published_backgrounds, published_wz
from analysis_utils.events import Bools, Floats, wrap_angle
from analysis_utils.generator import Integrand, Setup, parse_process, prepare
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import FinalState
from analysis_utils.model.constants import MZ
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.settings import Settings
from analysis_utils.simulation import pythia_process
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import tabulate

_POINTS_PER_BATCH = 20_000
WZ_STATES = tuple(map(parse_process, ("mu+ mu- e+ ve", "mu+ mu- e- ve~")))


def in_wz_fiducial_region(leptons: Floats) -> Bools:
    """ATLAS's cuts, on momenta (n, 4, 4) of the Z's leptons, the W's lepton and its neutrino."""
    _, px, py, pz = leptons.T
    pt, phi = np.hypot(px, py), np.arctan2(py, px)
    eta = np.arcsinh(pz / pt)

    def distance(this: int, other: int) -> Floats:
        return np.hypot(eta[this] - eta[other], wrap_angle(phi[this] - phi[other]))

    return np.asarray(
        (pt[:3] > [[15], [15], [20]]).all(axis=0)
        & (abs(eta[:3]) < 2.5).all(axis=0)
        & (abs(invariant_mass(leptons[:, :2].sum(axis=1)) - MZ) < 10)
        & (2 * pt[2] * pt[3] * (1 - np.cos(phi[2] - phi[3])) > 30**2)
        & (distance(0, 1) > 0.2)
        & (np.minimum(distance(0, 2), distance(1, 2)) > 0.3)
    )


def _two_real_z(leptons: Floats) -> Bools:
    masses = invariant_mass(leptons.reshape(-1, 2, 2, 4).sum(axis=2))
    return np.asarray(((masses > 66) & (masses < 116)).all(axis=1))


_REGIONS: dict[str, tuple[tuple[FinalState, ...], Setup, Callable[[Floats], Bools]]] = {
    "WZ": (WZ_STATES, Setup(pt_min=15, eta_max=2.5, pair_mass_min=60), in_wz_fiducial_region),
    "ZZ": ((parse_process("mu+ mu- e+ e-"),), Setup(pair_mass_min=66), _two_real_z),
    "WW": ((parse_process("mu+ vm e- ve~"),), Setup(), lambda leptons: np.ones(len(leptons), bool)),
}


def boson_k_factors(settings: Settings) -> Task[pd.DataFrame]:
    """For each boson pair: our rate and the NNLO one, in fb, and their ratio."""
    seed = derive_seed(settings.seed, "K factors")
    ours = {name: _boson_rate(name, settings.adaptation_points // 2, seed) for name in _REGIONS}
    known = published_backgrounds()
    total = known["total_fb"]
    branching = known["to_one_flavour"]
    nnlo = {
        "WZ": published_wz()["sigma_fb"]["nnlo"],
        "ZZ": total["ZZ"] * 2 * branching["Z"] ** 2,
        "WW": total["WW"] * branching["W"] ** 2,
    }
    return _k_factor_table(ours, nnlo)


@step("normalisation", seconds=0.01)
def _k_factor_table(ours: dict[str, Measured], nnlo: dict[str, float]) -> pd.DataFrame:
    rows = [
        {
            "process": name,
            "leading_order": rate,
            "nnlo": nnlo[name],
            "k_factor": Measured(nnlo[name], 0).over(rate),
        }
        for name, rate in ours.items()
    ]
    return tabulate(rows).set_index("process")


@step("integrals", seconds=1.5)
def _boson_rate(name: str, trials: int, seed: int) -> Measured:
    states, setup, in_region = _REGIONS[name]
    rng = np.random.default_rng(seed)
    integrand = Integrand(states, "sm", None, setup)
    unweighter = prepare(integrand, rng, trials)
    assert unweighter, "boson pairs have a cross section"
    batches = max(trials // 10_000, 2)
    weights = []
    for _ in range(batches):
        points = unweighter.sampler.draw(integrand, _POINTS_PER_BATCH, rng)
        inside = points.take(np.flatnonzero(in_region(points.momenta[:, 2:])))
        weights.append(unweighter.sampler.weights(integrand, inside)[1])
    weight = np.concatenate(weights)
    count = batches * _POINTS_PER_BATCH
    mean = weight.sum() / count
    return Measured(mean, np.sqrt((weight @ weight / count - mean**2) / count))


def top_k_factor(settings: Settings) -> Task[float]:
    """The NNLO rate of top pairs with two muons, over Pythia's."""
    known = published_backgrounds()
    nnlo = known["total_fb"]["top"] * known["to_one_flavour"]["W"] ** 2
    return _ratio(nnlo, _top_rate(derive_seed(settings.seed, "top pairs")))


@step("normalisation", seconds=0.01)
def _ratio(nnlo: float, ours: float) -> float:
    return nnlo / ours


@step("integrals")
def _top_rate(seed: int) -> float:
    events = pythia_process((*TOP_PAIR, "PartonLevel:all = off"), 5000, 13000, seed)
    return float(events.weight.sum())
