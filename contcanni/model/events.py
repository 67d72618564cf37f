"""Resets of states and parameters at fixed times, once or repeatedly."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from ..errors import InputError, shorten, unknown
from ..expressions.expression import TIME, Call, Node, call, number_text
from ..expressions.parser import parse
from ..expressions.structure import Structure, check_names
from .inputs import Table, as_flag, as_number, named_entries

Value = TypeVar("Value")


class _Fields(NamedTuple):
    at: str  # a formula in the parameters
    set: Mapping[str, str]


class Reset(_Fields):
    """One entry of a model's `events`. All its formulas see the values from just before it.

    It unpacks as (at, set). A pulse also has `every`, the formula of the time after which it comes again.
    """

    every: str | None = None

    @property
    def formulas(self) -> dict[str, Node]:
        return {name: parse(text) for name, text in self.set.items()}

    def to_dict(self) -> dict[str, Any]:
        entries = {"at": self.at, "every": self.every, "set": dict(self.set), "deferred": isinstance(self, Deferred)}
        return {key: value for key, value in entries.items() if value or key == "set"}

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Reset) else tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = _Fields.__hash__


class Deferred(Reset):
    """Its values are worked out in its turn, but are assigned only after all the events of the same instant."""


def carry_out(
    events: Iterable[Reset], values: dict[str, Value], worked_out: Callable[[Reset], Mapping[str, Value]]
) -> None:
    """The events of one instant, in their order. `worked_out` gives what one assigns, from the present `values`."""
    waiting: dict[str, Value] = {}
    for event in events:
        (waiting if isinstance(event, Deferred) else values).update(worked_out(event))
    values.update(waiting)


def _text(value: Any, what: str) -> str:
    return value if isinstance(value, str) else number_text(as_number(value, f"{what}, if not text,"))


def as_reset(entry: Any, structure: Structure) -> Reset:
    entry = entry.to_dict() if isinstance(entry, Reset) else entry
    if not isinstance(entry, Mapping) or set(entry) - {"deferred", "every"} != set(Reset._fields):
        raise InputError(f"it must be a table with the keys at and set, and perhaps every, not {shorten(entry)}")
    changes = {name: _text(value, name) for name, value in named_entries(entry["set"], "set").items()}
    kind = Deferred if as_flag(entry.get("deferred", False), "deferred") else Reset
    reset, targets = kind(_text(entry["at"], "at"), Table(changes)), (*structure.states, *structure.constants)
    reset.every = None if entry.get("every") is None else _text(entry["every"], "every")
    for text in (reset.at, reset.every or "1"):
        check_names(parse(text), (*structure.constants, *structure.derived))
    for name, node in reset.formulas.items():
        if name not in (*targets, *structure.derived):
            raise InputError(unknown("state or parameter", name, targets))
        check_names(node, (*structure.names, TIME))
    return reset


def _change(name: str, node: Node) -> Node:
    """What an assignment adds. A count, as Y + h*x, then does not read itself."""
    if isinstance(node, Call) and node.op == "+" and name in node.args:
        return Call("+", (0.0, *(arg for k, arg in enumerate(node.args) if k != node.args.index(name))))
    return call("+", node, call("neg", name))


@lru_cache(maxsize=64)
def averaged(structure: Structure, pulses: tuple[Reset, ...]) -> Structure:
    """With each pulse spread over its period as a rate. It tells what the model reads, and the sizes of its states."""
    rates = {name: [node] for name, node in structure.equations.items()}
    for pulse in pulses:
        for name, node in pulse.formulas.items():
            rates.get(name, []).append(call("*", _change(name, node), call("inv", parse(str(pulse.every)))))
    times = [call("*", 0.0, parse(pulse.at)) for pulse in pulses]
    rates[structure.states[0]] += times
    return dataclasses.replace(structure, equations={name: Call("+", tuple(terms)) for name, terms in rates.items()})
