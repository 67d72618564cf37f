"""The units in which steps are measured, adapted along a branch."""

import math

import numpy as np

from ..arrays import Array
from ..model.system import System

_STEEPEST = 4.0  # a state's size stops shrinking once it falls this many times faster than the parameter moves
_DEEPEST = 1e-7  # of the largest size seen; further down a state may be rounding noise
_PARAMETER_REACH = 5.0  # times its own value, where the range spans orders of magnitude


def _zoom(system: System, z: Array, scale: Array) -> Array:
    """Factors below 1 for states, such as a temperature, that matter within a tiny share of their size."""
    points, n = np.array([z, z, z]), system.n
    points[1, :n] += 1e-8 * scale[:n] * (1 + np.sin(np.arange(n)) ** 2) * (z[:n] != 0)
    points[2, n:] += 0.01 * scale[n:]
    here, moved, beside = system.evaluate(points)[1] * scale
    rows = np.fmax(np.abs(here), np.abs(beside)).max(axis=1, keepdims=True)
    bending = np.nan_to_num(np.abs(moved - here)[:, :n] / rows, posinf=0).max(axis=0) / 1e-8
    return np.where(np.abs(z[:n]) > 0.1 * scale[:n], np.clip(300 / (bending + 1e-300), 1e-5, 1), 1)


class Scales:
    """A state is measured against its own size, so that growth and decay take steps in proportion.

    A state that heads straight for zero would never get there that way, so its size stops shrinking
    once it dominates the tangent.
    """

    def __init__(self, system: System, z: Array) -> None:
        self._n = n = system.n
        self._sizes = system.sizes_at(z)[:n].tolist()
        self._floors = [_DEEPEST * size for size in self._sizes]
        self._weight = 2 * min(math.sqrt(n), 3)  # many states that move together should not shorten the step
        self._ranges = system.ranges.tolist()
        self._origin, self._zooms = z.tolist(), [1.0] * n
        self._zooms = _zoom(system, z, self._scale_at(self._origin)).tolist()
        self.scale = self._scale_at(self._origin)

    def _scale_at(self, z: list[float]) -> Array:
        scale = [self._weight * zoom * size for zoom, size in zip(self._zooms, self._sizes)]
        for value, (low, high) in zip(z[self._n :], self._ranges):
            width, nearest = high - low, min(abs(low), abs(high))
            reach = _PARAMETER_REACH * max(abs(value), nearest or 1e-3 * width)
            scale.append(width if low < 0 < high else min(width, reach))
        return np.array(scale)

    def adapt(self, point: Array, tangent: Array) -> Array:
        z, slopes = point.tolist(), tangent.tolist()
        pace = _STEEPEST * math.hypot(*(tangent / self.scale)[self._n :].tolist()) + 1e-100
        for i, (size, floor) in enumerate(zip(self._sizes, self._floors)):
            magnitude = abs(z[i])
            if magnitude > 0.01 * floor:
                size = max(min(size, abs(slopes[i]) / pace), 0.25 * size, floor)
            self._sizes[i] = size = max(magnitude, size)
            self._floors[i] = max(floor, _DEEPEST * magnitude)
            if self._zooms[i] < 1:
                self._zooms[i] = min(1, max(self._zooms[i], 3 * abs(z[i] - self._origin[i]) / size))
        self.scale = self._scale_at(z)
        return self.scale


def scale_at(system: System, z: Array) -> Array:
    return Scales(system, z).scale
