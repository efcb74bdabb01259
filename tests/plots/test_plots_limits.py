import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from analysis_utils.errors import InputError
from analysis_utils.model.bounds import existing_bounds
from analysis_utils.plots.limits import plot_limits

LIMITS = pd.DataFrame(
    {
        "method": ["nn"] * 3 + ["$my_cut^$"] * 3,
        "mass": [10, 100, 500] * 2,
        "g_limit": [0.01, 0.1, 2, 0.02, np.inf, 6],
        "g_error": [0.001, 0.01, 0.2, 0.002, np.nan, 1],
        "perturbative": [True, True, True, True, False, False],
    }
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_gaps_open_markers_and_ratio():
    fig = plot_limits(LIMITS, ratio_to="nn")
    fig.canvas.draw()  # a name that is read as mathtext would fail here
    main, ratio = fig.axes
    hollow = [x for line in main.lines if line.get_mfc() == "white" for x in line.get_xydata()]
    assert [tuple(point) for point in hollow if np.isfinite(point[1])] == [(500, 6)]
    curves = [line for line in ratio.lines if line.get_linestyle() == "-"]
    np.testing.assert_allclose([line.get_ydata() for line in curves], [[1, 1, 1], [2, np.nan, 3]])


def test_panels_share_a_legend():
    table = pd.concat([LIMITS.assign(met_min=cut) for cut in (10, 100)])
    fig = plot_limits(table, panels="met_min", bounds=existing_bounds([10, 500]).query("mass > 99"))
    assert [ax.get_title().split("> ")[1] for ax in fig.axes] == ["10 GeV", "100 GeV"]
    assert [text.get_text() for text in fig.legends[0].texts].count("Network") == 1
    with pytest.raises(InputError, match="Several limits"):
        plot_limits(table)


def test_a_table_without_any_limit_gives_empty_axes():
    fig = plot_limits(LIMITS.assign(g_limit=np.inf))
    fig.canvas.draw()
    assert not any(np.isfinite(line.get_ydata()).any() for line in fig.axes[0].lines)
