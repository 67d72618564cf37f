"""Functions as one shared graph of operations on intervals, with their exact derivatives."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from .intervals import Interval, ends_of
from .operations import OPERATIONS

ZERO, ONE = 0, 1


class Graph:
    """A node is its index, and comes after its arguments. Equal nodes are made once."""

    def __init__(self) -> None:
        self.nodes: list[tuple[str, tuple[int, ...]]] = []
        self.constants: dict[int, tuple[float, float]] = {}
        self._known: dict[object, int] = {}
        self.number(Fraction(0))
        self.number(Fraction(1))

    def _new(self, key: object, op: str, args: tuple[int, ...] = ()) -> int:
        self._known[key] = len(self.nodes)
        self.nodes.append((op, args))
        return len(self.nodes) - 1

    def variable(self) -> int:
        return self._new(len(self.nodes), "variable")

    def _constant(self, key: object, ends: Callable[[], tuple[float, float]]) -> int:
        if key not in self._known:
            self.constants[self._new(key, "constant")] = ends()
        return self._known[key]

    def number(self, value: Fraction) -> int:
        return self._constant(value.as_integer_ratio(), lambda: ends_of(value))

    def pi(self) -> int:
        return self._constant("pi", lambda: (math.pi, math.nextafter(math.pi, math.inf)))

    def apply(self, op: str, *args: int) -> int:
        if op == "add" or op == "multiply":
            args = (args[0], args[1]) if args[0] < args[1] else (args[1], args[0])
            if args[0] == (ZERO if op == "add" else ONE):
                return args[1]
            if args[0] == ZERO:
                return ZERO
        elif op == "subtract" and args[1] == ZERO:
            return args[0]
        elif op == "pick" and args[1] == args[2]:
            return args[1]
        if (known := self._known.get(key := (op, args))) is not None:
            return known
        if all(arg in self.constants for arg in args):
            values, operation = [Interval(*np.array(self.constants[arg])) for arg in args], OPERATIONS[op]
            if not (operation.guard and OPERATIONS[operation.guard].value(values[0]).high):
                low, high = map(float, operation.value(*values))
                return self._constant(key, lambda: (low, high)) if low or high else ZERO
        return self._new(key, op, args)

    def total(self, terms: Iterable[int]) -> int:
        return self._paired("add", list(terms) or [ZERO])

    def product(self, factors: Iterable[int]) -> int:
        return self._paired("multiply", list(factors) or [ONE])

    def _paired(self, op: str, parts: list[int]) -> int:
        """As a balanced tree, since the nodes of one level are computed together."""
        while len(parts) > 1:
            parts = [reduce(lambda a, b: self.apply(op, a, b), parts[k : k + 2]) for k in range(0, len(parts), 2)]
        return parts[0]

    def negative(self, node: int) -> int:
        return self.apply("subtract", ZERO, node)

    def power(self, base: int, exponent: int) -> int:
        if exponent < 0:
            return self.apply("invert", self.power(base, -exponent))
        for divisor, op in ((2, "square"), (3, "cube")):
            if exponent and exponent % divisor == 0:
                return self.apply(op, self.power(base, exponent // divisor))
        return self.apply("multiply", base, self.power(base, exponent - 1)) if exponent else ONE

    def below(self, roots: Iterable[int], through_picks: bool = True) -> list[int]:
        """The roots and all that they are computed from, in order. Else only what is computed on either side."""
        found, pending = set(), list(roots)
        while pending:
            if (node := pending.pop()) not in found:
                found.add(node)
                op, args = self.nodes[node]
                pending += args if through_picks or op != "pick" else args[:1]
        return sorted(found)

    def derivatives(self, roots: Sequence[int], seeds: Mapping[int, int]) -> list[int]:
        """Along the direction that has the given change in each variable. At a kink, between those of its sides."""
        changes = dict(seeds)
        for node in self.below(roots):
            op, args = self.nodes[node]
            if any(moves := [changes.get(arg, ZERO) for arg in args]):
                changes[node] = self._change(node, op, args, moves)
        return [changes.get(root, ZERO) for root in roots]

    def _change(self, node: int, op: str, args: tuple[int, ...], moves: list[int]) -> int:
        apply = self.apply
        match op:
            case "add" | "subtract":
                return apply(op, *moves)
            case "multiply":
                return apply("add", apply(op, moves[0], args[1]), apply(op, args[0], moves[1]))
            case "same":
                return moves[1]
            case "abs":
                return apply("pick", args[0], moves[0], self.negative(moves[0]))
            case "min":
                return apply("pick", self.level(node), *moves)
            case "pick":
                return apply(op, args[0], *moves[1:])
        return apply("multiply", self._slope(node, op, args[0]), moves[0])

    def _slope(self, node: int, op: str, x: int) -> int:
        apply = self.apply
        slopes: dict[str, Callable[[], int]] = {
            "invert": lambda: self.negative(apply("square", node)),
            "square": lambda: apply("add", x, x),
            "cube": lambda: apply("multiply", self.number(Fraction(3)), apply("square", x)),
            "sqrt": lambda: apply("invert", apply("add", node, node)),
            "exp": lambda: node,
            "log": lambda: apply("invert", x),
            "sin": lambda: apply("cos", x),
            "cos": lambda: self.negative(apply("sin", x)),
            "atan": lambda: apply("invert", apply("add", ONE, apply("square", x))),
            "tanh": lambda: apply("subtract", ONE, apply("square", node)),
        }
        return slopes[op]()

    def roughness(self, roots: Iterable[int]) -> int:
        """A node that is exactly 0 on a box only if the roots are defined and Lipschitz on all of it."""
        guards = {}
        for node in self.below(roots, through_picks=False):
            op, args = self.nodes[node]
            if args and (guard := OPERATIONS[op].guard):
                guards[self.apply(guard, args[0])] = True
            if op == "pick":
                guards[self.apply(op, args[0], self.roughness(args[1:2]), self.roughness(args[2:]))] = True
        return self.total(guards)

    def level(self, switch: int) -> int:
        """The function whose sign chooses the side of a kink or a jump."""
        op, args = self.nodes[switch]
        return self.apply("subtract", args[1], args[0]) if op == "min" else args[0]

    def levels(self, roots: Iterable[int]) -> list[int]:
        switches = [node for node in self.below(roots) if self.nodes[node][0] in ("abs", "min", "pick")]
        return list(dict.fromkeys(map(self.level, switches)))

    def on_side(self, roots: Sequence[int], level: int, above: bool) -> list[int]:
        """The formulas that hold on one side of a level."""
        new: dict[int, int] = {}
        for node in self.below(roots):
            op, args = self.nodes[node]
            args = tuple(new[arg] for arg in args)
            if op in ("abs", "min", "pick") and self.level(node) == level:
                sides = (args[0], self.negative(args[0])) if op == "abs" else args[-2:]
                new[node] = sides[not above]
            else:
                new[node] = self.apply(op, *args) if args else node
        return [new[root] for root in roots]
