"""Stopping long work early, at a time limit or on Ctrl-C, so that what has been found is kept.

Followers and surveys ask `is_stopped` between steps. Searches, which have nothing to keep, call `checkpoint`.
"""

import math
import signal
import threading
import time
from contextvars import ContextVar
from typing import Self


class Stopped(Exception):
    pass


class Stopping:
    """Within it, the limit holds. With `on_interrupt`, the first Ctrl-C stops the work, and a second abandons it."""

    def __init__(self, seconds: float | None, on_interrupt: bool) -> None:
        self._seconds, self._deadline = seconds, time.monotonic() + (math.inf if seconds is None else seconds)
        is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        self._listens = on_interrupt and is_ours and threading.current_thread() is threading.main_thread()
        self._was_interrupted = False
        self.cause: str | None = None  # set once some work has been cut short

    def __enter__(self) -> Self:
        self._outer = _CURRENT.get()
        self._token = _CURRENT.set(self)
        if self._listens:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *exception: object) -> None:
        _CURRENT.reset(self._token)
        if self._listens:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *signal_and_frame: object) -> None:
        if self._was_interrupted:
            raise KeyboardInterrupt
        self._was_interrupted = True

    def stop_at(self, deadline: float) -> None:
        """From any thread; on the clock of `time.monotonic`."""
        self._deadline = min(self._deadline, deadline)

    def is_due(self) -> bool:
        if self.cause is None and self._outer and self._outer.is_due():
            self.cause = "interrupt"
        if self.cause is None and (self._was_interrupted or time.monotonic() > self._deadline):
            self.cause = "interrupt" if self._was_interrupted else "time limit"
        return self.cause is not None

    @property
    def warning(self) -> str:
        when = "by Ctrl-C" if self.cause == "interrupt" else f"at its time limit of {self._seconds:g} s"
        return f"unfinished: the work was stopped {when}, so branches and points may be missing"


_CURRENT: ContextVar[Stopping | None] = ContextVar("stopping", default=None)


def is_stopped() -> bool:
    return (current := _CURRENT.get()) is not None and current.is_due()


def checkpoint() -> None:
    if is_stopped():
        raise Stopped
