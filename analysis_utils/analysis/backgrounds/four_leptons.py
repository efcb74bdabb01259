"""Our four-lepton events at particle level, in the regions that ATLAS has measured."""

import itertools

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.dressing import dressed, hardest
from analysis_utils.analysis.samples.chunks import component_of
from analysis_utils.events import Bools, Floats, Ints, Particles, wrap_angle
from analysis_utils.generator import Integrand, Setup, draw_events, parse_process, prepare
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.resources import DATA
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.settings import Settings
from analysis_utils.simulation import shower
from analysis_utils.simulation.detector import Directions

# Each final state, with its events over judge_events.
_PROCESSES = {"mu+ mu- mu+ mu-": 2, "mu+ mu- e+ e-": 3, "e+ e- e+ e-": 1}
_PAIR_MASS_MIN = 5.0  # GeV
_CHARGED = (11, 13, 211, 321, 2212, 3112, 3222, 3312, 3334)  # that live to leave a track


def published_four_leptons() -> pd.DataFrame:
    """ATLAS's cross sections in fb, with its prediction of what we do not generate."""
    return pd.read_csv(DATA / "published" / "four_leptons.csv", comment="#")


def four_lepton_tasks(settings: Settings) -> list[Task[pd.DataFrame]]:
    """For each final state, its ``fiducial_events`` at leading order."""
    trials = settings.adaptation_points // 2
    tasks = []
    for process, share in _PROCESSES.items():
        size = share * settings.judge_events
        seed = derive_seed(settings.seed, "four leptons", process)
        seconds = 1e-4 * trials + size * (0.01 if settings.mpi else 0.001)
        tasks.append(_shower(process, size, trials, settings.mpi, seed).taking(seconds))
    return tasks


@step("integrals")
def _shower(process: str, size: int, trials: int, mpi: bool, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    leptons = parse_process(process)
    # No cut on single leptons, which a hard recoil would carry into the acceptance.
    integrand = Integrand((leptons,), "sm", None, Setup(pair_mass_min=_PAIR_MASS_MIN))
    unweighter = prepare(integrand, rng, trials)
    assert unweighter, "four leptons have a cross section"
    hard = draw_events(integrand, unweighter, size, rng)
    particles = shower(hard, 13000, seed, mpi)
    table = fiducial_events(particles, list(leptons))
    source = particles.event[table.index]
    table["component"] = component_of(hard.pdg[source], hard.momenta[source])
    return table.astype("f4").reset_index(drop=True)


def fiducial_events(particles: Particles, codes: list[int]) -> pd.DataFrame:
    """The mass and pT of the four leptons of these ``codes``, in the events that pass the cuts.

    The cuts are those of arXiv:2103.01918. Electrons are dressed, and muons are not.
    """
    rows = hardest(particles, codes)
    is_muon = np.abs(codes) == 13
    momenta = particles.momenta[rows]
    momenta[:, ~is_muon], _ = dressed(particles, rows[:, ~is_muon])

    events = len(particles)
    leptons = Directions.along(np.repeat(np.arange(events), 4), momenta.reshape(-1, 4))
    pt, eta, phi = (values.reshape(events, 4) for values in leptons.rows.T)
    passes = (pt > np.where(is_muon, 5, 7)).all(axis=1)
    passes &= (abs(eta) < np.where(is_muon, 2.7, 2.47)).all(axis=1)
    *_, second, leading = np.sort(pt).T
    passes &= (leading > 20) & (second > 10)
    passes &= _isolated(particles, rows, leptons)
    for i, j in itertools.combinations(range(4), 2):
        passes &= np.hypot(eta[:, i] - eta[:, j], wrap_angle(phi[:, i] - phi[:, j])) > 0.05
        if codes[i] == -codes[j]:
            passes &= invariant_mass(momenta[:, i] + momenta[:, j]) > _PAIR_MASS_MIN

    total = momenta.sum(axis=1)
    columns = {
        "m4l": invariant_mass(total),
        "pt4l": np.hypot(total[:, 1], total[:, 2]),
        "muons": is_muon.sum(),
        "weight": particles.weight,
    }
    return pd.DataFrame(columns)[passes]


def _isolated(particles: Particles, rows: Ints, leptons: Directions) -> Bools:
    """Whether other tracks within 0.3 of each lepton carry less than 16% of its pT."""
    tracks = particles.stable & np.isin(abs(particles.pdg), _CHARGED)
    tracks[rows] = False
    around = leptons.pt_around(Directions.of(particles).take(tracks), 0.3)
    return np.asarray((around < 0.16 * leptons.rows[:, 0]).reshape(-1, 4).all(axis=1))


def in_regions(events: pd.DataFrame, regions: pd.DataFrame) -> Floats:
    """Shape (events, regions): a one where ``fiducial_events`` lie in ATLAS's ``regions``."""
    inside = (events[["muons"]].to_numpy() == 4) | (regions["leptons"].to_numpy() == "4l")
    for name in ("m4l", "pt4l"):
        values = events[[name]].to_numpy()
        inside &= values >= regions[f"{name}_low"].to_numpy()
        inside &= values < regions[f"{name}_high"].to_numpy()
    return np.asarray(inside, float)
