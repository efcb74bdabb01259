"""The fit of a peak: its candidates, bins and limits, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis_utils.analysis.fits import Conditions, Search, fit_searches
from analysis_utils.analysis.peak_fit.bins import (
    MASS_EDGES,
    BinningRules,
    Halves,
    Uncertainties,
    bin_channel,
)
from analysis_utils.analysis.peak_fit.candidates import BOOKKEEPING, candidates, nearest_candidates
from analysis_utils.analysis.samples.chunks import Component
from analysis_utils.analysis.true_signal import coupling_grid
from analysis_utils.statistics import (
    CountingExperiment,
    Status,
    Systematics,
)
from analysis_utils.statistics.coupling import CouplingTemplates


def pairs(offset, femtobarn, rng):
    n = len(offset)
    columns = {"pair_mass": 300 * np.exp(offset), "other_mass": 1e-9, "offset": offset}
    columns |= {name: rng.random(n) for name in ("score", "network", "split")}
    return pd.DataFrame(columns).assign(weight=femtobarn / n)


def test_bins_of_a_gaussian_peak_on_a_flat_background():
    rng, width, couplings = np.random.default_rng(1), 0.03, coupling_grid(300)
    # Of 3 fb, one lies far off the peak. The background is 100 fb per unit of ln(mass).
    offsets = [np.append(rng.normal(0, width, 40_000), np.full(20_000, 0.45)) for _ in range(2)]
    signal = [pairs(offset, 3.0, rng) for offset in offsets]
    background = [pairs(rng.uniform(-0.5, 0.5, 200_000), 100.0, rng) for _ in range(2)]
    weights = np.outer(np.arange(1, len(couplings) + 1), signal[1]["weight"])
    rules = BinningRules(
        score_bins=3,
        smoothing_half_width=0.2,
        spectrum_edges=(4.0,),
        counting=CountingExperiment(36.1, "cls"),
        z_veto_half_width=8.0,
    )
    binned = bin_channel("3mu", 300, Halves(*signal), weights, Halves(*background), rules)

    assert binned.width == pytest.approx(width, rel=0.02)
    edges = binned.width * MASS_EDGES
    peak, flat = 2 * np.diff(stats.norm.cdf(edges / width)), 100 * np.diff(edges)
    # The score knows nothing, so each category holds its share of both.
    for region, share in zip(binned.peak.values(), (0.35, 0.35 * 0.65, 0.65**2), strict=True):
        assert region.signal[0, 1:-1] == pytest.approx(share * peak[1:-1], rel=0.1)
        assert region.signal[0].sum() == pytest.approx(2 * share, rel=0.03)
        assert region.signal[2] == pytest.approx(3 * region.signal[0])
        assert region.background == pytest.approx(share * flat, rel=0.03)
    count = binned.count["3mu"]
    assert count.signal[0].item() == pytest.approx(peak[2:5].sum(), rel=0.02)
    assert count.background.item() == pytest.approx(flat[2:5].sum(), rel=0.02)
    rest, shares = binned.off_peak["3mu_off_peak"], 0.15 * 0.85 ** np.array([2, 1, 0])
    assert rest.signal[0] == pytest.approx(shares, rel=0.06)
    assert rest.background == pytest.approx(shares * (100 - flat.sum()), rel=0.06)


def counted(signal_fb, background_fb, events=2500):
    split = np.random.default_rng(2).random((2, events))
    signal = np.full((1, events), signal_fb / events), np.ones((events, 1)), split[0]
    background = np.full((events, 1), background_fb / events), split[1]
    return {"3mu": CouplingTemplates.of(np.array([10.0]), signal, background, 0.0)}


def test_fits_of_one_large_count(frozen_study):
    searches = [
        Search("3mu", 10, "a", 200, 0.5, (counted(40, 100), counted(40 / 1.1**2, 100))),
        Search("3mu", 10, "b", 200, 0.5, (counted(0, 100),)),
    ]
    conditions = [Conditions(1e4, Systematics()), Conditions(1e4, Systematics(), True, False)]
    rows = fit_searches(frozen_study(), searches, conditions)
    excluded, found, nothing, _ = (row for _, row in rows.iterrows())

    # A million background events: CLs excludes 1.96 standard deviations, and discovery takes 5.
    assert excluded["g_limit"] == pytest.approx(math.sqrt(1.96e3 / 4e5), rel=2e-3)
    assert found["g_limit"] == pytest.approx(math.sqrt(5e3 / 4e5), rel=2e-3)
    assert excluded["g_plus_1sigma"] == pytest.approx(math.sqrt(2.727e3 / 4e5), rel=2e-3)
    counts = excluded[["n_signal", "n_background", "n_background_mc"]]
    assert list(counts) == pytest.approx([1e5, 1e6, 2500])
    # g goes as b^(1/4) / s^(1/2), and the two trainings differ by 10%.
    from_events, from_training = math.hypot(0.02 / 4, 0.02 / 2), math.log(1.1) / math.sqrt(2)
    assert found["g_error"] / found["g_limit"] == pytest.approx(from_events, rel=0.02)
    relative = math.hypot(from_events, from_training)
    assert excluded["g_error"] / excluded["g_limit"] == pytest.approx(relative, rel=0.02)
    assert (nothing["g_limit"], nothing["status"]) == (math.inf, Status.NO_SIGNAL)


def test_candidates_find_their_muons_and_do_not_see_the_scale_of_the_pair():
    def event(scale):
        momenta = scale * np.array([[50, 30, 0, 40], [25, -15, 20, 0], [13, 0, -5, 12]], float)
        row = {
            "met": 20.0 * scale,
            "jet0_pt": 0.0,
            "weight": 1.0,
            "split": 0.5,
            "mt2_1": scale,
            "mt2_2": scale,
        }
        for rank, p in enumerate(momenta):
            row |= {
                f"mu{rank}_{name}": x for name, x in zip(("e", "px", "py", "pz"), p, strict=True)
            }
            row[f"mu{rank}_mt"] = math.sqrt(2 * row["met"] * (math.hypot(p[1], p[2]) - p[1]))
        row |= {"m_mumu_1": scale * math.sqrt(3400), "m_mumu_2": scale * math.sqrt(340)}
        return candidates(pd.DataFrame([row]), "3mu")

    small, large = event(1.0), event(3.0)
    assert small["lone_pt"].tolist() == pytest.approx([5, 25])
    assert small["recoil"][0] == pytest.approx(math.hypot(15 + 20, 15))
    of_pair = [name for name in small.columns.drop(BOOKKEEPING) if "pair_" in name]
    assert of_pair
    assert np.allclose(small[of_pair], large[of_pair], atol=1e-3)
    assert nearest_candidates(small, 20)["pair_mass"].tolist() == [math.sqrt(340)]


def test_a_category_without_a_simulated_fake_is_not_free_of_them():
    rng = np.random.default_rng(2)
    signal = [pairs(rng.normal(0, 0.03, 5000), 3.0, rng) for _ in range(2)]
    background = [pairs(rng.uniform(-0.5, 0.5, 50_000), 100.0, rng) for _ in range(2)]
    weights = np.outer(np.ones(len(coupling_grid(300))), signal[1]["weight"])
    rules = BinningRules(
        score_bins=2,
        smoothing_half_width=0.2,
        spectrum_edges=(4.0,),
        counting=CountingExperiment(36.1, "cls"),
        z_veto_half_width=8.0,
        uncertainties=Uncertainties(shape=0, signal=0),
    )

    def best_category(fake_weight):
        """One fake lies at a score of 0.5, below the best category, which starts near 0.65."""
        fake = pairs(np.zeros(1), fake_weight, rng).assign(score=0.5, component=int(Component.TOP))
        halves = [pd.concat([half.assign(component=1), fake]) for half in background]
        halves = [half.reset_index(drop=True) for half in halves]
        binned = bin_channel("3mu", 300, Halves(*signal), weights, Halves(*halves), rules)
        return binned.peak["3mu_peak_1"]

    # The window is 0.64 wide in ln(mass), with the average, and holds 32 fb above that score.
    without, with_fake = best_category(1e-9), best_category(3.0)
    assert with_fake.background / without.background - 1 == pytest.approx(3 / 32, rel=0.1)
    doubled = np.exp(with_fake.variations["unsimulated_fakes"][1]) * with_fake.background
    assert doubled == pytest.approx(2 * with_fake.background - without.background)
