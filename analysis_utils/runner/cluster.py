"""A Dask cluster on this machine, listening on loopback only.

It lives in a process of its own, which runs this module. So the user's script is never imported
again by a worker, and however the user's process ends, a closed pipe tells the cluster to stop.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from analysis_utils.errors import InputError

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(THREAD_LIMITS, "1"),
    "NUMBA_NUM_THREADS": "1",
    "TF_NUM_INTRAOP_THREADS": "1",
    "TF_NUM_INTEROP_THREADS": "1",
    "TF_CPP_MIN_LOG_LEVEL": "3",
    # One heap for all libraries and threads, so that each reuses what the others have freed.
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_ARENA_MAX": "1",
    # Memory that goes back to the system after each large array must be cleared for the next.
    "MALLOC_MMAP_THRESHOLD_": str(2**26),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}
_DASK_CONFIG: dict[str, object] = {
    # Pythia holds the GIL for a whole chunk, during which a healthy worker answers nothing.
    "distributed.scheduler.worker-ttl": None,
    "distributed.comm.timeouts.connect": "1h",
    "distributed.comm.timeouts.tcp": "1h",
    "distributed.scheduler.allowed-failures": 2,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    # Dask would replace our own threshold.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def available_cores() -> int:
    """The cores that this process may use, within any limit of a container or batch job."""
    from dask.system import cpu_count

    return int(cpu_count())


@contextmanager
def local_cluster(workers: int | None = None) -> Iterator[str]:
    """Run single-threaded workers, by default one per core, and yield the scheduler's address."""
    search_path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
    with tempfile.TemporaryDirectory(prefix="lmutau-", ignore_cleanup_errors=True) as scratch:
        log = Path(scratch, "log")
        with log.open("wb") as log_stream:
            host = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(workers or 0), scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log_stream,
                env=os.environ | _WORKER_ENVIRONMENT | {"PYTHONPATH": search_path},
                start_new_session=True,
            )
        with host:
            try:
                assert host.stdout is not None
                address = host.stdout.readline().decode().strip()
                if not address:
                    lines = log.read_text(errors="replace").strip().splitlines() or ["no message"]
                    raise InputError(f"The local Dask cluster did not start: {lines[-1]}")
                yield address
            finally:
                # The group holds only what we started. Cache writes are atomic, so nothing is lost.
                with suppress(ProcessLookupError):
                    os.killpg(host.pid, signal.SIGTERM)


def _serve(workers: int, scratch: str) -> None:
    import dask
    from distributed import LocalCluster

    # Keep the pipe to our parent for the address, and drop the banners that workers print.
    to_parent = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    dask.config.set(_DASK_CONFIG | {"temporary-directory": scratch})
    cluster = LocalCluster(
        n_workers=workers or available_cores(),
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        # Dask opens an HTTP port even without a dashboard; it serves nothing here.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
    )
    try:
        print(cluster.scheduler_address, file=to_parent, flush=True)
        sys.stdin.read()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2])
