"""Enclosing a branch point at which a group A of absent states invades, and both branches through it.

The equations of A vanish with A, so f_A = M x_A, where M is a mean of the Jacobian's block J_AA. Off the face,
x_A = s v with v_k = 1, and s divides out:

    G(s, v, y) = (M v, f_y),    M = the integral of J_AA(t s v, y) over 0 <= t <= 1.

The invading branch is a regular arc of G along s, and the branch point is its zero at s = 0. Nothing is divided in
floating point: G at s = 0 needs only J, and its derivatives are means of second derivatives of f.
"""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..tolerances import SURE
from .arcs import Slices
from .balls import Ball, raised
from .equations import Equations, Linear
from .intervals import Interval, around
from .neighbourhood import SIZES, Found, Neighbourhood, counts_beside, discs_of, halves_of, interval_of

_ROOM = 3  # a box is this much wider than its arcs would be if they were straight


class Face:
    """The states `absent` keep their values in z. The invasion is measured by the `leader`, the state k."""

    def __init__(self, equations: Equations, z: Array, absent: list[int]) -> None:
        self.equations, self.z, self.absent = equations, z, np.array(absent)
        self.is_absent = np.isin(np.arange(len(z)), absent)
        self.present = np.flatnonzero(~self.is_absent)  # ends with the parameter
        self.scale, self.point = equations.scale(z), Interval(z[None], z[None])
        self.at_point = equations.linearise(self.point)
        block = self.at_point.jacobian.centre[0][np.ix_(absent, absent)]
        left, _, right = np.linalg.svd(np.nan_to_num(block * self.scale[absent] / self.scale[absent, None]))
        self._leading = int(np.abs(right[-1]).argmax())
        self._independent = np.delete(self.absent, np.abs(left[:, -1]).argmax())
        self.leader = absent[self._leading]
        self.follows = self.is_absent & (np.arange(len(z)) != self.leader)
        self.mode = self.placed(right[-1:] * self.scale[absent], self.absent)[0]
        self.mode /= self.mode[self.leader]

    def placed(self, values: Array, columns: Array) -> Array:
        whole = np.zeros((len(values), len(self.z)))
        whole[:, columns] = values
        return whole

    def residents(self, linear: Linear) -> Slices:
        """The face's own equations, along the parameter."""
        return Slices(linear.jacobian.at((slice(None), self.present[:-1, None], self.present)), len(self.present) - 1)

    def resting(self, linear: Linear) -> Ball:
        """The tangent of the face's own arc."""
        return Ball(*(self.placed(part, self.present) for part in self.residents(linear).tangent()))

    def modes(self, linear: Linear) -> Array:
        """How far from `mode` a null vector of J_AA can be."""
        block = linear.jacobian.at((slice(None), self._independent[:, None], self.absent))
        return self.placed(Slices(block, self._leading).distance(chord=self.mode[self.absent]), self.absent)

    def invaders(self, boxes: Interval, linear: Linear, modes: Ball, amplitudes: Array) -> Slices:
        """G's Jacobian along s, which has the leader's place. The rest of v has that of the other absent states."""
        first, second = linear.jacobian, self.equations.changes(boxes, interval_of(modes)).jacobian
        times_s = first.times(Ball(np.zeros((len(amplitudes), 1, 1)), amplitudes[:, :, None]))
        rows, parts = self.is_absent[:-1, None], []
        for j, h, sj, jv, hv in zip(first, second, times_s, first.applied(modes), second.applied(modes)):
            part = np.where(self.is_absent, np.where(rows, j, sj), np.where(rows, h, j))
            part[:, :, self.leader] = np.where(rows[:, 0], hv / 2, jv)
            parts.append(part)
        return Slices(Ball(*parts), self.leader)

    @cached_property
    def residual(self) -> Ball:
        """G at the listed point."""
        growth = self.at_point.jacobian.applied(Ball.exact(self.mode))
        return Ball(*(np.where(self.is_absent[:-1], a, b) for a, b in zip(growth, self.at_point.residual)))


class _Boxes(NamedTuple):
    """A row for each size, shaped to the two tangents at the point."""

    radii: Array
    resting: Array  # half the chord of the face's arc
    invading: Array  # and of the other, in (s, v, y)
    spare: Array  # room for v


def _face_at(equations: Equations, z: Array) -> Face | None:
    held, slack = {}, SURE * equations.scale(z)
    for i in equations.system.kernel.kept:
        for level in (*equations.domain.at(i), 0.0):
            if abs(z[i] - level) <= slack[i]:
                held[i] = float(level)
    if not (absent := equations.invariant(held)):
        return None
    return Face(equations, np.array([held[i] if i in absent else x for i, x in enumerate(z)]), absent)


