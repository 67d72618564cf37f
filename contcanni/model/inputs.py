"""Checks of the plain values that users pass in: numbers, ranges, names and tables."""

import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any, Generic, TypeAlias, TypeVar

from ..errors import EntryError, InputError, shorten
from ..expressions.foreign import is_foreign, symbol_name
from ..expressions.parser import NAME, NUMBER, PASTED_SIGNS, clean_name, is_name

Value = TypeVar("Value")
_RATE = re.compile(rf"d({NAME}) */ *dt|({NAME})(?:['′’]|\((?:t|n)(?: *\+ *1)?\))")
_SIGNED_NUMBER = re.compile(rf"[+-]?{NUMBER}")
Span: TypeAlias = tuple[float, float]


class Table(Mapping[str, Value], Generic[Value]):
    """A read-only dictionary that, unlike a mapping proxy, can be pickled and hashed."""

    def __init__(self, entries: Mapping[str, Value]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: str) -> Value:
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


def is_number(text: str) -> bool:
    return bool(_SIGNED_NUMBER.fullmatch(text.strip().translate(PASTED_SIGNS)))


def as_number(value: Any, what: str, infinite: bool = False) -> float:
    if isinstance(value, str) and (is_number(value) or value in ("inf", "-inf")):
        value = float(value.translate(PASTED_SIGNS))
    if is_foreign(value) and value.is_number and value.is_real:
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        comma = isinstance(value, str) and is_number(value.replace(",", "."))
        hint = " (write a decimal comma as a point)" if comma else ""
        raise InputError(f"{what} must be a number, not {shorten(value)}{hint}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{what} is too large") from None
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise InputError(f"{what} must be a finite number, not {number}")
    return number


def as_flag(value: Any, what: str) -> bool:
    """Text such as "False" would count as true."""
    if isinstance(value, Sized) or value not in (True, False, None):
        raise InputError(f"{what} must be True or False, not {shorten(value)}")
    return bool(value)


def as_count(value: Any, what: str, least: int, most: int) -> int:
    number = as_number(value, what)
    if not number.is_integer() or not least <= number <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {number:g}")
    return int(number)


def as_range(value: Any, what: str, infinite: bool = False) -> tuple[float, float]:
    try:
        low, high = [value] if isinstance(value, str | Mapping) else value
    except (TypeError, ValueError):
        raise InputError(f"{what} must be two numbers, low and high, not {shorten(value)}") from None
    low, high = (as_number(end, f"each end of {what}", infinite) for end in (low, high))
    if low == high:
        raise InputError(f"{what} is empty: both ends are {low:g}")
    if low > high:
        raise InputError(f"{what} is reversed: {low:g} is above {high:g}; give the low end first")
    if not infinite and not 1e-12 * max(abs(low), abs(high), 1e-280) < high - low < math.inf:
        raise InputError(f"{what} is too narrow or too wide for double precision: {low!r} to {high!r}")
    return low, high


def name_of(key: Any) -> Any:
    """A symbol's name; anything else as it is."""
    return symbol_name(key) or key if is_foreign(key) else key


def is_labelled(value: Any) -> bool:
    """A mapping, or something that serves as one, such as a pandas Series that is not just numbered."""
    is_series = hasattr(value, "keys") and hasattr(value, "items") and not isinstance(value, type)
    has_names = is_series and not all(isinstance(key, numbers.Integral) for key, _ in value.items())
    return isinstance(value, Mapping) or has_names


def as_table(values: Any, what: str) -> dict[Any, Any]:
    if values is not None and not is_labelled(values):
        raise InputError(f"{what} must map names to values, not {shorten(values)}")
    return {} if values is None else dict(values.items())


def by_state(start: Any, states: Sequence[str]) -> Mapping[str, Any]:
    """A start that may be given as a list, or as a number for a single state."""
    if start is None or is_labelled(start):
        return as_table(start, "a start")
    values = list(start) if isinstance(start, Iterable) and not isinstance(start, str) else [start]
    if len(values) != len(states):
        raise InputError(
            f"a start needs a value for each of {shorten(list(states))}, or their names, not {shorten(start)}"
        )
    return dict(zip(states, values))


def with_periods(angles: Any) -> Any:
    """Angles that are only named have the period 2π."""
    if not isinstance(angles, str | list | tuple):
        return angles
    return {str(name_of(name)): math.tau for name in ([angles] if isinstance(angles, str) else angles)}


def named_entries(entries: Any, table: str) -> dict[str, Any]:
    """The entries of one table of a model, under clean and valid names."""
    if entries is None:
        return {}
    if not is_labelled(entries):
        raise EntryError(f"{table} must be a table of names and values, not {shorten(entries)}", "", table)
    cleaned: dict[str, Any] = {}
    for key, value in entries.items():
        name = clean_name(spelling) if isinstance(spelling := name_of(key), str) else ""
        if not is_name(name):
            rate = _RATE.fullmatch(name) if table == "equations" else None
            spelt = "use letters, digits and _, and no digit first"
            cause = f"the key is the state alone, {rate[1] or rate[2]}" if rate else spelt
            raise EntryError(f"{shorten(key)} under {table} is not a name: {cause}", table, str(key))
        if name in cleaned:
            raise EntryError(f"{name} is defined twice under {table}", table, key)
        cleaned[name] = value
    return cleaned
