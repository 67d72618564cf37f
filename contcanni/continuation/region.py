"""Where an implicit curve may go: within the ranges, the bounds and one smooth piece, and off shorter cycles."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..linear import row_sizes
from ..systems.system import System
from ..tolerances import NEAR, NEGLIGIBLE, NOISE, SAME_PLACE, SURE
from .curve import Limit
from .newton import OnCurve
from .outcomes import End

MERGING = 1e-3  # a cycle this close to one of shorter period has reached it
# Each doubling of a cascade is smaller by Feigenbaum's 2.5 = 2^1.32, so the gaps of long cycles count for more.
_FULL_SIZE_PERIOD, _SHRINKING = 16, 1.32


class Region:
    def __init__(self, system: System, z: Array) -> None:
        ends = np.vstack((system.ranges, system.coordinates.model_bounds))
        rows, sides = np.nonzero(np.isfinite(ends))
        free, signs = len(system.free), 1 - 2 * sides
        self.limits = [
            Limit(End.RANGE, row, value) if row < free else Limit(End.BOUND, row - free, value)
            for row, value in zip(rows.tolist(), ends[rows, sides].tolist())
        ]
        self._rows, self._signs, self._ends = rows, signs, ends[rows, sides]
        self._columns = (rows - free) % system.width  # in z, where no state has been removed
        if system.kinked:
            self.limits += [Limit(End.BORDER, k) for k in range(len(system.margins(z)[0]))]
        if system.period > 1:
            self.limits += [Limit(End.MERGED)] * len(separations(system, z))

    def anchor(self, system: System, z: Array) -> None:
        if system.period > 1:
            sizes = orbit_sizes(system, z)
            self._anchored = separations(system, z)
            gaps = self._anchored / sizes
            self._apart = gaps / np.linalg.norm(gaps, axis=(1, 2), keepdims=True) / sizes

    def margins(self, system: System, z: Array, scale: Array) -> tuple[Array, Array]:
        """For each of `limits`, a value that is positive inside, and its noise."""
        if system.coordinates.laws:
            places = np.concatenate((z[system.parameters], system.coordinates.expand(z)))[self._rows]
            sizes = np.concatenate((scale[system.parameters], system.coordinates.for_all_states(scale)))[self._rows]
        else:
            places, sizes = z[self._columns], scale[self._columns]
        values, noise = self._signs * (places - self._ends), NOISE * sizes
        if system.kinked:
            levels, gradients = system.margins(z)
            values, noise = np.append(values, levels), np.append(noise, NOISE * np.abs(gradients) @ scale)
        if system.period > 1:
            # Signed, so that a step cannot pass through the shorter cycle unseen.
            apart = (separations(system, z, self._anchored) * self._apart).sum(axis=(1, 2)) - MERGING
            values, noise = np.append(values, apart), np.append(noise, np.full(len(apart), NEGLIGIBLE * MERGING))
        return values, noise


def absent_at(system: System, z: Array) -> Array:
    """The indices of the species that are absent at z and stay so."""
    zero = z[system.states] == 0
    return np.flatnonzero(system.absent(z, zero) if zero.any() else zero)


class Beyond(NamedTuple):
    """The far side of a switching surface."""

    system: System
    onward: OnCurve | None  # None at a discontinuity
    is_kink: bool  # False if the switch sits in a part of the equations that is not in use


def beyond_border(system: System, z: Array, tangent: Array, scale: Array, margin: int) -> Beyond:
    """The piece across the border that z has reached, and the null vector of its Jacobian that leads into it."""
    levels, gradients = system.margins(z)
    slack = SAME_PLACE * np.abs(gradients) @ scale
    together = (np.abs(levels) <= slack) & (gradients @ tangent < -slack)
    together[margin] = True
    other = system.across(np.flatnonzero(together).tolist())
    if (jumped := np.flatnonzero((other.margins(z)[0] < -slack) & ~together)).size:  # as a level does at a pole
        other = other.across(jumped.tolist())
    residual, jacobian = other.evaluate(z)
    rows = row_sizes(other.evaluate, z, scale)
    if not (np.abs(residual) <= SURE * rows).all():
        return Beyond(other, None, True)
    scaled = np.nan_to_num(jacobian * scale / rows[:, None])
    moving = np.setdiff1d(np.arange(system.width), absent_at(other, z))
    direction = np.zeros(system.width)
    direction[moving] = np.linalg.svd(scaled[moving[moving < system.n, None], moving])[2][-1]
    onward = -gradients[margin] * scale @ direction
    direction *= np.sign(onward if abs(onward) > slack[margin] else direction @ (tangent / scale)) or 1
    aside = NEAR * scale * np.sin(np.arange(1, len(z) + 1))
    same = all(np.array_equal(system.rhs(point), other.rhs(point), equal_nan=True) for point in (z + aside, z - aside))
    return Beyond(other, OnCurve(z, direction * scale), not same)


def has_other_side(system: System, z: Array, scale: Array, margin: int) -> bool:
    """Whether states within the bounds lie beyond a border that z is on, with another Jacobian."""
    outward = -system.margins(z)[1][margin, system.states] * scale[system.states]
    low, high = system.coordinates.bounds.T
    blocked = ((z[system.states] <= low) & (outward < 0)) | ((z[system.states] >= high) & (outward > 0))
    here, there = (piece.evaluate(z)[1][:, system.states] for piece in (system, system.across([margin])))
    return bool(outward[~blocked].any()) and not np.allclose(here, there, rtol=SURE, atol=0, equal_nan=True)


def orbit_sizes(system: System, z: Array) -> Array:
    largest = np.abs(system.angles.sized(system.orbit(z))).max(axis=0)
    return np.maximum(largest, system.coordinates.sizes_at(z))[system.states]


def separations(system: System, z: Array, near: Array | None = None) -> Array:
    """For each shorter period that divides this one, how far the orbit is from having it.

    Angles are measured the short way round, or the way that is nearest to earlier separations.
    """
    states, weight = system.orbit(z)[:, system.states], max(1, system.period / _FULL_SIZE_PERIOD) ** _SHRINKING
    gaps = np.array([np.roll(states, -d, axis=0) - states for d in range(1, system.period) if system.period % d == 0])
    return system.angles.nearest(gaps, 0 * gaps if near is None else near / weight) * weight


def separation(system: System, z: Array) -> float:
    """The least of the scaled separations; infinite for a fixed point."""
    if system.period == 1:
        return math.inf
    return float(np.linalg.norm(separations(system, z) / orbit_sizes(system, z), axis=(1, 2)).min())


def is_proper_cycle(system: System, z: Array) -> bool:
    return separation(system, z) > 2 * MERGING
