"""Where the modules and names of earlier releases are now. Importing the old ones still works."""

import importlib
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, NamedTuple

_PREFIX = "analysis_utils."


class Moved(NamedTuple):
    """The modules that hold an old module's names, and the names that have changed.

    ``homes`` are separated by spaces. Where two have the same name, the first counts.
    """

    homes: str = ""
    renamed: Mapping[str, str] = {}


_CLAIMS = " ".join(
    f"chapters.claims.{part}"
    for part in (
        "verdicts",
        "evidence",
        "on_samples",
        "on_limits",
        "on_features",
        "on_dark_matter",
        "cross_checks",
        "judgement",
    )
)
_SIMULATION = " ".join(
    f"chapters.simulation.{part}" for part in ("madgraph", "samples", "bump_hunt", "shared_showers")
)
_PAPER = (
    "compat.tables compat.claims analysis.training analysis.counting.limits"
    " analysis.counting.curves analysis.counting.variants analysis.importance analysis.channels"
    " analysis.run_classifiers analysis.published statistics.measured statistics.ratios"
    " book.own_signal book.tables"
    " chapters.features chapters.training chapters.limits_3mu chapters.limits_2mu"
    f" chapters.importance chapters.side_studies chapters.primer {_CLAIMS}"
)
_REALISTIC = (
    "compat.realistic analysis.fits analysis.counting.curves analysis.peak_fit.idealised"
    " analysis.recorded.cms_recast analysis.recorded.data analysis.published statistics.ratios"
    " chapters.cls chapters.true_coupling chapters.stronger_search chapters.backgrounds"
    " chapters.data_comparison chapters.observed_limits chapters.reach.tables chapters.summary"
)
_DARK_MATTER = "compat.dark_matter analysis.dark_matter.events chapters.dark_matter_fit.likelihood"
_FIGURES = (
    "plots.limits plots.axes chapters.model.figures chapters.model.diagrams chapters.features"
    " chapters.training chapters.limits_3mu chapters.peak_ratio chapters.importance"
    " chapters.side_studies chapters.primer chapters.cls chapters.true_coupling"
    " chapters.stronger_search chapters.backgrounds chapters.data_comparison"
    f" chapters.observed_limits chapters.dark_matter_fit.page {_SIMULATION}"
)
_PUBLISHING = (
    "compat.chapter book.text book.own_signal book.workspaces statistics.measured"
    " chapters.reach.explorer chapters.reach.hepdata"
)

