"""Templates whose signal is a known function of the coupling."""

import numpy as np

from analysis_utils.statistics.coupling import CouplingTemplates
from analysis_utils.statistics.weighted import BLOCKS


def one_bin(rate_over_g2, background, relative_error=0.0):
    couplings = np.geomspace(0.1, 2, 40)
    signal = rate_over_g2(couplings)[:, None]
    return {
        "bin": CouplingTemplates(
            couplings,
            signal,
            relative_error * signal,
            np.array([background]),
            np.zeros((1, 1)),
            np.zeros((2, BLOCKS, 1)),
        )
    }
