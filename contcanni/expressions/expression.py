"""Expression trees: their nodes, their text and their numerical value."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np


class Call(NamedTuple):
    """An operator or function applied to arguments.

    Sums and products are flat, so that long ones are not deep: `a - b` is `+(a, neg(b))` and
    `a / b` is `*(a, inv(b))`.
    """

    op: str
    args: tuple["Node", ...]


Node: TypeAlias = float | str | Call

TIME = "t"
CONSTANTS = {"pi": math.pi, "π": math.pi}
NOISES = {"wiener": 1, "ran": 1, "poisson": 1, "normal": 2}  # their numbers of arguments; the last is the amplitude
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
MEMORY = {"delay": 2, "integral": 4}  # delay(value, lag) and integral(integrand, variable, low, high)
BOUND = "@"  # before the variable of an integral, which is then no name of the model and cannot be captured
_QUADRATURE_ERROR, _MOST_PANELS = 1e-13, 200  # relative, near rounding; enough to close in on several kinks


def _special(name: str) -> Callable[..., Any]:
    def function(*args: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*args)

    return function


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: test(*args) * 1.0


# name: (number of arguments, or None for two and more; numerical value)
FUNCTIONS: dict[str, tuple[int | None, Callable[..., Any]]] = {
    **{
        name: (1, getattr(np, name))
        for name in (
            *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
            *("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "abs", "sign", "floor", "ceil"),
        )
    },
    **{name: (count, lambda *args: math.nan) for name, count in NOISES.items()},
    "erf": (1, _special("erf")),
    "erfc": (1, _special("erfc")),
    "lgamma": (1, _special("gammaln")),
    "besselj": (2, _special("jv")),
    "bessely": (2, _special("yv")),
    "besseli": (2, _special("iv")),
    "atan2": (2, np.atan2),
    "mod": (2, np.mod),
    "heav": (1, _truth(lambda x: x >= 0)),
    "not": (1, _truth(lambda x: x == 0)),
    "min": (None, lambda *args: reduce(np.minimum, args)),
    "max": (None, lambda *args: reduce(np.maximum, args)),
    "if": (3, lambda test, then, otherwise: np.where(test != 0, then, otherwise)),
}

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": lambda *args: reduce(np.add, args),
    "*": lambda *args: reduce(np.multiply, args),
    "neg": np.negative,
    "inv": lambda x: np.divide(1.0, x),
    "^": np.power,
    "delay": lambda value, lag: value,
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    **dict(
        zip(COMPARISONS, map(_truth, (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)))
    ),
}


def call(op: str, *args: Node) -> Call:
    return Call(op, args)


def apply(op: str, *args: Any) -> Any:
    """The value of one operation on numbers or arrays; NaN or infinite where it has none."""
    with np.errstate(all="ignore"):
        return (_OPERATORS.get(op) or FUNCTIONS[op][1])(*args)


def _integral(node: Call, values: Mapping[str, Any]) -> Any:
    from scipy.integrate import quad_vec

    integrand, variable, (low, high) = *node.args[:2], (evaluate(end, values) for end in node.args[2:])

    def at(share: float) -> Any:
        return (high - low) * evaluate(integrand, {**values, str(variable): low + share * (high - low)})

    with np.errstate(all="ignore"):
        return quad_vec(at, 0, 1, epsrel=_QUADRATURE_ERROR, norm="max", limit=_MOST_PANELS)[0]


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    """A delayed state has its present value, as at an equilibrium."""
    if isinstance(node, Call):
        if node.op == "integral":
            return _integral(node, values)
        return apply(node.op, *(evaluate(arg, values) for arg in node.args))
    if isinstance(node, str):
        return values[node] if node in values else CONSTANTS[node]
    return node


def substitute(node: Node, replace: Callable[[str], Node]) -> Node:
    if isinstance(node, Call):
        return Call(node.op, tuple(substitute(arg, replace) for arg in node.args))
    return replace(node) if isinstance(node, str) else node


def replaced(node: Node, replacements: Mapping[str, Node]) -> Node:
    return substitute(node, lambda name: replacements.get(name, name))


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        current = pending.pop()
        yield current
        if isinstance(current, Call):
            pending.extend(reversed(current.args))


def names_in(node: Node) -> list[str]:
    """Each name once, in reading order."""
    return list(dict.fromkeys(part for part in walk(node) if isinstance(part, str) and not part.startswith(BOUND)))


def integral(integrand: Node, variable: str, low: Node, high: Node) -> Call:
    return call("integral", replaced(integrand, {variable: BOUND + variable}), BOUND + variable, low, high)


def calls_in(node: Node, *ops: str) -> Iterator[Call]:
    return (part for part in walk(node) if isinstance(part, Call) and part.op in ops)


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def to_text(node: Node, spell: Callable[[str, list[str]], str | None] = lambda op, args: None) -> str:
    """Text that reads the same under contcanni's rules and XPPAUT's: doubtful groups get brackets.

    `spell(op, arguments)` may give another spelling of a function or a logical operator.
    """

    def wrapped(part: Node, level: int) -> str:
        text, binding = write(part)
        return text if binding >= level else f"({text})"

    def operand(part: Node, inverse: str, level: int) -> tuple[bool, str]:
        if isinstance(part, Call) and part.op == inverse:
            return True, wrapped(part.args[0], level)
        return False, wrapped(part, level)

    def write(part: Node) -> tuple[str, int]:
        if not isinstance(part, Call):
            text = part.removeprefix(BOUND) if isinstance(part, str) else number_text(part)
            return text, _SUM if text.startswith("-") else _ATOM
        if part.op in ("+", "neg"):
            terms = [operand(arg, "neg", _PRODUCT) for arg in (part.args if part.op == "+" else (part,))]
            rest = "".join((" - " if negative else " + ") + text for negative, text in terms[1:])
            return "-" * terms[0][0] + terms[0][1] + rest, _SUM
        if part.op in ("*", "inv"):
            factors = [operand(arg, "inv", _POWER) for arg in (part.args if part.op == "*" else (part,))]
            rest = "".join(("/" if inverted else "*") + text for inverted, text in factors[1:])
            return "1/" * factors[0][0] + factors[0][1] + rest, _PRODUCT
        if part.op == "^":
            return "^".join(wrapped(arg, _ATOM) for arg in part.args), _POWER
        if part.op in FUNCTIONS or part.op in MEMORY:
            args = [wrapped(arg, _SUM) for arg in part.args]
            return spell(part.op, args) or f"{part.op}({', '.join(args)})", _ATOM
        args = [wrapped(arg, _ATOM) for arg in part.args]
        return spell(part.op, args) or f"({args[0]} {part.op} {args[1]})", _ATOM

    return write(node)[0]
