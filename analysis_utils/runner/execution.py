"""Running the tasks that the cache lacks, here or on Dask."""

from __future__ import annotations

import heapq
import logging
import os
import queue
import socket
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

from analysis_utils.collector import collect_rarely
from analysis_utils.errors import InputError
from analysis_utils.runner.cache import Cache
from analysis_utils.runner.cluster import local_cluster
from analysis_utils.runner.keys import cache_key, package_digest
from analysis_utils.runner.progress import Progress
from analysis_utils.runner.tasks import Task, fill, replace_all

CONNECT_SECONDS = 20
_SECONDS_BEFORE_CLUSTER = 4.0  # about what starting one and its imports costs
_SECONDS_PER_BATCH = 0.5  # a trip through Dask costs as much as the smallest tasks do
_OTHER_VERSION = "another lmutau"


class _Plan:
    """The missing tasks, handed out when ready, those with the most work behind them first."""

    def __init__(self, cache: Cache, tasks: Iterable[Task]) -> None:
        self.finished: dict[Task, Path] = {}
        self.waiting: dict[Task, set[Task]] = {}
        self._dependents: dict[Task, list[Task]] = {}
        for task in tasks:
            self._add(cache, task)
        self._rank: dict[Task, tuple[float, int]] = {}
        for place, task in reversed(list(enumerate(self.waiting))):
            after = min((self._rank[other][0] for other in self._dependents[task]), default=0)
            self._rank[task] = (after - task.cost, place)
        self.ready = sorted((self._rank[task], task) for task, on in self.waiting.items() if not on)

    def _add(self, cache: Cache, task: Task) -> None:
        if task in self.finished or task in self.waiting:
            return
        if entry := cache.find(task.kind, task.key):
            self.finished[task] = entry
            return
        dependencies = task.dependencies()
        for dependency in dependencies:
            self._add(cache, dependency)
        self.waiting[task] = {other for other in dependencies if other in self.waiting}
        self._dependents[task] = []
        for dependency in self.waiting[task]:
            self._dependents[dependency].append(task)

    def take(self) -> tuple[Task, tuple[Any, ...]]:
        """The next task to start, and its arguments with entries in place of tasks."""
        _, task = heapq.heappop(self.ready)
        return task, replace_all(
            task.arguments, Task, lambda needed: needed.entry(self.finished[needed])
        )

    def take_batch(self, workers: int) -> dict[Task, tuple[Any, ...]]:
        """The next task, and more while they are small and the other workers have enough."""
        most = len(self.ready) // workers
        batch = dict([self.take()])
        cost = sum(task.cost for task in batch)
        while len(batch) < most and (cost := cost + self.ready[0][1].cost) <= _SECONDS_PER_BATCH:
            batch.update([self.take()])
        return batch

    def finish(self, task: Task, entry: Path) -> None:
        self.finished[task] = entry
        del self.waiting[task]
        for dependent in self._dependents[task]:
            self.waiting[dependent].remove(task)
            if not self.waiting[dependent]:
                heapq.heappush(self.ready, (self._rank[dependent], dependent))


