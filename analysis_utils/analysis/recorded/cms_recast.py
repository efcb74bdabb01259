"""CMS's search in three leptons and missing ET, SUS-16-039, recast for the Z'."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import CMS_PAIR_MASS_MIN, Experiment
from analysis_utils.analysis.fits import Conditions, Search, observe
from analysis_utils.analysis.muons import lone_muon_mt, muon_momenta
from analysis_utils.analysis.peak_fit.variations import of_background, of_signal
from analysis_utils.analysis.published import published_backgrounds
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import (
    coupling_grid,
    grid_weights,
    reference_model,
    reweighting_task,
    true_signal_events,
)
from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.model.constants import MZ
from analysis_utils.resources import DATA
from analysis_utils.runner import Task
from analysis_utils.simulation.card import EfficiencyMap
from analysis_utils.statistics import Systematics
from analysis_utils.statistics.coupling import CouplingTemplates

CMS_SEARCH = "cms_sus_16_039"
CMS_LUMINOSITY = 35.9  # 1/fb
CMS_MET_MIN = 50.0  # GeV
# CMS's covariance has every uncertainty of the background already.
CMS_CONDITIONS = Conditions(CMS_LUMINOSITY, Systematics())


def cms_bins() -> pd.DataFrame:
    """The 44 bins by name, with CMS's counts."""
    return pd.read_csv(DATA / "published" / "cms_sus_16_039.csv", comment="#", index_col="region")


def cms_correlation() -> pd.DataFrame:
    """The correlations of the background in the 43 bins that are fitted."""
    return pd.read_csv(DATA / "published" / "cms_sus_16_039_correlation.csv", comment="#")


def cms_counts() -> pd.Series:
    """The events that CMS saw in the bins that are fitted."""
    return cms_bins()["observed"][cms_correlation().columns]


def electron_efficiency(pt: Floats, eta: Floats) -> Floats:
    """The chance that CMS identifies an electron."""
    return EfficiencyMap(**published_backgrounds()["cms_electrons"]).at(pt, eta)


def bin_shares(events: pd.DataFrame, reconstructed: bool = False) -> Floats:
    """Shape (events, 44): the chance that each event is counted in each bin.

    The events have three muons, or two and an electron that has yet to be identified. In
    events that another detector has ``reconstructed``, every electron is identified already.
    """
    met = events["met"].to_numpy(float)
    pt, eta, phi = (events[f"electron_{name}"].to_numpy(float) for name in ("pt", "eta", "phi"))
    identified = np.sign(pt) if reconstructed else electron_efficiency(pt, eta)
    if "m_mumu_1" in events:
        chance = 1 - identified  # an electron would be a fourth lepton
        leptons = muon_momenta(events, 3)
        pair = events["m_mumu_1"].to_numpy()
        mt = lone_muon_mt(events, pair)
    else:
        chance = identified
        electron = (pt * [np.cosh(eta), np.cos(phi), np.sin(phi), np.sinh(eta)]).T
        leptons = np.concatenate([muon_momenta(events, 2), electron[:, None]], axis=1)
        pair = events["m_mumu"].to_numpy()
        mt = np.sqrt(2 * pt * met * (1 - np.cos(phi - events["met_phi"].to_numpy())))
    triggered = (events["mu0_pt"].to_numpy() > 20) | (pt > 25)
    off_z = abs(invariant_mass(leptons.sum(axis=1)) - MZ) > 15

    bins = cms_bins()
    shares = (chance * triggered * off_z)[:, None]
    for name, values in (("pair", pair), ("mt", mt), ("met", met)):
        low = bins[f"{name}_low"].to_numpy()
        high = bins[f"{name}_high"].to_numpy()
        shares = shares * ((values[:, None] >= low) & (values[:, None] < high))
    return shares


def _background_variations(bins: pd.DataFrame) -> dict[str, Floats]:
    """Independent log-normal factors that together have CMS's covariance."""
    relative = (bins["background_error"] / bins["background"]).to_numpy()
    covariance = np.log1p(cms_correlation().to_numpy() * np.outer(relative, relative))
    sizes, modes = np.linalg.eigh(covariance)
    slopes = modes * np.sign(modes.sum(axis=0)) * np.sqrt(sizes.clip(0))
    return {f"background_{number}": of_background(mode) for number, mode in enumerate(slopes.T)}


