"""The values whose zeros matter, as read at each point of a curve.

Each is extrapolated by its secant, and the next step may end only a little past the first predicted zero.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from ..arrays import Array

# Aiming this far past a predicted zero crosses a simple one at once. It cannot jump a close pair,
# because there the secant predicts less than half the true distance.
OVERSHOOT = 1.3
MEANINGFUL = 30  # times its noise, a value's rate of change means something


@dataclass(slots=True)
class TestValue:
    """The value of a test function, a root's growth or a margin at one point, with its recent history."""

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
        return abs(self.value) > MEANINGFUL * self.noise

    @property
    def distance_to_zero(self) -> float:
        """-value/rate, the distance to the secant's zero; infinite if it moves away or is there."""
        heading_there = self.value * self.rate < 0 and self.is_meaningful
        return -self.value / self.rate if heading_there else math.inf

    def crosses_to(self, later: "TestValue") -> bool:
        return self.sign * later.sign < 0


def observed(
    values: Iterable[float], noise: Iterable[float], before: Sequence[TestValue] | None, length: float
) -> list[TestValue]:
    """The test values at a point, with their secant rates from those a `length` before."""
    if before is None:
        return [TestValue(v, level, int(v > level) - int(v < -level), 0) for v, level in zip(values, noise)]
    found = []
    for value, level, old in zip(values, noise, before):
        sign, rate = 1 if value > level else -1 if value < -level else old.sign, (value - old.value) / length
        found.append(TestValue(value, level, sign, rate, max(abs(rate), old.steepest / 2)))
    return found


@dataclass(slots=True)
class Node:
    """A computed point of a curve, with all that is watched there."""

    z: Array
    tangent: Array
    roots: Array  # each continues the one at the same index of the node before
    drift: Array  # their rates of change
    noise: float  # of their growth
    growth: list[TestValue]  # of each root: positive if it is unstable
    tests: dict[str, TestValue]
    margins: list[TestValue]  # of each of the curve's limits
    watched: list[TestValue] = field(init=False)  # all of those

    def __post_init__(self) -> None:
        self.watched = [*self.growth, *self.tests.values(), *self.margins]

    def with_roots(self, kept: Array) -> "Node":
        return replace(self, roots=self.roots[kept], drift=self.drift[kept], growth=[self.growth[k] for k in kept])

    @property
    def is_neutral(self) -> bool:
        return True in [-self.noise <= watch.value <= self.noise for watch in self.growth]

    @property
    def unstable(self) -> int:
        return sum([watch.value > self.noise for watch in self.growth])

    @property
    def real_growth(self) -> list[TestValue]:
        return [watch for watch, root in zip(self.growth, self.roots.tolist()) if not root.imag]
