"""Functions as one shared graph of operations, with their exact derivatives and the tests that they are smooth."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from .intervals import Interval, ends_of
from .operations import OPERATIONS

ZERO, ONE = 0, 1
MOST_BITS = 4000  # of a fraction; operations on a longer one are left to intervals
_CHOICES = ("switch", "either")  # only the chosen argument of these need be defined


def bits_of(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


class Graph:
    """A node is its index, and comes after its arguments. Equal nodes are made once.

    Only these are simplified: operations on fractions; x + 0, x - 0, x * 1 and sqrt(x^2); and x * 0, which is 0.
    """

    def __init__(self) -> None:
        self.nodes: list[tuple[str, tuple[int, ...]]] = []
        self.fractions: dict[int, Fraction] = {}
        self.constants: dict[int, tuple[float, float]] = {}  # bounds on each node that depends on no variable
        self._known: dict[object, int] = {}
        self._guards: dict[int, int] = {}
        self.number(Fraction(0))
        self.number(Fraction(1))

    def _node(self, key: object, op: str, args: tuple[int, ...] = ()) -> int:
        if key not in self._known:
            self._known[key] = len(self.nodes)
            self.nodes.append((op, args))
        return self._known[key]

    def variable(self) -> int:
        return self._node(len(self.nodes), "variable")

    def unknown(self, what: str) -> int:
        """Stands for something that has no bounds."""
        return self._node(what, what)

    def number(self, value: Fraction) -> int:
        if (node := self._node(value.as_integer_ratio(), "number")) not in self.fractions:
            self.fractions[node], self.constants[node] = value, ends_of(value)
        return node

    def pi(self) -> int:
        node = self._node("pi", "pi")
        self.constants[node] = math.pi, math.nextafter(math.pi, math.inf)
        return node

    def apply(self, op: str, *args: int) -> int:
        if op in ("add", "multiply"):
            args = (min(args), max(args))
        if (known := self._known.get((op, args), self._simplified(op, args))) is not None:
            return known
        node = self._node((op, args), op, args)
        if all(arg in self.constants for arg in args):
            low, high = OPERATIONS[op].value(*(Interval(*np.array(self.constants[arg])) for arg in args))
            self.constants[node] = float(low), float(high)
        return node

    def _simplified(self, op: str, args: tuple[int, ...]) -> int | None:
        if op == "multiply" and args[0] == ZERO:
            return ZERO
        if (op, args[0]) in (("add", ZERO), ("multiply", ONE)) or (op == "either" and args[1] == args[2]):
            return args[1]
        if op == "sqrt" and self.nodes[args[0]][0] == "square":
            return self.apply("abs", *self.nodes[args[0]][1])
        if op == "subtract" and args[1] == ZERO:
            return args[0]
        if (first := self.fractions.get(args[0])) is None:
            return None
        if op == "switch":
            return args[1 if first > 0 else 2 if first == 0 else 3]
        if not all(arg in self.fractions and bits_of(self.fractions[arg]) <= MOST_BITS for arg in args):
            return None
        value = OPERATIONS[op].exact(*(self.fractions[arg] for arg in args))
        return None if value is None else self.number(Fraction(value))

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

    def below(self, roots: Iterable[int], through_choices: bool = True) -> list[int]:
        """The roots and all that they are computed from, in order. Else only what is computed on every side."""
        found, pending = set(), list(roots)
        while pending:
            if (node := pending.pop()) not in found:
                found.add(node)
                op, args = self.nodes[node]
                pending += args if through_choices or op not in _CHOICES else args[:1]
        return sorted(found)

    def rebuilt(self, roots: Sequence[int], change: Callable[[int, str, list[int]], int | None]) -> list[int]:
        """With each node replaced by `change(node, op, its new arguments)`, unless that is None."""
        new: dict[int, int] = {}
        for node in self.below(roots):
            op, args = self.nodes[node][0], [new[arg] for arg in self.nodes[node][1]]
            changed = change(node, op, args)
            new[node] = changed if changed is not None else self.apply(op, *args) if args else node
        return [new[root] for root in roots]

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
            case "add" | "subtract" | "same":
                return apply(op, *moves)
            case "abs":
                return apply("either", args[0], moves[0], self.negative(moves[0]))
            case "min":
                return apply("either", apply("subtract", args[1], args[0]), *moves)
            case "switch" | "either":
                return apply("either", args[0], moves[1], moves[-1])
        return self.total(apply("multiply", self._slope(node, k), move) for k, move in enumerate(moves) if move)

    def _slope(self, node: int, k: int) -> int:
        """The derivative in its argument k."""
        apply, (op, args) = self.apply, self.nodes[node]
        x, y = args[0], args[-1]
        if op == "power" and k == 1:
            return apply("multiply", node, apply("log", x))
        slopes: dict[str, Callable[[], int]] = {
            "multiply": lambda: args[1 - k],
            "invert": lambda: self.negative(apply("square", node)),
            "square": lambda: apply("add", x, x),
            "cube": lambda: apply("multiply", self.number(Fraction(3)), apply("square", x)),
            "power": lambda: apply("multiply", y, apply("power", x, apply("subtract", y, ONE))),
            "sqrt": lambda: apply("invert", apply("add", node, node)),
            "exp": lambda: node,
            "log": lambda: apply("invert", x),
            "sin": lambda: apply("cos", x),
            "cos": lambda: self.negative(apply("sin", x)),
            "atan": lambda: apply("invert", apply("add", ONE, apply("square", x))),
            "tanh": lambda: apply("subtract", ONE, apply("square", node)),
        }
        return slopes[op]()

    def guard(self, roots: Iterable[int]) -> int:
        """A node that is exactly 0 on a box only if the roots are defined and Lipschitz on all of it."""
        tests = set()
        for node in self.below(roots, through_choices=False):
            op, args = self.nodes[node]
            if args and (test := OPERATIONS[op].guard):
                tests.add(self.apply(test, args[0]))
            if op in _CHOICES:
                if node not in self._guards:
                    self._guards[node] = self.apply(op, args[0], *(self.guard([side]) for side in args[1:]))
                tests.add(self._guards[node])
        return self.total(sorted(tests))

    def level(self, node: int) -> int | None:
        """Of a kink or a switch, the function whose sign chooses its side."""
        op, args = self.nodes[node]
        if op == "min":
            return self.apply("subtract", args[1], args[0])
        return args[0] if op in ("abs", "switch", "off_switch") else None
