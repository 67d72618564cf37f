"""A computed cycle with its tangent, and what is measured on it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...continuation.spectrum import spectrum_at
from ...tolerances import ON_CURVE
from . import kinks
from .collocation import Collocation
from .floquet import Multipliers, multipliers
from .mesh import basis
from .orbit import Orbit
from .warp import Warp

NEUTRAL = ON_CURVE  # a multiplier whose logarithm is smaller than this has no side
_DENSE = basis(np.linspace(0, 1, 25))


@dataclass
class Cycle:
    problem: Collocation
    orbit: Orbit
    tangent: Orbit

    @cached_property
    def multipliers(self) -> Multipliers:
        return multipliers(self.problem, self.orbit)

    @cached_property
    def warp(self) -> Warp:
        return Warp(self.problem, self.orbit, self.tangent)

    def with_unit_tangent(self) -> "Cycle":
        """Of length 1 as a change of shape and timing, in which a sharp front that merely moves counts for little."""
        return Cycle(self.problem, self.orbit, self.tangent.like(self.tangent.z / self.warp.length))

    def is_near(self, other: Orbit, in_scalars: float, in_means: float) -> bool:
        """In its period and parameters, and in its mean, which tells it from a mirror image."""
        problem, orbit = self.problem, self.orbit
        means = problem.flow.system.angles.shortest(orbit.mean - other.mean) * (orbit.gap == 0) / problem.sizes
        scalars = (orbit.scalars - other.scalars) / problem.scalars
        return bool(np.abs(scalars).max() < in_scalars and np.abs(means).max() < in_means)

    def reversed(self) -> "Cycle":
        return Cycle(self.problem, self.orbit, self.tangent.like(-self.tangent.z))

    @cached_property
    def half_shift(self) -> float:
        """The scaled distance between the cycle and itself half a period later; 1 if it has an odd number of turns."""
        orbit = self.orbit
        if (self.winding % 2).any():
            return 1.0
        return self.problem.norm(orbit.shape(orbit.at(orbit.mesh.times + 1 / 2) - orbit.gap / 2 - orbit.values))

    @property
    def winding(self) -> Array:
        """How many turns each angle makes."""
        angles = self.problem.flow.system.angles
        return np.round(self.orbit.gap[angles.index] / angles.period).astype(int)

    @property
    def variation(self) -> Array:
        """The spread of each state, apart from any steady rotation."""
        orbit = self.orbit
        return np.ptp(orbit.values - orbit.mesh.times[..., None] * orbit.gap, axis=(0, 1))

    @property
    def closed_path(self) -> tuple[Array, Array]:
        """The times of the nodes, with the end, and all the model's states there."""
        orbit = self.orbit
        points = self.problem.states(orbit, np.append(orbit.values, orbit.nodes[-1, -1]))
        return np.append(orbit.mesh.times, 1) * orbit.period, self.problem.flow.system.path(points)

    @cached_property
    def states(self) -> Array:
        """A row of (states, parameters) for each node."""
        return self.problem.states(self.orbit, self.orbit.values)

    @property
    def crosses_jump(self) -> bool:
        times = kinks.crossings(self.problem.flow, self.orbit)
        return bool(len(times)) and kinks.jumps(self.problem.flow, self.orbit, times)

    @property
    def unstable(self) -> int:
        return int((self.multipliers.growth > NEUTRAL).sum())

    @property
    def flips(self) -> int:
        values = self.multipliers.values
        return int(((values.imag == 0) & (values.real < -1)).sum())

    @property
    def heading(self) -> float:
        return self.tangent.parameter / self.problem.parameter_scale

    def reported_multipliers(self) -> Array:
        """NaN where they are unreliable; at a Hopf point, their limit."""
        system = self.problem.flow.system
        if self.orbit.spread.any():
            return self.multipliers.values if self.multipliers.reliable else np.full(system.n - 1, complex(math.nan))
        values = spectrum_at(system, self.states[0]) * self.orbit.period
        values = np.exp(np.delete(values, np.abs(values - 2j * math.pi).argmin()))
        return values[np.argsort(-np.abs(values), kind="stable")]

    def extremes(self) -> tuple[Array, Array]:
        """The least and the greatest value of each of the model's states."""
        system, orbit = self.problem.flow.system, self.orbit
        samples = system.path(self.problem.states(orbit, _DENSE @ orbit.nodes)).reshape(
            orbit.mesh.size, len(_DENSE), -1
        )
        return np.maximum(-_greatest(-samples), system.bounds[:, 0]), _greatest(samples)


def _greatest(samples: Array) -> Array:
    """Of each state, given even samples on each interval; refined by a parabola."""
    count, states = samples.shape[1], np.arange(samples.shape[2])
    interval, best = np.divmod(samples.reshape(-1, len(states)).argmax(axis=0), count)
    middle = np.clip(best, 1, count - 2)
    left, centre, right = (samples[interval, middle + k, states] for k in (-1, 0, 1))
    offset = np.nan_to_num((right - left) / (2 * (2 * centre - left - right)))
    peak = np.where(np.abs(offset) < 3 / 2, centre + offset * (right - left) / 4, -math.inf)
    return np.maximum(samples[interval, best, states], peak)
