"""The paper's claims on its samples, features, side studies and dark matter, with our numbers."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from analysis_utils.analysis.channels import mixture_events
from analysis_utils.analysis.counting.curves import best_of_cuts
from analysis_utils.analysis.counting.limits import (
    auc_table,
    classifier_limits,
    cut_limits,
    network_limits,
)
from analysis_utils.analysis.counting.variants import (
    BASELINE,
    SIGNED,
    WITHOUT_TOP,
    feature_variants,
    side_variants,
    variant_ratios,
)
from analysis_utils.analysis.dark_matter.peak_analysis import PeakAnalysis
from analysis_utils.analysis.dark_matter.ratios import peak_tables
from analysis_utils.analysis.importance import main_trees, replica_importance, top_features
from analysis_utils.analysis.peak_fit.idealised import inclusive_study
from analysis_utils.analysis.published import PAPER_RULE, paper_table, paper_values
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.chapters.claims.on_limits import auc_claims
from analysis_utils.chapters.claims.verdicts import (
    ALIKE,
    MISSING_FROM_LIST,
    ROUNDED,
    Claim,
    Stated,
    about,
    alike,
    of_finding,
)
from analysis_utils.events import Floats
from analysis_utils.features import FEATURES
from analysis_utils.model import ZPrime
from analysis_utils.settings import Settings, load_settings
from analysis_utils.settings.groups import INCLUSIVE
from analysis_utils.statistics import Measured, mean_ratio
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.weighted import training_scatter, weighted_mean, weighted_sum

NEGLIGIBLE = 0.01  # share of the importance
_ASSUMED = (
    *("luminosity", "coupling", "sqrt_s", "met_cuts", "masses", "trained_masses"),
    *("dm_zprime_mass", "dm_coupling", "dm_charges", "dm_mass", "dm_spin"),
    *("peak_met_min", "peak_half_width", "peak_threshold", *INCLUSIVE),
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
    rules = list(dict.fromkeys([settings.rule, PAPER_RULE]))
    limits = classifier_limits(study, three + two, rules), cut_limits(study, "3mu", rules)
    return auc_table(study, three), pd.concat(limits, ignore_index=True)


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
    generated = paper["generated_events_per_mass"] * len(paper["trained_masses"]) / 1e6
    counts = [
        Claim(
            f"Millions of events above {row['met_min']:g} GeV",
            about(row["events"] / 1e6),
            weighted_sum(generated * weight * cut, events["split"]),
        )
        for row, cut in ((loose, low), (hard, high))
        if study.experiment.mixture == "generated"
    ]
    return of_finding(
        "samples",
        *counts,
        Claim("Background share, loose cut", about(before), share(background, low)),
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
    )


def condition_effects(study: Study) -> pd.DataFrame:
    """What the paper's conditions change. The classifiers are trained anew without them."""
    columns: dict[str, Floats] = {}
    limits = []
    for name, one in (("without", inclusive_study(study)), ("with", study)):
        trainings = paper_trainings(study.settings, "3mu")
        claims = sample_claims(one)[-4:] + auc_claims(auc_table(one, trainings))
        limits.append(best_of_cuts(network_limits(one.changed(rule=PAPER_RULE), ["3mu"])))
        values = [claim.ours for claim in claims] + [mean_ratio(limits[-1], limits[0])]
        columns |= dict(zip((name, f"{name}_error"), np.transpose(values), strict=True))
    names = [claim.quantity for claim in claims] + ["The NN's limit, relative"]
    return pd.DataFrame(
        {"quantity": names, **columns, "paper": [claim.stated.text for claim in claims] + [None]}
    )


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
    return Measured(float(values.mean()), float(training_scatter(values)))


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
            "rankings",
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
            "rankings",
        ),
        *ranking_claims(importance, measure),
        Claim(
            rf"Features with a share below {NEGLIGIBLE:.0%}, $3\mu$",
            Stated("over half", low=few + 1),
            over_replicas(importance, main, lambda one: (one[measure] < NEGLIGIBLE).sum()),
            "few_features",
        ),
        *(
            Claim(
                rf"Top five's share of the total gain, $2\mu$, cut at {cut:g} GeV",
                Stated(f"above {most:g}", low=most),
                top_five_share(importance, cut, "total_gain"),
                "top_five",
            )
            for cut in cuts
        ),
    ]


