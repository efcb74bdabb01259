import json
import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from analysis_utils.errors import InputError
from analysis_utils.statistics import (
    Systematics,
    Template,
    discovery_strength,
    excluded_signal,
    expected_limits,
    likelihood,
    solve_coupling,
    workspace,
)
from analysis_utils.statistics.cls import asymptotic_median
from analysis_utils.statistics.likelihood import Likelihood, rising_root
from analysis_utils.statistics.poisson import ConvergenceError

pytestmark = pytest.mark.filterwarnings("ignore:jsonschema.RefResolver")

NONE, ALL = Systematics(), Systematics(0.1, 0.02, True)
SIGMAS = np.arange(-2, 3)
TWO_CHANNELS = {
    "3mu": Template([1, 3, 5], [200, 30, 4], [10, 3, 1], [0.1, 0.2, 0.3]),
    "2mu": Template([2, 2], [500, 40], [20, 0]),
}


def one_bin(s, b, error=None):
    return {"count": Template(s, b, error)}


def exact_band(b):
    counts = stats.poisson.ppf(special.ndtr(SIGMAS), b)
    return stats.gamma.isf(0.05 * stats.poisson.cdf(counts, b), counts + 1) - b


@pytest.mark.parametrize("b", [1e-6, 0.5, 3, 12])
def test_poisson_and_toys_against_the_closed_form(b):
    assert expected_limits(one_bin(1, b), NONE).band == pytest.approx(exact_band(b), rel=1e-6)
    # Bins of equal purity are as good as their sum.
    shares = np.array([0.2, 0.3, 0.5])
    toys = expected_limits({"split": Template(shares, b * shares)}, NONE)
    assert toys.method == "toys"
    assert toys.median == pytest.approx(exact_band(b)[2], rel=0.01)
    assert toys.band == pytest.approx(exact_band(b), rel=0.08)


@pytest.mark.parametrize("templates", [TWO_CHANNELS, one_bin(1, 1e-6), one_bin(0, 5)])
def test_the_median_alone_is_that_of_the_band(templates):
    band = expected_limits(templates, ALL, "asymptotic")
    assert asymptotic_median(templates, ALL) == pytest.approx(band.median, rel=1e-5)


@pytest.mark.parametrize("method", ["asymptotic", "pyhf"])
def test_asymptotics_against_the_closed_form(method):
    limits = expected_limits(one_bin(1, 2000), NONE, method)
    assert limits.band == pytest.approx(exact_band(2000), rel=0.015)
    s = limits.median
    assert 2 * (s - 2000 * math.log1p(s / 2000)) == pytest.approx(1.96**2, rel=2e-3)


def test_our_likelihood_is_pyhfs():
    ours, theirs = (expected_limits(TWO_CHANNELS, ALL, each) for each in ("asymptotic", "pyhf"))
    assert ours.band == pytest.approx(theirs.band, rel=2e-3)
    assert expected_limits(TWO_CHANNELS, NONE, "asymptotic").median < 0.98 * ours.median


def test_the_exported_workspace_gives_five_sigma_at_the_discovery_strength():
    import pyhf

    strength = discovery_strength(TWO_CHANNELS, ALL)
    spec = json.loads(json.dumps(workspace(TWO_CHANNELS, ALL), allow_nan=False))
    model = pyhf.Workspace(spec).model()
    truth = model.config.suggested_init()
    truth[model.config.poi_index] = strength
    p_value = pyhf.infer.hypotest(0, model.expected_data(truth), model, test_stat="q0")
    assert stats.norm.isf(p_value) == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("b", [0.01, 0.1, 2, 50])
def test_discovery_is_within_one_event_of_the_exact_poisson_result(b):
    needed = stats.poisson.isf(stats.norm.sf(5), b) + 1
    exact = stats.gamma.median(needed) - b
    assert discovery_strength(one_bin(1, b), NONE) == pytest.approx(exact, abs=1)


def test_averaged_nuisances_agree_between_methods():
    exact = expected_limits(one_bin(1, 8), Systematics(0.3))
    assert exact.median == pytest.approx(excluded_signal(8, "cls", 0.3))
    toys, asymptotic = (expected_limits(TWO_CHANNELS, ALL, each) for each in ("toys", "asymptotic"))
    assert toys.median == pytest.approx(asymptotic.median, rel=0.05)


