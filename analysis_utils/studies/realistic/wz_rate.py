"""The fiducial WZ cross section, which normalises the diboson background."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.events import Bools, Floats, wrap_angle
from analysis_utils.generator import Integrand, Setup, parse_process, prepare
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.resources import DATA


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

    return (
        (pt[:3] > [[15], [15], [20]]).all(axis=0)
        & (abs(eta[:3]) < 2.5).all(axis=0)
        & (abs(invariant_mass(leptons[:, :2].sum(axis=1)) - MZ) < 10)
        & (2 * pt[2] * pt[3] * (1 - np.cos(phi[2] - phi[3])) > 30**2)
        & (distance(0, 1) > 0.2)
        & (np.minimum(distance(0, 2), distance(1, 2)) > 0.3)
    )


def fiducial_wz(study: Study) -> tuple[float, float]:
    """Our leading-order WZ cross section in ATLAS's region, at its 13 TeV, and its error in fb."""
    arguments = study.settings.adaptation_points, derive_seed(study.settings.seed, "fiducial WZ")
    (folder,) = study.run([Task.of("integrals", _integrate_wz, *arguments)], "Integrating")
    value, error = json.loads((folder / "fiducial.json").read_bytes())
    return value, error


def _integrate_wz(folder: Path, trials: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    states = tuple(map(parse_process, ("mu+ mu- e+ ve", "mu+ mu- e- ve~")))
    integrand = Integrand(states, "sm", None, Setup(pt_min=15, eta_max=2.5, pair_mass_min=60))
    unweighter = prepare(integrand, rng, trials)
    assert unweighter, "WZ production has a cross section"
    weights = []
    batches = max(trials // 20_000, 2)
    for _ in range(batches):
        points = unweighter.sampler.draw(integrand, 20_000, rng)
        inside = points.take(np.flatnonzero(in_wz_fiducial_region(points.momenta[:, 2:])))
        weights.append(unweighter.sampler.weights(integrand, inside)[1])
    weight, count = np.concatenate(weights), batches * 20_000
    value = weight.sum() / count
    error = np.sqrt((weight @ weight / count - value**2) / count)
    (folder / "fiducial.json").write_text(json.dumps([value, error]), encoding="utf-8")
