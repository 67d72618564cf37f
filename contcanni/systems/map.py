"""Maps x -> f(x), and their iterates, whose fixed points are the map's cycles."""

import copy
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..spectra.boundary import UNIT_CIRCLE
from ..spectra.dense import eigenvalues_of
from ..spectra.linearisation import Linearisation
from .linearisations import DenseLinearisation, SparseLinearisation
from .system import System


class _MapLinearisation(DenseLinearisation):
    def noise(self, roots: Array, absent: Array) -> float:
        """An invader's huge multiplier leaves those of the species that are present accurate."""
        if absent.size:
            present = np.setdiff1d(np.arange(self.system.n), absent)
            roots = eigenvalues_of(self.jacobian[np.ix_(present, present)]) + 1
        return self.boundary.rounding(roots)


class Map(System):
    """Its angles come back within their turn."""

    boundary = UNIT_CIRCLE

    def linearisation(self, z: Array, jacobian: Any = None) -> Linearisation:
        return (SparseLinearisation if self.pattern.is_sparse else _MapLinearisation)(self, z, jacobian)

    def rhs(self, z: Array) -> Array:
        return self.angles.wrapped(super().rhs(z))

    def linearise(self, z: Array) -> tuple[Array, Array]:
        values, jacobian = super().linearise(z)
        return self.angles.wrapped(values), jacobian

    def residual(self, values: Array, z: Array) -> Array:
        return self.angles.shortest(values - z[..., self.states])

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        values, jacobian = self.linearise(z)
        return self.residual(values, z), jacobian - self.identity

    def per_head(self, residual: Array, states: Array) -> Array:
        """f log(f/x), where f is positive."""
        image = residual + states
        return np.where(image > 0, image * np.log(image / states), residual)

    def iterated(self, period: int) -> System:
        return Iterate(self.on(None), period) if period > 1 else self.on(None)


class Iterate(Map):
    """f applied `period` times, with derivatives by the chain rule. Each step has its own sides."""

    def __init__(self, base: Map, period: int) -> None:
        super().__init__(base.coordinates)
        self.base, self.period, self._steps = base, period, [base] * period

    def iterated(self, period: int) -> System:
        return self.base.iterated(period)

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
        """By the chain rule: each step adds its own second derivative along the directions carried to it."""
        n, total, change = self.n, np.eye(self.width), np.zeros((self.n, self.width))
        for step, point in zip(self._steps, self.orbit(z)):
            jacobian = step.linearise(point)[1]
            change = step.second(point, total @ u) @ total + jacobian[:, :n] @ change
            total[:n] = jacobian @ total
        return change

    def third(self, z: Array, u: Array, v: Array, w: Array) -> Array:
        """By Faà di Bruno's formula, carrying the first, second and third derivatives through the steps."""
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
