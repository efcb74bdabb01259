"""Events before the shower."""

import numpy as np

from analysis_utils.analysis import hard_process


def test_processes_are_told_apart():
    states = [(13, -13, 12, -12), (13, -15, -14, 16), (15, -15, 14, -14)]
    states += [(13, -13, -13, 14), (13, -13, -15, 16), (13, -13, 15, -15)]
    pdg = np.array([(2, -2, *state) for state in states])
    assert tuple(hard_process.process_of(pdg)) == hard_process.HARD_PROCESSES
