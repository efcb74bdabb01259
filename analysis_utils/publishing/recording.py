"""Runs too long for a build: making their tables once, and reading them back."""

import platform
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import pandas as pd
import psutil

from analysis_utils.errors import InputError
from analysis_utils.pipeline.cluster import available_cores
from analysis_utils.pipeline.study import Study
from analysis_utils.publishing.runs import RunFolder
from analysis_utils.publishing.text import flatten

_SECONDS_BETWEEN_LOOKS = 2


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
    stop, used = threading.Event(), {}

    def look() -> tuple[float, float, int]:
        memory, this = 0, psutil.Process()
        for process in [this, *this.children(recursive=True)]:
            with suppress(psutil.Error):
                memory += process.memory_info().rss
                used[process.pid] = sum(process.cpu_times()[:2])
        return time.monotonic(), sum(used.values()), memory

    def watch() -> None:
        (last, counted, _), done = look(), False
        while not done:
            done, (now, cpu, memory) = stop.wait(_SECONDS_BETWEEN_LOOKS), look()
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

    Tables of one name are joined. Each is written as soon as its part is done.
    """
    run, tables = RunFolder(out), defaultdict(list)
    run.begin("record", study.settings)
    with study:
        for part, compute in parts.items():
            with _metered(run, part):
                for name, table in compute(study).items():
                    tables[name].append(flatten(table))
                    run.write_table(name, pd.concat(tables[name]))
    with run.editing() as record:
        record.update(command=command, hardware=hardware(), date=date.today().isoformat())
    return run.results
