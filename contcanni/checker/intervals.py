"""Interval arithmetic on arrays, rounded outward. It rests on IEEE 754's +, -, *, / and square root alone.

A result holds the value at every real argument at which the operation is defined. No end is ever NaN: what is unknown
is the whole line. Exact zeros and signs are kept, or [0, 1] * [1, inf] would be unknown.
Call these functions with NumPy's floating-point warnings off.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array

ULP = 2.0**-52  # a number moved by this share of itself has passed its neighbour
SMALLEST = 2.0**-1000  # more than any error of underflow


class Interval(NamedTuple):
    low: Array
    high: Array

    def at(self, index: Any) -> "Interval":
        return Interval(self.low[index], self.high[index])

    def put(self, index: Any, values: "Interval") -> None:
        self.low[index], self.high[index] = values

    @property
    def holds_zero(self) -> Array:
        return (self.low <= 0) & (self.high >= 0)


def outward(low: Array, high: Array, share: float = ULP) -> Interval:
    return Interval(np.fmax(low - np.abs(low) * share, -np.inf), np.fmin(high + np.abs(high) * share, np.inf))


def around(centre: Array, radius: Array | float) -> Interval:
    low, high = outward(centre - radius, centre + radius)
    return Interval(np.where(radius == 0, centre, low), np.where(radius == 0, centre, high))


def ends_of(number: Fraction) -> tuple[float, float]:
    """The nearest doubles on either side."""
    try:
        near = float(number)
    except OverflowError:
        return -math.inf, math.inf
    exact = Fraction(near)
    below, above = math.nextafter(near, -math.inf), math.nextafter(near, math.inf)
    return near if exact <= number else below, near if exact >= number else above


def add(a: Interval, b: Interval) -> Interval:
    return outward(a.low + b.low, a.high + b.high)


def subtract(a: Interval, b: Interval) -> Interval:
    return outward(a.low - b.high, a.high - b.low)


def negate(a: Interval) -> Interval:
    return Interval(-a.high, -a.low)


def _extreme_products(a: Interval, b: Interval) -> tuple[Array, Array]:
    """0 * inf is NaN and is passed over, since the infinite end is no member."""
    w, x, y, z = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
    return np.fmin(np.fmin(w, x), np.fmin(y, z)), np.fmax(np.fmax(w, x), np.fmax(y, z))


def multiply(a: Interval, b: Interval) -> Interval:
    try:
        with np.errstate(under="raise"):
            low, high = _extreme_products(a, b)
    except FloatingPointError:
        low, high = _extreme_products(a, b)
        least, most = _extreme_products(*(Interval(np.sign(c.low), np.sign(c.high)) for c in (a, b)))
        low = np.where(least < 0, low - SMALLEST, np.maximum(low - SMALLEST, 0))
        high = np.where(most > 0, high + SMALLEST, np.minimum(high + SMALLEST, 0))
    return outward(low, high)


def invert(a: Interval) -> Interval:
    rises, falls = a.low >= 0, a.high <= 0
    # Of a positive interval with the same sizes, kept clear of overflow and underflow.
    small, large = np.where(rises, a.low, -a.high), np.where(rises, a.high, -a.low)
    low, high = outward(np.minimum(1 / np.abs(large), 1 / SMALLEST), 1 / np.abs(small))
    low, high = np.where(low < SMALLEST, 0, low), np.maximum(high, SMALLEST)
    least = np.where(rises & ~falls, low, np.where(falls, -high, -np.inf))
    return Interval(least, np.where(rises, high, np.where(falls, -low, np.inf)))


def absolute(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high))


def square(a: Interval) -> Interval:
    size = absolute(a)
    low, high = outward(np.minimum(size.low * size.low, 1 / SMALLEST), size.high * size.high)
    return Interval(np.where(low < SMALLEST, 0, low), np.maximum(high, SMALLEST * (size.high > 0)))


def cube(a: Interval) -> Interval:
    ends = np.stack(a)
    points = Interval(ends, ends)
    low, high = multiply(square(points), points)
    return Interval(low[0], high[1])


def root(a: Interval) -> Interval:
    return outward(np.sqrt(np.maximum(a.low, 0)), np.sqrt(np.maximum(a.high, 0)))


def minimum(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.low, b.low), np.minimum(a.high, b.high))


def meet(a: Interval, b: Interval) -> Interval:
    """The common part. Where there is none, `low` exceeds `high`."""
    return Interval(np.fmax(a.low, b.low), np.fmin(a.high, b.high))


def hull(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.low, b.low), np.maximum(a.high, b.high))


def _chosen(*cases: tuple[Array, Interval]) -> Interval:
    """The hull of the cases that are possible."""
    low = reduce(np.minimum, (np.where(is_possible, value.low, np.inf) for is_possible, value in cases))
    high = reduce(np.maximum, (np.where(is_possible, value.high, -np.inf) for is_possible, value in cases))
    return Interval(low, high)


def switch(level: Interval, above: Interval, at: Interval, below: Interval) -> Interval:
    return _chosen((level.high > 0, above), (level.holds_zero, at), (level.low < 0, below))


def either(level: Interval, above: Interval, below: Interval) -> Interval:
    """A derivative. Where the level may be zero, it is anything between those of the two sides."""
    return _chosen((level.high >= 0, above), (level.low <= 0, below))


def within_either(a: Interval, first: Interval, second: Interval) -> Interval:
    """The hull of what `a` shares with the two."""
    return _chosen(*((part.low <= part.high, part) for part in (meet(a, first), meet(a, second))))


def inside(inner: Interval, outer: Interval) -> Array:
    """For boxes, whose coordinates run along the last axis."""
    return np.asarray(((inner.low >= outer.low) & (inner.high <= outer.high)).all(axis=-1))


def inside_any(boxes: Interval, covers: Interval) -> Array:
    within = (inside(boxes, Interval(*cover)) for cover in zip(*covers))
    return reduce(np.logical_or, within, np.zeros(len(boxes.low), bool))


def overlap(a: Interval, b: Interval) -> Array:
    return np.asarray(((a.low <= b.high) & (a.high >= b.low)).all(axis=-1))


def joined(*boxes: Interval) -> Interval:
    return Interval(*map(np.concatenate, zip(*boxes)))


def stacked(boxes: Sequence[Interval], width: int) -> Interval:
    return Interval(*np.reshape(boxes, (-1, 2, width)).swapaxes(0, 1))


def is_finite(boxes: Interval) -> Array:
    return np.asarray((np.isfinite(boxes.low) & np.isfinite(boxes.high)).all(axis=-1))


def where(holds: Array, boxes: Interval, others: Interval | None = None) -> Interval:
    """The boxes for which a test holds, and in place of the rest the `others`, or the whole space."""
    low, high = others or (-np.inf, np.inf)
    return Interval(np.where(holds[..., None], boxes.low, low), np.where(holds[..., None], boxes.high, high))
