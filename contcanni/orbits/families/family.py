"""Curves whose points are periodic orbits: the follower's second discretisation.

Each step is predicted on a mesh that moves with the orbit's fronts, and corrected by collocation. Its length follows
the first correction, which measures how far the family bends. A kind of family gives the conditions of its
boundary-value problem, what it watches, and its special points.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ...arrays import Array
from ...continuation.curve import Curve, Event, Limit, Located, Step, StepLimits
from ...continuation.outcomes import End, Refusal, Unresolved
from ...continuation.roots import bracketed_zero
from ...continuation.scales import parameter_scale
from ...tolerances import BESIDE, CONVERGED, NEAR, NEGLIGIBLE, ON_CURVE, SAME_PLACE, SHORT_STEP, TOUCHING
from ..problems.collocation import natural_sizes
from ..problems.corrector import MOST_INTERVALS, Solved, adapted_mesh, correct_orbit
from ..problems.cycle import SAME_CYCLE, Cycle, coincide
from ..problems.orbit import Orbit

TURNING = TOUCHING  # a smaller parameter component of the tangent may be discretisation error
COLLAPSED = 4e-3  # a cycle this close to its own half-period shift is a point, or is traversed twice
_STILL_LARGE = 25 * COLLAPSED  # a scaled spread; that of a cycle which has shrunk to a point is about COLLAPSED
_CREEP = 0.7  # of the way to a collapse; a step across it would retrace the branch
_BEND = 0.15  # the first correction over the step, as wanted; three times this is refused
_LEAST_COSINE = 0.6  # between successive tangents
_TOO_EARLY = 1e-3  # along a step; so near to its start, a cycle's distance from the prediction is mostly error
_CROWDED = 0.7  # of the most intervals


class OrbitStep(Step[Cycle]):
    """The cycles between two computed ones, by their position from 0 to 1 along the predictor."""

    def __init__(self, family: "OrbitFamily", length: float, solved: Solved, cosine: float = 1) -> None:
        self.cosine = cosine  # between the predicted tangent and the one found
        self.family, self.problem, self.length, self.solved = family, family.cycle.problem, length, solved
        self.start, self.end = family.cycle, Cycle(self.problem, solved.orbit, solved.tangent)
        self.first, self.last, self.doubts = Located(self.start, 0), Located(self.end, 1), []
        self.known: dict[float, Cycle] = {0: self.start, 1: self.end}
        self.spans: dict[tuple[float, float], float] = {}  # the distances between known cycles, once measured
        self.closing: Located[Cycle] | None = None  # where a family has seen the step come back to its first point
        self.found: list[Event[Cycle]] = []  # its special points, for a family that remembers them

    def _predicted(self, t: float) -> tuple[Orbit, Orbit]:
        start = self.start
        return start.warp.carry(start.orbit.z + t * self.length * start.tangent.z, t * self.length)

    def _bend(self, t: float) -> Array:
        """How far a known cycle lies from its prediction, over t squared."""
        guess = self._predicted(t)[0]
        return (self.known[t].orbit.on(guess.mesh).z - guess.z) / t**2

    def guess(self, t: float) -> tuple[Orbit, Orbit]:
        """The orbit at a new position, from the prediction and the bend of its known neighbours; and the tangent."""
        low, high = max(k for k in self.known if k < t), min(k for k in self.known if k >= t)
        share = (t - low) / (high - low) if low > _TOO_EARLY else 1
        bend = share * self._bend(high) + (0 if share == 1 else (1 - share) * self._bend(low))
        guess, direction = self._predicted(t)
        return guess.like(guess.z + t**2 * bend), direction

    def at(self, t: float) -> Cycle:
        if t not in self.known:
            if (solved := correct_orbit(self.problem, *self.guess(t))) is None:
                raise Unresolved(Refusal.NOT_LOCATED)
            self.known[t] = Cycle(self.problem, solved.orbit, solved.tangent)
        return self.known[t]

    def sketch(self, value: float, between: tuple[float, float]) -> Cycle:
        """About the cycle at a value of the first parameter, with no solve. Its multipliers are a neighbour's."""

        def miss(t: float) -> float:
            return (self.known[t].orbit if t in self.known else self.guess(t)[0]).parameter - value

        t = bracketed_zero(miss, *between, NEGLIGIBLE / 10)
        if t in self.known:
            return self.known[t]
        cycle = Cycle(self.problem, *self.guess(t))
        cycle.multipliers = max(
            (self.known[end].multipliers for end in between), key=lambda m: abs(m.growth).min(initial=1)
        )
        return cycle

    def zero(
        self, function: Callable[[Cycle], float], between: tuple[float, float] = (0, 1), tolerance: float = SAME_PLACE
    ) -> Located[Cycle]:
        """The zero of a function of the cycle, by Brent's method; without a bracket, the nearer end."""
        if function(self.at(between[0])) * function(self.at(between[1])) > 0:
            t = min(between, key=lambda t: abs(function(self.at(t))))
        else:
            t = brentq(lambda t: function(self.at(t)), *between, xtol=tolerance / self.length, maxiter=60, disp=False)
        return Located(self.at(t), t)

    def margins(self, place: Located[Cycle]) -> tuple[Sequence[float], Sequence[float]]:
        values, noise = self.family.margins(place.point)
        return values.tolist(), noise.tolist()

    def unstable(self, position: float) -> int | None:
        return self.family.count_unstable(cycle) if (cycle := self.at(position)).multipliers.reliable else None

    def land(self, parameter: int, value: float, between: tuple[float, float]) -> Located[Cycle]:
        near, t, _ = self.zero(lambda cycle: cycle.orbit.parameters[parameter] - value, between, ON_CURVE)
        orbit = near.orbit.with_parameter(parameter, value)
        if abs(near.tangent.parameters[parameter]) > TURNING * self.problem.scalars[1 + parameter]:
            solved = correct_orbit(self.problem, orbit, orbit.axis(parameter))
            orbit = solved.orbit.with_parameter(parameter, value) if solved else orbit
        return Located(Cycle(self.problem, orbit, near.tangent.on(orbit.mesh)), t)

    def reach(self, margin: int, between: tuple[float, float]) -> Located[Cycle]:
        if (limit := self.family.limits[margin]).end is End.RANGE:
            return self.land(limit.which, limit.value, between)
        return self.zero(lambda cycle: self.family.margins(cycle)[0][margin], between)

    def passage(self, origin: Cycle) -> Located[Cycle] | None:
        fastest = int(np.abs(origin.tangent.parameters / self.problem.scalars[1:]).argmax())
        first, value, last = (cycle.orbit.parameters[fastest] for cycle in (self.start, origin, self.end))
        passes = (first - value) * (last - value) < 0 < (last - first) * origin.tangent.parameters[fastest]
        if self.closing or not passes:
            return self.closing
        place = self.land(fastest, value, (0, 1))
        return place if self.is_same(place.point, origin) else None

    def is_same(self, cycle: Cycle, other: Cycle) -> bool:
        return coincide(cycle, other, BESIDE, SAME_CYCLE)


