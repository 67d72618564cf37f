"""The unknowns of a boundary-value problem as one vector: an orbit in time scaled to [0, 1], and some numbers."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...tolerances import ROUNDING
from .mesh import DEGREE, NODAL_SLOPES, Mesh

LARGEST_LOG = 690  # exp of it still fits in a double


class Layout(NamedTuple):
    """After the nodal values come the logarithm of the period and the parameters, and last any gap."""

    states: int
    parameters: int = 1
    rotates: bool = False  # whether there is a gap u(1) - u(0), of whole turns of angles; it is no unknown

    @property
    def tail(self) -> int:
        return 1 + self.parameters + self.rotates * self.states


class Orbit(NamedTuple):
    """An orbit, or a direction in the space of orbits."""

    mesh: Mesh
    layout: Layout
    z: Array

    @classmethod
    def closed(cls, mesh: Mesh, values: Array, period: float, *parameters: float, gap: Array | None = None) -> "Orbit":
        gap = gap if gap is not None and gap.any() else np.zeros(0)
        layout = Layout(values.shape[-1], len(parameters), bool(len(gap)))
        return cls(mesh, layout, np.concatenate((values.ravel(), (math.log(period), *parameters), gap)))

    def like(self, z: Array) -> "Orbit":
        return Orbit(self.mesh, self.layout, z)

    def shape(self, values: Array, scalars: Array | float = 0) -> "Orbit":
        """The direction that changes the nodal values, and the scalars if they are given."""
        direction = self.like(np.concatenate((values.ravel(), np.zeros(self.layout.tail))))
        direction.scalars[:] = scalars
        return direction

    def axis(self, parameter: int) -> "Orbit":
        """The direction that changes one parameter alone."""
        axis = self.like(np.zeros_like(self.z))
        axis.parameters[parameter] = 1
        return axis

    def with_parameter(self, parameter: int, value: float) -> "Orbit":
        orbit = self.like(self.z.copy())
        orbit.parameters[parameter] = value
        return orbit

    def on(self, mesh: Mesh) -> "Orbit":
        if mesh is self.mesh:
            return self
        times, old, new = mesh.times, self.mesh.breaks, mesh.breaks
        if new and new.pulses:  # a time that is off by rounding would fall within a jump
            if mesh.size == self.mesh.size and np.abs(mesh.edges - self.mesh.edges).max() < ROUNDING:
                return Orbit(mesh, self.layout, self.z.copy())
            times = np.interp(times, new.times, old.times) if old and old.pulses == new.pulses else times
        return Orbit(mesh, self.layout, np.append(self.at(times), self.z[-self.layout.tail :]))

    def at(self, times: Array) -> Array:
        return self.mesh.sample(self.nodes, times)

    @property
    def values(self) -> Array:
        """By interval, node and state; an interval's end is the next one's start, and is left out."""
        return self.z[: -self.layout.tail].reshape(self.mesh.size, DEGREE, -1)

    @property
    def scalars(self) -> Array:
        return self.z[-self.layout.tail :][: 1 + self.layout.parameters]

    @property
    def log_period(self) -> float:
        return float(self.scalars[0])

    @property
    def period(self) -> float:
        return math.exp(min(self.log_period, LARGEST_LOG))

    @property
    def durations(self) -> Array:
        """Of the mesh's intervals."""
        return self.period * self.mesh.widths

    @property
    def parameters(self) -> Array:
        return self.scalars[1:]

    @property
    def parameter(self) -> float:
        return float(self.scalars[1])

    @property
    def gap(self) -> Array:
        return self.z[-self.layout.states :] if self.layout.rotates else np.zeros(self.layout.states)

    @property
    def nodes(self) -> Array:
        """The values with each interval's end."""
        values, nodes = self.values, np.empty((self.mesh.size, DEGREE + 1, self.layout.states))
        nodes[:, :-1], nodes[:-1, -1] = values, values[1:, 0]
        nodes[-1, -1] = values[0, 0] + self.gap if self.layout.rotates else values[0, 0]
        return nodes

    @property
    def motion(self) -> Array:
        """The derivative of the values in scaled time."""
        return NODAL_SLOPES[:-1] @ self.nodes / self.mesh.widths[:, None, None]

    @property
    def mean(self) -> Array:
        return (self.values * self.mesh.weights).sum(axis=(0, 1))

    @property
    def spread(self) -> Array:
        return np.ptp(self.values, axis=(0, 1))

    def points(self, values: Array) -> Array:
        """Rows of (states, parameters) for values of any shape."""
        n = self.layout.states
        points = np.empty((values.size // n, n + self.layout.parameters))
        points[:, :n], points[:, n:] = values.reshape(-1, n), self.parameters
        return points
