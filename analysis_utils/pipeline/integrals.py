"""Cross sections of our generator, cached."""

import json
from collections.abc import Sequence
from pathlib import Path

from analysis_utils.generator import Integrand, cross_section
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task

_RESULT = "cross_section.json"


def cross_sections(
    study: Study, integrands: Sequence[Integrand], precision: float, points: int
) -> list[tuple[float, float]]:
    """Each one in fb with its error, to a relative ``precision`` after adapting on ``points``."""
    seed = derive_seed(study.settings.seed, "validation")
    tasks = [
        Task.of("integrals", _integrate, one, precision, seed, points, cost=2) for one in integrands
    ]
    return [
        tuple(json.loads((one / _RESULT).read_bytes())) for one in study.run(tasks, "Integrating")
    ]


def _integrate(
    folder: Path, integrand: Integrand, precision: float, seed: int, points: int
) -> None:
    result = cross_section(integrand, precision, seed, points)
    (folder / _RESULT).write_text(json.dumps([result.sigma_fb, result.error_fb]), encoding="utf-8")
