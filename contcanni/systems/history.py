"""The right-hand side of a delay equation as a function of finitely many past values, with exact derivatives.

Once each integral is a Gauss sum, f(x_t, p) = F(x_i(t - θ_1), ..., x_j(t - θ_K), p). Each of those K values is a tap.
Equilibria, cycles and simulations differ only in where they take the values from.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array
from ..expressions.quadrature import rule_on, subdivided
from .kernel import Kernel
from .windows import Window, inputs_of

# The edges of a window's panels, given its lags at ξ = 0 and at ξ = 1 with a row for each use. One row may serve all.
Panels: TypeAlias = Callable[[Window, Array, Array], Array]


def panels_of_length(longest: float) -> Panels:
    """The window's own panels, cut so that none spans more than this time."""
    return lambda window, first, last: subdivided(window.edges, float(np.abs(last - first).max()) / longest)


class Slopes(NamedTuple):
    values: Array  # (rows, outputs)
    by_taps: Array  # (rows, outputs, taps)
    by_parameters: Array  # (rows, outputs, free), with the taps' values held


class _Inner(NamedTuple):
    history: "History"
    weights: Array  # (uses, nodes)
    columns: slice  # among the taps of the window around it


class Series(NamedTuple):
    """For each tap, its place in the quadrature of a kernel."""

    lengths: Array  # of time that it stands for; 0 for a discrete delay
    steps: Array  # the distance to the tap at the node before; 0 for the first
    is_last: Array


