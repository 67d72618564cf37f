"""A computed cycle with its tangent, and what is measured on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from ...arrays import Array
from ...linear import distances_to_chords
from ...systems.system import System
from ...tolerances import ON_CURVE, TINY
from . import kinks
from .collocation import Collocation
from .floquet import Multipliers
from .mesh import basis
from .orbit import Orbit
from .warp import Warp

NEUTRAL = ON_CURVE  # a multiplier whose logarithm is smaller than this has no side
SAME_CYCLE = 1e-3  # a distance: several times that between an orbit and the chords through its dense samples
_COMPARED = 12  # points of a cycle
EARLIER = np.array([0, 0.382, 1])  # of the longest delay
_DENSE = basis(np.linspace(0, 1, 25))
Value = TypeVar("Value")


@dataclass
class Cycle:
    problem: Collocation
    orbit: Orbit
    tangent: Orbit
    measures: dict[Callable[["Cycle"], Any], Any] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def multipliers(self) -> Multipliers:
        return self.problem.multipliers(self.orbit)

    @cached_property
    def warp(self) -> Warp:
        return Warp(self.problem, self.orbit, self.tangent)

    def with_unit_tangent(self) -> "Cycle":
        """Of length 1 as a change of shape and timing, in which a sharp front that merely moves counts for little."""
        tangent = self.tangent.like(self.tangent.z / self.warp.length)
        other = Cycle(self.problem, self.orbit, tangent, self.measures)
        other.warp = self.warp.scaled(1 / self.warp.length)
        return other

    def distance_to(self, other: "Cycle") -> float:
        """The change in the logarithm of the period or in the path, whichever is more. Parameters are not compared."""
        return max(abs(self.orbit.log_period - other.orbit.log_period), self.distance_to_path(other))

    def distance_to_path(self, other: "Cycle") -> float:
        """The largest scaled distance from a point of this cycle to the other, whatever their meshes and phases.

        A state counts by its logarithm where both have it so.
        """
        if not np.array_equal(self.winding, other.winding):
            return math.inf
        system, ours, theirs = self.system, self.problem, other.problem
        if len(delays := system.delays(self.orbit.parameters)):
            return self._distance_of_histories(other, float(delays[-1]))
        in_logs = ours.flow.mask & theirs.flow.mask
        sizes = np.where(ours.flow.mask & ~in_logs, theirs.sizes, ours.sizes)
        samples = self.states[:: max(1, len(self.states) // _COMPARED), system.states]
        path = theirs.states(other.orbit, _DENSE @ other.orbit.nodes)[:, system.states]
        samples, path = (np.where(in_logs, np.log(np.abs(rows) + TINY), rows) for rows in (samples, path))
        path = np.asfortranarray(path)  # NumPy is several times slower along a short last axis
        offsets = system.angles.shortest(samples[:, None] - path[:-1]) / sizes
        misses = distances_to_chords(offsets, np.diff(path, axis=0) / sizes)
        return float(misses.min(axis=1).max())

    def _distance_of_histories(self, other: "Cycle", delay: float) -> float:
        """With delays a state does not tell where on a cycle it is, so each point is compared with two earlier ones."""
        in_logs = self.problem.flow.mask & other.problem.flow.mask
        sizes = np.where(self.problem.flow.mask & ~in_logs, other.problem.sizes, self.problem.sizes)

        def histories(cycle: Cycle, times: Array) -> Array:
            earlier = times[:, None] - delay / self.orbit.period * EARLIER
            rows = cycle.problem.states(cycle.orbit, cycle.orbit.at(earlier))[:, self.system.states]
            return np.where(in_logs, np.log(np.abs(rows) + TINY), rows).reshape(*earlier.shape, -1)

        times, edges = self.orbit.mesh.times.ravel(), other.orbit.mesh.edges
        samples = histories(self, times[:: max(1, len(times) // _COMPARED)])
        path = histories(
            other, np.interp(np.linspace(0, 1, len(_DENSE) * len(edges)), np.linspace(0, 1, len(edges)), edges)
        )
        offsets, chords = (
            self.system.angles.shortest(samples[:, None] - path[:-1]) / sizes,
            np.diff(path, axis=0) / sizes,
        )
        misses = distances_to_chords(offsets.reshape(len(samples), len(chords), -1), chords.reshape(len(chords), -1))
        return float(misses.min(axis=1).max()) / math.sqrt(len(EARLIER))

    @property
    def multiple(self) -> int | None:
        return self.problem.multiple(self.orbit)

    @property
    def system(self) -> System:
        return self.problem.flow.system

    @property
    def nodal(self) -> tuple[Array, Array, Array]:
        """Its times, states and parameters, as a result stores them."""
        return *self.closed_path, self.orbit.parameters

    def held_at(self, parameter: int, value: float) -> "Cycle":
        """With a parameter that has moved by rounding put back."""
        return Cycle(self.problem, self.orbit.with_parameter(parameter, value), self.tangent)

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
        angles = self.system.angles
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
        nodes = orbit.nodes
        nodes[orbit.mesh.jumps, 1:] = nodes[orbit.mesh.jumps, -1:]  # no state between the two sides is ever taken
        points = self.problem.states(orbit, np.append(nodes[:, :-1], nodes[-1, -1]))
        return np.append(orbit.mesh.times, 1) * orbit.period, self.system.coordinates.path(points)

    @cached_property
    def states(self) -> Array:
        """A row of (states, parameters) for each node."""
        return self.problem.states(self.orbit, self.orbit.values)

    @cached_property
    def present(self) -> Array:
        """A mask of the states that are not exactly zero throughout."""
        return np.asarray(self.states[:, self.system.states].any(axis=0))

    @property
    def crosses_jump(self) -> bool:
        times = kinks.crossings(self.problem.flow, self.orbit)
        return bool(len(times)) and kinks.jumps(self.problem.flow, self.orbit, times)

    @property
    def unstable(self) -> int:
        return int((self.multipliers.growth > NEUTRAL).sum())

    @property
    def flips(self) -> int:
        """The number of real multipliers below -1."""
        values = self.multipliers.values
        return int(((values.imag == 0) & (values.real < -1)).sum())

    @property
    def parameter_rate(self) -> float:
        """The first parameter's component of the unit tangent, scaled. It changes sign at a fold."""
        return self.tangent.parameter / self.problem.parameter_scale

    def reported_multipliers(self, count: int | None = None) -> Array:
        """The largest. NaN where they are unreliable; at a Hopf point, their limit."""
        if self.orbit.spread.any():
            values, reliable = self.multipliers
            values = values if reliable else np.full(len(values), complex(math.nan))
        else:
            values = self.system.linearisation(self.states[0]).spectrum() * self.orbit.period
            values = np.exp(np.delete(values, np.abs(values - 2j * math.pi).argmin()))
            values = values[np.argsort(-np.abs(values), kind="stable")]
        count = self.problem.count_shown(values) if count is None else count
        return np.append(values, np.full(count, math.nan))[:count]

    def extremes(self) -> tuple[Array, Array]:
        """The least and the greatest value of each of the model's states."""
        system, orbit = self.system, self.orbit
        samples = system.coordinates.path(self.problem.states(orbit, _DENSE @ orbit.nodes))
        samples = samples.reshape(orbit.mesh.size, len(_DENSE), -1)
        return np.maximum(-_greatest(-samples), system.coordinates.model_bounds[:, 0]), _greatest(samples)


