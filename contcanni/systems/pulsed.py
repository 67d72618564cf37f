"""Flows with repeated pulses: x' = f(x, t), and at set phases of the forcing a jump x -> g(x)."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..model.events import Reset, carry_out
from .coordinates import Coordinates
from .flow import Forced
from .logarithmic import DEEPEST
from .right_side import RightSide


class Pulsed(Forced):
    @cached_property
    def _maps(self) -> dict[int, RightSide]:
        """Each pulse as a map of all the states, under the identity of its event."""

        def as_map(pulse: Reset) -> RightSide:
            images = {name: pulse.set.get(name, name) for name in self.model.states}
            model = dataclasses.replace(
                self.model, kind="map", equations=images, events=(), angles={}, bounds={}, start={}, nonnegative=False
            )
            return RightSide(Coordinates(model, self.spans, self.coordinates.laws))

        return {id(pulse): as_map(pulse) for pulse in self.model.pulses}

    def jumped(self, points: Array, numbers: Sequence[int]) -> tuple[Array, Array]:
        """The states of each row after the pulses of one instant, and their Jacobian in z."""
        after, slopes = points.copy(), np.tile(np.eye(self.width), (len(points), 1, 1))
        columns = {name: (points[:, i], slopes[:, i].copy()) for i, name in enumerate(self.coordinates.names)}

        def gather() -> None:
            for i, (values, gradients) in enumerate(columns.values()):
                after[:, i], slopes[:, i] = values, gradients

        def worked_out(pulse: Reset) -> dict[str, tuple[Array, Array]]:
            gather()
            images, jacobians = self._maps[id(pulse)].linearise(after)
            return {
                name: (images[:, i], (jacobians @ slopes)[:, i]) for i, name in enumerate(columns) if name in pulse.set
            }

        carry_out((self.model.pulses[number] for number in numbers), columns, worked_out)
        gather()
        return after[:, self.states], slopes[:, self.states]

    def jumped_in_logs(self, points: Array, mask: Array, numbers: Sequence[int]) -> tuple[Array, Array]:
        """The same where the states in `mask` are logarithms u, which jump by log(g(x)/x) for x = exp(u)."""
        is_log = np.append(mask, np.zeros(len(self.free), dtype=bool))
        factors = np.exp(np.maximum(points, DEEPEST) * is_log)
        images, slopes = self.jumped(np.where(is_log, factors, points), numbers)
        divisors = np.where(mask, images, 1)
        gains = np.log(divisors / factors[:, self.states])
        # A state that is rebuilt from others does not keep its depth below the floor.
        base = np.where(np.abs(gains) < -DEEPEST / 2, points[:, self.states], np.log(factors[:, self.states]))
        return np.where(mask, base + gains, images), slopes * factors[:, None] / divisors[..., None]

    def launched(self, starts: Array) -> Array:
        numbers = [k for k, pulse in enumerate(self.model.pulses) if self.model.evaluate(pulse.at) == 0]
        return np.hstack((self.jumped(starts, numbers)[0], starts[:, self.parameters]))

    def sources(self, points: Array) -> Array:
        images = [jump.rhs(points) for jump in self._maps.values()]
        return np.asarray(np.abs([self.rhs(points), *images]).sum(axis=0))

    def stays_positive(self, z: Array, candidates: Array) -> Array:
        """A pulse may also empty a state, or change its sign."""
        usual = np.where(np.append(candidates, np.zeros(len(self.free), dtype=bool)), self.typical / math.e, z)
        images = np.array([jump.rhs(point) for jump in self._maps.values() for point in (z, usual)])
        return np.asarray(super().stays_positive(z, candidates) & (images > 0).all(axis=0))
