import math

import numpy as np
import pandas as pd
import pytest

from analysis_utils.analysis.published import paper_table
from analysis_utils.chapters.claims import verdicts
from analysis_utils.chapters.claims.evidence import departures
from analysis_utils.chapters.claims.judgement import Outcome, judgement, outcome, outcome_by_mass
from analysis_utils.chapters.claims.layouts import evidence_layout
from analysis_utils.chapters.claims.on_dark_matter import table_2_claims
from analysis_utils.chapters.claims.on_features import ranking_claims, ratio_claims
from analysis_utils.chapters.claims.on_limits import auc_claims, limit_claims
from analysis_utils.chapters.claims.sentences import table_2_readings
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
    table["decides"] = True
    assert "Recorded run" in evidence_layout(table.assign(agreement=table["verdict"]))
    alone = verdicts.judge(live).assign(decides=True)
    assert "Recorded run" not in evidence_layout(alone.assign(agreement=alone["verdict"]))


def test_a_lower_auc_is_judged_by_what_is_missed_and_a_little_higher_one_agrees():
    def verdicts_at(shift):
        areas = paper_table("auc").assign(auc_error=0.0005)
        areas["auc"] += shift
        return set(verdicts.judge(auc_claims(areas))["verdict"])

    assert verdicts_at(0) == verdicts_at(0.007) == {Verdict.HOLDS}
    assert verdicts_at(-0.015) == verdicts_at(0.015) == {Verdict.FAILS}


MASSES = [10, 50, 100, 200]


def curves(rule, by_method_and_cut):
    tables = [
        limits(MASSES, g, 0.01).assign(method=method, met_min=cut)
        for (method, cut), g in by_method_and_cut.items()
    ]
    return pd.concat(tables, ignore_index=True).assign(channel="3mu", rule=rule, trained=True)


def series(claims, name):
    return {claim.mass: claim.ours.value for claim in claims if claim.series == name}


def test_limits_meet_bounds_under_the_papers_rule_and_each_other_under_the_smooth_one():
    smooth = {
        ("nn", 10): [0.01, 0.05, 0.4, 0.8],
        ("nn", 100): [0.04, 0.2, 0.2, 0.4],
        ("bump_hunt", 10): [0.02, 0.1, 9, 9],
        ("bump_hunt", 100): [9, 9, 0.4, 1.6],
    }
    jagged = smooth | {("nn", 100): [9, 9, 0.1, 0.44]}
    table = pd.concat([curves("gaussian", smooth), curves("quantile", jagged)], ignore_index=True)
    claims = limit_claims(table, "quantile")
    assert series(claims, "NN over bump hunt") == pytest.approx({50: 0.5, 100: 0.5, 200: 0.25})
    assert series(claims, "Hard over loose cut") == pytest.approx(
        {10: 4, 50: 4, 100: 0.5, 200: 0.5}
    )
    assert series(claims, "GBDT over NN") == {}
    # The paper's trident bound is 0.4 at 200 GeV. Missing it by 10% is missing it.
    trident = [claim for claim in claims if claim.finding == "trident"]
    assert [claim.ours.value for claim in trident] == pytest.approx([0.5, 0.5, 0.5, 1.1])
    (finding,) = judgement(trident, []).findings.itertuples()
    assert finding.verdict == Outcome.PARTLY
    assert finding.reason == "It holds at 10–100 GeV, but not at 200 GeV."


def test_the_gain_is_on_the_best_earlier_search_and_no_mean_can_reproduce_it():
    table = curves("quantile", {("nn", 10): [0.01, 0.03, 0.2, 0.4]})
    recast = limits(MASSES, [0.1, 0.3, 0.2, 0.4], 0.01)
    recast = recast.assign(g_expected=[0.1, 0.3, 0.6, 1.2], g_expected_error=0.001)
    claims = [claim for claim in limit_claims(table, "quantile", recast) if claim.finding == "gain"]
    # CMS's four-muon limits are 0.0061 and 0.039 at the two lower masses.
    expected = {10: 0.61, 50: 1.3, 100: 3, 200: 3}
    assert series(claims, "Gain on the expected limits") == pytest.approx(expected)
    assert series(claims, "Gain on the observed limits") == pytest.approx(
        expected | {100: 1, 200: 1}
    )
    (finding,) = judgement(claims, []).findings.itertuples()
    assert finding.reason == "It holds at 100–200 GeV, but not at 10–50 GeV."


def agreements(words):
    return pd.Series([Verdict[word] for word in words.split()])


@pytest.mark.parametrize(
    ("finding", "agreement", "expected"),
    [
        ({}, "HOLDS HOLDS UNDECIDED", Outcome.REPRODUCED),
        ({"assumes": "cuts"}, "HOLDS HOLDS HOLDS FAILS", Outcome.ASSUMED),
        ({"assumes": "cuts"}, "HOLDS FAILS", Outcome.PARTLY),
        ({}, "FAILS UNDECIDED", Outcome.NOT_REPRODUCED),
        ({}, "UNMEASURED", Outcome.UNTESTABLE),
        ({"decisive": True}, "UNDECIDED", Outcome.UNTESTABLE),
        ({"decisive": True}, "HOLDS FAILS", Outcome.ERROR),
    ],
)
def test_only_counting_makes_an_error(finding, agreement, expected):
    assert outcome(finding, agreements(agreement))[0] == expected


