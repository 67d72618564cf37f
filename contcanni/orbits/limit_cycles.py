"""Branches of limit cycles in one parameter, and their bifurcations.

Watched are the Floquet multipliers, ranked by modulus, and the distance of the cycle from its own shift by half a
period, which vanishes at a Hopf point and where a doubled cycle halves.
"""

import math
from typing import Any

import numpy as np

from ..continuation.curve import Event, Located
from ..continuation.outcomes import Doubt, End, Unresolved
from ..continuation.watch import OVERSHOOT, Reading
from ..equilibria.point_types import BPC, LPC, NS, PD, PointType, rotation_of
from ..tolerances import NEAR, NEGLIGIBLE, NOISE, ON_CURVE, SAME_PLACE, SHORT_STEP, TINY
from .collocation import DEFECT
from .cycle import NEUTRAL, Cycle
from .family import TURNING, OrbitFamily, OrbitStep

_COLLAPSED = 4e-3  # a cycle this close to its own half-period shift is a point, or is traversed twice
_CREEP = 0.7  # of the way to that; a step across it would retrace the branch
_FINEST_WATCH = 0.02  # multipliers shorten no step below this; a crossing is located within it
_FINEST_AUDIT = 1e-3  # below this step a turn with no multiplier near 1 is accepted
_AMONG_FOLDS = 0.03  # the least that the longest step becomes
_ACROSS_A_KINK = 1e-3  # the error of a point there, where the Jacobian jumps within an interval


def _turns(step: OrbitStep, least: float = TURNING) -> bool:
    return step.start.heading * step.end.heading < 0 and min(abs(step.start.heading), abs(step.end.heading)) > least


