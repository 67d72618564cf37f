"""Curves of folds, flips, torus points and invasions of limit cycles in two parameters, and their special points.

Watched are the multipliers that the condition leaves free; on a fold curve, the direction in the plane, which reverses
at a cusp; and on a flip curve, the side on which the doubled cycle is born.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...arrays import Array
from ...continuation.curve import Event, Exit, Limit, Located
from ...continuation.follower import Follower, Request
from ...continuation.outcomes import Doubt, End, Refusal, Unresolved
from ...linear import norm
from ...stationary.point_types import BPC, LPC, NS, PD, PointType
from ...tolerances import NEAR, NEGLIGIBLE, ON_CURVE, SAME_PLACE, TINY
from ..problems.collocation import Collocation
from ..problems.conditions import Critical, FaceFlow
from ..problems.corrector import correct_on_mesh, correct_orbit
from ..problems.cycle import NEUTRAL, Cycle
from ..problems.differenced import Differenced
from ..problems.orbit import Orbit
from .family import OrbitFamily, OrbitStep
from .flip_side import best_unit, birth_side

_ROUGH_SIDE = 0.1  # of its greater value at the ends of a step: the error of that side, read from two amplitudes
_FADED = 1e-3  # of a species' greatest value so far, and of the tangent
_FINER = 10  # halving the mesh divides an error by 2^4 or more
_RESONANCES = {"R3": -1 / 2, "R4": 0.0}  # the cosine of the angle
# The point at which a further multiplier crosses at 1, at -1, or as a pair.
_FURTHER = {"LPC": ("R1", "LPPD", "LPNS"), "PD": ("LPPD", "R2", "PDNS"), "NS": ("LPNS", "PDNS", "NSNS")}


def critical_problem(kind: PointType, problem: Collocation) -> Collocation:
    flow, units = problem.flow, np.append(problem.sizes, problem.scalars[1:])
    code, block = LPC.code if kind is BPC else kind.code, np.arange(flow.n)
    if kind is BPC and flow.absent.any():
        code, block = kind.code, np.flatnonzero(flow.absent)
        problem = replace(problem, flow=FaceFlow(flow.system, flow.mask, flow.absent), whole=flow)
    condition = Critical(code, flow, units, block) if problem.has_adjoint else Differenced(problem, code)
    return replace(problem, conditions=[condition])


def first_critical(kind: PointType, problem: Collocation, orbit: Orbit, directions: list[Orbit]) -> Cycle | None:
    """The cycle of this type nearest to a guess, in the first of the planes that leads to one."""
    problem = critical_problem(kind, problem)
    for direction in directions:
        if solved := correct_orbit(problem, orbit, direction, patient=True):
            return Cycle(problem, solved.orbit, solved.tangent)
    return None


def _parameter_rates(cycle: Cycle) -> Array:
    return cycle.tangent.parameters / cycle.problem.scalars[1:]


def _on_finer_mesh(
    step: OrbitStep, place: Located[Cycle], test: Callable[[Cycle], float], unsure: float
) -> Located[Cycle]:
    """A zero of a test, moved to where a mesh of half the width puts it. Its error is a share of that move.

    A test that is `unsure` by some amount is also noisy, so its whole change on the finer mesh counts as error.
    """
    cycle, problem, mesh = place.point, step.problem, place.point.orbit.mesh.halved()
    if (solved := correct_on_mesh(problem, cycle.orbit.on(mesh), cycle.tangent.on(mesh), patient=False)) is None:
        return place._replace(error=NEAR)
    finer = Cycle(problem, solved.orbit, solved.tangent)
    here, there = test(cycle), test(finer)
    clear = (t for t in step.known if abs(t - place.position) > NEGLIGIBLE)
    beside = step.at(min(clear, key=lambda t: abs(t - place.position)))
    slopes = (beside.orbit.parameters - cycle.orbit.parameters) / (test(beside) - here + TINY)
    move = finer.orbit.parameters - cycle.orbit.parameters - slopes * there
    errors = np.abs(move) / _FINER + np.abs(slopes) * (unsure + abs(there - here) if unsure else 0)
    error = float((errors / problem.scalars[1:]).max())
    if not error < NEAR:
        return place._replace(error=NEAR)
    for k, value in enumerate(cycle.orbit.parameters + move):
        cycle = cycle.held_at(k, value)
    cycle.multipliers = place.point.multipliers
    return Located(cycle, place.position, max(error, 5 * SAME_PLACE))


class CriticalCycles(OrbitFamily):
    """The cycles at which a bifurcation of one type occurs."""

    step_limits = OrbitFamily.step_limits._replace(first=0.02, longest=0.2, most_steps=600)
    seeks_points = True

    def __init__(self, kind: PointType, start: Cycle, max_period: float) -> None:
        super().__init__(start, max_period)
        self.kind, self._side = kind, math.nan
        if kind is PD and self.seeks_points:
            self._side = birth_side(self.cycle, count=2).value
        self._next_side, self._peaks = self._side, self._greatest(start)
        self.limits[:0] = [Limit(End.R1), Limit(End.R2)] if kind is NS else []

    @staticmethod
    def _greatest(cycle: Cycle) -> Array:
        return np.asarray(cycle.states[:, : cycle.orbit.layout.states].max(axis=0))

    def end_after(self, step: OrbitStep) -> End | None:
        """Also BOUND where a species dies out: its logarithm would fall for ever, at fixed parameters."""
        self._peaks = np.maximum(self._peaks, peaks := self._greatest(step.end))
        has_faded = (step.problem.flow.mask & (peaks < _FADED * self._peaks)).any()
        return End.BOUND if has_faded and norm(_parameter_rates(step.end)) < _FADED else super().end_after(step)

    def _split(self, cycle: Cycle) -> tuple[Array, Array]:
        """The critical multipliers and the others. Near a double one, only the sum of the two is accurate."""
        values = cycle.multipliers.values
        if self.kind is NS:
            chosen = list(min(combinations(range(len(values)), 2), key=lambda pair: abs(values[list(pair)].prod() - 1)))
            return values[chosen], np.delete(values, chosen)
        critical = -1 if self.kind is PD else 1
        first, *rest = values[np.argsort(np.abs(values - critical))]
        if rest and abs(rest[0] - critical) < NEGLIGIBLE:
            rest[0] = (rest[0] + first).real - critical
        return np.array([first]), np.array(rest)

    def _cosine(self, cycle: Cycle) -> float:
        return float(self._split(cycle)[0].sum().real / 2)

    @property
    def unstable(self) -> int:
        return self.count_unstable(self.cycle)

    def count_unstable(self, cycle: Cycle) -> int:
        return int((np.abs(self._split(cycle)[1]) > 1 + NEUTRAL).sum())

    def columns(self, point: Cycle) -> dict[str, float]:
        return {"angle": math.acos(np.clip(self._cosine(point), -1, 1))} if self.kind is NS else {}

    def margins(self, point: Cycle) -> tuple[Array, Array]:
        values, noise = super().margins(point)
        ends = [1 - self._cosine(point), 1 + self._cosine(point)] if self.kind is NS else []
        return np.concatenate((ends, values)), np.concatenate((np.zeros(len(ends)), noise))

    def _tests(self, step: OrbitStep) -> dict[str, Callable[[Cycle], float]]:
        def further(way: Callable[[Array], Array]) -> Callable[[Cycle], float]:
            return lambda cycle: float(np.prod((terms := way(self._split(cycle)[1])) / (1 + np.abs(terms))).real)

        ways = (lambda v: v - 1, lambda v: v + 1, lambda v: np.outer(v, v)[np.triu_indices(len(v), 1)] - 1)
        tests = dict(zip(_FURTHER.get(self.kind.code, ()), map(further, ways)))
        if self.kind is NS:
            tests |= {code: lambda cycle, c=cosine: self._cosine(cycle) - c for code, cosine in _RESONANCES.items()}
        if self.kind is LPC and min(np.linalg.norm(_parameter_rates(cycle)) for cycle in (step.start, step.end)) > NEAR:
            tests["CPC"] = lambda cycle: float(_parameter_rates(cycle) @ _parameter_rates(step.start))
        return tests

    def events(self, step: OrbitStep) -> list[Event[Cycle]]:
        if not self.seeks_points:
            return []
        step.doubts += [Doubt.KINK] if step.end.crosses_jump else []
        if not step.end.multipliers.reliable:
            step.doubts.append(Doubt.MULTIPLIERS)
            return []
        tests = self._tests(step)
        if self.kind is PD:
            self._next_side = birth_side(step.end, count=2).value
            greater = max(abs(self._side), abs(self._next_side))
            if self._side * self._next_side < _ROUGH_SIDE * greater**2 and greater > NEAR:
                unit = best_unit(step.start)
                tests["GPD"] = lambda cycle: birth_side(cycle, unit).value
        events = []
        for code, test in tests.items():
            if (ends := (test(step.start), test(step.end)))[0] * ends[1] < 0:
                place = step.zero(test, tolerance=ON_CURVE if code in ("GPD", "CPC") else SAME_PLACE)
                if self._is_genuine(code, step, place, abs(test(place.point)) / abs(ends[1] - ends[0])):
                    events.append(self._event(code, step, place, test))
        return events

    def _is_genuine(self, code: str, step: OrbitStep, place: Located[Cycle], share: float) -> bool:
        """Whether a zero of a test is its point, and not a pole, a bend, or a real pair with μν = 1."""
        if code == "CPC":
            speeds = [float(np.linalg.norm(_parameter_rates(cycle))) for cycle in (place.point, step.start, step.end)]
            return speeds[0] < NEGLIGIBLE * max(speeds[1:])
        if code == _FURTHER[self.kind.code][2]:
            others = self._split(place.point)[1]
            return bool(((np.abs(np.abs(others) - 1) < NEAR) & (others.imag != 0)).any())
        return share < NEGLIGIBLE

    def _event(self, code: str, step: OrbitStep, place: Located[Cycle], test: Callable[[Cycle], float]) -> Event[Cycle]:
        unsure = birth_side(place.point, best_unit(step.start)).error if code == "GPD" else 0
        place = _on_finer_mesh(step, place, test, unsure)
        data = {"period": place.point.orbit.period, **self.columns(place.point)}
        return Event(code, place, self.system, place.point.problem.scalars[1:], data)

    def leave(self, step: OrbitStep, exit: Exit[Cycle]) -> tuple[End | None, Event[Cycle] | None]:
        if (end := exit.limit.end) not in (End.R1, End.R2):
            return end, None
        cosine = 1 if end is End.R1 else -1
        return end, self._event(end.code, step, exit.place, lambda cycle: self._cosine(cycle) - cosine)

    def step_to(self, predicted: Array, length: float) -> OrbitStep:
        step = super().step_to(predicted, length)
        if self.kind is NS and abs(self._cosine(step.end) - self._cosine(step.start)) > 1 / 2:
            raise Unresolved(Refusal.TOO_FAST)
        return step

    def room_ahead(self, step: OrbitStep) -> float:
        self._side = self._next_side
        return super().room_ahead(step)


class _Track(CriticalCycles):
    """Only the point itself matters. Nothing is sought or drawn, so the steps can be long."""

    step_limits = CriticalCycles.step_limits._replace(first=0.3, longest=1.0, shortest=1e-3, most_steps=100)
    seeks_points = False

    def end_after(self, step: OrbitStep) -> End | None:
        return End.STALLED if step.end.tangent.parameters[1] <= 0 else super().end_after(step)


def rising(kind: PointType, near: Cycle) -> Cycle | None:
    """The bifurcation at the same second parameter, with the direction in which that rises."""
    first = first_critical(kind, near.problem, near.orbit, [near.orbit.axis(1)])
    return first and (first if first.tangent.parameters[1] > 0 else first.reversed())


def at_the_end(kind: PointType, near: Cycle) -> Cycle | None:
    """The same bifurcation at the top of the second range, if it lasts."""
    if (first := rising(kind, near)) is None:
        return None
    last = Follower(_Track(kind, first, 1e3 * near.orbit.period), Request()).follow().points[-1]
    return last if last.orbit.parameters[1] == last.system.ranges[1, 1] else None
