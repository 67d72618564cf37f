"""The hint from which the checker makes a listed point's star: boxes of many sizes, shaped to the arcs through it."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array
from ..checker.balls import Ball
from ..checker.intervals import Interval, around
from ..checker.invasions import Invasion
from ..checker.stars import Star, levels_of, side_of
from ..checker.verdict import star_of
from ..tolerances import SURE
from .equations import CountedEquations
from .fitting import LEAST_MARGIN, directions, room_about

Hint: TypeAlias = dict[str, Any]

_SIZES = 0.25 * 3.0 ** -np.arange(16)[:, None]  # of the boxes, scaled; the last is just above SURE
_THIN = 1 / 64  # the width of a box across its arc, against its length
_SQUARE = 1.0  # the same at a kink, so that the boxes of the two sides share a part that is not flat
_ROOM = 3  # a branch point's box is this much wider than its arcs would be if they were straight


class Listed(NamedTuple):
    type: str
    z: Array  # all the states, then the parameter
    period: int = 1


class Enclosed(NamedTuple):
    hint: Hint
    star: Star

    @property
    def centre(self) -> Array:
        return np.asarray(self.hint["centre"])

    @property
    def is_junction(self) -> bool:
        """Of two arcs, where Krawczyk's test must fail."""
        return self.star.type in ("BP", "BC")

    @property
    def box(self) -> Interval:
        assert self.star.box is not None
        return self.star.box

    @property
    def core(self) -> Interval:
        return Interval((self.box.low + self.centre) / 2, (self.box.high + self.centre) / 2)


def _ladder(equations: CountedEquations, z: Array, width: float) -> Hint:
    scale, sizes = equations.scale(z), np.vstack((_SIZES, [0]))
    (direction,) = directions(equations.linearise(Interval(z[None], z[None])).jacobian.centre, scale[None])
    along = int(np.abs(direction).argmax())
    chords = np.nan_to_num(sizes * direction / direction[along] * scale)
    room = room_about(equations, np.tile(z, (len(sizes), 1)), chords, along, (width * sizes + LEAST_MARGIN) * scale)
    return {"along": along, "chords": chords[:-1], "room": room}


def _collision(equations: CountedEquations, z: Array) -> Hint | None:
    levels = levels_of(equations)
    (is_zero,) = equations.program(levels)(around(z[None], SURE * equations.scale(z))).holds_zero
    if is_zero.sum() != 1:
        return None
    sides = [side_of(equations, levels[is_zero.argmax()], sign) for sign in (-1, 1)]
    return {"centre": z, "level": int(is_zero.argmax()), "sides": [_ladder(side, z, _SQUARE) for side in sides]}


def _invasion(equations: CountedEquations, z: Array) -> Hint | None:
    levels = equations.levels(z)
    levels[[*equations.removed, -1]] = np.nan
    if (face := equations.invariant_face(levels)) is None:
        return None
    absent, z, mode = equations.faces[face].held, z.copy(), np.zeros(len(z))
    z[absent] = levels[absent]
    point, scale = Interval(z[None], z[None]), equations.scale(z)[absent]
    block = equations.linearise(point).jacobian.centre[0][np.ix_(absent, absent)]
    left, _, right = np.linalg.svd(np.nan_to_num(block * scale / scale[:, None], posinf=0, neginf=0))
    mode[absent], leader = right[-1] * scale, int(absent[np.abs(right[-1]).argmax()])
    hint = {"centre": z, "face": face, "leader": leader, "mode": mode / mode[leader]}
    hint["dependent"] = int(np.abs(left[:, -1]).argmax())
    boxes = _invasion_boxes(equations, Invasion(equations, z, hint), point)
    return hint | boxes if np.isfinite(list(boxes.values())).all() else None


def _invasion_boxes(equations: CountedEquations, invasion: Invasion, point: Interval) -> Hint:
    z, k, linear = point.low[0], invasion.leader, invasion.at_point
    scale, resting = equations.scale(z), invasion.resting(linear).centre[0]
    invading = invasion.invaders(point, linear, Ball.exact(invasion.mode[None]), np.zeros((1, 1))).tangent().centre[0]
    span = _SIZES * np.min(scale / np.abs(resting))
    amplitude = _SIZES * np.min(scale / np.abs(invading * ~invasion.follows))
    amplitude = np.minimum(amplitude, span / (_ROOM * abs(invading[-1])))
    spare = _ROOM * np.abs(invading) * amplitude + _SIZES * scale / _ROOM
    of_absent = amplitude * (_ROOM * np.abs(invasion.mode) + scale / scale[k])
    radii = np.where(invasion.is_absent, of_absent, spare + _ROOM * np.abs(resting) * span)
    radii[:, k], radii[:, -1] = amplitude[:, 0], span[:, 0]
    room = spare / scale[k]
    if invasion.follows.any():
        spread = invasion.spread(equations.linearise(around(z, radii)))
        room += _ROOM * np.where(np.isfinite(spread), spread, 0)
    equations.work.solve(equations.n, len(radii), 12)
    return {"radii": radii, "resting": span * resting, "invading": amplitude * invading, "room": room}


def enclose_point(equations: CountedEquations, point: Listed) -> Enclosed | None:
    """None unless the listed place is within SURE of the true one."""
    code, z, _ = point
    if code in ("BP", "BC"):
        hint = (_invasion if code == "BP" else _collision)(equations, z)
    else:
        hint = {"centre": z} | _ladder(equations, z, _THIN)
    if hint is None or (star := star_of(equations, code, hint)) is None:
        return None
    return Enclosed(hint, star) if equations.is_sure(star.enclosure, z) else None