class History:
    """A window at given parameters, with the nodes of its integrals chosen.

    Its taps are the window's own, and then those of each node of each integral. `lags` has a row for each use: the
    outermost has one, or one for each moment if its panels differ between those, and an inner one has one for each
    node. Functions take any whole multiple of that many rows of values.
    """

    states: Array  # that each tap reads
    lags: Array
    lag_slopes: Array  # their derivatives in the free parameters

    def __init__(self, window: Window, parameters: Array, fixed: Array, panels: Panels, shares: Array) -> None:
        self.window, self._parameters, self._fixed, self._shares = window, parameters, fixed, shares
        self._sides: Array | None = None
        self._edges: dict[Window, Array] = {}
        own, free = len(window.taps), len(parameters)
        both = window.lags.first.many(self._inputs(window.lags, shares))[:, : len(window.corners)]
        self.corners = both[..., -1]
        lags, slopes, states = [self.corners[:, :own]], [both[:, :own, -1 - free : -1]], [window.tapped]
        self._inner, corner, count = list[_Inner](), own, own
        for inner in window.inner:
            first, last = np.split(self.corners[:, corner : corner + 2 * len(inner.corners)], 2, axis=1)
            self._edges[inner] = edges = panels(inner, first, last)
            nodes, weights = (part + np.zeros((len(shares), 1)) for part in rule_on(edges))
            within = np.column_stack((shares.repeat(nodes.shape[1], axis=0), nodes.ravel()))
            history = History(inner, parameters, fixed, panels, within)
            self._edges |= history._edges
            lags.append(history.lags.reshape(len(shares), -1))
            slopes.append(history.lag_slopes.reshape(*lags[-1].shape, free))
            states.append(np.tile(history.states, nodes.shape[1]))
            self._inner.append(_Inner(history, weights, slice(count, count := count + len(states[-1]))))
            corner += 2 * len(inner.corners)
        self.lags, self.lag_slopes, self.states = np.hstack(lags), np.hstack(slopes), np.concatenate(states)

    def panels_again(self, window: Window, first: Array, last: Array) -> Array:
        """For another history with the same nodes."""
        return self._edges[window]

    @cached_property
    def series(self) -> Series:
        """With a row for each use, as `lags`."""
        shape = len(self.lags), len(self.window.taps)
        parts = [Series(np.zeros(shape), np.zeros(shape, dtype=int), np.ones(shape, dtype=bool))]
        for history, weights, _ in self._inner:
            own, arrays = len(history.window.taps), (*history.series, history.lags, history._shares[:, -1])
            lengths, steps, is_last, lags, shares = (array.reshape(*weights.shape, -1).copy() for array in arrays)
            spans = np.abs(lags[:, -1:] - lags[:, :1]) / (shares[:, -1:] - shares[:, :1])
            lengths[..., :own] = weights[..., None] * spans[..., :own]
            steps[:, 1:, :own], is_last[:, :-1, :own] = len(history.states), False
            parts.append(Series(*(array.reshape(len(weights), -1) for array in (lengths, steps, is_last))))
        return Series(*map(np.hstack, zip(*parts)))

    def _inputs(self, kernel: Kernel, known: Array, sides: Array | None = None) -> Array:
        return inputs_of(
            kernel, known, self._parameters, self._fixed, None if sides is None else _tiled(sides, len(known))
        )

    def _own_inputs(self, values: Array, integrals: list[Array]) -> Array:
        known = values[:, : len(self.window.taps)]
        if integrals or self._shares.shape[1]:
            known = np.column_stack((known, *integrals, _tiled(self._shares, len(values))))
        return self._inputs(self.window.kernel, known, self._sides)

    def _at_nodes(self, *arrays: Array) -> Iterator[tuple["History", Array, list[Array]]]:
        """Each inner history, its weights for these rows, and its part of each array with a row for each node."""
        for history, weights, columns in self._inner:
            parts = [array[:, columns].reshape(-1, len(history.states)) for array in arrays]
            yield history, _tiled(weights, len(arrays[0])), parts

    def _inputs_at(self, values: Array) -> Array:
        sums = [_summed(weights, history.rates(*parts)) for history, weights, parts in self._at_nodes(values)]
        return self._own_inputs(values, sums)

    def sides(self, values: Array) -> Array:
        """Of each kink of the window's own formulas."""
        width = len((kernel := self.window.kernel).variables)
        return self._inputs_at(values)[:, width : width + len(kernel.switches)]

    def hold_pieces(self, other: "History", values: Array) -> None:
        """Keep each kink on the side that it has in a history with the same nodes, at these values."""
        self._sides = other.sides(values)
        for inner, (history, _, parts) in zip(self._inner, other._at_nodes(values)):
            inner.history.hold_pieces(history, *parts)

    def rates(self, values: Array) -> Array:
        """F, for each row of the taps' values."""
        return self.window.kernel.values.many(self._inputs_at(values))[:, : self.window.outputs]

    def linearise(self, values: Array) -> Slopes:
        """F and its first derivatives, by the chain rule through each integral."""
        inner = [(weights, history.linearise(*parts)) for history, weights, parts in self._at_nodes(values)]
        inputs = self._own_inputs(values, [_summed(weights, slopes.values) for weights, slopes in inner])
        both, own = self.window.kernel.first.many(inputs)[:, : self.window.outputs], len(self.window.taps)
        by_taps, by_parameters = [both[..., :own]], both[..., len(self.window.kernel.kept) : -1]
        for k, (weights, slopes) in enumerate(inner, own):
            weighted = weights.reshape(-1, 1) * slopes.by_taps[:, 0]
            by_taps.append(both[..., k, None] * weighted.reshape(len(values), 1, -1))
            of_integral = weights[:, None] @ slopes.by_parameters.reshape(*weights.shape, -1)
            by_parameters = by_parameters + both[..., k, None] * of_integral
        return Slopes(both[..., -1], np.concatenate(by_taps, axis=2) if inner else by_taps[0], by_parameters)

    def _direction(self, taps: Array, integrals: list[Array], parameters: Array | float = 0) -> Array:
        """A change of the kernel's variables."""
        kernel, known = self.window.kernel, np.column_stack((taps[:, : len(self.window.taps)], *integrals))
        direction = np.zeros((len(taps), len(kernel.variables)), dtype=known.dtype)
        direction[:, : known.shape[1]], direction[:, len(kernel.kept) :] = known, parameters
        return direction

    def _first(self, inputs: Array, direction: Array) -> Array:
        return _times(self.window.kernel.first.many(inputs)[:, : self.window.outputs, :-1], direction)

    def _second(self, inputs: Array, real: Array, other: Array) -> Array:
        return _times(self.window.kernel.second.many(np.hstack((inputs, real)))[:, : self.window.outputs], other)

    def second(self, values: Array, u: Array, v: Array, moves: Array) -> list[Array]:
        """F'u, F'v and F''(u, v). u is real, and also `moves` the parameters; v may be complex."""
        inner = [
            [_summed(weights, term) for term in history.second(x, a, b, moves.repeat(weights.shape[1], axis=0))]
            for history, weights, (x, a, b) in self._at_nodes(values, u, v)
        ]
        inputs, (of_u, of_v, of_both) = self._inputs_at(values), ([terms[k] for terms in inner] for k in range(3))
        u, v, both = self._direction(u, of_u, moves), self._direction(v, of_v), self._direction(0 * v, of_both)
        return [self._first(inputs, u), self._first(inputs, v), self._second(inputs, u, v) + self._first(inputs, both)]

    def third(self, values: Array, u: Array, v: Array) -> list[Array]:
        """F'u, F'v, F''(u, u), F''(u, v) and F'''(u, u, v), for real u and v, by Faà di Bruno's formula."""
        inner = [
            [_summed(weights, term) for term in history.third(*parts)]
            for history, weights, parts in self._at_nodes(values, u, v)
        ]
        inputs, taps = self._inputs_at(values), (u, v, 0 * u, 0 * u, 0 * u)
        u, v, uu, uv, uuv = (self._direction(own, [terms[k] for terms in inner]) for k, own in enumerate(taps))
        third = self.window.kernel.third.many(np.hstack((inputs, u, u, v)))[:, : self.window.outputs]
        return [
            self._first(inputs, u),
            self._first(inputs, v),
            self._second(inputs, u, u) + self._first(inputs, uu),
            self._second(inputs, u, v) + self._first(inputs, uv),
            third + 2 * self._second(inputs, u, uv) + self._second(inputs, v, uu) + self._first(inputs, uuv),
        ]


def _tiled(rows: Array, count: int) -> Array:
    return rows if len(rows) == count else np.tile(rows, (count // len(rows), 1))


def _summed(weights: Array, integrand: Array) -> Array:
    return np.asarray((weights * integrand.reshape(weights.shape)).sum(axis=1))


def _times(matrices: Array, vectors: Array) -> Array:
    """A derivative that has no value, as that of x^n in n at 0, counts for nothing where nothing moves along it."""
    return np.asarray(np.where(vectors[:, None] == 0, 0, matrices * vectors[:, None]).sum(axis=2))
