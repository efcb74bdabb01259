"""Puts deliberate faults into a copy of the project, one at a time. Each must fail `make test`.

Run ``python tests/faults.py [WORD]``. To save time, each fault runs only the part of `make test`
that is expected to catch it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COPIED = ("analysis_utils", "book", "data", "notebooks", "tests")

# What is wrong: the file, the right text, the wrong text, and the tests that notice.
FAULTS = {
    "detector: muons 3% less efficient": (
        "simulation/detector.py",
        "draw = rng.random(len(chance))",
        "draw = rng.random(len(chance)) / 0.97",
        "tests/simulation/test_detector.py",
    ),
    "selection: muons out to η = 2.5": (
        "features/selection.py",
        "cuts.muon_pt_min, cuts.muon_eta_max)",
        "cuts.muon_pt_min, cuts.muon_eta_max + 0.1)",
        "features",
    ),
    "features: transverse masses 3% high": (
        "features/table.py", "mt = 2 * np.sqrt(", "mt = 2.06 * np.sqrt(", "features"
    ),
    "samples: the test set weighs 3% more": (
        "analysis/samples/sample.py",
        "/ (high - low or 1)",
        "/ (high - low or 1) * (1.03 if low else 1)",
        "limits_3mu",
    ),
    "classifiers: inputs scaled 3% wrongly": (
        "classifiers/inputs.py", "- mean) / scale", "- mean) / scale * 1.03", "training"
    ),
    "AUC: 3% low": (
        "statistics/scored.py", "Measured(area, ", "Measured(0.97 * area, ", "primer"
    ),
    "scan: thresholds chosen on the test set": (
        "analysis/counting/scan.py",
        "self._choose_on = choose_on",
        'self._choose_on = "test"',
        "limits_3mu",
    ),
    "ranking: by cover in place of total gain": (
        "classifiers/inspection.py",
        '"total_gain": "total_gain"',
        '"total_gain": "total_cover"',
        "importance",
    ),
    "verdicts: a claim fails at one error": (
        "chapters/claims/verdicts.py",
        "value + 2 * error < stated.low or value - 2 * error",
        "value + error < stated.low or value - error",
        "claims",
    ),
    "peak ratio: a window 3% too wide": (
        "analysis/dark_matter/events.py",
        "offset <= study.settings.peak_half_width",
        "offset <= 1.03 * study.settings.peak_half_width",
        "peak_ratio",
    ),
    "backgrounds: a K factor 3% high": (
        "analysis/backgrounds/k_factors.py",
        "Measured(nnlo[name], 0)",
        "Measured(1.03 * nnlo[name], 0)",
        "backgrounds",
    ),
    "binned fit: backgrounds 3% high": (
        "statistics/coupling.py",
        "luminosity * self.background,",
        "1.03 * luminosity * self.background,",
        "stronger_search",
    ),
}  # fmt: skip


def is_caught(file, right, wrong, tests):
    with tempfile.TemporaryDirectory() as folder:
        for name in COPIED:
            shutil.copytree(ROOT / name, Path(folder, name))
        shutil.copy(ROOT / "pyproject.toml", folder)
        path = Path(folder, "analysis_utils", file)
        source = path.read_text(encoding="utf-8")
        assert source.count(right) == 1, f"{file} no longer has this text once: {right}"
        path.write_text(source.replace(right, wrong), encoding="utf-8")
        target = [tests] if "/" in tests else ["--nbval", f"notebooks/{tests}.ipynb"]
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-qx", *target],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": folder},
            capture_output=True,
            text=True,
        )
    # A wrong number must be what fails, and not a crash.
    reasons = [x for x in done.stdout.splitlines() if "values differ" in x or "E   " in x]
    return done.returncode == 1 and reasons and reasons[0].strip()


if __name__ == "__main__":
    missed = 0
    for name, fault in FAULTS.items():
        if all(word in name for word in sys.argv[1:]):
            reason = is_caught(*fault)
            missed += not reason
            print(f"{name}: {reason or 'MISSED'}", flush=True)
    sys.exit(missed)
