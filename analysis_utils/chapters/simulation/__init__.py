"""The simulation against independent references."""

from typing import Any

import pandas as pd

from analysis_utils.analysis.study import Study
from analysis_utils.chapters.simulation import bump_hunt, madgraph, samples, shared_showers
from analysis_utils.chapters.simulation.agreement import difference_from_one, furthest_ratio
from analysis_utils.runner import Task
from analysis_utils.settings import Settings


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    return [
        *madgraph.reference_integral_tasks(study.settings),
        *study.tasks(samples.three_muon_training_samples(study)),
        *shared_showers.shower_check_tasks(study),
        *bump_hunt.bump_hunt_tasks(study),
    ]


def answer(
    settings: Settings,
    cross_sections: pd.DataFrame,
    bump_limits: pd.DataFrame,
    shower_limits: pd.DataFrame,
) -> str:
    """The largest difference in each of the three comparisons that could be made."""
    sigma = furthest_ratio(cross_sections)
    bump = furthest_ratio(bump_hunt.like_for_like_limits(bump_limits))
    shower = furthest_ratio(shower_limits)
    sentences = []
    if sigma is not None:
        sentences.append(
            f"Our cross sections differ from MadGraph's by at most {difference_from_one(sigma):%}."
        )
    if bump is not None:
        sentences.append(
            "After the shower and the detector, the limits of a like-for-like bump hunt differ"
            f" from those of MadGraph and Pythia by at most {difference_from_one(bump):%}."
        )
    if shower is not None and settings.shared_showers:
        sentences.append(
            "Our main shortcut, to use one shower for many events, moves the limits that we test"
            f" by at most {difference_from_one(shower):%}."
        )
    return " ".join(sentences) or "This run has too few simulated events to tell."
