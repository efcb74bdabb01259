"""These tests use real schedulers and worker processes, on loopback."""

import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from small_tasks import is_gone, number, sum_task, value_of, wait_until

from analysis_utils.errors import InputError
from analysis_utils.runner import execution, step
from analysis_utils.runner.cache import Cache
from analysis_utils.runner.cluster import local_cluster
from analysis_utils.runner.execution import Executor


@step("bad")
def refuse(after=None):
    raise InputError("the mass is negative")


@step("fragile")
def die(unless) -> int:
    if not unless.exists():
        with suppress(FileNotFoundError):
            unless.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return 7


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    monkeypatch.delenv("LMUTAU_SCHEDULER", raising=False)
    monkeypatch.delenv("LMUTAU_PROGRESS_FILE", raising=False)


@pytest.fixture
def cache(tmp_path):
    return Cache(tmp_path / "cache")


@pytest.fixture
def log(tmp_path):
    return tmp_path / "calls"


@pytest.fixture(scope="module")
def address():
    with local_cluster(2) as address:
        yield address


@pytest.fixture
def executor(cache, address):
    with Executor(cache, scheduler=address) as executor:
        yield executor


def test_costly_tasks_come_first_and_more_work_reuses_the_old(cache, log):
    executor = Executor(cache, workers=0)
    assert list(map(value_of, executor.run([sum_task(log), sum_task(log)]))) == [10, 10]
    assert value_of(executor.run([sum_task(log, 5)])[0]) == 15
    assert log.read_text().split() == ["4", "3", "2", "1", "5"]


def test_a_cached_task_needs_neither_dask_nor_its_dependencies(cache, log, monkeypatch):
    entries = Executor(cache, workers=0).run([sum_task(log)])
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setattr(execution, "local_cluster", None)
    same = replace(refuse(after=refuse()), kind="total", key=sum_task(log).key)
    assert Executor(cache).run([same]) == entries


def test_only_the_first_seconds_of_work_do_without_a_cluster(cache, log, monkeypatch):
    def refuse_to_start(workers):
        raise InputError("a cluster was asked for")

    monkeypatch.setattr(execution, "local_cluster", refuse_to_start)
    executor = Executor(cache)
    assert value_of(executor.run([number(7, log).taking(3)])[0]) == 7
    for one in (executor, Executor(cache, workers=2)):
        with pytest.raises(InputError, match="a cluster was asked for"):
            one.run([number(8, log).taking(3)])


def test_small_tasks_travel_together_but_leave_work_for_every_worker(cache, log, executor):
    tasks = [number(i, log).taking(0.01) for i in range(40)]
    plan = execution._Plan(cache, [number(99, log), *tasks])
    assert [len(plan.take_batch(workers=2)) for _ in range(3)] == [1, 20, 10]
    assert list(map(value_of, executor.run(tasks))) == list(range(40))
    assert sorted(map(int, log.read_text().split())) == list(range(40))


def test_progress_can_go_to_a_file(cache, log, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LMUTAU_PROGRESS_FILE", str(tmp_path / "progress"))
    Executor(cache, workers=0).run([sum_task(log)], "Adding")
    assert "Adding: 5/5 tasks, 100%" in (tmp_path / "progress").read_text()
    assert capsys.readouterr() == ("", "")


def test_the_cluster_listens_on_loopback_only(address):
    listening = {
        connection.laddr.ip
        for child in psutil.Process().children(recursive=True)
        if not is_gone(child)
        for connection in child.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}


def test_two_runs_at_once_do_the_work_once(cache, log, address):
    def run(_):
        with Executor(Cache(cache.root), scheduler=address) as executor:
            return value_of(executor.run([sum_task(log, 9)])[0])

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, range(2))) == [45, 45]
    assert sorted(log.read_text().split()) == list("123456789")


def test_a_damaged_dependency_is_remade(executor, log):
    executor.run([sum_task(log)])
    (executor.cache.find("number", number(2, log).key) / "value.json").write_text("200")
    assert value_of(executor.run([sum_task(log, 3)])[0]) == 6


def test_an_input_error_reaches_the_caller_who_can_go_on(executor, log):
    with pytest.raises(InputError, match=r"^the mass is negative$"):
        executor.run([refuse()])
    assert value_of(executor.run([sum_task(log)])[0]) == 10


def test_a_worker_that_cannot_see_the_cache_says_so(executor, log, tmp_path, monkeypatch):
    monkeypatch.setattr(executor.cache, "marker", lambda: tmp_path / "only-on-the-client")
    with pytest.raises(InputError, match="cannot see the cache"):
        executor.run([sum_task(log)])


def test_the_task_of_a_killed_worker_is_retried(executor, tmp_path):
    (entry,) = executor.run([die(tmp_path / "died")])
    assert value_of(entry) == 7
    assert (tmp_path / "died").exists()


def test_a_task_that_kills_every_worker_is_given_up(executor, tmp_path):
    with pytest.raises(InputError, match="'fragile' task died"):
        executor.run([die(tmp_path / "no" / "such")])


def test_an_unreachable_scheduler_gives_one_line(cache, log, monkeypatch):
    monkeypatch.setattr(execution, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        monkeypatch.setenv("LMUTAU_SCHEDULER", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            Executor(cache).run([sum_task(log)])


# No __main__ guard, and a task that holds the GIL as Pythia does. The two tasks get the keys
# of two parts of the sum that resumes the run.
SCRIPT = """
import ctypes, signal, sys
from dataclasses import replace
from pathlib import Path
from analysis_utils.runner import Cache, Executor, step

cache, started, first_key, second_key = sys.argv[1:]

class HalfWritten:
    def save(self, folder):
        (folder / "value.json").write_text("1")
        Path(started).touch()
        ctypes.PyDLL(None).sleep(600)

@step("number")
def quick() -> int:
    return 1

@step("number")
def endless(after):
    return HalfWritten()

signal.signal(signal.SIGINT, signal.default_int_handler)
first = replace(quick(), key=first_key)
Executor(Cache(cache), workers=1).run([replace(endless(first), key=second_key)])
"""


@pytest.mark.parametrize("how", ["Ctrl-C", "kill -9", "kill -9 of the scheduler"])
def test_an_interrupted_run_leaves_no_workers_and_is_resumed(cache, log, tmp_path, how):
    script, started, errors = tmp_path / "script.py", tmp_path / "started", tmp_path / "errors"
    script.write_text(SCRIPT)
    keys = number(4, log).key, number(3, log).key
    environment = os.environ | {"PYTHONPATH": str(Path(execution.__file__).parents[2])}
    with errors.open("w") as stream:
        run = psutil.Popen(
            [sys.executable, script, cache.root, started, *keys], env=environment, stderr=stream
        )
    try:
        wait_until(lambda: started.exists() or run.poll() is not None)
        cluster = run.children(recursive=True)
        assert len(cluster) >= 2
        victim = run.children()[0] if "scheduler" in how else run
        victim.send_signal(signal.SIGINT if how == "Ctrl-C" else signal.SIGKILL)
        wait_until(lambda: all(map(is_gone, [run, *cluster])))
    finally:
        with suppress(psutil.NoSuchProcess):
            run.kill()
        run.wait()
    assert ("Lost the Dask scheduler" in errors.read_text()) == ("scheduler" in how)
    Executor(cache, workers=0).run([sum_task(log)])
    assert log.read_text().split() == ["3", "2", "1"]
