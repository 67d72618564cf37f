"""Locating the bifurcations of limit cycles within one step."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array
from .collocation import DEFECT, Collocation, Orbit, Solved, correct_cycle
from .floquet import Multipliers, multipliers
from .segment import Unresolved
from .warp import Warp

NEUTRAL = 1e-7  # a multiplier whose logarithm is smaller than this has no side
COLLAPSED = 4e-3  # a cycle this close to its own half-period shift is a point, or is traversed twice
_TURNING = 1e-6  # a smaller parameter component of the tangent may be discretisation error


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
        return Cycle(self.problem, self.orbit, self.tangent._replace(z=self.tangent.z / self.warp.length))

    @cached_property
    def half_shift(self) -> float:
        """The scaled distance between the cycle and itself half a period later."""
        mesh, values = self.orbit.mesh, self.orbit.values
        return self.problem.norm(Orbit.of(mesh, mesh.sample(values, mesh.times + 0.5) - values, 0, 0))

    @cached_property
    def crosses_kink(self) -> bool:
        flow, orbit = self.problem.flow, self.orbit
        if not flow.system.kinked:
            return False
        sides = flow.system.kernel.sides.many(flow.system.inputs_of_many(flow.from_logs(orbit.points(orbit.values))))
        return bool(np.ptp(sides, axis=0).any())

    @property
    def unstable(self) -> int:
        return int((self.multipliers.growth > NEUTRAL).sum())

    @property
    def flips(self) -> int:
        values = self.multipliers.values
        return int(((values.imag == 0) & (values.real < -1)).sum())

    @property
    def heading(self) -> float:
        return self.tangent.parameter / self.problem.scale[-1]


class CycleEvent(NamedTuple):
    type: str
    position: float
    data: dict[str, Any]


class CycleStep:
    """The cycles between two computed ones, by their position from 0 to 1 along the predictor."""

    def __init__(self, start: Cycle, length: float, solved: Solved) -> None:
        self.problem, self.start, self.length = start.problem, start, length
        self.end = Cycle(self.problem, solved.orbit, solved.tangent)
        self._known = {0.0: start, 1.0: self.end}
        self.unexplained = False

    def _predicted(self, t: float) -> tuple[Orbit, Orbit]:
        start = self.start
        return start.warp.carry(start.orbit.z + t * self.length * start.tangent.z, t * self.length)

    def _bend(self, t: float) -> Array:
        """How far a known cycle lies from its prediction, over t squared."""
        guess = self._predicted(t)[0]
        return (self._known[t].orbit.on(guess.mesh).z - guess.z) / t**2

    def at(self, t: float) -> Cycle:
        if t not in self._known:
            low, high = max(k for k in self._known if k < t), min(k for k in self._known if k > t)
            share = (t - low) / (high - low) if low > 1e-3 else 1.0
            bend = share * self._bend(high) + (0 if share == 1 else (1 - share) * self._bend(low))
            guess, direction = self._predicted(t)
            solved = correct_cycle(self.problem, Orbit(guess.mesh, guess.z + t**2 * bend), direction)
            if solved is None:
                raise Unresolved
            self._known[t] = Cycle(self.problem, solved.orbit, solved.tangent)
        return self._known[t]

    def zero(self, function: Callable[[Cycle], float], low: float, high: float, tolerance: float = 1e-9) -> float:
        if function(self.at(low)) * function(self.at(high)) > 0:
            return min(low, high, key=lambda t: abs(function(self.at(t))))
        return brentq(lambda t: function(self.at(t)), low, high, xtol=tolerance / self.length, maxiter=60, disp=False)

    def landing(self, value: float, low: float, high: float) -> tuple[float, Cycle]:
        """The cycle at which the parameter has exactly this value."""
        t = self.zero(lambda cycle: cycle.orbit.parameter - value, low, high, 1e-7)
        near = self.at(t)
        guess = Orbit(near.orbit.mesh, np.append(near.orbit.z[:-1], value))
        along = Orbit(guess.mesh, np.eye(1, len(guess.z), len(guess.z) - 1)[0] * math.copysign(1, near.heading))
        solved = correct_cycle(self.problem, guess, along) if abs(near.heading) > _TURNING else None
        orbit = guess if solved is None else Orbit(solved.orbit.mesh, np.append(solved.orbit.z[:-1], value))
        return t, Cycle(self.problem, orbit, near.tangent.on(orbit.mesh))

    def events(self) -> list[CycleEvent]:
        if not (self.start.multipliers.reliable and self.end.multipliers.reliable):
            return []
        events = self._crossings(0.0, 1.0)
        if self.end.crosses_kink:
            # The Jacobian jumps within an interval, so multipliers are rough; a turn of the branch is surer.
            events = [event for event in events if event.type in ("PD", "NS")]
            if _turns(self.start, self.end):
                events.append(CycleEvent("LPC", self.zero(lambda cycle: cycle.heading, 0.0, 1.0, 1e-4), {}))
            rough = {"error": 1e-2 * self.problem.scale[-1]}
            return sorted(
                (event._replace(data=event.data | rough) for event in events), key=lambda event: event.position
            )
        if _turns(self.start, self.end) and not any(event.type == "LPC" for event in events):
            events += self._pitchfork()
        if any(self.at(event.position).half_shift < COLLAPSED < self.start.half_shift for event in events):
            raise Unresolved  # the step has passed through the end of the branch and is retracing it
        return sorted(events, key=lambda event: event.position)

    def _crossings(self, low: float, high: float) -> list[CycleEvent]:
        first, last = self.at(low), self.at(high)
        if first.unstable == last.unstable and (first.flips - last.flips) % 2:
            # One multiplier has left through -1 and one come in through +1, or the reverse.
            if (high - low) * self.length < 1e-10:
                self.unexplained = True
                return []
            return self._crossings(low, (low + high) / 2) + self._crossings((low + high) / 2, high)
        ranks = range(*sorted((first.unstable, last.unstable)))
        left = [k for k in ranks if min(abs(cycle.multipliers.growth[k]) for cycle in (first, last)) > NEUTRAL]
        events = []
        while left:
            t, error = self._crossing(left[0], low, high)
            found = self.at(t).multipliers
            together = [k for k in left if abs(found.growth[k] - found.growth[left[0]]) < 10 * NEUTRAL]
            value = complex(found.values[left[0]])
            data: dict[str, Any] = {"error": error}
            if abs(value.imag) > 1e-4:
                kind, data["angle"] = "NS", abs(float(np.angle(value)))
            elif value.real < 0:
                kind = "PD"
            else:
                steady = first.heading * last.heading > 0 and min(abs(first.heading), abs(last.heading)) > _TURNING
                kind = (
                    "BPC"
                    if steady and abs(self.at(t).heading) > 0.01 * min(abs(first.heading), abs(last.heading))
                    else "LPC"
                )
            if (multiplicity := len(together) // (2 if kind == "NS" else 1)) > 1:
                data["multiplicity"] = multiplicity
            events.append(CycleEvent(kind, t, data))
            left = [k for k in left if k not in together]
        return events

    def _crossing(self, rank: int, low: float, high: float) -> tuple[float, float]:
        """The position at which a multiplier crosses, and the width in the parameter of its last bracket."""

        def growth(cycle: Cycle) -> float:
            return math.asinh(cycle.multipliers.growth[rank])

        try:
            self.zero(growth, low, high)
        except Unresolved:  # at a branch point Newton's method fails on the very point
            if min(abs(growth(cycle)) for cycle in self._known.values()) > 1e-4:
                raise
        known = {t: growth(cycle) for t, cycle in self._known.items() if low <= t <= high}
        best = min(known, key=lambda t: abs(known[t]))
        other = min(
            (t for t in known if known[t] * known[best] <= 0 and t != best), key=lambda t: abs(t - best), default=best
        )
        share = abs(known[best]) / (abs(known[best] - known[other]) + 1e-300)
        return best, share * abs(self.at(best).orbit.parameter - self.at(other).orbit.parameter)

    def _pitchfork(self) -> list[CycleEvent]:
        """The branch turns while a multiplier only touches 1."""
        t = self.zero(lambda cycle: cycle.heading, 0.0, 1.0, 1e-5)
        if np.abs(self.at(t).multipliers.values - 1).min() > 1e-2:
            if self.length > 1e-3:
                raise Unresolved
            # A branch can only turn at a multiplier of 1. Along a canard the parameter is constant to within the error
            # of the discretisation, and the sign of its slope is that of the error.
            moves = [abs(cycle.orbit.parameter - self.at(t).orbit.parameter) for cycle in (self.start, self.end)]
            self.unexplained = self.unexplained or max(moves) > DEFECT * self.problem.scale[-1]
            return []
        return [CycleEvent("BPC", t, {"error": 1e-10 * self.problem.scale[-1]})]


def _turns(first: Cycle, last: Cycle) -> bool:
    return first.heading * last.heading < 0 and min(abs(first.heading), abs(last.heading)) > _TURNING
