"""Whether a solution lies on a curve that has already been followed."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ..arrays import Array
from ..continuation.newton import OnCurve, correct
from ..continuation.region import absent_at
from ..continuation.roots import bracketed_zero
from ..continuation.scales import scale_at
from ..continuation.segment import Segment
from ..errors import ComputationError
from ..linear import Equations, distances_to_chords, norm
from ..systems.system import System
from ..tolerances import CONVERGED, NEAR, NEGLIGIBLE, NOISE, ON_CURVE, SAME_PLACE, TINY, TOUCHING
from .search import newton_steps, seeds_at

_NO_PINS = np.zeros(0, dtype=int)
_LIKELIEST = 12  # even where many branches meet, a point lies on one of those nearest to it
_CORRECTIONS = 3  # from a cubic, so many reach rounding
_BULGE = 0.3  # the most that a step's arc or tangent strays from its chord, against its length


def nearest_pairs(curves: Sequence[Array], points: Array, sizes: Array) -> list[tuple[Array, Array]]:
    """The rows of a curve and a point that may lie on it, the likeliest first."""
    pairs = []
    for rows in curves:
        chords = np.diff(rows, axis=0) / sizes
        misses = distances_to_chords((points[:, None] - rows[:-1]) / sizes, chords)
        is_near = misses <= np.linalg.norm(chords, axis=1) + TOUCHING
        for point, miss in zip(points, np.where(is_near, misses, math.inf).min(axis=1)):
            pairs += [(miss, rows, point)] if miss < math.inf else []
    return [pair[1:] for pair in sorted(pairs, key=lambda pair: pair[0])[:_LIKELIEST]]


def lies_on(equations: Equations, rows: Array, z: Array, scale: Array) -> bool:
    """Whether z is on the curve through `rows`: the curve's own point beside it is computed, and compared."""
    offsets, chords = (z - rows[:-1]) / scale, np.diff(rows, axis=0) / scale
    lengths = np.linalg.norm(chords, axis=1)
    if (np.abs((z - rows) / scale).max(axis=1) < SAME_PLACE).any():
        return True
    misses = distances_to_chords(offsets, chords) / (lengths + TINY)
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


def surely_on(system: System, rows: Array, points: Array) -> Array:
    """As `lies_on` for many solutions at once, in a dense system. It may say no where that would say yes."""
    everyone, scales = np.arange(len(points)), system.coordinates.sizes_at(points)
    offsets, chords = (points[:, None] - rows[:-1]) / scales[:, None], np.diff(rows, axis=0) / scales[:, None]
    k = distances_to_chords(offsets, chords).argmin(axis=1)
    offset, chord = offsets[everyone, k], chords[everyone, k]
    lengths = np.linalg.norm(chord, axis=1, keepdims=True)
    normals, t = chord / lengths, (offset * chord).sum(axis=1, keepdims=True) / lengths**2

    def corrections(z: Array) -> tuple[Array, Array]:
        is_absent = (points[:, system.states] == 0) & (z[:, system.states] == 0)
        return newton_steps(system, seeds_at(system, z, normals=normals)._replace(zeros=is_absent), scales)

    # Hermite's cubic, as the chord plus a bulge that the tangents at its ends give.
    first, last = (corrections(rows[end])[1] - normals for end in (k, k + 1))
    guesses = rows[k] + scales * (t * chord + lengths * t * (1 - t) * ((1 - t) * first - t * last))
    is_near = np.linalg.norm((guesses - points) / scales, axis=1) <= NEGLIGIBLE * lengths[:, 0]
    is_near &= (np.linalg.norm([first, last], axis=2) < _BULGE).all(axis=0) & (np.abs(t[:, 0] - 1 / 2) <= 1 / 2)
    for _ in range(_CORRECTIONS):
        guesses = guesses - corrections(guesses)[0] * scales
    return np.asarray(is_near & (np.abs((guesses - points) / scales) < NOISE).all(axis=1))


def _with_tangent(equations: Equations, row: Array, chord: Array, scale: Array) -> OnCurve:
    """The chord stands in for the tangent at a branch point or corner."""
    found = correct(equations, row, chord, scale, _NO_PINS)
    return OnCurve(row, found.tangent if found and norm((found.tangent - chord) / scale) < _BULGE else chord)


def each_once(system: System, points: Iterable[Array]) -> list[Array]:
    """The points without repeats. A multiple root is only found to the root of the rounding error."""
    kept: list[Array] = []
    for z in points:
        singular = np.linalg.svd(np.nan_to_num(system.evaluate(z)[1][:, :-1] * system.coordinates.sizes_at(z)[:-1]))[1]
        near = (NEAR if singular[-1] < NEAR * max(singular[0], 1) else TOUCHING) * system.coordinates.sizes_at(z)
        if not any((np.abs(system.angles.shortest(system.orbit(z) - old)) < near).all(axis=1).any() for old in kept):
            kept.append(z)
    return kept


def arc_between(system: System, first: Array, last: Array, share: float) -> OnCurve:
    """The point of the arc between two rows that lies across from a share of their chord."""
    last, scale = system.angles.nearest(last, first), scale_at(system, first)
    pinned = absent_at(system, (first + last) / 2)
    equations = partial(system.piece_at((first + last) / 2).equations, pinned=pinned)
    if (found := correct(equations, first + share * (last - first), last - first, scale, pinned, True)) is None:
        raise ComputationError("no solution could be computed between two rows")
    return found


def between_rows(system: System, first: Array, last: Array, value: float) -> Array | None:
    """The point at a value of the parameter, on the arc between two rows. A solve there could land beyond a fold."""

    def point(share: float) -> Array:
        return (last if share else first) if share in (0, 1) else arc_between(system, first, last, share).z

    with suppress(ComputationError):
        z = point(bracketed_zero(lambda share: point(share)[-1] - value, 0, 1, CONVERGED / 1e3))
        return np.append(z[:-1], value)
    return None
