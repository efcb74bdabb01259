"""The dark-matter fit, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from analysis_utils.analysis.dark_matter.events import DarkEvents, DarkSamples
from analysis_utils.analysis.dark_matter.peak_analysis import (
    PeakAnalysis,
    peak_samples,
    ratio_information,
)
from analysis_utils.analysis.dark_matter.ratios import scaled_ratio_table
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.chapters.dark_matter_fit import likelihood
from analysis_utils.chapters.dark_matter_fit.fit import DarkFit
from analysis_utils.model import ZPrime
from analysis_utils.statistics import Systematics, Template
from analysis_utils.statistics.likelihood import Likelihood
from analysis_utils.statistics.poisson import ConvergenceError

MODEL = ZPrime(200, 0.4, 1)
LEPTONS, DARK = np.array([0.2, 0.01, 0.04, 0.2, 0.05]), np.array([0, 0.004, 0.002, 0.001, 0.01])


@pytest.fixture
def templates():
    """A narrow resonance: every rate falls as one over the width."""
    widths = ZPrime(200, 0.4).total_width * 2.0 ** np.arange(-2, 5)
    narrow = widths[2] / widths[:, None]
    background = np.array([0.02, 0.3, 0.2, 0.1, 0.3])
    return likelihood.DarkTemplates(MODEL, widths, narrow * LEPTONS, narrow * DARK, background)


@pytest.mark.parametrize("charge", [0, 1, 2])
def test_narrow_templates_follow_coupling_and_branching_ratio(templates, charge):
    model = ZPrime(200, 0.3, charge)
    expected = (0.3 / 0.4) ** 2 * 12 / (12 + charge**2) * (LEPTONS + charge**2 * DARK)
    found = templates.signal(0.3, model.invisible_branching_ratio)
    assert found == pytest.approx(expected, rel=1e-5)


def test_the_profiled_normalisations_are_the_best_ones(templates):
    signal, background = 100 * LEPTONS, 100 * templates.background
    counts, measured = np.array([15.0, 51, 0, 38, 60]), np.array([1.2, 0.7])

    def full(norms):
        mean = signal + np.repeat(norms, [1, 4]) * background
        poisson = stats.poisson.logpmf(counts, mean) - stats.poisson.logpmf(counts, counts)
        return -2 * poisson.sum() + ((np.log(norms / measured) / math.log(1.3)) ** 2).sum()

    best = optimize.minimize(full, [1, 1], bounds=[(0.01, 5)] * 2).fun
    assert likelihood.deviance(counts, signal, background, 0.3, measured) == pytest.approx(best)


@pytest.mark.parametrize("uncertainty", [0, 0.1, 1])
def test_the_uncertainty_means_what_it_does_in_the_limits(templates, uncertainty):
    s, b = 100 * LEPTONS, 1000 * templates.background
    channels = {"3mu": Template(s[:1], b[:1]), "2mu": Template(s[1:], b[1:])}
    fit = Likelihood(channels, Systematics(uncertainty)).fit(np.array([s.sum()]), b)
    assert likelihood.deviance(b, s, b, uncertainty) == pytest.approx(fit.deviance[0])


def test_the_ratio_test_pays_a_log_normal_pull_for_the_background(templates):
    # Dark decays that look like the background are worth a factor of 1.5 on it, so one sigma.
    dark = templates.leptons / LEPTONS * templates.background
    leptons = 12 / 13  # the share of the rate that is left at unit charge
    mimic = replace(templates, dark=dark * (1.5 - 1 / leptons))
    curve = likelihood.ratio_significance(
        mimic, MODEL.invisible_branching_ratio, np.array([1e6]), 0.5
    )
    assert curve == pytest.approx(1, abs=0.02)


def test_a_normalisation_that_is_not_found_says_so(templates):
    with pytest.raises(ConvergenceError, match="normalisation did not converge"):
        likelihood.deviance(np.full(5, 1e200), LEPTONS, templates.background, 0.1)


def test_both_ratio_tests_agree_without_systematics(templates):
    true, tested = (templates.signal(0.4, b) + templates.background for b in (0.5, templates.floor))
    sums = np.array([[one[3], one[1:].sum() - one[3]] for one in (true, tested)]).ravel()
    curve = likelihood.ratio_significance(templates, 0.5, likelihood.LUMINOSITIES, 0)
    assert likelihood.crossing(curve, 3) == pytest.approx(9 / ratio_information(sums))


def test_each_unknown_costs_luminosity(templates):
    known, free, uncertain = (
        likelihood.crossing(
            likelihood.fit_significance(templates, 0.5, likelihood.LUMINOSITIES, *setup), 3
        )
        for setup in ((0, False), (0, True), (0.1, True))
    )
    assert known < free < uncertain < math.inf


def test_coverage_on_a_boundary_is_chernoffs_mixture():
    critical = likelihood.CRITICAL[0]
    mixture = (stats.chi2.cdf(critical, 1) + stats.chi2.cdf(critical, 2)) / 2
    assert likelihood.asymptotic_coverage(critical, 0) == pytest.approx(mixture, abs=1e-5)
    assert likelihood.asymptotic_coverage(critical, 9) == pytest.approx(0.6827, abs=1e-5)


@pytest.mark.parametrize("on_boundary", [True, False])
def test_pseudo_experiments_cover(templates, on_boundary):
    invisible, rng = templates.floor if on_boundary else 0.5, np.random.default_rng(2)
    found = likelihood.pseudo_statistics(templates, invisible, 50_000, 0.05, 800, rng)
    expected = likelihood.asymptotic_coverage(likelihood.CRITICAL[0], 0 if on_boundary else 9)
    assert np.mean(found <= likelihood.CRITICAL[0]) == pytest.approx(expected, abs=0.05)


@pytest.fixture
def atlas(frozen_study):
    study = frozen_study()
    return study.under(Experiment.atlas(study.settings))


def test_a_scaled_signal_has_the_threshold_that_balances_its_own_peak(frozen_study):
    study = frozen_study()
    events = DarkEvents(peak_samples(study))
    gains = []
    for _ in range(4):  # few events leave few thresholds, so several backgrounds are tried
        events.background /= 2
        true = PeakAnalysis.of(study, events=events)
        scaled = true.scaled_signal(0, 1.0)
        row = scaled_ratio_table(true, 1.0).iloc[0]
        tagged = (scaled + events.background) * true.passing(threshold=row["threshold"])
        assert row["fraction_total"] == pytest.approx(tagged[events.on_peak].sum() / tagged.sum())

        above = events.scores[0] >= np.array([[true.thresholds[0]], [row["threshold"]]])
        chosen = above & ~events.test & events.on_peak
        of_true, of_own = abs(np.log((chosen @ scaled) / (chosen @ events.background)))
        gains.append(of_true - of_own)
    assert min(gains) >= 0
    assert max(gains) > 0


def realistic_peak(study):
    cut = study.settings.fit_mt2_min
    events = DarkEvents(DarkSamples(study, "2mu", ZPrime(200, 0.4, 1)), mt2_min=cut)
    return PeakAnalysis(study.settings, events, separating=True)


def test_dark_templates_are_the_reweighted_events(atlas):
    fit, peak = DarkFit(atlas), realistic_peak(atlas)
    assert list(fit.truths.values()) == pytest.approx([1 / 3, 5 / 13, 1 / 2], rel=1e-5)
    tagged, on_peak = peak.passing(), peak.events.on_peak
    for coupling, charge in ((0.4, 0), (0.4, 2), (0.3, 1)):
        model = ZPrime(200, coupling, charge)
        bins, weight = (
            fit.templates.signal(coupling, model.invisible_branching_ratio),
            peak.events.signal(model),
        )
        assert bins[3] > 0
        assert bins[3] == pytest.approx(weight[tagged & on_peak].sum(), rel=0.005)
        assert bins[1:].sum() == pytest.approx(weight[tagged].sum(), rel=0.005)
    assert fit.templates.background[1:].sum() >= 0.999 * peak.events.background[tagged].sum() > 0
    plain, diluted = fit.templates.signal(0.4, [1 / 3, 1 / 2])[:, 0]
    assert diluted / plain == pytest.approx(0.75, rel=0.1)  # Br(μμ) falls from 1/3 to 1/4


def test_the_dark_fit_finds_the_truth_and_the_peak_ratios_luminosity(atlas):
    fit = DarkFit(atlas)
    for scan, truth in zip(fit.scans().values(), fit.truths.values(), strict=True):
        best = np.unravel_index(scan.deviance.argmin(), scan.deviance.shape)
        assert (scan.coupling[best], scan.invisible[best]) == pytest.approx((0.4, truth))
    assert (fit.templates.background > 0).all()  # an empty bin gets its upper bound
    needed = fit.luminosities().query("background_uncertainty == 0").set_index("method")
    bins = fit.templates.signal(0.4, [fit.truths[2], fit.truths[0]]) + fit.templates.background
    sides = np.column_stack([bins[:, 3], bins[:, [1, 2, 4]].sum(axis=1)])
    by_ratio = 3**2 / ratio_information(sides.ravel())
    assert by_ratio < math.inf
    assert needed.loc["peak ratio", "luminosity"] == pytest.approx(by_ratio, rel=1e-4)
