"""The stretch of a curve between two computed points, and locating a zero on it.

The stretch is Hermite's cubic through the points and their tangents. A zero is found on it by bracketing, and
then brought onto the curve itself.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from ..linear import norm
from ..tolerances import CONVERGED, NEGLIGIBLE, NOISE, ROUNDING, SHORT_STEP, TOUCHING
from .curve import Located
from .newton import OnCurve
from .outcomes import Refusal, Unresolved
from .roots import bracketed_zero

TestFunction: TypeAlias = Callable[[Array, Array], float]  # of a point and the tangent there
Corrector: TypeAlias = Callable[[Array, Array], OnCurve | None]
Polisher: TypeAlias = Callable[[Array], tuple[Array, float] | None]

_HERMITE = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, 3, -2, -1], [0, -2, 1, 1]])
_WINDOW = 0.1  # of a segment, to either side of a zero: the next, narrower one
_ROUGH_GUIDE = 1e-3  # a step longer than this is refused if closing in on its zero does not converge


class Segment:
    """Hermite's cubic z(t) through two points with their tangents, for t from 0 to 1."""

    def __init__(self, start: OnCurve, end: OnCurve, scale: Array) -> None:
        self.start, self.end, self.scale = start, end, scale
        difference = end.z - start.z
        self.chord = difference / scale
        self.length = length = norm(self.chord)
        self.coefficients = _HERMITE.dot(np.array([start.z, difference, length * start.tangent, length * end.tangent]))

    @property
    def kink(self) -> float:
        """The angle between the chord and the mean of the two tangents."""
        mean = (self.start.tangent + self.end.tangent) / self.scale
        return norm(mean / norm(mean) - self.chord / self.length)

    def point(self, t: float) -> Array:
        return np.dot((1, t, t * t, t * t * t), self.coefficients)

    def tangent(self, t: float) -> Array:
        return np.dot((0, 1, 2 * t, 3 * t * t), self.coefficients) / self.length

    def distance(self, first: Array, second: Array) -> float:
        return norm((first - second) / self.scale)

    def position(self, z: Array) -> float:
        """The t at which the cubic is level with z."""
        t = 1 / 2
        for _ in range(3):
            t += float((z - self.point(t)) / self.scale @ self.chord) / self.length**2
        return t

    def zero(self, function: TestFunction, low: float = 0, high: float = 1) -> tuple[float, bool]:
        """The t of a zero, and whether one is bracketed; if not, the end that is nearer to zero."""
        known: dict[float, float] = {}

        def along(t: float) -> float:
            if t not in known:
                known[t] = float(function(self.point(t), self.tangent(t)))
            if math.isnan(known[t]):
                raise Unresolved(Refusal.UNDEFINED)
            return known[t]

        if (along(low) > 0) == (along(high) > 0) and known[low] and known[high]:
            return min(low, high, key=lambda t: abs(known[t])), False
        return bracketed_zero(along, low, high, ROUNDING / 10 / max(self.length, NOISE)), True

    def locate(
        self,
        function: TestFunction,
        corrector: Corrector,
        polisher: Polisher | None = None,
        between: tuple[float, float] = (0, 1),
    ) -> Located[Array]:
        """The zero of a test function on the curve itself, polished on a defining system if there is a regular one."""
        t, _ = self.zero(function, *between)
        z = self.point(t)
        found = polisher(z) if polisher else None
        if found and self.distance(found[0], z) < NEGLIGIBLE * self.length + 10 * NOISE:
            return Located(found[0], self.position(found[0]), found[1])
        z, change = self._close_in(function, corrector, t)
        is_lost = found is not None and change == self.length  # as when an end has fallen onto a crossing branch
        if change > TOUCHING and self.length > (SHORT_STEP if is_lost else _ROUGH_GUIDE):
            raise Unresolved(Refusal.NOT_LOCATED)
        return Located(z, self.position(z), NEGLIGIBLE * change)

    def _close_in(self, function: TestFunction, corrector: Corrector, t: float) -> tuple[Array, float]:
        """The zero near t and its last change, as the cubic is rebuilt from ever closer points on either side.

        That never solves at the point itself, so it also works at degenerate ones, where Newton's method is singular.
        """
        segment, z, change = self, self.point(t), self.length
        for _ in range(6):
            narrower = segment._around(t, corrector)
            # On a smooth curve the kink between chord and tangents fades as the ends close in; at a jump it grows.
            jumps = narrower.kink > max(2 * segment.kink, TOUCHING / narrower.length) if narrower else segment is self
            if jumps and self.length > SHORT_STEP:
                raise Unresolved(Refusal.OTHER_BRANCH)
            if narrower is None:
                break
            t, bracketed = narrower.zero(function)
            moved = self.distance(narrower.point(t), z)
            if not bracketed or moved > change:
                break
            # The first two cubics may agree by chance, so a small first move shows nothing.
            least = NEGLIGIBLE * self.length**4 if segment is self else 0
            segment, z, change = narrower, narrower.point(t), max(moved, least)
            if NEGLIGIBLE * change < CONVERGED:
                break
        return z, change

    def _around(self, t: float, corrector: Corrector) -> "Segment | None":
        """The shorter segment between the curve's own points to either side of t."""
        ends = []
        for side, fallback in ((t - _WINDOW, self.start), (t + _WINDOW, self.end)):
            guess = self.point(side)
            found = corrector(guess, self.tangent(side))
            near = found is not None and self.distance(found.z, guess) < NEGLIGIBLE * self.length
            ends.append(found if found and near else fallback)
        return None if ends[0] is self.start and ends[1] is self.end else Segment(ends[0], ends[1], self.scale)