MOVED: dict[str, Moved] = {
    # Release 2
    "pipeline": Moved(),
    "pipeline.cache": Moved("runner.cache"),
    "pipeline.results": Moved("analysis.counting.limits analysis.training"),
    "pipeline.samples": Moved("analysis.samples.sample"),
    "pipeline.settings": Moved("settings"),
    "pipeline.study": Moved("compat.study"),
    "pipeline.tasks": Moved("runner.tasks"),
    "pipeline.training": Moved("analysis.training"),
    "plots": Moved(_FIGURES),
    "plots.classifiers": Moved(_FIGURES),
    "plots.data": Moved(_FIGURES),
    "plots.diagrams": Moved(_FIGURES),
    "plots.distributions": Moved(_FIGURES),
    "plots.model": Moved(_FIGURES),
    "plots.scans": Moved(_FIGURES),
    "publishing": Moved(_PUBLISHING),
    "publishing.explorer": Moved(_PUBLISHING),
    "publishing.findings": Moved("compat.findings statistics.measured"),
    "publishing.hepdata": Moved(_PUBLISHING),
    "publishing.regression": Moved("book.regression"),
    "publishing.text": Moved(_PUBLISHING),
    "sphinx_extension": Moved("compat.sphinx_extension"),
    "studies": Moved(),
    "studies.dark_matter": Moved(_DARK_MATTER),
    "studies.dark_matter.peak_ratio": Moved(f"{_DARK_MATTER} analysis.dark_matter.ratios"),
    "studies.paper": Moved(_PAPER),
    "studies.paper.cross_checks": Moved(_PAPER),
    "studies.paper.judgement": Moved(_PAPER),
    "studies.paper.tagging": Moved(_PAPER),
    "studies.paper.variants": Moved(_PAPER),
    "studies.published": Moved("analysis.published"),
    "studies.realistic": Moved(_REALISTIC),
    "studies.realistic.fits": Moved(_REALISTIC),
    "studies.realistic.stronger_search": Moved(_REALISTIC),
    "studies.realistic.true_coupling": Moved(f"{_REALISTIC} analysis.single_bin"),
    "studies.validation": Moved(f"{_SIMULATION} chapters.own_events"),
    # Release 1
    "pipeline.preselection": Moved("settings.loading"),
    "pipeline.user_samples": Moved("analysis.samples.user_files"),
    "pipeline.user_scores": Moved("analysis.run_classifiers"),
    "plots.backgrounds": Moved(_FIGURES, {"plot_yields": "plot_background_yields"}),
    "plots.dark_matter": Moved(
        _FIGURES,
        {"plot_spectrum": "plot_tagged_spectrum", "plot_threshold_scan": "plot_peak_ratios"},
    ),
    "plots.features": Moved(_FIGURES),
    "plots.fits": Moved(
        _FIGURES, {"plot_spectrum": "plot_peak_bins", "plot_yields": "plot_coupling_scaling"}
    ),
    "plots.importance": Moved(_FIGURES),
    "plots.primer": Moved(_FIGURES),
    "plots.reach": Moved(_FIGURES),
    "plots.search": Moved(_FIGURES, {"plot_threshold_scan": "plot_threshold_curves"}),
    "plots.simulation_checks": Moved(_FIGURES),
    "plots.tagged": Moved(_FIGURES),
    "plots.training": Moved(_FIGURES),
    "plots.variants": Moved(_FIGURES),
    "studies.background_counts": Moved(f"compat.release1 {_REALISTIC}"),
    "studies.backgrounds": Moved(_REALISTIC),
    "studies.claims": Moved(_PAPER),
    "studies.cls": Moved(f"compat.release1 {_REALISTIC}"),
    "studies.dark_likelihood": Moved(_DARK_MATTER),
    "studies.dark_matter_fit": Moved(_DARK_MATTER),
    "studies.dark_signal": Moved(_DARK_MATTER),
    "studies.doubts": Moved(_PAPER, {"measure_doubts": "run_cross_checks"}),
    "studies.fits": Moved(_REALISTIC),
    "studies.full_scale": Moved(f"compat.release1 {_PAPER}", {"recorded_run": "three_muon_record"}),
    "studies.importance": Moved(_PAPER),
    "studies.learning": Moved(f"{_PAPER} compat.findings"),
    "studies.limit_claims": Moved(_PAPER),
    "studies.own_events": Moved("chapters.own_events"),
    "studies.paper_limits": Moved(
        f"compat.release1 {_PAPER} compat.findings", {"threshold_scan": "threshold_curves"}
    ),
    "studies.peak_ratio": Moved(_DARK_MATTER, {"threshold_scan": "ratios_by_threshold"}),
    "studies.primer": Moved(_PAPER),
    "studies.probe_events": Moved("compat.release1"),
    "studies.processes": Moved(f"{_SIMULATION} {_PAPER}", {"against_yardstick": "bump_hunt_check"}),
    "studies.reach": Moved(_REALISTIC, {"reach": "reach_limits"}),
    "studies.selection": Moved(_PAPER, {"why_idle": "skip_reason"}),
    "studies.side_studies": Moved(_PAPER),
    "studies.simulation_checks": Moved(
        f"compat.release1 {_SIMULATION}", {"checked_cross_sections": "with_second_integration"}
    ),
    "studies.stronger_search": Moved(_REALISTIC, {"Comparison": "SearchComparison"}),
    "studies.true_coupling": Moved(f"compat.release1 {_REALISTIC}"),
    "studies.variants": Moved(
        f"{_PAPER} compat.findings",
        {"Comparison": "VariantResults", "limit_ratios": "variant_ratios"},
    ),
    "studies.verdicts": Moved(f"compat.release1 {_PAPER}"),
    "studies.widths": Moved("model.bounds"),
    "studies.wz_rate": Moved("analysis.published"),
}


def _give_old_names(module: ModuleType) -> None:
    """A name is looked up in its new home when it is first asked for."""
    moved = MOVED[module.__name__.removeprefix(_PREFIX)]
    homes = [_PREFIX + home for home in moved.homes.split()]

    def public_names() -> list[str]:
        names = {name for home in homes for name in vars(importlib.import_module(home))}
        return sorted(name for name in names | {*moved.renamed} if not name.startswith("_"))

    def old_name(name: str) -> Any:
        if name == "__all__":  # which `from module import *` asks for
            return public_names()
        is_module = f"{module.__name__}.{name}".removeprefix(_PREFIX) in MOVED
        if is_module:
            return importlib.import_module(f"{module.__name__}.{name}")
        new_name = moved.renamed.get(name, name)
        if not name.startswith("_") and not _is_submodule(module, name):
            for home in map(importlib.import_module, homes):
                if new_name in vars(home):
                    return vars(home)[new_name]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = old_name
    vars(module)["__dir__"] = lambda: [*vars(module), *public_names()]


def _is_submodule(package: ModuleType, name: str) -> bool:
    return PathFinder.find_spec(f"{package.__name__}.{name}", package.__path__) is not None


class _OldModule:
    """Loads a module of the table: one that is gone, or one that ``still`` has a loader."""

    def __init__(self, still: Any = None) -> None:
        self._still = still

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._still:
            self._still.exec_module(module)
        _give_old_names(module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._still, name)  # such as get_source, for tracebacks


class _Finder:
    """The import hook."""

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        if not name.startswith(_PREFIX) or name.removeprefix(_PREFIX) not in MOVED:
            return None
        loader: Any
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # an empty folder may be left of an old checkout
            loader = _OldModule()
            return ModuleSpec(name, loader, is_package=True)
        loader = _OldModule(spec.loader)
        spec.loader = loader
        return spec


def install() -> None:
    """Let Python find the old modules."""
    sys.meta_path.insert(0, _Finder())  # type: ignore[arg-type]