@pytest.mark.parametrize("method", ["poisson", "toys"])
def test_all_nuisances_against_direct_averaging(method):
    rng = np.random.default_rng(3)
    luminosity = 1.05 ** rng.normal(size=50_000)
    b = 8 * 1.3 ** rng.normal(size=50_000) * rng.gamma(16, 1 / 16, 50_000)
    counts = np.arange(25)
    cl_b = special.pdtr(counts[:, None], luminosity * b).mean(axis=1)
    limits = expected_limits(one_bin(1, 8, 2), Systematics(0.3, 0.05, True), method)
    for s, quantile in zip(limits.band, special.ndtr(SIGMAS), strict=True):
        # P(N <= 18) is within 0.001 of the +2 sigma quantile, so 18 and 19 are both right.
        seen = np.searchsorted(cl_b, [quantile - 0.002, quantile + 0.002])
        cls = special.pdtr(seen[:, None], luminosity * (b + s)).mean(axis=1) / cl_b[seen]
        assert abs(cls - 0.05).min() < 0.004


def test_toys_against_an_enumeration_of_two_unequal_bins():
    s, b = np.array([2.0, 1.0]), np.array([0.7, 6.0])
    counts = np.indices((40, 60)).reshape(2, -1).T

    def cls(mu):
        ordered = counts[np.argsort(counts @ np.log1p(mu * s / b))]
        cl_b, cl_sb = (stats.poisson.pmf(ordered, m).prod(axis=1).cumsum() for m in (b, b + mu * s))
        return (cl_sb / cl_b)[np.searchsorted(cl_b, 0.5)]

    exact = optimize.brentq(lambda mu: cls(mu) - 0.05, 0.5, 5)
    assert expected_limits({"a": Template(s, b)}, NONE).median == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("method", ["auto", "asymptotic", "pyhf"])
def test_a_tiny_signal_only_rescales_the_limit(method):
    usual, tiny = (expected_limits(one_bin(s, 5, 1), ALL, method) for s in (1, 1e-12))
    assert np.isfinite(usual.band).all()
    assert tiny.band == pytest.approx(1e12 * usual.band, rel=1e-3)


def test_awkward_templates_give_ordered_limits_above_the_floor():
    rng = np.random.default_rng(1)
    for _ in range(60):
        n = rng.integers(1, 10)
        b = 10 ** rng.uniform(-4, rng.uniform(0, 8), n) * rng.choice([1, 1, 1, 0, -1], n)
        s = np.append(1, rng.uniform(-0.1, 1, n - 1)) * 10 ** rng.uniform(-12, 6)
        templates = {"a": Template(s, b, abs(b) * rng.uniform(0, 1, n) * rng.integers(2))}
        systematics = Systematics(rng.choice([0, 0.1, 1]), rng.choice([0, 0.1]), rng.random() < 0.5)
        limits = expected_limits(templates, systematics)
        assert np.isfinite([*limits.band, limits.median_error]).all()
        assert np.all(np.diff(limits.band) >= 0)
        assert limits.minus_2sigma * s.sum() > 2.995
        assert 0 < discovery_strength(templates, systematics) < math.inf


def test_empty_bins():
    bounded = Template([1, 1, 1], [4, 0, -1], [1, 0, 1]).positive()
    # Three events of weight 1/4; then mean 1 and variance 2, as for the square of a normal.
    assert bounded.background == pytest.approx([4, 0.749, 1.96**2], abs=1e-3)
    assert expected_limits(one_bin(0, 5), ALL).median == math.inf
    assert discovery_strength(one_bin(-1, 5), ALL) == math.inf


@pytest.mark.parametrize("systematics", [NONE, ALL])
def test_the_monte_carlo_error_is_the_scatter_between_samples(systematics):
    rng = np.random.default_rng(2)
    results = []
    for _ in range(300):
        s, b = rng.poisson([100, 300, 600]), rng.poisson([900, 150, 40])
        templates = {"a": Template(s / 50, b, np.sqrt(b), np.sqrt(s) / 50)}
        limits = expected_limits(templates, systematics, "asymptotic")
        results.append((limits.median, limits.median_error))
    medians, errors = np.transpose(results)
    assert errors.mean() == pytest.approx(medians.std(), rel=0.12)


