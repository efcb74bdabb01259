"""A signal with decays to dark matter, by reweighting the events that were simulated without."""

from dataclasses import replace

import numpy as np

from analysis_utils.analysis.samples.sample import Chunks, Sample
from analysis_utils.errors import InputError
from analysis_utils.events import Floats, Ints
from analysis_utils.generator import matrix_elements
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import DIRAC_DM
from analysis_utils.model import DarkMatter, ZPrime, max_perturbative_coupling
from analysis_utils.model.zprime import pair_factor
from analysis_utils.runner import step

_CHARGED_NEUTRINOS = (14, 16)  # those that the Z' couples to


def with_dark_decays(signal: Sample, dark: DarkMatter) -> Sample:
    """One of our ``signal`` samples, with the weights that it has if the Z' decays to ``dark``.

    The events, their scores and the coupling stay. Any other sample is returned as it is.
    """
    if signal.model is None or not dark.branching_ratio(signal.model.mass):
        return signal
    model = dark.zprime(signal.model.mass, signal.model.coupling)
    if signal.model.perturbative and not model.perturbative:
        raise InputError(
            f"with dm_charge {dark.charge:g}, a Z' simulated at the coupling {model.coupling:g} is"
            f" wider than its mass; set coupling below {max_perturbative_coupling(model):.2g}"
        )
    return replace(signal, factors=_factors(signal.chunks(), signal.model, model))


@step("reweighted", seconds=0.3)
def _factors(chunks: Chunks, simulated: ZPrime, model: ZPrime) -> Floats:
    pdg, momenta = chunks.hard_process()
    squared = matrix_elements(pdg, momenta, model, "zprime") + dark_pair_term(pdg, momenta, model)
    return squared / matrix_elements(pdg, momenta, simulated, "zprime")


def dark_pair_term(pdg: Ints, momenta: Floats, model: ZPrime) -> Floats:
    """What each hard event adds to its |M|² when its two neutrinos also stand for a dark pair.

    A detector sees only the total momentum of an invisible pair. Summed over the pair's directions,
    its mass and spin give just the factor that they have in the width. So a massless Dirac pair on
    the neutrinos' momenta, times that factor, is exact for any dark matter.
    """
    is_neutrino = np.isin(abs(pdg), _CHARGED_NEUTRINOS)
    rows = (is_neutrino.sum(axis=1) == 2) & ((pdg * is_neutrino).sum(axis=1) == 0)
    dark_pdg = np.where(is_neutrino, np.sign(pdg) * DIRAC_DM, pdg)[rows]
    pair_mass = invariant_mass((momenta * is_neutrino[..., None])[rows].sum(axis=1))
    phase_space = pair_factor(model.dm_spin, model.dm_mass / np.maximum(pair_mass, 1e-9))

    massless = replace(model, dm_mass=0, dm_spin="dirac", width=model.total_width)
    term = np.zeros(len(pdg))
    term[rows] = phase_space * matrix_elements(dark_pdg, momenta[rows], massless, "zprime")
    return term / len(_CHARGED_NEUTRINOS)  # each flavour covers the whole phase space
