"""The paper's claims that a table of AUCs or limits decides, be it live or recorded."""

import numpy as np
import pandas as pd

from analysis_utils.analysis.counting.curves import (
    best_of_cuts,
    method_limits,
    over_paper_trident,
    untrained_ratios,
)
from analysis_utils.analysis.published import (
    PAPER_RULE,
    SMOOTH_RULE,
    VALID_RULE,
    RecordedRun,
    paper_table,
    paper_values,
)
from analysis_utils.analysis.training import PAPER_CLASSIFIERS
from analysis_utils.chapters.claims.verdicts import (
    ABOVE_ONE,
    ALIKE,
    BELOW_ONE,
    HIGHER_AUC,
    ROUNDED,
    Claim,
    Stated,
    about,
    alike,
    at_each_mass,
)
from analysis_utils.model import ZPrime
from analysis_utils.model.bounds import existing_bounds, magnetic_moment_shift
from analysis_utils.resources import DATA
from analysis_utils.statistics import limit_ratios
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import found

THIS_BUILD = "This build"
RECORDED_RUN = "Recorded run"
GAIN_ON_EXPECTED = "Gain on the expected limits"
GAIN_ON_OBSERVED = "Gain on the observed limits"


def auc_claims(areas: pd.DataFrame) -> list[Claim]:
    """The paper's AUCs against an ``auc_table``. A lower one is judged by 1 - AUC."""
    claims = []
    for row in paper_table("auc").to_dict("records"):
        cut = row["met_min"]
        kind = row["classifier"]
        lowest = 1 - about(1 - row["auc"]).high
        claims.append(
            Claim(
                quantity=f"AUC of the {kind.upper()}, cut at {cut:g} GeV",
                stated=Stated(f"{row['auc']:g}", low=lowest, high=row["auc"] + HIGHER_AUC),
                ours=lookup(areas, "auc", channel=row["channel"], met_min=cut, classifier=kind),
                finding="auc",
            )
        )
    return claims


def limit_claims(
    limits: pd.DataFrame, rule: str, recast: pd.DataFrame | None = None
) -> list[Claim]:
    """Claims on the main searches, mass by mass. Unless named, limits are the 3mu network's.

    A limit meets an existing bound under ``rule``. Two of our own meet under the smooth rule, if
    ``limits`` has that. ``recast`` is the ``leading_order_recast`` of a three-lepton search.
    """
    smooth = SMOOTH_RULE if (limits["rule"] == SMOOTH_RULE).any() else rule
    network = _best(limits, rule)
    claims = [
        *at_each_mass("Over the trident bound", BELOW_ONE, _over_trident(network), "trident"),
        *at_each_mass("Shift of $g-2$ over its error", BELOW_ONE, _magnetic_moment(network), "g-2"),
        *_method_claims(limits, smooth),
        *_cut_claims(limits, smooth),
    ]
    if recast is not None:
        claims += _recast_claims(recast, network, _best(limits, rule, channel="2mu"))
    return claims


def working_point_claims(limits: pd.DataFrame, working_point: pd.DataFrame) -> list[Claim]:
    """The ``working_point_limits`` against the ``limits`` at the best threshold."""
    ratios = limit_ratios(_best(working_point, SMOOTH_RULE), _best(limits, SMOOTH_RULE))
    return at_each_mass("80% kept over best threshold", alike("alike"), ratios, "working_point")


def more_data_gains(limits: pd.DataFrame, more_data: pd.DataFrame) -> pd.DataFrame:
    """The ``limit_ratios`` of the network's ``limits`` over its ``more_data_limits``."""
    return limit_ratios(_best(limits, VALID_RULE), _best(more_data, VALID_RULE))


def more_data_claims(limits: pd.DataFrame, more_data: pd.DataFrame) -> list[Claim]:
    """What four times the data gain at each mass."""
    stated = about(paper_values()["run2_gain_in_coupling"])
    gains = more_data_gains(limits, more_data)
    return at_each_mass("Gain from four times the data", stated, gains, "more_data")


def _claimed(limits: pd.DataFrame, rule: str, channel: str = "3mu") -> pd.DataFrame:
    """The limits of one ``rule`` and ``channel``, at the masses that the paper speaks of."""
    lightest, heaviest = paper_values()["beats_trident_in_mass_range"]
    limits = limits[limits["mass"].between(lightest, heaviest) & (limits["channel"] == channel)]
    return method_limits(limits, rule=rule)


def _best(
    limits: pd.DataFrame, rule: str, method: str = "nn", channel: str = "3mu"
) -> pd.DataFrame:
    """One method's limits, at the cut on missing ET that the paper takes for each mass."""
    return method_limits(best_of_cuts(_claimed(limits, rule, channel)), method=method)


