"""Tasks that add numbers and log their calls, and ways to wait for processes."""

import time

import psutil

from analysis_utils.runner import step
from analysis_utils.runner.stored import load_value


@step("number")
def number(value, log) -> int:
    with open(log, "a") as stream:
        stream.write(f"{value}\n")
    return value


@step("total")
def total(parts) -> int:
    return sum(parts["numbers"])


def value_of(folder):
    return load_value(int, folder)


def sum_task(log, n=4):
    return total({"numbers": [number(i, log).taking(i) for i in range(1, n + 1)]})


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
