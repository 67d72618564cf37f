"""The array type, and the setting in which all numerical work runs."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# On the tiny arrays of a continuation step, the methods `max` and `sum` spend most of their time in Python wrappers.
largest, total = np.maximum.reduce, np.add.reduce


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks for it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Shared:
    """A setting of the whole process: the first caller in makes it, and the last one out lifts it."""

    def __init__(self, setting: Callable[[], AbstractContextManager[Any]]) -> None:
        self._setting, self._lock, self._users, self._held = setting, threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._held.enter_context(self._setting())
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._held.close()


_ONE_THREAD = Shared(lambda: _thread_pools().limit(limits=1, user_api="blas"))


@contextmanager
def numerical_work() -> Iterator[None]:
    """One BLAS thread, and no floating-point warnings.

    Threads slow small problems and make rounding depend on the machine's core count. Trial points
    routinely overflow; the solvers test for that themselves.
    """
    with _ONE_THREAD, np.errstate(all="ignore"):
        yield


def uneven(count: int) -> Array:
    """Shares between 0 and 1 with no pattern, for a direction that no symmetry favours."""
    return np.sin(np.arange(1, count + 1)) ** 2
