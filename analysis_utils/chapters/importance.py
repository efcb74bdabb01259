"""Which features carry the search."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.counting.variants import WITHOUT_TOP, feature_variants
from analysis_utils.analysis.importance import MEASURES, importance_table, top_features
from analysis_utils.analysis.study import Study
from analysis_utils.plots import style
from analysis_utils.plots.axes import feature_symbol, met_label

MEASURE_NAMES = {
    "gain": "gain",
    "split_count": "split count",
    "total_gain": "total gain",
    "shap": "SHAP",
}


def rank_agreement(importance: pd.DataFrame) -> pd.DataFrame:
    """For each classifier, how many of SHAP's top nine each other measure has in its own."""
    rows = [
        (
            *names,
            *(len({*top_features(one, m)} & {*top_features(one, "shap")}) for m in MEASURES[:-1]),
        )
        for names, one in importance.groupby(["channel", "met_min"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["channel", "met_min", *MEASURES[:-1]])


def importance_without_top(study: Study) -> pd.DataFrame:
    """What the GBDT turns to when it is denied the top nine."""
    wanted = ("gbdt", WITHOUT_TOP)
    return importance_table(
        study, [one for one in feature_variants(study) if (one.kind, one.label) == wanted]
    )


def plot_importance(importance: pd.DataFrame, ranked_by: str, count: int = 14) -> Figure:
    """The first ``count`` features of an ``importance_table`` by ``ranked_by``, for each cut."""
    measures = list(dict.fromkeys([ranked_by, "gain", "split_count", "shap"]))
    cuts = importance.groupby("met_min")
    fig, axes = style.panels(cuts.ngroups, height=0.33 * count + 0.5, sharex=True)
    thickness = 0.8 / len(measures)
    for ax, (cut, table) in zip(axes, cuts, strict=True):
        shown = table.nlargest(count, ranked_by)
        rows = np.arange(len(shown))
        for place, measure in enumerate(measures):
            ax.barh(
                rows - 0.4 + (place + 0.5) * thickness,
                shown[measure],
                thickness,
                xerr=shown[f"{measure}_error"],
                error_kw={"elinewidth": 0.8},
                label=MEASURE_NAMES[measure],
            )
        ax.set_yticks(rows, [feature_symbol(name) for name in shown["feature"]])
        ax.tick_params(axis="y", which="both", length=0)
        ax.set(xlabel="Share of the importance", ylim=(len(shown) - 0.4, -0.6))
        ax.set_title(met_label(cut))
    axes[0].set_xlim(left=0)
    style.legend(fig)
    return fig
