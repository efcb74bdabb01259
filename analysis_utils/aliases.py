"""Where the modules and names of release 1 are now. Importing the old ones still works."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# A module that is gone -> the modules that hold its names, and the names that have changed.
MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "pipeline.preselection": ("pipeline.settings.loading", {}),
    "pipeline.user_samples": ("pipeline.user_files", {}),
    "pipeline.user_scores": ("pipeline.run_classifiers", {}),
    "plots.backgrounds": ("plots.distributions", {"plot_yields": "plot_background_yields"}),
    "plots.dark_matter": (
        "plots.distributions plots.scans",
        {"plot_spectrum": "plot_tagged_spectrum", "plot_threshold_scan": "plot_peak_ratios"},
    ),
    "plots.features": ("plots.distributions", {}),
    "plots.fits": (
        "plots.distributions plots.limits plots.scans",
        {"plot_spectrum": "plot_peak_bins", "plot_yields": "plot_coupling_scaling"},
    ),
    "plots.importance": ("plots.classifiers", {}),
    "plots.primer": ("plots.diagrams", {}),
    "plots.reach": ("plots.limits", {}),
    "plots.search": ("plots.limits plots.scans", {"plot_threshold_scan": "plot_threshold_curves"}),
    "plots.simulation_checks": ("plots.distributions plots.scans", {}),
    "plots.tagged": ("plots.distributions", {}),
    "plots.training": ("plots.classifiers", {}),
    "plots.variants": ("plots.limits", {}),
    "studies.background_counts": ("studies.realistic.backgrounds retired", {}),
    "studies.backgrounds": ("studies.realistic.backgrounds", {}),
    "studies.claims": ("studies.paper.claims", {}),
    "studies.cls": ("studies.realistic.cls", {}),
    "studies.dark_likelihood": ("studies.dark_matter.likelihood", {}),
    "studies.dark_matter_fit": ("studies.dark_matter.fit", {}),
    "studies.dark_signal": ("studies.dark_matter.signal", {}),
    "studies.doubts": ("studies.paper.cross_checks", {"measure_doubts": "run_cross_checks"}),
    "studies.fits": ("studies.realistic.fits statistics.ratios", {}),
    "studies.full_scale": (
        "studies.published studies.paper.limits retired",
        {"recorded_run": "three_muon_record"},
    ),
    "studies.importance": ("studies.paper.importance", {}),
    "studies.learning": ("studies.paper.learning pipeline.run_classifiers publishing.findings", {}),
    "studies.limit_claims": ("studies.paper.claims_on_limits", {}),
    "studies.own_events": ("studies.validation.own_events", {}),
    "studies.paper_limits": (
        "studies.paper.limits statistics.ratios publishing.tables publishing.findings retired",
        {"threshold_scan": "threshold_curves"},
    ),
    "studies.peak_ratio": (
        "studies.dark_matter.peak_ratio studies.dark_matter.peak_analysis",
        {"threshold_scan": "ratios_by_threshold"},
    ),
    "studies.primer": ("studies.paper.learning", {}),
    "studies.probe_events": ("retired", {}),
    "studies.processes": (
        "studies.validation.bump_hunt studies.paper.selection",
        {"against_yardstick": "bump_hunt_check"},
    ),
    "studies.reach": ("studies.realistic.reach", {"reach": "reach_limits"}),
    "studies.selection": ("studies.paper.selection publishing.tables", {"why_idle": "skip_reason"}),
    "studies.side_studies": ("studies.paper.tagging studies.paper.variants", {}),
    "studies.simulation_checks": (
        "studies.validation.simulation retired",
        {"checked_cross_sections": "with_second_integration"},
    ),
    "studies.stronger_search": (
        "studies.realistic.stronger_search",
        {"Comparison": "SearchComparison"},
    ),
    "studies.true_coupling": ("studies.realistic.true_coupling retired", {}),
    "studies.variants": (
        "studies.paper.variants publishing.findings",
        {"Comparison": "VariantResults", "limit_ratios": "variant_ratios"},
    ),
    "studies.verdicts": ("studies.paper.verdicts publishing.tables retired", {}),
    "studies.widths": ("model.bounds", {}),
    "studies.wz_rate": ("studies.realistic.wz_rate", {}),
}
_PREFIX = "analysis_utils."


class _MovedModules:
    """An import hook that makes a module of each entry of the table."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes, renamed = MOVED[module.__name__.removeprefix(_PREFIX)]
        for home in reversed(homes.split()):
            names = vars(importlib.import_module(_PREFIX + home))
            vars(module).update({key: names[key] for key in names if not key.startswith("_")})
        vars(module).update({old: getattr(module, new) for old, new in renamed.items()})


def install() -> None:
    """Let Python find the old modules."""
    sys.meta_path.append(_MovedModules())  # type: ignore[arg-type]
