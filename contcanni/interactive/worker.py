"""Work in the background, of which only the newest matters."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from ..calls import called_by
from ..errors import ContcanniError
from ..progress import reporting_to
from ..stopping import Stopped, Stopping, checkpoint

Piece = TypeVar("Piece")
Post: TypeAlias = Callable[[Callable[[], None]], Any]  # has a function run where the page may be changed
# Seconds for which outdated work may go on to its first piece. Without them, nothing would show during a drag.
_GRACE = 0.25


class Job(NamedTuple, Generic[Piece]):
    compute: Callable[[Callable[[Piece], None]], None]  # it delivers each piece through its argument
    on_piece: Callable[[Piece], None]
    on_error: Callable[[str], None]


class Worker:
    """Runs one job at a time. A new one replaces any that waits, and stops the one that runs."""

    def __init__(self, task: str, post: Post, on_status: Callable[[str], None]) -> None:
        self._post, self._on_status, self._lock = post, on_status, threading.Lock()
        self._task = task
        self._waiting: Job[Any] | None = None
        self._running: Stopping | None = None
        self._grace_ends = 0.0
        self.is_busy = False

    def submit(self, job: Job[Any] | None) -> None:
        """None only drops the present work."""
        with self._lock:
            self._waiting = job
            if self._running is not None:
                self._running.stop_at(self._grace_ends if job else 0)
            if job and not self.is_busy:
                self.is_busy = True
                threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while True:
            with self._lock:
                job, self._waiting, self._running = self._waiting, None, None
                if job is None:
                    self._post(partial(self._on_status, ""))
                    self.is_busy = False
                    return
                self._running, self._grace_ends = Stopping(None, on_interrupt=False), time.monotonic() + _GRACE
            (notice := threading.Timer(_GRACE, self._announce, [self._running])).start()
            with self._running, suppress(Stopped):
                self._run(job, self._running)
            notice.cancel()

    def _announce(self, stopping: Stopping) -> None:
        """Quick work is not announced, since the line would only flicker."""
        with self._lock:
            if self._running is stopping:
                self._post(partial(self._on_status, self._task))

    def _run(self, job: Job[Any], stopping: Stopping) -> None:
        def deliver(piece: Any) -> None:
            checkpoint()  # what was cut short is never shown
            self._post(partial(job.on_piece, piece))
            with self._lock:
                self._grace_ends = 0
                if self._waiting:
                    stopping.stop_at(0)

        try:
            with called_by("explorer"), reporting_to(lambda text: self._post(partial(self._on_status, text))):
                job.compute(deliver)
        except Exception as error:
            checkpoint()
            cause = f"contcanni failed unexpectedly ({type(error).__name__}: {error})"
            self._post(partial(job.on_error, str(error) if isinstance(error, ContcanniError) else cause))
