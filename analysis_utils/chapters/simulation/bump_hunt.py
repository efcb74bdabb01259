"""The bump hunt against an independent MadGraph + Pythia calculation."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import RUN_2_ENERGY, Experiment
from analysis_utils.analysis.hard_process import process_of
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import MASS_HEADER, labelled, side_by_side
from analysis_utils.chapters.simulation.agreement import (
    furthest_ratio,
    left_unmeasured,
    measured_rows,
    per_cent_off,
)
from analysis_utils.events import Bools, Floats, Ints
from analysis_utils.features import bump_window, z_veto
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.generator import REFERENCE_SETUP
from analysis_utils.generator.madspace_backend import PDF_FLAVOURS, parton_densities
from analysis_utils.generator.process import MUON
from analysis_utils.model.constants import MZ
from analysis_utils.resources import DATA
from analysis_utils.runner import Task
from analysis_utils.statistics import CountingExperiment, Measured, Scored
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.weighted import weighted_sum

ORIGINS = ("inside", "outside", "with τ", "4ℓ")
RESCALED = "inside, at mZ"  # the events that are like for like with the reference
_REFERENCE = "yardstick"  # its name in the stored tables
_REFERENCE_LUMINOSITY = 36.1  # 1/fb


def muons_inside(pdg: Ints, momenta: Floats) -> Bools:
    """Whether every muon passes, before the shower, the lepton cuts of the MadGraph runs."""
    pt = np.hypot(momenta[..., 1], momenta[..., 2])
    central = abs(momenta[..., 3]) < np.sinh(REFERENCE_SETUP.eta_max) * pt
    passes = central & (pt > REFERENCE_SETUP.pt_min)
    return np.all(passes | (abs(pdg) != MUON), axis=1)


def reference_values() -> pd.DataFrame:
    """The yields and limits of the recorded MadGraph + Pythia bump hunt, by mass in GeV."""
    return pd.read_csv(DATA / "madgraph" / "bump_hunt.csv", comment="#", dtype=float, index_col=0)


def to_fixed_scale(pdg: Ints, momenta: Floats, sqrt_s: float) -> Floats:
    """The factor on each weight that moves the parton densities from the event's scale to mZ."""
    quark_energies = momenta[:, :2, 0]
    own_scale = 2 * np.sqrt(quark_energies.prod(axis=1))
    fixed_scale = np.full(len(pdg), MZ)
    events = np.arange(len(pdg))
    factor = np.ones(len(pdg))
    for beam in (0, 1):
        x = 2 * quark_energies[:, beam] / sqrt_s
        flavour = np.searchsorted(PDF_FLAVOURS, pdg[:, beam])
        at_fixed_scale = parton_densities(x, fixed_scale)[events, flavour]
        at_own_scale = parton_densities(x, own_scale)[events, flavour]
        factor *= at_fixed_scale / at_own_scale
    return factor


def _as_the_reference(study: Study) -> Study:
    """Without generator cuts or cuts on jets, and at the reference's energy.

    A fast muon often radiates a photon that counts as a jet, for which we would drop the muon.
    """
    inclusive = Experiment.inclusive(study.settings)
    no_jet_cut = replace(inclusive.preselection, muon_jet_dr=0)
    return study.under(replace(inclusive, sqrt_s=RUN_2_ENERGY, preselection=no_jet_cut))


def bump_hunt_tasks(study: Study) -> list[Task[Any]]:
    """What ``bump_hunt_check`` needs."""
    study = _as_the_reference(study)
    signals = [study.signal("3mu", mass) for mass in reference_values().index]
    return study.tasks([*study.backgrounds("3mu"), *signals])


