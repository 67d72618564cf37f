"""A copy of a function that sees NumPy, math and some builtins as versions that take terms.

`np.zeros`, `math.exp` and `min` would otherwise force a term to be a float. The functions, classes and objects that it
reaches are copied too, and none of the originals changes.
"""

import abc
import builtins
import dis
import functools
import math
import sys
import types
from collections.abc import Callable, Mapping
from typing import Any, Generic

import numpy as np

from . import numerics
from .holders import LARGEST_ARRAY, attributes_of
from .places import is_own_class, package_of
from .terms import OPERATIONS, Term, Terms, as_numbers, as_objects, as_writable, elementwise, holds_terms

_LIBRARIES = ("numpy", "math", "scipy")
_PLAIN_BASES = (object, tuple, abc.ABC, Generic)


def _filled(value: float) -> Callable[..., Terms]:
    return lambda shape, *_, **__: as_objects(np.full(shape, value))


def _filled_like(value: float) -> Callable[..., Terms]:
    return lambda other, *_, **__: as_objects(np.full(np.shape(other), value))


def _array(values: Any, dtype: Any = None, **options: Any) -> Any:
    plain = None if holds_terms(values) else np.array(as_numbers(values), dtype, **options)
    return as_objects(values) if plain is None or plain.dtype.kind == "f" else plain


def _extreme(name: str, array: Callable[..., Any]) -> Callable[..., Any]:
    def extreme(*args: Any, **options: Any) -> Any:
        values = list(args[0]) if len(args) == 1 else args
        if holds_terms(values) and "key" not in options:
            return functools.reduce(lambda a, b: elementwise(OPERATIONS[name], a, b), values)
        return array(values, **options)

    return extreme


def _clip(a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **limits: Any) -> Any:
    clipped = as_objects([a]).clip(limits.get("min", a_min), limits.get("max", a_max))[0]
    if out is not None:
        out[...] = clipped
    return clipped


class _IsFloat(type):
    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float | Term)


class _Float(metaclass=_IsFloat):
    """`float`, which lets a term through."""

    dtype = np.dtype(float)

    def __new__(cls, value: Any = 0.0) -> Any:
        return (value if isinstance(value, Term) else value.item()) if holds_terms(value) else float(value)


_REPLACED: dict[Any, Callable[..., Any]] = {
    **dict.fromkeys((np.zeros, np.empty), _filled(0.0)),
    **dict.fromkeys((np.zeros_like, np.empty_like), _filled_like(0.0)),
    **dict.fromkeys((np.array, np.asarray, np.asanyarray, np.ascontiguousarray), _array),
    **dict.fromkeys((float, np.float64), _Float),
    np.ones: _filled(1.0),
    np.ones_like: _filled_like(1.0),
    np.full: lambda shape, fill_value, *_, **__: as_objects(np.zeros(shape)) + fill_value,
    np.where: lambda test, *choices: elementwise(OPERATIONS["where"], test, *choices) if choices else np.where(test),
    np.clip: _clip,
    math.log: lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    math.fsum: sum,
    min: _extreme("minimum", min),
    max: _extreme("maximum", max),
}
# By name, in NumPy or in SciPy. They serve only where an argument holds terms.
_REWRITTEN: dict[str, Callable[..., Any]] = {
    **{name: getattr(numerics, name) for name in ("solve", "select", "piecewise", "norm")},
    **{"inv": numerics.inverse, "det": numerics.determinant, "interp": numerics.interpolated},
}


