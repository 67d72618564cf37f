"""A model's parsed and checked expressions, apart from the values of its parameters."""

import graphlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

from .. import limits
from ..errors import EntryError, InputError, unknown
from .expression import CONSTANTS, TIME, Call, Node, apply, names_in, to_text
from .parser import parse

Texts: TypeAlias = tuple[tuple[str, str], ...]

ENTRY_WORDS = {
    "equations": "the equation for",
    "parameters": "parameter",
    "definitions": "definition",
    "start": "the start of",
    "bounds": "the bounds of",
    "thresholds": "threshold",
}


def entry_error(table: str, key: str, cause: object) -> EntryError:
    return EntryError(f"{ENTRY_WORDS[table]} {key}: {cause}", table, key)


@dataclass(frozen=True, eq=False)
class Structure:
    """Equal texts give the same object, so it serves as the key of compiled code."""

    is_map: bool
    equations: dict[str, Node]
    constants: tuple[str, ...]  # the parameters that are plain numbers
    derived: tuple[str, ...]
    named: dict[str, Node]  # derived parameters and definitions, each after those it uses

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

    @cached_property
    def used(self) -> set[str]:
        return self.needed_by(self.equations.values())

    def check_time(self, fixed: Mapping[str, float]) -> None:
        """Refuse explicit time, unless the `fixed` parameter values switch it off."""
        if TIME not in self.used or TIME in self.names:
            return
        known: dict[str, float | bool] = {**CONSTANTS, **dict.fromkeys(self.names, False), **fixed, TIME: True}

        def fold(node: Node) -> float | bool:
            """A number if the node is constant, else whether it depends on time."""
            if not isinstance(node, Call):
                return known[node] if isinstance(node, str) else node
            args = [fold(arg) for arg in node.args]
            numbers = [arg for arg in args if not isinstance(arg, bool)]
            if len(numbers) == len(args):
                return float(apply(node.op, *numbers))
            if node.op == "*" and 0 in numbers:
                return 0.0
            if node.op == "if" and not isinstance(args[0], bool):
                return args[1] if args[0] else args[2]
            return any(arg is True for arg in args)

        for name, node in self.named.items():
            known[name] = fold(node)
        for key, node in self.equations.items():
            if fold(node) is True:
                table = "equations"
                while TIME not in names_in(node):
                    table, key = "definitions", next(name for name in names_in(node) if known[name] is True)
                    node = self.named[key]
                cause = "it depends on time t, and only autonomous models have equilibria to continue"
                raise entry_error(table, key, cause)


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
    if None in args:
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
        if tables[name] == "equations":
            total += size
        else:
            known[name] = size, depth
        if max(size, total) > limits.EXPANDED_SIZE or depth > limits.EXPANDED_DEPTH:
            cause = (
                f"written out in full, the model passes the limit of {limits.EXPANDED_SIZE} operations "
                f"or {limits.EXPANDED_DEPTH} levels"
            )
            raise entry_error(tables[name], name, cause)


@lru_cache(maxsize=256)
def structure_of(
    is_map: bool, equations: Texts, constants: tuple[str, ...], derived: Texts, definitions: Texts
) -> Structure:
    groups = {"equations": equations, "parameters": derived, "definitions": definitions}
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
                check_names(node, known)
                _constant(node)
                varying = [used for used in names_in(node) if known.get(used, "parameters") != "parameters"]
                if table == "parameters" and varying:
                    raise InputError(f"it uses {varying[0]}, which is no parameter; make {name} a definition")
            except InputError as error:
                raise entry_error(table, name, error) from None
    named = _in_order({name: nodes[name] for name, _ in (*derived, *definitions)}, tables)
    right_sides = {name: nodes[name] for name, _ in equations}
    _check_expansion({**named, **right_sides}, tables)
    return Structure(is_map, right_sides, constants, tuple(name for name, _ in derived), named)
