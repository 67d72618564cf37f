"""Enclosing a fold, Hopf, flip or Neimark-Sacker point.

In a box whose zeros are one arc, one simple eigenvalue or pair is near the boundary of stability, and its growth is
strictly monotone along the arc. Then it crosses at most once, and interval Newton shows that it does, and where.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .arcs import LEAST_MARGIN, Arcs, directions, enclose
from .balls import Ball
from .equations import Equations
from .intervals import Interval
from .neighbourhood import (
    SIZES,
    Found,
    Neighbourhood,
    counts_beside,
    discs_of,
    halves_of,
    interval_of,
    type_of,
    zero_on_arc,
)

_THIN = 1 / 64  # the width of a box across its arc, against its length


class Ladder(NamedTuple):
    """Ever smaller boxes about the arc through a point. The last has no length, and holds one zero."""

    arcs: Arcs
    along: int
    lengths: Array
    start: Ball
    tangent: Ball


def ladder_at(equations: Equations, z: Array, width: float = _THIN) -> Ladder | None:
    scale = equations.scale(z)
    (direction,) = directions(equations.linearise(Interval(z[None], z[None])).jacobian.centre, scale[None])
    along, sizes = int(np.abs(direction).argmax()), np.append(SIZES, 0)[:, None]
    chords = sizes * direction / direction[along] * scale
    arcs = enclose(equations, np.tile(z, (len(sizes), 1)), chords, along, (width * sizes + LEAST_MARGIN) * scale)
    if not arcs.is_arc[-1]:
        return None
    return Ladder(arcs, along, chords[:, along], Ball(z, arcs.distance[-1]), arcs.slices.tangent())


def enclose_crossing(equations: Equations, z: Array, code: str) -> Found:
    if (ladder := ladder_at(equations, z)) is None:
        return Found()
    arcs, tangent = ladder.arcs, ladder.tangent
    discs = discs_of(equations, arcs.linear.stability, z)
    crossing = discs.crossing()
    speed = discs.speed(crossing, equations.changes(arcs.boxes, interval_of(tangent)).stability)
    reach, places = zero_on_arc(ladder.start, discs.growth(crossing).at(-1), speed, tangent)
    holds = arcs.is_arc & crossing.is_simple & (reach < ladder.lengths / 2) & _same_eigenvalue(crossing.eigenvalue)
    rows = [row for row in np.flatnonzero(holds).tolist() if type_of(crossing, row, equations.is_map) == code]
    if not rows or not crossing.is_simple[-1]:
        return Found()
    enclosure, widest = places.at(rows[-1]), rows[0]
    halves = halves_of(
        equations, enclosure, 0, ladder.along, tangent.at(widest), counts_beside(crossing, speed, widest)
    )
    return Found(enclosure, Neighbourhood(enclosure, arcs.boxes.at(widest), halves))


def _same_eigenvalue(values: Ball) -> Array:
    """Whether each box watches the eigenvalue that the last one does, or its conjugate."""
    upper = values.centre.real + 1j * np.abs(values.centre.imag)
    return np.asarray(np.abs(upper - upper[-1]) <= values.radius + values.radius[-1])
