"""The warning on events that two detectors have reconstructed."""

import logging
from collections.abc import Set
from contextlib import suppress
from functools import cache

from analysis_utils.analysis.samples.user_files import sample_options
from analysis_utils.errors import InputError
from analysis_utils.readers.detectors import DELPHES, OURS, PGS_OR_DELPHES, UNKNOWN, detectors_of
from analysis_utils.settings import Settings
from analysis_utils.simulation import DetectorCard

_HARM = (
    "A classifier takes the difference between two detectors for signal, so scores and limits can "
    "be far off. Take signal and background from one detector."
)
_REMEDY = (
    "Ours stands in for Delphes's stock cards in a run with detector_card set to "
    "detector_delphes_atlas.yml or detector_delphes_cms.yml, and mpi to true."
)


def run_detectors(settings: Settings) -> set[str]:
    """The detectors behind a run's signals and backgrounds, as far as its files can be opened."""
    found = set() if settings.signal_samples and settings.background_samples else {OURS}
    for entry in settings.signal_samples + settings.background_samples:
        with suppress(InputError):  # a finished run may outlive its files
            found |= detectors_of(entry.files, sample_options(entry))
    return found


def two_detectors_warning(settings: Settings, further: Set[str] = frozenset()) -> str:
    """What to say if a run's events, and those of ``further`` detectors, are not all alike."""
    detectors = run_detectors(settings) | further
    theirs = detectors - {OURS}
    if OURS not in detectors:
        known = theirs - {UNKNOWN, PGS_OR_DELPHES if DELPHES in theirs else ""}
        return f"Events of {' and of '.join(sorted(known))} meet. {_HARM}" if len(known) > 1 else ""
    if not theirs:
        return ""
    if not (theirs <= {DELPHES, PGS_OR_DELPHES} and _imitates_delphes(settings)):
        names = " and by ".join(sorted(theirs))
        return f"Events reconstructed by {names} meet events of our detector. {_HARM} {_REMEDY}"
    if not settings.mpi:
        return (
            "Our detector stands in for Delphes, but without the multi-parton interactions that "
            "Pythia has by default, so too many of its muons are isolated. Set mpi to true, unless "
            "your samples were made without them."
        )
    return ""


def warn_of_two_detectors(settings: Settings) -> None:
    """Put the run's ``two_detectors_warning`` into the log, and so into the terminal, once."""
    if text := two_detectors_warning(settings):
        _log_once(text)


@cache
def _log_once(text: str) -> None:
    logging.getLogger(__name__).warning("Warning on your samples: %s", text)


def _imitates_delphes(settings: Settings) -> bool:
    with suppress(InputError):
        return DetectorCard.load(settings.detector_card).as_in_delphes is not None
    return False
