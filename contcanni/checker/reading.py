"""What a model's text means. A number is the shortest decimal that gives its double, so 0.1 is one tenth."""

import math
import operator
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from ..expressions.expression import COMPARISONS, CONSTANTS, NOISES, Call, Node
from ..expressions.parser import parse
from .graph import ONE, ZERO, Graph

_LARGEST_WHOLE_POWER = 1000  # that is multiplied out
_RELATIONS = dict(zip(COMPARISONS, (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne)))
_DIRECT = {"inv": "invert"} | {op: op for op in ("exp", "log", "sqrt", "sin", "cos", "atan", "tanh", "abs")}
_DEFINITIONS = {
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
    "heav": "u >= 0",
}


class Reader:
    """`variables` has a node for some names, and `named` a number or a text for the others."""

    def __init__(self, graph: Graph, variables: Mapping[str, int], named: Mapping[str, str | float]) -> None:
        self.graph, self._named = graph, named
        self._known = dict[Node, int](variables.items())

    def read(self, entry: str | float) -> int:
        return self._node(parse(entry) if isinstance(entry, str) else float(entry))

    def _node(self, tree: Node) -> int:
        if tree not in self._known:
            if isinstance(tree, Call):
                node = self._call(tree)
            elif not isinstance(tree, str):
                node = self.graph.number(Fraction(repr(float(tree))))
            elif tree in self._named:
                node = self.read(self._named[tree])
            else:
                node = self.graph.pi() if tree in CONSTANTS else self.graph.unknown("equations that change in time")
            self._known[tree] = node
        return self._known[tree]

    def _call(self, tree: Call) -> int:
        graph, (op, trees) = self.graph, tree
        if op in (*COMPARISONS, "and", "or", "not"):
            return self._choice(tree, ONE, ZERO)
        if op == "if":
            return self._choice(trees[0], *map(self._node, trees[1:]))
        args = list(map(self._node, trees))
        if op in _DIRECT:
            return graph.apply(_DIRECT[op], *args)
        if op in _DEFINITIONS:
            return Reader(graph, {"u": args[0]}, {}).read(_DEFINITIONS[op])
        if op in NOISES:  # the amplitude comes last, after any mean
            return graph.total([*args[:-1], graph.product([args[-1], graph.unknown("noise")])])
        match op:
            case "+":
                return graph.total(args)
            case "*":
                return graph.product(args)
            case "neg":
                return graph.negative(args[0])
            case "^":
                return self._power(*args)
            case "min":
                return reduce(lambda a, b: graph.apply("min", a, b), args)
            case "max":
                return graph.negative(reduce(lambda a, b: graph.apply("min", a, b), map(graph.negative, args)))
            case "sign":
                return graph.apply("switch", args[0], ONE, ZERO, graph.negative(ONE))
            case "floor" | "ceil" if args[0] in graph.fractions:
                return graph.number(Fraction(getattr(math, op)(graph.fractions[args[0]])))
        return graph.unknown(f"the function {op}")

    def _power(self, base: int, exponent: int) -> int:
        number = self.graph.fractions.get(exponent)
        if number is None or number.denominator > 2 or abs(number) > _LARGEST_WHOLE_POWER:
            return self.graph.apply("power", base, exponent)
        return self.graph.power(self.graph.apply("sqrt", base) if number.denominator == 2 else base, number.numerator)

    def _choice(self, test: Node, then: int, otherwise: int) -> int:
        """A comparison has three cases: its left side is above, at or below its right. A number is true unless 0."""
        match test:
            case Call("not", (inner,)):
                return self._choice(inner, otherwise, then)
            case Call("and", (first, second)):
                return self._choice(first, self._choice(second, then, otherwise), otherwise)
            case Call("or", (first, second)):
                return self._choice(first, then, self._choice(second, then, otherwise))
            case Call(op, (left, right)) if op in _RELATIONS:
                cases = (then if _RELATIONS[op](sign, 0) else otherwise for sign in (1, 0, -1))
                level = self.graph.apply("subtract", self._node(left), self._node(right))
                return self.graph.apply("switch", level, *cases)
        return self._choice(Call("!=", (test, 0.0)), then, otherwise)
