"""Our WZ events at particle level beside ATLAS's measurement, and the correction that follows."""

from pathlib import Path

import awkward as ak
import numpy as np
import pandas as pd
from scipy import optimize

from analysis_utils.events import Floats, Particles, wrap_angle
from analysis_utils.generator import Integrand, Setup, draw_events, prepare
from analysis_utils.generator.kinematics import invariant_mass, rapidity
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.resources import DATA
from analysis_utils.simulation import shower
from analysis_utils.simulation.detector import Directions, cluster_jets
from analysis_utils.statistics.binning import bin_membership
from analysis_utils.studies.realistic.wz_rate import WZ_STATES, in_wz_fiducial_region, published_wz

FITTED = "pt_z"
RECOIL_MAX = 250.0  # GeV: above it the correction stays as it is
_FILE = "wz.npz"


def recoil_shape(recoil: Floats) -> Floats:
    """From 0 to 1 as the bosons' ``recoil`` [GeV] grows. The correction is linear in this."""
    return np.minimum(recoil / RECOIL_MAX, 1.0) ** 2


def wz_events(study: Study) -> pd.DataFrame:
    """The observables of ATLAS's fiducial events, with weights that sum to the NNLO rate in fb."""
    settings = study.settings
    seed, size = derive_seed(settings.seed, "WZ distributions"), 2 * settings.judge_events
    tasks = [
        Task.of(
            "integrals",
            _shower,
            size,
            settings.adaptation_points // 3,
            settings.mpi,
            seed + half,
            cost=size / 700,
        )
        for half in (0, 1)
    ]
    folders = study.run(tasks, "Showering WZ")
    table = pd.concat([pd.DataFrame(dict(np.load(one / _FILE)), dtype=float) for one in folders])
    return table.assign(
        weight=table["weight"] * published_wz()["sigma_fb"]["nnlo"] / table["weight"].sum()
    )


def _shower(folder: Path, size: int, trials: int, mpi: bool, seed: int) -> None:
    rng = np.random.default_rng(seed)
    integrand = Integrand(WZ_STATES, "sm", None, Setup(eta_max=3.5, pair_mass_min=70))
    unweighter = prepare(integrand, rng, trials)
    assert unweighter, "WZ production has a cross section"
    particles = shower(draw_events(integrand, unweighter, size, rng), 13000, seed, mpi)
    table = wz_observables(particles).astype("f4")
    np.savez(folder / _FILE, **{name: table[name].to_numpy() for name in table})


def wz_observables(particles: Particles) -> pd.DataFrame:
    """A row for each fiducial event of μμeν, with leptons dressed by photons within ΔR of 0.1."""
    n, everything, code = len(particles), Directions.of(particles), abs(particles.pdg)
    event, (pt, eta, phi) = everything.event, everything.rows.T
    kinds = particles.pdg == 13, particles.pdg == -13, code == 11, code == 12
    first = np.cumsum(particles.counts) - particles.counts
    rows = np.column_stack([np.lexsort((-pt, ~kind, event))[first] for kind in kinds])
    leptons, in_jets = particles.momenta[rows], particles.stable & ~np.isin(code, (12, 14, 16))
    in_jets[rows] = False
    for place, own in enumerate(rows.T[:3, event]):
        near = in_jets & (code == 22) & (np.hypot(eta - eta[own], wrap_angle(phi - phi[own])) < 0.1)
        np.add.at(leptons[:, place], event[near], particles.momenta[near])
        in_jets &= ~near

    jets, mass = cluster_jets(everything.take(in_jets), np.zeros(in_jets.sum()), n, 0.4, 25.0)
    charged = Directions.along(np.repeat(np.arange(n), 3), leptons[:, :3].reshape(-1, 4))
    kept = (abs(jets.rows[:, 1]) < 4.5) & (jets.pt_around(charged, 0.3) == 0)
    jets = jets.take(kept).collect("jets", n, mass=mass[kept])
    two = ak.fill_none(ak.pad_none(jets, 2, clip=True), dict.fromkeys(jets.fields, 0.0))
    jet_pt, jet_eta, jet_phi, jet_mass = (ak.to_numpy(two[x]) for x in ("pt", "eta", "phi", "mass"))
    energy = np.hypot(jet_pt * np.cosh(jet_eta), jet_mass)
    dijet = np.stack([energy, *jet_pt * [np.cos(jet_phi), np.sin(jet_phi), np.sinh(jet_eta)]], -1)

    transverse = leptons[..., 1] + 1j * leptons[..., 2]
    z, w = transverse[:, :2].sum(axis=1), transverse[:, 2:].sum(axis=1)
    n_jets = ak.to_numpy(ak.num(jets))
    columns = {
        "pt_z": abs(z),
        "pt_w": abs(w),
        "mt_wz": np.sqrt(abs(transverse).sum(axis=1) ** 2 - abs(z + w) ** 2),
        "dphi_wz": abs(np.angle(z / w)),
        "pt_nu": abs(transverse[:, 3]),
        "dy_z_lw": abs(rapidity(leptons[:, :2].sum(axis=1)) - rapidity(leptons[:, 2])),
        "n_jets": n_jets,
        "m_jj": np.where(n_jets >= 2, invariant_mass(dijet.sum(axis=1)), -1.0),
        "recoil": abs(z + w),
        "weight": particles.weight,
    }
    return pd.DataFrame(columns)[in_wz_fiducial_region(leptons)]


