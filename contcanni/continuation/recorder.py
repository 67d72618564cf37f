"""From an accepted step to rows: its special points, the requested values, and the exit that cuts it short."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Generic, NamedTuple

from ..tolerances import SAME_PLACE, TOUCHING
from .curve import Curve, Event, Exit, Limit, Located, Point, Step
from .outcomes import End, Unresolved
from .path import Path

_STEPS_TO_CLOSE = 3  # sooner, a curve is still beside its first point and has not come back to it
# How far past an exit a point still counts as on it. Where a species dies out the curve is singular, so its exit is
# less sharp; a point at which cycles merge belongs to the shorter one.
_REACH = {End.BOUND: TOUCHING, End.MERGED: -SAME_PLACE}


class _Stop(NamedTuple, Generic[Point]):
    place: Located[Point]
    events: list[Event[Point]]


class Recorder(Generic[Point]):
    def __init__(self, curve: Curve[Point], at: Sequence[float], which: int = 0) -> None:
        self.curve, self.at, self.which, self.steps = curve, at, which, 0
        self.path: Path[Point] = Path()
        self._origins = curve.copies(curve.point)
        self._on_bifurcation = curve.unstable is None
        self._add(curve.point, curve.unstable or 0)

    def _add(self, point: Point, unstable: int | None) -> None:
        """A count that cannot be told is carried over."""
        self.path.add(point, self.path.unstable[-1] if unstable is None else unstable, self.curve.columns(point))

    def record(self, step: Step[Point]) -> Exit[Point] | None:
        """Add a step's rows and points to the path, and give the limit at which it is cut short, if any."""
        events = sorted(self.curve.events(step), key=lambda event: event.place.position)
        exit, other = self._first_exit(step, [event.place for event in events]), self._other_exit(step)
        is_at_kink = exit is not None and exit.limit.end is End.BORDER
        if not exit or (is_at_kink and other and other.place.position <= exit.place.position + TOUCHING):
            exit = other
        if exit:
            reach = _REACH.get(exit.limit.end, SAME_PLACE) / step.length
            events = [event for event in events if event.place.position - exit.place.position <= reach]
            self._add_rows(step, _stops(step, events, exit))
            self.path.points[-1] = self.curve.on_limit(self.path.points[-1], exit.limit)
        elif events or self.at or self._on_bifurcation or self.path.ends_on_event:
            self._add_rows(step, _stops(step, events, None))
        else:
            self._add(step.last.point, step.unstable(1))
        self.steps += 1
        return exit

    def _first_exit(self, step: Step[Point], checkpoints: list[Located[Point]]) -> Exit[Point] | None:
        """The first limit passed on the way to any of the checkpoints or to the end of the step."""
        on_limit: dict[int, Located[Point]] = {}
        for earlier, place in pairwise((step.first, *checkpoints, step.last)):
            exits, between = [], (earlier.position, place.position)
            for k, (margin, noise) in enumerate(zip(*step.margins(place))):
                if margin < -noise:
                    exits.append(Exit(self.curve.limits[k], on_limit.get(k) or step.reach(k, between)))
                elif margin == 0 and place is not step.last:
                    # Where a species dies out, the point just located is the exit, and sharper than a search for it.
                    on_limit.setdefault(k, place)
            if exits:
                first = min(exit.place.position for exit in exits)
                return next(exit for exit in exits if (exit.place.position - first) * step.length < SAME_PLACE)
        return None

    def _other_exit(self, step: Step[Point]) -> Exit[Point] | None:
        if step.at_edge:
            return Exit(Limit(End.RANGE), step.last)
        for origin in self._origins if self.steps >= _STEPS_TO_CLOSE else ():
            if place := step.passage(origin):
                return Exit(Limit(End.CLOSED), place)
        return None

    def _add_rows(self, step: Step[Point], stops: list[_Stop[Point]]) -> None:
        path = self.path
        # Locating may still refuse the step, so nothing is recorded until all is known.
        stretches = [self._stretch(step, first, second) for first, second in pairwise(stops)]
        if not stretches:
            path.points[-1] = stops[0].place.point
        for event in stops[0].events:
            path.mark(event)
        for (points, unstable), stop in zip(stretches, stops[1:]):
            if self._on_bifurcation or path.ends_on_event:
                path.unstable[-1], self._on_bifurcation = max(path.unstable[-1], unstable or 0), False
            for point in points:
                self._add(point, unstable)
            for event in stop.events:
                path.mark(event)

    def _stretch(self, step: Step[Point], first: _Stop[Point], second: _Stop[Point]) -> tuple[list[Point], int | None]:
        """The rows after one stop up to the next, and their count of unstable directions."""
        between, points = (first.place.position, second.place.position), []
        if self.at:
            begin, end = (self.curve.parameters(stop.place.point)[self.which] for stop in (first, second))
            values = sorted((v for v in self.at if min(begin, end) < v < max(begin, end)), reverse=bool(begin > end))
            points = [step.land(self.which, value, between).point for value in values]
        is_regular = second.place is step.last and not (second.events or step.at_edge)
        unstable = step.unstable(1 if is_regular else sum(between) / 2)
        if first.events and second.events and not points and unstable == 0:  # no other row would show that
            (begin, *others), (end, *_) = (self.curve.parameters(stop.place.point) for stop in (first, second))
            if not others and begin != end:
                with suppress(Unresolved):
                    points = [step.land(0, (begin + end) / 2, between).point]
        return [*points, second.place.point], unstable


def _stops(step: Step[Point], events: list[Event[Point]], exit: Exit[Point] | None) -> list[_Stop[Point]]:
    """The step's start, its special points and its end; those at one place are one stop."""
    stops: list[_Stop[Point]] = [_Stop(step.first, [])]

    def is_new(place: Located[Point], same: float) -> bool:
        return (place.position - stops[-1].place.position) * step.length > min(same, step.length / 2)

    for event in events:
        if is_new(event.place, SAME_PLACE):
            stops.append(_Stop(event.place, []))
        stops[-1].events.append(event)
    last, end = (exit.place, exit.limit.end) if exit else (step.last, None)
    if is_new(last, TOUCHING if end is End.BOUND and stops[-1].events else SAME_PLACE):
        stops.append(_Stop(last, []))
    elif end is End.RANGE:
        stops[-1] = stops[-1]._replace(place=last)
    return stops
