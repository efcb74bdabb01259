"""The paper's claims that a table of AUCs or limits decides, be it live or recorded."""

import math

import pandas as pd

from analysis_utils.analysis.counting.curves import best_of_cuts, over_paper_trident, untrained_loss
from analysis_utils.analysis.published import RecordedRun, paper_table, paper_values
from analysis_utils.chapters.claims.verdicts import ALIKE, ROUNDED, Claim, Stated, about, alike
from analysis_utils.model import ZPrime
from analysis_utils.model.bounds import existing_bounds, magnetic_moment_shift
from analysis_utils.resources import DATA
from analysis_utils.statistics import Measured, mean_ratio
from analysis_utils.statistics.measured import UNMEASURED, lookup
from analysis_utils.statistics.ratios import found


def auc_claims(areas: pd.DataFrame) -> list[Claim]:
    """The paper's AUCs against an ``auc_table``. The tolerance is on 1 - AUC, or all would pass."""
    claims = []
    for row in paper_table("auc").to_dict("records"):
        area, (cut, kind) = row["auc"], (row["met_min"], row["classifier"])
        missed = about(1 - area)
        claims.append(
            Claim(
                f"AUC of the {kind.upper()}, cut at {cut:g} GeV",
                Stated(f"{area:g}", 1 - missed.high, 1 - missed.low),
                lookup(areas, "auc", channel=row["channel"], met_min=cut, classifier=kind),
                "auc",
            )
        )
    return claims


def _mass_by_mass(name: str, ratios: pd.DataFrame, finding: str) -> list[Claim]:
    """A curve that is said to lie below another may exceed it as any quoted number may be off."""
    rows = found(ratios, "ratio").sort_values("mass")[["mass", "ratio", "ratio_error"]].to_numpy()
    below = Stated("below 1", high=1 + ROUNDED)
    return [
        Claim(f"{name}, {mass:g} GeV", below, Measured(ratio, error), finding)
        for mass, ratio, error in rows
    ]


def _magnetic_moment(limits: pd.DataFrame) -> Measured:
    """The largest shift of g-2 that the limits allow, in units of its uncertainty in 2021."""
    measurements = pd.read_csv(DATA / "published" / "measurements.csv", comment="#", index_col=0)
    unit = measurements["error"]["g-2_2021"]
    shifts = []
    for mass, g, error in limits[["mass", "g_limit", "g_error"]].dropna().to_numpy():
        per_coupling = magnetic_moment_shift(ZPrime(mass, 1)) / unit
        shifts.append(Measured(per_coupling * g**2, per_coupling * 2 * g * error))
    return max(shifts, default=UNMEASURED)


def limit_claims(
    limits: pd.DataFrame, rule: str, recast: pd.DataFrame | None = None
) -> list[Claim]:
    """Claims on the main searches. Unless named, limits are the NN's, at the paper's best cut.

    ``recast`` holds the limits of a published three-lepton search, at leading order.
    """
    paper = paper_values()
    split, from_mass = paper["high_met_cut_from_mass"], paper["beats_bump_hunt_from_mass"]
    limits = limits[limits["mass"].between(*paper["beats_trident_in_mass_range"])]
    chosen, cuts = best_of_cuts(limits), paper_table("samples")["met_min"]
    three = limits[(limits["channel"] == "3mu") & (limits["rule"] == rule)]

    def best(method: str, channel: str = "3mu", rule: str = rule) -> pd.DataFrame:
        wanted = (chosen["method"] == method) & (chosen["channel"] == channel)
        return chosen[wanted & (chosen["rule"] == rule)]

    def hard_over_loose(heavy: bool) -> Measured:
        rows = three[(three["method"] == "nn") & ((three["mass"] >= split) == heavy)]
        return mean_ratio(*(rows[rows["met_min"] == cut] for cut in (cuts.max(), cuts.min())))

    nn, bump_hunt, two = best("nn"), best("bump_hunt"), best("nn", "2mu")
    kept, below, above = (
        nn["signal_efficiency"].dropna(),
        Stated("below 1", high=1),
        Stated("above 1", low=1),
    )
    claims = [
        Claim(
            "Signal kept at the best threshold, mean over masses",
            about(paper["working_point_signal_efficiency"]),
            Measured(kept.mean(), kept.std() / math.sqrt(max(len(kept), 1))),
            "working_point",
        ),
        Claim("GBDT over NN", alike("alike"), mean_ratio(best("gbdt"), nn), "classifiers_alike"),
        Claim(
            f"NN over bump hunt, from {from_mass} GeV",
            below,
            mean_ratio(nn[nn["mass"] >= from_mass], bump_hunt),
            "beats_cuts",
        ),
        Claim("Bump hunt over Z veto", below, mean_ratio(bump_hunt, best("z_veto")), "beats_cuts"),
        Claim(
            "Untrained over trained masses, loose cut",
            Stated("nearly as good", high=1 + ALIKE),
            untrained_loss(three[three["met_min"] == cuts.min()], "nn"),
            "untrained",
        ),
        Claim(f"Hard over loose cut, below {split} GeV", above, hard_over_loose(False), "cuts"),
        Claim(f"Hard over loose cut, from {split} GeV", below, hard_over_loose(True), "cuts"),
        Claim(
            "Largest allowed shift of $g-2$ over its 2021 error", below, _magnetic_moment(nn), "g-2"
        ),
        Claim(r"$2\mu$ over $3\mu$", above, mean_ratio(two, nn), "two_muons_weaker"),
        *_mass_by_mass("Over the trident bound", over_paper_trident(nn), "trident"),
    ]
    if recast is None:
        return claims
    four = existing_bounds(recast["mass"]).query("bound == 'cms_4mu'").assign(g_error=0.0)
    published = (
        pd.concat([recast, four]).sort_values("g_limit", kind="stable").drop_duplicates("mass")
    )
    least, most = paper["gain_over_earlier_lhc_bounds"]
    gain = Stated(f"{least} to {most}", least * (1 - ROUNDED), most * (1 + ROUNDED))
    return [
        *claims,
        Claim("CMS's three-lepton limit over the NN's", gain, mean_ratio(recast, nn), "gain"),
        Claim(
            r"$2\mu$ over the best published LHC limit",
            below,
            mean_ratio(two, published),
            "two_muons_new",
        ),
    ]


def beside_recorded(limits: pd.DataFrame, recorded: RecordedRun) -> pd.DataFrame:
    """The classifiers' three-muon ``limits`` at the paper's cut, with those of a ``recorded`` run.

    The column ``run`` tells them apart. Both are under the rule ``quantile``, which every run has.
    """
    runs = {"This build": limits, "Recorded run": recorded.tables["limits"]}
    both = pd.concat(best_of_cuts(table).assign(run=name) for name, table in runs.items())
    return both.query("channel == '3mu' and rule == 'quantile' and method in ('nn', 'gbdt')")
