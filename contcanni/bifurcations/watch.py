"""Step control by the quantities whose zeros matter, and the checks that nothing hides within a step."""

import math

import numpy as np

from ..arrays import Array
from ..model.system import System
from .segment import Segment

# Aiming this far past a predicted zero crosses a simple one at once. It cannot jump a close pair,
# because there the secant predicts less than half the true distance.
OVERSHOOT = 1.3

_PROBES = np.vander(np.linspace(0, 1, 9), 4, increasing=True)
_FOURTH_DIFFERENCES = np.diff(np.eye(9), 4, axis=0)


def distances_to_zero(values: Array, rates: Array, noise: Array | float) -> Array:
    """How far ahead each value reaches zero at its present rate; infinite if it moves away or is there."""
    distances = -values / rates
    return np.where((distances > 0) & (np.abs(values) > 30 * noise), distances, math.inf)


def dipping(before: Array, change: Array, after: Array, noise: Array | float) -> Array:
    """Which values may have crossed zero and come back, judged by the parabola with the expected initial `change`."""
    slope, end = change / before, after / before
    curvature = end - 1 - slope
    lowest = 1 - slope * slope / (4 * curvature)
    inside = (slope < 0) & (-slope < 2 * curvature) & (end > 0)
    return inside & (lowest < 0.3 * np.minimum(1, end)) & (np.abs(before) > 30 * noise)


class Probe:
    """The equations at nine points of a step's cubic.

    A narrow feature between two steps shows as a rough Jacobian, and a jump to another branch as a
    large residual, even where both ends look harmless.
    """

    def __init__(self, system: System, segment: Segment, rounding: Array) -> None:
        """`rounding` is the noise in each equation's rate; a row can be nothing else along a curve of branch points."""
        points = _PROBES @ segment.coefficients
        points[-1] = segment.end.z
        residuals, jacobians = system.evaluate(points)
        self.final_jacobian = jacobians[-1]
        scaled = jacobians * segment.scale
        entries = np.abs(scaled).max(axis=0)
        rows = entries.max(axis=1)
        self.defined = math.isfinite(rows.sum() + residuals.sum())
        differences = np.abs(_FOURTH_DIFFERENCES @ scaled.reshape(9, -1)).max(axis=0).reshape(entries.shape)
        self.roughness = float(
            (differences / (3e-3 * entries + (1e-7 * rows + rounding * segment.scale[: system.n])[:, None])).max()
        )
        self.straying = float((np.abs(residuals) / (rows * (3e-3 * segment.length + 1e-10) + 1e-300)).max())
