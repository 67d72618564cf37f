"""Whether a solution lies on a curve that has already been followed."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..continuation.newton import Equations, OnCurve, correct, norm
from ..continuation.segment import Segment
from ..tolerances import ON_CURVE, SAME_PLACE, TINY, TOUCHING

_NO_PINS = np.zeros(0, dtype=int)
_LIKELIEST = 12  # even where many branches meet, a point lies on one of those nearest to it
_BULGE = 0.3  # the most that a step's arc or tangent strays from its chord, against its length


def nearest_pairs(curves: Sequence[Array], points: Array, sizes: Array) -> list[tuple[Array, Array]]:
    """The rows of a curve and a point that may lie on it, the likeliest first."""
    pairs = []
    for rows in curves:
        offsets, chords = (points[:, None] - rows[:-1]) / sizes, np.diff(rows, axis=0) / sizes
        squares = (chords * chords).sum(axis=1) + TINY
        shares = np.clip((offsets * chords).sum(axis=2) / squares, 0, 1)
        misses = np.linalg.norm(offsets - shares[..., None] * chords, axis=2)
        for point, miss in zip(points, np.where(misses <= np.sqrt(squares) + TOUCHING, misses, math.inf).min(axis=1)):
            pairs += [(miss, rows, point)] if miss < math.inf else []
    return [pair[1:] for pair in sorted(pairs, key=lambda pair: pair[0])[:_LIKELIEST]]


def lies_on(equations: Equations, rows: Array, z: Array, scale: Array) -> bool:
    """Whether z is a point of the curve through `rows`."""
    offsets, chords = (z - rows[:-1]) / scale, np.diff(rows, axis=0) / scale
    lengths = np.linalg.norm(chords, axis=1)
    if (np.abs((z - rows) / scale).max(axis=1) < SAME_PLACE).any():
        return True
    shares = np.clip((offsets * chords).sum(axis=1) / lengths**2, 0, 1)
    misses = np.linalg.norm(offsets - shares[:, None] * chords, axis=1) / lengths
    if (misses * lengths < SAME_PLACE).any():  # a straight stretch needs no solver
        return True
    for k in np.argsort(misses)[:3]:
        if misses[k] < _BULGE:
            chord = chords[k] / lengths[k] * scale
            first, last = (_with_tangent(equations, row, chord, scale) for row in rows[k : k + 2])
            segment = Segment(first, last, scale)
            found = correct(equations, segment.point(segment.position(z)), chord, scale, _NO_PINS)
            if found and norm((found.z - z) / scale) < ON_CURVE:
                return True
    return False


def _with_tangent(equations: Equations, row: Array, chord: Array, scale: Array) -> OnCurve:
    """The chord stands in for the tangent at a branch point or corner."""
    found = correct(equations, row, chord, scale, _NO_PINS)
    return OnCurve(row, found.tangent if found and norm((found.tangent - chord) / scale) < _BULGE else chord)
