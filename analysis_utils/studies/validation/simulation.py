"""The simulation against MadGraph, and what the detector does to its events."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis_utils.features import nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import MUON, SCALAR_DM
from analysis_utils.generator.validation import compare_matrix_elements, reference_cross_sections
from analysis_utils.pipeline.integrals import cross_sections
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.study import Study
from analysis_utils.statistics.weighted import weighted_sum

MATRIX_ELEMENT_TOLERANCE = 1e-6
CROSS_SECTION_TOLERANCE = 0.02
_SYMBOLS = {-MUON: "μ⁺", MUON: "μ⁻", SCALAR_DM: "φ", -SCALAR_DM: "φ"} | dict.fromkeys(
    (12, -12, 14, -14), "ν"
)


class ValidationError(AssertionError):
    """The simulation disagrees with an independent calculation."""


def checked_matrix_elements() -> pd.DataFrame:
    """The comparison with MadGraph's squared amplitudes, which stops the build if it fails."""
    table = compare_matrix_elements()
    wrong = table[~(table["largest_difference"] < MATRIX_ELEMENT_TOLERANCE)]
    if len(wrong):
        raise ValidationError(f"|M|^2 differs from MadGraph's for {', '.join(wrong['process'])}")
    return table


def checked_cross_sections(study: Study) -> pd.DataFrame:
    """Our cross sections in fb beside MadGraph's. One out of tolerance stops the build."""
    points = study.settings.adaptation_points
    cases, precision = reference_cross_sections(), float(np.clip(400 / points, 0.002, 0.02))
    found, rows = cross_sections(study, [one for one, _ in cases], precision, points), []
    for (integrand, entry), ours in zip(cases, found, strict=True):
        model, states = integrand.model, integrand.final_states
        process = "".join(_SYMBOLS[pdg] for pdg in states[0]) + ("…" if len(states) > 1 else "")
        part = f"Z′ {model.mass:g} GeV, g = {model.coupling:g}" if model else "SM"
        theirs = entry["sigma_fb"], entry["error_fb"]
        ratio = ours[0] / theirs[0]
        error = ratio * math.hypot(ours[1] / ours[0], theirs[1] / theirs[0])
        if not abs(ratio - 1) < CROSS_SECTION_TOLERANCE + 3 * error:
            raise ValidationError(f"wrong cross section for {entry['id']}")
        rows.append((entry["id"], process, part, "MadGraph", *ours, *theirs, ratio, error))
    measured = (
        name + end for name in ("ours_fb", "reference_fb", "ratio") for end in ("", "_error")
    )
    return pd.DataFrame(rows, columns=["id", "process", "part", "source", *measured])


def peak_before_and_after(study: Study, sample: Sample) -> pd.DataFrame:
    """For three muons and a neutrino: the dimuon mass nearest the Z', before and after."""
    assert sample.mass is not None
    events = study.events(sample, columns=PAIR_MASSES[sample.channel])
    pdg, momenta = study.hard_process(sample)
    pdg, momenta = pdg[events.index, 2:], momenta[events.index, 2:]
    masses = invariant_mass(momenta[:, :, None] + momenta[:, None, :]).reshape(len(events), -1)
    is_pair = ((pdg[:, :, None] == MUON) & (pdg[:, None, :] == -MUON)).reshape(len(events), -1)
    nearest = np.where(is_pair, abs(masses - sample.mass), np.inf).argmin(axis=1)
    table = pd.DataFrame(
        {
            "parton": masses[np.arange(len(events)), nearest],
            "reconstructed": nearest_pair_mass(events, sample.mass),
            "weight": events["weight"].to_numpy(),
        }
    )
    return table[((abs(pdg) == MUON).sum(axis=1) == 3)]


def sample_sizes(study: Study, samples: Sequence[Sample]) -> pd.DataFrame:
    """Generated, preselected and effective events, and the preselected cross section."""
    study.prepare(samples)
    rows = []
    for sample in samples:
        events = study.events(sample, columns=())
        total, error = weighted_sum(events["weight"], events["split"])
        counts = study.cut_flow(sample).steps[0].events, len(events), round((total / error) ** 2)
        rows.append((sample.name, *counts, total, error))
    names = ["sample", "showered", "preselected", "effective", "sigma_fb", "sigma_fb_error"]
    return pd.DataFrame(rows, columns=names)


def detector_peaks(study: Study) -> dict[float, pd.DataFrame]:
    """``peak_before_and_after`` for the lightest and the heaviest trained mass."""
    masses = study.settings.trained_masses
    return {
        m: peak_before_and_after(study, study.signal("3mu", m)) for m in (masses[0], masses[-1])
    }
