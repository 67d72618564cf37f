"""What is followed: the equations of a curve, what is watched along it, and the limits it stays within."""

import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Array
from ..model.iterate import Iterate
from ..model.system import System
from .newton import OnCurve, correct
from .segment import Located, Segment
from .spectrum import eigenvalues_of, growth, growth_noise, spectrum_at

MERGING = 1e-3  # a cycle of a map this close to one of shorter period has reached it


class Limit(NamedTuple):
    """The meaning of one margin: why a curve ends where it reaches zero."""

    reason: str
    coordinate: int = -1  # the parameter's place in z, the state, or the system's margin
    value: float = 0.0


@dataclass
class Event:
    """A special point as the solver finds it."""

    type: str
    place: Located
    system: System
    scale: Array
    data: dict[str, Any] = field(default_factory=dict)
    row: int = -1
    tangent: Array | None = None  # of the curve it was found on

    @property
    def z(self) -> Array:
        return self.place.z


@dataclass(slots=True)
class Node:
    """A computed point with everything watched there: growth rates, then test functions, then margins.

    They are lists, which for a handful of numbers are several times faster than arrays.
    """

    z: Array
    tangent: Array
    eigenvalues: Array  # each continues the one at the same index of the node before
    drift: Array  # their rates of change
    values: list[float]
    noise: list[float]
    signs: list[int]  # the last sign each value had beyond its noise
    rates: list[float]

    @property
    def unstable(self) -> int:
        return sum(value > noise for value, noise in zip(self.values[: len(self.eigenvalues)], self.noise))

    def is_zero(self, index: int) -> bool:
        return abs(self.values[index]) <= self.noise[index]


class Step(NamedTuple):
    start: Node
    end: Node
    segment: Segment


def absent_at(system: System, z: Array) -> Array:
    """The indices of the species that are absent at z and stay so."""
    zero = z[: system.n] == 0
    return np.flatnonzero(system.absent(z, zero) if zero.any() else zero)


class Problem:
    """The common part of branches of equilibria and curves of bifurcation points."""

    crosses_kinks = False
    turning = False  # whether the only test function is the parameter's component of the tangent

    def __init__(self, system: System, z: Array) -> None:
        self.system = system
        n = system.n
        self.pinned = absent_at(system, z)
        self.limits: list[Limit] = []
        gradients, offsets = [], []
        states = np.hstack((system.embedding, np.zeros((len(system.offset), system.width - n))))
        groups = (
            ("range", np.eye(system.width)[n:], np.zeros(system.width - n), system.ranges, n),
            ("bound", states, system.offset, system.bounds, 0),
        )
        for reason, rows, constants, ends, first in groups:
            for index, side in zip(*np.nonzero(np.isfinite(ends))):
                sign = 1 - 2 * side
                self.limits.append(Limit(reason, first + int(index), float(ends[index, side])))
                gradients.append(sign * rows[index])
                offsets.append(sign * (constants[index] - ends[index, side]))
        self._gradients, self._offsets = np.array(gradients), np.array(offsets)
        self._slack = 1e-11 * np.abs(self._gradients)
        if system.kinked:
            self.limits += [Limit("border", k) for k in range(len(system.margins(z)[0]))]
        self.shorter_periods = len(system.separations(z)) if isinstance(system, Iterate) else 0
        self.limits += [Limit("merged")] * self.shorter_periods

    def copy(self) -> Self:
        """A problem that can be followed, which changes it, while this one stays at the start."""
        return copy.copy(self)

    def equations(self, z: Array) -> tuple[Array, Array]:
        return self.system.evaluate(z)

    def anchor(self, z: Array, scale: Array) -> None:
        """Called at each accepted point, before the next step."""
        if isinstance(self.system, Iterate):
            sizes = self.system.orbit_sizes(z)
            separations = self.system.separations(z) / sizes
            self._apart = separations / np.linalg.norm(separations, axis=(1, 2), keepdims=True) / sizes

    def switch_to(self, piece: System, z: Array) -> None:
        self.system, self.pinned = piece, absent_at(piece, z)

    def correct(self, guess: Array, direction: Array, scale: Array, exact_tangent: bool = True) -> OnCurve | None:
        return correct(self.equations, guess, direction, scale, self.pinned, exact_tangent)

    def eigenvalues(self, z: Array) -> Array:
        return spectrum_at(self.system, z)

    def growth_noise(self, z: Array, eigenvalues: Array) -> float:
        """The growth that cannot be told from zero."""
        if self.system.is_map and self.pinned.size:
            # Over a long cycle an invader's multiplier is huge, but it leaves the residents' accurate.
            present = np.setdiff1d(np.arange(self.system.n), self.pinned)
            eigenvalues = eigenvalues_of(self.system.evaluate(z)[1][np.ix_(present, present)]) + 1
        return growth_noise(eigenvalues, self.system.is_map)

    def count_unstable(self, z: Array) -> int:
        values = self.watched(self.eigenvalues(z))
        return int((growth(values, self.system.is_map) > self.growth_noise(z, values)).sum())

    def watched(self, eigenvalues: Array) -> Array:
        """The eigenvalues whose crossings are bifurcations of this curve."""
        return eigenvalues

    def tests(self, z: Array, tangent: Array, scale: Array) -> tuple[list[float], list[float]]:
        """The test functions that are not eigenvalues, and their noise."""
        return [], []

    def margins(self, z: Array, scale: Array) -> tuple[Array, Array]:
        """One value for each of `limits`, positive while the curve may go on, and its noise."""
        values, noise = self._gradients @ z + self._offsets, self._slack @ scale
        if self.system.kinked:
            levels, gradients = self.system.margins(z)
            values, noise = np.append(values, levels), np.append(noise, 1e-11 * np.abs(gradients) @ scale)
        if isinstance(self.system, Iterate):
            # Signed, so that a step cannot pass through the shorter cycle unseen.
            apart = (self.system.separations(z) * self._apart).sum(axis=(1, 2)) - MERGING
            values, noise = np.append(values, apart), np.append(noise, np.full(len(apart), 1e-2 * MERGING))
        return values, noise

    def events(self, step: Step) -> list[Event]:
        """The special points within a step. Raises Unresolved if the step must be shorter."""
        raise NotImplementedError

    def final_event(self, limit: Limit, place: Located, scale: Array) -> Event | None:
        """The special point, if any, that an end at this limit is."""
        return None

    def row_data(self, z: Array, scale: Array) -> dict[str, float]:
        """Further columns of the curve."""
        return {}