def variant_claims(study: Study) -> list[Claim]:
    """Limits of the side studies over those of their baselines."""
    return ratio_claims(
        variant_ratios(study, feature_variants(study) | side_variants(study.settings))
    )


def ratio_claims(ratios: pd.DataFrame) -> list[Claim]:
    """The claims that a table of ``variant_ratios`` decides, be it live or recorded."""
    loose = paper_table("samples")["met_min"].min()
    least, most = (1 + loss for loss in paper_values()["gbdt_loss_without_top_nine"])
    no_loss, small_loss = Stated("no loss", high=1 + ALIKE), Stated("small loss", high=1 + ROUNDED)
    both, some_loss = ("nn", "gbdt"), Stated(f"{least:g} to {most:g}", least, most)
    rows = [
        ("few_features", "Top nine features", both, loose, "top9", no_loss),
        ("few_features", "Top six features", both, loose, "top6", no_loss),
        ("few_features", "Top three features", both, loose, "top3", small_loss),
        ("without_top", "Without the top nine", ("nn",), loose, WITHOUT_TOP, no_loss),
        ("without_top", "Without the top nine", ("gbdt",), loose, WITHOUT_TOP, some_loss),
        (
            "no_cut",
            "No cut on missing $E_T$",
            both,
            0,
            BASELINE,
            Stated("clear loss", low=1 + ALIKE),
        ),
        ("angles", "Signed angles", both, loose, SIGNED, Stated("no gain", low=1 - ALIKE)),
        ("networks", "In place of the NN", ("lstm", "cnn"), loose, BASELINE, alike("alike")),
    ]
    return [
        Claim(
            f"{name}, {kind.upper()}",
            stated,
            lookup(ratios, "ratio", method=kind, met_min=cut, features=label),
            finding,
        )
        for finding, name, kinds, cut, label, stated in rows
        for kind in kinds
    ]


def dark_matter_claims(study: Study) -> list[Claim]:
    """The paper's Table 2, and the luminosity that it asks for."""
    return table_2_claims(peak_tables(PeakAnalysis.of(study)))


def table_2_claims(tables: Mapping[str, pd.DataFrame]) -> list[Claim]:
    """The claims that ``peak_tables`` decide, be they live or recorded."""
    paper, published = paper_values(), paper_table("peak_ratio").set_index("dm_charge")
    width = ZPrime(100.0, paper["simulated_coupling"]).total_width / 100
    claims = [
        Claim(
            "Width over mass at $g$ = 1",
            about(paper["width_over_mass"]),
            Measured(width, 0.0),
            "widths",
        )
    ]
    names = {
        "ratio_signal": "Peak ratio, signal",
        "ratio_total": "Peak ratio, with background",
        "br_mumu": "Branching ratio to muons",
        "br_invisible": "Invisible branching ratio",
    }
    for column, name in names.items():
        exact = column.startswith("br_")
        for charge, value in published[column].items():
            claims.append(
                Claim(
                    rf"{name}, $q_\mathrm{{DM}}$ = {charge}",
                    Stated(f"{value:g}", value - 0.001, value + 0.001) if exact else about(value),
                    lookup(
                        tables["peak_ratio" if exact else "peak_ratio_scaled"],
                        column,
                        dm_charge=charge,
                    ),
                    "widths" if exact else "peak_ratio",
                )
            )
    least, needed = paper["luminosity_to_tell_dm_charge"], tables["peak_separation"]
    quantity = (
        rf"Luminosity to tell $q_\mathrm{{DM}}$ = 2 from 0 at {needed['sigma'][0]:g}σ [fb$^{{-1}}$]"
    )
    stated = Stated(f"at least {least}", low=least * (1 - ROUNDED))
    return [*claims, Claim(quantity, stated, lookup(needed, "luminosity"), "luminosity")]