def _keeping_terms(function: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy's own functions give plain arrays of objects, on which `np.minimum` would compare."""

    def keeping(*args: Any, **options: Any) -> Any:
        args = tuple(as_numbers(as_objects(a)) if isinstance(a, np.ndarray) and a.dtype == object else a for a in args)
        if holds_terms((*args, *options.values())):
            if stand_in := _REWRITTEN.get(getattr(function, "__name__", "")):
                return stand_in(*args, **options)
            if isinstance(function, np.ufunc):
                args = tuple(as_objects(arg) if isinstance(arg, list | tuple) else arg for arg in args)
        found = function(*args, **options)
        is_objects = isinstance(found, np.ndarray) and found.dtype == object
        return found.view(Terms) if is_objects else as_writable(found)

    for method in ("reduce", "outer", "accumulate", "at") if isinstance(function, np.ufunc) else ():
        setattr(keeping, method, getattr(function, method))
    return keeping


class _Module:
    def __init__(self, module: types.ModuleType, copier: "Copier") -> None:
        self._module, self._copier = module, copier

    def __getattr__(self, name: str) -> Any:
        return self._copier(getattr(self._module, name))


class Copier:
    """Gives the copy of any value. In it, the global and enclosed variables of `root` have the values `changed`."""

    def __init__(self, root: Any, changed: Mapping[str, Any]) -> None:
        self._root, self._changed, self._home = root, changed, package_of(root)
        self.variables: set[str] = set()  # those of the root's that the copies read
        self._copies: dict[int, tuple[Any, Any]] = {}  # each with its original, whose id must stay in use
        stand_ins = {builtin.__name__: self._stand_in(builtin) or builtin for builtin in (min, max, float)}
        self._builtins = vars(builtins) | stand_ins

    def _stand_in(self, value: Any) -> Any:
        """Or None. These copies take numbers, and need none."""
        return None

    def __call__(self, value: Any) -> Any:
        if id(value) in self._copies:
            return self._copies[id(value)][1]
        if (stand_in := self._stand_in(value)) is not None:
            return stand_in
        if isinstance(value, functools.partial):
            return functools.partial(self(value.func), *self(value.args), **self(value.keywords))
        if isinstance(value, types.MethodType):
            return types.MethodType(self(value.__func__), self(value.__self__))
        if isinstance(value, staticmethod | classmethod):
            return type(value)(self(value.__func__))
        if isinstance(value, property):
            return property(*map(self, (value.fget, value.fset, value.fdel)))
        if isinstance(value, types.FunctionType):
            is_library = package_of(value) in {*sys.stdlib_module_names, *_LIBRARIES} - {"__main__"}
            return value if is_library else self._function(value)
        if isinstance(value, type):
            return self._class(value) if self._can_mirror(value) else value
        if type(value) in (list, tuple, dict) and len(value) <= LARGEST_ARRAY:
            return self._container(value)
        return self._instance(value) if self._can_mirror(type(value)) else value

    def _noted(self, original: Any, copy: Any) -> Any:
        self._copies[id(original)] = original, copy
        return copy

    def _container(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(self, value))
        copy = self._noted(value, type(value)())
        copy.extend(map(self, value)) if isinstance(value, list) else copy.update(
            (k, self(v)) for k, v in value.items()
        )
        return copy

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        known: dict[str, Any] = {**function.__globals__, "__builtins__": self._builtins}
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = self._noted(function, types.FunctionType(function.__code__, known, function.__name__, None, cells))
        copy.__defaults__, copy.__kwdefaults__ = self(function.__defaults__), self(function.__kwdefaults__)
        is_home = function.__globals__ is getattr(self._root, "__globals__", None)
        for name in _globals_read(function.__code__) & known.keys():
            known[name] = self._variable(name, known[name], is_home)
        for name, cell, original in zip(function.__code__.co_freevars, cells, function.__closure__ or ()):
            is_shared = any(original is other for other in getattr(self._root, "__closure__", None) or ())
            cell.cell_contents = self._variable(name, original.cell_contents, is_shared)
        return copy  # type: ignore[no-any-return]

    def _variable(self, name: str, value: Any, is_roots: bool) -> Any:
        self.variables |= {name} if is_roots else set()
        return self(self._changed.get(name, value) if is_roots else value)

    def _can_mirror(self, kind: type) -> bool:
        is_plain = all(base in _PLAIN_BASES or is_own_class(base, self._home) for base in kind.__mro__)
        return is_plain and kind not in _PLAIN_BASES and type(kind) in (type, abc.ABCMeta)

    def _class(self, kind: type) -> type:
        bases = tuple(self(base) for base in kind.__bases__ if base is not Generic) or (object,)
        mirror: type = self._noted(kind, type(kind)(kind.__name__, bases, {}))
        for name, entry in vars(kind).items():
            is_slot = type(entry).__name__ in ("member_descriptor", "getset_descriptor")
            if name not in ("__slots__", "_abc_impl") and not is_slot:
                setattr(mirror, name, self(entry))
        return mirror

    def _instance(self, value: Any) -> Any:
        mirror = self(type(value))
        bare = tuple.__new__(mirror, map(self, value)) if isinstance(value, tuple) else object.__new__(mirror)
        copy = self._noted(value, bare)
        vars(copy).update((name, self(entry)) for name, entry in attributes_of(value, self._home).items())
        return copy


class TermCopier(Copier):
    """Its copies take terms."""

    def _stand_in(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            return _Module(value, self)
        if not callable(value):
            return None
        if (stand_in := next((new for old, new in _REPLACED.items() if old is value), None)) is not None:
            return stand_in
        if package_of(value) == "math" and value.__name__ in OPERATIONS:
            return lambda *args: elementwise(OPERATIONS[value.__name__], *args) if holds_terms(args) else value(*args)
        if not isinstance(value, type) and (isinstance(value, np.ufunc) or package_of(value) in _LIBRARIES):
            return _keeping_terms(value)
        if isinstance(inner := getattr(value, "py_func", None), types.FunctionType):  # compiled by Numba
            return self(inner)
        return None


@functools.lru_cache(maxsize=1024)
def _globals_read(code: types.CodeType) -> frozenset[str]:
    loaded = (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return frozenset(loaded).union(*map(_globals_read, inner))
