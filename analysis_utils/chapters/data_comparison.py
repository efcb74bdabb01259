"""Our simulation beside ATLAS's measurement of WZ, recorded events, and CMS's background."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.backgrounds.normalisation import boson_normalisation, normalised
from analysis_utils.analysis.backgrounds.wz_recoil import (
    RecoilCorrection,
    fitted_recoil,
    published_wz_bins,
    wz_events,
    wz_prediction,
    wz_pulls,
)
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.muons import lone_muon, muon_momenta
from analysis_utils.analysis.recorded.cms_recast import (
    CMS_LUMINOSITY,
    CMS_MET_MIN,
    CMS_SEARCH,
    bin_shares,
    cms_bins,
    electron_efficiency,
)
from analysis_utils.analysis.samples.production import sample_size
from analysis_utils.analysis.study import Study
from analysis_utils.model.constants import MZ
from analysis_utils.plots import style
from analysis_utils.simulation import DetectorCard
from analysis_utils.simulation.card import CMS_CARD
from analysis_utils.statistics import Measured
from analysis_utils.statistics.weighted import error_terms

OBSERVABLES = {
    "pt_z": "pT(Z) [GeV]",
    "pt_w": "pT(W) [GeV]",
    "mt_wz": "mT(WZ) [GeV]",
    "dphi_wz": "Δφ(W, Z)",
    "pt_nu": "pT(ν) [GeV]",
    "dy_z_lw": "|y(Z) − y(W's lepton)|",
    "n_jets": "Number of jets",
    "m_jj": "Dijet mass [GeV]",
    "m_mumu_1": "Pair mass nearer the Z [GeV]",
    "m_mumu_2": "Other pair mass [GeV]",
    "met": "Missing ET [GeV]",
    "mu0_pt": "Leading muon's pT [GeV]",
    "mu2_pt": "Third muon's pT [GeV]",
}


def recoil_correction(study: Study) -> RecoilCorrection:
    """The weight on WZ events that fits ATLAS's pT of the Z best."""
    return study.value(fitted_recoil(study.settings), "Showering WZ")


def wz_comparison(study: Study) -> pd.DataFrame:
    """ATLAS's bins in fb, with our values: ``predicted``, and ``uncorrected`` for recoil."""
    events = study.value(wz_events(study.settings), "Showering WZ")
    bins = published_wz_bins()
    plain = wz_prediction(bins, events, slope=0)
    table = wz_prediction(bins, events, recoil_correction(study).slope)
    return table.assign(
        source="atlas_wz",
        region=table["observable"] + table["low"].map("_from_{:g}".format),
        uncorrected=plain["predicted"],
        uncorrected_error=plain["predicted_error"],
    )


def wz_chi_squared(comparison: pd.DataFrame) -> pd.DataFrame:
    """The χ² of each observable of a ``wz_comparison``, with bins taken as independent."""
    squares = {name: wz_pulls(comparison, name) ** 2 for name in ("uncorrected", "predicted")}
    table = comparison[["observable"]].assign(bins=1, **squares)
    table = table.groupby("observable", sort=False, as_index=False).sum()
    return table.rename(columns={"uncorrected": "chi2_before", "predicted": "chi2_after"})


def data_chi_squared(comparison: pd.DataFrame) -> pd.DataFrame:
    """Pearson's χ² of each distribution of a ``data_comparison``, with the prediction's error."""
    variance = comparison["predicted"] + comparison["predicted_error"] ** 2
    squares = (comparison["observed"] - comparison["predicted"]) ** 2 / variance
    table = comparison[["observable"]].assign(bins=1, chi2=squares)
    return table.groupby("observable", sort=False, as_index=False).sum()


