"""The equations between the ends of a step: whether they are smooth there, and hold."""

import math
from functools import cache

import numpy as np

from ..arrays import Array, largest
from ..systems.system import System
from ..tolerances import NEGLIGIBLE, NOISE, ON_CURVE, TINY
from .segment import Segment

_CUBIC_ERROR = 3e-3  # what a smooth step may leave of a fourth difference, or of a residual, against the Jacobian
_PROBED = 0.04  # the length over which nine points are probed


@cache
def _probes(stretches: int) -> tuple[Array, Array]:
    """The powers at each point, and the fourth differences of neighbours and across the whole step."""
    count = 8 * stretches + 1
    coarse = np.diff(np.eye(count)[::stretches], 4, axis=0)
    fine = np.diff(np.eye(count), 4, axis=0)[: count * (stretches > 1)]
    return np.vander(np.linspace(0, 1, count), 4, increasing=True), np.vstack((np.eye(count), coarse, fine))


class Probe:
    """The equations at nine or more points of a step's cubic, as close together in a long step as in a short one.

    `roughness` is the largest fourth difference of an entry of the Jacobian, and `straying` the largest residual, each
    over what is allowed. They show a narrow feature and a jump to another branch, even where both ends look harmless.
    """

    def __init__(self, system: System, segment: Segment, rounding: Array) -> None:
        """`rounding` is the noise in each equation's rate; a row can be nothing else along a curve of branch points."""
        pattern = system.pattern
        length = float(largest(np.abs(segment.chord))) if pattern.is_sparse else segment.length
        powers, differences = _probes(max(1, math.ceil(length / _PROBED - NEGLIGIBLE)))
        self.points = points = powers.dot(segment.coefficients)
        points[-1], count, (entry_rows, entry_columns) = segment.end.z, len(points), pattern.places
        residuals, self.entries = system.entries(points)
        sizes = np.abs(differences.dot(self.entries * segment.scale[entry_columns]))
        entries = largest(sizes[:count])
        rows = np.maximum.reduceat(entries, pattern.row_starts)
        allowed = _CUBIC_ERROR * entries + (ON_CURVE * rows + rounding * segment.scale[system.states])[entry_rows]
        # Each is above 1 where the step must be refused, and NaN where the equations are undefined.
        self.roughness = float(largest(sizes[count:] / allowed, None))
        straying = float(largest(np.abs(residuals) / (rows + TINY), None))
        self.straying = straying / (_CUBIC_ERROR * length + 10 * NOISE)
        self.defined = math.isfinite(self.roughness + self.straying)
