"""Makes `pytest --nbval notebooks` a regression test.

Each chapter runs in a temporary folder on a frozen set of events and classifiers. What its last
cell records, which includes every table, is compared with the output stored in the notebook.
"""

import lzma
import os
import shutil
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbval.kernel import RunningKernel
from nbval.plugin import IPyNbCell

from analysis_utils.book.regression import FROZEN, disagreements, is_record_cell, thaw
from analysis_utils.runner.cache import MANIFEST, Cache
from analysis_utils.runner.tasks import FROZEN_KINDS

USER_SIGNAL = [{"name": "Mine", "files": str(FROZEN / "signal.lhe.gz"), "mass": 200, "coupling": 1}]
# No chapter sees another's names. Figures are made, but rendering is left to the smoke book.
FRESH_START = """%reset -f
import matplotlib.figure as _figure
_figure.Figure.savefig = lambda self, path, **options: path.write_bytes(b"")
"""

_FOR_FLOATS = [{"id": lzma.FILTER_LZMA2, "preset": 9, "lc": 0, "lp": 2}]  # words of four bytes


def pytest_addoption(parser):
    parser.addoption("--baseline", action="store_true", help="store what the chapters record")
    parser.addoption("--freeze", action="store_true", help="simulate and train the frozen set anew")


def pytest_collection_modifyitems(config, items):
    cells = [item for item in items if isinstance(item, IPyNbCell)]
    if not cells:
        return
    scratch, patch = tempfile.TemporaryDirectory(prefix="lmutau-"), pytest.MonkeyPatch()
    config.add_cleanup(scratch.cleanup)
    config.add_cleanup(patch.undo)
    cache, freeze = Cache(Path(scratch.name, "cache")), config.getoption("freeze", False)
    patch.setenv("LMUTAU_CACHE", str(cache.root))
    patch.setenv("LMUTAU_FROZEN", "make" if freeze else "use")
    config.option.nbval_current_env = True  # and not a kernel of the same name elsewhere
    baseline = config.getoption("baseline", False)
    if baseline or not freeze:
        thaw(cache)
    if freeze:
        # Packing rounds the events, which moves the normalisations that some classifiers learn
        # from. So a second pass, with --baseline, trains on the packed events.
        shutil.rmtree(cache.root / "classifiers", ignore_errors=True)
        config.add_cleanup(partial(_pack, cache, cells[0].session))

    _share_one_kernel(config, patch)
    run = {"config": FROZEN / "settings.yml", "out": os.path.join(scratch.name, "out")}
    for item in cells:
        item.options["check"] = is_record_cell(item.cell)
        item.output_timeout = 60  # a busy machine is slow to deliver a figure
        if item.options["check"]:
            item.cell.execution_count = 1  # nbval would pass a cell that has never been run
            item.compare_outputs = partial(_store if freeze or baseline else _compare, item)
        if "parameters" in item.cell.metadata.get("tags", []):
            item.cell.source += "".join(f"\n{name} = {str(path)!r}" for name, path in run.items())
            item.cell.source = FRESH_START + item.cell.source
            if item.parent.nb.metadata.get("lmutau", {}).get("user_samples") == "only":
                item.cell.source += f"\nsignal_samples = {USER_SIGNAL!r}"
    checked = {item.path for item in cells if item.options["check"]}
    if unchecked := sorted(str(item.path) for item in cells if item.path not in checked):
        raise pytest.UsageError(f"No cell of {unchecked[0]} calls chapter.record")


def _share_one_kernel(config, patch):
    """Importing the package and TensorFlow anew would take longer than most chapters do."""
    kernels = []

    def running(*arguments, **options):
        if not (kernels and kernels[-1].is_alive()):
            kernels.append(kernel := RunningKernel(*arguments, **options))
            config.add_cleanup(kernel.stop)
            kernel.stop = lambda: None
        return kernels[-1]

    patch.setattr("nbval.plugin.RunningKernel", running)


def _compare(item, fresh, stored):
    problems = disagreements(stored, fresh)
    item.comparison_traceback = [
        f"{len(problems)} recorded values differ. Those that moved most come first:",
        *problems[:20],
        "If these changes are meant, `make baseline` accepts them.",
    ]
    return not problems


def _store(item, fresh, stored):
    notebook = nbformat.read(item.path, as_version=4)
    for cell in notebook.cells:
        if is_record_cell(cell):
            kept = [output for output in fresh if output.get("name") != "stderr"]
            fields = [{k: v for k, v in one.items() if k != "execution_count"} for one in kept]
            cell.outputs, cell.execution_count = list(map(nbformat.from_dict, fields)), 1
        elif cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, item.path)
    return True


def _shortened(name, values):
    """Hard momenta keep five digits and measured ones three, which saves a third."""
    if name != "momenta" and (values.dtype != "f4" or name == "weight"):
        return values
    dropped = 8 if name == "momenta" else 13
    return (values.astype("f4").view("u4") >> dropped << dropped).view("f4")


def _pack(cache, session):
    if session.testsfailed:
        return
    for path in cache.root.glob("simulated/*/*.npz"):
        with np.load(path) as stored:
            arrays = {name: stored[name] for name in stored}
        np.savez(path, **{name: _shortened(name, values) for name, values in arrays.items()})
    for kind in FROZEN_KINDS:
        with (
            lzma.open(FROZEN / f"{kind}.tar.xz", "w", filters=_FOR_FLOATS) as packed,
            tarfile.open(fileobj=packed, mode="w") as archive,
        ):
            for path in sorted(cache.root.glob(f"{kind}/[0-9a-f]*/*"), key=lambda one: one.name):
                if path.name != MANIFEST:
                    member = tarfile.TarInfo(path.relative_to(cache.root).as_posix())
                    member.size = path.stat().st_size
                    with path.open("rb") as content:
                        archive.addfile(member, content)