def _signals(study: Study, electrons: bool) -> dict[float, list[Sample]]:
    """At each mass that CMS can see: the events with three muons, and perhaps those with two."""
    cms = study.under(Experiment.cms(study.settings))
    samples = {}
    for mass in study.settings.masses:
        if mass > CMS_PAIR_MASS_MIN:
            focus = (CMS_MET_MIN, mass)
            events = true_signal_events(cms, mass)
            three = cms.simulate("3mu", reference_model(mass), events, focus=focus)
            samples[mass] = (
                [three, cms.production.in_channel(three, "2mu")] if electrons else [three]
            )
    return samples


def cms_tasks(study: Study, electrons: bool = False) -> list[Task[Any]]:
    """What ``cms_searches`` needs."""
    samples = _signals(study, electrons).values()
    return [reweighting_task(sample) for at_mass in samples for sample in at_mass]


def cms_region(
    couplings: Floats, weights: Floats, shares: Floats, split: pd.Series, signal_uncertainty: float
) -> CouplingTemplates:
    """CMS's fitted bins, with the signal of some events in them.

    The events have ``weights`` over g² at each of ``couplings``, ``bin_shares`` and a ``split``.
    """
    bins = cms_bins()
    fitted = bins.index.isin(cms_correlation().columns)
    variations = _background_variations(bins[fitted])
    variations["signal_rate"] = of_signal(np.full(fitted.sum(), np.log1p(signal_uncertainty)))
    signal_only = CouplingTemplates.of(
        couplings,
        signal=(weights, shares[:, fitted], split),
        background=(shares[:0, fitted], split[:0]),
        event_weight=0.0,
    )
    background = bins["background"][fitted].to_numpy() / CMS_LUMINOSITY
    return replace(signal_only, background=background, variations=variations)


def cms_search(study: Study, mass: float, samples: Sequence[Sample]) -> Search:
    """The recast at one ``mass`` [GeV], from ``samples`` of its reference model."""
    tables = [study.events(sample, CMS_MET_MIN) for sample in samples]
    factors = study.compute([reweighting_task(sample) for sample in samples])
    region = cms_region(
        coupling_grid(mass),
        weights=np.hstack(list(map(grid_weights, factors, tables))),
        shares=np.vstack([bin_shares(table) for table in tables]),
        split=pd.concat([table["split"] for table in tables]),
        signal_uncertainty=study.settings.signal_uncertainty,
    )
    search = Search(
        channel="3mu",
        met_min=CMS_MET_MIN,
        method=CMS_SEARCH,
        mass=mass,
        coupling=reference_model(mass).coupling,
        replicas=({"cms": region},),
    )
    return search.with_dark_width(study.settings.dark_matter)


def cms_searches(study: Study, electrons: bool = False) -> list[Search]:
    """Our signal at its true coupling over CMS's background; with ``electrons``, in μμe as well."""
    study.run(cms_tasks(study, electrons), "Simulating for CMS")
    signals = _signals(study, electrons)
    return [cms_search(study, mass, samples) for mass, samples in signals.items()]


def cms_limits(study: Study) -> pd.DataFrame:
    """The recast's rows of ``observed_limits.csv``, from three muons."""
    searches = cms_searches(study)
    if not searches:
        raise InputError(
            f"The CMS search sees no Z' of {CMS_PAIR_MASS_MIN:g} GeV or less, and this chapter"
            " compares with it; add a larger mass to masses"
        )
    counts = cms_counts().to_numpy(float)
    limits = observe(study, searches, [counts] * len(searches), CMS_CONDITIONS)
    return limits.assign(search=CMS_SEARCH)


def leading_order_recast(study: Study) -> pd.DataFrame:
    """The limits for a signal without its K factor, as the paper's is. ``g_limit`` is observed."""
    limits = cms_limits(study)
    factor = math.sqrt(study.settings.signal_k_factor)
    return limits.assign(
        g_limit=factor * limits["g_observed"],
        g_error=factor * limits["g_observed_error"],
        g_expected=factor * limits["g_expected"],
        g_expected_error=factor * limits["g_error"],
    )
