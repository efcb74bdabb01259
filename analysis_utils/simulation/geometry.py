"""Compiled loops over the particles of each event: cones and calorimeter towers."""

import math

import numpy as np

from analysis_utils.events import Floats, Ints
from analysis_utils.jit import kernel


def pt_in_cone(
    axis_event: Ints, axes: Floats, event: Ints, objects: Floats, radius: float
) -> Floats:
    """The summed pT of the objects around each axis. Rows are (pT, eta, phi), ordered by event."""
    bounds = _bounds(event, axis_event.max(initial=0) + 1)
    return _pt_in_cone(axes, bounds[axis_event], bounds[axis_event + 1], objects, radius)


def _bounds(event: Ints, n_events: int) -> Ints:
    """The row at which each of the first ``n_events`` starts, and that after the last."""
    return np.append(0, np.cumsum(np.bincount(event, minlength=n_events)[:n_events]))


@kernel
def _pt_in_cone(axes: Floats, starts: Ints, stops: Ints, objects: Floats, radius: float) -> Floats:
    total = np.zeros(len(axes))
    for a in range(len(axes)):
        for i in range(starts[a], stops[a]):
            turn = abs(objects[i, 2] - axes[a, 2])
            if (objects[i, 1] - axes[a, 1]) ** 2 + min(turn, 2 * math.pi - turn) ** 2 < radius**2:
                total[a] += objects[i, 0]
    return total


def in_any_cone(
    axis_event: Ints, axes: Floats, starts: Ints, counts: Ints, objects: Floats, radius: float
) -> tuple[Ints, Ints]:
    """The event and the row of each object near one of the event's axes.

    An event's objects are ``counts`` rows from its entry of ``starts``, and may serve other events.
    """
    return _in_any_cone(_bounds(axis_event, len(starts)), axes, starts, counts, objects, radius)


@kernel
def _in_any_cone(
    bounds: Ints, axes: Floats, starts: Ints, counts: Ints, objects: Floats, radius: float
) -> tuple[Ints, Ints]:
    events, rows = [], []
    for event in range(len(starts)):
        for i in range(starts[event], starts[event] + counts[event]):
            for a in range(bounds[event], bounds[event + 1]):
                turn = abs(objects[i, 2] - axes[a, 2])
                turn = min(turn, 2 * math.pi - turn)
                if (objects[i, 1] - axes[a, 1]) ** 2 + turn**2 < radius**2:
                    events.append(event)
                    rows.append(i)
                    break
    return np.array(events, np.int64), np.array(rows, np.int64)


@kernel
def towers(
    event: Ints, objects: Floats, electromagnetic: Ints, size: float, eta_max: float
) -> tuple[Ints, Floats]:
    """Each tower's event, and its ECAL pT, HCAL pT, and centroid in eta and phi."""
    n_phi = round(2 * math.pi / size)
    slots = np.full((int(2 * eta_max / size) + 2, n_phi + 1), -1)
    tower_event, sums = np.empty(len(event), np.int64), np.zeros((len(event), 4))
    count = 0
    for i in range(len(event)):
        pt, eta, phi = objects[i, 0], objects[i, 1], objects[i, 2]
        row, column = int((eta + eta_max) / size), int((phi + math.pi) / (2 * math.pi) * n_phi)
        slot = slots[row, column]
        if slot < 0 or tower_event[slot] != event[i]:
            slot = slots[row, column] = count
            tower_event[slot] = event[i]
            count += 1
        sums[slot, 1 - electromagnetic[i]] += pt
        sums[slot, 2] += pt * eta
        sums[slot, 3] += pt * phi
    for slot in range(count):
        for angle in range(2, 4):  # assigning to a slice takes seconds to compile
            sums[slot, angle] /= sums[slot, 0] + sums[slot, 1]
    return tower_event[:count], sums[:count]
