"""The geometry of boxes that may be unbounded: their sizes, their division, and a short list that covers many."""

import numpy as np

from ..arrays import Array
from ..checker.intervals import Interval

_CUT = 0.4871  # of a side: round values are avoided, since zeros favour them
_STRIDE = 6.0  # the natural logarithm of the factor at which an infinite side is cut


class Geometry:
    """Lengths are measured linearly up to `units`, and in logarithms beyond."""

    def __init__(self, units: Array) -> None:
        self.units = units

    def _stretched(self, boxes: Interval) -> Interval:
        low, high = np.arcsinh(boxes.low / self.units), np.arcsinh(boxes.high / self.units)
        least, most = np.minimum(high, 0) - _STRIDE, np.maximum(low, 0) + _STRIDE
        return Interval(np.where(np.isfinite(low), low, least), np.where(np.isfinite(high), high, most))

    def widths(self, boxes: Interval) -> Array:
        low, high = self._stretched(boxes)
        return np.asarray(high - low)

    def middles(self, boxes: Interval) -> Array:
        low, high = self._stretched(boxes)
        return np.asarray(np.clip(self.units * np.sinh(low + _CUT * (high - low)), *boxes))


def gathered(boxes: Interval, geometry: Geometry, most: int) -> list[Interval]:
    """At most so many boxes that cover them all, parted at the widest gaps."""
    groups = [boxes] if len(boxes.low) else []
    while 0 < len(groups) < most:
        gaps = [_widest_gap(group, geometry) for group in groups]
        widest = max(range(len(groups)), key=lambda k: gaps[k][0])
        if gaps[widest][0] <= 0:
            break
        group, is_before = groups.pop(widest), gaps[widest][1]
        groups += [group.at(is_before), group.at(~is_before)]
    hulls = [Interval(group.low.min(axis=0), group.high.max(axis=0)) for group in groups]
    return sorted(hulls, key=lambda box: box.low[::-1].tolist())


def _widest_gap(boxes: Interval, geometry: Geometry) -> tuple[float, Array]:
    low, high = np.sort(boxes.low, axis=0), np.sort(boxes.high, axis=0)
    if len(low) < 2:
        return 0.0, low
    gaps = geometry.widths(Interval(high[:-1], low[1:]))
    place, side = np.unravel_index(gaps.argmax(), gaps.shape)
    return float(gaps[place, side]), boxes.high[:, side] <= high[place, side]
