"""Step control by the quantities whose zeros matter, and the checks that nothing hides within a step."""

import math
from collections.abc import Iterable

import numpy as np

from ..arrays import Array, largest
from ..model.system import System
from .segment import Segment

# Aiming this far past a predicted zero crosses a simple one at once. It cannot jump a close pair,
# because there the secant predicts less than half the true distance.
OVERSHOOT = 1.3

_PROBES = np.vander(np.linspace(0, 1, 9), 4, increasing=True)
_VALUES_AND_DIFFERENCES = np.vstack((np.eye(9), np.diff(np.eye(9), 4, axis=0)))


def distances_to_zero(values: Iterable[float], rates: Iterable[float], noise: Iterable[float]) -> list[float]:
    """How far ahead each value reaches zero at its present rate; infinite if it moves away or is there."""
    return [-v / r if v * r < 0 and abs(v) > 30 * level else math.inf for v, r, level in zip(values, rates, noise)]


def dips(before: float, change: float, after: float) -> bool:
    """Whether a value may have crossed zero and come back, judged by the parabola with initial slope `change`."""
    slope, end = change / before, after / before
    curvature = end - 1 - slope
    return end > 0 and 0 < -slope < 2 * curvature and 1 - slope * slope / (4 * curvature) < 0.3 * min(1, end)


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
        sizes = np.abs(_VALUES_AND_DIFFERENCES @ scaled.reshape(9, -1))
        entries = largest(sizes[:9]).reshape(system.n, -1)
        rows = largest(entries, 1)
        allowed = 3e-3 * entries + (1e-7 * rows + rounding * segment.scale[: system.n])[:, None]
        # Each is above 1 where the step must be refused, and NaN where the equations are undefined.
        self.roughness = float(largest(sizes[9:] / allowed.ravel(), None))
        self.straying = float(largest(np.abs(residuals) / (rows + 1e-300), None)) / (3e-3 * segment.length + 1e-10)
        self.defined = math.isfinite(self.roughness + self.straying)
