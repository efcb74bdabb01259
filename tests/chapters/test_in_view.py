"""What a core chapter computes in view is what its one call for the full scan gives."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from notebook_runs import run_notebook

from analysis_utils.classifiers import Hyperparameters
from analysis_utils.statistics.measured import lookup


@pytest.fixture
def run(frozen_cache, tmp_path, monkeypatch):
    monkeypatch.setenv("LMUTAU_CACHE", str(frozen_cache.root))
    monkeypatch.setenv("LMUTAU_FROZEN", "use")
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **options: path.touch())
    return lambda name, **parameters: run_notebook(name, tmp_path, **parameters)


@pytest.mark.parametrize("mass", [10, 200])
def test_model(run, mass):
    found = run("model", dm_zprime_mass=mass, coupling=0.3)
    row = found["widths"].set_index(["dm_charge", "mass"]).loc[0, mass]
    assert [found["width"], found["br_muons"]] == pytest.approx([row["width"], row["br_mu"]])


@pytest.mark.parametrize(("channel", "stored"), [("3mu", 2), ("2mu", 1)])
def test_features(run, channel, stored):
    found = run("features", channel=channel)
    events = found["events"]
    made = np.column_stack(list(found["masses_of_pairs"].values()))
    pairs = events.filter(like="m_mumu")
    assert len(events) > 100 and pairs.shape[1] == stored
    for name in pairs:  # the columns have single precision
        assert abs(made - pairs[[name]].to_numpy()).min(axis=1).max() < 0.05
    np.testing.assert_allclose(found["mt"], events["mu0_mt"], atol=0.2)


def test_training(run):
    from analysis_utils.classifiers.networks import build_network

    found = run("training")
    areas = found["areas"]
    in_full = lookup(found["aucs"], "auc", classifier="nn", met_min=10)
    assert areas["The book's network"].value == pytest.approx(in_full.value, rel=1e-9)
    assert areas["The network built here"].value > 0.75
    assert areas["The trees built here"].value > 0.9
    assert np.isfinite(found["limits"]["g_limit"]).all()

    def shape(network):
        kinds = ("Dense", "Dropout")
        layers = [layer for layer in network.layers if type(layer).__name__ in kinds]
        return [(type(layer).__name__, layer.count_params()) for layer in layers]

    assert shape(found["network"]) == shape(build_network("nn", 54, Hyperparameters()))


@pytest.mark.parametrize("changes", [{}, {"rule": "cls", "luminosity": 300}])
def test_limits_3mu(run, changes):
    found = run("limits_3mu", **changes)
    row = found["best"].set_index(["method", "mass"]).loc["nn", found["mass"]]
    in_view = [found[name] for name in ("threshold", "s", "b", "g_limit")]
    assert np.isfinite(in_view).all()
    assert in_view == pytest.approx(list(row[["threshold", "n_signal", "n_background", "g_limit"]]))


def test_peak_ratio(run):
    found = run("peak_ratio")
    table = found["ratios"].set_index("dm_charge")["ratio_signal"]
    assert list(found["ratio"]) == [0, 2]
    assert found["ratio"] == pytest.approx({0: table[0], 2: table[2]})
