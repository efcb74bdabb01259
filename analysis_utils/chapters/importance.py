"""Which features carry the search: their ranking, and the limits from fewer of them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.counting.variants import (
    BASELINE,
    WITHOUT_TOP,
    VariantResults,
    feature_variant_tasks,
    feature_variants,
)
from analysis_utils.analysis.importance import (
    importance_table,
    importance_tasks,
    main_trees,
    top_features,
)
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import CHANNEL_NAMES, METHOD_NAMES, labelled
from analysis_utils.book.words import how_much_stronger, listed
from analysis_utils.plots import style
from analysis_utils.plots.axes import feature_symbol, met_label
from analysis_utils.runner import Task
from analysis_utils.statistics import limit_ratios
from analysis_utils.statistics.measured import lookup, tabulate

MEASURE_NAMES = {
    "gain": "gain",
    "split_count": "split count",
    "total_gain": "total gain",
    "shap": "SHAP",
}
_FEATURE_SETS = {
    "top9": "Top 9",
    "top6": "Top 6",
    "top3": "Top 3",
    WITHOUT_TOP: "All but the top 9",
}
_FEATURE_WORDS = {
    "m_mumu_1": "the mass of the muon pair nearer to $m_Z$",
    "m_mumu_2": "the mass of the muon pair further from $m_Z$",
    "mt2_1": "the $m_{T2}$ of the pair nearer to $m_Z$",
    "mt2_2": "the $m_{T2}$ of the pair further from $m_Z$",
    "mu0_pt": "the leading muon's $p_T$",
    "mu0_mt": "the leading muon's $m_T$",
    "mu1_pt": "the second muon's $p_T$",
}
_TOO_FEW_EVENTS = "With so few simulated events, the limits cannot be compared. Simulate more."


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    return importance_tasks(study, main_trees(study.settings)) + feature_variant_tasks(study)


def rank_agreement(importance: pd.DataFrame) -> pd.DataFrame:
    """For each classifier, how many of SHAP's top nine each other measure has in its own."""
    rows = []
    for (channel, met_min), ranking in importance.groupby(["channel", "met_min"], sort=False):
        by_shap = set(top_features(ranking, "shap"))
        row = {"channel": channel, "met_min": met_min}
        for measure in ("split_count", "gain", "total_gain"):
            row[measure] = len(by_shap.intersection(top_features(ranking, measure)))
        rows.append(row)
    return tabulate(rows, if_empty=["channel", "met_min", "split_count", "gain", "total_gain"])


def importance_without_top(study: Study) -> pd.DataFrame:
    """What the trees turn to when they are denied the top nine."""
    trees = [
        training
        for training in feature_variants(study)
        if training.kind == "gbdt" and training.label == WITHOUT_TOP
    ]
    return importance_table(study, trees)


def plot_importance(importance: pd.DataFrame, ranked_by: str, count: int = 14) -> Figure:
    """The first ``count`` features of an ``importance_table`` by ``ranked_by``, for each cut."""
    measures = list(dict.fromkeys([ranked_by, "gain", "split_count", "shap"]))
    cuts = importance.groupby(["channel", "met_min"])
    fig, axes = style.panels(cuts.ngroups, height=0.33 * count + 0.5, sharex=True)
    thickness = 0.8 / len(measures)
    for ax, ((channel, cut), table) in zip(axes, cuts, strict=True):
        shown = table.nlargest(count, ranked_by)
        rows = np.arange(len(shown))
        for place, measure in enumerate(measures):
            ax.barh(
                y=rows - 0.4 + (place + 0.5) * thickness,
                width=shown[measure],
                height=thickness,
                xerr=shown[f"{measure}_error"],
                error_kw={"elinewidth": 0.8},
                label=_as_header(measure),
            )
        ax.set_yticks(rows, [feature_symbol(name) for name in shown["feature"]])
        ax.tick_params(axis="y", which="both", length=0)
        ax.set(xlabel="Share of the importance", ylim=(len(shown) - 0.4, -0.6))
        ax.set_title(f"{CHANNEL_NAMES[str(channel)]}, {met_label(cut)}")
    axes[0].set_xlim(left=0)
    style.legend(fig)
    return fig


