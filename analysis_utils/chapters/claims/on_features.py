"""The paper's claims on the importance of its features, and on its side studies."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from analysis_utils.analysis.counting.variants import (
    BASELINE,
    SIGNED,
    WITHOUT_TOP,
    feature_variants,
    mass_by_mass,
    over_masses,
    ratio_curves,
    side_variants,
)
from analysis_utils.analysis.importance import top_features
from analysis_utils.analysis.published import paper_table, paper_values
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import PAPER_CLASSIFIERS
from analysis_utils.chapters.claims.verdicts import (
    ALIKE,
    MISSING_FROM_LIST,
    ROUNDED,
    Claim,
    Stated,
    alike,
    at_each_mass,
)
from analysis_utils.features import FEATURES
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import lookup, rows_with, tabulate
from analysis_utils.statistics.weighted import training_scatter

NEGLIGIBLE = 0.01  # share of the importance


def over_replicas(
    importance: pd.DataFrame,
    which: tuple[str, float, str],
    statistic: Callable[[pd.DataFrame], float],
) -> Measured:
    """A statistic of the trees with this channel, cut and label, and its scatter over replicas."""
    channel, met_min, label = which
    rows = importance[
        (importance["channel"] == channel)
        & (importance["met_min"] == met_min)
        & (importance["features"] == label)
    ]
    values = pd.Series([statistic(replica) for _, replica in rows.groupby("replica")], dtype=float)
    return Measured(float(values.mean()), float(training_scatter(values)))


def ranking_claims(importance: pd.DataFrame, measure: str) -> list[Claim]:
    """How many features of each of the paper's lists are in our list of the same length."""

    def shared_with(published: list[str], ranking: pd.DataFrame) -> int:
        ours = top_features(ranking, measure, count=len(published))
        return len(set(ours) & set(published))

    claims = []
    for trees in paper_values()["top_features"]:
        count = len(trees["ranking"])
        muons = trees["channel"].removesuffix("mu")
        if trees["features"] == "all":
            label = "all"
            quantity = rf"Top {count} shared, ${muons}\mu$, cut at {trees['met_min']:g} GeV"
        else:
            label = WITHOUT_TOP
            quantity = rf"Top {count} shared, ${muons}\mu$, without the top nine"
        which = (trees["channel"], trees["met_min"], label)
        claims.append(
            Claim(
                quantity=quantity,
                stated=Stated(str(count), low=count - MISSING_FROM_LIST),
                ours=over_replicas(importance, which, partial(shared_with, trees["ranking"])),
                finding="rankings",
            )
        )
    return claims


def top_five_share(importance: pd.DataFrame, met_min: float, measure: str) -> Measured:
    """What the five leading features of the 2mu trees hold of a measure."""

    def held_by_five(ranking: pd.DataFrame) -> float:
        return float(ranking[measure].nlargest(5).sum())

    return over_replicas(importance, ("2mu", met_min, "all"), held_by_five)


def importance_claims(importance: pd.DataFrame, measure: str) -> list[Claim]:
    """The paper's statements on its features, against ``all_importance`` by ``measure``."""
    paper = paper_values()
    cuts = paper_table("samples")["met_min"]
    main_trees = ("3mu", cuts.min(), "all")
    half_of_features = paper["negligible_feature_share"] * len(FEATURES["3mu"])
    five_hold = paper["top_five_share_2mu"]

    def rank_of_pair_mass(ranking: pd.DataFrame) -> int:
        return top_features(ranking, measure, count=len(ranking)).index("m_mumu_1") + 1

    def negligible_features(ranking: pd.DataFrame) -> int:
        return int((ranking[measure] < NEGLIGIBLE).sum())

    claims = [
        Claim(
            quantity=r"Rank of $m_{\mu\mu}^{(1)}$, $3\mu$, loose cut",
            stated=Stated("1", high=1),
            ours=over_replicas(importance, main_trees, rank_of_pair_mass),
            finding="rankings",
        ),
        *ranking_claims(importance, measure),
        Claim(
            quantity=rf"Features with a share below {NEGLIGIBLE:.0%}, $3\mu$",
            stated=Stated("over half", low=half_of_features + 1),
            ours=over_replicas(importance, main_trees, negligible_features),
            finding="few_features",
        ),
    ]
    for cut in cuts:
        claims.append(
            Claim(
                quantity=rf"Top five's share of the total gain, $2\mu$, cut at {cut:g} GeV",
                stated=Stated(f"above {five_hold:g}", low=five_hold),
                ours=top_five_share(importance, cut, "total_gain"),
                finding="top_five",
            )
        )
    return claims