def bump_hunt_check(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our bump hunt under the reference's energy, window, luminosity and rule, at its masses.

    Returns the limits and the yields, split by the origin of the events. Signals are for g = 1.
    """
    study.run(bump_hunt_tasks(study), "Simulating")
    study = _as_the_reference(study)
    reference = reference_values()
    counting = CountingExperiment(luminosity=_REFERENCE_LUMINOSITY, rule="poisson")
    background = _by_origin(study, study.backgrounds("3mu")[0])

    limits = []
    their_total = Measured(reference["background_preselected"].iloc[0], np.nan)
    yields = _yield_rows("b, preselected", background, their_total)
    for mass in reference.index:
        theirs = reference.loc[mass]
        s = _in_window(_by_origin(study, study.signal("3mu", mass)), mass)
        b = _in_window(background, mass)

        row = {"mass": mass, _REFERENCE: theirs["g_limit"]}
        for origin in (RESCALED, "inside", "all"):
            limit = counting.count(
                signal=Scored.of(s.assign(weight=s[origin]), score=None),
                background=Scored.of(b.assign(weight=b[origin]), score=None),
                event_weight=background["all"].mean(),
                signal_total=np.nan,
            )
            row[origin] = Measured(limit.g_limit, limit.g_error)
        limits.append(row)

        their_s = Measured(theirs["n_signal"], np.nan)  # its error was not recorded
        their_b = Measured(theirs["n_background"], theirs["n_background_error"])
        yields += _yield_rows(_yield_name("s", mass), s, their_s)
        yields += _yield_rows(_yield_name("b", mass), b, their_b)
    return tabulate(limits), tabulate(yields)


def _by_origin(study: Study, sample: Sample) -> pd.DataFrame:
    """The pair masses, and a column of weights for each origin."""
    pdg, momenta = study.hard_process(sample)
    process = process_of(pdg)
    muons_only = process == "3μ ν"
    inside = muons_inside(pdg, momenta)
    factors = {
        "all": np.ones(len(pdg)),
        RESCALED: (muons_only & inside) * to_fixed_scale(pdg, momenta, study.experiment.sqrt_s),
        "inside": muons_only & inside,
        "outside": muons_only & ~inside,
        "with τ": process == "3ℓ ν with τ",
        "4ℓ": process == "4ℓ",
    }
    table = study.events(sample, columns=PAIR_MASSES["3mu"])
    weight = table["weight"] / (sample.coupling or 1) ** 2
    return table.assign(**{name: weight * factor[table.index] for name, factor in factors.items()})


def _in_window(events: pd.DataFrame, mass: float) -> pd.DataFrame:
    return events[z_veto(events) & bump_window(events, mass)]


def _yield_name(symbol: str, mass: float) -> str:
    return f"{symbol}, {mass:g} GeV"


def _yield_rows(name: str, events: pd.DataFrame, theirs: Measured) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = [{"yield": name, "origin": _REFERENCE, "events": theirs}]
    for origin in (RESCALED, *ORIGINS):
        ours = weighted_sum(events[origin] * _REFERENCE_LUMINOSITY, events["split"])
        rows.append({"yield": name, "origin": origin, "events": ours})
    return rows


def like_for_like_limits(limits: pd.DataFrame) -> pd.DataFrame:
    """The ``ratio`` of our limit to the reference's at each ``mass``. The error is ours alone."""
    columns = {
        "mass": limits["mass"],
        "ratio": limits[RESCALED] / limits[_REFERENCE],
        "ratio_error": limits[f"{RESCALED}_error"] / limits[_REFERENCE],
    }
    return pd.DataFrame(columns)


def _like_for_like_yields(yields: pd.DataFrame, symbol: str) -> pd.DataFrame:
    """The ``ratio`` of our s or b to the reference's at each ``mass``. A yield of zero counts."""
    rows = []
    for mass in reference_values().index:
        at_mass = yields[yields["yield"] == _yield_name(symbol, mass)]
        ours = lookup(at_mass, "events", origin=RESCALED)
        theirs = lookup(at_mass, "events", origin=_REFERENCE)
        ratio = ours.value / theirs.value
        error = np.hypot(ours.error, ratio * np.nan_to_num(theirs.error)) / theirs.value
        rows.append({"mass": mass, "ratio": Measured(ratio, error)})
    return tabulate(rows)


def bump_yield_agreement(yields: pd.DataFrame) -> str:
    """Where our like-for-like signal, and background, are furthest from the reference."""
    sentences = []
    for symbol, name in {"s": "signal", "b": "background"}.items():
        worst = furthest_ratio(_like_for_like_yields(yields, symbol))
        if worst is not None:
            sentences.append(
                f"Our like-for-like {name} is furthest from the reference at {worst['mass']:g} GeV,"
                f" where it is {per_cent_off(worst)}."
            )
    return " ".join(sentences)


def bump_limit_agreement(limits: pd.DataFrame) -> str:
    """Where our like-for-like limit is furthest from the reference."""
    ratios = like_for_like_limits(limits)
    worst = furthest_ratio(ratios)
    if worst is None:
        return "There are too few events to set a like-for-like limit."
    sentence = (
        f"Our like-for-like limit is furthest from the reference at {worst['mass']:g} GeV, where"
        f" it is {per_cent_off(worst, above='weaker', below='stronger')}."
    )
    missing = left_unmeasured(len(measured_rows(ratios, "ratio")), len(ratios))
    return f"{sentence} {missing}".strip()


def bump_yields_layout(yields: pd.DataFrame) -> pd.DataFrame:
    """A row for each yield, the signals first, with a column for each origin."""
    columns = side_by_side(yields, "yield", "origin", "events")
    for origin in ORIGINS:  # with their errors, the table would be wider than the page
        columns[origin] = columns[origin].map(lambda events: float(f"{events:.2g}"))
        del columns[f"{origin}_error"]
    signals_first = sorted(columns.index, key=lambda name: not name.startswith("s"))
    headers = {
        "yield": "Events",
        _REFERENCE: "Reference",
        RESCALED: "Like for like",
        "outside": "Recoiled in",
        "with τ": "With a τ",
        "4ℓ": "Four leptons",
    }
    return labelled(columns.loc[signals_first], headers)


def bump_limits_layout(limits: pd.DataFrame) -> pd.DataFrame:
    """The limits of ``bump_hunt_check`` as the page shows them."""
    headers = {
        "mass": MASS_HEADER,
        _REFERENCE: "Reference",
        RESCALED: "Like for like",
        "all": "All our events",
    }
    return labelled(limits, headers)
