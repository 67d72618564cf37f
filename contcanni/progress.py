"""Progress on standard error, for runs that turn out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_UPDATES = 5.0, 0.2
_LISTENER: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Within it, all progress goes to the listener."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def in_notebook() -> bool:
    return "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


class Progress:
    """Live on a terminal or in a notebook, which is where `show=None` shows it; elsewhere a line now and then."""

    def __init__(self, title: str, show: bool | None, total: int | None = None) -> None:
        self._live = bool(sys.stderr and sys.stderr.isatty())
        self._show = (self._live or in_notebook()) if show is None else show
        self._title, self._total = title, total
        self._listener = _LISTENER.get()
        self._due = time.monotonic() + (_SECONDS_BETWEEN_UPDATES if self._listener else QUIET_SECONDS)
        self._bar: Any = None
        self._cell: Any = None
        self.count: float = 0
        self._task_name = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()
        if self._cell:
            self._cell.update({"text/plain": ""}, raw=True)

    def name_task(self, text: str) -> None:
        self._task_name = f", {text}"
        self.advance(0)

    def advance(self, count: float = 1) -> None:
        self.count += count
        if not (self._show or self._listener) or time.monotonic() < self._due:
            return
        text = f"{self._title}: {self.count:.0f}{f' of {self._total}' if self._total else ' steps'}{self._task_name}"
        is_redrawn = self._listener or self._live or in_notebook()
        self._due = time.monotonic() + (_SECONDS_BETWEEN_UPDATES if is_redrawn else _SECONDS_BETWEEN_LINES)
        if self._listener:
            self._listener(text)
        elif in_notebook():
            self._in_cell(text)
        elif self._live:
            self._on_terminal(text)
        else:
            print(text, file=sys.stderr, flush=True)

    def _in_cell(self, text: str) -> None:
        from IPython.display import display

        if self._cell is None:
            self._cell = display({"text/plain": text}, raw=True, display_id=True)
        self._cell.update({"text/plain": text}, raw=True)

    def _on_terminal(self, text: str) -> None:
        if self._bar is None:
            from rich import console, progress

            columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
            self._bar = progress.Progress(
                *columns, progress.TimeRemainingColumn(), console=console.Console(stderr=True), transient=True
            )
            self._task = self._bar.add_task(text, total=self._total)
            self._bar.start()
        self._bar.update(self._task, description=text, completed=self.count)
