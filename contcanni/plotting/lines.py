"""Lines through computed rows: without corners that the branch does not have, and not twice over one stretch."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial import KDTree

from ..arrays import Array
from ..tolerances import TINY

_SPACING = 1 / 400  # of the figure, between the points of a line
_MOST_PARTS = 60  # of one step
_COINCIDES = 1 / 300  # of the figure: about the width of a line


class Frame:
    """Takes data to the figure's own unit square, roughly."""

    def __init__(self, extents: Sequence[Array], logs: Sequence[bool]) -> None:
        self._logs = np.array(logs)
        sides = [np.log(extent[extent > 0]) if is_log else extent for extent, is_log in zip(extents, logs)]
        self._widths = np.array([np.ptp(side[np.isfinite(side)]) if np.isfinite(side).any() else 0 for side in sides])
        self._widths[self._widths == 0] = 1
        finite = (side[np.isfinite(side)] for side in sides)
        self._middle = np.array([np.median(side) if side.size else 0 for side in finite])

    def in_sight(self, points: Array) -> Array:
        """The same as `to_unit`, with gaps far outside the figure."""
        unit = self.to_unit(points)
        return np.where((np.abs(unit - self._middle / self._widths) < 2).all(axis=1, keepdims=True), unit, np.nan)

    def to_unit(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self._logs, np.log(np.where(points > 0, points, np.nan)), points) / self._widths

    def from_unit(self, points: Array) -> Array:
        return np.where(self._logs, np.exp(np.where(self._logs, points * self._widths, 0)), points * self._widths)


def smooth(points: Array, corners: Sequence[int], frame: Frame) -> Array:
    """More points between the rows, on a monotone cubic, which cannot overshoot any of them."""
    unit = frame.to_unit(points)
    gaps = np.flatnonzero(~np.isfinite(unit).all(axis=1))
    cuts = np.unique(np.clip([0, len(points) - 1, *corners, *gaps, *(gaps - 1), *(gaps + 1)], 0, len(points) - 1))
    parts = [points[:1]]
    for first, last in pairwise(cuts.tolist()):
        window = unit[first : last + 1]
        lengths = np.linalg.norm(np.diff(window, axis=0), axis=1)
        along = np.append(0, np.cumsum(lengths))
        if not np.isfinite(along[-1]) or along[-1] < TINY:
            parts.append(points[first + 1 : last + 1])
            continue
        apart = np.append(True, np.diff(along) > 0)
        curve = PchipInterpolator(along[apart], window[apart])
        for k, count in enumerate(np.clip(np.ceil(lengths / _SPACING), 1, _MOST_PARTS).astype(int).tolist()):
            between = np.linspace(along[k], along[k + 1], count, endpoint=False)[1:]
            parts += [frame.from_unit(curve(between)), points[first + k + 1 : first + k + 2]]
    return np.vstack(parts)


def _filled(unit: Array) -> Array:
    steps = np.flatnonzero(np.isfinite(unit[:-1] + unit[1:]).all(axis=1))
    counts = np.clip(np.linalg.norm(unit[steps + 1] - unit[steps], axis=1) / _SPACING * 2, 1, 1000).astype(int)
    owners = steps.repeat(counts)
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts).repeat(counts)) / counts.repeat(counts)
    return np.asarray(unit[owners] + shares[:, None] * (unit[owners + 1] - unit[owners]))


def beside(points: Array, drawn: Sequence[Array], frame: Frame, near: float = _COINCIDES) -> Array:
    """The line with gaps where it runs along one already drawn: two dashed lines there would add up to a solid one."""
    known = np.vstack([np.zeros((0, 2)), *(_filled(frame.in_sight(line)) for line in drawn)])
    unit = frame.in_sight(points)
    shown = np.isfinite(unit).all(axis=1)
    covered = np.zeros(len(points), dtype=bool)
    distances = KDTree(known).query(unit[shown], distance_upper_bound=near)[0] if len(known) else np.inf
    covered[shown] = np.isfinite(distances)
    # A line that only crosses another, or sets off from it, keeps its points there.
    inner = np.convolve(~covered, np.ones(9))[4:-4] == 0
    return np.where(inner[:, None], np.nan, points)
