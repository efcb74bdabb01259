"""Our WZ events at particle level beside ATLAS's measurement, and the correction that follows."""

from dataclasses import replace
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
import pandas as pd
from scipy import optimize

from analysis_utils.analysis.backgrounds.dressing import dressed, hardest
from analysis_utils.analysis.backgrounds.k_factors import WZ_STATES, in_wz_fiducial_region
from analysis_utils.analysis.published import published_wz
from analysis_utils.events import Bools, Floats, Ints, Particles
from analysis_utils.generator import Integrand, Setup, draw_events, prepare
from analysis_utils.generator.kinematics import invariant_mass, rapidity
from analysis_utils.resources import DATA
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.settings import Settings
from analysis_utils.simulation import shower
from analysis_utils.simulation.detector import Directions, cluster_jets
from analysis_utils.statistics.binning import bin_membership

FITTED = "pt_z"
RECOIL_MAX = 250.0  # GeV: above it the correction stays as it is


class RecoilCorrection(NamedTuple):
    """A weight on WZ events that rises with their recoil. ``mean`` keeps the rate as it is."""

    slope: float
    mean: float

    def weights(self, recoil: Floats) -> Floats:
        """The factor on each event, by the bosons' ``recoil`` [GeV]."""
        return (1 + self.slope * _recoil_shape(recoil)) / self.mean


def _recoil_shape(recoil: Floats) -> Floats:
    return np.minimum(recoil / RECOIL_MAX, 1.0) ** 2


def wz_events(settings: Settings) -> Task[pd.DataFrame]:
    """The observables of ATLAS's fiducial events, with weights that sum to the NNLO rate in fb."""
    seed = derive_seed(settings.seed, "WZ distributions")
    size = 2 * settings.judge_events
    trials = settings.adaptation_points // 3
    seconds = size * (0.01 if settings.mpi else 0.001)
    halves = [_shower(size, trials, settings.mpi, seed + half).taking(seconds) for half in (0, 1)]
    return _normalised(halves, published_wz()["sigma_fb"]["nnlo"])


@step("normalisation", seconds=0.01)
def _normalised(parts: list[pd.DataFrame], sigma_fb: float) -> pd.DataFrame:
    events = pd.concat(parts, ignore_index=True).astype(float)
    return events.assign(weight=events["weight"] * sigma_fb / events["weight"].sum())


