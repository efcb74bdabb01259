"""One notebook under papermill, in a kernel of this very Python."""

import io
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import IO, Any

import papermill
import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from tqdm import tqdm

from analysis_utils.errors import InputError, TrainingError
from analysis_utils.runner.cluster import THREAD_LIMITS

# As an expression, so that it leaves no name in a notebook.
FEWER_COLLECTIONS = "__import__('analysis_utils.collector').collector.collect_rarely()"


class BuildError(RuntimeError):
    """A notebook or Sphinx failed. The message holds their own account of it."""

    def __init__(self, account: str) -> None:
        super().__init__(re.sub(r"\x1b\[[\d;]*m", "", account).strip())  # without colour codes


class _Warnings(io.TextIOBase):
    """Passes what a notebook writes to its standard error on to the terminal."""

    def __init__(self, chapter: str) -> None:
        self._chapter = chapter

    def write(self, text: str) -> int:
        if text.strip():
            tqdm.write(f"{self._chapter}: {text.strip()}", sys.stderr)
        return len(text)


def execute(
    notebook: Path,
    target: Path,
    parameters: Mapping[str, object],
    stop: Event,
    report: Callable[[str], None],
) -> dict[str, float]:
    """Run a notebook and save it as ``target``, passing each line of progress to ``report``.

    Returns the wall time, and the peak memory of this process and all that it has started.
    Setting ``stop`` kills the kernel.
    """
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # we report what goes wrong
    target.parent.mkdir(parents=True, exist_ok=True)
    started, peak = time.monotonic(), 0
    with tempfile.TemporaryDirectory(prefix="lmutau-") as name:
        scratch = Path(name)
        (scratch / "progress").touch()
        with (
            open(scratch / "progress", encoding="utf-8", errors="replace") as progress,
            open(scratch / "log", "w+", encoding="utf-8", errors="replace") as log,
            ThreadPoolExecutor(1) as thread,  # leaves this thread free to watch and to stop it
        ):
            kernels: list[AsyncKernelManager] = []
            job = thread.submit(
                papermill.execute_notebook,
                _as_template(notebook),
                _as_template(target),
                dict(parameters),
                kernel_name="python3",
                language="python",
                kernel_manager_class=_kernel_manager(scratch, log, kernels),
                extra_arguments=[f"--IPKernelApp.exec_lines={FEWER_COLLECTIONS}"],
                progress_bar=False,
                stderr_file=_Warnings(target.stem),
                request_save_on_cell_execute=False,
                start_timeout=300,
            )
            try:
                while not (job.done() or stop.is_set()):
                    wait([job], timeout=1)
                    peak = max(peak, _memory())
                    for line in progress.read().splitlines():
                        report(f"{target.stem}: {line}")
            finally:
                while not job.done():
                    _kill(kernels)
                    wait([job], timeout=0.2)
            try:
                job.result()
            except papermill.PapermillExecutionError as error:
                if error.ename in (InputError.__name__, TrainingError.__name__):
                    raise InputError(error.evalue) from None
                trace = "\n".join(error.traceback)
                raise BuildError(f"{trace}\n{target.stem} failed; see {target}") from None
            except DeadKernelError:
                log.seek(0)
                raise BuildError(
                    f"{log.read()[-2000:]}\nThe kernel of {target.stem} died; is memory short?"
                ) from None
    return {"wall_time_s": round(time.monotonic() - started, 1), "peak_memory_mb": peak >> 20}


def _as_template(path: Path) -> str:
    """Papermill fills parameters into braces, and takes a leading dash for a standard stream."""
    return str(path.absolute()).replace("{", "{{").replace("}", "}}")


def _kernel_manager(scratch: Path, log: IO[str], kernels: list[AsyncKernelManager]) -> type:
    class OwnKernel(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            # With no folder to look in, Jupyter falls back on the running interpreter.
            super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
            kernels.append(self)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # Idle threads would spin on the workers' cores.
            environment = dict.fromkeys(THREAD_LIMITS, "1") | dict(os.environ)
            environment |= {
                "IPYTHONDIR": str(scratch / "ipython"),  # no start-up scripts of the user's
                "LMUTAU_PROGRESS_FILE": str(scratch / "progress"),
                "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            }
            await super().start_kernel(**options | {"env": environment}, stdout=log, stderr=log)

    return OwnKernel


def _kill(kernels: list[AsyncKernelManager]) -> None:
    for kernel in kernels:
        if pid := getattr(kernel.provisioner, "pid", None):
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                for member in [process, *process.children(recursive=True)]:
                    member.kill()


def _memory() -> int:
    total, this = 0, psutil.Process()
    for process in [this, *this.children(recursive=True)]:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total
