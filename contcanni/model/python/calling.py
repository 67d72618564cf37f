"""The ways in which a function may be meant to be called: where the time and the states go, and each parameter."""

import dataclasses
import functools
import inspect
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, shorten, unknown
from ..inputs import is_labelled, name_of
from .holders import Bundle, Path, is_numeric, rebuilt
from .places import package_of
from .stand_ins import Copier

TIME_FIRST, TIME_SECOND, NO_TIME = ("t", "y"), ("y", "t"), ("y",)
_TIMES = ("t", "time", "times", "tt", "t0", "")  # the last is `_`
_STATES = ("y", "state", "states", "x", "u", "z", "v", "vars", "pop")  # the likeliest first
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


@dataclass(frozen=True)
class Calling:
    """`given` has what the user passed, under the user's names. `places` says to which argument each of these goes.

    Those with no place name a number that the function holds: a global, an attribute, or a field of a default.
    """

    function: Callable[..., Any]
    order: tuple[str, ...]
    given: Mapping[str, Any]
    places: Mapping[str, str]
    arguments: Sequence[inspect.Parameter]  # after the time and the states
    notes: Sequence[str] = ()
    is_guess: bool = False  # whether nothing says which argument is the time

    @property
    def code(self) -> Any:
        """The plain function that is finally called."""
        function = self.function
        while isinstance(function, functools.partial):
            function = function.func
        function = getattr(function, "py_func", function)
        return getattr(function if inspect.isroutine(function) else type(function).__call__, "__func__", function)

    @property
    def home(self) -> str:
        return package_of(self.code)

    @functools.cached_property
    def globals(self) -> list[str]:
        """The given names that are those of global or enclosed variables that the function reads."""
        if not (names := [name for name in self.given if name not in self.places]):
            return []
        (copier := Copier(self.code, {}))(self.function)
        return [name for name in names if name in copier.variables]

    def bound(self, passed: Callable[[Path, Any], Any], held: Callable[[Path, Any], Any]) -> "Bound":
        """With these changes to the numbers that are passed, and to those that the function holds."""
        named = {name: rebuilt(self.given[name], (name,), passed, self.home) for name in self.places}
        values = {place: named[name] for name, place in self.places.items()}
        args, keywords = list[Any](), dict[str, Any]()
        for argument in self.arguments:
            name, kind = argument.name, argument.kind
            if kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
                rest = {key: named[key] for key, place in self.places.items() if place == name}
                args += rest.values() if kind == argument.VAR_POSITIONAL else ()
                keywords |= rest if kind == argument.VAR_KEYWORD else {}
                continue
            value = values[name] if name in values else rebuilt(argument.default, (name,), held, self.home)
            args += [value] if kind in _POSITIONAL else []
            keywords |= {} if kind in _POSITIONAL else {name: value}
        function = self.function
        if isinstance(function, types.MethodType):
            function = types.MethodType(function.__func__, rebuilt(function.__self__, ("self",), held, self.home))
        elif not inspect.isroutine(function):
            function = rebuilt(function, ("self",), held, self.home)
        return Bound(function, self.order, args, keywords)


@dataclass(frozen=True)
class Bound:
    function: Callable[..., Any]
    order: tuple[str, ...]
    args: Sequence[Any]
    keywords: Mapping[str, Any]

    def __call__(self, time: Any, states: Any, copied: Callable[[Any], Any] = lambda value: value) -> list[Any]:
        first = [time if role == "t" else states for role in self.order]
        keywords = {name: copied(value) for name, value in self.keywords.items()}
        return list(_flattened(copied(self.function)(*first, *map(copied, self.args), **keywords)))


def _flattened(values: Any) -> Iterator[Any]:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, list | tuple):
        for value in values:
            yield from _flattened(value)
    else:
        yield values


def _orders(
    arguments: Sequence[inspect.Parameter], states: Sequence[str], tfirst: bool | None
) -> list[tuple[str, ...]]:
    """Those that the first two arguments leave possible. There are several only if neither is called the time."""
    names = [slot.name for slot in arguments if slot.kind in _POSITIONAL]
    if tfirst is not None:
        return [TIME_FIRST if tfirst else TIME_SECOND]
    is_time = [name.strip("_").lower() in _TIMES and name not in states for name in names[:2]]
    if any(is_time) or not names:
        return [TIME_SECOND if names and not is_time[0] else TIME_FIRST]
    if len(names) > 1 and arguments[1].default is not inspect.Parameter.empty:
        return [NO_TIME]
    known = [state.lower() for state in (*states[: len(states) == 1], *_STATES)]
    first, second, *_ = [(*known, name.lower()).index(name.lower()) for name in names[:2]] + [len(known)]
    return ([TIME_FIRST] if second <= first else []) + ([TIME_SECOND] if first <= second else []) + [NO_TIME]


def _as_arrays(value: Any) -> Any:
    """Lists of numbers become arrays, also within dictionaries."""
    if type(value) in (dict, Bundle):
        return type(value)((key, _as_arrays(entry)) for key, entry in value.items())
    with suppress(ValueError):  # of a ragged list
        if type(value) in (list, tuple) and is_numeric(array := np.array(value)):
            return array
    return value


