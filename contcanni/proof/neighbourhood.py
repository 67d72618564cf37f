"""What is proved about a special point: a box in which it is the only one, and the half-arcs that leave it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..tolerances import SURE
from .balls import Ball, raised
from .discs import Crossing, Discs
from .equations import Equations
from .intervals import Interval, around

SIZES = 0.25 * 3.0 ** -np.arange(16)  # of the boxes that are tried, scaled; the last is just above SURE


class Half(NamedTuple):
    """The part of an arc on which one coordinate is greater (sign 1) or less (-1) than at the point."""

    arc: int
    along: int
    sign: int
    unstable: int
    is_outside: bool  # of the bounds or the range


def _only_arc(nodes: Interval) -> Array:
    return np.zeros(len(nodes.low), dtype=int)


@dataclass
class Neighbourhood:
    """Every zero in `box` is the point or lies on one of the `halves`."""

    enclosure: Interval
    box: Interval
    halves: list[Half]
    arc_of: Callable[[Interval], Array] = _only_arc  # of the zero in each small box; -1 if that cannot be told
    is_junction: bool = False  # of two arcs, where Krawczyk's test must fail
    drawn: list[tuple[int, float, float]] = field(default_factory=list)  # a half, and a stretch of it from the point

    @property
    def centre(self) -> Array:
        return Ball.of(self.enclosure).centre

    @property
    def core(self) -> Interval:
        return Interval((self.box.low + self.centre) / 2, (self.box.high + self.centre) / 2)

    def half_of(self, nodes: Interval) -> Array:
        arcs, found = self.arc_of(nodes), np.full(len(nodes.low), -1)
        for k, (arc, along, sign, *_) in enumerate(self.halves):
            low, high = self.enclosure.at(along)
            found[(arcs == arc) & (nodes.low[:, along] > high if sign > 0 else nodes.high[:, along] < low)] = k
        return found

    def covered(self, scale: Array) -> Interval:
        """The part of the box in which every zero within the bounds has been drawn."""
        low, high = self.box.low.copy(), self.box.high.copy()
        for k, (_, along, sign, _, is_outside) in enumerate(self.halves):
            reach = SURE * scale[along]
            for _, near, far in sorted(stretch for stretch in self.drawn if stretch[0] == k):
                reach = max(reach, far) if near <= reach else reach
            if not is_outside and sign > 0:
                high[along] = min(high[along], self.centre[along] + reach + SURE * scale[along])
            elif not is_outside:
                low[along] = max(low[along], self.centre[along] - reach - SURE * scale[along])
        return Interval(low, high)


class Found(NamedTuple):
    """A point may be enclosed although the branches about it are not understood."""

    enclosure: Interval | None = None
    neighbourhood: Neighbourhood | None = None


def interval_of(ball: Ball) -> Interval:
    is_known = np.isfinite(ball.centre + ball.radius)
    return around(np.where(is_known, ball.centre, 0), np.where(is_known, ball.radius, np.inf))


def discs_of(equations: Equations, matrices: Ball, z: Array) -> Discs:
    """`z` is a point, or has one for each matrix."""
    count, size = matrices.centre.shape[:2]
    equations.work.solve(size, count, 10)
    scale = np.broadcast_to(equations.scale(z)[..., equations.system.kernel.kept], (count, size))
    return Discs(matrices, scale, equations.is_map)


def type_of(crossing: Crossing, row: int, is_map: bool) -> str:
    """On a single arc, an eigenvalue 0 or a multiplier 1 that crosses at a finite speed makes a fold."""
    value = crossing.eigenvalue.centre[row]
    if value.imag:
        return "NS" if is_map else "H"
    return "PD" if is_map and value.real < 0 else "LP"


def halves_of(
    equations: Equations, point: Interval, arc: int, along: int, tangent: Ball, unstable: dict[int, int]
) -> list[Half]:
    """`unstable` has the count for each sign that is an arc of equilibria."""
    domain, slack = equations.domain, SURE * equations.scale(point.low)[along] * tangent.least_size

    def leaves(sign: int) -> bool:
        room = np.where(sign * tangent.centre > 0, domain.high - point.low, point.high - domain.low)
        return bool(((slack > 0) & (room <= slack)).any())

    return [Half(arc, along, sign, count, leaves(sign)) for sign, count in unstable.items()]


def counts_beside(crossing: Crossing, speed: Ball, row: int) -> dict[int, int]:
    crossed = 2 if crossing.eigenvalue.centre[row].imag else 1
    return {sign: int(crossing.others_unstable[row] + crossed * (sign * speed.centre[row] > 0)) for sign in (-1, 1)}


def zero_on_arc(start: Ball, value: Ball, speed: Ball, tangent: Ball) -> tuple[Array, Interval]:
    """Interval Newton, for a function with this value at `start`: how far along each arc its zero can be, and where."""
    reach = np.where(speed.least_size > 0, raised(value.size / speed.least_size), np.inf)
    return reach, around(start.centre, raised(start.radius + reach[:, None] * tangent.size))
