"""Results in words."""

import pandas as pd

from analysis_utils.book.words import across_masses, how_much_stronger, mass_ranges
from analysis_utils.statistics import Measured


def test_a_difference_needs_twice_its_error():
    assert how_much_stronger(Measured(1.15, 0.1)) == "consistent with"
    assert how_much_stronger(Measured(1.25, 0.1)) == "25% weaker than"
    assert how_much_stronger(Measured(0.75, 0.1)) == "25% stronger than"


def test_mass_ranges():
    chosen = pd.Series([True, True, False, True])
    assert mass_ranges(pd.Series([10, 25, 50, 100]), chosen) == "10–25 and 100 GeV"


def test_the_extremes_are_those_of_single_rows_where_a_mass_has_several():
    ratios = pd.DataFrame({"mass": [10, 10, 50, 50], "ratio": [1.1, 2.4, 0.9, 0.7]})
    assert across_masses(ratios.assign(ratio_error=0.01)) == "from 0.70 at 50 GeV to 2.4 at 10 GeV"
    assert (
        across_masses(ratios.assign(ratio_error=0.05), errors=True)
        == "from 0.70 ± 0.05 at 50 GeV to 2.40 ± 0.05 at 10 GeV"
    )
