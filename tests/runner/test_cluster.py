"""Runs on a cluster, with every process on this machine's loopback."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from small_tasks import is_gone, sum_task, value_of, wait_until

from analysis_utils.errors import InputError
from analysis_utils.runner import execution
from analysis_utils.runner.cache import Cache
from analysis_utils.runner.cluster import local_cluster
from analysis_utils.runner.execution import Executor

ROOT = Path(__file__).parents[2]
# It starts a job once the one that it depends on has ended, and logs each request and start.
SBATCH = """#!/bin/bash
after=
echo job >> queued
case $1 in --dependency=afterany:*) after=${1##*:}; shift;; esac
set -m
(
    while [ -n "$after" ] && ps -o stat= -p "$after" | grep -qv Z; do sleep 0.2; done
    exec bash -c 'export SLURM_JOB_ID=$$; echo $$ >> jobs; exec bash "$@"' job "$@"
) >> jobs.log 2>&1 &
"""
# The second task stands for the wall time: the first time, it kills its whole job.
RUN = """
import os, signal, sys
from pathlib import Path
from analysis_utils.runner import Cache, Executor, step

@step("letter")
def work(calls, name, after=None) -> str:
    with open(calls, "a") as log:
        log.write(name)
    if Path(calls).read_text() == "ab":
        os.killpg(int(os.environ["SLURM_JOB_ID"]), signal.SIGKILL)
    return name

calls, address = str(Path("calls").absolute()), sys.argv[-1]
first = work(calls, "a")
with Executor(Cache(Path("cache").absolute()), scheduler=address, patience=3) as executor:
    executor.run([work(calls, "b", after=first)])
print(address)
"""
# Once a worker is there, it kills the submitting shell, or all that runs on that shell's node.
KILLS = """
import os, signal, sys
from distributed import Client

with Client(sys.argv[-1]) as client:
    client.wait_for_workers(1)
{"shell": os.kill, "node": os.killpg}[sys.argv[1]](os.getppid(), signal.SIGKILL)
"""


def recipe_in(folder, run):
    """Write the book's script, a mock sbatch and a run. Returns the book's lines for TLS too."""
    blocks = re.findall(r"```bash\n(.*?)```", (ROOT / "book/scaling.md").read_text("utf-8"), re.S)
    recipe, tls = (next(one for one in blocks if word in one) for word in ("#SBATCH", "openssl"))
    for name, text in {"slurm.sh": recipe, "sbatch": SBATCH, "run.py": run}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    path = os.pathsep.join([str(folder), str(Path(sys.executable).parent), os.environ["PATH"]])
    return os.environ | {"PATH": path, "HOST_ADDRESS": "127.0.0.1", "PYTHONPATH": str(ROOT)}, tls


def jobs_in(folder):
    return list(map(int, (folder / "jobs").read_text().split()))


def have_ended(processes):
    return all(not psutil.pid_exists(one) or is_gone(psutil.Process(one)) for one in processes)


def test_the_slurm_recipe_outlives_its_workers_under_tls(tmp_path):
    environment, tls = recipe_in(tmp_path, RUN)
    with open(tmp_path / "output", "w") as output:
        command = ["bash", "-c", f"{tls}\nbash slurm.sh 1 python run.py"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, stdout=output, stderr=output)
    text = (tmp_path / "output").read_text()
    assert done.returncode == 0, text
    assert re.search(r"^tls://127\.0\.0\.1:", text, re.M)
    assert (tmp_path / "calls").read_text() == "abb"
    # The killed job, its successor, and one that found the run over.
    wait_until(lambda: len(jobs_in(tmp_path)) == 3 and have_ended(jobs_in(tmp_path)))


@pytest.mark.parametrize("killed", ["shell", "node"])
def test_the_chain_of_jobs_ends_with_its_scheduler(tmp_path, killed):
    environment, _ = recipe_in(tmp_path, KILLS)
    environment["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = "5s"
    with open(tmp_path / "output", "w") as output:
        done = subprocess.run(
            ["bash", "slurm.sh", "1", "python", "run.py", killed],
            cwd=tmp_path,
            env=environment,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    assert done.returncode == -signal.SIGKILL
    wait_until(lambda: len(jobs_in(tmp_path)) >= 2 and have_ended(jobs_in(tmp_path)[:2]))
    # The job that worked, and its successor, which queued none.
    assert len((tmp_path / "queued").read_text().split()) == 2
    if killed == "node":
        assert list(tmp_path.glob("scheduler-*.json"))
        assert "does not answer" in (tmp_path / "jobs.log").read_text()


def test_a_run_without_workers_gives_up_and_keeps_its_work(tmp_path):
    from distributed import LocalCluster

    cache, log = Cache(tmp_path / "cache"), tmp_path / "calls"
    Executor(cache, workers=0).run([sum_task(log, 2)])
    ports = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, dashboard_address=None, **ports) as empty:
        executor = Executor(cache, scheduler=empty.scheduler_address, patience=0.005)
        with pytest.raises(InputError, match=r"No worker has been there for 0\.005 minutes"):
            executor.run([sum_task(log, 3)])
    assert value_of(Executor(cache, workers=0).run([sum_task(log, 3)])[0]) == 6
    assert log.read_text().split() == ["2", "1", "3"]


def test_a_worker_of_another_version_computes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "package_digest", lambda: "that of a later release")
    with local_cluster(1) as address, pytest.raises(InputError, match="another version of lmutau"):
        Executor(Cache(tmp_path / "cache"), scheduler=address).run([sum_task(tmp_path / "calls")])
    assert not (tmp_path / "calls").exists()
