"""Exact identities among a model's equations, from their values at random points modulo a large prime.

An identity that holds there holds everywhere (Schwartz 1980, Zippel 1979), whatever the units. A function that is not
rational stands for an arbitrary value of its arguments, apart from its symmetry and the laws of exp and log. So an
identity may go unseen, but a false one is never found.
"""

import hashlib
import math
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from .expression import BOUND, COMPARISONS, CONSTANTS, NOISES, TIME, Call, Node, apply, call
from .structure import Structure

PRIME = 2**521 - 1
_TALLEST = 2**240  # a residue that is a fraction with smaller parts is not one by chance
_HALF = pow(2, -1, PRIME)
_ODD = {"sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "erf", "sign"}
_EVEN = {"cos", "cosh"}
_TRUTHS = {"heav", "not", "and", "or", *COMPARISONS}


def arbitrary(*key: object) -> int:
    """A residue that depends on the key alone, so every run draws the same."""
    return int.from_bytes(hashlib.blake2b(repr(key).encode()).digest())


def inverse(residue: int) -> int:
    return pow(residue, -1, PRIME) if residue else arbitrary("1/0")


@lru_cache(maxsize=4096)
def residue_of(value: float) -> int:
    """That of the decimal which the user wrote, or of a simple fraction that rounds to it, such as 1/3."""
    if not math.isfinite(value):
        return arbitrary("undefined")
    simple = Fraction(value).limit_denominator(1000)
    fraction = simple if float(simple) == value else Fraction(repr(value))
    return fraction.numerator * inverse(fraction.denominator) % PRIME


def fraction_of(residue: int) -> Fraction | None:
    """Wang's rational reconstruction."""
    (above, top), (earlier, bottom) = (PRIME, residue), (0, 1)
    while top >= _TALLEST:
        quotient = above // top
        above, top, earlier, bottom = top, above - quotient * top, bottom, earlier - quotient * bottom
    return Fraction(top, bottom) if abs(bottom) < _TALLEST else None


class Value(NamedTuple):
    residue: int
    number: float | None = None  # if it is a constant


def constant(number: float) -> Value:
    return Value(residue_of(number), number)


def _odd(name: str, u: int) -> int:
    return arbitrary(name, u) if 0 < 2 * u < PRIME else -arbitrary(name, PRIME - u) if u else 0


def _step(u: int) -> int:
    return (1 + _odd("sign", u % PRIME)) * _HALF


class Signatures:
    """The value of any of a model's expressions at one point."""

    def __init__(self, structure: Structure, values: Mapping[str, Value], needed: set[str]) -> None:
        self._named = structure.named
        self._known = {TIME: constant(0.0), **{name: constant(value) for name, value in CONSTANTS.items()}, **values}
        for name, node in structure.named.items():
            if name in needed:
                self._known[name] = self(node)

    def __call__(self, node: Node) -> Value:
        if not isinstance(node, Call):
            if isinstance(node, str) and node.startswith(BOUND):
                return Value(arbitrary(node))
            return self._known[node] if isinstance(node, str) else constant(node)
        if node.op in NOISES:  # it has no amplitude, or the model would have been refused
            return self(node.args[0]) if node.op == "normal" else constant(0.0)
        args = [self(arg) for arg in node.args]
        numbers = [arg.number for arg in args]
        number = None if None in numbers else float(apply(node.op, *numbers))
        if (rational := self._rational(node.op, args)) is not None:
            return Value(rational % PRIME, number)
        return Value(self._other(node, args) % PRIME) if number is None else constant(number)

    @staticmethod
    def _rational(op: str, args: list[Value]) -> int | None:
        first = args[0].residue
        match op:
            case "+":
                return sum(arg.residue for arg in args)
            case "*":
                return reduce(lambda product, arg: product * arg.residue % PRIME, args, 1)
            case "neg":
                return -first
            case "inv":
                return inverse(first)
            case "^" if (power := args[1].number) is not None and power.is_integer():
                return pow(first if power >= 0 else inverse(first), abs(int(power)), PRIME)
        return None

    def _written_out(self, node: Node) -> Node:
        while isinstance(node, str) and node in self._named:
            node = self._named[node]
        return node

    def _truth(self, node: Node, value: Value) -> int:
        if value.number is not None:
            return int(value.number != 0)
        node = self._written_out(node)
        return value.residue if isinstance(node, Call) and node.op in _TRUTHS else arbitrary("true", value.residue)

    def _other(self, node: Call, args: list[Value]) -> int:
        op, residues = node.op, [arg.residue for arg in args]
        u, inner = residues[0], self._written_out(node.args[0])
        if op in ("exp", "expm1"):
            return self._exponential(inner) - (op == "expm1")
        if op == "log" and isinstance(inner, Call) and inner.op in ("*", "inv"):
            return sum(self(call("log", part)).residue for part in inner.args) * (1 if inner.op == "*" else -1)
        if op in _ODD:
            return _odd(op, u)
        if op in _EVEN:
            return arbitrary(op, min(u, PRIME - u))
        if op in ("if", "not", "and", "or"):
            a, b = (self._truth(node.args[k], args[k]) for k in (0, -1))
            mixed = a * residues[1] + (1 - a) * residues[2] if op == "if" else 0
            return {"if": mixed, "not": 1 - a, "and": a * b, "or": a + b - a * b}[op]
        match op:
            case "abs":
                return u * _odd("sign", u)
            case "heav":
                return _step(u)
            case "<" | "<=" | ">" | ">=":
                return _step(u - residues[1] if op[0] == ">" else residues[1] - u)
            case "min" | "max":
                sign = 1 if op == "max" else -1
                return reduce(lambda a, b: (b + (a - b) * _step(sign * (a - b))) % PRIME, residues)
        return arbitrary(op, *residues)

    def _exponential(self, node: Node) -> int:
        node = self._written_out(node)
        if isinstance(node, Call) and node.op == "+":
            return math.prod(map(self._exponential, node.args)) % PRIME
        if isinstance(node, Call) and node.op == "neg":
            return inverse(self._exponential(node.args[0]))
        u, number = self(node)
        if number is not None:
            return residue_of(float(apply("exp", abs(number)))) if number >= 0 else inverse(self._exponential(-number))
        return arbitrary("exp", u) if 2 * u < PRIME else inverse(arbitrary("exp", PRIME - u))


class Echelon:
    """The span of sparse vectors of residues, in reduced echelon form. Lower indices are preferred as pivots."""

    def __init__(self) -> None:
        self.basis: dict[int, dict[int, int]] = {}

    def add(self, vector: Mapping[int, int]) -> bool:
        """Whether the span has grown."""
        rest = {index: entry % PRIME for index, entry in vector.items() if entry % PRIME}
        for pivot in [index for index in rest if index in self.basis]:
            _subtract(rest, rest[pivot], self.basis[pivot])
        if not rest:
            return False
        pivot = min(rest)
        factor = inverse(rest[pivot])
        rest = {index: entry * factor % PRIME for index, entry in rest.items()}
        for row in self.basis.values():
            if pivot in row:
                _subtract(row, row[pivot], rest)
        self.basis[pivot] = rest
        return True

    def complement(self, size: int) -> dict[int, dict[int, int]]:
        """For each index that is no pivot, the other entries of a vector that has 1 there and annihilates the span."""
        free = (index for index in range(size) if index not in self.basis)
        return {k: {pivot: PRIME - row[k] for pivot, row in self.basis.items() if k in row} for k in free}


def _subtract(vector: dict[int, int], factor: int, other: Mapping[int, int]) -> None:
    for index, entry in other.items():
        if value := (vector.get(index, 0) - factor * entry) % PRIME:
            vector[index] = value
        else:
            vector.pop(index, None)
