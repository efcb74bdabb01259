"""Our simulation beside ATLAS's measurements, recorded events, and CMS's background."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis_utils.analysis.backgrounds.four_leptons import (
    four_lepton_tasks,
    in_regions,
    published_four_leptons,
)
from analysis_utils.analysis.backgrounds.normalisation import boson_normalisation, normalised
from analysis_utils.analysis.backgrounds.wz_recoil import (
    FITTED,
    RecoilCorrection,
    fitted_recoil,
    published_wz_bins,
    wz_events,
    wz_prediction,
    wz_pulls,
)
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.muons import lone_muon, muon_columns, muon_momenta
from analysis_utils.analysis.recorded.cms_recast import (
    CMS_LUMINOSITY,
    CMS_MET_MIN,
    CMS_SEARCH,
    bin_shares,
    cms_bins,
    electron_efficiency,
)
from analysis_utils.analysis.recorded.data import data_tasks
from analysis_utils.analysis.samples.production import sample_size
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import labelled
from analysis_utils.events import Floats
from analysis_utils.model.constants import MZ
from analysis_utils.plots import style
from analysis_utils.runner import Task
from analysis_utils.simulation import DetectorCard
from analysis_utils.simulation.card import CMS_CARD
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import lookup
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
_REGION_NAMES = {
    "all": "All",
    "on_z": "Within 10 GeV of the Z",
    "z_core": "Within 2.5 GeV of it",
    "off_z": "Off the Z peak",
    "met_below_20": "MET < 20 GeV",
    "met_above_100": "MET > 100 GeV",
}
_CMS_PEAK_FROM = 75  # GeV: the lower edge of the pair mass in CMS's bins on the Z peak
_CMS_HIGH_MT = 100  # GeV: above it, the third lepton is no longer that of a plain W decay


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    cms_tasks = study.tasks([_cms_dibosons(study)])
    measurements = [fitted_recoil(study.settings), *four_lepton_tasks(study.settings)]
    return [*measurements, *data_tasks(study), *cms_tasks]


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
    terms = comparison[["observable"]].assign(
        bins=1,
        chi2_before=wz_pulls(comparison, "uncorrected") ** 2,
        chi2_after=wz_pulls(comparison, "predicted") ** 2,
    )
    return terms.groupby("observable", sort=False, as_index=False).sum()


def four_lepton_comparison(study: Study) -> pd.DataFrame:
    """ATLAS's regions in fb. ``predicted`` is ours, with its K factors, plus ``not_generated``."""
    events = pd.concat(study.compute(four_lepton_tasks(study.settings), "Showering four leptons"))
    atlas = study.under(Experiment.atlas(study.settings))
    k_factors = study.value(boson_normalisation(atlas.production)).factors
    weight = events["weight"].to_numpy(float) * np.take(k_factors, events["component"].astype(int))
    regions = published_four_leptons()
    inside = in_regions(events, regions)
    return regions.assign(
        source="atlas_4l",
        predicted=weight @ inside + regions["not_generated"],
        predicted_error=np.sqrt(weight**2 @ inside),
    )


def data_chi_squared(comparison: pd.DataFrame) -> pd.DataFrame:
    """Pearson's χ² of each distribution of a ``data_comparison``, with the prediction's error."""
    variance = comparison["predicted"] + comparison["predicted_error"] ** 2
    squares = (comparison["observed"] - comparison["predicted"]) ** 2 / variance
    terms = comparison[["observable"]].assign(bins=1, chi2=squares)
    return terms.groupby("observable", sort=False, as_index=False).sum()


