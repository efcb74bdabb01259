"""Results in words."""

import pandas as pd

from analysis_utils.book.words import how_much_stronger, mass_ranges
from analysis_utils.statistics import Measured


def test_a_difference_needs_twice_its_error():
    assert how_much_stronger(Measured(1.15, 0.1)) == "consistent with"
    assert how_much_stronger(Measured(1.25, 0.1)) == "25% weaker than"
    assert how_much_stronger(Measured(0.75, 0.1)) == "25% stronger than"


def test_mass_ranges():
    chosen = pd.Series([True, True, False, True])
    assert mass_ranges(pd.Series([10, 25, 50, 100]), chosen) == "10–25 and 100 GeV"