def _boxes(face: Face) -> _Boxes:
    scale, k, sizes = face.scale, face.leader, SIZES[:, None]
    resting = face.resting(face.at_point).centre[0]
    invading = (
        face.invaders(face.point, face.at_point, Ball.exact(face.mode[None]), np.zeros((1, 1))).tangent().centre[0]
    )
    span = sizes * np.min(scale / np.abs(resting))
    amplitude = sizes * np.min(scale / np.abs(invading * ~face.follows))
    amplitude = np.minimum(amplitude, span / (_ROOM * abs(invading[-1])))
    spare = _ROOM * np.abs(invading) * amplitude + sizes * scale / _ROOM
    of_absent = amplitude * (_ROOM * np.abs(face.mode) + scale / scale[k])
    radii = np.where(face.is_absent, of_absent, spare + _ROOM * np.abs(resting) * span)
    radii[:, k], radii[:, -1] = amplitude[:, 0], span[:, 0]
    return _Boxes(radii, span * resting, amplitude * invading, spare / scale[k])


def enclose_invasion(equations: Equations, z: Array) -> Found:
    if (face := _face_at(equations, z)) is None or not np.isfinite(boxes := _boxes(face)).all():
        return Found()
    z, k, radii, amplitudes = face.z, face.leader, boxes.radii, boxes.radii[:, face.leader, None]
    linear = equations.linearise(outer := around(z, radii))
    equations.work.solve(equations.n, len(radii), 12)

    # The face holds one arc, along the parameter.
    chords, residual = boxes.resting[:, face.present], face.at_point.residual.at((slice(None), face.present[:-1]))
    reach = raised(np.abs(chords) + face.residents(linear).distance(residual, chords))
    holds = (reach < radii[:, face.present])[:, :-1].all(axis=1)

    # Every zero off the face has its v among the `modes`, where G has one arc, along s.
    modes = Ball(np.tile(face.mode, (len(radii), 1)), (_ROOM * face.modes(linear) + boxes.spare) * face.follows)
    invaders = face.invaders(outer, linear, modes, amplitudes)
    reach = raised(np.abs(boxes.invading) + invaders.distance(face.residual, boxes.invading))
    holds &= np.delete(reach < np.where(face.is_absent, modes.radius, radii), k, axis=1).all(axis=1)
    holds &= (raised(amplitudes * modes.size) < radii)[:, face.follows].all(axis=1)
    if not holds.any():
        return Found()
    enclosure = around(z, np.where(face.is_absent, 0, invaders.distance(face.residual)[holds].min(axis=0)))

    # Along both, the one eigenvalue that is zero at the point is monotone.
    slopes = invaders.tangent()
    of_absent = Ball(modes.centre, raised(modes.radius + amplitudes * slopes.size) * face.follows)
    tangents = face.resting(linear), Ball(*(np.where(face.is_absent, a, b) for a, b in zip(of_absent, slopes)))
    discs = discs_of(equations, linear.stability, z)
    crossing = discs.crossing()
    speeds = [discs.speed(crossing, equations.changes(outer, interval_of(tangent)).stability) for tangent in tangents]
    holds &= crossing.is_simple & (speeds[0].least_size > 0) & (speeds[1].least_size > 0)
    if not holds.any():
        return Found(enclosure)
    row, halves = int(holds.argmax()), []
    for arc, (along, tangent, speed) in enumerate(zip((len(z) - 1, k), tangents, speeds)):
        halves += halves_of(equations, enclosure, arc, along, tangent.at(row), counts_beside(crossing, speed, row))
    box = Interval(np.nextafter(z - radii[row], z), np.nextafter(z + radii[row], z))
    arc_of = partial(_arc_of, k, enclosure, tangents[1].size[row])
    return Found(enclosure, Neighbourhood(enclosure, box, halves, arc_of, is_junction=True))


def _arc_of(leader: int, point: Interval, steepness: Array, nodes: Interval) -> Array:
    """A zero that may have s = 0 is on the face if the invading arc, at so small an s, is still far from it."""
    low, high = nodes.low[:, leader] - point.low[leader], nodes.high[:, leader] - point.high[leader]
    reach = 2 * np.maximum(-low, high)[:, None] * steepness
    is_apart = ((nodes.low > point.high + reach) | (nodes.high < point.low - reach)).any(axis=1)
    return np.where((low > 0) | (high < 0), 1, np.where(is_apart, 0, -1))
