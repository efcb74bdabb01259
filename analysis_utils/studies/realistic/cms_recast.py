"""CMS's search in three leptons and missing ET, SUS-16-039, recast for the Z'."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from analysis_utils.events import Floats
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.study import Study
from analysis_utils.resources import DATA
from analysis_utils.simulation.card import CMS_CARD, DetectorCard, EfficiencyMap
from analysis_utils.statistics import Systematics, mean_ratio
from analysis_utils.statistics.coupling import CouplingTemplates
from analysis_utils.statistics.weighted import error_terms
from analysis_utils.studies.realistic.candidates import lone_muon, muon_momenta
from analysis_utils.studies.realistic.experiment import under_cuts
from analysis_utils.studies.realistic.fits import Conditions, Search, fit_searches, observe
from analysis_utils.studies.realistic.study import RealisticStudy, atlas_cuts
from analysis_utils.studies.realistic.true_signal import (
    coupling_grid,
    grid_weights,
    reference_model,
    reweighting_task,
)
from analysis_utils.studies.realistic.wz_rate import published_backgrounds

SEARCH, LUMINOSITY = "cms_sus_16_039", 35.9
_PAIR_MASS_MIN, _MET_MIN = 12.0, 50.0


def cms_bins() -> pd.DataFrame:
    """The 44 bins by name, with CMS's counts."""
    return pd.read_csv(DATA / "published" / "cms_sus_16_039.csv", comment="#", index_col="region")


def cms_correlation() -> pd.DataFrame:
    """The correlations of the background in the 43 bins that are fitted."""
    return pd.read_csv(DATA / "published" / "cms_sus_16_039_correlation.csv", comment="#")


@lru_cache(maxsize=2)
def _cms_study(study: Study) -> RealisticStudy:
    """A leading muon above 20 GeV stands for CMS's triggers. The cuts on masses come later."""
    cuts = replace(
        atlas_cuts(),
        trigger=DetectorCard.load(CMS_CARD).muon_trigger,
        single_muon_trigger=10,
        electron_veto=False,
        masked=(0, _PAIR_MASS_MIN),
    )
    return RealisticStudy(study, CMS_CARD, cuts)


def _electron_efficiency(pt: Floats, eta: Floats) -> Floats:
    return EfficiencyMap(**published_backgrounds()["cms_electrons"]).at(pt, eta)


def bin_shares(events: pd.DataFrame) -> Floats:
    """Shape (events, 44): the chance that each event is counted in each bin.

    The events have three muons, or two and an electron that has yet to be identified.
    """
    pt, eta, phi = (events[f"electron_{name}"].to_numpy(float) for name in ("pt", "eta", "phi"))
    met, found = events["met"].to_numpy(float), _electron_efficiency(pt, eta)
    if "m_mumu_1" in events:
        leptons, pair, chance = muon_momenta(events, 3), events["m_mumu_1"].to_numpy(), 1 - found
        mt = events[["mu0_mt", "mu1_mt", "mu2_mt"]].to_numpy()[
            np.arange(len(met)), lone_muon(leptons, pair)
        ]
    else:
        electron = (pt * [np.cosh(eta), np.cos(phi), np.sin(phi), np.sinh(eta)]).T
        leptons = np.concatenate([muon_momenta(events, 2), electron[:, None]], axis=1)
        pair, chance = events["m_mumu"].to_numpy(), found
        mt = np.sqrt(2 * pt * met * (1 - np.cos(phi - events["met_phi"].to_numpy())))
    chance = chance * ((events["mu0_pt"].to_numpy() > 20) | (pt > 25))
    chance *= abs(invariant_mass(leptons.sum(axis=1)) - MZ) > 15
    bins, shares = cms_bins(), chance[:, None]
    for name, values in (("pair", pair), ("mt", mt), ("met", met)):
        low, high = (bins[f"{name}_{end}"].to_numpy() for end in ("low", "high"))
        shares = shares * ((values[:, None] >= low) & (values[:, None] < high))
    return shares


def _background_variations(bins: pd.DataFrame) -> dict[str, Floats]:
    """Independent log-normal factors that together have CMS's covariance."""
    relative = (bins["background_error"] / bins["background"]).to_numpy()
    sizes, modes = np.linalg.eigh(
        np.log1p(cms_correlation().to_numpy() * np.outer(relative, relative))
    )
    slopes = modes * np.sign(modes.sum(axis=0)) * np.sqrt(sizes.clip(0))
    return {f"background_{number}": np.array([0 * one, one]) for number, one in enumerate(slopes.T)}


