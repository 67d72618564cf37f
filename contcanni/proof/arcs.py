"""Krawczyk's test for n equations in n + 1 unknowns: that their zeros in a box are one arc, a graph over one unknown.

With C near the inverse of the Jacobian J in the other unknowns, e - C f(c + e) maps the box |e| <= r into itself, and
contracts, if |C f(c)| + |I - C J| r < r for every J over the box. It then has exactly one fixed point, a zero of f
(Neumaier, Interval Methods for Systems of Equations, section 5.1).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..tolerances import ROUNDING, SURE
from .balls import Ball, Contraction, inverse, raised
from .equations import Equations, Linear
from .intervals import ULP, Interval, around

LEAST_MARGIN = ROUNDING / 1000  # scaled: the width of a box about a single point
_INFLATION = 2.5  # a box is this much wider than the first estimate of what it must hold


class Slices:
    """The linearised equations over each box, to be solved for all unknowns but the one `along` which its arc runs."""

    def __init__(self, jacobian: Ball, along: Array | int) -> None:
        count, n, width = jacobian.centre.shape
        self.jacobian, self.along = jacobian, np.broadcast_to(along, count)
        self._others = np.arange(n) + (np.arange(n) >= self.along[:, None])
        self._shape = count, width
        square = Ball(*(np.take_along_axis(part, self._others[:, None, :], axis=2) for part in jacobian))
        self._preconditioner = Ball.exact(inverse(square.centre))
        self.contraction = Contraction((self._preconditioner @ square).plus(-np.eye(n)).size)

    def _placed(self, values: Array) -> Array:
        whole = np.zeros(self._shape)
        np.put_along_axis(whole, self._others, values, axis=1)
        return whole

    @property
    def is_regular(self) -> Array:
        """Then a box holds at most one zero for each value along it."""
        return np.asarray(np.isfinite(self.contraction.bound(np.ones(self._others.shape))).all(axis=1))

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
    """A box about each line. Where `is_arc`, its zeros are one arc that runs the line's whole length."""

    is_arc: Array
    boxes: Interval  # all zeros in it belong to the arc
    distance: Array  # of the arc from the line
    linear: Linear
    slices: Slices


def enclose(equations: Equations, centres: Array, chords: Array, along: Array | int, margins: Array) -> Arcs:
    """The lines are centre + t chord, |t| <= 1. Across them, the boxes reach at least `margins` further."""
    residual, reach = equations.residual(centres), np.abs(chords)
    is_along = np.arange(centres.shape[1]) == np.reshape(along, (-1, 1))
    estimate = Slices(equations.linearise(around(centres, reach + margins)).jacobian, along).distance(residual, chords)
    room = _INFLATION * np.where(np.isfinite(estimate), estimate, 0) + margins + ULP * (np.abs(centres) + reach)
    room[np.broadcast_to(is_along, room.shape)] = 0
    linear = equations.linearise(outer := around(centres, raised(reach + room)))
    slices = Slices(linear.jacobian, along)
    distance = slices.distance(residual, chords)
    equations.work.solve(equations.n, len(centres), 4)
    # Rounded inward along the line, so that the box ends before the arc does.
    low, high = np.nextafter(centres - reach, centres), np.nextafter(centres + reach, centres)
    boxes = Interval(np.where(is_along, low, outer.low), np.where(is_along, high, outer.high))
    return Arcs((distance <= room).all(axis=1), boxes, distance, linear, slices)


def directions(jacobians: Array, scale: Array) -> Array:
    """The approximate tangent of each arc, scaled, and of any length."""
    count, _, width = jacobians.shape
    scaled, border = jacobians * scale[:, None, :], np.sin(np.arange(1, width + 1))  # no model favours these numbers
    scaled /= np.abs(scaled).max(axis=2, keepdims=True)
    return np.nan_to_num(inverse(np.concatenate((scaled, np.broadcast_to(border, (count, 1, width))), axis=1))[..., -1])


def are_zeros(equations: Equations, points: Array) -> Array:
    """Whether a regular zero is proved to lie within SURE of each."""
    scale = equations.scale(points)
    along = np.abs(directions(equations.linearise(Interval(points, points)).jacobian.centre, scale)).argmax(axis=1)
    arcs = enclose(equations, points, np.zeros_like(points), along, LEAST_MARGIN * scale)
    return np.asarray(arcs.is_arc & (arcs.distance <= SURE * scale).all(axis=1))