class OrbitFamily(Curve[Cycle]):
    step_limits = StepLimits(first=0.01, longest=0.15, shortest=1e-7, shrink=0.4, growth=2.5, most_steps=1500)

    def __init__(self, start: Cycle, max_period: float) -> None:
        self.cycle, self.system = start.with_unit_tangent(), start.problem.flow.system
        self._least_sizes = start.problem.sizes
        ends = [Limit(End.RANGE, k, value) for k, span in enumerate(self.system.ranges.tolist()) for value in span]
        self.limits = [*ends, Limit(End.MAX_PERIOD, value=max_period), Limit(End.BOUND)]
        self._longest = math.log(max_period) if start.problem.period_is_free else math.inf

    def room_ahead(self, step: OrbitStep) -> float:
        """The longest next step that what a kind watches allows."""
        before, after = step.start.half_shift, step.end.half_shift
        return _CREEP * after * step.length / (before - after) if after < before else math.inf

    def count_unstable(self, cycle: Cycle) -> int:
        return cycle.unstable

    @property
    def point(self) -> Cycle:
        return self.cycle

    @property
    def prediction(self) -> tuple[Array, Array]:
        return self.cycle.orbit.z, self.cycle.tangent.z

    @property
    def unstable(self) -> int | None:
        return self.cycle.unstable

    def parameters(self, point: Cycle) -> Array:
        return point.orbit.parameters

    def margins(self, point: Cycle) -> tuple[Array, Array]:
        system, orbit, states = self.system, point.orbit, self.system.coordinates.expand(point.states)
        low, high = system.coordinates.model_bounds.T
        room = np.minimum(states.min(axis=0) - low, high - states.max(axis=0))
        sizes = np.abs(states).max(axis=0) + NEGLIGIBLE * system.coordinates.for_all_states(system.typical)
        in_range = ((orbit.parameters[:, None] - system.ranges) * (1, -1)).ravel()
        slack = SAME_PLACE * point.problem.scalars[1 : 1 + len(system.free)].repeat(2)
        others = self._longest - orbit.log_period, (room / sizes).min() + ON_CURVE
        return np.concatenate((in_range, others)), np.concatenate((slack, (0, 0)))

    def step_to(self, predicted: Array, length: float) -> OrbitStep:
        problem = self.cycle.problem
        guess, direction = self.cycle.warp.carry(predicted, length)
        if problem.mesh_for(guess) is not guess.mesh and (hop := self._past_a_corner(guess, length)):
            return hop
        solved = correct_orbit(problem, guess, direction)
        if solved is None or solved.first_correction > 3 * _BEND * length + SHORT_STEP:
            raise Unresolved(Refusal.SHARP_TURN if solved else Refusal.NO_CONVERGENCE)
        cosine = float(problem.weighted(problem.unit(direction.on(solved.orbit.mesh))) @ solved.tangent.z)
        if cosine < _LEAST_COSINE:
            raise Unresolved(Refusal.SHARP_TURN)
        return OrbitStep(self, length, solved, cosine)

    def _past_a_corner(self, guess: Orbit, length: float) -> OrbitStep | None:
        """A step along the parameters alone, across the corner where the forcing gains or loses a piece."""
        problem, move = self.cycle.problem, guess.parameters - self.cycle.orbit.parameters
        if np.abs(move / problem.scalars[1:]).max() > NEAR:
            return None
        solved = correct_orbit(problem, guess, guess.shape(0 * guess.values, np.append(0, move)), patient=True)
        return solved and OrbitStep(self, length, solved._replace(first_correction=0))

    def end_after(self, step: OrbitStep) -> End | None:
        orbit, shift = step.end.orbit, step.end.half_shift
        if shift < min(step.start.half_shift, COLLAPSED):
            is_point = step.problem.norm(orbit.shape(orbit.values - orbit.mean)) < shift and not orbit.layout.rotates
            if is_point and (orbit.spread / step.problem.sizes).max() > _STILL_LARGE:
                return End.MAX_PERIOD  # the norm is a mean over time, and this cycle waits in one place
            return End.HOPF if is_point else End.MERGED
        return End.INFINITY if (2 * SAME_PLACE * natural_sizes(step.problem, orbit) > self._least_sizes).any() else None

    def move(self, step: OrbitStep, growth: float) -> float:
        end, scalars = step.end, step.problem.scalars.copy()
        scalars[1:] = np.array(list(map(parameter_scale, end.orbit.parameters, self.system.ranges.tolist()))) / 4
        sizes = np.maximum(self._least_sizes, natural_sizes(step.problem, end.orbit))
        problem = replace(step.problem, sizes=sizes, scalars=scalars)
        mesh = adapted_mesh(problem, end.orbit, step.solved.errors)
        self.cycle = Cycle(problem, end.orbit.on(mesh), end.tangent.on(mesh)).with_unit_tangent()
        self.measured(end)
        by_bend = _BEND * step.length / (step.solved.first_correction + CONVERGED)
        return max(min(step.length * min(growth, by_bend), self.room_ahead(step)), self.step_limits.shortest)

    def measured(self, end: Cycle) -> None:
        """Carry over to the new mesh what is known of the step's end."""
        self.cycle.multipliers = end.multipliers

    def stuck(self, refusal: Refusal) -> End:
        return End.MESH if self.cycle.orbit.mesh.size > _CROWDED * MOST_INTERVALS else super().stuck(refusal)
