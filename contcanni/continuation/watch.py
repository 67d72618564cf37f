"""Step control by the values whose zeros matter, and the checks that nothing hides within a step.

Each watched value is extrapolated by its secant, and the next step may end only a little past the first predicted
zero. Afterwards a parabola through the last three readings tells whether a value may have crossed and come back.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, largest
from ..model.system import System
from ..tolerances import CLEARLY, NEGLIGIBLE, NOISE, ON_CURVE, SHORT_STEP, TINY
from .segment import Segment, TestFunction

if TYPE_CHECKING:
    from ..model.sparse import Pattern

# Aiming this far past a predicted zero crosses a simple one at once. It cannot jump a close pair,
# because there the secant predicts less than half the true distance.
OVERSHOOT = 1.3
_MEANINGFUL = 30  # times its noise, a value's rate of change means something
_DEEP_DIP = 0.3  # of the values at a step's ends; a parabola that stays above this is trusted to stay above zero
_CUBIC_ERROR = 3e-3  # what a smooth step may leave of a fourth difference, or of a residual, against the Jacobian
_PROBED = 0.04  # the length over which nine points are probed
_CUBIC = np.vander(np.linspace(0, 1, 49), 4) @ np.linalg.inv(np.vander(np.linspace(0, 1, 4)))  # from four values to 49


@dataclass(slots=True)
class Reading:
    """One watched value at one point."""

    value: float
    noise: float
    sign: int  # the last that it had beyond its noise
    rate: float  # of change along the curve
    steepest: float = 0  # of its rates so far, each halved for every step since

    @property
    def is_zero(self) -> bool:
        return abs(self.value) <= self.noise

    @property
    def is_meaningful(self) -> bool:
        return abs(self.value) > _MEANINGFUL * self.noise

    @property
    def distance_to_zero(self) -> float:
        """At its present rate; infinite if it moves away or is there."""
        heading_there = self.value * self.rate < 0 and self.is_meaningful
        return -self.value / self.rate if heading_there else math.inf

    def crosses_to(self, later: "Reading") -> bool:
        return self.sign * later.sign < 0

    def dips_before(self, later: "Reading", length: float) -> bool:
        """Whether it may have crossed zero and come back, by the parabola with its slope."""
        if (distance := self.distance_to_zero) == math.inf:
            return False
        slope, end = -length / distance, later.value / self.value
        curvature = end - 1 - slope
        return end > 0 and -slope < 2 * curvature and 1 - slope * slope / (4 * curvature) < _DEEP_DIP * min(1, end)


def readings(
    values: Iterable[float], noise: Iterable[float], before: Sequence[Reading] | None, length: float
) -> list[Reading]:
    if before is None:
        return [Reading(v, level, int(v > level) - int(v < -level), 0) for v, level in zip(values, noise)]
    found = []
    for value, level, old in zip(values, noise, before):
        sign, rate = 1 if value > level else -1 if value < -level else old.sign, (value - old.value) / length
        found.append(Reading(value, level, sign, rate, max(abs(rate), old.steepest / 2)))
    return found


@dataclass(slots=True)
class Node:
    """A computed point of an implicit curve, with all that is watched there."""

    z: Array
    tangent: Array
    eigenvalues: Array  # each continues the one at the same index of the node before
    drift: Array  # their rates of change
    growth: list[Reading]  # of each eigenvalue: positive if it is unstable
    tests: dict[str, Reading]
    margins: list[Reading]  # of each of the curve's limits
    readings: list[Reading] = field(init=False)  # all of those

    def __post_init__(self) -> None:
        self.readings = [*self.growth, *self.tests.values(), *self.margins]

    @property
    def is_neutral(self) -> bool:
        return True in [-reading.noise <= reading.value <= reading.noise for reading in self.growth]

    @property
    def unstable(self) -> int:
        return sum([reading.value > reading.noise for reading in self.growth])


def turns_back(
    start: Node, end: Node, length: float, within: Callable[[float], Node], exempt: Callable[[Reading], bool]
) -> bool:
    """Whether a value that is small beside its recent changes may have crossed zero twice, whatever its last rate.

    `within` gives the node at 0 < t < 1.
    """
    count = len(start.growth)
    suspects = [
        k
        for k, first in enumerate(start.readings[: count + len(start.tests)])
        if abs(first.value) < first.steepest * length and first.is_meaningful and not exempt(first)
    ]
    if not suspects or any(map(Reading.crosses_to, start.growth, end.growth)):
        return False
    nodes = start, within(1 / 3), within(2 / 3), end
    # Eigenvalues go by rank, since small ones are easily taken for each other.
    ranked = [sorted(reading.value for reading in node.growth[:count]) for node in nodes]
    for k in suspects:
        if k < count:
            values = np.array(ranked)[:, ranked[0].index(start.growth[k].value)]
        else:
            values = np.array([list(node.tests.values())[k - count].value for node in nodes])
        shares = values / values[0]
        if shares[-1] > 0 and _CUBIC.dot(shares).min() < _DEEP_DIP * min(1, shares[-1]):
            return True
    return False


def may_be_three(
    segment: Segment, function: TestFunction, zero: float, noise: float, between: tuple[float, float] = (0, 1)
) -> bool:
    """Whether a zero may have two more beside it. Divided by the distance from it, the function then dips."""
    low, high = between
    thirds = (low + k * (high - low) / 3 for k in range(4))
    a, b, c = places = sorted(sorted(thirds, key=lambda t: abs(t - zero))[1:])
    values = [function(segment.point(t), segment.tangent(t)) for t in places]
    if segment.length < SHORT_STEP or not max(map(abs, values)) > CLEARLY * noise:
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
    least = (_MEANINGFUL * start.growth[0].noise) ** 2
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


@cache
def _probes(stretches: int) -> tuple[Array, Array]:
    """The powers at each point, and the fourth differences of neighbours and across the whole step."""
    count = 8 * stretches + 1
    coarse = np.diff(np.eye(count)[::stretches], 4, axis=0)
    fine = np.diff(np.eye(count), 4, axis=0)[: count * (stretches > 1)]
    return np.vander(np.linspace(0, 1, count), 4, increasing=True), np.vstack((np.eye(count), coarse, fine))


class Probe:
    """The equations at nine or more points of a step's cubic, as close together in a long step as in a short one.

    A narrow feature between two steps shows as a rough Jacobian, and a jump to another branch as a
    large residual, even where both ends look harmless.
    """

    def __init__(self, system: System, segment: Segment, rounding: Array, pattern: "Pattern | None" = None) -> None:
        """`rounding` is the noise in each equation's rate; a row can be nothing else along a curve of branch points."""
        length = segment.length if pattern is None else float(largest(np.abs(segment.chord)))
        powers, differences = _probes(max(1, math.ceil(length / _PROBED - NEGLIGIBLE)))
        self.points = points = powers.dot(segment.coefficients)
        points[-1], count, n = segment.end.z, len(points), system.n
        residuals, jacobians = system.evaluate(points) if pattern is None else pattern.entries(points)
        self.final_jacobian = jacobians[-1]
        scaled = jacobians * (segment.scale if pattern is None else segment.scale[pattern.columns])
        sizes = np.abs(differences.dot(scaled.reshape(count, -1)))
        entries = largest(sizes[:count])
        if pattern is None:
            rows = largest(entries.reshape(n, -1), 1)
        else:
            np.maximum.at(rows := np.zeros(n), pattern.rows, entries)
        floors = ON_CURVE * rows + rounding * segment.scale[:n]
        allowed = _CUBIC_ERROR * entries + (floors.repeat(system.width) if pattern is None else floors[pattern.rows])
        # Each is above 1 where the step must be refused, and NaN where the equations are undefined.
        self.roughness = float(largest(sizes[count:] / allowed, None))
        straying = float(largest(np.abs(residuals) / (rows + TINY), None))
        self.straying = straying / (_CUBIC_ERROR * length + 10 * NOISE)
        self.defined = math.isfinite(self.roughness + self.straying)