def _tables(parameters: Any, arguments: Sequence[inspect.Parameter]) -> Iterator[dict[str, Any]]:
    """The parameters under names: first each on its own, then all as one argument."""
    names = [slot.name for slot in arguments if slot.kind in _POSITIONAL]
    needed = [slot.name for slot in arguments if slot.kind in _POSITIONAL and slot.default is slot.empty]
    if is_labelled(parameters):
        table = {str(name_of(name)): value for name, value in parameters.items()}
        yield table
        unmet = [name for name in needed or names[:1] if name not in table]
        if len(unmet) == 1 and (rest := {name: value for name, value in table.items() if name not in names}):
            yield {name: value for name, value in table.items() if name in names} | {unmet[0]: Bundle(rest)}
        return
    fields = getattr(parameters, "_fields", None) or getattr(parameters, "__dataclass_fields__", ())
    if fields and set(fields) <= {slot.name for slot in arguments}:
        yield {name: getattr(parameters, name) for name in fields}
    elif isinstance(parameters, list | tuple | np.ndarray) and len(needed) <= len(parameters) <= len(names):
        yield dict(zip(names, parameters))
    if isinstance(parameters, str | int | float) or not names:
        raise InputError(f"parameters must map names to values, not {shorten(parameters)}")
    yield {names[0]: parameters}


def _placed(calling: Calling, held: Callable[[Calling], Sequence[str]]) -> Calling:
    """By name, then among the numbers that the function holds, and only then by position."""
    kinds = {slot.kind: slot.name for slot in calling.arguments}
    plain = [slot for slot in calling.arguments if slot.kind not in (slot.VAR_POSITIONAL, slot.VAR_KEYWORD)]
    places = {slot.name: slot.name for slot in plain if slot.name in calling.given}
    rest = [name for name in calling.given if name not in places]
    free = [slot for slot in plain if slot.name not in places]
    needed = [slot.name for slot in free if slot.default is slot.empty]
    if len(rest) > len(needed):
        optional = [slot for slot in free if slot.name not in needed]
        known = held(dataclasses.replace(calling, places=places, arguments=optional))
        rest = [name for name in rest if name not in known and (needed or name not in calling.globals)]
    slots = [slot.name for slot in free if slot.kind in _POSITIONAL]
    if inspect.Parameter.VAR_KEYWORD in kinds and inspect.Parameter.VAR_POSITIONAL not in kinds:
        slots = slots if len(rest) == len(slots) else [name for name in slots if name in needed]
    spare = kinds.get(inspect.Parameter.VAR_POSITIONAL) or kinds.get(inspect.Parameter.VAR_KEYWORD)
    if (extra := rest[len(slots) :]) and not spare:
        raise InputError(
            f"it has no use for {extra[0]}: {unknown('argument', extra[0], [slot.name for slot in plain])}"
        )
    by_position = dict(zip(rest, slots))
    if missing := [name for name in needed if name not in by_position.values()]:
        raise InputError(f"it needs a value for its argument {missing[0]}")
    doubtful = [f"{name} as {place}" for name, place in by_position.items() if place not in needed]
    notes = [f"the function has no arguments of these names, so it gets {', '.join(doubtful)}, by position"]
    places |= by_position | dict.fromkeys(extra, spare or "")
    return dataclasses.replace(calling, places=places, notes=notes if doubtful else [])


def callings(
    function: Any, states: Sequence[str], parameters: Any, tfirst: bool | None, held: Callable[[Calling], Sequence[str]]
) -> list[Calling]:
    """The likeliest first. `held` gives the names of the numbers that a function holds."""
    if not callable(function):
        raise InputError(f"from_function takes a function f(t, y, ...), not {shorten(function)}")
    try:
        signature = inspect.signature(function)
    except ValueError:
        signature = inspect.signature(lambda *args: None)
    found, faults, arguments = list[Calling](), list[InputError](), list(signature.parameters.values())
    names = [slot.name for slot in arguments if slot.kind in _POSITIONAL]
    is_open = any(slot.kind == slot.VAR_POSITIONAL for slot in arguments)
    for order in (orders := _orders(arguments, states, tfirst)):
        taken = names[: len(order)]
        takes_parameter = is_labelled(parameters) and set(taken[1:]) & {*parameters.keys()}
        if (len(taken) < len(order) and not is_open) or takes_parameter:
            continue
        try:
            for table in _tables(parameters, later := arguments[len(taken) :]):
                try:
                    calling = Calling(function, order, _as_arrays(table), {}, later, is_guess=len(orders) > 1)
                    found.append(_placed(calling, held))
                except InputError as fault:
                    faults.append(fault)
        except InputError as fault:
            faults.append(fault)
    if not found:
        cause = faults[0] if faults else "it must take (t, y, ...), (y, t, ...) or (y, ...)"
        raise InputError(f"the function takes ({', '.join(signature.parameters)}), and {cause}")
    return found
