"""A copy of a function that sees NumPy, math and some builtins as versions that take terms.

`np.zeros`, `math.exp` and `min` would otherwise force a term to be a float. Only the copy's own globals change.
"""

import builtins
import functools
import math
import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from .terms import OPERATIONS, Term, Terms, as_objects, elementwise

_LIBRARIES = ("numpy", "math", "scipy")


def _filled(value: float) -> Callable[..., Terms]:
    return lambda shape, *_, **__: as_objects(np.full(shape, value))


def _filled_like(value: float) -> Callable[..., Terms]:
    return lambda other, *_, **__: as_objects(np.full(np.shape(other), value))


def _holds_terms(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object
    return any(map(_holds_terms, value)) if isinstance(value, list | tuple) else isinstance(value, Term)


def _array(values: Any, dtype: Any = None, **options: Any) -> Any:
    """One of floats may yet be written to; one of whole numbers is more likely an index."""
    plain = None if _holds_terms(values) else np.array(values, dtype, **options)
    return as_objects(values) if plain is None or plain.dtype.kind == "f" else plain


def _extreme(name: str, own: Callable[..., Any]) -> Callable[..., Any]:
    def extreme(*args: Any, **options: Any) -> Any:
        values = list(args[0]) if len(args) == 1 else args
        return functools.reduce(OPERATIONS[name], values) if _holds_terms(values) else own(values, **options)

    return extreme


def _norm(values: Any) -> Any:
    return np.sqrt((as_objects(values) ** 2).sum())


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    pairs = reversed(list(zip(conditions, choices)))
    return functools.reduce(lambda rest, pair: elementwise(OPERATIONS["where"], *pair, rest), pairs, default)


_REPLACED: dict[Any, Callable[..., Any]] = {
    **dict.fromkeys((np.zeros, np.empty), _filled(0.0)),
    **dict.fromkeys((np.zeros_like, np.empty_like), _filled_like(0.0)),
    **dict.fromkeys((np.array, np.asarray, np.asanyarray), _array),
    np.ones: _filled(1.0),
    np.ones_like: _filled_like(1.0),
    np.full: lambda shape, value, *_, **__: as_objects(np.zeros(shape)) + value,
    np.eye: lambda *args, **options: as_objects(np.eye(*args, **options)),
    np.identity: lambda size: as_objects(np.eye(size)),
    np.where: lambda test, *choices: elementwise(OPERATIONS["where"], test, *choices) if choices else np.where(test),
    np.select: _select,
    np.clip: lambda values, low=None, high=None: as_objects([values]).clip(low, high)[0],
    np.linalg.norm: _norm,
    math.log: lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    min: _extreme("minimum", min),
    max: _extreme("maximum", max),
}


def _keeping_terms(function: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy's own functions give plain arrays of objects, on which `np.minimum` would compare."""

    def keeping(*args: Any, **options: Any) -> Any:
        args = tuple(as_objects(a) if isinstance(a, np.ndarray) and a.dtype == object else a for a in args)
        if isinstance(function, np.ufunc) and _holds_terms(args):
            args = tuple(as_objects(arg) if isinstance(arg, list | tuple) else arg for arg in args)
        found = function(*args, **options)
        return found.view(Terms) if isinstance(found, np.ndarray) and found.dtype == object else found

    for method in ("reduce", "outer", "accumulate") if isinstance(function, np.ufunc) else ():
        setattr(keeping, method, getattr(function, method))
    return keeping


class _Module:
    def __init__(self, module: types.ModuleType, copier: "Copier") -> None:
        self._module, self._copier = module, copier

    def __getattr__(self, name: str) -> Any:
        return self._copier(getattr(self._module, name))


class Copier:
    """Gives the stand-in for any value: functions that the function calls are copied too."""

    def __init__(self) -> None:
        self._copies: dict[int, Any] = {}

    def __call__(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            return _Module(value, self)
        if not callable(value) or isinstance(value, type):
            return value
        if (own := next((new for old, new in _REPLACED.items() if old is value), None)) is not None:
            return own
        if isinstance(value, functools.partial):
            return functools.partial(self(value.func), *value.args, **value.keywords)
        if isinstance(value, types.MethodType):
            return types.MethodType(self(value.__func__), value.__self__)
        home = str(getattr(value, "__module__", "")).partition(".")[0]
        if home == "math" and value.__name__ in OPERATIONS:
            return lambda *args: OPERATIONS[value.__name__](*args) if _holds_terms(args) else value(*args)
        if isinstance(value, np.ufunc) or home in _LIBRARIES:
            return _keeping_terms(value)
        if isinstance(inner := getattr(value, "py_func", None), types.FunctionType):  # compiled by Numba
            return self(inner)
        if isinstance(value, types.FunctionType) and home not in sys.stdlib_module_names - {"__main__"}:
            return self._copies.get(id(value)) or self._copy(value)
        return value

    def _copy(self, function: types.FunctionType) -> types.FunctionType:
        known: dict[str, Any] = {
            **function.__globals__,
            "__builtins__": vars(builtins) | {min.__name__: self(min), max.__name__: self(max)},
        }
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = types.FunctionType(function.__code__, known, function.__name__, function.__defaults__, cells)
        copy.__kwdefaults__, self._copies[id(function)] = function.__kwdefaults__, copy
        known |= {name: self(known[name]) for name in _names(function.__code__) if name in known}
        for cell, own in zip(cells, function.__closure__ or ()):
            cell.cell_contents = self(own.cell_contents)
        return copy


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*inner)
