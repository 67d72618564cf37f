"""SymPy's and SymEngine's expressions as our own. They are read by their class names, so neither is imported."""

import re
from functools import reduce
from typing import Any

from ..errors import InputError, shorten
from .expression import FUNCTIONS, TIME, Call, Node, call, integral

_OPERATIONS = {
    **{"Add": "+", "Mul": "*", "Pow": "^", "Abs": "abs", "Min": "min", "Max": "max", "Mod": "mod", "Not": "not"},
    **{"ceiling": "ceil", "loggamma": "lgamma", "And": "and", "Or": "or", "Equality": "==", "Unequality": "!="},
    **{"StrictLessThan": "<", "LessThan": "<=", "StrictGreaterThan": ">", "GreaterThan": ">="},
}


def is_foreign(value: Any) -> bool:
    return any(str(kind.__module__).partition(".")[0] in ("sympy", "symengine") for kind in type(value).__mro__)


def symbol_name(value: Any) -> str | None:
    """Of a symbol, of an unknown function such as x(t), or of the derivative of one. LaTeX's marks are dropped."""
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if "Derivative" in kinds:
        return symbol_name(value.args[0]) if value.derivative_count == 1 else None
    return re.sub(r"[\\{}]", "", str(value.name)) if kinds & {"Symbol", "AppliedUndef"} else None


def shift_of(value: Any) -> float | None:
    """The number k of x(t + k), which is 0 for a symbol; None for any other argument."""
    if not is_foreign(value) or not value.args:
        return 0
    if type(value).__name__ == "Derivative":
        return shift_of(value.args[0])
    if len(value.args) > 1 or len(value.free_symbols) != 1:
        return None
    shift = value.args[0] - next(iter(value.free_symbols))
    return float(shift) if shift.is_Number else None


def _quotient(factors: list[Node]) -> Node:
    factors = sorted(factors, key=lambda factor: isinstance(factor, Call) and factor.op == "inv")
    if isinstance(first := factors[0], float) and first < 0:
        return call("neg", _quotient(factors[1:] if first == -1 else [-first, *factors[1:]]))
    return factors[0] if len(factors) == 1 else Call("*", tuple(factors))


def _earlier(value: Any, name: str) -> Node:
    """x(t - tau) as a delay. The time is t, or else the one symbol that the argument moves with."""
    argument, *others = value.args
    times = [symbol for symbol in argument.free_symbols if symbol not in (symbol - argument).expand().free_symbols]
    times = [symbol for symbol in times if symbol_name(symbol) == TIME] or times
    if others or len(times) != 1:
        raise InputError(f"{shorten(value)} is neither at the present time nor at a constant delay, as x(t - tau) is")
    return call("delay", name, node_of((times[0] - argument).expand()))


def _integral(value: Any) -> Node:
    node = node_of(value.args[0])
    for limits in value.args[1:]:
        if len(limits) != 3 or any(getattr(end, "is_infinite", False) for end in limits[1:]):
            raise InputError(f"an integral cannot have an infinite limit, or none, as in {shorten(value)}")
        node = integral(node, str(symbol_name(limits[0])), *map(node_of, limits[1:]))
    return node


def node_of(value: Any) -> Node:
    kind = type(value).__name__
    if kind != "Derivative" and (name := symbol_name(value)):
        if name == "delay" and len(value.args) == 2:
            return Call(name, tuple(map(node_of, value.args)))
        return name if shift_of(value) == 0 else _earlier(value, name)
    if kind == "Integral":
        return _integral(value)
    if kind in ("Pi", "BooleanTrue", "BooleanFalse"):
        return "pi" if kind == "Pi" else float(kind == "BooleanTrue")
    if getattr(value, "is_number", False) and not value.args and value.is_real:
        return float(value)
    if kind == "Piecewise":
        pairs = [tuple(map(node_of, pair)) for pair in value.args]
        if pairs[-1][1] != 1:
            raise InputError("a Piecewise needs a last case with the condition True")
        return reduce(lambda rest, pair: call("if", pair[1], pair[0], rest), reversed(pairs[:-1]), pairs[-1][0])
    if kind == "Heaviside":
        level, at_zero = map(node_of, value.args)
        with_value = call("+", call(">", level, 0.0), call("*", at_zero, call("==", level, 0.0)))
        return call("heav", level) if at_zero == 1 else with_value
    if (op := _OPERATIONS.get(kind, kind)) == kind and kind not in FUNCTIONS:
        raise InputError(f"models have no {kind}, as in {shorten(value)}")
    args = list(map(node_of, value.args))
    if op == "^" and isinstance(args[1], float) and args[1] < 0:
        return call("inv", args[0] if args[1] == -1 else call("^", args[0], -args[1]))
    if op in ("and", "or"):
        return reduce(lambda first, second: call(op, first, second), args)
    return _quotient(args) if op == "*" else Call(op, tuple(args))