def _method_claims(limits: pd.DataFrame, rule: str) -> list[Claim]:
    """The four methods against each other, and two muons against three."""
    network = _best(limits, rule)
    trees = _best(limits, rule, "gbdt")
    bump_hunt = _best(limits, rule, "bump_hunt")
    z_veto = _best(limits, rule, "z_veto")
    two_muons = _best(limits, rule, channel="2mu")
    heavier = network[network["mass"] >= paper_values()["beats_bump_hunt_from_mass"]]
    comparisons = [
        ("GBDT over NN", alike("alike"), limit_ratios(trees, network), "classifiers_alike"),
        ("NN over bump hunt", BELOW_ONE, limit_ratios(heavier, bump_hunt), "beats_cuts"),
        ("Bump hunt over Z veto", BELOW_ONE, limit_ratios(bump_hunt, z_veto), "beats_cuts"),
        (r"$2\mu$ over $3\mu$", ABOVE_ONE, limit_ratios(two_muons, network), "two_muons_weaker"),
    ]
    return [claim for comparison in comparisons for claim in at_each_mass(*comparison)]


def _cut_claims(limits: pd.DataFrame, rule: str) -> list[Claim]:
    """The network at the loose cut between its trained masses, and at one cut over the other."""
    every_cut = _claimed(limits, rule)
    cuts = paper_table("samples")["met_min"]
    loose = every_cut[every_cut["met_min"] == cuts.min()]
    hard = every_cut[every_cut["met_min"] == cuts.max()]
    ratios = limit_ratios(method_limits(hard, method="nn"), method_limits(loose, method="nn"))
    is_light = ratios["mass"] < paper_values()["high_met_cut_from_mass"]
    nearly_as_good = Stated("nearly as good", high=1 + ALIKE)
    untrained = untrained_ratios(loose, "nn")
    untrained["ratio_error"] = np.hypot(untrained["ratio_error"], untrained["interpolation_error"])
    return [
        *at_each_mass("Untrained over trained masses", nearly_as_good, untrained, "untrained"),
        *at_each_mass("Hard over loose cut", ABOVE_ONE, ratios[is_light], "cuts"),
        *at_each_mass("Hard over loose cut", BELOW_ONE, ratios[~is_light], "cuts"),
    ]


def _over_trident(limits: pd.DataFrame) -> pd.DataFrame:
    return found(over_paper_trident(limits), "ratio")


def _magnetic_moment(limits: pd.DataFrame) -> pd.DataFrame:
    """The shift of g-2 that each limit allows, over the uncertainty of 2021."""
    measurements = pd.read_csv(DATA / "published" / "measurements.csv", comment="#", index_col=0)
    unit = measurements["error"]["g-2_2021"]
    limits = found(limits)
    per_coupling = limits["mass"].map(lambda mass: magnetic_moment_shift(ZPrime(mass, 1)) / unit)
    return limits.assign(
        ratio=per_coupling * limits["g_limit"] ** 2,
        ratio_error=per_coupling * 2 * limits["g_limit"] * limits["g_error"],
    )


def _strongest(*tables: pd.DataFrame) -> pd.DataFrame:
    limits = pd.concat([table[["mass", "g_limit", "g_error"]] for table in tables])
    return found(limits).sort_values("g_limit", kind="stable").drop_duplicates("mass")


def _recast_claims(
    recast: pd.DataFrame, network: pd.DataFrame, two_muons: pd.DataFrame
) -> list[Claim]:
    """The network's limits in each channel against the best earlier search at each mass.

    The paper's limits are expected ones, so the gain is judged on the recast's expected limit.
    """
    masses = network["mass"].unique()
    four_muons = existing_bounds(masses).query("bound == 'cms_4mu'").assign(g_error=0.0)
    as_expected = recast.assign(g_limit=recast["g_expected"], g_error=recast["g_expected_error"])
    expected = _strongest(as_expected, four_muons)
    observed = _strongest(recast, four_muons)

    point = paper_values()["peak_ratio_setup"]  # its coupling is the largest that tridents allow
    slope = point["coupling"] / point["mass"]
    tridents = pd.DataFrame({"mass": masses, "g_limit": slope * masses, "g_error": 0.0})
    over_all = limit_ratios(network, _strongest(observed, tridents))

    least, most = paper_values()["gain_over_earlier_lhc_bounds"]
    gain = Stated(f"{least} to {most}", low=least * (1 - ROUNDED), high=most * (1 + ROUNDED))
    on_observed = at_each_mass(GAIN_ON_OBSERVED, gain, limit_ratios(observed, network), "gain")
    two_over_best = limit_ratios(two_muons, observed)
    return [
        *at_each_mass("Over the best earlier bound", BELOW_ONE, over_all, "beats_all"),
        *at_each_mass(GAIN_ON_EXPECTED, gain, limit_ratios(expected, network), "gain"),
        *(claim._replace(decides=False) for claim in on_observed),
        *at_each_mass(r"$2\mu$ over earlier searches", BELOW_ONE, two_over_best, "two_muons_new"),
    ]


def beside_recorded(limits: pd.DataFrame, recorded: RecordedRun) -> pd.DataFrame:
    """The classifiers' three-muon ``limits`` at the paper's cut, with those of a ``recorded`` run.

    The column ``run`` tells them apart. Both are under the paper's rule, which every run has.
    """
    live = best_of_cuts(limits).assign(run=THIS_BUILD)
    stored = best_of_cuts(recorded.tables["limits"]).assign(run=RECORDED_RUN)
    both = method_limits(pd.concat([live, stored]), rule=PAPER_RULE)
    return both[(both["channel"] == "3mu") & both["method"].isin(PAPER_CLASSIFIERS)]
