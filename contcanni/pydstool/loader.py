"""Importing PyDSTool 0.91 on a current stack, with no change to it or to anything it imports.

Each of its modules gets private builtins. Their `__import__` hands out views of NumPy, SciPy and the
standard library that add the names since removed, so no other code sees those names.
"""

import builtins
import collections.abc
import importlib
import importlib.machinery
import sys
import threading
import types
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from ..errors import ComputationError
from .syntax import OwnNames, SyntaxTree

_LOCK = threading.RLock()
# Set while contcanni itself runs PyDSTool. Otherwise it prints and draws random numbers as its users expect.
_PRIVATE_RANDOM: ContextVar[np.random.Generator | None] = ContextVar("random", default=None)


@contextmanager
def privately(random: np.random.Generator) -> Iterator[None]:
    """Within it PyDSTool neither prints nor warns, and draws its random borders from `random`."""
    previous = _PRIVATE_RANDOM.set(random)
    try:
        with _LOCK, warnings.catch_warnings():  # the filters are the whole process's, so threads take turns
            warnings.simplefilter("ignore")
            yield
    finally:
        _PRIVATE_RANDOM.reset(previous)


def _random(size: Any = None) -> Any:
    return (_PRIVATE_RANDOM.get() or np.random).random(size)


def _print(*args: Any, **kwargs: Any) -> None:
    if _PRIVATE_RANDOM.get() is None:
        print(*args, **kwargs)