def _binned(events: pd.DataFrame, weight: Floats) -> pd.DataFrame:
    table = pd.read_csv(DATA / "published" / "wz_distributions.csv", comment="#")
    for name, bins in table.groupby("observable"):
        inside = bin_membership(events[name].to_numpy(), np.append(bins["low"], np.inf))
        table.loc[bins.index, "predicted"] = weight @ inside
        table.loc[bins.index, "predicted_error"] = np.sqrt(weight**2 @ inside)
    return table


def _corrected(events: pd.DataFrame, slope: float) -> Floats:
    weight = events["weight"].to_numpy() * (1 + slope * recoil_shape(events["recoil"].to_numpy()))
    return weight * events["weight"].sum() / weight.sum()


def _pulls(table: pd.DataFrame, column: str = "predicted") -> pd.Series:
    error = np.hypot(table["observed_error"], table[f"{column}_error"])
    return (table[column] - table["observed"]) / error


def recoil_correction(study: Study) -> tuple[float, float]:
    """The slope that fits the Z's pT best, and the mean weight that keeps the rate as it is."""
    events = wz_events(study)

    def misfit(slope: float) -> float:
        table = _binned(events, _corrected(events, slope))
        return float((_pulls(table[table["observable"] == FITTED]) ** 2).sum())

    slope = round(optimize.minimize_scalar(misfit, bounds=(0, 30)).x, 1)
    shape = np.average(recoil_shape(events["recoil"].to_numpy()), weights=events["weight"])
    return slope, round(1 + slope * shape, 3)


def wz_comparison(study: Study) -> pd.DataFrame:
    """ATLAS's bins in fb, with our values: ``predicted``, and ``uncorrected`` for recoil."""
    events = wz_events(study)
    plain, table = (
        _binned(events, _corrected(events, x)) for x in (0, recoil_correction(study)[0])
    )
    return table.assign(
        source="atlas_wz",
        region=table["observable"] + table["low"].map("_from_{:g}".format),
        uncorrected=plain["predicted"],
        uncorrected_error=plain["predicted_error"],
    )


def wz_chi_squared(comparison: pd.DataFrame) -> pd.DataFrame:
    """The χ² of each observable of a ``wz_comparison``, with bins taken as independent."""
    squares = {name: _pulls(comparison, name) ** 2 for name in ("uncorrected", "predicted")}
    table = comparison[["observable"]].assign(bins=1, **squares)
    table = table.groupby("observable", sort=False, as_index=False).sum()
    return table.rename(columns={"uncorrected": "chi2_before", "predicted": "chi2_after"})
