"""The paper's claims that a table of AUCs or limits decides, be it live or recorded."""

import math

import numpy as np
import pandas as pd

from analysis_utils.model import ZPrime
from analysis_utils.model.bounds import magnetic_moment_shift
from analysis_utils.resources import DATA
from analysis_utils.statistics import mean_ratio
from analysis_utils.studies.paper.limits import best_of_cuts, strongest_bound, untrained_loss
from analysis_utils.studies.paper.verdicts import (
    ALIKE,
    NOTHING,
    Claim,
    Measured,
    Stated,
    about,
    alike,
    lookup,
)
from analysis_utils.studies.published import paper_table, paper_values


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
            )
        )
    return claims


def worst_against(limits: pd.DataFrame, *bounds: str) -> Measured:
    """The largest ratio of a limit to the strongest of these bounds."""
    found = limits[np.isfinite(limits["g_limit"])].set_index("mass")
    if found.empty:
        return NOTHING
    strongest = strongest_bound(found.index, bounds)
    mass = (found["g_limit"] / strongest).idxmax()
    ratio, error = (found[column][mass] / strongest[mass] for column in ("g_limit", "g_error"))
    # A mass without a limit could be worse still.
    return ratio, math.inf if len(found) < len(limits) and ratio <= 1 else error


def _magnetic_moment(limits: pd.DataFrame) -> Measured:
    """The largest shift of g-2 that the limits allow, in units of its uncertainty in 2021."""
    measurements = pd.read_csv(DATA / "published" / "measurements.csv", comment="#", index_col=0)
    unit = measurements["error"]["g-2_2021"]
    shifts = []
    for mass, g, error in limits[["mass", "g_limit", "g_error"]].dropna().to_numpy():
        per_coupling = magnetic_moment_shift(ZPrime(mass, 1)) / unit
        shifts.append((per_coupling * g**2, per_coupling * 2 * g * error))
    return max(shifts, default=NOTHING)


def limit_claims(limits: pd.DataFrame, rule: str) -> list[Claim]:
    """Claims on the main searches. Unless named, limits are the NN's, at the paper's best cut."""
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
    kept, light = nn["signal_efficiency"].dropna(), nn["mass"] < split
    below, above = Stated("below 1", high=1), Stated("above 1", low=1)
    return [
        Claim(
            "Signal kept at the best threshold, mean over masses",
            about(paper["working_point_signal_efficiency"]),
            (kept.mean(), kept.std() / math.sqrt(max(len(kept), 1))),
        ),
        Claim("GBDT over NN", alike("alike"), mean_ratio(best("gbdt"), nn)),
        Claim(
            f"NN over bump hunt, from {from_mass} GeV",
            below,
            mean_ratio(nn[nn["mass"] >= from_mass], bump_hunt),
        ),
        Claim("Bump hunt over Z veto", below, mean_ratio(bump_hunt, best("z_veto"))),
        Claim(
            "Untrained over trained masses, loose cut",
            Stated("nearly as good", high=1 + ALIKE),
            untrained_loss(three[three["met_min"] == cuts.min()], "nn"),
        ),
        Claim(f"Hard over loose cut, below {split} GeV", above, hard_over_loose(False)),
        Claim(f"Hard over loose cut, from {split} GeV", below, hard_over_loose(True)),
        Claim(
            f"Over trident, worst mass below {split} GeV",
            below,
            worst_against(nn[light], "trident"),
        ),
        Claim(
            f"Over trident, worst mass from {split} GeV",
            below,
            worst_against(nn[~light], "trident"),
        ),
        Claim(
            "Over trident, worst mass, `quantile` rule",
            below,
            worst_against(best("nn", rule="quantile"), "trident"),
        ),
        Claim("Largest allowed shift of $g-2$ over its 2021 error", below, _magnetic_moment(nn)),
        Claim(r"$2\mu$ over $3\mu$", above, mean_ratio(two, nn)),
        Claim(
            r"$2\mu$ over trident and CMS, worst mass",
            below,
            worst_against(two, "trident", "cms_4mu"),
        ),
    ]