def _unavailable(name: str) -> Callable[..., Any]:
    def refuse(*args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError(f"this part of PyDSTool needs {name}, which no longer exists")

    return refuse


def _gone(*names: str) -> dict[str, Any]:
    return {name: _unavailable(name) for name in names}


def _deferred(module: str, name: str) -> Callable[..., Any]:
    return lambda *args, **kwargs: getattr(importlib.import_module(module), name)(*args, **kwargs)


class _View(types.ModuleType):
    """A module with extra names. It imports the real one only when a name is first looked up."""

    def __init__(self, name: str, extra: dict[str, Any]) -> None:
        super().__init__(name)
        self.__dict__.update(extra)

    def __getattr__(self, name: str) -> Any:
        if self.__name__ == "scipy.special" and self.__name__ not in sys.modules and not name.startswith("_"):
            return _deferred(self.__name__, name)  # PyDSTool looks up each of its functions as it loads
        child = f"{self.__name__}.{name}"
        return _replacement(child) or getattr(importlib.import_module(self.__name__), name)


def _deferred_module(module: str) -> types.ModuleType:
    """For one of SciPy's old submodules, whose names all live in their package now."""
    return _View(module, {"newton": _deferred(module, "newton")})


def _array(*args: Any, copy: Any = True, **kwargs: Any) -> Any:
    """Before NumPy 2, `copy=False` meant: only if it must be."""
    return np.array(*args, copy=bool(copy) or None, **kwargs)


_NUMPY_NAMES = {
    **{"Inf": np.inf, "NaN": np.nan, "float": float, "int": int, "bool": bool, "complex": complex},
    **{"float_": np.float64, "complex_": np.complex128, "int0": np.intp, "array": _array},
    **{"alltrue": np.all, "sometrue": np.any, "product": np.prod, "mat": np.asmatrix},
    **_gone("who"),
}
_ONCE_IN_SCIPY = ("mod", "sign", "polyfit", "linspace", "isfinite", "arctan", "arctan2")
_NEWLY_EXPORTED = ("abs", "bool", "max", "min", "pow", "round")
_RESTORED: dict[str, dict[str, Any]] = {
    "numpy": _NUMPY_NAMES,
    "numpy.random": {"random": _random},
    "parser": {"expr": SyntaxTree, "STType": SyntaxTree},
    "symbol": {"sym_name": {}},
    "token": {"tok_name": OwnNames()},
    "scipy": {**_NUMPY_NAMES, **{name: getattr(np, name) for name in _ONCE_IN_SCIPY}},
    # Most runs need none of these, and together they would double the start-up.
    "scipy.integrate": {"ode": _deferred("scipy.integrate", "ode")},
    "scipy.optimize": {
        **{name: _deferred("scipy.optimize", name) for name in ("bisect", "newton")},
        **{name: _deferred_module("scipy.optimize") for name in ("minpack", "zeros", "optimize")},
    },
    "scipy.io": {"__all__": []},
    "scipy.special": _gone("btdtr", "btdtri", "lpmn", "lpn", "sph_harm"),
    "collections": {name: getattr(collections.abc, name) for name in collections.abc.__all__},
}
_PYPLOT = {name: _deferred("matplotlib.pyplot", name) for name in ("figure", "plot", "show", "draw", "gca")}


class _StandIn(types.ModuleType):
    """A module that is gone. Whatever is imported from it fails when it is called."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return _unavailable(f"{self.__name__}.{name}")


@cache
def _replacement(name: str) -> types.ModuleType | None:
    if name in ("parser", "symbol") or f"{name}.".startswith(("distutils.", "numpy.distutils.")):
        module = _StandIn(name)
        vars(module).update(_RESTORED.get(name, {}))
        return module
    if name == "matplotlib":  # pyplot takes longer to import than all the rest, and most runs draw nothing
        return _View(name, {"__version__": "3"})
    if name == "matplotlib.pyplot":
        return _View(name, {**_PYPLOT, **_gone("hold"), "__all__": list(_PYPLOT)})
    if name == "numpy":
        # A star import of all its names would load f2py, testing and more, and hide builtins that it once left alone.
        exported = [key for key in np.__all__ if key in vars(np) and key not in _NEWLY_EXPORTED]
        exported += [key for key in _NUMPY_NAMES if key not in vars(builtins)]
        return _View(name, {**_RESTORED[name], "__all__": exported})
    return _View(name, _RESTORED[name]) if name in _RESTORED else None


def _import(name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0) -> Any:
    if name == "defaults":  # its own module, which it means to find by extending sys.path
        return sys.modules["PyDSTool.Toolbox.optimizers.defaults"]
    if level or name.partition(".")[0] == "PyDSTool":
        with _finder_installed():
            return builtins.__import__(name, globals, locals, fromlist, level)
    replacement = _replacement(name)
    real = None if replacement else builtins.__import__(name, globals, locals, fromlist, level)
    return (replacement if fromlist else _replacement(name.partition(".")[0])) or real or replacement


class _SharedLocals(threading.local):
    """Before Python 3.13, what `exec` defined in a function showed in its `locals()`. PyDSTool counts on that."""

    def __init__(self) -> None:
        self.frames: collections.OrderedDict[types.FrameType, dict[str, Any]] = collections.OrderedDict()

    def of(self, frame: types.FrameType) -> dict[str, Any]:
        if isinstance(frame.f_locals, dict):  # a module, a class body, or an older Python
            return frame.f_locals
        names = self.frames.setdefault(frame, {})
        self.frames.move_to_end(frame)
        if len(self.frames) > 16:
            self.frames.popitem(last=False)
        names.update(frame.f_locals)
        return names


_SHARED = _SharedLocals()


def _exec(source: Any, globals: Any = None, locals: Any = None) -> None:
    if globals is None:
        frame = sys._getframe(1)
        globals, locals = frame.f_globals, _SHARED.of(frame)
    exec(source, globals, locals)


_BUILTINS = {
    **vars(builtins),
    "__import__": _import,
    "exec": _exec,
    "locals": lambda: _SHARED.of(sys._getframe(1)),
    "print": _print,
}


class _Loader(importlib.machinery.SourceFileLoader):
    def get_code(self, fullname: str) -> types.CodeType | None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # its source has invalid escapes and `is` with literals
            return super().get_code(fullname)

    def exec_module(self, module: types.ModuleType) -> None:
        module.__dict__["__builtins__"] = _BUILTINS
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> importlib.machinery.ModuleSpec | None:
        if name.partition(".")[0] != "PyDSTool":
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        if spec and spec.origin and isinstance(spec.loader, importlib.machinery.SourceFileLoader):
            spec.loader = _Loader(name, spec.origin)
        return spec


@contextmanager
def _finder_installed() -> Iterator[None]:
    with _LOCK:
        sys.meta_path.insert(0, _Finder)
        try:
            yield
        finally:
            sys.meta_path.remove(_Finder)


@cache
def pydstool() -> Any:
    """The PyDSTool package."""
    search_path = list(sys.path)
    try:
        with _finder_installed(), warnings.catch_warnings(), np.errstate():
            warnings.simplefilter("ignore")
            return importlib.import_module("PyDSTool")
    except ImportError as error:
        raise ComputationError(f"PyDSTool cannot be loaded ({error}); install PyDSTool==0.91.0") from error
    finally:
        sys.path[:] = search_path


def import_pydstool() -> Any:
    """Make `import PyDSTool` work on current Python, NumPy and SciPy, for scripts written for PyDSTool itself.

    Neither its files nor any other library is changed. Its Python generators, PyCont and its symbolic tools run;
    what needs a compiler (Dopri, Radau and AUTO's `LC-C`) does not.

    Returns
    -------
    module
        The PyDSTool package. From this call on, it and its submodules can also be imported as usual.

    Examples
    --------
    >>> import contcanni as cc
    >>> dst = cc.import_pydstool()
    >>> print(dst.Diff("x**3", "x"))
    3*Pow(x,2)
    """
    package = pydstool()
    with _LOCK:
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
    return package
