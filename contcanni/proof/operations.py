"""The operations of a graph: the interval of each, and what its value tells about its arguments."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import elementary, intervals
from .intervals import Interval, add, invert, meet, multiply, negate, square, subtract, within_either


class Operation(NamedTuple):
    """`narrow` has a function for each argument. From the value and the arguments, it gives that one a new bound."""

    value: Callable[..., Interval]
    narrow: tuple[Callable[..., Interval], ...] = ()
    cost: int = 1  # against that of a sum
    guard: str | None = None  # the test of its argument that shows it to be smooth


def _quotient(product: Interval, factor: Interval) -> Interval:
    low, high = multiply(product, invert(factor))
    is_free = product.holds_zero & factor.holds_zero
    return Interval(np.where(is_free, -np.inf, low), np.where(is_free, np.inf, high))


def _either_sign(size: Interval, argument: Interval) -> Interval:
    return within_either(argument, size, negate(size))


def _inverse(value: Interval, argument: Interval) -> Interval:
    """Each sign on its own, which cuts a pole out."""
    above, below = (invert(Interval(np.maximum(a.low, 0), np.maximum(a.high, 0))) for a in (value, negate(value)))
    above, below = (
        Interval(np.where(a.low < 0, np.inf, a.low), np.where(a.low < 0, 0, a.high)) for a in (above, below)
    )
    return within_either(argument, above, negate(below))


def _lesser(value: Interval, other: Interval) -> Interval:
    return Interval(value.low, np.where(other.low > value.high, value.high, np.inf))


def _failure(fails: Callable[[Interval], np.ndarray]) -> Operation:
    """A guard's value is exactly 0 where its test is passed."""
    return Operation(lambda a: Interval(np.zeros_like(a.low), fails(a) * 1.0))


OPERATIONS = {
    "add": Operation(add, (lambda c, a, b: subtract(c, b), lambda c, a, b: subtract(c, a))),
    "subtract": Operation(subtract, (lambda c, a, b: add(c, b), lambda c, a, b: subtract(a, c))),
    "multiply": Operation(multiply, (lambda c, a, b: _quotient(c, b), lambda c, a, b: _quotient(c, a)), 2),
    "invert": Operation(invert, (_inverse,), 3, "nonzero"),
    "square": Operation(square, (lambda c, a: _either_sign(intervals.root(c), a),), 2),
    "cube": Operation(intervals.cube, (lambda c, a: elementary.cube_root(c),), 6),
    "sqrt": Operation(intervals.root, (lambda c, a: square(c),), 2, "positive"),
    "exp": Operation(elementary.exp, (lambda c, a: elementary.log(c),), 6),
    "log": Operation(elementary.log, (lambda c, a: elementary.exp(c),), 7, "positive"),
    "sin": Operation(elementary.sin, (), 12),
    "cos": Operation(elementary.cos, (), 12),
    "atan": Operation(elementary.atan, (), 7),
    "tanh": Operation(elementary.tanh, (lambda c, a: elementary.atanh(c),), 14),
    "abs": Operation(intervals.absolute, (_either_sign,)),
    "min": Operation(intervals.minimum, (lambda c, a, b: _lesser(c, b), lambda c, a, b: _lesser(c, a))),
    # Its arguments are not narrowed, since the side that is not taken need not be defined.
    "pick": Operation(intervals.pick, (), 2, "nonzero"),
    # Two formulas for one function. The second is the one that is differentiated.
    "same": Operation(meet, (lambda c, a, b: c, lambda c, a, b: c)),
    "nonzero": _failure(lambda a: a.holds_zero),
    "positive": _failure(lambda a: a.low <= 0),
}
