"""The layouts that release 2 gave to its own tables, by their names."""

import re
from collections.abc import Callable

import pandas as pd

from analysis_utils.analysis.importance import top_features
from analysis_utils.analysis.peak_fit.idealised import METHODS
from analysis_utils.book.tables import side_by_side
from analysis_utils.book.text import flatten
from analysis_utils.chapters.backgrounds import STEPS
from analysis_utils.chapters.claims.judgement import Outcome
from analysis_utils.chapters.claims.verdicts import Verdict
from analysis_utils.chapters.data_comparison import OBSERVABLES
from analysis_utils.chapters.importance import MEASURE_NAMES
from analysis_utils.plots.axes import feature_symbol

METHOD_NAMES = {"z_veto": "Z veto", "bump_hunt": "Bump hunt", "nn": "NN", "gbdt": "GBDT"}
_VALUES = {
    **METHOD_NAMES, **METHODS, **STEPS, "3mu": "3μ", "2mu": "2μ", "lstm": "LSTM", "cnn": "CNN",
    "cls": "Exclusion", "discovery": "Discovery", "all_subsample": "All", "top9": "Top 9",
    "top6": "Top 6", "top3": "Top 3", "without_top9": "All but the top 9",
    "signed_angles": "Signed angles", "all": "All", "on_z": "On the Z peak",
    "off_z": "Off the Z peak", "met_below_20": "MET < 20 GeV", "met_above_100": "MET > 100 GeV",
    "cms_sus_16_039": "CMS recast", "atlas_open_data": "ATLAS open data", **OBSERVABLES,
    "yardstick": "Reference", "inside": "3μ ν, in the cuts", "outside": "3μ ν, recoiled in",
    "inside, at mZ": "Like for like", "peak ratio": "peak ratio, coupling known",
}  # fmt: skip
_HEADERS = {
    "met_min": "MET ≥ [GeV]", "mass": "Mass [GeV]", "sigma_limit_fb": "σ limit [fb]",
    "n_background": "Background events", "sigma_fb": "σ [fb]", "ours_fb": "Ours [fb]",
    "reference_fb": "MadGraph [fb]", "dm_charge": "Dark charge", "width": "Width [GeV]",
    "br_mu": "Br(μμ)", "br_mumu": "Br(μμ)", "br_tau": "Br(ττ)", "br_neutrinos": "Br(νν)",
    "br_dm": "Br(dark)", "br_invisible": "Br(invisible)", "br_low": "Br from", "br_high": "Br to",
    "coupling_low": "g from", "coupling_high": "g to", "g_max": "Largest g",
    "g_limit": "Limit on g", "ratio_signal": "Signal only", "ratio_total": "With background",
    "auc": "AUC", "paper_share": "Paper's share", "paper_events": "Paper's events",
    "level": "Nominal", "asymptotic": "Asymptotic", "coverage": "Found", "poisson": "Exact sum",
    "pyhf": "pyhf", "luminosity": "Luminosity [1/fb]", "event_weight_fb": "Weight [fb]",
    "gain": "Gain", "yardstick": "Reference", "inside, at mZ": "Like for like",
    "all": "All our events", "network": "Paper's network and rule", "peak_fit": "Our headline",
    "cms": "CMS recast, observed", "light": "Below 100 GeV", "heavy": "From 100 GeV",
    "background_fb": "Background on the peak [fb]", "g_observed": "Observed limit",
    "g_expected": "Expected limit", "p_local": "Local p", "p_global": "Global p", "chi2": "χ²",
    "chi2_before": "χ², uncorrected", "chi2_after": "χ², corrected", "leading_order": "Our LO [fb]",
    "k_factor": "K", "passing_fb": "After the cuts [fb]", "sigma_br_fb": "σ × BR limit [fb]",
    "width_over_mass": "Γ/m", "peak_efficiency": "In the window", "open_data": "ATLAS's simulation",
    "soft": "Its soft region", "on_z": "Its WZ region", "hard_factor": "Taken above 20 GeV",
    "soft_factor": "Taken below", "published": "CMS's background", "predicted": "Our prediction",
    "unscaled": "Before the factor", "fakes": "Fake muons in it", "trident": "Trident bound",
    "yield_ratio": "Yield", "met_ratio": "Share above 100 GeV", "g_shared": "Shared showers",
    "g_own": "Own showers", "shap": "SHAP", "step": "Step", "showered": "Generated",
    "paper": "Paper", "all_muons": "From the rates", "hard_muons": "From those in our cuts",
    "off_shell": "Off shell",
}  # fmt: skip


def header(column: str) -> str:
    """A ``column`` as a page names it. An error stays with its value."""
    column = "g_limit_error" if column == "g_error" else column
    name = column.removesuffix("_error")
    text = _HEADERS.get(name) or _VALUES.get(name) or name.replace("_", " ")
    capital = text[0].upper() if text[0].isascii() and name not in _HEADERS else text[0]
    return capital + text[1:] + column.removeprefix(name)