@pytest.mark.parametrize(
    ("agreement", "expected", "remark"),
    [
        ("HOLDS HOLDS", Outcome.ASSUMED, ""),
        ("HOLDS HOLDS UNDECIDED", Outcome.ASSUMED, " For 1 of 3 numbers we cannot tell."),
        ("HOLDS UNDECIDED", Outcome.PARTLY, " For 1 of 2 numbers we cannot tell."),
        ("HOLDS UNMEASURED", Outcome.PARTLY, " We have measured only 1 of 2 numbers."),
        ("HOLDS FAILS", Outcome.PARTLY, " Of 2 numbers, 1 agrees and 1 differs."),
    ],
)
def test_a_remark_gives_the_assumption_and_the_numbers_that_do_not_agree(
    agreement, expected, remark
):
    judged = outcome({"assumes": "cuts"}, agreements(agreement))
    assert judged == (expected, f"We assume cuts.{remark}")


@pytest.mark.parametrize(
    ("agreement", "expected", "reason"),
    [
        ("HOLDS HOLDS HOLDS HOLDS", Outcome.REPRODUCED, ""),
        ("HOLDS HOLDS UNDECIDED HOLDS", Outcome.REPRODUCED, "At 100 GeV we cannot tell."),
        ("HOLDS HOLDS HOLDS FAILS", Outcome.PARTLY, "but not at 200 GeV"),
        ("HOLDS UNDECIDED UNDECIDED UNDECIDED", Outcome.PARTLY, "At 50–200 GeV we cannot tell."),
        ("FAILS UNDECIDED FAILS FAILS", Outcome.NOT_REPRODUCED, "We do not know"),
    ],
)
def test_a_finding_says_at_which_masses_it_holds(agreement, expected, reason):
    verdict, remark = outcome_by_mass({}, agreements(agreement), pd.Series(MASSES, dtype=float))
    assert verdict == expected
    assert reason in remark


@pytest.mark.parametrize(
    ("without_mass", "expected"),
    [
        ("HOLDS", Outcome.REPRODUCED),
        ("UNDECIDED", Outcome.UNTESTABLE),
        ("FAILS", Outcome.NOT_REPRODUCED),
    ],
)
def test_a_number_without_a_mass_counts_at_each(without_mass, expected):
    agreement = agreements(f"{without_mass} HOLDS HOLDS")
    assert outcome_by_mass({}, agreement, pd.Series([np.nan, 10, 50]))[0] == expected


def test_the_mean_of_a_side_study_hides_no_mass_and_decides_only_without_them():
    labels = {"met_min": 10.0, "features": "signed_angles", "ratio_error": 0.01}
    means = pd.DataFrame({"method": ["nn", "gbdt"], "ratio": 1.0, **labels})
    ratios = pd.DataFrame({"mass": MASSES, "ratio": [0.7, 1.1, 1.1, 1.1]})
    by_mass = means.drop(columns="ratio").merge(ratios, how="cross")

    def judged(*tables):
        claims = [claim for claim in ratio_claims(*tables) if claim.finding == "angles"]
        return judgement(claims, []).findings.iloc[0]

    assert judged(means)["verdict"] == Outcome.REPRODUCED
    finding = judged(means, by_mass)
    assert finding["verdict"] == Outcome.PARTLY
    assert finding["reason"] == "It holds at 50–200 GeV, but not at 10 GeV."


def test_table_2_is_judged_as_peak_over_total_with_the_search_network():
    published = paper_table("peak_ratio")
    ours = published[["dm_charge"]].copy()
    for kind in ("signal", "total"):
        ours[f"fraction_{kind}"] = published[f"ratio_{kind}"]
        ours[f"ratio_{kind}"] = published[f"ratio_{kind}"] / (1 - published[f"ratio_{kind}"])
    separation = pd.DataFrame({"luminosity": [3000], "sigma": 3})

    def judged_with(search_network):
        tables = {"peak_ratio": published, "peak_ratio_scaled": ours, "peak_separation": separation}
        claims = table_2_claims(tables | {"peak_ratio_search_network": search_network})
        peak = [claim for claim in claims if claim.finding == "peak_ratio"]
        return judgement(peak, [])

    assert judged_with(ours).findings["verdict"].item() == Outcome.ASSUMED
    wrong = judged_with(ours.assign(fraction_signal=0.1, fraction_total=0.1))
    assert wrong.findings["verdict"].item() == Outcome.NOT_REPRODUCED

    low = judged_with(ours.assign(fraction_total=0.9 * ours["fraction_total"]))
    inferred, captioned = table_2_readings(low.evidence["dark_matter"]).split(". ")
    assert inferred.endswith("by up to 0%, and those with background by up to 10%")
    assert captioned.endswith("by up to 163%, and those with background by up to 30%.")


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