class LimitCycles(OrbitFamily):
    def __init__(self, start: Cycle, max_period: float, at_bifurcation: bool) -> None:
        super().__init__(start, max_period)
        self._leaving = at_bifurcation  # the start's own multipliers are critical and say nothing
        self._is_first_step = True
        self._since_fold, self._between_folds = math.inf, math.inf

    @property
    def unstable(self) -> int | None:
        return None if self._leaving else self.cycle.unstable

    def end_after(self, step: OrbitStep) -> End | None:
        orbit, shift = step.end.orbit, step.end.half_shift
        if shift < min(step.start.half_shift, _COLLAPSED):
            return End.HOPF if step.problem.norm(orbit.shape(orbit.values - orbit.mean)) < shift else End.MERGED
        return super().end_after(step)

    def room_ahead(self, step: OrbitStep) -> float:
        room, before, after = self._room_among_folds(step), step.start.half_shift, step.end.half_shift
        if after < before:
            room = min(room, _CREEP * after * step.length / (before - after))
        if not self._is_first_step and step.end.multipliers.reliable:
            earlier, now = (np.tanh(cycle.multipliers.growth / 2) for cycle in (step.start, step.end))
            ahead = min(Reading(b, NEUTRAL, 0, (b - a) / step.length).distance_to_zero for a, b in zip(earlier, now))
            room = min(room, max(OVERSHOOT * ahead, min(_FINEST_WATCH, step.length)))
        self._leaving = self._is_first_step = False
        return room

    def _room_among_folds(self, step: OrbitStep) -> float:
        """Towards a homoclinic orbit the folds come at even spacing, and a long step would pass over pairs."""
        self._since_fold += step.length
        if _turns(step, ON_CURVE):
            self._between_folds, self._since_fold = max(self._since_fold / 3, _AMONG_FOLDS), 0
        elif self._since_fold > 12 * self._between_folds:
            self._between_folds = math.inf
        return self._between_folds

    def events(self, step: OrbitStep) -> list[Event[Cycle]]:
        reliable, kinked = step.end.multipliers.reliable, step.end.crosses_kink
        step.doubts += [Doubt.MULTIPLIERS] * (not reliable) + [Doubt.KINK] * kinked
        if self._leaving or not (reliable and step.start.multipliers.reliable):
            return []
        events = self._crossings(step, 0, 1)
        if kinked:
            return self._across_kink(step, events)
        if _turns(step) and not any(event.type == LPC.code for event in events):
            events += self._pitchfork(step)
        if any(event.point.half_shift < _COLLAPSED < step.start.half_shift for event in events):
            raise Unresolved  # the step has passed through the end of the branch and is retracing it
        return events

    def _event(self, kind: PointType, place: Located[Cycle], **data: Any) -> Event[Cycle]:
        scale, place = place.point.problem.scalars[1:], place._replace(error=max(place.error, SAME_PLACE))
        return Event(kind.code, place, self.system, scale, {"period": place.point.orbit.period, **data})

    def _across_kink(self, step: OrbitStep, crossings: list[Event[Cycle]]) -> list[Event[Cycle]]:
        """The multipliers are rough there, and a turn of the branch is surer than one of 1."""
        events = [event for event in crossings if event.type in (PD.code, NS.code)]
        if _turns(step):
            events.append(self._event(LPC, step.zero(lambda cycle: cycle.heading, tolerance=NEAR)))
        for event in events:
            event.place = event.place._replace(error=_ACROSS_A_KINK)
        return events

    def _crossings(self, step: OrbitStep, low: float, high: float) -> list[Event[Cycle]]:
        first, last = step.at(low), step.at(high)
        if first.unstable == last.unstable and (first.flips - last.flips) % 2:
            # One multiplier has left through -1 and one come in through +1, or the reverse.
            if (high - low) * step.length < 10 * NOISE:
                step.doubts.append(Doubt.UNEXPLAINED)
                return []
            return self._crossings(step, low, (low + high) / 2) + self._crossings(step, (low + high) / 2, high)
        ranks = range(*sorted((first.unstable, last.unstable)))
        left = [k for k in ranks if min(abs(cycle.multipliers.growth[k]) for cycle in (first, last)) > NEUTRAL]
        events = []
        while left:
            place = _locate(step, left[0], low, high)
            found = place.point.multipliers
            together = [k for k in left if abs(found.growth[k] - found.growth[left[0]]) < 10 * NEUTRAL]
            kind = _classify(value := complex(found.values[left[0]]), first, place.point, last)
            data: dict[str, Any] = {kind.rotation: rotation_of(value, True)} if kind.rotation else {}
            if (multiplicity := len(together) // (2 if kind is NS else 1)) > 1:
                data["multiplicity"] = multiplicity
            events.append(self._event(kind, place, **data))
            left = [k for k in left if k not in together]
        return events

    def _pitchfork(self, step: OrbitStep) -> list[Event[Cycle]]:
        """The branch turns while a multiplier only touches 1."""
        place = step.zero(lambda cycle: cycle.heading, tolerance=SHORT_STEP)
        if np.abs(place.point.multipliers.values - 1).min() <= NEGLIGIBLE:
            return [self._event(BPC, place)]
        if step.length > _FINEST_AUDIT:
            raise Unresolved
        # A branch can only turn at a multiplier of 1. Along a canard the parameter is constant to within the error
        # of the discretisation, and the sign of its slope is that of the error.
        moved = max(abs(cycle.orbit.parameter - place.point.orbit.parameter) for cycle in (step.start, step.end))
        step.doubts += [Doubt.UNEXPLAINED] * (moved > DEFECT * step.problem.parameter_scale)
        return []


def _locate(step: OrbitStep, rank: int, low: float, high: float) -> Located[Cycle]:
    """Where a multiplier crosses. Its error comes from the width in the parameter of the last bracket."""

    def growth(cycle: Cycle) -> float:
        return math.asinh(cycle.multipliers.growth[rank])

    try:
        step.zero(growth, (low, high))
    except Unresolved:  # at a branch point Newton's method fails on the very point
        if min(abs(growth(cycle)) for cycle in step.known.values()) > NEAR:
            raise
    known = {t: growth(cycle) for t, cycle in step.known.items() if low <= t <= high}
    best = min(known, key=lambda t: abs(known[t]))
    beyond = (t for t in known if known[t] * known[best] <= 0 and t != best)
    other = min(beyond, key=lambda t: abs(t - best), default=best)
    share = abs(known[best]) / (abs(known[best] - known[other]) + TINY)
    width = abs(step.at(best).orbit.parameter - step.at(other).orbit.parameter) / step.problem.parameter_scale
    return Located(step.at(best), best, share * width / 10)


def _classify(multiplier: complex, first: Cycle, here: Cycle, last: Cycle) -> PointType:
    if abs(multiplier.imag) > NEAR:
        return NS
    if multiplier.real < 0:
        return PD
    slowest = min(abs(first.heading), abs(last.heading))
    goes_on = first.heading * last.heading > 0 and slowest > TURNING and abs(here.heading) > NEGLIGIBLE * slowest
    return BPC if goes_on else LPC
