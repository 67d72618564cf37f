"""Enclosing a border collision, piece by piece.

The formulas of each side are smooth and have their own arc, along which stability does not change and the kink's
level is strictly monotone. The equilibria are the half of each arc that lies on its own side.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..tolerances import SURE
from .balls import Ball
from .crossings import Ladder, ladder_at
from .equations import Equations
from .intervals import Interval, around, hull, meet
from .neighbourhood import Found, Neighbourhood, discs_of, halves_of, zero_on_arc
from .program import Program

_WIDTH = 1.0  # of each side's box against its length, so that the two boxes share a part that is not flat


class _Side(NamedTuple):
    ladder: Ladder
    holds: Array
    places: Interval
    unstable: Array
    rises: Array


def _side(equations: Equations, z: Array, level: int, above: bool) -> _Side | None:
    smooth = equations.on_side(level, above)
    if (ladder := ladder_at(smooth, z, _WIDTH)) is None:
        return None
    outputs = [level, *equations.gradients([level])[0], equations.graph.roughness([level])]
    values = equations.program(outputs)(ladder.arcs.boxes, equations.work)
    speed = Ball.of(values.at((slice(None), None, slice(1, -1)))).applied(ladder.tangent).at((slice(None), 0))
    reach, places = zero_on_arc(ladder.start, Ball.of(values.at((-1, 0))), speed, ladder.tangent)
    unstable = discs_of(equations, ladder.arcs.linear.stability, z).unstable()[0]
    holds = ladder.arcs.is_arc & (reach < ladder.lengths / 2) & (unstable >= 0) & (values.high[:, -1] == 0)
    return _Side(ladder, holds, places, unstable, speed.centre > 0) if holds.any() else None


def enclose_collision(equations: Equations, z: Array) -> Found:
    levels = equations.graph.levels(equations.residuals)
    values = equations.program(levels)(around(z[None], SURE * equations.scale(z)), equations.work)
    if values.holds_zero.sum() != 1:
        return Found()
    level = levels[values.holds_zero.argmax()]
    below, above = (_side(equations, z, level, is_above) for is_above in (False, True))
    if below is None or above is None:
        return Found()
    enclosure = hull(*(side.places.at(np.flatnonzero(side.holds)[-1]) for side in (below, above)))
    halves, boxes = [], []
    for arc, (ladder, holds, _, unstable, rises) in enumerate((below, above)):
        row = int(holds.argmax())
        counts = {1 if rises[row] == bool(arc) else -1: int(unstable[row])}
        halves += halves_of(equations, enclosure, arc, ladder.along, ladder.tangent.at(row), counts)
        boxes.append(ladder.arcs.boxes.at(row))
    arc_of = partial(_side_of, equations, equations.program([level]))
    return Found(enclosure, Neighbourhood(enclosure, meet(*boxes), halves, arc_of, is_junction=True))


def _side_of(equations: Equations, level: Program, nodes: Interval) -> Array:
    low, high = level(nodes, equations.work).at((slice(None), 0))
    return np.where(low > 0, 1, np.where(high < 0, 0, -1))
