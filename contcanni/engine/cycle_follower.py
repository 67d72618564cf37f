"""Following a branch of limit cycles in one direction."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..bifurcations.collocation import MOST_INTERVALS, Collocation, Orbit, Solved, correct_cycle
from ..bifurcations.cycle_events import COLLAPSED, NEUTRAL, Cycle, CycleEvent, CycleStep
from ..bifurcations.problem import Event
from ..bifurcations.scales import scale_at
from ..bifurcations.segment import Located, Unresolved
from ..bifurcations.watch import OVERSHOOT, distances_to_zero
from ..pydstool.loop import run
from .path import Path

FIRST_STEP = 0.01
LONGEST_STEP = 0.15
MOST_STEPS = 1500
_BEND = 0.15  # the first correction over the step, as wanted; three times this is refused


class Limits(NamedTuple):
    at: Sequence[float]
    max_period: float
    on_step: Callable[[], None]


class CycleFollower:
    def __init__(self, start: Cycle, at_bifurcation: bool, limits: Limits) -> None:
        self.limits, self.system = limits, start.problem.flow.system
        self.cycle = self._first = start.with_unit_tangent()
        self._least_scale = start.problem.scale
        self._leaving = at_bifurcation  # the start's own multipliers are critical and say nothing
        self.step = FIRST_STEP
        self.end: str | None = None
        self.path: Path[Cycle] = Path()
        self.path.add(start, 0 if at_bifurcation else start.unstable)
        self._steps = 0
        self._since_fold, self._longest = math.inf, LONGEST_STEP
        self._just_refused = False

    @property
    def z(self) -> Array:
        return self.cycle.orbit.z

    @property
    def tangent(self) -> Array:
        return self.cycle.tangent.z

    def advance(self, predicted: Array) -> bool:
        start = self.cycle
        guess, direction = start.warp.carry(predicted, self.step)
        solved = correct_cycle(start.problem, guess, direction)
        if solved is None or solved.first_correction > 3 * _BEND * self.step + 1e-5:
            return self._refuse()
        step = CycleStep(start, self.step, solved)
        if start.problem.weighted(start.problem.unit(direction.on(solved.orbit.mesh))) @ solved.tangent.z < 0.6:
            return self._refuse()
        try:
            self._record(step)
        except Unresolved:
            return self._refuse()
        self.limits.on_step()
        if self.end is None:
            self._move(step, solved)
        return True

    def _refuse(self) -> bool:
        self.step *= 0.4
        self._just_refused = True
        if self.step < 1e-7:
            orbit = self.cycle.orbit
            near_edge = np.abs(self.system.ranges[0] - orbit.parameter).min() < 1e-6 * self.cycle.problem.scale[-1]
            self.end = "range" if near_edge else "mesh" if orbit.mesh.size > 0.7 * MOST_INTERVALS else "stalled"
        return False

    def _room(self, cycle: Cycle) -> float:
        """The scaled distance to the nearest bound."""
        system, orbit, flow = self.system, cycle.orbit, cycle.problem.flow
        states = system.expand(flow.from_logs(orbit.points(orbit.values)))
        room = np.minimum(states.min(axis=0) - system.bounds[:, 0], system.bounds[:, 1] - states.max(axis=0))
        return (
            float((room / (np.abs(states).max(axis=0) + np.abs(system.embedding) @ system.typical[:-1] / 100)).min())
            + 1e-7
        )

    def _exit(self, step: CycleStep, positions: list[float]) -> tuple[float, Cycle, str] | None:
        low, high = self.system.ranges[0].tolist()
        for before, t in pairwise([0.0, *positions, 1.0]):
            cycle, exits = step.at(t), []
            if not low <= cycle.orbit.parameter <= high:
                exits.append((*step.landing(low if cycle.orbit.parameter < low else high, before, t), "range"))
            longest = math.log(self.limits.max_period)
            for reason, margin in (
                ("max_period", lambda c, limit=longest: limit - c.orbit.z[-2]),
                ("bound", self._room),
            ):
                if margin(cycle) < 0:
                    position = step.zero(margin, before, t)
                    exits.append((position, step.at(position), reason))
            if exits:
                return min(exits, key=lambda found: found[0])
        return self._closing(step)

    def _closing(self, step: CycleStep) -> tuple[float, Cycle, str] | None:
        first, value = self._first, self._first.orbit.parameter
        passes = (step.start.orbit.parameter - value) * (step.end.orbit.parameter - value) < 0
        if self._steps < 5 or not passes or step.start.heading * first.heading <= 0:
            return None
        t, cycle = step.landing(value, 0.0, 1.0)
        spreads = [orbit.spread for orbit in (first.orbit, cycle.orbit)]
        alike = abs(cycle.orbit.z[-2] - first.orbit.z[-2]) < 1e-6 and np.allclose(
            spreads[0], spreads[1], rtol=1e-2, atol=1e-9
        )
        return (t, cycle, "closed") if alike else None

    def _record(self, step: CycleStep) -> None:
        path = self.path
        events = [] if self._leaving else step.events()
        last, final, reason = self._exit(step, [event.position for event in events]) or (1.0, step.end, None)
        stops: list[tuple[float, Cycle, CycleEvent | None]] = [(0.0, step.start, None)]
        stops += [(event.position, step.at(event.position), event) for event in events if event.position <= last]
        rows: list[tuple[Cycle, int | None, CycleEvent | None]] = []
        for (before, left, _), (t, right, event) in pairwise([*stops, (last, final, None)]):
            inner = step.at((before + t) / 2) if event and t > before else right
            unstable = inner.unstable if inner.multipliers.reliable else None
            low, high = sorted((left.orbit.parameter, right.orbit.parameter))
            values = sorted((v for v in self.limits.at if low < v < high), reverse=left.orbit.parameter > low)
            rows += [(step.landing(value, before, t)[1], unstable, None) for value in values]
            rows += [(right, unstable, event)] if t > before or event else []
        for cycle, count, event in rows:
            unstable = path.unstable[-1] if count is None else count
            if self._leaving or path.ends_on_event:
                path.unstable[-1], self._leaving = max(path.unstable[-1], unstable), False
            path.add(cycle, unstable)
            if event:
                path.mark(self._event(event, cycle))
        for what, applies in (
            ("multipliers", not final.multipliers.reliable),
            ("unexplained", step.unexplained),
            ("kink", final.crosses_kink),
        ):
            if applies:
                path.doubts.setdefault(what, final.orbit.z[-1:])
        self.end = reason

    def _event(self, event: CycleEvent, cycle: Cycle) -> Event:
        data: dict[str, Any] = {"period": cycle.orbit.period, **event.data}
        scale = cycle.problem.scale[-1:]
        place = Located(cycle.orbit.z[-1:], event.position, max(data.pop("error") / scale[0] / 10, 1e-9))
        return Event(event.type, place, self.system, scale, data)

    def _move(self, step: CycleStep, solved: Solved) -> None:
        start, end, problem = step.start, step.end, step.problem
        wanted = self.step * min(
            1.0 if self._just_refused else 2.5, _BEND * self.step / (solved.first_correction + 1e-12)
        )
        before, after = start.half_shift, end.half_shift
        if after < before:
            # Creep up on a Hopf point or a period halving: a step across it would retrace the branch.
            wanted = min(wanted, 0.7 * after * self.step / (before - after))
            if after < COLLAPSED:
                mean = end.orbit.mean
                amplitude = problem.norm(Orbit.of(end.orbit.mesh, end.orbit.values - mean, 0, 0))
                self.end = "hopf" if amplitude < after else "merged"
        if self._steps and end.multipliers.reliable:
            growth, earlier = (np.tanh(cycle.multipliers.growth / 2) for cycle in (end, start))
            ahead = min(distances_to_zero(growth, (growth - earlier) / self.step, [NEUTRAL] * len(growth)))
            wanted = min(wanted, max(OVERSHOOT * ahead, min(0.02, self.step)))
        self._steps += 1
        self._since_fold += self.step
        if start.heading * end.heading < 0 and min(abs(start.heading), abs(end.heading)) > 1e-7:
            # Towards a homoclinic orbit the folds come at even spacing, and a long step would pass over pairs.
            self._longest, self._since_fold = float(np.clip(self._since_fold / 3, 0.03, LONGEST_STEP)), 0.0
        elif self._since_fold > 12 * self._longest:
            self._longest = LONGEST_STEP
        spread = end.orbit.spread
        if self._steps > MOST_STEPS or (spread > 1e9 * self._least_scale[:-2]).any():
            self.end = "steps" if self._steps > MOST_STEPS else "infinity"
        point = problem.flow.from_logs(end.orbit.points(end.orbit.values[0, 0])[0])
        scale = np.append(np.maximum(self._least_scale[:-2], spread / 2), (1.0, scale_at(self.system, point)[-1] / 4))
        problem = Collocation(problem.flow, scale)
        mesh = end.orbit.mesh.adapted(solved.errors, MOST_INTERVALS, keep_size=True)
        self.cycle = Cycle(problem, end.orbit.on(mesh), end.tangent.on(mesh)).with_unit_tangent()
        self.cycle.multipliers = end.multipliers
        self.step, self._just_refused = min(wanted, self._longest), False


def follow_cycles(start: Cycle, at_bifurcation: bool, limits: Limits) -> Path[Cycle]:
    follower = CycleFollower(start, at_bifurcation, limits)
    run(follower)
    follower.path.ends = "", follower.end or ""
    return follower.path
