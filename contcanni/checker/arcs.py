"""Krawczyk's test for n equations in n + 1 unknowns: that their zeros in a box are one arc, a graph over one unknown.

With C near the inverse of the Jacobian J in the other unknowns, e - C f(c + e) maps the box |e| <= r into itself, and
contracts, if |C f(c)| + |I - C J| r < r for every J over the box. It then has exactly one fixed point, a zero of f
(Neumaier, Interval Methods for Systems of Equations, section 5.1).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .balls import Ball, Contraction, raised
from .equations import Equations, Linear
from .guesses import inverse
from .intervals import Interval, around


class Slices:
    """The linearised equations over each box, to be solved for all unknowns but the one `along` which its arc runs."""

    def __init__(self, jacobian: Ball, along: Array | int) -> None:
        count, n, width = jacobian.centre.shape
        self.jacobian, self.along = jacobian, np.broadcast_to(along, count)
        self._others = np.arange(n) + (np.arange(n) >= self.along[:, None])
        self._shape = count, width
        square = Ball(*(np.take_along_axis(part, self._others[:, None, :], axis=2) for part in jacobian))
        self._preconditioner = Ball.exact(inverse(square.centre))
        # Where this contracts, a box holds at most one zero for each value along it.
        self.contraction = Contraction((self._preconditioner @ square).plus(-np.eye(n)).size)

    def _placed(self, values: Array) -> Array:
        whole = np.zeros(self._shape)
        np.put_along_axis(whole, self._others, values, axis=1)
        return whole

    def distance(self, residual: Ball | None = None, chord: Array | None = None) -> Array:
        """How far the zeros can be from the line centre + t chord, |t| <= 1, given the residual at the centre."""
        pull = np.zeros(self._others.shape)
        if residual is not None:
            pull = self._preconditioner.applied(residual).size
        if chord is not None:
            pull = pull + (self._preconditioner @ self.jacobian).applied(Ball.exact(chord)).size
        return self._placed(self.contraction.bound(pull))

    def tangent(self) -> Ball:
        """Of any arc in the box, with 1 as its component along it."""
        unit = 1.0 * (np.arange(self._shape[1]) == self.along[:, None])
        slope = unit - self._placed((self._preconditioner.centre @ self.jacobian.centre @ unit[..., None])[..., 0])
        return Ball(slope, self.distance(chord=slope))


class Arcs(NamedTuple):
    """About each line centre + t chord, |t| <= 1. Where `is_arc`, one arc of zeros runs the line's whole length."""

    is_arc: Array
    centres: Array
    chords: Array
    distance: Array  # of the arc from the line
    outer: Interval  # holds the arc; `linear` is over this box
    inner: Interval  # every zero in it lies on the arc
    linear: Linear
    slices: Slices


def enclose(equations: Equations, centres: Array, chords: Array, along: Array | int, room: Array) -> Arcs:
    """The boxes leave `room` beside the lines. A line of no length gives a single zero."""
    is_along, reach = np.arange(centres.shape[1]) == np.reshape(along, (-1, 1)), np.abs(chords)
    room = np.where(is_along, 0, room)
    linear = equations.linearise(outer := around(centres, raised(reach + room)))
    slices = Slices(linear.jacobian, along)
    distance = slices.distance(equations.residual(centres), chords)
    low, high = np.nextafter(centres - reach, centres), np.nextafter(centres + reach, centres)
    inner = Interval(np.where(is_along, low, outer.low), np.where(is_along, high, outer.high))
    return Arcs(np.asarray((distance <= room).all(axis=1)), centres, chords, distance, outer, inner, linear, slices)


def unstable_along(equations: Equations, arcs: Arcs, rows: Array) -> tuple[Array, Array]:
    """`Discs.unstable` on some arcs, by the mean-value form along each. It keeps the cancellations of a stiff model."""
    centres, lengths = arcs.centres[rows], np.abs(arcs.chords[rows, arcs.slices.along[rows], None])
    discs = equations.discs(equations.linearise(around(centres, arcs.distance[rows])).stability, centres)
    moves = arcs.slices.tangent().at(rows).times(Ball.exact(lengths))
    discs.sweep(equations.changes(arcs.outer.at(rows), moves.interval).stability)
    return discs.unstable()
