"""A model's parsed expressions as exact forms. A number means its shortest decimal, so 0.1 is one tenth."""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache, reduce

from ..model.expression import COMPARISONS, CONSTANTS, NOISES, TIME, Call, Node, replaced
from ..model.parser import parse
from ..model.structure import Structure
from .algebra import Algebra, Form, as_rational, atom, difference, rational, scaled, summed

_LARGEST_WHOLE_POWER = 1000
_RELATIONS = dict(zip(COMPARISONS, (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne)))
_LOGICAL = (*COMPARISONS, "and", "or", "not", "heav")
# The operations that the graph has, each with an argument at which its value is known exactly, and that value.
_EXACT = {"exp": (0, 1), "log": (1, 0), "sqrt": (0, 0), "sin": (0, 0), "cos": (0, 1), "atan": (0, 0), "tanh": (0, 0)}
_IDENTITIES = {
    "tan": "sin(u)/cos(u)",
    "sinh": "(exp(u) - exp(-u))/2",
    "cosh": "(exp(u) + exp(-u))/2",
    "asin": "2*atan(u/(1 + sqrt(1 - u^2)))",
    "acos": "pi/2 - asin(u)",
    "asinh": "log(u + sqrt(u^2 + 1))",
    "acosh": "log(u + sqrt(u^2 - 1))",
    "atanh": "log((1 + u)/(1 - u))/2",
    "expm1": "exp(u) - 1",
    "log1p": "log(1 + u)",
    "log2": "log(u)/log(2)",
    "log10": "log(u)/log(10)",
}


class CannotBound(Exception):
    """The equations hold something for which there is no interval."""


@lru_cache(maxsize=4096)
def decimal(value: float) -> Fraction:
    return Fraction(repr(float(value)))


class Reader:
    """`values` has a form for each state and plain parameter, and `exactly` reads a number."""

    def __init__(
        self,
        algebra: Algebra,
        structure: Structure,
        values: Mapping[str, Form],
        exactly: Callable[[float], Fraction] = decimal,
    ) -> None:
        self.algebra, self.graph, self._named, self._exactly = algebra, algebra.graph, structure.named, exactly
        self._known: dict[Node, Form] = {
            name: {} if name == TIME else atom(self.graph.pi())
            for name in (TIME, *CONSTANTS)
            if name not in structure.named
        }
        self._known.update(values.items())

    def __call__(self, node: Node) -> Form:
        if node not in self._known:
            if isinstance(node, Call):
                self._known[node] = self._call(node)
            else:
                self._known[node] = self(self._named[node]) if isinstance(node, str) else rational(self._exactly(node))
        return self._known[node]

    def _apply(self, op: str, *forms: Form) -> Form:
        return atom(self.graph.apply(op, *map(self.algebra.node, forms)))

    def _call(self, node: Call) -> Form:
        op, args = node
        if op in _IDENTITIES:
            return self(replaced(replaced(parse(_IDENTITIES[op]), {"pi": _PI}), {"u": args[0]}))
        if op in _LOGICAL:
            return self._choose(self._level(node), 1.0, 0.0)
        if op in NOISES:  # it has no amplitude, or the model would have been refused
            return self(args[0]) if op == "normal" else {}
        match op:
            case "pi":
                return atom(self.graph.pi())
            case "if":
                return self._choose(self._level(args[0]), *args[1:])
            case "*":
                switched_off = any(not isinstance(arg, Call) and not self(arg) for arg in args)
                return {} if switched_off else self.algebra.product(map(self, args))
        return self._function(op, *map(self, args))

    def _function(self, op: str, *forms: Form) -> Form:
        first, number = forms[0], as_rational(forms[0])
        match op:
            case "+":
                return summed(forms)
            case "neg":
                return scaled(first, -1)
            case "inv":
                return self.algebra.power(first, -1)
            case "^":
                return self._power(*forms)
            case "min":
                return reduce(self._least, forms)
            case "max":
                return scaled(reduce(self._least, (scaled(form, -1) for form in forms)), -1)
            case "abs":
                return self._apply(op, first) if number is None else rational(abs(number))
            case "sign" if number is not None:
                return rational((number > 0) - (number < 0))
            case "sign":
                return self._choose(first, 1.0, -1.0)
            case "floor" | "ceil" if number is not None:
                return rational(getattr(math, op)(number))
        if op not in _EXACT:
            raise CannotBound(f"there are no proved bounds for the function {op}")
        return rational(_EXACT[op][1]) if number == _EXACT[op][0] else self._apply(op, first)

    def _least(self, a: Form, b: Form) -> Form:
        gap = as_rational(difference(a, b))
        return self._apply("min", a, b) if gap is None else a if gap < 0 else b

    def _power(self, base: Form, exponent: Form) -> Form:
        number = as_rational(exponent)
        if number is not None and number.denominator == 1 and abs(number) <= _LARGEST_WHOLE_POWER:
            return self.algebra.power(base, int(number))
        if number is not None and number.denominator == 2 and abs(number) <= _LARGEST_WHOLE_POWER:
            return self.algebra.power(self._function("sqrt", base), number.numerator)
        if number is not None and number > 0 and not base:
            return {}
        # exp(y log x) leaves out negative x, at which a whole power has a value.
        low, high = self.graph.constants.get(self.algebra.node(exponent), (math.nan, math.nan))
        if high // 1 >= low and not (as_rational(base) or 0) > 0:
            raise CannotBound("an exponent is too large, or cannot be told from a whole number")
        return self._function("exp", self.algebra.product((exponent, self._function("log", base))))

    def _level(self, test: Node) -> Form:
        """Positive where the test holds and negative where it fails. Its zeros decide nothing."""
        op, args = test if isinstance(test, Call) and test.op in _LOGICAL else Call("!=", (test, 0.0))
        if op == "not":
            return scaled(self._level(args[0]), -1)
        if op in ("and", "or"):
            return self._function("min" if op == "and" else "max", *map(self._level, args))
        op, gap = (">=", self(args[0])) if op == "heav" else (op, difference(*map(self, args)))
        if (number := as_rational(gap)) is not None:
            return rational(1 if _RELATIONS[op](number, 0) else -1)
        gap = self._function("abs", gap) if op in ("==", "!=") else gap
        return gap if op in (">", ">=", "!=") else scaled(gap, -1)

    def _choose(self, level: Form, then: Node, otherwise: Node) -> Form:
        if sign := as_rational(level):
            return self(then if sign > 0 else otherwise)
        return self._apply("pick", level, self(then), self(otherwise))


_PI = Call("pi", ())  # in the identities, since a model may give the name another meaning
