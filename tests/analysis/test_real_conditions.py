"""The conditions of recorded data, the factors on fakes, and the margin of new ground."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from particle_gun import gun

from analysis_utils import Experiment, Study, load_settings, peak_limits
from analysis_utils.analysis.backgrounds.fakes import combined
from analysis_utils.analysis.peak_fit.limits import with_new_ground
from analysis_utils.chapters.data_comparison import four_lepton_comparison
from analysis_utils.features import feature_table
from analysis_utils.model.bounds import bound_at

THREE_MUONS = [(13, 60, 0.5, 0), (-13, 45, -0.5, 3), (13, 22, 0.3, 1.5)]


def test_a_trigger_that_follows_one_muon():
    one = Experiment.open_data()
    pt = np.array([[60.0, 45, 22], [60, 22, 21], [26, 22, 21]])
    eta = np.full((3, 3), 0.5)
    barrel = 0.68
    assert one.selection.trigger_chance(pt, eta) == pytest.approx([barrel * 2 / 3, barrel / 3, 0])
    any_muon = one.with_cuts(one_muon_trigger=False).selection
    assert any_muon.trigger_chance(pt, eta) == pytest.approx([1 - (1 - barrel) ** 2, barrel, 0])


@pytest.mark.parametrize(
    ("fourth", "kept"),
    [((-13, 8, 1.5, -2), 0.02), ((11, 8.5, 1.5, -2), 0), ((-13, 5, 1.5, -2), 1)],
)
def test_the_veto_on_a_further_loose_lepton(fourth, kept):
    """The loose identification misses 2% of the muons."""
    experiment = Experiment.open_data()
    events = gun(*THREE_MUONS, fourth, card=experiment.card)
    without_veto = experiment.with_cuts(extra_lepton_pt=math.inf).selection.select(events, "3mu")
    with_veto = experiment.selection.select(events, "3mu")
    assert len(with_veto) / len(without_veto) == pytest.approx(kept, abs=0.012)


def test_a_muon_that_is_only_loose_is_no_muon_of_the_preselection():
    card = Experiment.atlas().card
    table, _ = feature_table(gun(*THREE_MUONS, card=card), "3mu")
    assert len(table) / 4000 == pytest.approx(0.94**3, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "conditions"),
    [
        ({}, (True, 7)),
        ({"data_name": "mine"}, (False, math.inf)),
        ({"data_one_muon_trigger": False, "data_extra_lepton_pt": 0}, (False, math.inf)),
        ({"data_name": "a", "data_one_muon_trigger": True, "data_extra_lepton_pt": 5}, (True, 5)),
    ],
)
def test_the_two_conditions_of_a_data_file(changes, conditions):
    cuts = Experiment.open_data(load_settings(overrides={"data_file": "a.csv"} | changes)).cuts
    assert (cuts.one_muon_trigger, cuts.extra_lepton_pt) == conditions


def estimates(*rows):
    return pd.DataFrame(rows, columns=["factor", "factor_error"])


def test_estimates_of_a_fake_factor_count_by_their_errors():
    mean, scatter = combined(estimates((2, 0.2), (8, 0.8)))
    assert (mean, scatter) == pytest.approx((4, 4 ** math.sqrt(0.5) - 1))
    assert combined(estimates((2, 0.2), (8, 0.8), (90, 80))) == pytest.approx((mean, scatter))
    assert combined(estimates((1, 0.1), (32, 6.4)))[0] == pytest.approx(2)  # weights of 4 to 1
    assert combined(estimates((5, 4), (9, 9))) == pytest.approx((5, 0))


@pytest.mark.parametrize(
    ("over_trident", "without_k", "error", "verdict"),
    [
        (0.8, 0.92, 0.05, (True, False)),
        (0.8, 0.98, 0.05, (False, True)),
        (0.95, 1.08, 0.01, (False, True)),
        (0.8, math.inf, 0.01, (False, True)),
        (1.05, 1.2, 0.01, (False, False)),
    ],
)
def test_new_ground_needs_a_margin(over_trident, without_k, error, verdict):
    trident = bound_at("trident", 200)
    limits = pd.DataFrame({"mass": [200.0], "g_limit": over_trident * trident}).assign(
        g_without_k=without_k * trident, g_error=error * over_trident * trident, perturbative=True
    )
    assert tuple(with_new_ground(limits).loc[0, ["new", "comparable"]]) == verdict


def test_a_narrow_signal_without_its_k_factor_costs_the_root_of_it(frozen_study):
    study = frozen_study()
    atlas = replace(Experiment.atlas(study.settings), signal_k_factor=1.69)
    limits = peak_limits(study.under(atlas), [3000]).set_index("mass")
    assert limits["g_without_k"][50] / limits["g_limit"][50] == pytest.approx(1.3, rel=0.02)


def test_four_leptons_have_the_rate_and_the_recoil_that_atlas_measured():
    sizes = {"judge_events": 1000, "adaptation_points": 30_000, "workers": 0}
    table = four_lepton_comparison(Study(load_settings("smoke", None, sizes)))
    by_pt = table[table["leptons"] == "4l"]
    assert by_pt["predicted"].sum() == pytest.approx(by_pt["observed"].sum(), rel=0.15)
    # The demand is on the true prediction, which so few events give only to 10% in each region.
    allowed = np.maximum(0.25 * by_pt["observed"], 2 * by_pt["observed_error"])
    allowed += 2.5 * by_pt["predicted_error"]
    assert (abs(by_pt["predicted"] - by_pt["observed"]) < allowed).all(), by_pt
