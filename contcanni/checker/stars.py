"""A star is a special point, with a box whose zeros are that point and a few rays, the half-arcs that leave it.

A hint offers several boxes, from the widest to the narrowest. The widest that passes is the star's box, and the
narrowest gives the point's enclosure.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays import Array
from .arcs import enclose
from .balls import Ball, raised
from .discs import Crossing
from .entries import index, numbers
from .equations import Equations
from .graph import ZERO
from .identities import vanishes
from .intervals import Interval, around, hull, inside, meet

AnyEquations = TypeVar("AnyEquations", bound=Equations)


class Ray(NamedTuple):
    """The part of an arc on which the coordinate `along` is greater (sign 1) or less (-1) than at the point."""

    arc: int
    along: int
    sign: int
    unstable: int  # eigenvalues, at each of its zeros
    tangent: Ball  # over the whole arc, with 1 as its component `along`


class Star(NamedTuple):
    type: str
    enclosure: Interval
    box: Interval | None = None  # None if the point exists, but its rays are not understood
    rays: tuple[Ray, ...] = ()
    arc_of: Callable[[Interval], Array] = lambda nodes: np.zeros(len(nodes.low))  # -1 where that cannot be told

    def ray_of(self, nodes: Interval) -> Array:
        """Of the zero in each small box; or -1."""
        found = np.full(len(nodes.low), -1)
        if self.box is not None and (rows := np.flatnonzero(inside(nodes, self.box))).size:
            arcs = self.arc_of(nodes := nodes.at(rows))
            for k, (arc, along, sign, *_) in enumerate(self.rays):
                low, high = self.enclosure.at(along)
                is_beyond = nodes.low[:, along] > high if sign > 0 else nodes.high[:, along] < low
                found[rows[(arcs == arc) & is_beyond]] = k
        return found


def rays_of(arc: int, along: int, tangent: Ball, crossing: Crossing, speed: Ball, row: int) -> tuple[Ray, ...]:
    """The two halves of an arc on which one eigenvalue or pair crosses the boundary of stability at this speed."""
    crossed, others = 2 if crossing.eigenvalue.centre[row].imag else 1, int(crossing.others_unstable[row])
    counts = {sign: others + crossed if sign * speed.centre[row] > 0 else others for sign in (-1, 1)}
    return tuple(Ray(arc, along, sign, count, tangent.at(row)) for sign, count in counts.items())


class _Ladder:
    """Boxes about one arc. The last has no length, and holds one zero, the start."""

    def __init__(self, equations: Equations, centre: Array, hint: Mapping[str, Any]) -> None:
        self.along, chords = index(hint["along"], len(centre)), numbers(hint["chords"], None, len(centre))
        chords, room = np.vstack((chords, 0 * centre)), numbers(hint["room"], len(chords) + 1, len(centre))
        self.arcs = arcs = enclose(equations, np.tile(centre, (len(chords), 1)), chords, self.along, room)
        self.start, self.tangent = Ball(centre, arcs.distance[-1]), arcs.slices.tangent()
        self._holds = arcs.is_arc & arcs.is_arc[-1] & inside(self.start.interval, arcs.inner)

    def zero(self, value: Ball, speed: Ball) -> tuple[Array, Interval]:
        """Interval Newton, for a function with this value at the start and these derivatives along the arc.

        Whether it has exactly one zero on the arc in each box, which is within |value / speed| of the start; and where.
        """
        reach = np.where(speed.least_size > 0, raised(value.size / speed.least_size), np.inf)
        places = around(self.start.centre, raised(self.start.radius + reach[:, None] * self.tangent.size))
        return self._holds & (reach < np.abs(self.arcs.chords[:, self.along])), places


def crossing_star(equations: Equations, centre: Array, hint: Mapping[str, Any]) -> Star | None:
    """A fold, Hopf, flip or Neimark-Sacker point.

    The box's zeros are one arc. On it only one simple eigenvalue or pair can reach the boundary of stability, and its
    growth is strictly monotone. If that eigenvalue is 0, or the multiplier 1, the arc turns there: a fold.
    """
    ladder = _Ladder(equations, centre, hint)
    discs = equations.discs(ladder.arcs.linear.stability, centre)
    crossing = discs.crossing()
    speed = discs.speed(crossing, equations.changes(ladder.arcs.outer, ladder.tangent.interval).stability)
    holds, places = ladder.zero(discs.growth(crossing).at(-1), speed)
    # The eigenvalue that is known at the start must be the one that each box watches, or its conjugate.
    upper = crossing.eigenvalue.centre.real + 1j * np.abs(crossing.eigenvalue.centre.imag)
    is_same = raised(np.abs(upper - upper[-1]) + crossing.eigenvalue.radius[-1]) < crossing.isolation
    if not (rows := np.flatnonzero(holds & is_same & crossing.is_simple & crossing.is_simple[-1])).size:
        return None
    value, widest = upper[rows[0]], rows[0]
    code = "PD" if equations.is_map and value.real < 0 else "LP"
    if value.imag:
        code = "NS" if equations.is_map else "H"
    rays = rays_of(0, ladder.along, ladder.tangent, crossing, speed, widest)
    return Star(code, places.at(rows[-1]), ladder.arcs.inner.at(widest), rays)


def levels_of(equations: Equations) -> list[int]:
    """The functions that are zero on the kinks and switches."""
    levels = map(equations.graph.level, equations.graph.below(equations.parsed))
    return [level for level in dict.fromkeys(levels) if level is not None]


def _formulas(equations: Equations, level: int, sign: int, with_kinks: bool) -> list[int]:
    """The equations, then their guard, as they are written for this sign of the level."""
    graph = equations.graph

    def change(node: int, op: str, args: list[int]) -> int | None:
        if graph.level(node) != level:
            return None
        if op in ("switch", "off_switch"):
            return args[2 - sign] if op == "switch" else ZERO
        if not with_kinks:
            return None
        return args[0] if sign > 0 else args[1] if op == "min" else graph.negative(args[0])

    return graph.rebuilt([*equations.parsed, equations.guard], change)


def side_of(equations: AnyEquations, level: int, sign: int) -> AnyEquations:
    """The equations of one side, continued beyond it. Their guard also asks that the case between is defined."""
    *formulas, guard = _formulas(equations, level, sign, with_kinks=True)
    between = _formulas(equations, level, 0, with_kinks=False)[-1]
    return equations.with_formulas(formulas, equations.graph.total((guard, between, equations.graph.guard([level]))))


def is_continuous(equations: Equations, level: int) -> bool:
    """Whether the three cases of the equations agree exactly where the level is zero."""
    graph = equations.graph
    above, at, below = (_formulas(equations, level, sign, with_kinks=False)[:-1] for sign in (1, 0, -1))
    pairs = (*zip(above, at), *zip(below, at))
    return all(a == b or vanishes(graph, graph.apply("subtract", a, b), level) for a, b in pairs)


def collision_star(equations: Equations, centre: Array, hint: Mapping[str, Any]) -> Star | None:
    """A border collision.

    Each side's formulas have their own arc, along which stability does not change and the level is strictly monotone.
    The equations are continuous, so both arcs meet the border at one point. Each has a ray on its own side.
    """
    levels = levels_of(equations)
    if not is_continuous(equations, level := levels[index(hint["level"], len(levels))]):
        return None
    program = equations.program([level, *equations.gradients([level])[0]])
    rays, boxes, enclosures = [], [], []
    for arc, sign in enumerate((-1, 1)):
        ladder = _Ladder(side := side_of(equations, level, sign), centre, hint["sides"][arc])
        values = Ball.of(program(ladder.arcs.outer))
        speed = values.at((slice(None), None, slice(1, None))).applied(ladder.tangent).at((slice(None), 0))
        holds, places = ladder.zero(values.at((-1, 0)), speed)
        unstable = side.discs(ladder.arcs.linear.stability, centre).unstable()[0]
        if not (rows := np.flatnonzero(holds & (unstable >= 0))).size:
            return None
        onward = sign if speed.centre[rows[0]] > 0 else -sign
        rays.append(Ray(arc, ladder.along, onward, int(unstable[rows[0]]), ladder.tangent.at(rows[0])))
        boxes.append(ladder.arcs.inner.at(rows[0]))
        enclosures.append(places.at(rows[-1]))

    def arc_of(nodes: Interval) -> Array:
        low, high = program(nodes).at((slice(None), 0))
        return np.where(low > 0, 1, np.where(high < 0, 0, -1))

    enclosure, box = hull(*enclosures), meet(*boxes)
    return Star("BC", enclosure, box, tuple(rays), arc_of) if inside(enclosure, box) else None