@step("integrals")
def _shower(size: int, trials: int, mpi: bool, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    integrand = Integrand(WZ_STATES, "sm", None, Setup(eta_max=3.5, pair_mass_min=70))
    unweighter = prepare(integrand, rng, trials)
    assert unweighter, "WZ production has a cross section"
    particles = shower(draw_events(integrand, unweighter, size, rng), 13000, seed, mpi)
    return wz_observables(particles).astype("f4").reset_index(drop=True)


def wz_observables(particles: Particles) -> pd.DataFrame:
    """A row for each fiducial event of μμeν, with leptons dressed by the photons near them."""
    leptons, in_jets = _dressed_leptons(particles)
    n_jets, dijet_mass = _jets(particles, in_jets, leptons[:, :3])
    transverse = leptons[..., 1] + 1j * leptons[..., 2]
    z = transverse[:, :2].sum(axis=1)
    w = transverse[:, 2:].sum(axis=1)
    columns = {
        "pt_z": abs(z),
        "pt_w": abs(w),
        "mt_wz": np.sqrt(abs(transverse).sum(axis=1) ** 2 - abs(z + w) ** 2),
        "dphi_wz": abs(np.angle(z / w)),
        "pt_nu": abs(transverse[:, 3]),
        "dy_z_lw": abs(rapidity(leptons[:, :2].sum(axis=1)) - rapidity(leptons[:, 2])),
        "n_jets": n_jets,
        "m_jj": np.where(n_jets >= 2, dijet_mass, -1.0),
        "recoil": abs(z + w),
        "weight": particles.weight,
    }
    return pd.DataFrame(columns)[in_wz_fiducial_region(leptons)]


def _dressed_leptons(particles: Particles) -> tuple[Floats, Bools]:
    """The hardest μ⁻, μ⁺, electron and its neutrino of each event, and what is left for jets."""
    either_charge = np.where(abs(particles.pdg) <= 12, abs(particles.pdg), particles.pdg)
    rows = hardest(replace(particles, pdg=either_charge), [13, -13, 11, 12])
    leptons = particles.momenta[rows]
    leptons[:, :3], photons = dressed(particles, rows[:, :3])

    in_jets = particles.stable & ~np.isin(abs(particles.pdg), (12, 14, 16)) & ~photons
    in_jets[rows] = False
    return leptons, in_jets


def _jets(particles: Particles, in_jets: Bools, charged: Floats) -> tuple[Ints, Floats]:
    """Each event's number of jets away from its ``charged`` leptons, and its dijet mass."""
    events = len(particles)
    inputs = Directions.of(particles).take(in_jets)
    jets, mass = cluster_jets(inputs, np.zeros(in_jets.sum()), events, radius=0.4, pt_min=25.0)
    leptons = Directions.along(np.repeat(np.arange(events), 3), charged.reshape(-1, 4))
    kept = (abs(jets.rows[:, 1]) < 4.5) & (jets.pt_around(leptons, 0.3) == 0)
    found = jets.take(kept).collect("jets", events, mass=mass[kept])

    two = ak.fill_none(ak.pad_none(found, 2, clip=True), dict.fromkeys(found.fields, 0.0))
    pt, eta, phi, mass = (ak.to_numpy(two[name]) for name in ("pt", "eta", "phi", "mass"))
    energy = np.hypot(pt * np.cosh(eta), mass)
    momenta = np.stack([energy, pt * np.cos(phi), pt * np.sin(phi), pt * np.sinh(eta)], axis=-1)
    return ak.to_numpy(ak.num(found)), invariant_mass(momenta.sum(axis=1))


def published_wz_bins() -> pd.DataFrame:
    """ATLAS's differential cross sections, in fb."""
    return pd.read_csv(DATA / "published" / "wz_distributions.csv", comment="#")


def wz_prediction(bins: pd.DataFrame, events: pd.DataFrame, slope: float) -> pd.DataFrame:
    """ATLAS's ``bins`` with the rate that our ``events`` give at a ``slope`` of the correction."""
    weight = events["weight"].to_numpy() * (1 + slope * _recoil_shape(events["recoil"].to_numpy()))
    weight *= events["weight"].sum() / weight.sum()
    table = bins.copy()
    for name, rows in bins.groupby("observable"):
        inside = bin_membership(events[name].to_numpy(), np.append(rows["low"], np.inf))
        table.loc[rows.index, "predicted"] = weight @ inside
        table.loc[rows.index, "predicted_error"] = np.sqrt(weight**2 @ inside)
    return table


def wz_pulls(table: pd.DataFrame, column: str = "predicted") -> pd.Series:
    """How far a ``column`` is from ATLAS's measurement, in units of both errors."""
    error = np.hypot(table["observed_error"], table[f"{column}_error"])
    return (table[column] - table["observed"]) / error


def fitted_recoil(settings: Settings) -> Task[RecoilCorrection]:
    """The correction that fits ATLAS's pT of the Z best."""
    bins = published_wz_bins().query("observable == @FITTED")
    return _fit_recoil(wz_events(settings), bins.to_dict("list"))


@step("normalisation", seconds=0.1)
def _fit_recoil(events: pd.DataFrame, bins: dict[str, list[Any]]) -> RecoilCorrection:
    def chi_squared(slope: float) -> float:
        return float((wz_pulls(wz_prediction(pd.DataFrame(bins), events, slope)) ** 2).sum())

    slope = round(optimize.minimize_scalar(chi_squared, bounds=(0, 30)).x, 1)
    shape = np.average(_recoil_shape(events["recoil"].to_numpy()), weights=events["weight"])
    return RecoilCorrection(slope, mean=round(1 + slope * shape, 3))
