"""The paper's claims on its samples, features, side studies and dark matter, with our numbers."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis_utils.features import FEATURES
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.results import (
    auc_table,
    classifier_limits,
    cut_limits,
    paper_trainings,
)
from analysis_utils.pipeline.settings import Settings, load_settings
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics.weighted import training_scatter, weighted_mean
from analysis_utils.studies.dark_matter.peak_ratio import (
    peak_ratio_table,
    scaled_ratio_table,
    separating_luminosity,
)
from analysis_utils.studies.paper.claims_on_limits import auc_claims, limit_claims
from analysis_utils.studies.paper.importance import (
    WITHOUT_TOP,
    feature_variants,
    main_trees,
    replica_importance,
    top_features,
)
from analysis_utils.studies.paper.learning import mixture_events
from analysis_utils.studies.paper.variants import BASELINE, SIGNED, side_variants, variant_ratios
from analysis_utils.studies.paper.verdicts import (
    ALIKE,
    MISSING_FROM_LIST,
    ROUNDED,
    Claim,
    Measured,
    Stated,
    about,
    alike,
    judge,
    lookup,
)
from analysis_utils.studies.published import paper_table, paper_values, recorded_run

NEGLIGIBLE = 0.01  # share of the importance
_ASSUMED = (
    *("luminosity", "rule", "coupling", "sqrt_s", "met_cuts", "masses", "trained_masses"),
    *("dm_zprime_mass", "dm_coupling", "dm_charges", "dm_mass", "dm_spin"),
    *("peak_met_min", "peak_half_width"),
)


def departures(settings: Settings) -> list[str]:
    """The settings that the paper's claims assume, and that this run has changed."""
    paper = load_settings("paper")
    return [name for name in _ASSUMED if getattr(settings, name) != getattr(paper, name)]


