"""Rational functions back to expressions, factored and with the signs that a reader expects."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..expressions.expression import Call, Node, call, walk
from .ring import Polynomial, Ratio, Ring, TooHard, symbols_of

_MOST_SIZE = 6000  # names, numbers and operations; a longer formula is of no use to anyone
_COLLECTED_TERMS, _SHORTER = range(7, 150), 0.85  # a sum of so many terms is regrouped, if it shrinks to this share


def _joined(op: str, parts: Sequence[Node]) -> Node:
    parts = [inner for part in parts for inner in (part.args if isinstance(part, Call) and part.op == op else (part,))]
    return Call(op, tuple(parts)) if len(parts) > 1 else parts[0] if parts else float(op == "*")


def _number(value: int) -> list[Node]:
    return [] if value == 1 else [float(value)]


def _power(base: Node, exponent: int) -> Node:
    return base if exponent == 1 else call("^", base, float(exponent))


def _symbol(ring: Ring, index: int) -> Node:
    if index not in ring.functions:
        return ring.names[index]
    op, args = ring.functions[index]
    return Call(op, tuple(map(written, args)))


def _size(node: Node) -> int:
    return sum(1 for _ in walk(node))


def _sum(ring: Ring, polynomial: Polynomial) -> Node:
    """Of a polynomial with whole coefficients: in powers of one symbol with factored coefficients, if that is short."""
    expanded = _expanded(ring, polynomial)
    if len(polynomial) not in _COLLECTED_TERMS:
        return expanded
    symbol = min(sorted(symbols_of(polynomial)), key=lambda k: _terms_once_factored(ring.coefficients(polynomial, k)))
    parts = [
        ring.ratio(part) * ring.symbol(symbol) ** k for k, part in enumerate(ring.coefficients(polynomial, symbol))
    ]
    nodes = [written(part) for part in parts if part]
    collected = _joined("+", sorted(nodes, key=lambda node: isinstance(node, Call) and node.op == "neg"))
    return collected if _size(collected) < _SHORTER * _size(expanded) else expanded


def _terms_once_factored(polynomials: Sequence[Polynomial]) -> int:
    return sum(len(factor) for part in polynomials if not part.is_zero() for factor, _ in part.factor()[1])


def _expanded(ring: Ring, polynomial: Polynomial) -> Node:
    """The terms that are added come first."""
    if len(polynomial) > _MOST_SIZE / 4:
        raise TooHard
    terms: list[Node] = []
    for powers, coefficient in sorted(polynomial.terms(), key=lambda term: term[1] < 0):
        factors = [_power(_symbol(ring, k), int(power)) for k, power in enumerate(powers) if power]
        term = _joined("*", [*_number(abs(coefficient)), *factors])
        terms.append(term if coefficient > 0 else call("neg", term))
    return _joined("+", terms)


def written(ratio: Ratio, as_condition: bool = False) -> Node:
    """Each factor is positive at the point, where it has a sign. A condition loses its constant factor."""
    if not ratio:
        return 0.0
    ring, constant, sides = ratio.ring, Fraction(1), list[list[Node]]()
    for polynomial, side in ((ratio.above, 1), (ratio.below, -1)):
        content, factors = polynomial.factor()
        constant *= Fraction(str(content)) ** side
        parts: list[Node] = []
        for factor, power in sorted(factors, key=lambda pair: (len(pair[0]), min(symbols_of(pair[0])))):
            sign = -1 if len(factor) > 1 and not as_condition and ring.value(ring.ratio(factor)) < 0 else 1
            constant *= sign**power
            function = ring.functions.get(min(symbols_of(factor))) if len(factor) == 1 else None
            if side < 0 and function and function.op == "exp":
                sides[0].append(call("exp", written(function.args[0] * ring.number(-power))))
            else:
                parts.append(_power(_sum(ring, sign * factor), power))
        sides.append(parts)
    numbers = (1, 1) if as_condition else abs(constant).as_integer_ratio()
    above, below = (_joined("*", [*_number(n), *parts]) for n, parts in zip(numbers, sides))
    whole = above if below == 1 else _joined("*", [above, call("inv", below)])
    return call("neg", whole) if constant < 0 and not as_condition else whole


def deciding_part(ratio: Ratio) -> Ratio:
    """What has the ratio's sign, and only those factors that could change sign while the positive names stay so."""
    ring, part = ratio.ring, ratio.ring.number(1)
    for factor, power in (*ratio.above.factor()[1], *ratio.below.factor()[1]):
        is_plain = all(ring.functions[k].op in ("exp", "sqrt", "^") for k in symbols_of(factor) & ring.functions.keys())
        is_plain &= all(ring.value(ring.symbol(k)) >= 0 for k in symbols_of(factor))
        if power % 2 and (len({coefficient > 0 for coefficient in factor.coeffs()}) > 1 or not is_plain):
            part = part * ring.ratio(factor)
    return part if (ring.value(part) > 0) == (ring.value(ratio) > 0) else -part


def signed(ratio: Ratio) -> Node:
    """A polynomial, with the signs of its factors as they are."""
    content, factors = ratio.above.factor()
    signs = [-1 if content < 0 else 1, *[1] * len(factors)]
    parts = [_sum(ratio.ring, sign * factor) for sign, (factor, _) in zip(signs, factors)]
    return _joined("*", parts) if parts else float(signs[0])


@dataclass(frozen=True)
class Unexpanded:
    """An expression that is built up as it stands, where multiplying out would be too long."""

    node: Node
    size: int = 1

    def __post_init__(self) -> None:
        if self.size > _MOST_SIZE:
            raise TooHard

    def __bool__(self) -> bool:
        return self.node != 0

    def __neg__(self) -> "Unexpanded":
        if isinstance(self.node, Call) and self.node.op == "neg":
            return Unexpanded(self.node.args[0], self.size)
        return Unexpanded(call("neg", self.node), self.size) if self else self

    def __add__(self, other: "Unexpanded") -> "Unexpanded":
        if not (self and other):
            return self or other
        return Unexpanded(_joined("+", [self.node, other.node]), self.size + other.size)

    def __sub__(self, other: "Unexpanded") -> "Unexpanded":
        return self + -other

    def __mul__(self, other: "Unexpanded") -> "Unexpanded":
        if not self or other.node == 1:
            return self
        if not other or self.node == 1:
            return other
        for first, second in ((self, other), (other, self)):
            if isinstance(first.node, Call) and first.node.op == "neg":
                return -(-first * second)
        return Unexpanded(_joined("*", [self.node, other.node]), self.size + other.size)