def top_nine_layout(importance: pd.DataFrame) -> pd.DataFrame:
    """The top nine of the 3mu trees at the lowest cut, with a column for each measure."""
    ranking = _main_ranking(importance)
    columns = {}
    for measure in MEASURE_NAMES:
        leaders = top_features(ranking, measure)
        columns[_as_header(measure)] = [feature_symbol(name) for name in leaders]
    return pd.DataFrame(columns, index=pd.RangeIndex(1, 10, name="Rank"))


def fewer_features_layout(ratios: pd.DataFrame) -> pd.DataFrame:
    """The ``ratios`` of ``compare_variants``, with a row for each classifier and set of inputs."""
    headers = {
        "method": "Classifier",
        "features": "Features",
        "ratio": "Limit over the baseline's",
        "smallest": "At best",
        "largest": "At worst",
        "auc": "AUC",
    }
    return labelled(ratios, headers, words=METHOD_NAMES | _FEATURE_SETS)


def answer(importance: pd.DataFrame, fewer: VariantResults, measure: str) -> str:
    """Which features lead by ``measure``, and what the limits are with only the top six."""
    leaders = top_features(_main_ranking(importance), measure, count=3)
    names = [_FEATURE_WORDS.get(name, feature_symbol(name)) for name in leaders]
    ranking = f"By {MEASURE_NAMES[measure]}, the three-muon trees rely most on {listed(names)}."
    network = lookup(fewer.ratios, "ratio", method="nn", features="top6")
    trees = lookup(fewer.ratios, "ratio", method="gbdt", features="top6")
    if not (network.is_known and trees.is_known):
        return f"{ranking} {_TOO_FEW_EVENTS}"
    worst = [
        str(lookup(fewer.ratios, "largest", method=method, features="top6"))
        for method in ("nn", "gbdt")
    ]
    return (
        f"{ranking} Trained on a subsample, a network with only the top six features sets a limit"
        f" that is on average {how_much_stronger(network)} that from all features. For the trees,"
        f" the limit from six is {how_much_stronger(trees)} that from all. At their worst masses,"
        f" the two ratios are {listed(worst)}."
    )


def agreement_with_shap(shared: pd.Series) -> str:
    """How far the measures agree, from the mean of each column of ``rank_agreement``."""
    return (
        "On average over channels and cuts, the top nine by SHAP include"
        f" {shared['gain']:.1f} of the top nine by gain, {shared['total_gain']:.1f} of those by"
        f" total gain, and {shared['split_count']:.1f} of those by split count."
    )


def loss_without_top(fewer: VariantResults) -> str:
    """What each classifier loses without the top nine: on average, and at the worst mass."""
    sentences = []
    for method, subject in (("nn", "the network's limit"), ("gbdt", "the limit of the trees")):
        mean = lookup(fewer.ratios, "ratio", method=method, features=WITHOUT_TOP)
        limits = fewer.limits[fewer.limits["method"] == method]
        without = limits[limits["features"] == WITHOUT_TOP]
        baseline = limits[limits["features"] == BASELINE]
        by_mass = limit_ratios(without, baseline)
        if not mean.is_known or by_mass.empty:
            continue
        worst = by_mass.nlargest(1, "ratio")
        sentences.append(
            f"Without the top nine, {subject} is on average {how_much_stronger(mean)} the"
            f" baseline's. The ratio is largest at {worst['mass'].iloc[0]:g} GeV, where it is"
            f" {lookup(worst, 'ratio')}."
        )
    return " ".join(sentences) or _TOO_FEW_EVENTS


def _main_ranking(importance: pd.DataFrame) -> pd.DataFrame:
    """The rows of the 3mu trees at the lowest cut on missing ET."""
    three_muons = importance[importance["channel"] == "3mu"]
    return three_muons[three_muons["met_min"] == three_muons["met_min"].min()]


def _as_header(measure: str) -> str:
    name = MEASURE_NAMES[measure]
    return name if name.isupper() else name.capitalize()
