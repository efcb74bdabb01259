import math

import numpy as np
import pandas as pd
import pytest

from analysis_utils.analysis.published import paper_table
from analysis_utils.chapters.claims import verdicts
from analysis_utils.chapters.claims.evidence import departures
from analysis_utils.chapters.claims.judgement import Outcome, judgement, outcome
from analysis_utils.chapters.claims.layouts import evidence_layout
from analysis_utils.chapters.claims.on_features import ranking_claims
from analysis_utils.chapters.claims.on_limits import auc_claims, limit_claims
from analysis_utils.chapters.claims.verdicts import Claim, Stated, Verdict
from analysis_utils.settings import load_settings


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
    assert "Recorded run" in evidence_layout(table.assign(agreement=table["verdict"]))
    alone = verdicts.judge(live)
    assert "Recorded run" not in evidence_layout(alone.assign(agreement=alone["verdict"]))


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
    by_mass = judged.filter(like="Over the trident bound", axis=0)  # the paper's: 0.4 at 200 GeV
    assert list(by_mass["ours"]) == pytest.approx([0.5, 0.5, 1, 1])
    assert judged.loc["GBDT over NN", "verdict"] == Verdict.UNMEASURED


@pytest.mark.parametrize(
    ("finding", "agreement", "expected"),
    [
        ({}, "HOLDS HOLDS UNDECIDED", Outcome.REPRODUCED),
        ({"assumes": "cuts"}, "HOLDS HOLDS HOLDS FAILS", Outcome.ASSUMED),
        ({"assumes": "cuts"}, "HOLDS FAILS", Outcome.UNTESTABLE),
        ({}, "FAILS", Outcome.UNTESTABLE),
        ({"decisive": True}, "UNDECIDED", Outcome.UNTESTABLE),
        ({"decisive": True}, "HOLDS FAILS", Outcome.ERROR),
    ],
)
def test_only_counting_makes_an_error(finding, agreement, expected):
    assert outcome(finding, pd.Series([Verdict[one] for one in agreement.split()]))[0] == expected


def test_what_needs_the_papers_size_is_judged_on_the_record_alone():
    def verdicts_of(recorded, trusted=True):
        live = [Claim(name, verdicts.about(1), (1, 0.01), name) for name in ("no_cut", "angles")]
        return list(judgement(live, live[:recorded], trusted).findings["verdict"])

    assert verdicts_of(0) == [Outcome.UNTESTABLE, Outcome.REPRODUCED]
    assert verdicts_of(1) == [Outcome.REPRODUCED, Outcome.REPRODUCED]
    assert verdicts_of(1, trusted=False) == [Outcome.REPRODUCED, Outcome.UNTESTABLE]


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
