"""How our events are made like those of MadGraph's bump hunt."""

import numpy as np
import pytest

from analysis_utils.chapters.simulation import bump_hunt
from analysis_utils.model.constants import MZ


def test_only_muons_have_to_be_inside():
    momenta = np.tile([50.0, 20, 0, 30], (4, 6, 1))
    momenta[1, 5, 1] = momenta[2, 2, 1] = 9  # a soft neutrino, a soft muon
    momenta[3, 3, 3] = -20 * np.sinh(2.51)
    pdg = np.tile([2, -1, 13, -13, -13, 14], (4, 1))
    assert bump_hunt.muons_inside(pdg, momenta).tolist() == [True, True, False, False]


def test_a_fixed_scale_changes_nothing_at_mz_and_favours_heavy_events():
    momenta = np.zeros((2, 6, 4))
    momenta[:, :2, 0] = [[MZ, MZ / 4], [1000, 1000]]
    factor = bump_hunt.to_fixed_scale(np.tile([2, -1, 13, -13, -13, 14], (2, 1)), momenta, 13000)
    assert factor[0] == pytest.approx(1)
    assert factor[1] > 1.1  # evolution drains the densities at large x
