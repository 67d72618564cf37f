"""Progress on standard error, for runs that turn out to be long."""

import sys
import time
from typing import Any, Self

QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 5.0


class Progress:
    """A live bar on a terminal, elsewhere a line now and then. `show=None` is: on a terminal or in a notebook."""

    def __init__(self, title: str, show: bool | None, total: int | None = None) -> None:
        self._live = bool(sys.stderr and sys.stderr.isatty())
        self._show = (self._live or "ipykernel" in sys.modules) if show is None else show
        self._title, self._total = title, total
        self._due = time.monotonic() + QUIET_SECONDS
        self._bar: Any = None
        self.count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def advance(self, count: int = 1) -> None:
        self.count += count
        if not self._show or time.monotonic() < self._due:
            return
        text = f"{self._title}: {self.count}{f' of {self._total}' if self._total else ' steps'}"
        self._due = time.monotonic() + (0.1 if self._live else _SECONDS_BETWEEN_LINES)
        if not self._live:
            print(text, file=sys.stderr, flush=True)
            return
        if self._bar is None:
            from rich import console, progress

            columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
            self._bar = progress.Progress(
                *columns, progress.TimeRemainingColumn(), console=console.Console(stderr=True), transient=True
            )
            self._task = self._bar.add_task(text, total=self._total)
            self._bar.start()
        self._bar.update(self._task, description=text, completed=self.count)
