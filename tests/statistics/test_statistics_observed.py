"""Limits from observed counts, against closed forms and pyhf."""

import pyhf
import pytest
from scipy import optimize, stats

from analysis_utils.statistics import Systematics, Template
from analysis_utils.statistics.cls import observed_limit
from analysis_utils.statistics.workspaces import workspace


@pytest.mark.parametrize("seen", [0, 3, 9])
def test_one_small_count_has_the_exact_cls_limit(seen):
    def cls(signal):
        return stats.poisson.cdf(seen, signal + 3) / stats.poisson.cdf(seen, 3) - 0.05

    limit, p_value = observed_limit({"one": Template(1, 3)}, Systematics(), [seen])
    assert limit == pytest.approx(optimize.brentq(cls, 1, 30), rel=0.05)
    assert p_value == pytest.approx(stats.poisson.sf(seen - 1, 3), abs=0.02)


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
