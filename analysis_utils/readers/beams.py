"""Which particles of an event are its beams."""

import numpy as np

from analysis_utils.events import Bools, Floats, Ints
from analysis_utils.readers.options import FileReport

_BEAM, _STABLE = 4, 1
_BOSONS = (21, 22, 23, 24, 25)


def note_beams(report: FileReport, pdg: Ints, momenta: Floats, status: Ints, first: Bools) -> bool:
    """Have the ``report`` judge the beams of an event, and say whether it lists any.

    Not every generator gives them status 4. They are then among the ``first`` particles, which have
    no parent: the most energetic one along each direction of the axis, unless that is a parton.
    """
    energy, px, py, pz = momenta.T
    beams = np.flatnonzero(status == _BEAM)
    if len(beams) != 2:
        is_parton = (abs(pdg) <= 6) | np.isin(abs(pdg), _BOSONS)
        along_axis = np.hypot(px, py) < 1e-2 * abs(pz)  # there may be a crossing angle
        possible = ((first & (status != _STABLE)) | (status == _BEAM)) & along_axis & ~is_parton
        sides = [np.flatnonzero(possible & side) for side in (pz > 0, pz < 0)]
        if not all(map(len, sides)):
            return False
        beams = np.array([side[np.argmax(energy[side])] for side in sides])
    one, other = beams
    report.set_beams((int(pdg[one]), int(pdg[other])), (float(energy[one]), float(energy[other])))
    return True
