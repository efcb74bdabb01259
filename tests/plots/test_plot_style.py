"""The shared marks of the figures."""

import matplotlib.pyplot as plt
import numpy as np

from analysis_utils.plots import style


def test_a_histogram_has_the_errors_of_its_weights_and_a_legend_clear_of_it():
    with plt.rc_context():
        style.use_style()
        fig, (left, right, _) = style.panels(3)
        label = style.plain(r"_my $\nonsense$ sample")
        heights, errors = style.histogram(left, [0.5, 0.5, 1.5], [0, 1, 2], [3, -4, 2], label=label)
        style.curve(right, [1, 2], [1, np.inf], [0.1, 0.1], label="a very long label " * 4)
        legend = style.legend(fig)
        fig.canvas.draw()
    assert (list(heights), list(errors)) == ([-1, 2], [5, 2])
    assert len(legend.get_texts()) == 2
    box = legend.get_window_extent()
    assert box.width <= fig.bbox.width
    assert not any(box.overlaps(ax.bbox) for ax in fig.axes)
    plt.close(fig)