def main_results(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The AUCs and limits of the main searches, as far as the claims need them."""
    settings = study.settings
    three = paper_trainings(settings, "3mu")
    two = [training for training in paper_trainings(settings, "2mu") if training.kind == "nn"]
    limits = classifier_limits(study, three + two, list(dict.fromkeys([settings.rule, "quantile"])))
    return auc_table(study, three), pd.concat([limits, cut_limits(study, "3mu")], ignore_index=True)


def sample_claims(study: Study) -> list[Claim]:
    """The make-up of the training mixture at the paper's two cuts on missing ET."""
    paper, events = paper_values(), mixture_events(study, "3mu", 0, "all")
    weight, met, background = events["weight"], events["met"], events["background"]
    loose, hard = paper_table("samples").sort_values("met_min").to_dict("records")
    low, high = met >= loose["met_min"], met >= hard["met_min"]

    def share(part: pd.Series, whole: pd.Series) -> Measured:
        return weighted_mean(part[whole], weight[whole], events["split"][whole])

    passing = hard["events"] / loose["events"]
    before, after = loose["background_share"], hard["background_share"]
    width = ZPrime(100.0, paper["simulated_coupling"]).total_width / 100
    return [
        Claim("Width over mass at $g$ = 1", about(paper["width_over_mass"]), (width, 0.0)),
        Claim(
            "Background share, loose cut (by construction)", about(before), share(background, low)
        ),
        Claim("Background share, hard cut", about(after), share(background, high)),
        Claim(
            "Events lost to the loose cut",
            about(paper["loss_from_low_met_cut"]),
            share(~low, met >= 0),
        ),
        Claim(
            "Background that also passes the hard cut",
            about(passing * after / before),
            share(high, low & background),
        ),
        Claim(
            "Signal that also passes the hard cut",
            about(passing * (1 - after) / (1 - before)),
            share(high, low & ~background),
        ),
    ]


def all_importance(study: Study) -> pd.DataFrame:
    """``replica_importance`` of every GBDT whose ranking the paper gives."""
    reduced = [t for t in feature_variants(study) if (t.kind, t.label) == ("gbdt", WITHOUT_TOP)]
    return replica_importance(study, [*main_trees(study.settings), *reduced])


def over_replicas(
    importance: pd.DataFrame,
    which: tuple[str, float, str],
    statistic: Callable[[pd.DataFrame], float],
) -> Measured:
    """A statistic of the GBDT with this channel, cut and label, and its scatter over replicas."""
    rows = importance[(importance[["channel", "met_min", "features"]] == list(which)).all(axis=1)]
    values = pd.Series([statistic(replica) for _, replica in rows.groupby("replica")], dtype=float)
    return float(values.mean()), float(training_scatter(values))


def ranking_claims(importance: pd.DataFrame, measure: str) -> list[Claim]:
    """How many features of each of the paper's lists are in our list of the same length."""

    def claim(channel: str, met_min: float, features: str, ranking: list[str]) -> Claim:
        full, count = features == "all", len(ranking)
        return Claim(
            rf"Top {count} shared, ${channel[0]}\mu$, "
            + (f"cut at {met_min:g} GeV" if full else "without the top nine"),
            Stated(str(count), low=count - MISSING_FROM_LIST),
            over_replicas(
                importance,
                (channel, met_min, features if full else WITHOUT_TOP),
                lambda one: len({*top_features(one, measure, count)} & {*ranking}),
            ),
        )

    return [claim(**row) for row in paper_values()["top_features"]]


def top_five_share(importance: pd.DataFrame, met_min: float, measure: str) -> Measured:
    """What the five leading features of the 2-muon GBDT hold of a measure."""
    return over_replicas(
        importance, ("2mu", met_min, "all"), lambda one: one[measure].nlargest(5).sum()
    )


def importance_claims(importance: pd.DataFrame, measure: str) -> list[Claim]:
    """The paper's statements on its features, against ``all_importance`` by ``measure``."""
    paper, cuts = paper_values(), paper_table("samples")["met_min"]
    main, most = ("3mu", cuts.min(), "all"), paper["top_five_share_2mu"]
    few = paper["negligible_feature_share"] * len(FEATURES["3mu"])
    return [
        Claim(
            r"Rank of $m_{\mu\mu}^{(1)}$, $3\mu$, loose cut",
            Stated("1", high=1),
            over_replicas(
                importance,
                main,
                lambda one: top_features(one, measure, len(one)).index("m_mumu_1") + 1,
            ),
        ),
        *ranking_claims(importance, measure),
        Claim(
            rf"Features with a share below {NEGLIGIBLE:.0%}, $3\mu$",
            Stated("over half", low=few + 1),
            over_replicas(importance, main, lambda one: (one[measure] < NEGLIGIBLE).sum()),
        ),
        *(
            Claim(
                rf"Top five's share of the splits, $2\mu$, cut at {cut:g} GeV",
                Stated(f"above {most:g}", low=most),
                top_five_share(importance, cut, "split_count"),
            )
            for cut in cuts
        ),
    ]


def variant_claims(study: Study) -> list[Claim]:
    """Limits of the side studies over those of their baselines."""
    ratios = variant_ratios(study, feature_variants(study) | side_variants(study.settings))
    loose = paper_table("samples")["met_min"].min()
    least, most = (1 + loss for loss in paper_values()["gbdt_loss_without_top_nine"])
    no_loss, small_loss = Stated("no loss", high=1 + ALIKE), Stated("small loss", high=1 + ROUNDED)
    both = ("nn", "gbdt")
    rows = [
        ("Top nine features", both, loose, "top9", no_loss),
        ("Top six features", both, loose, "top6", no_loss),
        ("Top three features", both, loose, "top3", small_loss),
        ("Without the top nine", ("nn",), loose, WITHOUT_TOP, no_loss),
        (
            "Without the top nine",
            ("gbdt",),
            loose,
            WITHOUT_TOP,
            Stated(f"{least:g} to {most:g}", least, most),
        ),
        ("No cut on missing $E_T$", both, 0, BASELINE, Stated("clear loss", low=1 + ALIKE)),
        ("Signed angles", both, loose, SIGNED, Stated("no gain", low=1 - ALIKE)),
        ("In place of the NN", ("lstm", "cnn"), loose, BASELINE, alike("alike")),
    ]
    return [
        Claim(
            f"{name}, {kind.upper()}",
            stated,
            lookup(ratios, "ratio", method=kind, met_min=cut, features=label),
        )
        for name, kinds, cut, label, stated in rows
        for kind in kinds
    ]


def dark_matter_claims(study: Study) -> list[Claim]:
    """The paper's Table 2, and the luminosity that it asks for."""
    ours, published = peak_ratio_table(study), paper_table("peak_ratio").set_index("dm_charge")
    scaled = scaled_ratio_table(study, paper_values()["simulated_coupling"])
    if scaled is not None:
        ours = ours.drop(columns=scaled.columns.drop("dm_charge")).merge(scaled)
    names = {
        "br_mumu": "Branching ratio to muons",
        "br_invisible": "Invisible branching ratio",
        "ratio_signal": "Peak ratio, signal",
        "ratio_total": "Peak ratio, with background",
    }
    claims = []
    for column, name in names.items():
        for charge, value in published[column].items():
            exact = Stated(f"{value:g}", *np.add(value, [-0.001, 0.001]))
            claims.append(
                Claim(
                    rf"{name}, $q_\mathrm{{DM}}$ = {charge}",
                    exact if column.startswith("br_") else about(value),
                    lookup(ours, column, dm_charge=charge),
                )
            )
    least, needed = paper_values()["luminosity_to_tell_dm_charge"], separating_luminosity(study)
    quantity = (
        rf"Luminosity to tell $q_\mathrm{{DM}}$ = 2 from 0 at {needed.sigma:g}σ [fb$^{{-1}}$]"
    )
    stated = Stated(f"at least {least}", low=least * (1 - ROUNDED))
    return [*claims, Claim(quantity, stated, (needed.luminosity, needed.luminosity_error))]


def judged_claims(study: Study) -> dict[str, pd.DataFrame]:
    """Every claim with its verdict, in this build and in the recorded run, by topic."""
    settings, (areas, limits), run = study.settings, main_results(study), recorded_run()
    groups = {
        "samples": sample_claims(study),
        "auc": auc_claims(areas),
        "limits": limit_claims(limits, settings.rule),
        "features": importance_claims(all_importance(study), settings.importance_measure),
        "variants": variant_claims(study),
        "dark_matter": dark_matter_claims(study),
    }
    recorded = []
    if run:
        recorded = auc_claims(run.tables["auc"]) + limit_claims(
            run.tables["limits"], run.settings.rule
        )
    return {topic: judge(claims, recorded) for topic, claims in groups.items()}