def once_for_each_cycle(measure: Callable[[Cycle], Value]) -> Callable[[Cycle], Value]:
    """Keep with a cycle what a function of its orbit alone returns."""

    @wraps(measure)
    def kept(cycle: Cycle) -> Value:
        if measure not in cycle.measures:
            cycle.measures[measure] = measure(cycle)
        return cycle.measures[measure]

    return kept


def _greatest(samples: Array) -> Array:
    """Of each state, given even samples on each interval; refined by a parabola."""
    count, states = samples.shape[1], np.arange(samples.shape[2])
    interval, best = np.divmod(samples.reshape(-1, len(states)).argmax(axis=0), count)
    middle = np.clip(best, 1, count - 2)
    left, centre, right = (samples[interval, middle + k, states] for k in (-1, 0, 1))
    offset = np.nan_to_num((right - left) / (2 * (2 * centre - left - right)))
    peak = np.where(np.abs(offset) < 3 / 2, centre + offset * (right - left) / 4, -math.inf)
    return np.maximum(samples[interval, best, states], peak)


def coincide(first: Cycle, second: Cycle, in_parameters: float, distance: float) -> bool:
    """Whether they are this near in the scaled parameters, and as cycles."""
    change = np.abs(first.orbit.parameters - second.orbit.parameters) / first.problem.scalars[1:]
    return bool(change.max() < in_parameters) and first.distance_to(second) < distance
