"""The numbers within dictionaries, dataclasses, named tuples and other objects, and copies that hold others."""

import copy
import numbers
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from .places import is_own_class

Path: TypeAlias = tuple[str, ...]

LARGEST_ARRAY = 400  # entries; those of a larger one stay numbers
_DEEPEST = 6


class Bundle(dict[str, Any]):
    """All the parameters as one argument, for a function that takes them by key, by attribute, by index or in order."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"{name} is not among the parameters")
        return self[name]

    def __getitem__(self, key: Any) -> Any:
        return list(self.values())[key] if isinstance(key, numbers.Integral | slice) else super().__getitem__(key)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values())


def is_numeric(value: Any) -> bool:
    """A number, or a small array of them."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "iuf" and 0 < value.size <= LARGEST_ARRAY and bool(np.isfinite(value).all())
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and bool(np.isfinite(float(value)))


def attributes_of(value: Any, home: str) -> dict[str, Any]:
    """Its own and those of its classes; none if it is a library's."""
    kinds = [kind for kind in reversed(type(value).__mro__) if is_own_class(kind, home)]
    if not isinstance(value, SimpleNamespace) and (isinstance(value, type) or not is_own_class(type(value), home)):
        return {}
    names = [name for kind in kinds for name, member in vars(kind).items() if is_numeric(member) or _is_slot(member)]
    names = [name for name in (*getattr(value, "__dict__", ()), *names) if not name.endswith("__")]
    return {name: getattr(value, name) for name in names if hasattr(value, name)}


def _is_slot(entry: Any) -> bool:
    return type(entry).__name__ == "member_descriptor"


def rebuilt(value: Any, path: Path, change: Callable[[Path, Any], Any], home: str) -> Any:
    """A copy, with `change(path, it)` in place of each number or array of numbers within."""

    def inner(key: object, entry: Any) -> Any:
        longer = (*path, key) if isinstance(key, str) else (*path[:-1], f"{path[-1]}_{key}")
        return rebuilt(entry, longer, change, home)

    if is_numeric(value):
        return change(path, value)
    if len(path) > _DEEPEST or len(path[-1]) > LARGEST_ARRAY:
        return value
    if isinstance(value, Mapping) and len(value) <= LARGEST_ARRAY:
        other = type(value)() if isinstance(value, Bundle) else copy.copy(value) if isinstance(value, dict) else {}
        other.update((key, inner(key, entry)) for key, entry in value.items())
        return other
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return tuple.__new__(type(value), map(inner, value._fields, value))
    if type(value) in (list, tuple) and len(value) <= LARGEST_ARRAY:
        return type(value)(inner(k, entry) for k, entry in enumerate(value))
    if not (attributes := attributes_of(value, home)) or (other := copy.copy(value)) is value:  # as of an Enum
        return value
    for name, entry in attributes.items():
        with suppress(AttributeError):  # one of its class, where it has only slots
            object.__setattr__(other, name, inner(name, entry))
    return other
