"""Branches of limit cycles in one parameter, and their bifurcations.

Watched are the Floquet multipliers, ranked by modulus, and the distance of the cycle from its own shift by half a
period, which vanishes at a Hopf point and where a doubled cycle halves.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise, repeat
from typing import Any

import numpy as np

from ...arrays import Array
from ...continuation.curve import Event, Located
from ...continuation.outcomes import Doubt, End, Refusal, Unresolved
from ...continuation.watch import OVERSHOOT, TestValue, observed
from ...spectra.boundary import UNIT_CIRCLE
from ...stationary.point_types import BPC, LPC, NS, PD, PointType
from ...tolerances import BESIDE, NEAR, NEGLIGIBLE, NOISE, ON_CURVE, SAME_PLACE, SHORT_STEP, TOUCHING
from ..problems.collocation import DEFECT
from ..problems.cycle import NEUTRAL, SAME_CYCLE, Cycle, coincide
from .audit import FINEST_AUDIT, GROWN, audit, crosses_at_once, growths, may_cross_thrice, may_turn_twice, turns
from .extinction import extinction
from .family import COLLAPSED, TURNING, OrbitFamily, OrbitStep
from .locating import locate, refined
from .slow_points import has_arrived
from .windows import Windows, leaving_circle

_LONGEST = 1e5  # times the first period, unless a limit is given
_FADED = 1e-3  # of its greatest value so far: a species that may be dying out
_PAST_A_CROSSING, _BESIDE_A_TURN = (0.9, 1.01, 1.15), (3e-4, 3e-3)  # where to look for a change of stability
_FINEST_WATCH = 0.02  # multipliers shorten no step below this; a crossing is located within it
_AMONG_FOLDS = 0.03  # the least that the longest step becomes
_ACROSS_A_JUMP = 1e-3  # the error of a point there, where the Jacobian jumps within an interval


class LimitCycles(OrbitFamily):
    keeps_steps = True

    def __init__(self, start: Cycle, max_period: float | None, at_bifurcation: bool, at: Sequence[float]) -> None:
        super().__init__(start, max_period or _LONGEST * start.orbit.period)
        self._seeks_connection, self._first_period, self._at = max_period is None, start.orbit.period, at
        self._windows = Windows()
        self.is_known: Callable[[Cycle], bool] = lambda cycle: False  # whether it lies on another branch
        self._last: list[TestValue] | None = None  # of the multipliers at the present cycle
        self._peaks, self._crossing_ahead = start.states[:, :-1].max(axis=0), math.inf
        self.extinct: Event[Cycle] | None = None  # the cycle on the bound, if the branch has ended beside it
        self._leaving = at_bifurcation  # the start's own multipliers are critical and say nothing
        self._from_bifurcation = at_bifurcation
        self._origin, self._is_first_step = start, True
        self._passed: list[Event[Cycle]] = []
        self._since_fold, self._between_folds = math.inf, math.inf

    @property
    def unstable(self) -> int | None:
        return None if self._leaving else self.cycle.unstable

    def step_to(self, predicted: Array, length: float) -> OrbitStep:
        """Branches meet only at points, so a step that ends on another has hopped, unless it is very short."""
        step = super().step_to(predicted, length)
        if length > FINEST_AUDIT and self.is_known(step.end) and not (self._leaving or self.is_known(step.start)):
            raise Unresolved(Refusal.OTHER_BRANCH)
        return step

    def end_after(self, step: OrbitStep) -> End | None:
        if self._seeks_connection and step.problem.period_is_free and has_arrived(step.end, self._first_period):
            return End.MAX_PERIOD
        self._peaks = np.maximum(self._peaks, peaks := step.end.states[:, :-1].max(axis=0))
        if extinct := extinction(step.end, peaks < _FADED * self._peaks):
            low, high = sorted((step.end.orbit.parameter, extinct.orbit.parameter))
            if not any(low < value <= high for value in (*self._at, *self.system.ranges[0])):
                self.extinct = self._event(BPC, Located(extinct, 1))
                return End.BOUND
        return super().end_after(step)

    def room_ahead(self, step: OrbitStep) -> float:
        room = min(self._room_among_folds(step), super().room_ahead(step))
        watched = None
        if not self._is_first_step and step.end.multipliers.reliable:
            watched = self._watched(step)[1]
            self._crossing_ahead = ahead = min((watch.distance_to_zero for watch in watched), default=math.inf)
            room = min(room, max(OVERSHOOT * ahead, min(_FINEST_WATCH, step.length)))
        self._last = watched
        self._passed += step.found
        room = min(room, max(self._windows.room_after(step), FINEST_AUDIT))
        self._leaving = self._is_first_step = False
        return room

    def _watched(self, step: OrbitStep) -> tuple[list[TestValue], list[TestValue]]:
        first = self._last or observed(growths(step.start), repeat(NEUTRAL), None, 0)
        return first, observed(growths(step.end), repeat(NEUTRAL), first, step.length)

    def _room_among_folds(self, step: OrbitStep) -> float:
        """A third of the last spacing of folds, which come evenly towards a homoclinic orbit."""
        self._since_fold += step.length
        if turns(step, ON_CURVE):
            self._between_folds, self._since_fold = max(self._since_fold / 3, _AMONG_FOLDS), 0
        elif self._since_fold > 12 * self._between_folds:
            self._between_folds = math.inf
        return self._between_folds

    def events(self, step: OrbitStep) -> list[Event[Cycle]]:
        reliable, jumps = step.end.multipliers.reliable, step.end.crosses_jump
        step.doubts += ([Doubt.MULTIPLIERS] if not reliable else []) + ([Doubt.KINK] if jumps else [])
        if self._leaving and reliable and crosses_at_once(step):
            if step.length > NEAR:
                raise Unresolved(Refusal.TOO_CLOSE)
            step.doubts.append(Doubt.UNEXPLAINED)
        if self._leaving or not (reliable and step.start.multipliers.reliable):
            return []
        is_neutral = all(
            abs(c.parameter_rate) < ON_CURVE and _nearest_growth(c) < NEUTRAL for c in (step.start, step.end)
        )
        step.doubts += [Doubt.FAMILY] if is_neutral and step.start.half_shift > GROWN else []
        step.doubts += [Doubt.NEUTRAL] if not is_neutral and _is_undamped(step.start) and _is_undamped(step.end) else []
        if may_turn_twice(step):
            raise Unresolved(Refusal.CUBIC_DIPS)
        events = [event for between in pairwise(self._cuts(step)) for event in self._crossings(step, *between)]
        if not (events or jumps):
            audit(step, self._crossing_ahead, *self._watched(step))
        if jumps:
            step.found = self._across_jump(step, events)
            return step.found
        if turns(step) and not any(event.type == LPC.code for event in events):
            events += self._pitchfork(step)
        if any(event.point.half_shift < COLLAPSED < step.start.half_shift for event in events):
            raise Unresolved(Refusal.PAST_THE_END)
        step.closing = next((event.place for event in events if self._comes_round(event)), None)
        step.found = [event for event in events if event.place is not step.closing]
        return step.found

    def _comes_round(self, event: Event[Cycle]) -> bool:
        """Whether a point is the pitchfork that the branch began at, or one that it has passed the same way."""
        if event.type == BPC.code:  # the place of a turn is known only to the root of its parameter's error
            return self._from_bifurcation and coincide(event.point, self._origin, 10 * NEAR, BESIDE)
        alike = (old.point for old in self._passed if old.type == event.type)
        same_way = (
            old for old in alike if event.type == LPC.code or old.parameter_rate * event.point.parameter_rate > 0
        )
        return any(coincide(event.point, old, TOUCHING, SAME_CYCLE) for old in same_way)

    def _cuts(self, step: OrbitStep) -> list[float]:
        """The step's ends; and a place between, if two multipliers cross in opposite ways and the count stays.

        That shows as a turn with no crossing, or as a multiplier that was heading for the circle and has not passed it.
        """
        if windows := self._windows.within(step):
            return [0, *sorted(windows), 1]
        if step.start.unstable != step.end.unstable or step.start.orbit.layout.states == 1:
            return [0, 1]
        probes = [self._crossing_ahead * factor / step.length for factor in _PAST_A_CROSSING]
        if turns(step):
            turn = step.start.parameter_rate / (step.start.parameter_rate - step.end.parameter_rate)
            with suppress(Unresolved):
                turn = step.zero(lambda cycle: cycle.parameter_rate, tolerance=SHORT_STEP).position
            probes += [turn + sign * distance / step.length for distance in _BESIDE_A_TURN for sign in (-1, 1)]
        for t in (t for t in probes if 0 < t < 1):
            with suppress(Unresolved):
                if step.unstable(t) not in (None, step.start.unstable) and _nearest_growth(step.at(t)) > 10 * NEUTRAL:
                    return [0, t, 1]
        return [0, 1]

    def _event(self, kind: PointType, place: Located[Cycle], **data: Any) -> Event[Cycle]:
        scale, place = place.point.problem.scalars[1:], place._replace(error=max(place.error, SAME_PLACE))
        return Event(kind.code, place, self.system, scale, {"period": place.point.orbit.period, **data})

    def _across_jump(self, step: OrbitStep, crossings: list[Event[Cycle]]) -> list[Event[Cycle]]:
        """The points of a step whose cycles cross a jump. There a turn is surer than a multiplier of 1."""
        events = [event for event in crossings if event.type in (PD.code, NS.code)]
        if turns(step):
            events.append(self._event(LPC, step.zero(lambda cycle: cycle.parameter_rate, tolerance=NEAR)))
        for event in events:
            event.place = event.place._replace(error=_ACROSS_A_JUMP)
        return events

    def _crossings(self, step: OrbitStep, low: float, high: float) -> list[Event[Cycle]]:
        """The points at which multipliers cross the unit circle between two positions."""
        first, last = step.at(low), step.at(high)
        if first.unstable == last.unstable and (first.flips - last.flips) % 2:
            # One multiplier has left through -1 and one come in through +1, or the reverse.
            if (high - low) * step.length < 10 * NOISE:
                place = Located(first, low)  # too close to part, as towards a saddle-focus
                return [self._event(kind, place) for kind in (PD, _classify(1, first, first, last))]
            return self._crossings(step, low, (low + high) / 2) + self._crossings(step, (low + high) / 2, high)
        ranks = range(*sorted((first.unstable, last.unstable)))
        left = [k for k in ranks if min(abs(cycle.multipliers.growth[k]) for cycle in (first, last)) > NEUTRAL]
        events = []
        if not left and ranks and _is_undamped(first if first.unstable < last.unstable else last):
            for at, place in leaving_circle(step, (low, high)):
                events.append(self._event(_classify(complex(at), first, place.point, last), place))
            step.doubts += [Doubt.UNEXPLAINED] if not events else []
        while left:
            place = locate(step, left[0], low, high)
            if may_cross_thrice(step, left[0], place.position, (low, high)):
                raise Unresolved(Refusal.THREE_ZEROS)
            found = place.point.multipliers
            together = [k for k in left if abs(found.growth[k] - found.growth[left[0]]) < 10 * NEUTRAL]
            kind = _classify(value := complex(found.values[left[0]]), first, place.point, last)
            data: dict[str, Any] = {kind.rotation: UNIT_CIRCLE.rotation(value)} if kind.rotation else {}
            if (multiplicity := len(together) // (2 if kind is NS else 1)) > 1:
                data["multiplicity"] = multiplicity
            events.append(self._event(kind, refined(step, place, kind, left[0]), **data))
            left = [k for k in left if k not in together]
        return events

    def _pitchfork(self, step: OrbitStep) -> list[Event[Cycle]]:
        """The BPC at a turn of the branch where a multiplier only touches 1."""
        place = step.zero(lambda cycle: cycle.parameter_rate, tolerance=SHORT_STEP)
        if (np.abs(place.point.multipliers.values - 1) <= NEGLIGIBLE).any():
            return [self._event(BPC, place)]
        if step.length > FINEST_AUDIT:
            raise Unresolved(Refusal.NOT_LOCATED)
        # A branch can only turn at a multiplier of 1. Along a canard the parameter is constant to within the error
        # of the discretisation, and the sign of its slope is that of the error.
        moved = max(abs(cycle.orbit.parameter - place.point.orbit.parameter) for cycle in (step.start, step.end))
        step.doubts += [Doubt.UNEXPLAINED] if moved > DEFECT * step.problem.parameter_scale else []
        return []


def _is_undamped(cycle: Cycle) -> bool:
    """Whether a pair of multipliers lies on the unit circle."""
    return bool(((np.abs(cycle.multipliers.growth) < NEUTRAL) & (cycle.multipliers.values.imag != 0)).any())


def _classify(multiplier: complex, first: Cycle, here: Cycle, last: Cycle) -> PointType:
    """NS, PD, LPC or BPC, from the critical multiplier and the parameter's rate before, at and after it."""
    if abs(abs(multiplier) - 1) > NEGLIGIBLE:  # it sweeps by too fast to be caught on the circle, so it is real there
        multiplier = -1 if (first.flips - last.flips) % 2 else 1
    if abs(multiplier.imag) > NEAR:
        return NS
    if multiplier.real < 0:
        return PD
    slowest = min(abs(first.parameter_rate), abs(last.parameter_rate))
    if not (first.parameter_rate * last.parameter_rate > 0 and slowest > TURNING):
        return LPC
    # A lone fold would have turned the branch. At a branch point itself the tangent may be that of either branch.
    is_lone = (first.unstable - first.flips - last.unstable + last.flips) % 2 and slowest > NEAR
    return BPC if is_lone or abs(here.parameter_rate) > NEGLIGIBLE * slowest else LPC


def _nearest_growth(cycle: Cycle) -> float:
    """|log |μ|| of the multiplier that is nearest to the unit circle."""
    return float(np.abs(cycle.multipliers.growth).min(initial=math.inf))
