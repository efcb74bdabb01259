"""The bump hunt against an independent MadGraph + Pythia calculation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import RUN_2_ENERGY, Experiment
from analysis_utils.analysis.hard_process import process_of
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.events import Bools, Floats, Ints
from analysis_utils.features import bump_window, z_veto
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.generator import REFERENCE_SETUP
from analysis_utils.generator.madspace_backend import PDF_FLAVOURS, parton_densities
from analysis_utils.generator.process import MUON
from analysis_utils.model.constants import MZ
from analysis_utils.resources import DATA
from analysis_utils.statistics import CountingExperiment, Scored
from analysis_utils.statistics.weighted import weighted_sum

ORIGINS = ("inside", "outside", "with τ", "4ℓ")
RESCALED = "inside, at mZ"
_REFERENCE_LUMINOSITY = 36.1


def muons_inside(pdg: Ints, momenta: Floats) -> Bools:
    """Whether every muon passes, before the shower, the lepton cuts of the MadGraph runs."""
    pt = np.hypot(momenta[..., 1], momenta[..., 2])
    central = abs(momenta[..., 3]) < np.sinh(REFERENCE_SETUP.eta_max) * pt
    return np.all((central & (pt > REFERENCE_SETUP.pt_min)) | (abs(pdg) != MUON), axis=1)


def reference_values() -> pd.DataFrame:
    """The yields and limits of the recorded MadGraph + Pythia bump hunt, by mass in GeV."""
    return pd.read_csv(DATA / "madgraph" / "bump_hunt.csv", comment="#", dtype=float, index_col=0)


def to_fixed_scale(pdg: Ints, momenta: Floats, sqrt_s: float) -> Floats:
    """The factor on each weight that moves the parton densities from the event's scale to mZ."""
    energies, rows = momenta[:, :2, 0], np.arange(len(pdg))
    factor = np.ones(len(pdg))
    for beam in (0, 1):
        column = np.searchsorted(PDF_FLAVOURS, pdg[:, beam])
        fixed, running = (
            parton_densities(2 * energies[:, beam] / sqrt_s, scale)[rows, column]
            for scale in (np.full(len(pdg), MZ), 2 * np.sqrt(energies.prod(axis=1)))
        )
        factor *= fixed / running
    return factor


def bump_hunt_check(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our bump hunt under the reference's window, luminosity and rule, at its masses.

    Returns the limits and the yields, split by the origin of the events. Signals are for g = 1.
    """
    study = study.under(replace(Experiment.inclusive(study.settings), sqrt_s=RUN_2_ENERGY))
    background, total = _by_origin(study, study.backgrounds("3mu")[0]), reference_values().iloc[0]
    limits, parts = [], _yields("b, preselected", background, total["background_preselected"])
    study.prepare(study.signal("3mu", mass) for mass in reference_values().index)
    experiment = CountingExperiment(_REFERENCE_LUMINOSITY, "poisson")
    for mass, theirs in reference_values().iterrows():
        signal = _by_origin(study, study.signal("3mu", mass))
        s, b = (table[z_veto(table) & bump_window(table, mass)] for table in (signal, background))
        row = {"mass": mass, "yardstick": theirs["g_limit"]}
        for name in (RESCALED, "inside", "all"):
            sides = [Scored.of(one.assign(weight=one[name]), None) for one in (s, b)]
            limit = experiment.count(sides[0], sides[1], background["all"].mean(), np.nan)
            row |= {name: limit.g_limit, f"{name}_error": limit.g_error}
        limits.append(row)
        parts += _yields(f"s, {mass:g} GeV", s, theirs["n_signal"])
        parts += _yields(
            f"b, {mass:g} GeV", b, theirs["n_background"], theirs["n_background_error"]
        )
    return pd.DataFrame(limits), pd.DataFrame(
        parts, columns=["yield", "origin", "events", "events_error"]
    )


def _by_origin(study: Study, sample: Sample) -> pd.DataFrame:
    """The pair masses, and a column of weights for each origin."""
    pdg, momenta = study.hard_process(sample)
    process, inside = process_of(pdg), muons_inside(pdg, momenta)
    table = study.events(sample, columns=PAIR_MASSES["3mu"])
    muons_only = process == "3μ ν"
    factors = {
        "all": np.ones(len(pdg)),
        RESCALED: (muons_only & inside) * to_fixed_scale(pdg, momenta, study.experiment.sqrt_s),
        "inside": muons_only & inside,
        "outside": muons_only & ~inside,
        "with τ": process == "3ℓ ν with τ",
        "4ℓ": process == "4ℓ",
    }
    weight = table["weight"] / (sample.coupling or 1) ** 2
    return table.assign(**{name: weight * factor[table.index] for name, factor in factors.items()})


def _yields(
    name: str, table: pd.DataFrame, theirs: float, error: float = np.nan
) -> list[tuple[str, str, float, float]]:
    ours = [
        (name, key, *weighted_sum(table[key] * _REFERENCE_LUMINOSITY, table["split"]))
        for key in (RESCALED, *ORIGINS)
    ]
    return [(name, "yardstick", theirs, error), *ours]
