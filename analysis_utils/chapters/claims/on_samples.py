"""The paper's claims on its training sample, and what the conditions that we assume change."""

import pandas as pd

from analysis_utils.analysis.channels import mixture_events
from analysis_utils.analysis.counting.curves import best_of_cuts, method_limits
from analysis_utils.analysis.counting.limits import auc_table, network_limits
from analysis_utils.analysis.peak_fit.idealised import inclusive_study
from analysis_utils.analysis.published import SMOOTH_RULE, paper_table, paper_values
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.chapters.claims.evidence import BuildResults
from analysis_utils.chapters.claims.on_limits import auc_claims
from analysis_utils.chapters.claims.verdicts import Claim, about, of_finding
from analysis_utils.statistics import Measured, limit_ratios
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.ratios import geometric_mean
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum


def sample_claims(study: Study) -> list[Claim]:
    """The size and make-up of the training mixture at the paper's two cuts on missing ET."""
    events = _mixture(study)
    sizes = _size_claims(events) if study.experiment.mixture == "generated" else []
    return of_finding("samples", *sizes, *_share_claims(events))


def _mixture(study: Study) -> pd.DataFrame:
    return mixture_events(study, "3mu", met_min=0, subset="all")


def _size_claims(events: pd.DataFrame) -> list[Claim]:
    """How many events would pass each cut, had we generated as many as the paper."""
    paper = paper_values()
    millions = paper["generated_events_per_mass"] * len(paper["trained_masses"]) / 1e6
    claims = []
    for sample in paper_table("samples").sort_values("met_min").to_dict("records"):
        passes = events["met"] >= sample["met_min"]
        claims.append(
            Claim(
                quantity=f"Millions of events above {sample['met_min']:g} GeV",
                stated=about(sample["events"] / 1e6),
                ours=weighted_sum(millions * events["weight"] * passes, events["split"]),
            )
        )
    return claims


def _share_claims(events: pd.DataFrame) -> list[Claim]:
    """The share of background at each cut, and the shares of events that the cuts remove."""
    loose, hard = paper_table("samples").sort_values("met_min").to_dict("records")
    loose_background = loose["events"] * loose["background_share"]
    hard_background = hard["events"] * hard["background_share"]

    is_background = events["background"]
    preselected = events["met"] >= 0
    passes_loose = events["met"] >= loose["met_min"]
    passes_hard = events["met"] >= hard["met_min"]

    def share(part: pd.Series, among: pd.Series) -> Measured:
        return weighted_mean(part[among], events["weight"][among], events["split"][among])

    return [
        Claim(
            quantity="Background share, loose cut",
            stated=about(loose["background_share"]),
            ours=share(is_background, among=passes_loose),
        ),
        Claim(
            quantity="Background share, hard cut",
            stated=about(hard["background_share"]),
            ours=share(is_background, among=passes_hard),
        ),
        Claim(
            quantity="Events lost to the loose cut",
            stated=about(paper_values()["loss_from_low_met_cut"]),
            ours=share(~passes_loose, among=preselected),
        ),
        Claim(
            quantity="Background that also passes the hard cut",
            stated=about(hard_background / loose_background),
            ours=share(passes_hard, among=passes_loose & is_background),
        ),
    ]


def without_conditions(results: BuildResults) -> pd.DataFrame:
    """What the paper's conditions change. The classifiers are trained anew without them."""
    study = results.study
    inclusive = inclusive_study(study)
    inclusive_areas = auc_table(inclusive, paper_trainings(study.settings, "3mu"))
    claims_without = _share_claims(_mixture(inclusive)) + auc_claims(inclusive_areas)
    claims_with = _share_claims(_mixture(study)) + auc_claims(results.areas)
    rows: list[dict[str, object]] = [
        {
            "quantity": claim.quantity,
            "without": other.ours,
            "with": claim.ours,
            "paper": claim.stated.text,
        }
        for claim, other in zip(claims_with, claims_without, strict=True)
    ]

    limits_without = best_of_cuts(network_limits(inclusive.changed(rule=SMOOTH_RULE), ["3mu"]))
    limits_with = best_of_cuts(method_limits(results.classifiers, SMOOTH_RULE, "nn"))
    return tabulate(rows + _limit_rows(limit_ratios(limits_with, limits_without)))


def _limit_rows(ratios: pd.DataFrame) -> list[dict[str, object]]:
    """The mean of the ``ratios`` of limits, and their extremes."""
    values = {"The NN's limit, relative": geometric_mean(ratios)}
    if len(ratios) > 1:
        extremes = {"lowest": ratios.nsmallest(1, "ratio"), "highest": ratios.nlargest(1, "ratio")}
        for word, row in extremes.items():
            values[f"… {word}, at {row['mass'].item():g} GeV"] = lookup(row, "ratio")
    return [
        {"quantity": quantity, "without": Measured(1, 0), "with": value, "paper": None}
        for quantity, value in values.items()
    ]
