"""The searches past the paper, against closed forms and against sums done by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis_utils.model import ZPrime
from analysis_utils.pipeline.results import auc_table
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics import CountingExperiment, Status, Systematics
from analysis_utils.statistics.coupling import CouplingTemplates
from analysis_utils.studies.dark_matter.fit import DarkFit
from analysis_utils.studies.dark_matter.peak_analysis import (
    PeakAnalysis,
    ratio_information,
)
from analysis_utils.studies.dark_matter.signal import DarkEvents
from analysis_utils.studies.realistic.backgrounds import RealisticSearch
from analysis_utils.studies.realistic.fits import Conditions, Search, fit_searches
from analysis_utils.studies.realistic.peak_bins import MASS_EDGES, BinningRules, bin_channel
from analysis_utils.studies.realistic.reducible_samples import (
    TOP,
)
from analysis_utils.studies.realistic.study import realistic_study
from analysis_utils.studies.realistic.true_signal import coupling_grid
from analysis_utils.studies.realistic.wz_rate import top_k_factor

ONE_THRESHOLD = {"rule": "gaussian", "threshold_min": 0.2, "threshold_steps": 1, "met_cuts": 10}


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
    rules = BinningRules(3, 0.2, 4.0, CountingExperiment(36.1, "cls"))
    binned = bin_channel("3mu", 300, signal, weights, background, rules)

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


def test_k_factors_move_a_gaussian_limit_by_their_roots(frozen_study):
    search = RealisticSearch(frozen_study(**ONE_THRESHOLD, signal_k_factor=2))
    rows = search.limits().query("channel == '3mu' and mass == 200").set_index("step")
    more = rows["n_background"]["nnlo"] / rows["n_background"]["cuts"]
    assert 1.6 < more < 3  # the bosons' K factors, with WZ's recoil and the allowance
    assert rows["g_limit"]["nnlo"] / rows["g_limit"]["cuts"] == pytest.approx((more / 4) ** 0.25)
    assert search.k_factor == pytest.approx(2, abs=0.1)  # leading order gives half of NNLO's WZ


def test_the_background_with_top_pairs_is_the_sum_done_by_hand(frozen_study):
    study = frozen_study(**ONE_THRESHOLD | {"threshold_min": 0.01}, reducible_k_factor=1.5)
    search, training = RealisticSearch(study), Training("2mu", 10, "nn")
    tops = search.realistic.reducible("2mu", TOP)
    events = pd.concat([search.realistic.scored_events(training, one) for one in tops])
    top = 36.1 * 1.5 * top_k_factor(study) * events.query("score >= 0.01")["weight"].sum()
    b = search.limits().query("channel == '2mu' and mass == 200").set_index("step")["n_background"]
    assert top > 0
    assert b["top"] - b["nnlo"] == pytest.approx(top, rel=0.005)  # factors keep three digits


def realistic_peak(study):
    cut = study.settings.fit_mt2_min
    events = DarkEvents(realistic_study(study), "2mu", ZPrime(200, 0.4, 1), mt2_min=cut)
    return PeakAnalysis(study.settings, events, separating=True)


def test_dark_templates_are_the_reweighted_events(frozen_study):
    study = frozen_study()
    fit, peak = DarkFit(study), realistic_peak(study)
    assert list(fit.truths.values()) == pytest.approx([1 / 3, 5 / 13, 1 / 2], rel=1e-5)
    tagged, on_peak = peak.passing(), peak.events.on_peak
    for coupling, charge in ((0.4, 0), (0.4, 2), (0.3, 1)):
        model = ZPrime(200, coupling, charge)
        bins, weight = (
            fit.templates.signal(coupling, model.invisible_branching_ratio),
            peak.events.signal(model),
        )
        assert bins[3] == pytest.approx(weight[tagged & on_peak].sum(), rel=0.005)
        assert bins[1:].sum() == pytest.approx(weight[tagged].sum(), rel=0.005)
    assert fit.templates.background[1:].sum() >= 0.999 * peak.events.background[tagged].sum()
    plain, diluted = fit.templates.signal(0.4, [1 / 3, 1 / 2])[:, 0]
    assert diluted / plain == pytest.approx(0.75, rel=0.1)  # Br(μμ) falls from 1/3 to 1/4


def test_the_dark_fit_finds_the_truth_and_the_peak_ratios_luminosity(frozen_study):
    study = frozen_study()
    fit = DarkFit(study)
    for scan, truth in zip(fit.scans().values(), fit.truths.values(), strict=True):
        best = np.unravel_index(scan.deviance.argmin(), scan.deviance.shape)
        assert (scan.coupling[best], scan.invisible[best]) == pytest.approx((0.4, truth))
    assert fit.empty_bins == 0
    needed = fit.luminosities().query("background_uncertainty == 0").set_index("method")
    bins = fit.templates.signal(0.4, [fit.truths[2], fit.truths[0]]) + fit.templates.background
    sides = np.column_stack([bins[:, 3], bins[:, [1, 2, 4]].sum(axis=1)])
    by_ratio = 3**2 / ratio_information(sides.ravel())
    assert needed.loc["peak ratio", "luminosity"] == pytest.approx(by_ratio, rel=1e-4)


@pytest.mark.parametrize("kind", ["nn", "gbdt"])
def test_fresh_trainings_are_as_good_as_the_frozen_ones(frozen_study, kind):
    # A patience that hardly matters makes the classifier train again, with the frozen one's seed.
    studies = frozen_study(nn_patience=6, gbdt_patience=31), frozen_study()
    fresh, frozen = (auc_table(study, [Training("3mu", 10, kind)])["auc"][0] for study in studies)
    assert fresh == pytest.approx(frozen, abs=0.015)