def _evidence(numbers: pd.DataFrame) -> pd.DataFrame:
    """The numbers behind the findings of a ``Judgement``."""
    words = {
        Verdict.HOLDS: "✓ agrees",
        Verdict.FAILS: "differs",
        Verdict.UNDECIDED: "unclear",
        Verdict.UNMEASURED: "–",
    }
    shown = numbers.filter(regex="^(quantity|stated|accepted|ours|recorded(_error)?$)").dropna(
        axis="columns", how="all"
    )
    shown = shown.rename(
        columns={"stated": "paper", "ours": "this_build", "ours_error": "this_build_error"}
    )
    return shown.assign(agreement=numbers["agreement"].map(words))


def _findings(findings: pd.DataFrame) -> pd.DataFrame:
    order = findings["verdict"].map(list(Outcome).index)
    return findings[["finding", "verdict", "reason"]].iloc[order.argsort(kind="stable")]


def _top_nine(importance: pd.DataFrame) -> pd.DataFrame:
    main = importance[importance["channel"] == "3mu"]
    main = main[main["met_min"] == main["met_min"].min()]
    leaders = {measure: top_features(main, measure) for measure in MEASURE_NAMES}
    return pd.DataFrame(leaders, pd.RangeIndex(1, 10, name="rank")).map(feature_symbol)


def _by_search(changes: pd.DataFrame) -> pd.DataFrame:
    names = changes["channel"].map(_VALUES) + changes["met_min"].map(", {:g} GeV".format)
    return side_by_side(changes.assign(search=names), "step", "search", "ratio")


def _by_uncertainty(needed: pd.DataFrame) -> pd.DataFrame:
    names = "method", "background_uncertainty", "luminosity"
    return side_by_side(needed, *names, "Background ± {:.0%}")


def _best_limits(limits: pd.DataFrame) -> pd.DataFrame:
    rows = limits[limits["method"] != "z_veto"]
    return side_by_side(rows, ["mass", "met_min", "trained"], "method", "g_limit").sort_index()


def _without(*columns: str) -> Callable[[pd.DataFrame], pd.DataFrame]:
    errors = [f"{column}_error" for column in columns]
    return lambda table: table.drop(columns=[*columns, *errors], errors="ignore")


# How each table is laid out on a page, where that differs from its file.
_LAYOUTS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "auc_2mu": lambda t: side_by_side(t, "met_min", "classifier", "auc"),
    "auc_compared": _without("channel", "features"),
    "best_limits_3mu": _best_limits,
    "claims": _findings,
    "cms_check": _without("source"),
    "cross_section_limits": _without("luminosity"),
    "data_regions": lambda t: t.dropna(axis="columns", how="all").filter(
        regex="^(region|observed|predicted|unscaled|fakes)"
    ),
    "observed_limits": lambda t: t.filter(regex="^(search|mass|g_observed|g_expected|p_)").assign(
        g_expected_error=t["g_error"]
    ),
    "peak_ratio_separating": _without("change_signal", "change_total", "br_mumu", "br_invisible"),
    "reducible_samples": _without("event_weight_fb"),
    "stronger_gains": _without("largest", "masses"),
    "cross_sections": _without("id", "source", "ratio"),
    "cut_flows": lambda t: side_by_side(t, "sample", "cut", "events"),
    "dark_fit_luminosity": _by_uncertainty,
    "importance": _top_nine,
    "importance_ratios": _without("met_min"),
    "new_ground": lambda t: t.pivot(index="luminosity", columns="rule", values="ranges"),
    "own_limits": _without("sample", "met_min"),
    "peak_ratio": _without("change_signal", "change_total", "threshold"),
    "processes_2mu": lambda t: side_by_side(t, ["sample", "met_min"], "process", "share"),
    "realistic_limit_changes": _by_search,
    "yardstick_limits": _without("inside"),
    "yardstick_yields": lambda t: side_by_side(
        t[~t["origin"].isin(["inside", "4ℓ"])], "yield", "origin", "events"
    ),
    "yields": lambda t: side_by_side(t, "sample", "met_min", "events", "MET ≥ {:g} GeV"),
}
_LABEL_COLUMNS = (
    "channel",
    "method",
    "classifier",
    "features",
    "step",
    "region",
    "search",
    "observable",
)
_OUR_TABLES = re.compile(
    "|".join(_LAYOUTS)
    + "|against_atlas|claims_.*|cls_(methods|nuisances)|cross_sections_[23]mu|dark_fit_.*"
    "|data_chi_squared|event_sets|fake_factors|gains_over_cms|headline|k_factors|matrix_elements"
    "|own_cross_sections|paper_conditions|peak_(ratio_.*|trainings|yields)|primer_boosting"
    "|sample_sizes|shared_showers|shared_shower_limits|side_(ratios|tagging)|widths|wz_chi_squared"
)


def readable(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """One of our tables with words for its codes. A user's own table stays as it is."""
    if not _OUR_TABLES.fullmatch(name):
        return table
    layout = _evidence if "agreement" in table else _LAYOUTS.get(name)
    shown = flatten(layout(table) if layout else table)
    for column in shown.columns.intersection(_LABEL_COLUMNS):
        shown[column] = [_VALUES.get(value, value) for value in shown[column]]
    return shown.rename(columns={"nnlo": "NNLO [fb]"}).rename(columns=header)
