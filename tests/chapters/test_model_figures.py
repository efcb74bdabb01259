"""The figures of the chapter on the model."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from analysis_utils.chapters.model.diagrams import plot_background_diagrams, plot_signal_diagrams
from analysis_utils.chapters.model.figures import plot_bounds, plot_branching_ratios
from analysis_utils.model import ZPrime
from analysis_utils.model.bounds import existing_bounds


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_model_figures_show_the_model():
    panels = plot_branching_ratios(ZPrime(200, 1, 2, 20)).axes
    assert panels
    for ax in panels:
        assert sum(line.get_ydata() for line in ax.lines) == pytest.approx(1)
    widest = plot_bounds(existing_bounds(), ZPrime(200, 1)).axes[0].lines[-1]
    assert widest.get_ydata()[-1] == pytest.approx(np.sqrt(4 * np.pi))


def test_only_signal_diagrams_hold_a_z_prime():
    for fig, count in ((plot_signal_diagrams(), 1), (plot_background_diagrams(), 0)):
        assert fig.axes
        for ax in fig.axes:
            assert [text.get_text() for text in ax.texts].count("$Z'$") == count
