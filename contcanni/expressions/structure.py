"""A model's parsed and checked expressions, apart from the values of its parameters."""

import graphlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

from .. import limits
from ..errors import EntryError, InputError, unknown
from .expression import (
    BOUND,
    COMPARISONS,
    CONSTANTS,
    MEMORY,
    NOISES,
    TIME,
    Call,
    Node,
    apply,
    calls_in,
    evaluate,
    names_in,
    to_text,
    walk,
)
from .parser import parse

Texts: TypeAlias = tuple[tuple[str, str], ...]

ENTRY_WORDS = {
    "equations": "the equation for",
    "constraints": "the constraint for",
    "parameters": "parameter",
    "definitions": "definition",
    "start": "the start of",
    "bounds": "the bounds of",
    "thresholds": "threshold",
    "events": "event",
    "symbols": "the symbol of",
    "sizes": "size",
}
_INFINITY = ("inf", "infinity", "oo")


def entry_error(table: str, key: str, cause: object) -> EntryError:
    return EntryError(f"{ENTRY_WORDS[table]} {key}: {cause}", table, key)


class _Varies(Enum):
    WITH_STATES = ""
    WITH_TIME = "it depends on time t"
    AT_RANDOM = "it is noise, and only deterministic models can be continued or simulated; set its amplitude to 0"


