"""The values whose zeros matter, as read at each point of a curve.

Each is extrapolated by its secant, and the next step may end only a little past the first predicted zero.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..arrays import Array

# Aiming this far past a predicted zero crosses a simple one at once. It cannot jump a close pair,
# because there the secant predicts less than half the true distance.
OVERSHOOT = 1.3
MEANINGFUL = 30  # times its noise, a value's rate of change means something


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
        return abs(self.value) > MEANINGFUL * self.noise

    @property
    def distance_to_zero(self) -> float:
        """At its present rate; infinite if it moves away or is there."""
        heading_there = self.value * self.rate < 0 and self.is_meaningful
        return -self.value / self.rate if heading_there else math.inf

    def crosses_to(self, later: "Reading") -> bool:
        return self.sign * later.sign < 0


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
