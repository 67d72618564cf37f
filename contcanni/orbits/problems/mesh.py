"""Piecewise polynomials on a mesh of [0, 1], and adapting the mesh by de Boor's equidistribution of the error."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ...arrays import Array

DEGREE = 6
FEWEST_INTERVALS = 8
NODES = np.linspace(0, 1, DEGREE + 1)
_LEAST_ERROR = 1e-4  # taken for every interval, so that none grows more than about fourfold at once
MOVABLE = 0.35  # of an interval: a mesh point this near to where one is needed is moved there, and else one is added
_KEEP_SIZE, _SPARE = 0.7, 1.1  # a mesh keeps its size while this share of it is needed, and is made with some to spare

_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))
_TO_POWERS = np.linalg.inv(np.vander(2 * NODES - 1, increasing=True))


def basis(points: Array) -> Array:
    """The matrix that takes an interval's nodal values to its values at `points` in [0, 1]."""
    powers, centred = np.ones((DEGREE + 1, len(points))), 2 * points - 1
    for k in range(DEGREE):  # several times quicker than np.vander
        np.multiply(powers[k], centred, out=powers[k + 1])
    return powers.T @ _TO_POWERS


def slopes(points: Array) -> Array:
    """The same for the derivative."""
    return 2 * chebyshev.chebvander(2 * points - 1, DEGREE - 1) @ chebyshev.chebder(_TO_CHEBYSHEV)


_gauss_points, _gauss_weights = legendre.leggauss(DEGREE)
GAUSS, GAUSS_WEIGHTS = (_gauss_points + 1) / 2, _gauss_weights / 2
RADAU = (legendre.legroots([0] * (DEGREE - 1) + [-1, 1]).real + 1) / 2
NODAL_SLOPES = slopes(NODES)


class Breaks(NamedTuple):
    """The times at which a mesh must have a point, with 0 and 1."""

    times: Array
    drift: Array  # a row for each: how it moves with the parameters
    pattern: bytes  # tells which pieces lie between them
    pulses: tuple[tuple[int, ...], ...] = ()  # if there are any: for each piece, the numbers of those that it is


class Mesh:
    """A function on it is an array of nodal values: (intervals, DEGREE, components)."""

    def __init__(self, edges: Array, breaks: Breaks | None = None) -> None:
        self.edges, self.breaks = edges, breaks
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
        """The values at any times, from `nodes` of shape (intervals, DEGREE + 1, components)."""
        turns, flat = np.divmod(times.ravel(), 1)
        interval = np.minimum(self.edges.searchsorted(flat, "right") - 1, self.size - 1)
        rows = basis((flat - self.edges[interval]) / self.widths[interval])
        values = (rows[:, None, :] @ nodes[interval])[:, 0] + turns[:, None] * (nodes[-1, -1] - nodes[0, 0])
        return values.reshape(*times.shape, -1)

    @property
    def held(self) -> Array:
        """The indices of the edges that are breaks."""
        return np.array([0, self.size]) if self.breaks is None else self.edges.searchsorted(self.breaks.times)

    @cached_property
    def pulses(self) -> dict[tuple[int, ...], Array]:
        """The intervals that are jumps, under the numbers of their pulses."""
        pieces = self.breaks.pulses if self.breaks else ()
        return {one: self.held[:-1][[other == one for other in pieces]] for one in dict.fromkeys(pieces) if one}

    @property
    def jumps(self) -> Array:
        return np.concatenate([np.zeros(0, dtype=int), *self.pulses.values()])

    def through(self, breaks: Breaks) -> "Mesh":
        after = breaks.times.searchsorted(inner := self.edges[1:-1])
        room = np.minimum(breaks.times[after] - inner, inner - breaks.times[after - 1])
        kept = inner[room > MOVABLE * np.minimum(self.widths[1:], self.widths[:-1])]
        return Mesh(np.union1d(kept, breaks.times), breaks)

    def stretched(self, breaks: Breaks, edges: Array | None = None) -> "Mesh":
        """With as many intervals in each piece as now, in the proportions of `edges`."""
        if breaks is self.breaks and edges is None:
            return self
        edges = self.edges if edges is None else edges
        return Mesh(np.interp(edges, edges[self.held], breaks.times), breaks)

    @cached_property
    def stretching(self) -> Array | None:
        """For each interval, how the logarithm of its width changes with the parameters, if it does."""
        if self.breaks is None or not self.breaks.drift.any():
            return None
        rates = np.diff(self.breaks.drift, axis=0) / np.diff(self.breaks.times)[:, None]
        return rates.repeat(np.diff(self.held), axis=0)

    def adapted(self, errors: Array, most: int) -> "Mesh":
        """The mesh that equidistributes error^(1/(DEGREE + 1)), so that each interval has an error of about 1."""
        density = (errors + _LEAST_ERROR) ** (1 / (DEGREE + 1)) / self.widths
        # Fronts move from one step to the next, so fine stretches are widened.
        around = np.concatenate((density[-1:], density, density[:1]))
        beside = np.maximum(around[:-2], around[2:])
        density = np.maximum(density, np.minimum(np.sqrt(density * beside), 2 * density))
        total = np.concatenate(([0], np.cumsum(density * self.widths)))
        size = self.size
        if not _KEEP_SIZE * size < total[-1] < size:
            size = min(most, max(FEWEST_INTERVALS, math.ceil(_SPARE * total[-1])))
        if self.breaks is None:
            return Mesh(np.interp(np.linspace(0, total[-1], size + 1), total, self.edges))
        ends, share = total[self.held], min(_SPARE, most / total[-1])
        parts = [
            np.linspace(*piece, math.ceil(share * (piece[1] - piece[0])), endpoint=False) for piece in pairwise(ends)
        ]
        return Mesh(np.interp(np.append(np.concatenate(parts), ends[-1]), total, self.edges), self.breaks)

    def halved(self) -> "Mesh":
        return self.subdivided(np.full(self.size, 2))

    def subdivided(self, counts: Array) -> "Mesh":
        counts = np.where(np.isin(np.arange(self.size), self.jumps), 1, counts) if self.pulses else counts
        owner = np.repeat(np.arange(self.size), counts)
        share = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / counts[owner]
        return Mesh(np.append(self.edges[owner] + share * self.widths[owner], 1), self.breaks)


def linear_blocks(at: Array, slopes_at: Array, jacobians: Array) -> Array:
    """The collocation matrices of v' = J v, of shape (intervals, DEGREE n, (DEGREE + 1) n).

    `jacobians` is (intervals, DEGREE, n, n), and includes each interval's duration.
    """
    size, _, n, _ = jacobians.shape
    blocks = jacobians[:, :, :, None, :] * -at[:, None, :, None]
    for k in range(n):
        blocks[:, :, k, :, k] += slopes_at
    return blocks.reshape(size, DEGREE * n, (DEGREE + 1) * n)