@dataclass(frozen=True, eq=False)
class Structure:
    """Equal texts give the same object, so it serves as the key of compiled code."""

    is_map: bool
    equations: dict[str, Node]  # the constraints are the last
    constants: tuple[str, ...]  # the parameters that are plain numbers
    derived: tuple[str, ...]
    named: dict[str, Node]  # derived parameters and definitions, each after those it uses
    algebraic: tuple[str, ...] = ()  # the states that have a constraint and no rate

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*self.equations, *self.constants, *self.named)

    def needed_by(self, nodes: Iterable[Node]) -> set[str]:
        """Every name that the nodes use, directly or through definitions."""
        needed = {name for node in nodes for name in names_in(node)}
        for name in reversed(self.named):
            if name in needed:
                needed.update(names_in(self.named[name]))
        return needed

    def table_of(self, name: str) -> str:
        if name in self.equations:
            return "constraints" if name in self.algebraic else "equations"
        return "parameters" if name in self.derived or name in self.constants else "definitions"

    def remembers(self, node: Node) -> bool:
        """Whether its value depends on earlier states, which a row of a solution in time does not hold."""
        nodes = [node, *(self.named[name] for name in self.needed_by([node]) if name in self.named)]
        delayed = (part.args[0] for one in nodes for part in calls_in(one, "delay"))
        return not self.needed_by(delayed).isdisjoint(self.equations)

    def check_present(self, node: Node) -> None:
        if self.remembers(node):
            raise InputError(
                f"{to_text(node)[:60]} holds a delay, so it has a value only at equilibria; to have it along orbits"
                " and cycles, make it an algebraic state under [constraints]"
            )

    def value(self, node: Node, values: Mapping[str, Any]) -> Any:
        """Given the states and parameters that it needs; derived names follow unless they are given too."""
        known, needed = {TIME: 0.0, **values}, self.needed_by([node])
        for name, definition in self.named.items():
            if name in needed and name not in known:
                known[name] = evaluate(definition, known)
        return evaluate(node, known)

    @cached_property
    def used(self) -> set[str]:
        return self.needed_by(self.equations.values())

    @cached_property
    def unread_states(self) -> frozenset[str]:
        """Those that only accumulate: no equation reads them, or only that of another such state."""

        def change(name: str, node: Node) -> Node:
            if self.is_map and isinstance(node, Call) and node.op == "+" and name in node.args:
                place = node.args.index(name)
                return Call("+", node.args[:place] + node.args[place + 1 :])
            return Call("+", (node, name)) if self.is_map else node

        reads = {name: self.needed_by([change(name, node)]) for name, node in self.equations.items()}
        while unread := reads.keys() - set(self.algebraic).union(*reads.values()):
            reads = {name: used for name, used in reads.items() if name not in unread}
        return frozenset(self.equations.keys() - reads.keys() if reads else ())

    @cached_property
    def _operations(self) -> set[str]:
        nodes = (*self.equations.values(), *self.named.values())
        return {part.op for node in nodes for part in walk(node) if isinstance(part, Call)}

    @cached_property
    def has_memory(self) -> bool:
        """Whether any formula has a delay or an integral."""
        return not self._operations.isdisjoint(MEMORY)

    @property
    def may_be_periodic(self) -> bool:
        return not self._operations.isdisjoint(("sin", "cos", "tan", "mod"))

    @property
    def has_kinks(self) -> bool:
        return not self._operations.isdisjoint(("min", "max", "abs", "heav", "sign", "if", *COMPARISONS))

    @property
    def _may_be_driven(self) -> bool:
        return not self._operations.isdisjoint(NOISES) or (TIME in self.used and TIME not in self.names)

    def time_dependence(self, fixed: Mapping[str, float]) -> EntryError | None:
        """The refusal of explicit time or noise, unless the `fixed` parameter values switch it off."""
        if not self._may_be_driven:
            return None
        known: dict[str, float | _Varies] = {TIME: _Varies.WITH_TIME, **CONSTANTS}
        known |= {**dict.fromkeys(self.names, _Varies.WITH_STATES), **fixed}

        def fold(node: Node) -> float | _Varies:
            if not isinstance(node, Call):
                return known.get(node, _Varies.WITH_STATES) if isinstance(node, str) else node
            args = [fold(arg) for arg in node.args]
            if node.op in NOISES:
                return args[0] if args[-1] == 0 else _Varies.AT_RANDOM
            if not (varying := [arg for arg in args if isinstance(arg, _Varies)]):
                return float(apply(node.op, *args))
            if node.op == "*" and 0 in args:
                return 0.0
            if node.op == "if" and not isinstance(args[0], _Varies):
                return args[1] if args[0] else args[2]
            return max(varying, key=list(_Varies).index)

        for name, node in self.named.items():
            known[name] = fold(node)
        for cause in (_Varies.AT_RANDOM, _Varies.WITH_TIME):
            for key, node in self.equations.items():
                if fold(node) is cause:
                    table = self.table_of(key)
                    while inner := [name for name in names_in(node) if name in self.named and known[name] is cause]:
                        table, key, node = "definitions", inner[0], self.named[inner[0]]
                    return entry_error(table, key, cause.value)
        return None

    def check_time(self, fixed: Mapping[str, float]) -> None:
        if refusal := self.time_dependence(fixed):
            raise refusal


def check_names(node: Node, known: Iterable[str]) -> None:
    allowed = known if isinstance(known, dict) else dict.fromkeys(known)
    for name in names_in(node):
        if name not in allowed and name not in CONSTANTS:
            hint = " (Euler's number is exp(1))" if name == "e" else ""
            raise InputError(unknown("name", name, allowed) + hint)


def _constant(node: Node) -> float | None:
    """The value of a node made of numbers alone; refuses one such as 9^9^9 or 1/0."""
    if not isinstance(node, Call):
        return None if isinstance(node, str) else node
    args = [_constant(arg) for arg in node.args]
    if None in args or node.op in NOISES:
        return None
    value = float(apply(node.op, *args))
    if not math.isfinite(value):
        raise InputError(f"the constant {to_text(node)[:60]} is undefined or too large")
    return value


def _in_order(named: dict[str, Node], tables: Mapping[str, str]) -> dict[str, Node]:
    graph = {name: [used for used in names_in(node) if used in named] for name, node in named.items()}
    try:
        return {name: named[name] for name in graphlib.TopologicalSorter(graph).static_order()}
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise entry_error(tables[cycle[0]], cycle[0], f"circular definition {' -> '.join(cycle[:12])}") from None


