"""The paper's claims that a table of AUCs or limits decides, be it live or recorded."""

import math

import pandas as pd

from analysis_utils.analysis.counting.curves import (
    best_of_cuts,
    method_limits,
    over_paper_trident,
    untrained_loss,
)
from analysis_utils.analysis.published import PAPER_RULE, RecordedRun, paper_table, paper_values
from analysis_utils.analysis.training import PAPER_CLASSIFIERS
from analysis_utils.chapters.claims.verdicts import (
    ABOVE_ONE,
    ALIKE,
    BELOW_ONE,
    ROUNDED,
    Claim,
    Stated,
    about,
    alike,
)
from analysis_utils.model import ZPrime
from analysis_utils.model.bounds import existing_bounds, magnetic_moment_shift
from analysis_utils.resources import DATA
from analysis_utils.statistics import Measured, mean_ratio
from analysis_utils.statistics.measured import UNMEASURED, lookup
from analysis_utils.statistics.ratios import found

THIS_BUILD = "This build"
RECORDED_RUN = "Recorded run"


def auc_claims(areas: pd.DataFrame) -> list[Claim]:
    """The paper's AUCs against an ``auc_table``. The tolerance is on 1 - AUC, or all would pass."""
    claims = []
    for row in paper_table("auc").to_dict("records"):
        cut = row["met_min"]
        kind = row["classifier"]
        missed = about(1 - row["auc"])
        claims.append(
            Claim(
                quantity=f"AUC of the {kind.upper()}, cut at {cut:g} GeV",
                stated=Stated(f"{row['auc']:g}", low=1 - missed.high, high=1 - missed.low),
                ours=lookup(areas, "auc", channel=row["channel"], met_min=cut, classifier=kind),
                finding="auc",
            )
        )
    return claims


def limit_claims(
    limits: pd.DataFrame, rule: str, recast: pd.DataFrame | None = None
) -> list[Claim]:
    """Claims on the main searches. Unless named, limits are the network's, at the paper's best cut.

    ``recast`` holds the limits of a published three-lepton search, at leading order.
    """
    lightest, heaviest = paper_values()["beats_trident_in_mass_range"]
    limits = limits[limits["mass"].between(lightest, heaviest)]
    every_cut = method_limits(limits[limits["channel"] == "3mu"], rule=rule)

    best = method_limits(best_of_cuts(limits), rule=rule)
    three_muons = best[best["channel"] == "3mu"]
    network = method_limits(three_muons, method="nn")
    two_muons = method_limits(best[best["channel"] == "2mu"], method="nn")

    claims = [
        *_method_claims(three_muons),
        *_cut_claims(every_cut),
        Claim(
            quantity="Largest allowed shift of $g-2$ over its 2021 error",
            stated=BELOW_ONE,
            ours=_magnetic_moment(network),
            finding="g-2",
        ),
        Claim(
            quantity=r"$2\mu$ over $3\mu$",
            stated=ABOVE_ONE,
            ours=mean_ratio(two_muons, network),
            finding="two_muons_weaker",
        ),
        *_trident_claims(network),
    ]
    if recast is not None:
        claims += _recast_claims(recast, network, two_muons)
    return claims


def _method_claims(best: pd.DataFrame) -> list[Claim]:
    """The network's working point, and the four methods against each other."""
    paper = paper_values()
    from_mass = paper["beats_bump_hunt_from_mass"]
    network = method_limits(best, method="nn")
    trees = method_limits(best, method="gbdt")
    bump_hunt = method_limits(best, method="bump_hunt")
    z_veto = method_limits(best, method="z_veto")
    kept = network["signal_efficiency"].dropna()
    return [
        Claim(
            quantity="Signal kept at the best threshold, mean over masses",
            stated=about(paper["working_point_signal_efficiency"]),
            ours=Measured(kept.mean(), kept.std() / math.sqrt(max(len(kept), 1))),
            finding="working_point",
        ),
        Claim(
            quantity="GBDT over NN",
            stated=alike("alike"),
            ours=mean_ratio(trees, network),
            finding="classifiers_alike",
        ),
        Claim(
            quantity=f"NN over bump hunt, from {from_mass} GeV",
            stated=BELOW_ONE,
            ours=mean_ratio(network[network["mass"] >= from_mass], bump_hunt),
            finding="beats_cuts",
        ),
        Claim(
            quantity="Bump hunt over Z veto",
            stated=BELOW_ONE,
            ours=mean_ratio(bump_hunt, z_veto),
            finding="beats_cuts",
        ),
    ]


