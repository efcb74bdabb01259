"""The text of Les Houches events."""

import numpy as np

from analysis_utils.generator.lhe import LesHouchesEvents


def test_every_event_has_its_own_lines_in_order_even_if_some_repeat():
    counts = np.array([2, 1, 3])
    pdg = np.array([13, -13, 13, -13, 13, 13])
    energy = np.array([1.5, 2.5, 1.5, 2.5, 1.5, 1.5 + 1e-11])
    codes, numbers = np.zeros((6, 6), int), np.zeros((6, 7))
    codes[:, 0], numbers[:, 3] = pdg, energy
    weight = np.array([0.5, -1, 2])
    text = LesHouchesEvents(counts, codes, numbers, weight, *np.ones((3, 3))).text()

    *events, rest = text.split("</event>\n")
    assert rest == ""
    rows = [np.loadtxt(event.splitlines()[2:], ndmin=2) for event in events]
    heads = np.array([event.removeprefix("<event>").split()[:3] for event in events], float)
    assert heads.tolist() == [[2, 1, 0.5], [1, 1, -1], [3, 1, 2]]
    assert [len(lines) for lines in rows] == [2, 1, 3]
    assert np.array_equal(np.vstack(rows), np.column_stack([codes, numbers]))
