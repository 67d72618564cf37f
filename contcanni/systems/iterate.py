"""The k-th iterate of a map, whose fixed points are the map's k-cycles."""

import copy
from typing import Self

import numpy as np

from ..arrays import Array
from .system import System

# Each doubling of a cascade is smaller by Feigenbaum's 2.5 = 2^1.32, so the gaps of long cycles count for more.
_FULL_SIZE_PERIOD, _SHRINKING = 16, 1.32


class Iterate(System):
    """f applied `period` times, with derivatives by the chain rule. Each step has its own sides."""

    def __init__(self, base: System, period: int) -> None:
        self.base: System = base.base if isinstance(base, Iterate) else base.on(None)
        self.__dict__.update(self.base.__dict__, typical=self.base.typical, _denominators=self.base._denominators)
        self.period, self.sparse = period, None
        self._steps = [self.base] * period

    def on(self, sides: Array | None) -> Self:
        if not self.kinked:
            return self
        other = copy.copy(self)
        other.sides = sides
        parts = [None] * self.period if sides is None else sides.reshape(self.period, -1)
        other._steps = [self.base.on(part) for part in parts]
        return other

    def sides_at(self, z: Array) -> Array:
        return np.concatenate([self.base.sides_at(point) for point in self.on(None).orbit(z)])

    def _moved(self, z: Array, states: Array) -> Array:
        return np.concatenate((states, z[..., self.n :]), axis=-1)

    def orbit(self, z: Array) -> Array:
        points = [z]
        for step in self._steps[:-1]:
            points.append(self._moved(z, step.rhs(points[-1])))
        return np.array(points)

    def rhs(self, z: Array) -> Array:
        return self._steps[-1].rhs(self.orbit(z)[-1])

    def linearise(self, z: Array) -> tuple[Array, Array]:
        n, point = self.n, z.copy()
        total = np.broadcast_to(np.eye(self.width), (*z.shape[:-1], self.width, self.width)).copy()
        for step in self._steps:
            point[..., :n], jacobian = step.linearise(point)
            total[..., :n, :] = jacobian @ total
        return point[..., :n], total[..., :n, :]

    def second(self, z: Array, u: Array) -> Array:
        n, total, change = self.n, np.eye(self.width), np.zeros((self.n, self.width))
        for step, point in zip(self._steps, self.orbit(z)):
            jacobian = step.linearise(point)[1]
            change = step.second(point, total @ u) @ total + jacobian[:, :n] @ change
            total[:n] = jacobian @ total
        return change

    def third(self, z: Array, u: Array, v: Array, w: Array) -> Array:
        n = self.n
        singles = np.array([u, v, w])
        pairs = np.zeros((3, self.width))  # row k: the second derivative along the two directions other than k
        triple = np.zeros(n)
        for step, point in zip(self._steps, self.orbit(z)):
            jacobian = step.linearise(point)[1]
            changes = [step.second(point, direction) for direction in singles]
            mixed = sum(change @ pair for change, pair in zip(changes, pairs))
            triple = jacobian[:, :n] @ triple + mixed + step.third(point, *singles)
            pairs[:, :n] = pairs @ jacobian.T + [changes[k - 1] @ singles[k - 2] for k in range(3)]
            singles[:, :n] = singles @ jacobian.T
        return triple

    def margins(self, z: Array) -> tuple[Array, Array]:
        total, values, gradients = np.eye(self.width), [], []
        for step, point in zip(self._steps, self.orbit(z)):
            value, gradient = step.margins(point)
            values.append(value)
            gradients.append(gradient @ total)
            total[: self.n] = step.linearise(point)[1] @ total
        return np.concatenate(values), np.concatenate(gradients)

    def denominators(self, points: Array) -> Array:
        return np.hstack([step.denominators(rows) for step, rows in zip(self._steps, self.orbit(points))])

    def orbit_sizes(self, z: Array) -> Array:
        return np.maximum(np.abs(self.angles.sized(self.orbit(z))).max(axis=0), self.sizes_at(z))[: self.n]

    def separations(self, z: Array, near: Array | None = None) -> Array:
        """For each shorter period that divides this one, how far the orbit is from having it.

        Angles are measured the short way round, or the way that is nearest to earlier separations.
        """
        states, weight = self.orbit(z)[:, : self.n], max(1, self.period / _FULL_SIZE_PERIOD) ** _SHRINKING
        gaps = np.array([np.roll(states, -d, axis=0) - states for d in range(1, self.period) if self.period % d == 0])
        return self.angles.nearest(gaps, 0 * gaps if near is None else near / weight) * weight


def iterated(system: System, period: int) -> System:
    if period > 1:
        return Iterate(system, period)
    return system.base if isinstance(system, Iterate) else system.on(None)
