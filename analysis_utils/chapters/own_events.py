"""Two small LHE files and a settings file, which stand in for a user's own."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from analysis_utils.analysis.study import Study
from analysis_utils.book.own_signal import cross_section_layout
from analysis_utils.book.tables import MET_HEADER, labelled
from analysis_utils.generator import REFERENCE_SETUP, Integrand, generate_lhe, parse_process
from analysis_utils.model import ZPrime
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.settings import Settings, load_settings
from analysis_utils.statistics.measured import lookup
from analysis_utils.statistics.ratios import found

PROCESSES = ("mu+ mu- mu+ vm", "mu+ mu- mu- vm~")
MASS = 200.0  # GeV
_MOST_EVENTS = 5000
_SECONDS_PER_FILE = 25  # to generate it, shower it and train on it


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that make the two files, at the cost of all that follows from them.

    The showers and the trainings are keyed on the files' content, so they cannot be listed sooner.
    """
    tasks = _file_tasks(study.settings, example_size(study.settings))
    return [task.taking(_SECONDS_PER_FILE) for task in tasks.values()]


def example_size(settings: Settings) -> int:
    """The events in each file: enough to train on, and few enough to shower in seconds."""
    return min(max(settings.background_events // 6, 300), _MOST_EVENTS)


def example_integrands() -> dict[str, Integrand]:
    """The processes and cuts of MadGraph's reference runs."""
    states = tuple(map(parse_process, PROCESSES))
    return {
        "signal": Integrand(states, "zprime", ZPrime(MASS, 1.0), REFERENCE_SETUP),
        "background": Integrand(states, "sm", None, REFERENCE_SETUP),
    }


def example_settings(settings: Settings) -> str:
    """The text of a settings file for the two samples."""
    return f"""\
profile: {settings.profile}
seed: {settings.seed}
luminosity: {settings.luminosity:g}
rule: {settings.rule}
channel: 3mu
met_cuts: {settings.met_cuts[0]:g}
threshold_min: 0.02  # small files lack background at high scores
signal_samples:
  - name: My resonance
    files: signal.lhe
    mass: {MASS:g}
background_samples:
  - name: My dibosons
    files: background.lhe
"""


def _file_tasks(settings: Settings, events: int) -> dict[str, Task[str]]:
    return {
        name: _generate(integrand, events, derive_seed(settings.seed, "example", name))
        for name, integrand in example_integrands().items()
    }


def write_example_files(study: Study, events: int, folder: Path) -> None:
    """Put ``signal.lhe`` and ``background.lhe`` into the folder. They are generated once."""
    tasks = _file_tasks(study.settings, events)
    texts = study.compute(list(tasks.values()), "Generating")
    for name, text in zip(tasks, texts, strict=True):
        (folder / f"{name}.lhe").write_text(text, encoding="utf-8")


@step("lhe", seconds=5)
def _generate(integrand: Integrand, events: int, seed: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        generate_lhe(integrand, events, Path(folder, "events.lhe"), seed)
        return Path(folder, "events.lhe").read_text(encoding="utf-8")


def example_study(study: Study, folder: Path) -> Study:
    """Write the two files and ``mine.yml`` into ``folder``, and open a study of them."""
    folder.mkdir(parents=True, exist_ok=True)
    write_example_files(study, example_size(study.settings), folder)
    (folder / "mine.yml").write_text(example_settings(study.settings), encoding="utf-8")
    workers = {"workers": study.settings.workers}
    return type(study)(load_settings(config=folder / "mine.yml", overrides=workers))


def example_limits_layout(limits: pd.DataFrame) -> pd.DataFrame:
    """The ``cross_section_layout``, without the one signal and the one cut that all rows share."""
    return cross_section_layout(limits).drop(columns=["Signal", MET_HEADER])


def example_scores_layout(scored: pd.DataFrame, met_min: float) -> pd.DataFrame:
    """Rows that ``lmutau score`` wrote, with the scores of the classifiers at this cut."""
    headers = {
        "event": "Event",
        "weight": "Weight [fb]",
        "met": "MET [GeV]",
        "m_mumu_1": "Dimuon mass [GeV]",
        f"score_nn_met{met_min:g}": "Score of the network",
        f"score_gbdt_met{met_min:g}": "Score of the trees",
    }
    return labelled(scored, headers)


def answer(limits: pd.DataFrame, events: int, sigma_fb: float) -> str:
    """What the classifiers exclude, from files of so many ``events`` and a signal of this size."""
    known = found(limits, "sigma_limit_fb")
    network = lookup(known, "sigma_limit_fb", method="nn")
    trees = lookup(known, "sigma_limit_fb", method="gbdt")
    opening = "Yes: name your files in a settings file, and one command trains and sets limits."
    if not (network.is_known and trees.is_known):
        return (
            f"{opening} The example's files, of {events:,} events each, are too small for both"
            " classifiers to set one."
        )
    return (
        f"{opening} Our example has {events:,} events in each file, and a signal of"
        f" {sigma_fb:.2g} fb. With {known['luminosity'].iloc[0]:g} fb⁻¹, the network would exclude"
        f" a cross section above {network} fb, and the trees one above {trees} fb."
    )
