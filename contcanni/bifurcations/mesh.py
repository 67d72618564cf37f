"""Periodic piecewise polynomials on a mesh of [0, 1], and adapting the mesh to an error estimate."""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..arrays import Array

DEGREE = 6
FEWEST_INTERVALS = 8
NODES = np.linspace(0, 1, DEGREE + 1)

_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))
_TO_POWERS = np.linalg.inv(np.vander(2 * NODES - 1, increasing=True))


def basis(points: Array) -> Array:
    """The matrix that takes an interval's nodal values to its values at `points` in [0, 1]."""
    return np.vander(2 * points - 1, DEGREE + 1, increasing=True) @ _TO_POWERS


def slopes(points: Array) -> Array:
    return 2 * chebyshev.chebvander(2 * points - 1, DEGREE - 1) @ chebyshev.chebder(_TO_CHEBYSHEV)


_gauss_points, _gauss_weights = legendre.leggauss(DEGREE)
GAUSS, GAUSS_WEIGHTS = (_gauss_points + 1) / 2, _gauss_weights / 2
RADAU = (legendre.legroots([0] * (DEGREE - 1) + [-1, 1]).real + 1) / 2
NODAL_SLOPES = slopes(NODES)


def closed(values: Array) -> Array:
    """Nodal values by interval, with each interval's end, which is the next one's start."""
    return np.concatenate((values, np.concatenate((values[1:, :1], values[:1, :1]))), axis=1)


class Mesh:
    """A function on it is an array of nodal values: (intervals, DEGREE, components)."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        self.widths = edges[1:] - edges[:-1]
        self.size = len(self.widths)

    @classmethod
    def uniform(cls, size: int) -> "Mesh":
        return cls(np.linspace(0, 1, size + 1))

    @cached_property
    def times(self) -> Array:
        return self.edges[:-1, None] + self.widths[:, None] * NODES[:-1]

    @cached_property
    def weights(self) -> Array:
        """Of a simple quadrature over the nodes, good enough for norms."""
        return (self.widths / DEGREE)[:, None, None]

    def sample(self, values: Array, times: Array) -> Array:
        flat = times.ravel() % 1.0
        interval = np.minimum(self.edges.searchsorted(flat, "right") - 1, self.size - 1)
        rows = basis((flat - self.edges[interval]) / self.widths[interval])
        return (rows[:, None, :] @ closed(values)[interval]).reshape(*times.shape, -1)

    def adapted(self, errors: Array, most: int, keep_size: bool) -> "Mesh":
        """The mesh on which every interval has error about 1, given each interval's error on this one."""
        density = (errors + 1e-4) ** (1 / (DEGREE + 1)) / self.widths
        # Fronts move from one step to the next, so fine stretches are widened.
        beside = np.maximum(np.roll(density, 1), np.roll(density, -1))
        density = np.maximum(density, np.minimum(np.sqrt(density * beside), 2 * density))
        total = np.concatenate(([0], np.cumsum(density * self.widths)))
        size = self.size
        if not (keep_size and 0.7 * size < total[-1] < size):
            size = min(most, max(FEWEST_INTERVALS, math.ceil(1.1 * total[-1])))
        return Mesh(np.interp(np.linspace(0, total[-1], size + 1), total, self.edges))

    def subdivided(self, counts: Array) -> "Mesh":
        owner = np.repeat(np.arange(self.size), counts)
        share = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / counts[owner]
        return Mesh(np.append(self.edges[owner] + share * self.widths[owner], 1.0))