def cms_comparison(study: Study) -> pd.DataFrame:
    """Our dibosons in CMS's bins on the Z peak, beside its own background and its data."""
    events = study.events(_cms_dibosons(study), CMS_MET_MIN)
    expected = CMS_LUMINOSITY * _all_flavours(events) * events["weight"].to_numpy()
    terms = bin_shares(events) * expected[:, None]  # what each event adds to each bin
    bins = cms_bins()
    table = pd.DataFrame(
        {
            "observed": bins["observed"],
            "published": bins["background"],
            "published_error": bins["background_error"],
            "source": CMS_SEARCH,
            "predicted": terms.sum(axis=0),
            "predicted_error": np.linalg.norm(error_terms(terms, events["split"]), axis=0),
        }
    )
    return table[bins["pair_low"] == _CMS_PEAK_FROM].reset_index()


def _cms_dibosons(study: Study) -> Sample:
    cms = study.under(Experiment.cms(study.settings))
    events = sample_size(cms.production.background_events // 7)
    sample = cms.simulate("3mu", model=None, events=events, focus=(CMS_MET_MIN, MZ))
    return normalised(sample, boson_normalisation(cms.production))


def _all_flavours(events: pd.DataFrame) -> Floats:
    """How many events of any flavour each three-muon event stands for.

    The pair, the third lepton or all three could be electrons, in the ratio of the efficiencies.
    """
    pt = muon_columns(events, "pt", 3)
    eta = muon_columns(events, "eta", 3)
    muon_efficiency = DetectorCard.load(CMS_CARD).muon_isolation.at(pt, eta)
    as_electron = electron_efficiency(pt, eta) / muon_efficiency

    third = lone_muon(muon_momenta(events, 3), events["m_mumu_1"])
    is_third = third[:, None] == np.arange(3)
    third_as_electron = as_electron.prod(axis=1, where=is_third)
    pair_as_electrons = as_electron.prod(axis=1, where=~is_third)
    return np.asarray((1 + third_as_electron) * (1 + pair_as_electrons))


def over_cms_background(comparison: pd.DataFrame) -> Measured:
    """The total of a ``cms_comparison`` over CMS's own, with our Monte Carlo error."""
    theirs = comparison["published"].sum()
    ours = Measured(comparison["predicted"].sum(), math.hypot(*comparison["predicted_error"]))
    return ours.scaled(1 / theirs)


def plot_comparison(comparison: pd.DataFrame, ylabel: str) -> Figure:
    """Each ``observable`` of a ``comparison``, over its ratio to the prediction.

    The bins are drawn alike, whatever their width. Counts get Poisson errors.
    """
    distributions = comparison.groupby("observable", sort=False)
    rows = math.ceil(distributions.ngroups / 2)
    fig, axes = style.panels(4 * rows, height=1.45)
    axes[0].get_gridspec().set_height_ratios([2, 1.1] * rows)  # type: ignore[union-attr]
    grid = np.array(axes).reshape(rows, 2, 2)  # by row, upper or lower panel, and column
    pairs = [grid[row, :, column] for row in range(rows) for column in range(2)]

    for (top, bottom), (name, table) in zip(pairs, distributions, strict=False):
        _draw_distribution(top, table, unit=1.0)
        if "fakes" in table:
            _draw_dashed(top, table["fakes"], "Fake muons in it")
        top.set_xticks(range(len(table) + 1), [])
        top.set(ylabel=ylabel, ylim=(0, None))

        predicted = table["predicted"].where(table["predicted"] > 0)
        highest = np.fmax(2, (table["observed"] / predicted).max())
        _draw_distribution(bottom, table, unit=predicted)
        offset = 0.5 if name == "n_jets" else 0  # a whole number stands under its bin's middle
        marks = [f"{value:g}" for value in table["low"] + offset]
        bottom.set_xticks(np.arange(len(table)) + offset, marks, fontsize=9)
        bottom.set(ylabel="Ratio", ylim=(0, 1.1 * highest))
        bottom.set_xlabel(OBSERVABLES[str(name)], fontsize=11)

    for top, bottom in pairs[distributions.ngroups :]:
        top.remove()
        bottom.remove()
    style.legend(fig)
    return fig


def _draw_distribution(ax: Axes, table: pd.DataFrame, unit: float | pd.Series) -> None:
    """The prediction with its band, and the data, all divided by ``unit``."""
    predicted = table["predicted"] / unit
    band = table["predicted_error"] / unit
    ax.stairs(
        (predicted + band).fillna(0),
        baseline=(predicted - band).fillna(0),
        fill=True,
        color=style.BLUE,
        alpha=style.BAND_ALPHA,
    )
    ax.stairs(predicted, baseline=None, color=style.BLUE, lw=1.5, label="Our prediction")
    if "uncorrected" in table:
        _draw_dashed(ax, table["uncorrected"] / unit, "Without the recoil weight")

    observed = table["observed"]
    error = table.get("observed_error", np.sqrt(observed))
    centres = np.arange(len(table)) + 0.5
    ax.errorbar(centres, observed / unit, error / unit, fmt="ko", ms=3.5, lw=1, label="Data")
    ax.set_xticks([], minor=True)
    ax.set_xlim(0, len(table))


def _draw_dashed(ax: Axes, heights: pd.Series, label: str) -> None:
    ax.stairs(heights, baseline=None, color=style.VERMILION, ls="--", lw=1.3, label=label)


def chi_squared_layout(chi_squared: pd.DataFrame) -> pd.DataFrame:
    """``wz_chi_squared`` or ``data_chi_squared`` as the page shows it."""
    headers = {
        "observable": "Distribution",
        "bins": "Bins",
        "chi2": "χ²",
        "chi2_before": "χ² without the weight",
        "chi2_after": "χ² with it",
    }
    names = {name: label.removesuffix(" [GeV]") for name, label in OBSERVABLES.items()}
    return labelled(chi_squared.round(1), headers, names)


def data_region_layout(regions: pd.DataFrame) -> pd.DataFrame:
    """The regions of a ``data_comparison`` as the page shows them."""
    headers = {
        "region": "Region",
        "observed": "Events seen",
        "predicted": "Predicted",
        "fakes": "Fake muons in it",
    }
    if regions["calibrated"].any():
        headers["unscaled"] = "Before the factor"
    return labelled(regions.round({"fakes": 0, "unscaled": 0}), headers, _REGION_NAMES)


def four_lepton_layout(comparison: pd.DataFrame) -> pd.DataFrame:
    """A ``four_lepton_comparison`` with the edges of its regions, those of one kind together."""
    table = comparison.assign(
        mass=list(map(_interval, comparison["m4l_low"], comparison["m4l_high"])),
        pt=list(map(_interval, comparison["pt4l_low"], comparison["pt4l_high"])),
        ratio=(comparison["predicted"] / comparison["observed"]).map("{:.2f}".format),
    )
    table = table.sort_values("region", key=lambda names: names.str[:2], kind="stable")
    headers = {
        "leptons": "Leptons",
        "mass": "Mass [GeV]",
        "pt": "pT [GeV]",
        "observed": "ATLAS [fb]",
        "predicted": "Predicted [fb]",
        "ratio": "Ratio",
    }
    return labelled(table, headers, {"4mu": "4μ", "4l": "4ℓ", "above 0": "any"})


def cms_check_layout(comparison: pd.DataFrame) -> pd.DataFrame:
    """A ``cms_comparison`` with the edges of its bins."""
    bins = cms_bins().loc[comparison["region"]]
    table = comparison.assign(
        mt=list(map(_interval, bins["mt_low"], bins["mt_high"])),
        met=list(map(_interval, bins["met_low"], bins["met_high"])),
    )
    headers = {
        "region": "Bin",
        "mt": "mT [GeV]",
        "met": "MET [GeV]",
        "observed": "Events seen",
        "published": "CMS's background",
        "predicted": "Our dibosons",
    }
    return labelled(table, headers)


def _interval(low: float, high: float) -> str:
    return f"{low:g}–{high:g}" if math.isfinite(high) else f"above {low:g}"


def answer(events: pd.DataFrame, four_leptons: pd.DataFrame, cms: pd.DataFrame) -> str:
    """How the prediction fares in a ``data_comparison``, in four leptons, and in CMS's bins."""
    by_pt = four_leptons[four_leptons["leptons"] == "4l"]
    share = by_pt["predicted"].sum() / by_pt["observed"].sum()
    published = (
        f"We predict {share:.0%} of ATLAS's four-lepton cross section, and"
        f" {over_cms_background(cms):%} of CMS's background on the $Z$ peak."
    )
    region = "off_z" if events["calibrated"].any() else "all"
    predicted = lookup(events, "predicted", region=region)
    seen = lookup(events, "observed", region=region).value
    if events["calibrated"].any():
        return (
            f"{published} To match the three-muon data on the $Z$ peak, our prompt background needs"
            f" a factor of {lookup(events, 'scale')}. Off the peak we then predict {predicted}"
            f" events, and the data have {seen:,.0f}."
        )
    return (
        f"{published} With no factor fitted to the three-muon data, we predict {predicted} events,"
        f" and {seen:,.0f} are seen."
    )


def worst_four_lepton_region(comparison: pd.DataFrame) -> str:
    """Where a ``four_lepton_comparison`` is furthest from ATLAS, in units of both errors."""
    error = np.hypot(comparison["observed_error"], comparison["predicted_error"])
    pulls = abs(comparison["predicted"] - comparison["observed"]) / error
    row = comparison.loc[pulls.idxmax()]
    masses = _interval(row["m4l_low"], row["m4l_high"])
    momenta = _interval(row["pt4l_low"], row["pt4l_high"])
    return (
        f"The largest difference is {pulls.max():.1f} standard deviations, in the region of masses"
        f" {masses} GeV and $p_T$ {momenta} GeV. There we predict"
        f" {row['predicted'] / row['observed']:.0%} of the measured rate."
    )


def recoil_weight_test(slope: float, chi_squared: pd.DataFrame) -> str:
    """What the weight of this ``slope`` does to the ``wz_chi_squared`` that are not fitted."""
    tests = chi_squared[chi_squared["observable"] != FITTED]
    worst = tests.loc[(tests["chi2_after"] / tests["bins"]).idxmax()]
    name = OBSERVABLES[str(worst["observable"])].removesuffix(" [GeV]")
    return (
        f"The fit gives $a$ = {slope:g}. It takes the χ² of the other distributions from"
        f" {tests['chi2_before'].sum():.0f} to {tests['chi2_after'].sum():.0f}, for"
        f" {tests['bins'].sum()} bins. The worst is “{name}”, with {worst['chi2_after']:.0f} for"
        f" {worst['bins']} bins."
    )


def factor_on_the_peak(events: pd.DataFrame) -> str:
    """The factor that a ``data_comparison`` asks for on the Z peak, and what is done with it."""
    scale = lookup(events, "scale")
    found = f"The count on the $Z$ peak asks for a factor of {scale} on our prompt background."
    if not events["calibrated"].any():
        return f"{found} That is consistent with one, so we apply none."
    on_limits = scale.value**-0.25  # signal and background scale alike, and g² goes as √b / s
    return (
        f"{found} We calibrate the prediction with it, and the signal of the limits from these data"
        " too. The expected [reach](reach.ipynb) does not use it. With it, limits that are"
        f" dominated by background would be about {on_limits:.2f} times as high."
    )


def cms_by_transverse_mass(comparison: pd.DataFrame) -> str:
    """Our share of CMS's background in a ``cms_comparison``, at low and at high mT."""
    is_high = comparison["region"].map(cms_bins()["mt_low"]) >= _CMS_HIGH_MT
    low = over_cms_background(comparison[~is_high])
    high = over_cms_background(comparison[is_high])
    return (
        f"We find {low:%} of CMS's background where the third lepton's transverse mass is below"
        f" {_CMS_HIGH_MT} GeV, and {high:%} where it is above. These errors are from our Monte"
        " Carlo statistics alone."
    )
