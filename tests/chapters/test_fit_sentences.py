"""What the chapters on fits say, where a run has little or nothing to show."""

import math

import pandas as pd
import pytest

from analysis_utils import load_settings
from analysis_utils.chapters import cls, dark_matter_fit, stronger_search, true_coupling
from analysis_utils.errors import InputError


def limits(**columns):
    return pd.DataFrame({"mass": [10.0, 200.0], "g_limit": math.inf, "g_error": 0.01} | columns)


def test_missing_limits_are_named_as_such():
    steps = pd.concat([limits(channel="3mu", step=step) for step in ("none", cls.ALL_NUISANCES)])
    assert cls.answer(steps, load_settings()).count("sets no limit") == 2
    methods = pd.concat([limits(method=method) for method in stronger_search.MAIN_METHODS])
    assert "no mass has both" in stronger_search.room_in_words(methods)
    unmeasured = limits(ratio=math.nan)
    assert "cannot measure" in true_coupling.interference_in_words(unmeasured)


@pytest.mark.parametrize(
    ("ratio", "error", "verdict"),
    [(0.95, 0.01, "it can"), (1.5, 0.1, "Not at every mass"), (1.5, 0.4, "too small")],
)
def test_scaling_is_judged_at_its_worst_mass(ratio, error, verdict):
    ratios = limits(ratio=[1, ratio], ratio_error=error, shifts=[(error,), (error,)])
    assert verdict in true_coupling.answer(ratios, coupling=1)


def test_our_own_fit_is_among_the_main_methods():
    assert "binned_off_peak" in stronger_search.MAIN_METHODS


@pytest.mark.parametrize(
    ("luminosity", "error", "changes", "words"),
    [
        (500, 40, {}, "They can. It takes 500 ± 40 fb⁻¹"),
        (166_000, 80_000, {}, "High-Luminosity LHC. It takes 170 ± 80 ab⁻¹"),
        (50_000, 230_000, {}, "too small"),
        (math.inf, math.nan, {}, "Even 1000 ab⁻¹ would not"),
        (math.inf, math.nan, {"dm_mass": 150}, "too heavy"),
    ],
)
def test_the_answer_on_dark_decays(luminosity, error, changes, words):
    settings = load_settings(None, None, changes)
    needed = pd.DataFrame({"method": ["fit", "fit, coupling known"]}).assign(
        background_uncertainty=settings.background_uncertainty,
        luminosity=luminosity,
        luminosity_error=error,
    )
    assert words in dark_matter_fit.answer(needed, settings)


def test_the_dark_fit_refuses_the_papers_backgrounds(frozen_study):
    with pytest.raises(InputError, match="all backgrounds"):
        dark_matter_fit.DarkFit(frozen_study())
