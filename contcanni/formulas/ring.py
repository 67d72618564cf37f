"""Rational functions of a model's names, with a further symbol for each function that is not rational.

Every symbol has its value at the point in question, which tells the factors and the roots that belong to that point.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx

from ..expressions.expression import Node, apply
from ..tolerances import TOUCHING

Polynomial: TypeAlias = Any

# The work is bounded by sizes, not by time, so that every run gives the same.
MOST_TERMS = 4000
_MOST_PRODUCTS = 2e7  # of terms, in all
_MOST_FUNCTIONS = 48
_LARGEST_POWER = 40


class TooHard(Exception):
    """The work allowed is spent, or the algebra cannot go on."""


@dataclass(frozen=True, eq=False)
class Ratio:
    ring: "Ring"
    above: Polynomial
    below: Polynomial

    def __bool__(self) -> bool:
        return not self.above.is_zero()

    def __neg__(self) -> "Ratio":
        return Ratio(self.ring, -self.above, self.below)

    def __add__(self, other: "Ratio") -> "Ratio":
        times, common = self.ring.times, self.below.gcd(other.below)
        first, second = self.below / common, other.below / common
        return self.ring.ratio(times(self.above, second) + times(other.above, first), times(self.below, second))

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        return self.ring.ratio(self.ring.times(self.above, other.above), self.ring.times(self.below, other.below))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * Ratio(self.ring, other.below, other.above)

    def __pow__(self, exponent: int) -> "Ratio":
        result = self.ring.number(1)
        if abs(exponent) > _LARGEST_POWER:
            raise TooHard
        for _ in range(abs(exponent)):
            result = result * self if exponent > 0 else result / self
        return result

    @property
    def symbols(self) -> set[int]:
        return symbols_of(self.above) | symbols_of(self.below)

    @property
    def constant(self) -> Fraction | None:
        if self.symbols:
            return None
        return (
            Fraction(str(self.above.leading_coefficient() / self.below.leading_coefficient())) if self else Fraction()
        )


class Function(NamedTuple):
    op: str
    args: tuple[Ratio, ...]


def symbols_of(polynomial: Polynomial) -> set[int]:
    return {k for k, degree in enumerate(polynomial.degrees()) if degree > 0}


def _exactly(value: float) -> fmpq:
    if not math.isfinite(value):
        raise TooHard
    return fmpq(*float(value).as_integer_ratio())


class Ring:
    """A symbol is its index. `sizes` has a positive scale for each name whose value is only known approximately."""

    def __init__(self, values: Mapping[str, float], sizes: Mapping[str, float]) -> None:
        self.names: list[Node] = list(values)
        self.functions: dict[int, Function] = {}
        self._context = fmpq_mpoly_ctx.get(("v", len(values) + _MOST_FUNCTIONS))
        self._values = [*map(_exactly, values.values()), *[fmpq(0)] * _MOST_FUNCTIONS]
        self._sizes = {k: _exactly(sizes[name]) for k, name in enumerate(values) if name in sizes}
        self._products = 0

    def times(self, first: Polynomial, second: Polynomial) -> Polynomial:
        self._products += len(first) * len(second)
        if self._products > _MOST_PRODUCTS or len(product := first * second) > MOST_TERMS:
            raise TooHard
        return product

    def ratio(self, above: Polynomial, below: Polynomial | None = None) -> Ratio:
        if below is None:
            return Ratio(self, above, self._context.constant(1))
        if below.is_zero():
            raise TooHard
        common = above.gcd(below)
        return Ratio(self, above / common, below / common)

    def number(self, value: Fraction | int) -> Ratio:
        return self.ratio(self._context.constant(fmpq(*value.as_integer_ratio())))

    def symbol(self, index: int) -> Ratio:
        return self.ratio(self._context.gen(index))

    def function(self, op: str, *args: Ratio) -> Ratio:
        if (value := self.trivial(Function(op, args))) is not None:
            return value
        for index, known in self.functions.items():
            if known.op == op and not any(a - b for a, b in zip(known.args, args)):
                return self.symbol(index)
            if known.op == op == "exp" and not known.args[0] + args[0]:
                return self.symbol(index) ** -1
        if (index := len(self.names)) == len(self._values):
            raise TooHard
        self.names.append(op)
        self.functions[index], self._values[index] = Function(op, args), _exactly(apply(op, *map(self.value, args)))
        self._sizes[index] = abs(self._values[index]) + (op not in ("exp", "^", "sqrt"))
        return self.symbol(index)

    def trivial(self, function: Function) -> Ratio | None:
        """The value of such as exp(0) and 1^n."""
        op, first = function.op, function.args[0].constant if function.args else None
        value = (first if op == "^" else apply(op, *[float(first)] * len(function.args))) if first in (0, 1) else None
        if value is not None and value in (0, 1):
            return self.number(int(value)) if op == "^" or len(function.args) == 1 else None
        return None

    def value(self, ratio: Ratio) -> float:
        try:
            return float(ratio.above(*self._values) / ratio.below(*self._values))
        except (ZeroDivisionError, OverflowError):
            raise TooHard from None

    def distance(self, polynomial: Polynomial) -> float:
        """How far, relatively, the approximate values would have to move to make it zero."""
        value = abs(polynomial(*self._values))
        sized = (k for k in symbols_of(polynomial) if k in self._sizes)
        slopes = (abs(polynomial.derivative(k)(*self._values)) * self._sizes[k] for k in sized)
        slope = sum(slopes, fmpq(0))
        return 0.0 if value == 0 else float(value / slope) if value < slope else 1.0

    def vanishing_factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """The simplest first."""
        factors = [factor for factor, _ in polynomial.factor()[1] if self.distance(factor) < TOUCHING]
        return sorted(factors, key=lambda factor: (len(symbols_of(factor)), len(factor), str(factor)))

    def coefficients(self, polynomial: Polynomial, symbol: int) -> list[Polynomial]:
        """In rising powers of one symbol."""
        found = []
        while not polynomial.is_zero():
            found.append(polynomial.subs({symbol: 0}))
            polynomial = (polynomial - found[-1]) / self._context.gen(symbol)
        return found

    def substituted(self, ratio: Ratio, symbol: int, value: Ratio) -> Ratio:
        def horner(polynomial: Polynomial) -> tuple[Polynomial, int]:
            total, power = polynomial * 0, self._context.constant(1)
            for coefficient in reversed(coefficients := self.coefficients(polynomial, symbol)):
                total = self.times(total, value.above) + self.times(coefficient, power)
                power = self.times(power, value.below)
            return total, len(coefficients)

        if symbol not in ratio.symbols:
            return ratio
        (above, first), (below, second) = horner(ratio.above), horner(ratio.below)
        return self.ratio(above, below) * self.ratio(value.below) ** (second - first)

    def reached(self, symbols: Iterable[int]) -> set[int]:
        """These and, through the arguments of functions, all that they depend on."""
        found, pending = set(), list(symbols)
        while pending:
            if (symbol := pending.pop()) not in found:
                found.add(symbol)
                for arg in self.functions[symbol].args if symbol in self.functions else ():
                    pending += arg.symbols
        return found
