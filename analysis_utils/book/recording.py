"""Runs too long for a build: making their tables once, and reading them back."""

import logging
import platform
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import pandas as pd
import psutil

from analysis_utils.analysis.study import Study
from analysis_utils.book.runs import RunFolder
from analysis_utils.book.text import flatten
from analysis_utils.errors import InputError
from analysis_utils.runner.cluster import available_cores
from analysis_utils.statistics.ratios import for_recording

_SECONDS_BETWEEN_LOOKS = 2
_log = logging.getLogger(__name__)


def hardware() -> str:
    """The processor, cores and memory of this machine."""
    processor = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).split(": ")[1]
    return f"{processor}, {available_cores()} cores, {psutil.virtual_memory().total >> 30} GiB"


@contextmanager
def _metered(run: RunFolder, part: str) -> Iterator[None]:
    """Add the time and memory of this process and its workers to the record, as they go.

    A run that is interrupted and resumed so ends with the cost of all its steps.
    """
    stop = threading.Event()
    used = {}

    def look() -> tuple[float, float, int]:
        memory = 0
        this = psutil.Process()
        for process in [this, *this.children(recursive=True)]:
            with suppress(psutil.Error):
                memory += process.memory_info().rss
                used[process.pid] = sum(process.cpu_times()[:2])
        return time.monotonic(), sum(used.values()), memory

    def watch() -> None:
        last, counted, _ = look()
        done = False
        while not done:
            done = stop.wait(_SECONDS_BETWEEN_LOOKS)
            now, cpu, memory = look()
            with suppress(InputError), run.editing() as record:  # the work reports a full disk
                record["wall_time_s"] = round(record.get("wall_time_s", 0) + now - last, 1)
                record["cpu_time_s"] = round(record.get("cpu_time_s", 0) + cpu - counted, 1)
                parts = record.setdefault("cpu_time_s_by_part", {})
                parts[part] = round(parts.get(part, 0) + cpu - counted, 1)
                record["peak_memory_mb"] = max(record.get("peak_memory_mb", 0), memory >> 20)
            last, counted = now, cpu

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()


def record_run(
    parts: Mapping[str, Callable[[Study], Mapping[str, pd.DataFrame]]],
    out: Path,
    command: str,
    study: Study,
) -> Path:
    """Write the tables of all ``parts`` to ``out/results``, beside the run's settings and cost.

    Each part is written as soon as it is done. It replaces its own earlier rows, and leaves those
    of the other parts, also if another command has recorded them.
    """
    run = RunFolder(out)
    with study:
        for part, compute in parts.items():
            run.begin(f"record_{part}", study.settings)
            with _metered(run, part):
                for name, table in compute(study).items():
                    rows = flatten(for_recording(table))
                    run.write_table(name, _joined(run.results / f"{name}.csv", rows))
            with run.editing() as record:
                record.setdefault("command_by_part", {})[part] = command
                record.update(command=command, hardware=hardware(), date=date.today().isoformat())
    if mixture := run.mixture(study.settings.model_dump(mode="json")):
        _log.warning("Note: %s", mixture)
    return run.results


def _joined(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    """``table`` with the rows of other channels from ``path``. Only channels share a table."""
    if "channel" not in table or not path.exists():
        return table
    earlier = pd.read_csv(path, dtype=str, keep_default_na=False)  # so every cell stays as it is
    if "channel" not in earlier:  # from before there was a second channel
        earlier["channel"] = "3mu"
    others = earlier[~earlier["channel"].isin(table["channel"])]
    return pd.concat([others, table.astype(object)])
