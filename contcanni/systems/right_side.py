"""A model's right-hand side f and its derivatives as functions of z, on one smooth piece or across them all."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError, assignments
from ..tolerances import FAINT, HUGE, SAME_PLACE
from .compiled import Compiled
from .coordinates import Coordinates


class RightSide:
    """`sides` fixes the piece of a model with kinks; None takes the piece that each point lies in."""

    sides: Array | None = None

    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates, self.kernel, self._tail = coordinates, coordinates.kernel, coordinates.constants
        self.n, self.width, self.kinked = coordinates.n, coordinates.width, bool(self.kernel.switches)
        self.states, self.parameters = slice(self.n), slice(self.n, None)  # of z
        self.model, self.given, self.angles = coordinates.model, coordinates.given, coordinates.angles
        self.free, self.ranges, self.spans = coordinates.free, coordinates.ranges, coordinates.spans

    @cached_property
    def identity(self) -> Array:
        return np.eye(self.n, self.width)

    @property
    def typical(self) -> Array:
        return self.coordinates.typical

    def place(self, z: Array) -> str:
        """The free parameters, with which z ends, as a message gives them."""
        return assignments(dict(zip(self.free, z[-len(self.free) :])), 9)

    def on(self, sides: Array | None) -> Self:
        """The same system, held to one piece."""
        if not self.kinked:
            return self
        other = copy.copy(self)
        other.sides = sides
        if sides is not None:
            other._tail = np.concatenate((sides, self._tail[len(sides) :]))
        return other

    @cached_property
    def has_kinks_in_states(self) -> bool:
        """Whether any switch depends on more than the clock."""
        states = set(self.kernel.variables[: self.coordinates.phase])
        return any(states & switch.level.free_symbols for switch in self.kernel.switches)

    def piece_at(self, z: Array) -> Self:
        """The piece that holds z. On a border, the one towards larger states."""
        if not self.kinked:
            return self
        free = self.on(None)
        sides = free.sides_at(z)
        return self.on(np.where(sides == 0, free.sides_at(self.inside_piece(z)), sides))

    def inside_piece(self, z: Array) -> Array:
        """z, moved a little towards larger states if it lies on a border."""
        if not self.kinked or self.on(None).sides_at(z).all():
            return z
        return z + SAME_PLACE * np.linspace(1, 2, self.width) * self.coordinates.sizes_at(z)

    def sides_at(self, z: Array) -> Array:
        return self.kernel.sides(np.concatenate((z, self._tail)))

    def inputs(self, z: Array, *directions: Array) -> Array:
        inputs = np.concatenate((z, self._tail, *directions))
        if self.kinked and self.sides is None:
            inputs[self.width : self.width + len(self.kernel.switches)] = self.sides_at(z)
        return inputs

    def inputs_of_many(self, points: Array) -> Array:
        inputs = np.empty((len(points), self.width + len(self._tail)))
        inputs[:, : self.width] = points
        inputs[:, self.width :] = self._tail
        if self.kinked and self.sides is None:
            inputs[:, self.width : self.width + len(self.kernel.switches)] = self.kernel.sides.many(inputs)
        return inputs

    def _call(self, function: Compiled, z: Array) -> Array:
        return function(self.inputs(z)) if z.ndim == 1 else function.many(self.inputs_of_many(z))

    def rhs(self, z: Array) -> Array:
        """The right-hand side f at one point, or at each row."""
        return self._call(self.kernel.values, z)

    def linearise(self, z: Array) -> tuple[Array, Array]:
        """f and its Jacobian, at one point or at each row."""
        if self.n > limits.DENSE_STATES:
            raise InputError(
                f"this needs dense matrices, which are limited to {limits.DENSE_STATES} states; a larger model can be"
                " traced from a good start, if it is sparse and has no kinks or conserved totals"
            )
        both = self._call(self.kernel.first, z)
        if not math.isfinite((flat := both.ravel()).dot(flat)):
            self._mend(np.atleast_2d(z), both.reshape(-1, self.n, self.width + 1))
        return both[..., -1], both[..., :-1]

    def _beside_zero(self, z: Array) -> Array:
        return np.where(z == 0, self.typical / HUGE, z)

    @cached_property
    def _steep(self) -> Array:
        """For each entry of the Jacobian, FAINT times the usual size of its row."""
        usual = np.append(self.typical[: self.n], self.ranges @ (0.37, 0.63))
        rows = np.nan_to_num(np.abs(self._call(self.kernel.first, usual)) * np.append(self.typical, 1)).max(axis=1)
        return np.asarray(FAINT * np.where(rows > 0, rows, 1)[:, None] / self.typical)

    def _mend(self, points: Array, both: Array) -> None:
        """Where f is defined but a derivative's formula gives 0 * infinity, take its limit, or else differences.

        An infinite slope at extinction, as that of sqrt(x), becomes one so steep that it alone decides stability.
        """
        if not points[:, : self.n].all():
            limit = self.kernel.first.many(self.inputs_of_many(self._beside_zero(points)))
            slopes = np.where(np.isnan(both), limit, both)[:, :, :-1]
            is_steep = np.isinf(both[:, :, :-1]) | (np.isnan(both[:, :, :-1]) & (np.abs(slopes) > self._steep))
            is_steep &= (points == 0)[:, None, :] & np.isfinite(both[:, :, -1:])
            both[:, :, :-1] = np.where(is_steep, np.sign(slopes) * self._steep, slopes)
        broken = np.isnan(both[:, :, :-1]) & np.isfinite(both[:, :, -1:])
        for j in np.flatnonzero(broken.any(axis=(0, 1))):
            rows = np.flatnonzero(broken[:, :, j].any(axis=1))
            moved = points[rows]
            step = 1e-8 * (np.abs(moved[:, j]) + 1e-3 * self.typical[j])
            moved[:, j] += step
            slope = (self._call(self.kernel.values, moved) - both[rows, :, -1]) / step[:, None]
            both[rows, :, j] = np.where(broken[rows, :, j], slope, both[rows, :, j])

    def second(self, z: Array, u: Array) -> Array:
        """The change of the Jacobian along u."""
        change = self.kernel.second(self.inputs(z, u))
        return change if math.isfinite(change.sum()) else self.kernel.second(self.inputs(self._beside_zero(z), u))

    def third(self, z: Array, u: Array, v: Array, w: Array) -> Array:
        return self.kernel.third(self.inputs(z, u, v, w))

    def margins(self, z: Array) -> tuple[Array, Array]:
        """Values that are positive inside this piece, and their gradients."""
        both = self.kernel.margins(self.inputs(z))
        return both[:, -1], both[:, :-1]

    def denominators(self, points: Array) -> Array:
        """A row for each point, of a system that `may_have_poles`."""
        assert self._denominators is not None
        return self._call(self._denominators, points)

    @property
    def may_have_poles(self) -> bool:
        return self._denominators is not None

    @cached_property
    def _denominators(self) -> Compiled | None:
        switches = len(self.kernel.switches)
        least = [*self.coordinates.bounds[:, 0], *self.ranges[:, 0], *[-1] * switches, *self._tail[switches:]]
        return self.kernel.denominators(tuple(np.sign(least).astype(int).tolist()))

    def across(self, margins: Sequence[int]) -> Self:
        """The piece beyond the given margins."""
        assert self.sides is not None
        sides, borders = self.sides.copy(), self.kernel.borders
        for margin in margins:
            step, index = divmod(margin, len(borders))
            switch, change = borders[index]
            place = step * len(self.kernel.switches) + switch
            sides[place] = sides[place] + change if change else -sides[place]
        return self.on(sides)
