"""A model's expressions, on the smooth piece that holds a point, as rational functions; and their derivatives."""

import operator
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from ..expressions.expression import NOISES, TIME, Call, Node, apply
from ..expressions.parser import parse
from ..expressions.rewriting import smooth_piece
from ..expressions.structure import Structure
from .ring import Polynomial, Ratio, Ring, TooHard, symbols_of

_SIMPLE_DENOMINATOR = 10**6  # a number such as 0.3333333333333333 is read as the fraction that it rounds
_KINKS = ("min", "max", "abs", "heav", "sign", "<", "<=", ">", ">=")
_IDENTITIES = {"expm1": "exp(u) - 1", "log1p": "log(1 + u)", "log2": "log(u)/log(2)", "log10": "log(u)/log(10)"}
_SLOPES = {  # of w = f(u), or of w = u^v
    "exp": "w",
    "log": "1/u",
    "sqrt": "w/(2*u)",
    "^": "v*w/u",
    "sin": "cos(u)",
    "cos": "-sin(u)",
    "tan": "1 + w^2",
    "sinh": "cosh(u)",
    "cosh": "sinh(u)",
    "tanh": "1 - w^2",
    "asin": "1/sqrt(1 - u^2)",
    "acos": "-1/sqrt(1 - u^2)",
    "atan": "1/(1 + u^2)",
    "asinh": "1/sqrt(1 + u^2)",
    "acosh": "1/sqrt(u^2 - 1)",
    "atanh": "1/(1 - u^2)",
    "erf": "exp(-u^2)/sqrt(atan(1))",
    "erfc": "-exp(-u^2)/sqrt(atan(1))",
}


def _fraction(value: float) -> Fraction:
    decimal = Fraction(repr(float(value)))
    return simple if float(simple := decimal.limit_denominator(_SIMPLE_DENOMINATOR)) == value else decimal


class Reader:
    """`known` has each state and parameter. `levels` gathers the functions whose signs choose the piece."""

    def __init__(self, ring: Ring, structure: Structure | None, known: Mapping[str, Ratio], states: set[int]) -> None:
        self.ring, self._states, self._named = ring, states, structure.named if structure else {}
        self._known: dict[Node, Ratio] = dict(known.items())
        self.levels: list[Ratio] = []

    def __call__(self, node: Node) -> Ratio:
        if node not in self._known:
            self._known[node] = self._read(node)
        return self._known[node]

    def _read(self, node: Node) -> Ratio:
        if isinstance(node, str):
            if node in self._named or node == TIME:
                return self(self._named.get(node, 0.0))
            return self.ring.symbol(self.ring.names.index("pi"))
        if not isinstance(node, Call):
            return self.ring.number(_fraction(node))
        if node.op in NOISES:
            return self(node.args[0] if node.op == "normal" else 0.0)
        if node.op in _KINKS:
            first, *others = map(self, node.args)
            self.levels += [a - b for k, a in enumerate((first, *others)) for b in others[k:]] or [first]
        if (piece := smooth_piece(node, lambda part: self._value(part, node))) is not node:
            return self(piece)
        return self._function(node.op, *map(self, node.args))

    def _value(self, part: Node, whole: Call) -> float:
        if part is whole:
            return float(apply(whole.op, *(self.ring.value(self(arg)) for arg in whole.args)))
        return self.ring.value(self(part))

    def _function(self, op: str, *args: Ratio) -> Ratio:
        if op in ("+", "*"):
            return reduce(operator.add if op == "+" else operator.mul, args)
        if op in ("neg", "inv"):
            return -args[0] if op == "neg" else args[0] ** -1
        if op in _IDENTITIES:
            return self._formula(_IDENTITIES[op], u=args[0])
        if op == "^" and (exponent := args[1].constant) is not None and exponent.denominator <= 2:
            return (args[0] if exponent.denominator == 1 else self.ring.function("sqrt", args[0])) ** exponent.numerator
        if op == "^" and self.ring.reached(args[1].symbols) & self._states:
            return self._formula("exp(v*log(u))", u=args[0], v=args[1])
        return self.ring.function(op, *args)

    def _formula(self, text: str, **names: Ratio) -> Ratio:
        return Reader(self.ring, None, names, self._states)(parse(text))

    def derivative(self, ratio: Ratio, state: int) -> Ratio:
        above, below = (self._slope(part, state) for part in (ratio.above, ratio.below))
        return (above - ratio * below) / self.ring.ratio(ratio.below)

    def _slope(self, polynomial: Polynomial, state: int) -> Ratio:
        ring, total = self.ring, self.ring.ratio(polynomial.derivative(state))
        for symbol in sorted(symbols_of(polynomial) & ring.functions.keys()):
            if state in ring.reached([symbol]):
                op, args = ring.functions[symbol]
                if op not in _SLOPES:
                    raise TooHard(f"there is no rule for the function {op}")
                outer = self._formula(_SLOPES[op], u=args[0], v=args[-1], w=ring.symbol(symbol))
                total += ring.ratio(polynomial.derivative(symbol)) * outer * self.derivative(args[0], state)
        return total
