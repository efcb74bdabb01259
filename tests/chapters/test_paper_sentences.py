"""Sentences of the chapters on the paper that depend on the result, or on its absence."""

import math

import pandas as pd
import pytest

from analysis_utils.analysis.counting.variants import BASELINE, SIGNED
from analysis_utils.chapters import limits_2mu, side_studies
from analysis_utils.chapters.claims import layouts, sentences
from analysis_utils.chapters.claims.judgement import judgement
from analysis_utils.chapters.claims.verdicts import Claim, about
from analysis_utils.statistics import Measured, limit_ratios
from analysis_utils.statistics.measured import UNMEASURED


def limits(g, **labels):
    table = pd.DataFrame({"mass": [50.0, 200.0], "g_limit": g, "luminosity": 36.1, **labels})
    return table.assign(g_error=0.01 * table["g_limit"])


def test_two_muons_give_the_range_beside_the_mean():
    best = pd.concat([limits([0.06, 0.5], channel="2mu"), limits([0.03, 0.4], channel="3mu")])
    text = limits_2mu.answer(best)
    assert "58% weaker than" in text
    assert "from 1.2 at 200 GeV to 2.0 at 50 GeV" in text


def test_two_muons_without_a_limit():
    best = pd.concat([limits(math.nan, channel="2mu"), limits([0.03, 0.4], channel="3mu")])
    assert "sets no two-muon limit" in limits_2mu.answer(best)


def test_the_hard_cut_is_not_averaged_over_light_and_heavy_masses():
    hard_cut = limit_ratios(limits([0.15, 0.4]), limits([0.03, 0.4]))
    ratios = pd.DataFrame(
        {"met_min": [10, 100], "features": [SIGNED, BASELINE], "ratio": [0.97, 2.2]}
    ).assign(smallest=[0.9, 1.0], largest=[1.02, 5.0])
    text = side_studies.answer(ratios, hard_cut, [10, 100])
    assert "at most 3% on average, and 10% at any one mass" in text
    assert "times weaker than" in text
    assert "consistent with" in text


@pytest.mark.parametrize(
    ("threshold", "expected"), [(math.inf, "No threshold gives"), (0.9, "No event of the test set")]
)
def test_nothing_is_tagged(threshold, expected):
    tagged = side_studies.Tagged(threshold, UNMEASURED, pd.DataFrame())
    assert expected in side_studies.tagging_threshold(tagged, wanted=0.9)


@pytest.mark.parametrize(("error", "differs"), [(0.1, True), (1.0, False)])
def test_the_answer_tells_what_differs_from_what_cannot_be_tested(error, differs):
    judged = judgement([Claim("AUC of the NN", about(1), Measured(2, error), "auc")], [])
    text = sentences.answer(judged)
    assert text.endswith("We do not reproduce 1." if differs else "We cannot test 1.")
    assert text.startswith("This run cannot confirm it.")

    shown = layouts.evidence_layout(judged.evidence["auc"])
    assert list(shown["Quantity"]) == ["AUC of the network"]
    assert "Recorded run" not in shown