def cms_comparison(study: Study) -> pd.DataFrame:
    """Our dibosons in CMS's bins, beside its own background and its data.

    Each of our three-muon events also stands for those in which the pair, the third lepton or all
    three are electrons, in the ratio of the efficiencies.
    """
    cms, bins = study.under(Experiment.cms(study.settings)), cms_bins()
    size = sample_size(cms.production.background_events // 7)
    sample = normalised(
        cms.simulate("3mu", None, size, focus=(CMS_MET_MIN, MZ)),
        boson_normalisation(cms.production),
    )
    events = study.events(sample, CMS_MET_MIN)
    pt, eta = (
        events[[f"mu{rank}_{name}" for rank in range(3)]].to_numpy(float) for name in ("pt", "eta")
    )
    ratio = electron_efficiency(pt, eta) / DetectorCard.load(CMS_CARD).muon_isolation.at(pt, eta)
    lone = lone_muon(muon_momenta(events, 3), events["m_mumu_1"])[:, None] == np.arange(3)
    flavours = (1 + ratio.prod(axis=1, where=lone)) * (1 + ratio.prod(axis=1, where=~lone))
    terms = bin_shares(events) * (CMS_LUMINOSITY * flavours * events["weight"].to_numpy())[:, None]
    error = np.linalg.norm(error_terms(terms, events["split"]), axis=0)
    table = bins.assign(source=CMS_SEARCH, predicted=terms.sum(axis=0), predicted_error=error)
    table = table.rename(columns={"background": "published", "background_error": "published_error"})
    return (
        table[table["pair_low"] == 75].reset_index().filter(regex="^(source|region|observed|p[ru])")
    )


def over_cms_background(comparison: pd.DataFrame) -> Measured:
    """The total of a ``cms_comparison`` over CMS's own, with our Monte Carlo error."""
    theirs = comparison["published"].sum()
    ours = Measured(comparison["predicted"].sum(), math.hypot(*comparison["predicted_error"]))
    return ours.scaled(1 / theirs)


def plot_comparison(comparison: pd.DataFrame, ylabel: str) -> Figure:
    """Each ``observable`` of a ``comparison``, over its ratio to the prediction.

    The bins are drawn alike, whatever their width. Counts get Poisson errors.
    """
    tables = comparison.groupby("observable", sort=False)
    rows = -(-tables.ngroups // 2)
    fig, axes = style.panels(4 * rows, height=1.45)
    axes[0].get_gridspec().set_height_ratios([2, 1.1] * rows)  # type: ignore[union-attr]
    for place, (name, table) in enumerate(tables):
        top, bottom = (axes[4 * (place // 2) + place % 2 + step] for step in (0, 2))
        edges, seen = np.arange(len(table) + 1), table["observed"]
        error, ours = table.get("observed_error", np.sqrt(seen)), table["predicted"]
        for ax, unit in ((top, 1.0), (bottom, ours.where(ours > 0))):
            low, high = ((ours + sign * table["predicted_error"]) / unit for sign in (-1, 1))
            ax.stairs(
                high.fillna(0),
                edges,
                baseline=low.fillna(0),
                fill=True,
                color=style.BLUE,
                alpha=style.BAND_ALPHA,
            )
            ax.stairs(
                ours / unit, edges, baseline=None, color=style.BLUE, lw=1.5, label="Our prediction"
            )
            for column, label in (
                ("uncorrected", "Without the correction"),
                ("fakes", "Fake muons"),
            ):
                if column in table and (ax is top or column != "fakes"):
                    ax.stairs(
                        table[column] / unit,
                        edges,
                        baseline=None,
                        color=style.VERMILION,
                        ls="--",
                        lw=1.3,
                        label=label,
                    )
            ax.errorbar(
                edges[1:] - 0.5, seen / unit, error / unit, fmt="ko", ms=3.5, lw=1, label="Data"
            )
            ax.set_xticks([], minor=True)
            ax.set_xlim(0, len(table))
        whole = name == "n_jets"
        marks = [f"{value:g}" for value in table["low"] + 0.5 * whole]
        bottom.set_xticks(edges[:-1] + 0.5 * whole, marks, fontsize=9)
        top.set_xticks(edges, [])
        top.set(ylabel=ylabel, ylim=(0, None))
        bottom.set(ylabel="Ratio", ylim=(0, 2.2))
        bottom.set_xlabel(OBSERVABLES[str(name)], fontsize=11)
    for ax in axes[-3::2] if tables.ngroups % 2 else ():
        ax.remove()
    style.legend(fig)
    return fig
