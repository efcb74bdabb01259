"""MadGraph's events and ours, under the same cuts, must look alike to the analysis."""

import json

import numpy as np
import pytest
from madgraph_histograms import STORED, counted, observables
from scipy import stats

from analysis_utils.analysis.samples.user_files import sample_features
from analysis_utils.chapters.own_events import example_integrands
from analysis_utils.generator import draw_events, generate_lhe, prepare

MADGRAPH, SHOWERED = json.loads(STORED.read_text(encoding="utf-8")), 2000


def least_p_value(pairs):
    """Of the two-sample tests of several histograms, with the trials factor."""
    tables = [np.array([one["counts"], counted(values, one["edges"])]) for one, values in pairs]
    return len(tables) * min(stats.chi2_contingency(t[:, t.any(axis=0)]).pvalue for t in tables)


@pytest.mark.parametrize("name", ["signal", "background"])
def test_the_hard_events_agree(name):
    integrand, rng = example_integrands()[name], np.random.default_rng(3)
    unweighter = prepare(integrand, rng, 150_000)
    ours = draw_events(integrand, unweighter, 10_000, rng, repeat_overweight=True)
    for scale, agrees in ((1, True), (1.1, False)):
        values = observables(ours.pdg[:, 2:], scale * ours.momenta[:, 2:])
        assert (least_p_value(zip(MADGRAPH[name]["hard"], values, strict=True)) > 0.01) == agrees


@pytest.mark.parametrize("name", ["signal", "background"])
def test_efficiencies_and_features_agree(name, tmp_path):
    theirs, path = MADGRAPH[name], tmp_path / "events.lhe"
    generate_lhe(example_integrands()[name], SHOWERED, path, 1)
    table, _ = sample_features([path], "3mu")
    for cut, passing in theirs["passing"].items():
        ours = int((table["met"] >= float(cut)).sum())
        counts = [[passing, theirs["events"] - passing], [ours, SHOWERED - ours]]
        assert min(passing, ours) > 20
        assert stats.fisher_exact(counts).pvalue > 1e-3
    assert least_p_value((one, table[key]) for key, one in theirs["features"].items()) > 1e-3