class Executor:
    """Runs tasks on `scheduler`, else on ``LMUTAU_SCHEDULER``, else on a local cluster.

    The local cluster has `workers` processes and starts when first needed. With ``workers=0``
    and no `scheduler`, tasks run in this process. So do the first few seconds of work if `workers`
    is not given. A run gives up after `patience` minutes without any worker.
    """

    def __init__(
        self,
        cache: Cache,
        workers: int | None = None,
        scheduler: str | None = None,
        patience: float = 60,
    ) -> None:
        self.cache, self.patience = cache, patience
        self.workers = workers
        self._in_process = workers == 0 and not scheduler
        self.scheduler = scheduler or os.environ.get("LMUTAU_SCHEDULER") or None
        self._seconds_left_here = 0 if workers or self.scheduler else _SECONDS_BEFORE_CLUSTER
        self._client: Any = None
        self._resources = ExitStack()

    def run(self, tasks: Iterable[Task], description: str = "") -> list[Path]:
        """The entry of each task, in order. Only what the cache lacks is computed."""
        tasks = list(tasks)
        plan = _Plan(self.cache, tasks)
        if plan.waiting:
            marker = self.cache.marker()
            cost = sum(task.cost for task in plan.waiting)
            self._seconds_left_here -= cost
            client = None if self._in_process or self._seconds_left_here > 0 else self._connect()
            with closing(Progress(description or "Computing", len(plan.waiting), cost)) as progress:
                if client is None:
                    self._run_here(plan, progress)
                else:
                    try:
                        self._run_on_dask(plan, progress, marker)
                    except BaseException:
                        self.close()
                        raise
        return [plan.finished[task] for task in tasks]

    def missing(self, tasks: Iterable[Task]) -> list[Task]:
        """All that ``run`` would have to compute for these tasks. Nothing is computed."""
        return list(_Plan(self.cache, tasks).waiting)

    def close(self) -> None:
        """Disconnect, and stop the local cluster if there is one. A later run starts afresh."""
        self._client = None
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _run_here(self, plan: _Plan, progress: Progress) -> None:
        while plan.ready:
            task, arguments = plan.take()
            plan.finish(task, _make(self.cache, task.kind, task.key, task.function, arguments))
            progress.advance(task.cost)

    def _connect(self) -> Any:
        if self._client is None:
            with ExitStack() as resources:
                address = self.scheduler or resources.enter_context(local_cluster(self.workers))
                self._client = _client(address)
                resources.callback(self._client.close)
                self._resources = resources.pop_all()
        return self._client

    def _run_on_dask(self, plan: _Plan, progress: Progress, marker: Path) -> None:
        # Dask gets one task per free worker and no graph. Data pass through the cache, so nothing
        # ever queues behind, or is fetched from, a worker that holds the GIL.
        import cloudpickle

        running: dict[Any, list[Task]] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        last_seen, check = time.monotonic(), _version_check()
        while plan.waiting:
            if slots := self._worker_threads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > 60 * self.patience:
                raise InputError(
                    f"No worker has been there for {self.patience:g} minutes (the setting "
                    "worker_wait)."
                    " Finished work is kept; start workers and run again"
                )
            else:
                progress.note(f"waiting for workers, for at most {self.patience:g} minutes")
            while plan.ready and len(running) < max(slots, 1):
                batch = plan.take_batch(max(slots, 1))
                # As bytes, so that the scheduler need not import what the functions import.
                calls = cloudpickle.dumps(
                    [(task.kind, task.key, task.function, batch[task]) for task in batch]
                )
                # Chapters that run side by side and want the same entries then share one task.
                name = f"{next(iter(batch)).kind}-{cache_key([task.key for task in batch], marker)}"
                future = self._client.submit(check, str(marker), calls, key=name)
                running[future] = list(batch)
                future.add_done_callback(done.put)
            try:
                future = done.get(timeout=min(5, 30 * self.patience))
            except queue.Empty:
                continue
            finished = running.pop(future)
            self._raise_if_failed(future, finished[0])
            future.release()
            for task in finished:
                plan.finish(task, self.cache.root / task.kind / task.key)
                progress.advance(task.cost)

    def _worker_threads(self) -> int:
        if self._client.status != "running":
            raise self._lost_scheduler()
        try:
            return int(sum(self._client.nthreads().values()))
        except OSError as error:
            raise self._lost_scheduler() from error

    def _raise_if_failed(self, future: Any, task: Task) -> None:
        from distributed import KilledWorker

        if future.status == "cancelled":
            raise self._lost_scheduler()
        if future.status == "error":
            error = future.exception()
            if isinstance(error, KilledWorker):
                raise InputError(
                    f"Each worker that tried a '{task.kind}' task died, perhaps for lack of memory."
                    " Finished work is kept; run again with fewer workers"
                )
            if isinstance(error, ImportError) and error.name == _OTHER_VERSION:
                raise InputError(error.msg)
            raise error.with_traceback(future.traceback())

    def _lost_scheduler(self) -> InputError:
        where = f"at {self.scheduler}" if self.scheduler else "of the local cluster"
        return InputError(f"Lost the Dask scheduler {where}. Finished work is kept; run again")


def _client(address: str) -> Any:
    from distributed import Client

    # Failures reach the user as one line, without Dask's own account of them.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}; check that it is running and that"
            " the address has the form tcp://HOST:PORT"
        ) from error


def _make(
    cache: Cache, kind: str, key: str, function: Callable[..., Any], arguments: tuple[Any, ...]
) -> Path:
    return cache.make(kind, key, lambda folder: fill(folder, function, arguments))


def _version_check() -> Callable[[str, bytes], None]:
    """``_make_on_worker``, for workers that have the very same package.

    Dask sends a nested function whole, so this one runs on a worker of any version, or of none.
    """
    wanted, name = package_digest(), _OTHER_VERSION

    def checked(marker: str, calls: bytes) -> None:
        import socket

        try:
            from analysis_utils.runner import execution, keys

            same = keys.package_digest() == wanted
        except (ImportError, AttributeError):
            same = False
        if not same:
            raise ImportError(
                f"The worker on {socket.gethostname()} has another version of lmutau or of its"
                " libraries, or none; install the same one everywhere, and start the workers anew",
                name=name,
            )
        execution._make_on_worker(marker, calls)

    return checked


def _make_on_worker(marker: str, calls: bytes) -> None:
    import cloudpickle

    root = Path(marker).parent
    if not os.path.exists(marker):
        raise InputError(
            f"The worker on {socket.gethostname()} cannot see the cache {root};"
            " set LMUTAU_CACHE to a folder that all machines share under the same path"
        )
    collect_rarely()
    for call in cloudpickle.loads(calls):
        _make(Cache(root), *call)
