"""Progress of long steps, on the terminal or as lines in a file."""

import os
import sys
import time
from contextlib import suppress

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 10
_WITH_ESTIMATE = "{l_bar}{bar:20}| {elapsed}<{remaining}{postfix}"
_WITHOUT_ESTIMATE = "{desc}: {elapsed}{postfix}"


class Progress:
    """Counts finished tasks. The percentage and the time left go by their ``cost``.

    Without a cost, neither is shown. If ``LMUTAU_PROGRESS_FILE`` is set, lines are appended to that
    file and nothing is printed.
    """

    def __init__(
        self, description: str, tasks: int, cost: float | None, unit: str = "tasks"
    ) -> None:
        self._description = description
        self._unit = unit
        self._tasks = tasks
        self._cost = cost
        self._tasks_done = 0
        self._cost_done = 0.0
        self._start = self._last_line = time.monotonic()
        self._file = os.environ.get("LMUTAU_PROGRESS_FILE")
        self._bar = None
        if self._file:
            self.note(self._state())
        else:
            self._bar = tqdm(
                desc=description,
                total=1,
                file=sys.stderr,
                bar_format=_WITH_ESTIMATE if cost else _WITHOUT_ESTIMATE,
                postfix=self._count(),
                smoothing=0,
                miniters=0,
                mininterval=0.5 if sys.stderr.isatty() else _SECONDS_BETWEEN_LINES,
            )

    def advance(self, cost: float = 0) -> None:
        """One more task has finished."""
        self._tasks_done += 1
        self._cost_done += cost
        if self._bar is not None:
            self._bar.set_postfix_str(self._count(), refresh=False)
            self._bar.update(self._share() - self._bar.n)
        elif (
            self._tasks_done == self._tasks
            or time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES
        ):
            self.note(self._state())

    def note(self, text: str) -> None:
        """Say what is happening now."""
        self._last_line = time.monotonic()
        if self._bar is not None:
            self._bar.set_postfix_str(f"{self._count()}, {text}", refresh=False)
            self._bar.update(0)
        elif self._file:
            # A full disk is reported by the work itself.
            with suppress(OSError), open(self._file, "a", encoding="utf-8") as stream:
                stream.write(f"{self._description}: {text}\n")

    def close(self) -> None:
        """End the bar's line."""
        if self._bar is not None:
            self._bar.close()

    def _count(self) -> str:
        return f"{self._tasks_done}/{self._tasks} {self._unit}"

    def _state(self) -> str:
        elapsed = tqdm.format_interval(time.monotonic() - self._start)
        return f"{self._count()}, {self._share():.0%} after {elapsed}"

    def _share(self) -> float:
        if self._cost:
            return min(self._cost_done / self._cost, 1)
        return self._tasks_done / max(self._tasks, 1)
