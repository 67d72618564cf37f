"""The units in which steps are measured, adapted along a branch.

All steps and tolerances apply to z / scale, so a change of a model's units changes no result.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..linear import norm
from ..systems.system import System
from ..tolerances import BESIDE, HUGE, NEGLIGIBLE, SHORT_STEP, SURE, TINY

_STEEPEST = 4.0  # a state's size stops shrinking once it falls this many times faster than the parameter moves
_DEEPEST = 1e-7  # of the largest size seen; further down a state may be rounding noise
_PARAMETER_REACH = 5.0  # times its own value, where the range spans orders of magnitude
_FINEST_RANGE = 1e-3  # of its width: how close to zero a range that starts at zero is resolved
_FULL_SIZE = 0.1  # of its scale; a smaller state is measured against something other than itself
_MOST_BENDING = 300  # the Jacobian may change by this many times itself over one unit of a state
_DIFFERENCE = 1e-8  # the root of the unit roundoff, the best step for a forward difference
_MILESTONE = 1.2  # the growth of a state after which progress is looked at again


def _zoom(system: System, z: Array, scale: Array) -> Array:
    """min(1, |J| / (|dJ/dx| scale)) for each state, up to a constant: below 1 for one such as a temperature."""
    points, n = np.array([z, z, z]), system.n
    points[1, :n] += _DIFFERENCE * scale[:n] * (1 + np.sin(np.arange(n)) ** 2) * (z[:n] != 0)
    points[2, n:] += BESIDE * scale[n:]
    here, moved, beside = system.evaluate(points)[1] * scale
    rows = np.fmax(np.abs(here), np.abs(beside)).max(axis=1, keepdims=True)
    bending = np.nan_to_num(np.abs(moved - here)[:, :n] / rows, posinf=0).max(axis=0) / _DIFFERENCE
    return np.where(np.abs(z[:n]) > _FULL_SIZE * scale[:n], np.clip(_MOST_BENDING / (bending + TINY), SHORT_STEP, 1), 1)


def parameter_scale(value: float, span: Sequence[float]) -> float:
    """The width of the range, or a few times the value where the range spans orders of magnitude."""
    low, high = span
    width, nearest = high - low, min(abs(low), abs(high))
    return width if low < 0 < high else min(width, _PARAMETER_REACH * max(abs(value), nearest or _FINEST_RANGE * width))


class Scales:
    """A state is measured against its own size, so that growth and decay take steps in proportion.

    A state that heads straight for zero would never get there that way, so its size stops shrinking
    once it dominates the tangent.
    """

    def __init__(self, system: System, z: Array) -> None:
        self._n, self._angles = system.n, system.angles
        n = system.n
        self._sizes = system.coordinates.sizes_at(z)[:n].tolist()
        self._floors = [_DEEPEST * size for size in self._sizes]
        self._weight = 2 * min(math.sqrt(n), 3)  # many states that move together should not shorten the step
        self._ranges = system.ranges.tolist()
        self._origin, self._zooms = z.tolist(), [1.0] * n
        if not system.pattern.is_sparse:
            self._zooms = _zoom(system, z, self._scale_at(self._origin)).tolist()
        self.scale = self._scale_at(self._origin)

    def _scale_at(self, z: list[float]) -> Array:
        scale = [self._weight * zoom * size for zoom, size in zip(self._zooms, self._sizes)]
        return np.array(scale + list(map(parameter_scale, z[self._n :], self._ranges)))

    def adapt(self, point: Array, tangent: Array) -> Array:
        """The scale at the next point. A size rises with its state at once, and falls no faster than the tangent."""
        z, slopes = self._angles.sized(point).tolist(), tangent.tolist()
        progress = _STEEPEST * math.hypot(*(tangent / self.scale)[self._n :].tolist()) + 1 / HUGE
        for i, (size, floor) in enumerate(zip(self._sizes, self._floors)):
            magnitude = abs(z[i])
            if size > magnitude > NEGLIGIBLE * floor:
                size = max(min(size, abs(slopes[i]) / progress), size / 4, floor)
            self._sizes[i] = size = magnitude if magnitude > size else size
            if _DEEPEST * magnitude > floor:
                self._floors[i] = _DEEPEST * magnitude
            if self._zooms[i] < 1:
                self._zooms[i] = min(1, max(self._zooms[i], 3 * abs(point[i] - self._origin[i]) / size))
        self.scale = self._scale_at(z)
        return self.scale


class Escape:
    """Tells whether a curve runs off to infinity: each further growth of a state takes ever less of the parameter."""

    def __init__(self, system: System, z: Array) -> None:
        self._angles, z = system.angles, system.angles.sized(z)
        self._n, self._usual = system.n, np.maximum(np.abs(z), system.typical)[system.states]
        self._milestone, self._least, self._progress = z, np.abs(z).tolist(), 0.0

    def reached(self, z: Array, scale: Array) -> bool:
        n, states = self._n, list(map(abs, self._angles.sized(z[: self._n]).tolist()))
        sizes = zip(states, self._least, scale.tolist())
        if not any(x > _MILESTONE * least and x > _FULL_SIZE * size for x, least, size in sizes):
            self._least = list(map(min, states, self._least))
            return False
        progress = norm((z - self._milestone)[n:] / scale[n:])
        stalling = progress < min(SURE, self._progress)
        self._milestone, self._least, self._progress = z, states, progress + math.ulp(0)
        return max(states) > HUGE or (stalling and bool((states > self._usual).any()))


def scale_at(system: System, z: Array) -> Array:
    return Scales(system, z).scale
