"""Two small LHE files and a settings file, which stand in for a user's own."""

import tempfile
from pathlib import Path

from analysis_utils.analysis.study import Study
from analysis_utils.generator import REFERENCE_SETUP, Integrand, generate_lhe, parse_process
from analysis_utils.model import ZPrime
from analysis_utils.runner import derive_seed, step
from analysis_utils.settings import Settings, load_settings

PROCESSES = ("mu+ mu- mu+ vm", "mu+ mu- mu- vm~")
MASS = 200.0
_MOST_EVENTS = 5000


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
threshold_min: 0.02  # small samples leave too little background at high scores
signal_samples:
  - name: My resonance
    files: signal.lhe
    mass: {MASS:g}
background_samples:
  - name: My dibosons
    files: background.lhe
"""


def write_example_files(study: Study, events: int, folder: Path) -> None:
    """Put ``signal.lhe`` and ``background.lhe`` into the folder. They are generated once."""
    tasks = {
        name: _generate(integrand, events, derive_seed(study.settings.seed, "example", name))
        for name, integrand in example_integrands().items()
    }
    for name, text in zip(tasks, study.compute(list(tasks.values()), "Generating"), strict=True):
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
