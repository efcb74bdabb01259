"""Limits from observed counts, against closed forms and pyhf."""

import numpy as np
import pyhf
import pytest
from coupling_templates import one_bin
from scipy import optimize, stats

from analysis_utils.analysis.fits import Conditions, Search, observe
from analysis_utils.statistics import Status, Systematics, Template
from analysis_utils.statistics.cls import asymptotic_observed_limit, observed_limit
from analysis_utils.statistics.coupling import observed_coupling
from analysis_utils.statistics.workspaces import workspace


@pytest.mark.parametrize("seen", [0, 3, 9])
def test_one_small_count_has_the_exact_cls_limit(seen):
    def cls(signal):
        return stats.poisson.cdf(seen, signal + 3) / stats.poisson.cdf(seen, 3) - 0.05

    limit, p_value = observed_limit({"one": Template(1, 3)}, Systematics(), [seen])
    assert limit == pytest.approx(optimize.brentq(cls, 1, 30), rel=0.05)
    assert p_value == pytest.approx(stats.poisson.sf(seen - 1, 3), abs=0.02)


@pytest.mark.parametrize("uncertainty", [0, 0.3])
def test_a_deficit_that_few_toys_reach_has_the_exact_cls_limit(uncertainty):
    backgrounds = 14 * (1 + uncertainty) ** stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)

    def at_most_one(signal):
        return stats.poisson.cdf(1, signal + backgrounds).mean()

    assert at_most_one(0) < 1e-3
    exact = optimize.brentq(lambda signal: at_most_one(signal) / at_most_one(0) - 0.05, 1, 30)
    sizes = Systematics(background_uncertainty=uncertainty)
    assert observed_limit({"one": Template(1, 14)}, sizes, [1])[0] == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("data", [[190, 85, 30], [215, 130, 52]])
def test_bins_with_variations_agree_with_pyhf(data):
    slopes = {"tilt": [[0, 0, 0], [-0.1, 0, 0.1]], "rate": [[0.15] * 3, [0] * 3]}
    templates, sizes = (
        {"one": Template([5, 20, 5], [200, 100, 40], variations=slopes)},
        Systematics(0.1),
    )
    limit, p_value = observed_limit(templates, sizes, data, "asymptotic")
    model = pyhf.Workspace(workspace(templates, sizes)).model()
    counts = [*data, *model.config.auxdata]
    assert pyhf.infer.hypotest(limit, counts, model) == pytest.approx(0.05, abs=0.004)
    assert pyhf.infer.hypotest(0, counts, model, test_stat="q0") == pytest.approx(p_value, rel=0.1)


def pyhf_cls(space, strength):
    model = space.model()
    return float(pyhf.infer.hypotest(strength, space.data(model), model))


@pytest.mark.parametrize("mc_statistics", [False, True])
@pytest.mark.parametrize("data", [[110, 60, 18], [340, 170, 75], [300, 220, 60], [290, 90, 62]])
def test_data_far_from_the_prediction_agree_with_pyhf(data, mc_statistics):
    """There, the background as fitted to the data is not the predicted one."""
    templates = {"one": Template([5, 20, 5], [200, 100, 40], background_error=[14, 8, 5])}
    sizes = Systematics(0.3, 0.05, mc_statistics)
    limit, _ = observed_limit(templates, sizes, data, "asymptotic")
    space = pyhf.Workspace(workspace(templates, sizes, np.array(data, float)))
    assert pyhf_cls(space, 0.995 * limit) > 0.05 > pyhf_cls(space, 1.005 * limit)


@pytest.mark.parametrize("data", [[170, 75, 30], [215, 135, 52]])
def test_the_error_of_an_observed_limit_is_the_scatter_of_other_simulations(data):
    signal, background = np.array([5.0, 20, 5]), np.array([200.0, 100, 40])
    errors = {"signal_error": 0.04 * signal, "background_error": 0.02 * background}
    counts, sizes = np.array(data, float), Systematics(0.1)

    def limit(signal, background, error=False):
        templates = {"one": Template(signal, background, **errors)}
        return asymptotic_observed_limit(templates, sizes, counts, error)

    rng = np.random.default_rng(1)
    others = [
        limit(rng.normal(signal, 0.04 * signal), rng.normal(background, 0.02 * background)).value
        for _ in range(120)
    ]
    assert limit(signal, background, error=True).error == pytest.approx(np.std(others), rel=0.15)


def test_the_coupling_has_half_the_relative_error_of_a_rate_that_grows_as_its_square():
    regions = one_bin(lambda g: 100 + 0 * g, 200.0, relative_error=0.1)
    found = observed_coupling(regions, 1.0, Systematics(0.1), np.array([190.0]))
    assert found.g_observed_error / found.g_observed == pytest.approx(0.05, rel=0.01)


def test_an_excess_can_lose_the_observed_limit_and_keep_the_expected_one(frozen_study):
    search = Search("3mu", 0, "a", 100, 1, (one_bin(lambda g: 20 + 0 * g, 200.0),))
    conditions = Conditions(1.0, Systematics())
    limits = observe(frozen_study(), [search] * 2, np.array([[200.0], [400.0]]), conditions)
    assert limits["status"].tolist() == [Status.OK, Status.OK]
    assert limits["perturbative"].all()
    assert limits["observed_status"].tolist() == [Status.OK, Status.BEYOND_COUPLINGS]
    assert limits["observed_perturbative"].tolist() == [True, False]