def _cut_claims(every_cut: pd.DataFrame) -> list[Claim]:
    """The network at the loose cut between its trained masses, and at one cut over the other."""
    split = paper_values()["high_met_cut_from_mass"]
    cuts = paper_table("samples")["met_min"]
    loose = every_cut[every_cut["met_min"] == cuts.min()]
    hard = every_cut[every_cut["met_min"] == cuts.max()]
    loose_network = method_limits(loose, method="nn")
    hard_network = method_limits(hard, method="nn")
    is_light = hard_network["mass"] < split
    return [
        Claim(
            quantity="Untrained over trained masses, loose cut",
            stated=Stated("nearly as good", high=1 + ALIKE),
            ours=untrained_loss(loose, "nn"),
            finding="untrained",
        ),
        Claim(
            quantity=f"Hard over loose cut, below {split} GeV",
            stated=ABOVE_ONE,
            ours=mean_ratio(hard_network[is_light], loose_network),
            finding="cuts",
        ),
        Claim(
            quantity=f"Hard over loose cut, from {split} GeV",
            stated=BELOW_ONE,
            ours=mean_ratio(hard_network[~is_light], loose_network),
            finding="cuts",
        ),
    ]


def _magnetic_moment(limits: pd.DataFrame) -> Measured:
    """The largest shift of g-2 that the limits allow, in units of its uncertainty in 2021."""
    measurements = pd.read_csv(DATA / "published" / "measurements.csv", comment="#", index_col=0)
    unit = measurements["error"]["g-2_2021"]
    shifts = []
    for mass, g, error in limits[["mass", "g_limit", "g_error"]].dropna().to_numpy():
        per_coupling = magnetic_moment_shift(ZPrime(mass, coupling=1)) / unit
        shifts.append(Measured(per_coupling * g**2, per_coupling * 2 * g * error))
    return max(shifts, key=lambda shift: shift.value, default=UNMEASURED)


def _trident_claims(network: pd.DataFrame) -> list[Claim]:
    """A curve that is said to lie below another may exceed it as any quoted number may be off."""
    ratios = found(over_paper_trident(network), "ratio").sort_values("mass")
    return [
        Claim(
            quantity=f"Over the trident bound, {row['mass']:g} GeV",
            stated=Stated("below 1", high=1 + ROUNDED),
            ours=Measured(row["ratio"], row["ratio_error"]),
            finding="trident",
        )
        for row in ratios.to_dict("records")
    ]


def _recast_claims(
    recast: pd.DataFrame, network: pd.DataFrame, two_muons: pd.DataFrame
) -> list[Claim]:
    """The network's limits in each channel against those of published searches."""
    four_muons = existing_bounds(recast["mass"]).query("bound == 'cms_4mu'").assign(g_error=0.0)
    published = pd.concat([recast, four_muons]).sort_values("g_limit", kind="stable")
    best_published = published.drop_duplicates("mass")
    least, most = paper_values()["gain_over_earlier_lhc_bounds"]
    gain = Stated(f"{least} to {most}", low=least * (1 - ROUNDED), high=most * (1 + ROUNDED))
    return [
        Claim(
            quantity="CMS's three-lepton limit over the NN's",
            stated=gain,
            ours=mean_ratio(recast, network),
            finding="gain",
        ),
        Claim(
            quantity=r"$2\mu$ over the best published LHC limit",
            stated=BELOW_ONE,
            ours=mean_ratio(two_muons, best_published),
            finding="two_muons_new",
        ),
    ]


def beside_recorded(limits: pd.DataFrame, recorded: RecordedRun) -> pd.DataFrame:
    """The classifiers' three-muon ``limits`` at the paper's cut, with those of a ``recorded`` run.

    The column ``run`` tells them apart. Both are under the paper's rule, which every run has.
    """
    live = best_of_cuts(limits).assign(run=THIS_BUILD)
    stored = best_of_cuts(recorded.tables["limits"]).assign(run=RECORDED_RUN)
    both = method_limits(pd.concat([live, stored]), rule=PAPER_RULE)
    return both[(both["channel"] == "3mu") & both["method"].isin(PAPER_CLASSIFIERS)]
