"""Histograms of MadGraph's events, before the shower and as the analysis sees them.

To make them anew after a change to the detector, run
``python tests/support/madgraph_histograms.py SIGNAL BACKGROUND`` on LHE files of the processes
zp_3mu_m200_g1 and sm_3mu of cross_sections.json.
"""

import json
import sys

import numpy as np
import pylhe

from analysis_utils.analysis.samples.user_files import sample_features
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.readers import ReadOptions
from analysis_utils.resources import DATA

STORED = DATA / "madgraph" / "histograms.json"
FEATURES = ["met", "m_mumu_1", "m_mumu_2", "mt2_1", "mt2_2", "mu0_pt", "mu2_pt", "mu0_mt", "mu1_mt"]


def read_final_state(path):
    particles = pylhe.to_awkward(pylhe.LHEFile.fromfile(path).events).particles
    final = particles[particles.status == 1]
    momenta = np.stack([final.vector[name].to_numpy() for name in ("e", "px", "py", "pz")], axis=-1)
    return final.id.to_numpy().astype(int), momenta


def observables(pdg, momenta):
    """With the muons ordered by pT, and the lone sign's muon apart."""
    charge = -np.sign(np.where(abs(pdg) == 13, pdg, 0).sum(axis=1))
    role = np.where(abs(pdg) == 14, 2, pdg * charge[:, None] < 0)
    pt = np.hypot(momenta[..., 1], momenta[..., 2])
    order = np.lexsort((-pt, role))
    p, pt = np.take_along_axis(momenta, order[..., None], 1), np.take_along_axis(pt, order, 1)
    pairs = [p[:, 0] + p[:, 1], p[:, 0] + p[:, 2], p[:, 1] + p[:, 3], p.sum(axis=1)]
    eta = np.arcsinh(p[..., 3] / pt)
    return [*pt.T, *eta.T, *map(invariant_mass, pairs), charge * abs(eta[:, 0])]


def counted(values, edges):
    return np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)


def histogram(values):
    edges = np.unique([float(f"{x:.5g}") for x in np.quantile(values, np.arange(1, 10) / 10)])
    return {"edges": edges.tolist(), "counts": counted(values, edges).tolist()}


def histograms(path):
    table, summary = sample_features([path], "3mu", options=ReadOptions(seed=2))
    return {
        "events": summary.events_read,
        "passing": {cut: int((table["met"] >= cut).sum()) for cut in (10, 100)},
        "hard": [histogram(one) for one in observables(*read_final_state(path))],
        "features": {name: histogram(table[name]) for name in [*FEATURES, "jet0_pt"]},
    }


if __name__ == "__main__":
    found = dict(zip(("signal", "background"), map(histograms, sys.argv[1:]), strict=True))
    about = "Events of MadGraph5_aMC@NLO 3.5.7, binned by tests/support/madgraph_histograms.py."
    STORED.write_text(json.dumps({"about": about} | found) + "\n", encoding="utf-8")
