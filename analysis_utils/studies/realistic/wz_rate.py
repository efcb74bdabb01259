"""Our leading-order rates of WZ, ZZ and WW, and the K factors that take them to NNLO."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from analysis_utils.events import Bools, Floats, wrap_angle
from analysis_utils.files import read_text
from analysis_utils.generator import Integrand, Setup, parse_process, prepare
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import FinalState
from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.resources import DATA
from analysis_utils.simulation import pythia_process
from analysis_utils.studies.realistic.reducible_samples import TOP_PAIR

WZ_STATES = tuple(map(parse_process, ("mu+ mu- e+ ve", "mu+ mu- e- ve~")))


def published_backgrounds() -> dict[str, Any]:
    """Published rates and yields of the backgrounds, by their names in the file."""
    return dict(yaml.safe_load(read_text(DATA / "published" / "backgrounds.yml")))


def published_wz() -> pd.DataFrame:
    """ATLAS's measurement and the NNLO prediction, in fb, with the errors in quadrature."""
    table = pd.read_csv(DATA / "published" / "wz_fiducial.csv", comment="#", index_col="name")
    errors = np.sqrt((table[["statistical", "systematic", "luminosity"]] ** 2).sum(axis=1))
    return table.assign(sigma_fb_error=errors)


def in_wz_fiducial_region(leptons: Floats) -> Bools:
    """ATLAS's cuts, on momenta (n, 4, 4) of the Z's leptons, the W's lepton and its neutrino."""
    _, px, py, pz = leptons.T
    pt, phi = np.hypot(px, py), np.arctan2(py, px)
    eta = np.arcsinh(pz / pt)

    def distance(one: int, other: int) -> Floats:
        return np.hypot(eta[one] - eta[other], wrap_angle(phi[one] - phi[other]))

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
    "WW": ((parse_process("mu+ vm e- ve~"),), Setup(), lambda one: np.ones(len(one), bool)),
}


def k_factors(study: Study) -> pd.DataFrame:
    """For each boson pair at 13 TeV: our rate and the NNLO one, in fb, and their ratio."""
    arguments = study.settings.adaptation_points // 2, derive_seed(study.settings.seed, "K factors")
    tasks = [Task.of("integrals", _integrate, name, *arguments, cost=2) for name in _REGIONS]
    ours = [json.loads((one / "rate.json").read_bytes()) for one in study.run(tasks, "Integrating")]
    table = pd.DataFrame(
        ours, pd.Index(_REGIONS, name="process"), ["leading_order", "leading_order_error"]
    )
    known = published_backgrounds()
    total, decay = known["total_fb"], known["to_one_flavour"]
    table["nnlo"] = [
        published_wz()["sigma_fb"]["nnlo"],
        total["ZZ"] * 2 * decay["Z"] ** 2,
        total["WW"] * decay["W"] ** 2,
    ]
    factor = table["nnlo"] / table["leading_order"]
    error = factor * table["leading_order_error"] / table["leading_order"]
    return table.assign(k_factor=factor, k_factor_error=error)


def _integrate(folder: Path, name: str, trials: int, seed: int) -> None:
    (states, setup, region), rng = _REGIONS[name], np.random.default_rng(seed)
    integrand = Integrand(states, "sm", None, setup)
    unweighter = prepare(integrand, rng, trials)
    assert unweighter, "boson pairs have a cross section"
    weights = []
    batches = max(trials // 10_000, 2)
    for _ in range(batches):
        points = unweighter.sampler.draw(integrand, 20_000, rng)
        inside = points.take(np.flatnonzero(region(points.momenta[:, 2:])))
        weights.append(unweighter.sampler.weights(integrand, inside)[1])
    weight, count = np.concatenate(weights), batches * 20_000
    value = weight.sum() / count
    error = np.sqrt((weight @ weight / count - value**2) / count)
    (folder / "rate.json").write_text(json.dumps([value, error]), encoding="utf-8")


def top_k_factor(study: Study) -> float:
    """The NNLO rate of top pairs with two muons at 13 TeV, over Pythia's."""
    task = Task.of("integrals", _top_rate, derive_seed(study.settings.seed, "top pairs"))
    known, ours = published_backgrounds(), (study.run([task])[0] / "rate.json").read_bytes()
    return float(known["total_fb"]["top"] * known["to_one_flavour"]["W"] ** 2 / json.loads(ours))


def _top_rate(folder: Path, seed: int) -> None:
    rate = pythia_process((*TOP_PAIR, "PartonLevel:all = off"), 5000, 13000, seed).weight.sum()
    (folder / "rate.json").write_text(json.dumps(rate), encoding="utf-8")
