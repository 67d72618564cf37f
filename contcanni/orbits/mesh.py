"""Piecewise polynomials on a mesh of [0, 1], and adapting the mesh by de Boor's equidistribution of the error."""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..arrays import Array

DEGREE = 6
FEWEST_INTERVALS = 8
NODES = np.linspace(0, 1, DEGREE + 1)
_LEAST_ERROR = 1e-4  # taken for every interval, so that none grows more than about fourfold at once
_KEEP_SIZE, _SPARE = 0.7, 1.1  # a mesh keeps its size while this share of it is needed, and is made with some to spare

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

    def sample(self, nodes: Array, times: Array) -> Array:
        """`nodes` include each interval's end."""
        flat = times.ravel() % 1
        interval = np.minimum(self.edges.searchsorted(flat, "right") - 1, self.size - 1)
        rows = basis((flat - self.edges[interval]) / self.widths[interval])
        return (rows[:, None, :] @ nodes[interval]).reshape(*times.shape, -1)

    def adapted(self, errors: Array, most: int) -> "Mesh":
        """The mesh on which every interval has error about 1, given each interval's error on this one."""
        density = (errors + _LEAST_ERROR) ** (1 / (DEGREE + 1)) / self.widths
        # Fronts move from one step to the next, so fine stretches are widened.
        around = np.concatenate((density[-1:], density, density[:1]))
        beside = np.maximum(around[:-2], around[2:])
        density = np.maximum(density, np.minimum(np.sqrt(density * beside), 2 * density))
        total = np.concatenate(([0], np.cumsum(density * self.widths)))
        size = self.size
        if not _KEEP_SIZE * size < total[-1] < size:
            size = min(most, max(FEWEST_INTERVALS, math.ceil(_SPARE * total[-1])))
        return Mesh(np.interp(np.linspace(0, total[-1], size + 1), total, self.edges))

    def halved(self) -> "Mesh":
        return self.subdivided(np.full(self.size, 2))

    def subdivided(self, counts: Array) -> "Mesh":
        owner = np.repeat(np.arange(self.size), counts)
        share = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / counts[owner]
        return Mesh(np.append(self.edges[owner] + share * self.widths[owner], 1))