def _check_expansion(entries: Mapping[str, Node], tables: Mapping[str, str]) -> None:
    known: dict[str, tuple[int, int]] = {}

    def measure(node: Node) -> tuple[int, int]:
        if not isinstance(node, Call):
            return known.get(node, (1, 0)) if isinstance(node, str) else (1, 0)
        sizes, depths = zip(*map(measure, node.args))
        return 1 + sum(sizes), 1 + max(depths)

    total = 0
    for name, node in entries.items():
        size, depth = measure(node)
        if tables[name] in ("equations", "constraints"):
            total += size
        else:
            known[name] = size, depth
        if max(size, total) > limits.EXPANDED_SIZE or depth > limits.EXPANDED_DEPTH:
            cause = (
                f"written out in full, the model passes the limit of {limits.EXPANDED_SIZE} operations "
                f"or {limits.EXPANDED_DEPTH} levels"
            )
            raise entry_error(tables[name], name, cause)


def _check_limits(node: Node, known: Mapping[str, str]) -> None:
    for part in calls_in(node, "integral"):
        if (variable := str(part.args[1]).removeprefix(BOUND)) in known:
            raise InputError(f"the variable of an integral needs a name of its own, and {variable} is taken")
        if any(name.lower() in _INFINITY and name not in known for end in part.args[2:] for name in names_in(end)):
            raise InputError("an integral cannot have an infinite limit; end it at an age that hardly any reach")


def _check_memory(structure: Structure) -> None:
    """Delays and the limits of integrals must be constant, and only flows have them."""
    for name, node in (*structure.equations.items(), *structure.named.items()):
        for part in calls_in(node, *MEMORY):
            what = "a delay" if part.op == "delay" else "the limit of an integral"
            needed = structure.needed_by(part.args[1:])
            varying = [used for used in structure.states if used in needed]
            if structure.is_map:
                cause = "a map has no delays or integrals; add a state for each earlier value"
            elif varying:
                cause = f"{what} holds the state {varying[0]}, and state-dependent delays are not supported"
            elif TIME in needed and TIME not in structure.names:
                cause = f"{what} holds the time {TIME}; it must be a formula in the parameters, such as delay(x, tau)"
            else:
                continue
            raise entry_error(structure.table_of(name), name, cause)


@lru_cache(maxsize=256)
def structure_of(
    is_map: bool,
    equations: Texts,
    constants: tuple[str, ...],
    derived: Texts,
    definitions: Texts,
    constraints: Texts = (),
) -> Structure:
    groups = {"equations": equations, "constraints": constraints, "parameters": derived, "definitions": definitions}
    tables = dict.fromkeys(constants, "parameters")
    for table, texts in groups.items():
        for name, _ in texts:
            if name in tables:
                raise entry_error(table, name, f"{name} is defined twice, here and under {tables[name]}")
            tables[name] = table
    known = {**tables, TIME: tables.get(TIME, "time")}
    nodes = {}
    for table, texts in groups.items():
        for name, text in texts:
            try:
                nodes[name] = node = parse(text)
                _check_limits(node, known)
                check_names(node, known)
                _constant(node)
                varying = [used for used in names_in(node) if known.get(used, "parameters") != "parameters"]
                if table == "parameters" and varying:
                    raise InputError(f"it uses {varying[0]}, which is no parameter; make {name} a definition")
            except InputError as error:
                raise entry_error(table, name, error) from None
    named = _in_order({name: nodes[name] for name, _ in (*derived, *definitions)}, tables)
    right_sides = {name: nodes[name] for name, _ in (*equations, *constraints)}
    _check_expansion({**named, **right_sides}, tables)
    structure = Structure(is_map, right_sides, constants, tuple(dict(derived)), named, tuple(dict(constraints)))
    if structure.has_memory:
        _check_memory(structure)
    return structure
