"""The checks for zeros that the signs at a step's ends do not show. Each that answers yes has the step refused."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..tolerances import NEGLIGIBLE, SHORT_STEP
from .segment import Segment, TestFunction
from .watch import MEANINGFUL, Node, Reading

_DEEP_DIP = 0.3  # of the values at a step's ends; a polynomial that stays above this is trusted to stay above zero
_CUBIC = np.vander(np.linspace(0, 1, 49), 4) @ np.linalg.inv(np.vander(np.linspace(0, 1, 4)))  # from four values to 49


def dips(before: Reading, after: Reading, length: float) -> bool:
    """Whether it may have crossed zero and come back, by the parabola with its slope."""
    if (distance := before.distance_to_zero) == math.inf:
        return False
    slope, end = -length / distance, after.value / before.value
    curvature = end - 1 - slope
    return end > 0 and -slope < 2 * curvature and 1 - slope * slope / (4 * curvature) < _DEEP_DIP * min(1, end)


def _cubic_dips(values: Sequence[float] | Array, may_shorten: bool) -> bool:
    """Given at a step's ends and its thirds."""
    _, third, _, last = shares = np.divide(values, values[0])
    # Beside an end that is within the cubic's error no dip would show, unless the rise from it is straight.
    is_blind = last < NEGLIGIBLE or (NEGLIGIBLE * last > 1 and third < _DEEP_DIP * last / 3)
    return bool(last > 0 and ((is_blind and may_shorten) or _CUBIC.dot(shares).min() < _DEEP_DIP * min(1, last)))


def _may_have_swapped(start: Node, end: Node, length: float, exempt: Callable[[Reading], bool]) -> bool:
    """Whether both a stable and an unstable eigenvalue end near enough to the boundary to have changed places."""
    sides = {
        last.sign
        for first, last in zip(start.growth, end.growth)
        if abs(last.value) < (abs(last.rate) + 2 * abs(last.rate - first.rate)) * length
        and first.is_meaningful
        and last.is_meaningful
        and not exempt(first)
    }
    return {-1, 1} <= sides


def dips_within(
    start: Node, end: Node, length: float, within: Callable[[float], Node], exempt: Callable[[Reading], bool]
) -> bool:
    """Whether a value that is small beside its recent changes may have crossed twice, whatever its last rate was.

    `within` gives the node at 0 < t < 1. Eigenvalues go by rank, since small ones are easily taken for each other.
    Where two pass each other, only their product is smooth.
    """
    count = len(start.growth)
    small = [
        k
        for k, first in enumerate(start.readings[: count + len(start.tests)])
        if abs(first.value) < first.steepest * length
        and first.is_meaningful
        and end.readings[k].is_meaningful
        and not exempt(first)
    ]
    is_long = length > SHORT_STEP
    swapped = is_long and count > 1 and _may_have_swapped(start, end, length, exempt)
    if not (small or swapped) or any(map(Reading.crosses_to, start.growth, end.growth)):
        return False
    nodes = start, within(1 / 3), within(2 / 3), end
    ranked = np.sort([[reading.value for reading in node.growth[:count]] for node in nodes])
    stable = int((ranked[0] < 0).sum())
    if swapped and 0 < stable < count and _cubic_dips(ranked[:, stable - 1] * ranked[:, stable], is_long):
        return True
    return any(
        _cubic_dips(ranked[:, ranked[0].searchsorted(start.growth[k].value)], is_long)
        if k < count
        else _cubic_dips([list(node.tests.values())[k - count].value for node in nodes], is_long)
        for k in small
    )


def may_be_three(
    segment: Segment, function: TestFunction, zero: float, noise: float, between: tuple[float, float] = (0, 1)
) -> bool:
    """Whether a zero may have two more beside it. Divided by the distance from it, the function then dips."""
    low, high = between
    thirds = (low + k * (high - low) / 3 for k in range(4))
    a, b, c = places = sorted(sorted(thirds, key=lambda t: abs(t - zero))[1:])
    values = [function(segment.point(t), segment.tangent(t)) for t in places]
    if segment.length < SHORT_STEP or not max(map(abs, values)) > MEANINGFUL * noise:
        return False
    first, second, third = (value / (t - zero) for value, t in zip(values, places))
    if not first * second > 0 < first * third:
        return True
    slope = (second / first - 1) / (b - a)
    curvature = ((third / first - 1) / (c - a) - slope) / (c - b)
    if not (curvature > 0 and low < (lowest := (a + b - slope / curvature) / 2) < high):
        return False
    least, *ends = (1 + (t - a) * (slope + curvature * (t - b)) for t in (lowest, low, high))
    return least < _DEEP_DIP * max(ends)


def swerves_near(start: Node, end: Node, length: float, critical: float) -> bool:
    """Whether an eigenvalue has passed a real critical value, or come near it otherwise than its rate foretold."""
    least = (MEANINGFUL * start.growth[0].noise) ** 2
    swerves = False
    for first, last, drift in zip(start.eigenvalues.tolist(), end.eigenvalues.tolist(), start.drift.tolist()):
        before, after, miss = first - critical, last - critical, last - first - length * drift
        overlap = (before * after.conjugate()).real
        if (before * before.conjugate()).real <= least:
            return False
        swerves = swerves or (miss * miss.conjugate()).real > _DEEP_DIP**2 * overlap
    return swerves


def passes_and_returns(start: Node, end: Node, between: Callable[[float], Array], critical: float) -> bool:
    """Whether an eigenvalue may have crossed a real critical value and come back. `between` gives them at 0 < t < 1.

    Where two eigenvalues meet, each moves like a square root, or with no change of growth at all. The product of the
    two that are nearest is smooth, so it is looked at where its parabola is lowest.
    """

    def product(values: Array) -> float:
        sign = (-1) ** int(((values.imag == 0) & (values.real > critical)).sum())
        return sign * np.sort(np.abs(values - critical))[:2].prod()

    first = product(start.eigenvalues)
    middle, last = product(between(1 / 2)) / first, product(end.eigenvalues) / first
    curvature = 2 * (1 + last) - 4 * middle
    slope = last - 1 - curvature
    if not (last > 0 and 0 < -slope < 2 * curvature):
        return False
    return min(middle, product(between(-slope / (2 * curvature))) / first) < _DEEP_DIP * min(1, last)
