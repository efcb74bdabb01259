import numpy as np
import pytest
from scipy import stats

from analysis_utils.errors import InputError
from analysis_utils.statistics import (
    RULES,
    Scored,
    auc,
    counting_limit,
    coupling_limit,
    purity_threshold,
    roc_curve,
    scan_thresholds,
)

THRESHOLDS = np.linspace(0.5, 0.99, 50)
EMPTY = Scored([], [])


def sample(rng, shape, events, total):
    n = rng.poisson(events)
    return Scored(rng.beta(*shape, n), rng.uniform(0.2, 1.8, n) * total / events)


def pseudo_sets(rng, events=3000):
    return [
        sample(rng, shape, events, total)
        for _ in range(2)
        for shape, total in (((4, 0.7), 1.0), ((0.6, 2.5), 40.0))
    ]


def scan(*sets, rule="poisson", **options):
    return scan_thresholds(*sets, thresholds=THRESHOLDS, luminosity=36.1, rule=rule, **options)


def test_the_threshold_is_the_best_admissible_one_of_the_selection_sets():
    rng = np.random.default_rng(1)
    signal, background, *test_sets = pseudo_sets(rng)
    limits = {}
    for cut in THRESHOLDS:
        s, b = (36.1 * each.weight[each.score >= cut] for each in (signal, background))
        if b.size and b.sum() ** 2 / (b @ b) >= 25:
            limits[cut] = coupling_limit(s.sum(), b.sum(), "poisson")
    result = scan(signal, background, *test_sets, min_background_mc=25)
    assert result.threshold == min(limits, key=limits.get)
    other = scan(signal, background, *pseudo_sets(rng)[2:], min_background_mc=25)
    assert other.threshold == result.threshold

    passing = (each.weight[each.score >= result.threshold] for each in test_sets)
    fixed = counting_limit(*passing, luminosity=36.1, rule="poisson")
    assert result.g_limit == pytest.approx(fixed.g_limit)
    assert result.g_error > fixed.g_error


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("events", [600, 6000])
def test_independent_samples_agree_within_the_error(rule, events):
    rng = np.random.default_rng(2)
    results = [scan(*pseudo_sets(rng, events), rule=rule, seed=seed) for seed in range(150)]
    g, error = np.array([(each.g_limit, each.g_error) for each in results]).T
    pulls = (g - g.mean()) / error
    assert 0.7 < pulls.std() < 1.2
    assert np.mean(abs(pulls) < 2) > 0.9


def test_fixed_cuts_follow_error_propagation():
    result = counting_limit(np.full(400, 0.05), np.ones(2500), luminosity=4, rule="gaussian")
    assert result.g_limit == pytest.approx(np.sqrt(164 / 80))
    assert result.g_error / result.g_limit == pytest.approx(np.hypot(0.05 / 2, 0.02 / 4), rel=0.01)
    assert (result.n_background_mc, result.status) == (2500, "ok")


def test_negative_weights_count_against_the_yield():
    result = counting_limit([2, -1], [1] * 30 + [-1] * 10, luminosity=1, rule="poisson")
    assert (result.n_signal, result.n_background, result.n_background_mc) == (1, 20, 10)


def test_an_empty_background_is_bounded_and_never_zero():
    signal, background, *_ = pseudo_sets(np.random.default_rng(3))
    result = scan(signal, background, signal, Scored([0.1, 0.2], [0.5, 0.5]))
    assert result.n_background == pytest.approx(2.996 * 0.5 * 36.1, rel=1e-3)
    assert "upper bound" in result.status
    assert scan(signal, background, signal, EMPTY).n_background > 0
    options = {"luminosity": 1, "rule": "gaussian"}
    assert counting_limit([1], [], **options, background_event_weight=2).n_background > 5.9
    assert counting_limit([1], [1, -2], **options).n_background > 0
    assert counting_limit([1], [], **options).g_limit == np.inf


def test_no_limit_is_a_status():
    signal, background, *_ = pseudo_sets(np.random.default_rng(4))
    few = Scored([0.9] * 9, [1.0] * 9)
    for sets, status in [
        ((EMPTY, background, signal, background), "no signal"),
        ((signal, background, EMPTY, background), "no signal"),
        ((signal, few, signal, background), "no admissible threshold"),
        ((signal, EMPTY, signal, EMPTY), "no admissible threshold"),
    ]:
        result = scan(*sets)
        assert result.g_limit == np.inf
        assert result.status.startswith(status)
    assert scan(signal, background, signal, Scored([1.0], [1.0])).status.startswith("too few")


@pytest.mark.parametrize(("score", "weight"), [([np.nan], [1]), ([0.5], [np.inf]), ([0.5], [])])
def test_bad_events_are_refused(score, weight):
    with pytest.raises(InputError, match=r"finite numbers|1 scores for 0 weights"):
        Scored(score, weight)


def test_auc_and_its_error_for_two_gaussians():
    rng = np.random.default_rng(5)
    areas, errors = np.transpose(
        [
            auc(*(Scored(rng.normal(mean, size=500), rng.exponential(size=500)) for mean in (1, 0)))
            for _ in range(400)
        ]
    )
    assert areas.mean() == pytest.approx(stats.norm.cdf(2**-0.5), abs=0.003)
    assert errors.mean() == pytest.approx(areas.std(), rel=0.1)


def test_auc_with_ties_and_negative_weights_is_the_area_under_the_curve():
    rng = np.random.default_rng(6)
    signal, background = (Scored(rng.integers(0, n, 200), rng.normal(1, 1, 200)) for n in (9, 6))
    wins = (1 + np.sign(signal.score[:, None] - background.score)) / 2
    pairs = signal.weight @ wins @ background.weight / signal.weight.sum() / background.weight.sum()
    curve = roc_curve(signal, background)
    assert auc(signal, background)[0] == pytest.approx(pairs)
    assert np.trapezoid(curve.signal_efficiency, curve.background_efficiency) == pytest.approx(
        pairs
    )
    with pytest.raises(InputError, match="background"):
        auc(signal, EMPTY)


def test_purity_threshold():
    # With densities 2x and 2(1 - x), the purity above t is (1 + t) / 2.
    x = np.linspace(0, 1, 10001)
    assert purity_threshold(Scored(x, x), Scored(x, 1 - x), 0.9) == pytest.approx(0.8, abs=1e-3)
    assert purity_threshold(Scored(x, x), Scored(x, x), 0.9) == np.inf


def test_the_copies_of_one_shower_weigh_as_one_event():
    score, split = np.linspace(0, 1, 50), np.random.default_rng(1).random(50)
    whole = Scored(score, np.full(50, 2.0), split)
    copies = Scored(np.repeat(score, 8), np.full(400, 0.25), np.repeat(split, 8))
    assert copies.tail_weight == whole.tail_weight == 2
