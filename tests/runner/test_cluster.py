"""Runs on a cluster, with every process on this machine's loopback."""

import os
import re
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
# It starts a job once the one that it depends on has ended, and logs each start.
SBATCH = """#!/bin/bash
after=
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


def test_the_slurm_recipe_outlives_its_workers_under_tls(tmp_path):
    blocks = re.findall(r"```bash\n(.*?)```", (ROOT / "book/scaling.md").read_text("utf-8"), re.S)
    recipe, tls = (next(one for one in blocks if word in one) for word in ("#SBATCH", "openssl"))
    for name, text in {"slurm.sh": recipe, "sbatch": SBATCH, "run.py": RUN}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "HOST_ADDRESS": "127.0.0.1", "PYTHONPATH": str(ROOT)}
    with open(tmp_path / "output", "w") as output:
        command = ["bash", "-c", f"{tls}\nbash slurm.sh 1 python run.py"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, stdout=output, stderr=output)
    text = (tmp_path / "output").read_text()
    assert done.returncode == 0, text
    assert re.search(r"^tls://127\.0\.0\.1:", text, re.M)
    assert (tmp_path / "calls").read_text() == "abb"

    def ended():
        jobs = list(map(int, (tmp_path / "jobs").read_text().split()))
        return len(jobs) == 3 and all(
            not psutil.pid_exists(one) or is_gone(psutil.Process(one)) for one in jobs
        )

    wait_until(ended)  # the killed job, its successor, and one that found the run over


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