def cms_searches(study: Study, electrons: bool = False) -> list[Search]:
    """Our signal at its true coupling over CMS's background; with ``electrons``, in μμe as well."""
    cms, bins = _cms_study(study), cms_bins()
    fitted = bins.index.isin(cms_correlation().columns)
    variations = _background_variations(bins[fitted])
    variations["signal_rate"] = np.outer(
        [np.log1p(cms.settings.signal_uncertainty), 0], np.ones(fitted.sum())
    )
    size = max(round(cms.settings.true_signal_fraction * cms.settings.test_signal_events), 100)
    samples: dict[float, list[Sample]] = {}
    for mass in [one for one in study.settings.masses if one > _PAIR_MASS_MIN]:
        three = cms.simulate("3mu", reference_model(mass), size, focus=(_MET_MIN, mass))
        samples[mass] = [three, under_cuts(replace(three, channel="2mu"), cms.cuts)][
            : 1 + electrons
        ]
    study.run(
        [reweighting_task(one) for own in samples.values() for one in own], "Simulating for CMS"
    )
    searches = []
    for mass, own in samples.items():
        tables = [study.events(one, _MET_MIN) for one in own]
        weights = [
            grid_weights(study.run([reweighting_task(one)])[0], table)
            for one, table in zip(own, tables, strict=True)
        ]
        shares, split = (
            np.vstack(list(map(bin_shares, tables)))[:, fitted],
            pd.concat([one["split"] for one in tables]),
        )
        region = CouplingTemplates.of(
            coupling_grid(mass), (np.hstack(weights), shares, split), (shares[:0], split[:0]), 0.0
        )
        background = bins["background"][fitted].to_numpy() / LUMINOSITY
        regions = {"cms": replace(region, background=background, variations=variations)}
        searches.append(
            Search("3mu", _MET_MIN, SEARCH, mass, reference_model(mass).coupling, (regions,))
        )
    return searches


def _expected(study: Study, searches: list[Search]) -> pd.DataFrame:
    # CMS's covariance has every uncertainty of the background already.
    return fit_searches(study, searches, [Conditions(LUMINOSITY, Systematics())])


@lru_cache(maxsize=2)
def cms_limits(study: Study) -> pd.DataFrame:
    """The recast's rows of ``observed_limits.csv``, from three muons."""
    searches, counts = cms_searches(study), cms_bins()["observed"][cms_correlation().columns]
    conditions = Conditions(LUMINOSITY, Systematics())
    return observe(study, searches, [counts.to_numpy(float)] * len(searches), conditions).assign(
        search=SEARCH
    )


def leading_order_recast(study: Study) -> pd.DataFrame:
    """The observed limits in ``g_limit``, for a signal without its K factor, as the paper's is."""
    limits = cms_limits(study)
    factor = math.sqrt(study.settings.signal_k_factor)
    error = factor * limits["g_observed"] * limits["g_error"] / limits["g_expected"]
    return limits.assign(g_limit=factor * limits["g_observed"], g_error=error)


def electron_gain(study: Study) -> tuple[float, float]:
    """The mean factor on the expected limit when the signal's μμe events are counted too."""
    return mean_ratio(*(_expected(study, cms_searches(study, one)) for one in (True, False)))


def cms_comparison(study: Study) -> pd.DataFrame:
    """Our dibosons in CMS's bins, beside its own background and its data.

    Each of our three-muon events also stands for those in which the pair, the third lepton or all
    three are electrons, in the ratio of the efficiencies.
    """
    cms, bins = _cms_study(study), cms_bins()
    size = max(cms.settings.background_events // 7, 100)
    sample = cms.bosons.applied(cms.simulate("3mu", None, size, focus=(_MET_MIN, MZ)))
    events = study.events(sample, _MET_MIN)
    pt, eta = (
        events[[f"mu{rank}_{name}" for rank in range(3)]].to_numpy(float) for name in ("pt", "eta")
    )
    ratio = _electron_efficiency(pt, eta) / DetectorCard.load(CMS_CARD).muon_isolation.at(pt, eta)
    lone = lone_muon(muon_momenta(events, 3), events["m_mumu_1"])[:, None] == np.arange(3)
    flavours = (1 + ratio.prod(axis=1, where=lone)) * (1 + ratio.prod(axis=1, where=~lone))
    terms = bin_shares(events) * (LUMINOSITY * flavours * events["weight"].to_numpy())[:, None]
    error = np.linalg.norm(error_terms(terms, events["split"]), axis=0)
    table = bins.assign(source=SEARCH, predicted=terms.sum(axis=0), predicted_error=error)
    table = table.rename(columns={"background": "published", "background_error": "published_error"})
    return (
        table[table["pair_low"] == 75].reset_index().filter(regex="^(source|region|observed|p[ru])")
    )


def over_cms_background(comparison: pd.DataFrame) -> tuple[float, float]:
    """The total of a ``cms_comparison`` over CMS's own, with our Monte Carlo error."""
    theirs = comparison["published"].sum()
    return comparison["predicted"].sum() / theirs, math.hypot(
        *comparison["predicted_error"]
    ) / theirs
