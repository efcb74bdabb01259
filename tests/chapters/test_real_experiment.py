"""The sentences of the chapters on a real experiment, where they branch."""

import math

import pandas as pd
import pytest

from analysis_utils import load_settings
from analysis_utils.chapters import backgrounds, observed_limits
from analysis_utils.chapters.reach import sentences
from analysis_utils.statistics import Status, limit_ratios

MASSES = [50.0, 200.0]


def curve(g, **labels):
    table = pd.DataFrame({"mass": MASSES, "g_limit": g, "status": str(Status.OK)})
    return table.assign(g_error=0.01 * table["g_limit"], perturbative=True).assign(**labels)


def steps(three_muons, two_muons, two_muon_status=Status.OK):
    tables = [
        curve([1.0, 1.0], channel="3mu", step="paper"),
        curve([1.0, 1.0], channel="2mu", step="paper"),
        curve(three_muons, channel="3mu", step="drell_yan"),
        curve(two_muons, channel="2mu", step="drell_yan", status=two_muon_status),
    ]
    return pd.concat(tables, ignore_index=True).assign(met_min=10.0)


def test_the_cost_of_a_real_experiment_is_split_by_mass():
    text = backgrounds.answer(steps([1.6, 1.1], [5.0, 2.0], [Status.OK, Status.FEW_REDUCIBLE]))
    assert "60% weaker than the ideal one for a $Z'$ below 100 GeV, and 10% weaker" in text
    assert "5.0 times weaker than the ideal one at 50 GeV; at the other masses" in text


def test_a_missing_limit_is_no_cost():
    text = backgrounds.answer(steps([1.6, math.inf], [math.nan, math.nan]))
    assert "60% weaker than the ideal one. With two muons, too few" in text


def gains(g):
    ratios = limit_ratios(curve([1.0, 1.0]), curve(g))
    return {"The paper's network and rule": ratios, "Our headline": ratios}


@pytest.mark.parametrize(
    ("changes", "warns"), [({}, False), ({"sqrt_s": 27000}, True), ({"luminosity": 300}, True)]
)
def test_a_gain_from_other_collisions_is_named_as_such(changes, warns):
    settings = load_settings("standard", overrides=changes)
    text = observed_limits.gain_of_the_paper(gains([0.125, 0.5]), settings)
    assert "from 2.0 at 200 GeV to 8.0 at 50 GeV" in text
    assert ("not those of the method alone" in text) == warns


def test_cms_keeps_its_energy_in_the_answer():
    settings = load_settings("standard", overrides={"sqrt_s": 27000})
    recast = curve([0.2, 0.1], g_observed=[0.2, 0.1])
    filled = pd.DataFrame({"mass": [50, 120, 200], "g_observed": [0.2, 0.1, 1.0]})
    text = observed_limits.answer(recast, filled, gains([0.1, 0.5]), settings)
    assert "35.9 fb⁻¹ at 13 TeV" in text
    assert "36.1 fb⁻¹ at 27 TeV" in text
    assert "passes the existing bounds at 120 GeV." in text


def test_observed_limits_that_are_missing():
    settings = load_settings("standard")
    missing = curve([math.inf] * 2, g_observed=math.inf, p_local=math.nan, p_global=math.nan)
    text = observed_limits.answer(missing, missing, gains([math.inf] * 2), settings)
    assert "sets no limit" in text
    assert "too few" in observed_limits.largest_excess(missing)
    assert "no excess" in observed_limits.largest_excess(missing.assign(p_local=0.5, p_global=1))
    assert observed_limits.gain_of_the_paper(gains([math.inf] * 2), settings) == ""
    assert observed_limits.with_electrons_counted(limit_ratios(missing, missing)) == ""


@pytest.mark.parametrize(
    ("excluded", "discovered", "ending"),
    [
        (0.001, 0.002, "still allowed. At 200 GeV it could discover"),
        (0.001, 2.0, "At none of these masses"),
        (1.0, 2.0, "claim no new ground"),
        (math.inf, math.inf, "sets no limit"),
    ],
)
def test_the_headline(excluded, discovered, ending):
    tables = [curve([excluded] * 2, rule="cls"), curve([discovered] * 2, rule="discovery")]
    limits = pd.concat(tables, ignore_index=True).assign(luminosity=3000.0)
    text = sentences.answer(limits, curve([1.0, 1.0], g_observed=1.0), sqrt_s=14000)
    assert "3,000 fb⁻¹ at 14 TeV" in text
    assert ending in text


def test_a_gain_that_the_rates_do_not_give_is_named():
    table = pd.DataFrame({"mass": [50, 75], "ratio": [1, 0.4], "all_muons": 0.8, "hard_muons": 0.7})
    assert "At 75 GeV it is more than 30% below" in sentences.beside_four_muons(table)
    assert "At no mass" in sentences.beside_four_muons(table.head(1))
    assert "has no limit" in sentences.beside_four_muons(table.head(0))
