"""Tasks that add numbers and log their calls, and ways to wait for processes."""

import time

import psutil

from analysis_utils.pipeline.tasks import Task


def number(folder, value, log):
    with open(log, "a") as stream:
        stream.write(f"{value}\n")
    (folder / "value").write_text(str(value))


def total(folder, parts):
    (folder / "value").write_text(str(sum(map(value_of, parts["numbers"]))))


def value_of(entry):
    return int((entry / "value").read_text())


def sum_task(log, n=4):
    parts = [Task("number", f"n{i}", number, (i, log), cost=i) for i in range(1, n + 1)]
    return Task("total", f"n{n}", total, ({"numbers": parts},))


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
