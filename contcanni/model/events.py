"""Resets of states and parameters at fixed times."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from ..errors import InputError, shorten, unknown
from ..expressions.expression import TIME, Node, number_text
from ..expressions.parser import parse
from ..expressions.structure import Structure, check_names
from .inputs import Table, as_flag, as_number, named_entries

Value = TypeVar("Value")


class Reset(NamedTuple):
    """One entry of a model's `events`. All its formulas see the values from just before it."""

    at: str  # a formula in the parameters
    set: Mapping[str, str]

    @property
    def formulas(self) -> dict[str, Node]:
        return {name: parse(text) for name, text in self.set.items()}

    def to_dict(self) -> dict[str, Any]:
        return {"at": self.at, "set": dict(self.set)} | ({"deferred": True} if isinstance(self, Deferred) else {})


class Deferred(Reset):
    """Its values are worked out in its turn, but are assigned only after all the events of the same instant."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Deferred) and tuple(self) == tuple(other)

    __hash__ = Reset.__hash__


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
    if not isinstance(entry, Mapping) or set(entry) - {"deferred"} != set(Reset._fields):
        raise InputError(f"it must be a table with the keys at and set, not {shorten(entry)}")
    changes = {name: _text(value, name) for name, value in named_entries(entry["set"], "set").items()}
    kind = Deferred if as_flag(entry.get("deferred", False), "deferred") else Reset
    reset, targets = kind(_text(entry["at"], "at"), Table(changes)), (*structure.states, *structure.constants)
    check_names(parse(reset.at), (*structure.constants, *structure.derived))
    for name, node in reset.formulas.items():
        if name not in (*targets, *structure.derived):
            raise InputError(unknown("state or parameter", name, targets))
        check_names(node, (*structure.names, TIME))
    return reset
