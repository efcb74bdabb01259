"""The interpolation of `lmutau check`, against full fits off its grid."""

from dataclasses import replace

import numpy as np
import pytest

from analysis_utils.analysis.check_grid import check_grid, peak_fit_grids
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.fits import fit_searches
from analysis_utils.analysis.peak_fit.limits import conditions_at, peak_searches
from analysis_utils.analysis.recorded.cms_recast import cms_limits
from analysis_utils.checking.grid import CheckGrid
from analysis_utils.checking.verdict import judge_point
from analysis_utils.model import DarkMatter


def at_atlas(study):
    return study.under(Experiment.atlas(study.settings))


def interpolated(search, mass, dark, luminosity):
    limits = search.at(mass, 1 - dark.branching_ratio(mass))
    return np.exp(np.interp(np.log(luminosity), np.log(search.luminosities), np.log(limits)))


def assert_agrees_with_full_fits(study, grids, searches, dark):
    for grid, discovery in zip(grids, (False, True), strict=True):
        conditions = conditions_at(study.settings, [600], discovery)
        fitted = fit_searches(study, [one.with_dark_width(dark) for one in searches], conditions)
        assert np.isfinite(fitted["g_limit"]).all()
        found = [interpolated(grid, mass, dark, 600) for mass in fitted["mass"]]
        np.testing.assert_allclose(found, fitted["g_limit"], rtol=0.05)


@pytest.mark.parametrize(
    "dark", [DarkMatter(charge=1.7, mass=11), DarkMatter(charge=1.3, mass=24.5, spin="dirac")]
)
def test_dark_charges_off_the_grid(frozen_study, tmp_path, dark):
    study = frozen_study(dm_charge=dark.charge, dm_mass=dark.mass, dm_spin=dark.spin)
    check_grid(study).save(tmp_path)
    grid = CheckGrid.load(tmp_path)
    plain = at_atlas(study.changed(dm_charge=0))
    searches = [search for search in peak_searches(plain) if search.mass in (50, 200)]
    assert_agrees_with_full_fits(plain, (grid.exclusion, grid.discovery), searches, dark)

    recast = cms_limits(study).set_index("mass")["g_observed"]
    for mass in (50, 200):
        verdict = judge_point(dark.zprime(mass, 0.1), grid)
        assert verdict.bounds["cms_3l"] == pytest.approx(recast[mass], rel=0.05)
    assert not grid.exclusion.covers(300) and not grid.cms_3l.covers(120)  # too few masses


def test_masses_off_the_grid(frozen_study):
    """Independent samples would differ by their errors, so one is scaled to every mass.

    Its rate falls as that of a W that decays to the Z', and then levels off.
    """
    atlas = at_atlas(frozen_study(training_replicas=1))
    (simulated,) = [search for search in peak_searches(atlas) if search.mass == 50]

    def search_at(mass):
        rate = 200 * (10 / mass) * (1 - mass / 80) ** 4 + 0.3 * (50 / mass) ** 2
        regions = {
            name: replace(bins, signal=rate * bins.signal, background=bins.background * mass / 50)
            for name, bins in simulated.replicas[0].items()
        }
        return replace(simulated, mass=mass, replicas=(regions,))

    grids = peak_fit_grids(atlas, list(map(search_at, (20, 25, 35, 50, 60, 68, 75))))
    between = list(map(search_at, (30, 42, 55, 64)))
    # The dark threshold lies between two masses of the grid.
    assert_agrees_with_full_fits(atlas, grids, between, DarkMatter(charge=1, mass=20, spin="dirac"))


def test_no_interpolation_crosses_the_z_peak_or_the_mask(frozen_study):
    atlas = at_atlas(frozen_study(training_replicas=1))
    search = peak_searches(atlas)[0]
    masses = (8.5, 12, 75, 82, 91, 100, 110)
    grid, _ = peak_fit_grids(atlas, [replace(search, mass=mass) for mass in masses])
    covered = [mass for mass in (8, 10, 40, 78, 86, 91, 95, 105, 111) if grid.covers(mass)]
    assert covered == [78, 91, 105]
    assert np.isnan(grid.at(105, visible=1e-3)).all()
