"""What a public call does around its work: it shows the result's warnings, and keeps its errors short."""

import functools
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

from .errors import ContcanniError, ContcanniWarning

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_CALLER: ContextVar[str | None] = ContextVar("caller", default=None)
_IS_NESTED: ContextVar[bool | None] = ContextVar("nested", default=None)  # None outside any public call
_MOST_SHOWN = 6
PROVIDERS: dict[str, str] = {}


@contextmanager
def called_by(caller: str) -> Iterator[None]:
    """Calls within this are not the user's own, and stay silent: the "library", or the "command line", speaks."""
    token = _CALLER.set(_CALLER.get() or caller)
    try:
        yield
    finally:
        _CALLER.reset(token)


def is_outermost() -> bool:
    """Whether the present public call is not a part of another one."""
    return not _IS_NESTED.get()


def spelt(in_python: str, on_command_line: str) -> str:
    """An argument, for a message."""
    return on_command_line if _CALLER.get() == "command line" else in_python


def _show(texts: list[str]) -> None:
    more = [f"and {len(texts) - _MOST_SHOWN} more, in the result's `warnings`"] if len(texts) > _MOST_SHOWN else []
    for text in texts[:_MOST_SHOWN] + more:
        try:
            warnings.warn(text, ContcanniWarning, stacklevel=3)
        except ContcanniWarning as warning:
            # A filter that makes every warning an error must not cost a computed result, unless it names ours.
            if any(entry[0] == "error" and entry[2] is ContcanniWarning for entry in warnings.filters):
                raise
            frame = sys._getframe(2)
            warnings.showwarning(warning, ContcanniWarning, frame.f_code.co_filename, frame.f_lineno)


def public(call: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    @functools.wraps(call)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        token = _IS_NESTED.set(_IS_NESTED.get() is not None)
        try:
            if _CALLER.get():
                return call(*arguments, **keywords)
            with called_by("library"):
                result = call(*arguments, **keywords)
        except ContcanniError as error:
            raise error if _CALLER.get() else error.with_traceback(None) from error.__cause__
        finally:
            _IS_NESTED.reset(token)
        _show(list(getattr(result, "cautions", ())))
        return result

    return checked


def provided(name: str) -> Any:
    """A function that serves a result's method. It lies above results, so the package's root says where."""
    return getattr(import_module(PROVIDERS[name], __package__), name)
