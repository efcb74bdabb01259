"""Cross sections and event files of single processes, for use outside the search."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from analysis_utils import __version__
from analysis_utils.errors import InputError
from analysis_utils.files import atomic_path
from analysis_utils.generator.couplings import ZPRIME
from analysis_utils.generator.event_record import les_houches_record
from analysis_utils.generator.integrand import Integrand
from analysis_utils.generator.lhe import LesHouchesEvents, write_lhe
from analysis_utils.generator.process import DARK_MATTER, process_name
from analysis_utils.generator.unweighting import Unweighter, draw_events, prepare

_EVENTS_PER_BATCH = 10_000


@dataclass(frozen=True)
class CrossSection:
    """A cross section and its Monte Carlo error, in fb."""

    sigma_fb: float
    error_fb: float


def cross_section(
    integrand: Integrand, precision: float = 0.002, seed: int = 1, trials: int = 400_000
) -> CrossSection:
    """The ``integrand``'s integral to the relative ``precision``, after ``trials`` to adapt."""
    found = prepare(integrand, np.random.default_rng(seed), trials, precision=precision)
    return CrossSection(found.integral, found.error) if found else CrossSection(0.0, 0.0)


def generate_lhe(integrand: Integrand, n_events: int, path: Path, seed: int = 1) -> Unweighter:
    """Write ``n_events`` of equal weight, in pb, to ``path``. Memory does not grow with them."""
    rng, model = np.random.default_rng(seed), integrand.model
    with atomic_path(path) as temporary:
        temporary.touch()  # fail now, not after the adaptation, where nothing can be written
        unweighter = prepare(integrand, rng, precision=0.004)
        if unweighter is None:
            names = ", ".join(map(process_name, integrand.final_states))
            raise InputError(f"{names!r} has no cross section in part {integrand.part!r}")
        picobarn = unweighter.integral / 1000

        def batches() -> Iterator[LesHouchesEvents]:
            starts = range(0, n_events, _EVENTS_PER_BATCH)
            for start in tqdm(starts, "generating", unit="batch", delay=3, disable=None):
                size = min(_EVENTS_PER_BATCH, n_events - start)
                events = draw_events(integrand, unweighter, size, rng, repeat_overweight=True)
                yield les_houches_record(
                    events, np.full(size, picobarn), model.dm_mass if model else 0.0
                )

        beam, header = integrand.setup.sqrt_s / 2, _header(integrand, seed)
        write_lhe(temporary, batches(), (beam, beam), picobarn, unweighter.error / 1000, header)
    return unweighter


def _header(integrand: Integrand, seed: int) -> str:
    """The events' origin, and the new particles as an SLHA card, which Pythia reads."""
    model = integrand.model
    text = (
        f'<lmutau version="{__version__}" format_version="1">\n'
        f"process: {', '.join(map(process_name, integrand.final_states))}\n"
        f"part: {integrand.part}\nmodel: {model}\nsetup: {integrand.setup}\n"
        f"seed: {seed}\n</lmutau>\n"
    )
    if not model or integrand.part == "sm":
        return text
    dark, spin_states = DARK_MATTER[model.dm_spin], 1 if model.dm_spin == "scalar" else 2
    name = process_name([dark])
    return text + (
        f"<slha>\nBLOCK QNUMBERS {dark} # {name} {name}~\n 1 0\n 2 {spin_states}\n 3 1\n 4 1\n"
        f"BLOCK MASS\n {ZPRIME} {model.mass:.10e}\n {dark} {model.dm_mass:.10e}\n"
        f"DECAY {ZPRIME} {model.total_width:.10e}\nDECAY {dark} 0.0\n</slha>\n"
    )
