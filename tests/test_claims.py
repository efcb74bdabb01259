import math

import numpy as np
import pandas as pd
import pytest

from analysis_utils.pipeline.settings import load_settings
from analysis_utils.publishing.tables import for_reading
from analysis_utils.studies.paper import verdicts
from analysis_utils.studies.paper.claims import departures, ranking_claims
from analysis_utils.studies.paper.claims_on_limits import auc_claims, limit_claims, worst_against
from analysis_utils.studies.paper.verdicts import Claim, Stated, Verdict
from analysis_utils.studies.published import paper_table


def limits(masses, g, relative_error=0.1):
    g = np.asarray(g, float)
    return pd.DataFrame({"mass": masses, "g_limit": g, "g_error": relative_error * g})


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (1.5, 0.4, Verdict.HOLDS),
        (1.5, 0.6, Verdict.UNDECIDED),
        (2.3, 0.2, Verdict.UNDECIDED),
        (2.5, 0.2, Verdict.FAILS),
        (0.5, 0.2, Verdict.FAILS),
        (2.0, 0.0, Verdict.HOLDS),
        (1.5, math.nan, Verdict.UNDECIDED),
        (1.5, math.inf, Verdict.UNDECIDED),
        (math.nan, 0.1, Verdict.UNMEASURED),
    ],
)
def test_verdict(value, error, expected):
    assert verdicts.verdict(Stated("", 1, 2), value, error) == expected


def test_recorded_run_is_matched_by_quantity_and_judged_by_itself():
    one = verdicts.about(1)
    live = [Claim("a", one, (1, 0.5)), Claim("b", one, (1, 0.1))]
    table = verdicts.judge(live, [Claim("a", one, (2, 0.1))])
    assert list(table["verdict"]) == [Verdict.UNDECIDED, Verdict.HOLDS]
    assert list(table["recorded_verdict"]) == [Verdict.FAILS, Verdict.UNMEASURED]
    assert "recorded" not in for_reading(verdicts.judge(live))


def test_auc_tolerance_is_on_what_is_missed():
    areas = paper_table("auc").assign(auc_error=0.0005)
    assert set(verdicts.judge(auc_claims(areas))["verdict"]) == {Verdict.HOLDS}
    areas["auc"] -= 0.015
    table = verdicts.judge(auc_claims(areas[areas["met_min"] == 10]))
    assert list(table["verdict"]) == [
        Verdict.FAILS,
        Verdict.FAILS,
        Verdict.UNMEASURED,
        Verdict.UNMEASURED,
    ]


def test_limit_claims_pick_the_papers_cut_at_each_mass():
    masses = [10, 50, 100, 200]
    curves = {
        ("nn", 10): [0.01, 0.05, 0.4, 0.8],
        ("nn", 100): [0.04, 0.2, 0.2, 0.4],
        ("bump_hunt", 10): [0.02, 0.1, 9, 9],
        ("bump_hunt", 100): [9, 9, 0.4, 0.8],
    }
    table = pd.concat(
        [limits(masses, g, 0.01).assign(method=m, met_min=cut) for (m, cut), g in curves.items()],
        ignore_index=True,
    ).assign(channel="3mu", rule="poisson", trained=True, signal_efficiency=0.8)
    judged = verdicts.judge(limit_claims(table, "poisson")).set_index("quantity")
    assert judged.loc["NN over bump hunt, from 50 GeV", "ours"] == pytest.approx(0.5)
    assert judged.loc["Hard over loose cut, below 100 GeV", "ours"] == pytest.approx(4)
    assert judged.loc["Over trident, worst mass below 100 GeV", "verdict"] == Verdict.HOLDS
    assert judged.loc["Over trident, worst mass from 100 GeV", "verdict"] == Verdict.FAILS
    assert judged.loc["GBDT over NN", "verdict"] == Verdict.UNMEASURED


def test_worst_mass_against_the_trident_bound():
    ratio, _ = worst_against(limits([54.5, 545], [0.2, 1.5]), "trident")
    assert ratio == pytest.approx(2, rel=0.01)  # the bound is m / g > 545 GeV
    assert worst_against(limits([54.5, 545], [0.05, np.inf]), "trident")[1] == math.inf


def test_rankings_count_shared_features_over_replicas():
    names = [*paper_table("top_features")["ranking"][0], "jet0_e", "jet1_e"]
    importance = pd.concat(
        pd.DataFrame({"feature": names, "gain": gain, "replica": replica})
        for replica, gain in enumerate([np.arange(11)[::-1], np.arange(11)])
    ).assign(channel="3mu", met_min=10.0, features="all")
    first, second, *_ = ranking_claims(importance, "gain")
    assert first.ours == pytest.approx((8, math.sqrt(2)))
    assert math.isnan(second.ours[0])


def test_departures_from_the_paper():
    assert departures(load_settings("smoke")) == []
    assert departures(load_settings("smoke", None, {"luminosity": 140})) == ["luminosity"]
