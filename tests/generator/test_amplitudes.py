"""Squared amplitudes against MadGraph, symmetries and closed forms."""

import numpy as np
import pytest

from analysis_utils.errors import InputError
from analysis_utils.generator import (
    matrix_elements,
    parse_process,
    squared_matrix_element,
)
from analysis_utils.generator.diagrams import diagrams
from analysis_utils.generator.kinematics import METRIC, boost, invariant_mass, with_masses
from analysis_utils.generator.validation import compare_matrix_elements, madgraph_record
from analysis_utils.model import ZPrime

PROCESSES = madgraph_record("matrix_elements")["processes"]
MODEL = ZPrime(60, 0.7, dm_charge=1.5)
each_process = pytest.mark.parametrize("process", PROCESSES, ids=lambda one: one["process"])


def points_of(process):
    return np.array([point["momenta"] for point in process["points"]])


def test_every_madgraph_point():
    table = compare_matrix_elements()
    assert table["values"].sum() == 220
    assert (table["largest_difference"] < 1e-6).all()


@each_process
def test_madgraph_counts_as_many_diagrams(process):
    found = {part: len(diagrams(process["pdg"], MODEL, part)) for part in ("sm", "zprime", "full")}
    assert list(found.values()) == [process["n_diagrams"][part] for part in ("sm", "zp", "full")]


@each_process
def test_lorentz_invariance_and_the_order_of_particles(process):
    pdg, momenta = np.array(process["pdg"]), points_of(process)
    expected = squared_matrix_element(pdg, momenta, MODEL, "full")
    assert (expected > 0).all()
    moved = boost(momenta, np.array([9.0, 3.0, -4.0, 6.0]))
    order = [1, 0, 5, 3, 2, 4]
    np.testing.assert_allclose(
        squared_matrix_element(pdg[order], moved[:, order], MODEL), expected, 1e-9
    )


@pytest.mark.parametrize("size", [1, 63, 64, 65, 200])
def test_an_amplitude_does_not_depend_on_its_place_in_the_batch(size):
    process = PROCESSES[0]
    chosen = np.random.default_rng(size).integers(len(process["points"]), size=size)
    found = squared_matrix_element(process["pdg"], points_of(process)[chosen], None, "sm")
    expected = np.array([point["sm"] for point in process["points"]])
    np.testing.assert_allclose(found, expected[chosen], 1e-9)


def test_mixed_flavours_and_second_generation_quarks():
    pdg = np.repeat([process["pdg"] for process in PROCESSES], 4, axis=0)
    pdg[::2, :2] += 2 * np.sign(pdg[::2, :2])
    momenta = np.concatenate([points_of(process) for process in PROCESSES])
    expected = [point["sm"] or 0 for process in PROCESSES for point in process["points"]]
    np.testing.assert_allclose(matrix_elements(pdg, momenta, None, "sm"), expected, 1e-9)


@pytest.mark.parametrize("dm_mass", [0.0, 3.0])
def test_dirac_over_scalar_dark_matter_is_the_ratio_of_their_widths(dm_mass):
    """Averaged over the decay, which three orthogonal axes do exactly for these quadratic forms."""
    point = points_of(PROCESSES[-1])[1]
    pair = point[4] + point[5]
    mass = float(invariant_mass(pair))
    size = np.sqrt(mass**2 / 4 - dm_mass**2)
    momenta = np.tile(point, (3, 1, 1))
    momenta[:, 4] = boost(np.column_stack([np.full(3, mass / 2), size * np.eye(3)]), pair)
    momenta[:, 5] = pair - momenta[:, 4]
    model = ZPrime(200, 1, dm_charge=1, dm_mass=dm_mass)
    scalar, dirac = (
        squared_matrix_element(
            [2, -2, *parse_process(f"mu+ mu- {name} {name}~")], momenta, model
        ).sum()
        for name in ("phi", "chi")
    )
    z = (dm_mass / mass) ** 2
    assert dirac / scalar == pytest.approx(4 * (1 + 2 * z) / (1 - 4 * z))


def test_giving_masses_keeps_the_total_momentum():
    momenta = points_of(PROCESSES[0])[:, 2:]
    masses = np.tile([1.777, 0.1, 5.0, 0.0], (len(momenta), 1))
    massive = with_masses(momenta, masses)
    np.testing.assert_allclose(massive.sum(axis=1), momenta.sum(axis=1), atol=1e-9)
    np.testing.assert_allclose(invariant_mass(massive), masses, atol=1e-4)


@pytest.mark.parametrize(
    ("pdg", "part", "cause"),
    [
        ([2, -2, -13, 13, -13, 14], "sm", "charge"),
        ([2, 2, -13, 13, -13, 13], "sm", "quark and antiquark"),
        ([2, -1, -13, 13, -13, 16], "sm", "muon lepton number"),
        ([2, -1, -13, 13, -13, 14], "zp", "unknown part"),
    ],
)
def test_wrong_processes_are_refused(pdg, part, cause):
    with pytest.raises(InputError, match=cause):
        squared_matrix_element(pdg, points_of(PROCESSES[0]), MODEL, part)


def test_masses_that_do_not_fit_are_reported():
    pair = np.array([[1.0, 1, 0, 0], [1.0, 1, 0, 0] * METRIC])[None]
    with pytest.raises(ArithmeticError, match="no room"):
        with_masses(pair, np.array([[1.5, 1.5]]))
