"""The book's own three-muon signal as a user's file."""

import numpy as np

from analysis_utils.analysis.samples.generation import draw_chunk
from analysis_utils.generator import Setup, prepare, search_integrands
from analysis_utils.generator.event_record import les_houches_record
from analysis_utils.generator.lhe import write_lhe


def write_signal_lhe(path, model, events, adaptation_points=20_000):
    """Weighted events of every final state with three or four charged leptons, at 13 TeV."""
    rng = np.random.default_rng(25)
    integrands = search_integrands(3, model, Setup())
    samplers = [prepare(integrand, rng, adaptation_points, 0.05) for integrand in integrands]
    hard = draw_chunk(samplers, integrands, events, rng)
    picobarn = hard.weight * len(hard) / 1000
    write_lhe(path, [les_houches_record(hard, picobarn, 0.0)], (6500, 6500), picobarn.mean())
    return path
