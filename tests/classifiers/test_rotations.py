"""Rotated events, against the invariants of real ones."""

import numpy as np
import pandas as pd
import pytest

from analysis_utils.classifiers.inputs import Scaler, feature_columns
from analysis_utils.classifiers.rotations import Rotations
from analysis_utils.features import FEATURES, with_signed_angles

OBJECTS = ("mu0", "mu1", "mu2", "jet0", "jet1", "jet2")


@pytest.fixture
def events(frozen_study):
    study = frozen_study()
    return study.events(study.backgrounds("3mu")[0])[list(FEATURES["3mu"])]


def rotated(events):
    columns, rows = feature_columns(events, events.columns), np.arange(len(events))
    scaler = Scaler.fit(columns, rows)
    inputs = scaler.transform(columns, rows)
    Rotations(events.columns, scaler, inputs).apply(inputs, np.random.default_rng(1))
    return pd.DataFrame(inputs * scaler.scale + scaler.mean, columns=events.columns)


def momenta(events):
    return np.stack([events[[f"{one}_px", f"{one}_py", f"{one}_pz"]] for one in OBJECTS], axis=1)


def test_events_turn_rigidly_and_are_not_mirrored(events):
    before, after = momenta(events).astype(float), momenta(rotated(events))
    np.testing.assert_allclose(after @ after.mT, before @ before.mT, rtol=1e-3, atol=1)
    volumes = np.linalg.det(before[:, :3]), np.linalg.det(after[:, :3])
    assert np.mean(np.sign(volumes[0]) == np.sign(volumes[1])) > 0.99
    turn = (after[:, 0, :2] @ [1, 1j]) / (before[:, 0, :2] @ [1, 1j])
    assert abs(turn.mean()) < 4 / len(turn) ** 0.5
    assert np.mean(after[:, 0, 2] * before[:, 0, 2] > 0) == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("signed", [False, True])
def test_angles_follow_the_momenta_and_missing_jets_stay_missing(events, signed):
    after = rotated(with_signed_angles(events) if signed else events)
    sign = (lambda angle: angle) if signed else abs
    for name in OBJECTS:
        present = events[f"{name}_pt"].to_numpy() > 0
        px, py, pz = (after[f"{name}_{part}"][present] for part in ("px", "py", "pz"))
        phi, eta = sign(np.arctan2(py, px)), sign(np.arcsinh(pz / np.hypot(px, py)))
        np.testing.assert_allclose(after[f"{name}_phi"][present], phi, atol=1e-3)
        np.testing.assert_allclose(after[f"{name}_eta"][present], eta, atol=1e-2)
        np.testing.assert_allclose(after.filter(like=name)[~present], 0, atol=1e-3)
    assert (events["jet0_pt"] == 0).any()


def test_events_stay_as_they_are_if_one_direction_cannot_be_turned(events):
    some = events.drop(columns="mu1_py")
    np.testing.assert_allclose(rotated(some), some, rtol=1e-4, atol=1e-3)
