"""The operations of a graph: the interval of each, and what its value tells about its arguments."""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from . import elementary, intervals
from .intervals import Interval, add, invert, meet, multiply, negate, square, subtract, within_either


class Operation(NamedTuple):
    """`narrow` has a function for each argument. From the value and the arguments, it gives that one a new bound."""

    value: Callable[..., Interval]
    narrow: tuple[Callable[..., Interval], ...] = ()
    exact: Callable[..., Fraction | int | None] = lambda *fractions: None  # the value, where it is known as a fraction
    guard: str | None = None  # the test of its first argument that shows it to be smooth


def _unless(is_free: Array, bound: Interval) -> Interval:
    return Interval(np.where(is_free, -np.inf, bound.low), np.where(is_free, np.inf, bound.high))


def _quotient(product: Interval, factor: Interval) -> Interval:
    return _unless(product.holds_zero & factor.holds_zero, multiply(product, invert(factor)))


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


def _may_be_signed(base: Interval, exponent: Interval) -> Array:
    """A negative base has a power only if the exponent is whole."""
    return (base.low < 0) & (np.floor(exponent.high) >= exponent.low)


def _power(base: Interval, exponent: Interval) -> Interval:
    return _unless(_may_be_signed(base, exponent), elementary.exp(multiply(exponent, elementary.log(base))))


def _base(power: Interval, base: Interval, exponent: Interval) -> Interval:
    is_free = _may_be_signed(base, exponent) | exponent.holds_zero
    return _unless(is_free, elementary.exp(_quotient(elementary.log(power), exponent)))


def _exponent(power: Interval, base: Interval, exponent: Interval) -> Interval:
    return _unless(base.low <= 0, _quotient(elementary.log(power), elementary.log(base)))


def _failure(fails: Callable[[Interval], Array]) -> Operation:
    """A guard's value is exactly 0 where its test is passed."""
    return Operation(lambda a: Interval(np.zeros_like(a.low), fails(a) * 1.0))


OPERATIONS = {
    "add": Operation(add, (lambda c, a, b: subtract(c, b), lambda c, a, b: subtract(c, a)), operator.add),
    "subtract": Operation(subtract, (lambda c, a, b: add(c, b), lambda c, a, b: subtract(a, c)), operator.sub),
    "multiply": Operation(multiply, (lambda c, a, b: _quotient(c, b), lambda c, a, b: _quotient(c, a)), operator.mul),
    "invert": Operation(invert, (_inverse,), lambda x: 1 / x if x else None, "nonzero"),
    "square": Operation(square, (lambda c, a: _either_sign(intervals.root(c), a),), lambda x: x**2),
    "cube": Operation(intervals.cube, (lambda c, a: elementary.cube_root(c),), lambda x: x**3),
    "power": Operation(_power, (_base, _exponent), lambda x, y: x if x == 1 or x == 0 < y else None, "positive"),
    "sqrt": Operation(intervals.root, (lambda c, a: square(c),), {0: 0, 1: 1}.get, "positive"),
    "exp": Operation(elementary.exp, (lambda c, a: elementary.log(c),), {0: 1}.get),
    "log": Operation(elementary.log, (lambda c, a: elementary.exp(c),), {1: 0}.get, "positive"),
    "sin": Operation(elementary.sin, (), {0: 0}.get),
    "cos": Operation(elementary.cos, (), {0: 1}.get),
    "atan": Operation(elementary.atan, (), {0: 0}.get),
    "tanh": Operation(elementary.tanh, (lambda c, a: elementary.atanh(c),), {0: 0}.get),
    "abs": Operation(intervals.absolute, (_either_sign,), abs),
    "min": Operation(intervals.minimum, (lambda c, a, b: _lesser(c, b), lambda c, a, b: _lesser(c, a)), min),
    # The arguments of these two are not narrowed, since a case that is not chosen need not be defined.
    "switch": Operation(intervals.switch, guard="off_switch"),
    "either": Operation(intervals.either, guard="off_switch"),
    # Two formulas for one function.
    "same": Operation(meet, (lambda c, a, b: c, lambda c, a, b: c), lambda x, y: x if x == y else None),
    "nonzero": _failure(lambda a: a.holds_zero),
    "off_switch": _failure(lambda a: a.holds_zero),
    "positive": _failure(lambda a: a.low <= 0),
}
