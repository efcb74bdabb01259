"""Comparing two runs."""

import numpy as np
import pandas as pd

from analysis_utils.book.chapter import Chapter
from analysis_utils.book.compare import pulls
from analysis_utils.cli import main
from analysis_utils.settings import load_settings


def limits(luminosity, thresholds, values):
    return pd.DataFrame(
        {
            "method": ["nn", "nn", "gbdt"],
            "luminosity": luminosity,
            "threshold": thresholds,
            "mass": [10, 50, 10],
            "g_limit": values,
            "g_error": np.sqrt(0.5),
        }
    )


def test_rows_are_matched_by_their_labels_in_any_order():
    first = limits(36.1, [0.9, 0.8, 0.7], [10, 20, 30])
    second = limits(300, [0.91, 0.8, 0.72], [10, 23, np.inf]).iloc[::-1]
    values, unmatched = pulls(first, second)
    assert unmatched == 0
    assert values.set_index("row").pull.round(6).to_dict() == {
        "method=nn mass=10": 0,
        "method=nn mass=50": 3,
        "method=gbdt mass=10": np.inf,
    }
    assert pulls(first, first.iloc[:2])[1] == 1


def test_the_command_names_changed_settings_and_moved_values(tmp_path, capsys):
    for seed, values in ((1, [10, 20, 30]), (2, [10.5, 22.5, 30])):
        chapter = Chapter("a", load_settings("smoke", None, {"seed": seed}), tmp_path / str(seed))
        chapter.contribute("limits", limits(36.1, 0.9, values))
        chapter.contribute("same", pd.DataFrame({"x": [1]}))
    assert main(["compare", str(tmp_path / "1"), str(tmp_path / "2")]) == 0
    text = capsys.readouterr().out
    assert "seed: 1 -> 2" in text
    assert "rms pull 1.47; beyond 1, 2, 3 sigma: 33%, 33%, 0%" in text
    assert "+2.5 sigma  g_limit [method=nn mass=50]" in text
    assert "mass=10" not in text
    assert "Identical tables: 1 of 2" in text
