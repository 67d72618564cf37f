"""The stretch of a curve between two computed points, and locating a zero on it."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array
from .newton import OnCurve, norm

TestFunction: TypeAlias = Callable[[Array, Array], float]  # of a point and the tangent there
Corrector: TypeAlias = Callable[[Array, Array], OnCurve | None]
Polisher: TypeAlias = Callable[[Array], tuple[Array, float] | None]

_HERMITE = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, 3, -2, -1], [0, -2, 1, 1]])
_WINDOW = 0.1
GAP = 1e-6  # branches that come closer than this, in scaled variables, count as meeting


class Unresolved(Exception):
    """What happens within a step cannot be explained at this step length."""


class Located(NamedTuple):
    z: Array
    position: float  # along the step, from 0 to 1
    error: float  # estimated, in scaled variables


class Segment:
    """The cubic through two points with their tangents."""

    def __init__(self, start: OnCurve, end: OnCurve, scale: Array) -> None:
        self.start, self.end, self.scale = start, end, scale
        difference = end.z - start.z
        self.chord = difference / scale
        self.length = length = norm(self.chord)
        self.coefficients = _HERMITE @ np.array([start.z, difference, length * start.tangent, length * end.tangent])

    @property
    def kink(self) -> float:
        mean = (self.start.tangent + self.end.tangent) / self.scale
        return norm(mean / norm(mean) - self.chord / self.length)

    def point(self, t: float) -> Array:
        return np.dot((1.0, t, t * t, t * t * t), self.coefficients)

    def tangent(self, t: float) -> Array:
        return np.dot((0.0, 1.0, 2 * t, 3 * t * t), self.coefficients) / self.length

    def position(self, z: Array) -> float:
        """The t at which the cubic is level with z."""
        t = 0.5
        for _ in range(3):
            t += float((z - self.point(t)) / self.scale @ self.chord) / self.length**2
        return t

    def zero(self, function: TestFunction, low: float = 0.0, high: float = 1.0) -> tuple[float, bool]:
        """The t of a zero, and whether one is bracketed; if not, the end that is nearer to zero."""
        known: dict[float, float] = {}

        def along(t: float) -> float:
            if t not in known:
                known[t] = float(function(self.point(t), self.tangent(t)))
            if math.isnan(known[t]):
                raise Unresolved
            return known[t]

        if (along(low) > 0) == (along(high) > 0) and known[low] and known[high]:
            return min(low, high, key=lambda t: abs(known[t])), False
        return brentq(along, low, high, xtol=1e-14 / max(self.length, 1e-10), disp=False), True

    def locate(
        self,
        function: TestFunction,
        corrector: Corrector,
        polisher: Polisher | None = None,
        between: tuple[float, float] = (0.0, 1.0),
    ) -> Located:
        """The zero of a test function on the curve itself.

        The estimate from the cubic is polished on a defining system if there is a regular one.
        Otherwise the cubic is rebuilt from ever closer points on either side. That never solves at
        the point itself, so it also works at degenerate ones, where Newton's method is singular.
        """
        t, _ = self.zero(function, *between)
        z = self.point(t)
        if polisher and (found := polisher(z)) and norm((found[0] - z) / self.scale) < 0.01 * self.length + 1e-10:
            return Located(found[0], self.position(found[0]), found[1])
        segment, error = self, self.length
        for _ in range(6):
            narrower = segment._around(t, corrector)
            # On a smooth curve the kink between chord and tangents fades as the ends close in; at a jump it grows.
            jumps = (
                segment is self if narrower is None else narrower.kink > max(2 * segment.kink, GAP / narrower.length)
            )
            if jumps and self.length > 10 * GAP:
                raise Unresolved
            if narrower is None:
                break
            t, bracketed = narrower.zero(function)
            moved = norm((narrower.point(t) - z) / self.scale)
            if not bracketed or moved > error:
                break
            segment, z, error = narrower, narrower.point(t), moved
            if moved < 1e-10:
                break
        if error > 1e-6 and self.length > 1e-3:
            raise Unresolved  # the cubic was too poor a guide
        return Located(z, self.position(z), error / 100)

    def _around(self, t: float, corrector: Corrector) -> "Segment | None":
        ends = []
        for side, fallback in ((t - _WINDOW, self.start), (t + _WINDOW, self.end)):
            guess = self.point(side)
            found = corrector(guess, self.tangent(side))
            near = found is not None and norm((found.z - guess) / self.scale) < 0.01 * self.length
            ends.append(found if found and near else fallback)
        return None if ends[0] is self.start and ends[1] is self.end else Segment(ends[0], ends[1], self.scale)
