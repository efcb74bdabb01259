"""Rotations that leave proton-proton collisions as they are, to show a network each event anew.

They are a turn about the beam, and a half turn that swaps the beams. Without them, a network with
few events learns their directions by heart before it has learnt their masses.
"""

from collections.abc import Sequence

import numpy as np

from analysis_utils.classifiers.inputs import Scaler, Singles

_DIRECTIONS = ("px", "py", "pz", "phi", "eta")
_ABSENT_BELOW = 0.01  # GeV of pT: a missing jet is all zeros, but for the scaler's rounding


class Rotations:
    """Rotates standardised events with these ``features``, of which ``inputs`` are examples.

    The angles may be signed or absolute. If the features do not suffice to rotate every object
    that they give a direction of, events are left alone.
    """

    def __init__(self, features: Sequence[str], scaler: Scaler, inputs: Singles) -> None:
        self._mean, self._scale = np.array([scaler.mean, scaler.scale], np.float32)
        objects: dict[str, dict[str, int]] = {}
        for column, feature in enumerate(features):
            name, _, quantity = feature.rpartition("_")
            if quantity in _DIRECTIONS:
                objects.setdefault(name, {})[quantity] = column
        complete = all(columns.keys() >= {"px", "py"} for columns in objects.values())
        self._objects = list(objects.values()) if complete else []
        self._signed = inputs.min(axis=0) * self._scale + self._mean < -0.01

    def apply(self, inputs: Singles, rng: np.random.Generator) -> None:
        """Give each row of ``inputs``, of shape (events, features), a rotation of its own."""
        if not self._objects:
            return
        angle = np.float32(2 * np.pi) * rng.random(len(inputs), np.float32)
        cos, sin = np.cos(angle), np.sin(angle)
        side = rng.choice(np.array([-1, 1], np.float32), len(inputs))

        def read(column: int) -> Singles:
            return inputs[:, column] * self._scale[column] + self._mean[column]

        for columns in self._objects:
            px, py = read(columns["px"]), read(columns["py"])
            turned = {"px": cos * px - sin * py, "py": side * (sin * px + cos * py)}
            present = px**2 + py**2 > _ABSENT_BELOW**2
            turned["phi"] = np.arctan2(turned["py"], turned["px"]) * present
            for quantity, column in columns.items():
                values = turned[quantity] if quantity in turned else side * read(column)
                if quantity in ("phi", "eta") and not self._signed[column]:
                    values = abs(values)
                inputs[:, column] = (values - self._mean[column]) / self._scale[column]
