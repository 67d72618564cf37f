"""Resets of states and parameters at fixed times."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import InputError, shorten, unknown
from .expression import TIME, Node, number_text
from .inputs import Table, as_number, named_entries
from .parser import parse
from .structure import Structure, check_names


class Reset(NamedTuple):
    """One entry of a model's `events`. All its formulas see the values from just before it."""

    at: str  # a formula in the parameters
    set: Mapping[str, str]

    @property
    def formulas(self) -> dict[str, Node]:
        return {name: parse(text) for name, text in self.set.items()}


def _text(value: Any, what: str) -> str:
    return value if isinstance(value, str) else number_text(as_number(value, f"{what}, if not text,"))


def as_reset(entry: Any, structure: Structure) -> Reset:
    entry = entry._asdict() if isinstance(entry, Reset) else entry
    if not isinstance(entry, Mapping) or set(entry) != set(Reset._fields):
        raise InputError(f"it must be a table with the keys at and set, not {shorten(entry)}")
    changes = {name: _text(value, name) for name, value in named_entries(entry["set"], "set").items()}
    reset, targets = Reset(_text(entry["at"], "at"), Table(changes)), (*structure.states, *structure.constants)
    check_names(parse(reset.at), (*structure.constants, *structure.derived))
    for name, node in reset.formulas.items():
        if name not in (*targets, *structure.derived):
            raise InputError(unknown("state or parameter", name, targets))
        check_names(node, (*structure.names, TIME))
    return reset