def solve(signal, start):
    tried = []

    def templates_at(g):
        tried.append(g)
        return one_bin(signal(g), 0)

    return solve_coupling(templates_at, lambda t: expected_limits(t, NONE).median, start), tried


@pytest.mark.parametrize("start", [1e-3, 0.3, 5])
def test_solve_coupling(start):
    floor = -math.log(0.05)
    g, tried = solve(lambda g: 40 * g**2 + 300 * g**4, start)
    assert 40 * g**2 + 300 * g**4 == pytest.approx(floor, rel=2e-3)
    assert len(tried) <= 8
    assert solve(lambda g: 2 * g**2 / (1 + g**2), start)[0] == math.inf
    assert solve(lambda g: 0, start)[0] == math.inf
    assert solve(lambda g: 1 + 9 * (g > 0.7), start)[0] == pytest.approx(0.7, rel=1e-3)


def test_the_coupling_is_precise_however_loose_the_tolerance():
    for rate in np.geomspace(1, 1e4, 30):
        g = solve_coupling(
            lambda g, rate=rate: rate * (g**2 + g**4), lambda s: 3 / s, 0.01, 9, 0.05
        )
        assert g**2 == pytest.approx(math.sqrt(0.25 + 3 / rate) - 0.5, rel=2e-4)


@pytest.mark.parametrize("b", [1e-6, 30, 1e4, 1e6])
@pytest.mark.parametrize(("uncertainty", "mc_error"), [(1, 0), (10, 0), (0, 0.9), (10, 0.9)])
def test_limits_under_large_uncertainties_have_the_right_significance(b, uncertainty, mc_error):
    model = Likelihood(one_bin(1, b, mc_error * b), Systematics(uncertainty, 0, True))
    factor = (1 + uncertainty) ** np.linspace(-6, 6, 120_001)
    goals = special.ndtri(1 - 0.05 * special.ndtr(SIGMAS)) + SIGMAS
    events = model.excluded_events()
    assert np.all(np.diff(events) > 0)
    assert model.fit(events, model.background).deviance == pytest.approx(goals**2, rel=1e-4)
    if not mc_error:
        pulls = np.linspace(-6, 6, len(factor))
        scan = 2 * special.kl_div(b, events[:, None] + b * factor) + pulls**2
        assert scan.min(axis=1) == pytest.approx(goals**2, rel=2e-3)


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(likelihood, "MAX_STEPS", 1)
    model = Likelihood(TWO_CHANNELS, ALL)
    with pytest.raises(ConvergenceError, match="nuisance parameters did not converge"):
        model.fit(np.array([50.0]), model.background)


def test_a_significance_that_is_never_reached_says_so(monkeypatch):
    model = Likelihood(TWO_CHANNELS, ALL)
    fit = model.fit
    monkeypatch.setattr(model, "fit", lambda n, *rest: fit(np.minimum(n, 1), *rest))
    with pytest.raises(ConvergenceError, match="signal did not converge"):
        model.excluded_events()


@pytest.mark.parametrize("second", [1, np.nan])
def test_one_element_without_a_root_says_so(second):
    with pytest.raises(ConvergenceError, match="root did not converge"):
        rising_root(lambda x: (x**2 + [-1, second], 2 * x), np.full(2, 3.0), 1e-4, "root")


@pytest.mark.parametrize("strength", [0.5, math.nan])
def test_a_coupling_that_is_not_found_says_so(strength):
    with pytest.raises(ConvergenceError):
        solve_coupling(lambda g: {}, lambda templates: strength, 1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Template([1, 2], [1]), "background must be 2 finite"),
        (lambda: Template([1], [np.nan]), "background must be 1 finite"),
        (lambda: Template([1], [1], [-1]), "background_error"),
        (lambda: Systematics(-0.1), "background uncertainty"),
        (lambda: expected_limits({}, NONE), "at least one channel"),
        (lambda: expected_limits(TWO_CHANNELS, NONE, "poisson"), "needs one bin"),
        (lambda: expected_limits(TWO_CHANNELS, NONE, "bayes"), "Unknown CLs method"),
        (lambda: solve_coupling(lambda g: {}, lambda templates: 0.5, 1), "must vanish with g"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
