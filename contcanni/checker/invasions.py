"""The star of a branch point at which a group A of absent states invades.

The equations of A vanish with A, so f_A = M x_A, where M is a mean of the Jacobian's block J_AA. Off the face,
x_A = s v with v_k = 1 for a leader k, and s divides out. With y for the other coordinates:

    G(s, v, y) = (M v, f_y),    M = the integral of J_AA(t s v, y) over 0 <= t <= 1.

The invading branch is a regular arc of G along s, and the branch point is its zero at s = 0. Nothing is divided in
floating point: G at s = 0 needs only J, and its derivatives are means of second derivatives of f.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from .arcs import Slices
from .balls import Ball, raised
from .entries import index, numbers, require
from .equations import Equations, Linear
from .intervals import Interval, around
from .stars import Star, rays_of


class Invasion:
    """The hint names the face, the leader, a `mode` near v, and an equation of A that depends on the others."""

    def __init__(self, equations: Equations, z: Array, hint: Mapping[str, Any]) -> None:
        face = equations.faces[index(hint["face"], len(equations.faces))]
        self.equations, self.absent, self.leader = equations, np.sort(face.held), index(hint["leader"], len(z))
        self.is_absent = np.isin(np.arange(len(z)), self.absent)
        self.present = np.flatnonzero(~self.is_absent)  # ends with the parameter
        self.follows = self.is_absent & (np.arange(len(z)) != self.leader)
        self.mode = numbers(hint["mode"], len(z)) * self.is_absent
        self._independent = np.delete(self.absent, index(hint["dependent"], len(self.absent)))
        is_on_face = (z[face.held] == face.values).all() and set(face.held) <= set(face.equations)
        require(is_on_face and self.mode[self.leader] == 1, "a branch point does not fit its face")
        self.at_point, self.residual = equations.linearise(Interval(z[None], z[None])), equations.residual(z[None])

    def _placed(self, values: Array, columns: Array) -> Array:
        whole = np.zeros((len(values), len(self.mode)))
        whole[:, columns] = values
        return whole

    def residents(self, linear: Linear) -> Slices:
        """The face's own equations, along the parameter."""
        return Slices(linear.jacobian.at((slice(None), self.present[:-1, None], self.present)), len(self.present) - 1)

    def resting(self, linear: Linear) -> Ball:
        """The tangent of the face's own arc."""
        return Ball(*(self._placed(part, self.present) for part in self.residents(linear).tangent()))

    def spread(self, linear: Linear) -> Array:
        """How far from `mode` a null vector of J_AA can be. None has v_k = 0."""
        block = linear.jacobian.at((slice(None), self._independent[:, None], self.absent))
        slices = Slices(block, int(np.searchsorted(self.absent, self.leader)))
        return self._placed(slices.distance(chord=self.mode[self.absent]), self.absent)

    def invaders(self, boxes: Interval, linear: Linear, modes: Ball, amplitudes: Array) -> Slices:
        """G's Jacobian along s, which has the leader's place. The rest of v has that of the other absent states."""
        first, second = linear.jacobian, self.equations.changes(boxes, modes.interval).jacobian
        times_s = first.times(Ball(np.zeros((len(amplitudes), 1, 1)), amplitudes[:, :, None]))
        rows, parts = self.is_absent[:-1, None], []
        for j, h, sj, jv, hv in zip(first, second, times_s, first.applied(modes), second.applied(modes)):
            part = np.where(self.is_absent, np.where(rows, j, sj), np.where(rows, h, j))
            part[:, :, self.leader] = np.where(rows[:, 0], hv / 2, jv)
            parts.append(part)
        return Slices(Ball(*parts), self.leader)

    def value(self) -> Ball:
        """G at s = 0, v = `mode` and the y of the centre."""
        growth = self.at_point.jacobian.applied(Ball.exact(self.mode))
        return Ball(*(np.where(self.is_absent[:-1], a, b) for a, b in zip(growth, self.residual)))


def invasion_star(equations: Equations, z: Array, hint: Mapping[str, Any]) -> Star | None:
    """For each box the hint has its `radii`, half a chord of the `resting` and the `invading` arc, and `room` for v."""
    invasion, radii = Invasion(equations, z, hint), numbers(hint["radii"], None, len(z))
    resting, invading, room = (numbers(hint[key], *radii.shape) for key in ("resting", "invading", "room"))
    k, present, follows = invasion.leader, invasion.present, invasion.follows
    linear, amplitudes = equations.linearise(outer := around(z, radii)), radii[:, k, None]
    holds = (radii > 0).all(axis=1) & (resting[:, -1] == radii[:, -1]) & (invading[:, k] == radii[:, k])

    # The face holds one arc, along the parameter.
    chords, residual = resting[:, present], invasion.residual.at((slice(None), present[:-1]))
    reach = raised(np.abs(chords) + invasion.residents(linear).distance(residual, chords))
    holds &= (reach < radii[:, present])[:, :-1].all(axis=1)

    # Every zero off the face has its v among the `modes`, where G has one arc, along s.
    modes = Ball(np.tile(invasion.mode, (len(radii), 1)), np.maximum(invasion.spread(linear), room) * follows)
    invaders = invasion.invaders(outer, linear, modes, amplitudes)
    reach = raised(np.abs(invading) + invaders.distance(invasion.value(), invading))
    holds &= np.delete(reach < np.where(follows, modes.radius, radii), k, axis=1).all(axis=1)
    holds &= (raised(amplitudes * modes.size) < radii)[:, follows].all(axis=1)
    if not holds.any():
        return None
    last = np.flatnonzero(holds)[-1]
    enclosure = around(z, np.where(invasion.is_absent, 0, invaders.distance(invasion.value())[last]))

    # Along both, the one eigenvalue that is zero at the point is strictly monotone.
    slopes = invaders.tangent()
    of_absent = Ball(modes.centre, raised(modes.radius + amplitudes * slopes.size) * follows)
    off_face = Ball(*(np.where(invasion.is_absent, a, b) for a, b in zip(of_absent, slopes)))
    tangents, discs = (invasion.resting(linear), off_face), equations.discs(linear.stability, z)
    crossing = discs.crossing()
    speeds = [discs.speed(crossing, equations.changes(outer, tangent.interval).stability) for tangent in tangents]
    holds &= crossing.is_simple & (speeds[0].least_size > 0) & (speeds[1].least_size > 0)
    if not holds.any():
        return Star("BP", enclosure)
    row = int(holds.argmax())
    rays = rays_of(0, len(z) - 1, tangents[0], crossing, speeds[0], row)
    rays += rays_of(1, k, tangents[1], crossing, speeds[1], row)

    def arc_of(nodes: Interval) -> Array:
        low, high = nodes.at((slice(None), k))
        return np.where((low > z[k]) | (high < z[k]), 1, np.where(low == high, 0, -1))

    box = Interval(np.nextafter(z - radii[row], z), np.nextafter(z + radii[row], z))
    return Star("BP", enclosure, box, rays, arc_of)