def ranking_by_measure(importance: pd.DataFrame) -> pd.DataFrame:
    """How much of each of the paper's rankings is found by split count, and how much by gain."""
    by_splits = ranking_claims(importance, "split_count")
    by_gain = ranking_claims(importance, "gain")
    return tabulate(
        {"ranking": splits.quantity, "split_count": splits.ours, "gain": gain.ours}
        for splits, gain in zip(by_splits, by_gain, strict=True)
    )


def variant_claims(study: Study) -> list[Claim]:
    """Limits of the side studies over those of their baselines."""
    curves = ratio_curves(study, feature_variants(study) | side_variants(study.settings))
    return ratio_claims(over_masses(curves), mass_by_mass(curves))


class _SideStudy(NamedTuple):
    """What the paper states of a variant's limit over its baseline's."""

    name: str
    features: str
    stated: Stated
    finding: str
    kinds: tuple[str, ...] = PAPER_CLASSIFIERS
    met_min: float | None = None  # None is the paper's loose cut


def _side_studies() -> list[_SideStudy]:
    least, most = (1 + loss for loss in paper_values()["gbdt_loss_without_top_nine"])
    no_loss = Stated("no loss", high=1 + ALIKE)
    small_loss = Stated("small loss", high=1 + ROUNDED)
    some_loss = Stated(f"{least:g} to {most:g}", low=least, high=most)
    clear_loss = Stated("clear loss", low=1 + ALIKE)
    no_gain = Stated("no gain", low=1 - ALIKE)
    return [
        _SideStudy("Top nine features", "top9", no_loss, finding="few_features"),
        _SideStudy("Top six features", "top6", no_loss, finding="few_features"),
        _SideStudy("Top three features", "top3", small_loss, finding="few_features"),
        _SideStudy(
            "Without the top nine", WITHOUT_TOP, no_loss, finding="without_top", kinds=("nn",)
        ),
        _SideStudy(
            "Without the top nine",
            WITHOUT_TOP,
            some_loss,
            finding="trees_without_top",
            kinds=("gbdt",),
        ),
        _SideStudy("No cut on missing $E_T$", BASELINE, clear_loss, finding="no_cut", met_min=0),
        _SideStudy("Signed angles", SIGNED, no_gain, finding="angles"),
        _SideStudy(
            "In place of the NN",
            BASELINE,
            alike("alike"),
            finding="networks",
            kinds=("lstm", "cnn"),
        ),
    ]


def ratio_claims(means: pd.DataFrame, by_mass: pd.DataFrame | None = None) -> list[Claim]:
    """The claims on the side studies, be they live or recorded.

    The tables are those of ``over_masses`` and ``mass_by_mass``. A mean decides only where the
    single masses are not known.
    """
    loose = paper_table("samples")["met_min"].min()
    claims = []
    for side in _side_studies():
        cut = loose if side.met_min is None else side.met_min
        for kind in side.kinds:
            name = f"{side.name}, {kind.upper()}"
            labels = {"method": kind, "met_min": cut, "features": side.features}
            singles = []
            if by_mass is not None:
                ratios = rows_with(by_mass, **labels)
                singles = at_each_mass(name, side.stated, ratios, side.finding)
            mean = Claim(
                quantity=name,
                stated=side.stated,
                ours=lookup(means, "ratio", **labels),
                finding=side.finding,
                decides=not singles,
            )
            claims += [mean, *singles]
    return claims
