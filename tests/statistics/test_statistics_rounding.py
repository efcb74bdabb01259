"""A number is printed with the digits of its error."""

import math

import pytest

from analysis_utils.statistics.measured import with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.23456, 0.0561, "1.235 ± 0.056"),
        (12345.6, 234, "12,350 ± 230"),
        (0.5, 0.0999, "0.50 ± 0.10"),
        (-1.234e-7, 5e-9, "(−1.234 ± 0.050) × 10⁻⁷"),
        (36.1, None, "36.1"),
        (0, 0, "0"),
        (math.nan, 1, "–"),
        (math.inf, math.nan, "∞"),
    ],
)
def test_numbers_are_rounded_to_their_error(value, error, text):
    assert with_error(value, error) == text
