"""Following a curve both ways from a point, and recording its rows, special points and ends."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..bifurcations.exits import Exit, cross_border, first_exit, land, passage
from ..bifurcations.newton import OnCurve, norm
from ..bifurcations.problem import Event, Limit, Problem, Step
from ..bifurcations.segment import Located
from ..pydstool.loop import run
from .path import Path
from .stepper import Stepper

MOST_ROWS = 5000
_SAME_PLACE = 1e-9
_SAME_PLACE_ON_BOUND = 1e-6  # where a species dies out the curve is singular, and its exit is less sharp


class CurveFollower(Stepper):
    """One direction of a curve."""

    def __init__(self, problem: Problem, start: OnCurve, at: Sequence[float], on_row: Callable[[], None]) -> None:
        super().__init__(problem, start)
        self.at, self.on_row = at, on_row
        self.path: Path[Array] = Path()
        self._origins = problem.system.orbit(start.z)
        self._steps = self._neutral_rows = 0
        self._milestone, self._least, self._last_progress = start.z, np.abs(start.z).tolist(), 0.0
        self._add(start.z, self.node.unstable)

    def _add(self, z: Array, unstable: int) -> None:
        self.path.add(z, unstable, self.problem.row_data(z, self.scales.scale))

    def doubt(self, what: str) -> None:
        self.path.doubts.setdefault(what, self.z)

    def stall(self, undefined: bool) -> None:
        problem, scale, path = self.problem, self.scales.scale, self.path
        self.end = "undefined" if undefined else "stalled"
        for limit, margin, slack in zip(problem.limits, *problem.margins(self.z, scale)):
            # The equations may be singular on the limit itself, which can then only be approached.
            absent = limit.reason == "bound" and margin == 0
            if limit.reason in ("range", "bound", "merged") and margin < 1e3 * slack and not absent:
                self.end = limit.reason
                if limit.reason == "range":
                    path.points[-1] = np.where(np.arange(len(scale)) == limit.coordinate, limit.value, self.z)
                elif event := problem.final_event(limit, Located(self.z, 0.0, 0.0), scale):
                    self._add(event.z, path.unstable[-1])
                    event.tangent = self.tangent
                    path.mark(event)
                if norm((path.doubts.get("grazing", math.inf) - self.z) / scale) < 1e-2:
                    del path.doubts["grazing"]  # it was the approach to this end
                return

    def record(self, step: Step, at_edge: bool) -> bool:
        problem, (start, end, segment) = self.problem, step
        self._steps += 1
        if at_edge:  # nothing lies beyond, so a value that has just reached zero counts as crossing
            for k, sign in enumerate(start.signs):
                if end.is_zero(k) and abs(start.values[k]) > 1e3 * start.noise[k]:
                    end.signs[k] = -sign
        events = problem.events(step) if start.signs != end.signs else []
        events.sort(key=lambda event: event.place.position)
        for event in events:
            event.tangent = segment.tangent(event.place.position)
        leaving = first_exit(problem, step, [event.place for event in events]) or self._other_exit(step, at_edge)
        if leaving:
            same = _SAME_PLACE_ON_BOUND if leaving.limit.reason == "bound" else _SAME_PLACE
            if leaving.limit.reason == "merged":
                same = -_SAME_PLACE
            events = [e for e in events if (e.place.position - leaving.place.position) * segment.length <= same]
        self._add_rows(step, events, leaving)
        if leaving and leaving.limit.reason == "bound":
            last, n = self.path.points[-1], problem.system.n
            last[:n][problem.system.absent(last, np.abs(last[:n]) < 1e-9 * segment.scale[:n])] = 0
        self.on_row()
        if leaving:
            self._leave(step, leaving)
        else:
            self._check_progress(step)
        return not leaving

    def _other_exit(self, step: Step, at_edge: bool) -> Exit | None:
        if at_edge:
            return Exit(Limit("range"), Located(step.end.z, 1.0, 0.0))
        for origin in self._origins if self._steps > 3 else ():
            if (position := passage(self.problem, step.segment, origin)) is not None:
                return Exit(Limit("closed"), Located(origin, position, 0.0))
        return None

    def _add_rows(self, step: Step, events: list[Event], leaving: Exit | None) -> None:
        """Add the step's special points, requested values and last point, in order."""
        path, segment = self.path, step.segment
        if not (events or leaving or self.at or path.ends_on_event):
            self._add(step.end.z, step.end.unstable)
            return
        last = leaving.place if leaving else Located(step.end.z, 1.0, 0.0)
        stops: list[tuple[Located, list[Event]]] = [(Located(step.start.z, 0.0, 0.0), [])]
        on_bound = leaving is not None and leaving.limit.reason == "bound"
        for place, here in [*((event.place, [event]) for event in events), (last, [])]:
            same = _SAME_PLACE_ON_BOUND if on_bound and not here and stops[-1][1] else _SAME_PLACE
            if (place.position - stops[-1][0].position) * segment.length > min(same, 0.5 * segment.length):
                stops.append((place, here))
            else:
                on_edge = not here and leaving is not None and leaving.limit.reason == "range"
                stops[-1] = (place if on_edge else stops[-1][0], stops[-1][1] + here)
        # Locating may still refuse the step, so nothing is recorded until all is known.
        stretches = [self._requested(step, first, second) for (first, _), (second, _) in pairwise(stops)]
        if len(stops) == 1:
            path.points[-1] = stops[0][0].z
        for event in stops[0][1]:
            path.mark(event)
        for ((first, _), (second, here)), requested in zip(pairwise(stops), stretches):
            if second is last and not leaving:
                unstable = step.end.unstable
            else:
                unstable = self.problem.count_unstable(segment.point((first.position + second.position) / 2))
            if path.ends_on_event:
                path.unstable[-1] = max(path.unstable[-1], unstable)
            for z in (*requested, second.z):
                self._add(z, unstable)
            for event in here:
                path.mark(event)

    def _requested(self, step: Step, first: Located, second: Located) -> list[Array]:
        coordinate = self.problem.system.n
        low, high = sorted((first.z[coordinate], second.z[coordinate]))
        values = sorted((v for v in self.at if low < v < high), reverse=bool(first.z[coordinate] > low))
        return [land(self.problem, step.segment, coordinate, v, (first.position, second.position)).z for v in values]

    def _leave(self, step: Step, leaving: Exit) -> None:
        problem, scale, (limit, place) = self.problem, step.segment.scale, leaving
        if limit.reason != "border":
            self.end = limit.reason
            if limit.reason != "bound" and (event := problem.final_event(limit, place, scale)):
                self.path.mark(event)
            return
        tangent = step.segment.tangent(place.position)
        beyond = cross_border(problem, place.z, tangent, scale, limit.coordinate)
        if self._steps > MOST_ROWS:
            self.end = "steps"
        elif beyond.is_kink and not problem.crosses_kinks:
            self.end = "border"
        elif beyond.onward is None:
            self.end = "discontinuity"
        else:
            if beyond.is_kink:
                data = {"fold": bool(tangent[-1] * beyond.onward.tangent[-1] < 0)}
                self.path.mark(Event("BC", place, problem.system, scale, data))
            problem.switch_to(beyond.system, place.z)
            self.restart(beyond.onward if beyond.is_kink else OnCurve(place.z, tangent))
            self.path.unstable[-1] = max(self.path.unstable[-1], self.node.unstable)

    def _check_progress(self, step: Step) -> None:
        node, n, scale = step.end, self.problem.system.n, step.segment.scale
        neutral = any(map(node.is_zero, range(len(node.eigenvalues))))
        self._neutral_rows = self._neutral_rows + 1 if neutral else 0
        if self._neutral_rows == 8 and self.problem.turning:
            self.doubt("neutral")
        if self._steps > MOST_ROWS:
            self.end = "steps"
        states = list(map(abs, node.z[:n].tolist()))
        if any(x > 1.2 * least and x > 0.1 * size for x, least, size in zip(states, self._least, scale.tolist())):
            # Towards infinity, each further growth of a state takes ever less change in the parameter.
            progress = norm((node.z - self._milestone)[n:] / scale[n:])
            stalling = progress < min(1e-8, self._last_progress)
            if max(states) > 1e100 or (
                stalling and (states > np.maximum(np.abs(self._origins[0]), self.problem.system.typical)[:n]).any()
            ):
                self.end = "infinity"
            self._milestone, self._least, self._last_progress = node.z, states, progress + math.ulp(0)
        else:
            self._least = list(map(min, states, self._least))


def follow(problem: Problem, start: OnCurve, at: Sequence[float], on_row: Callable[[], None]) -> Path[Array]:
    follower = CurveFollower(problem.copy(), start, at, on_row)
    run(follower)
    follower.path.ends = "", follower.end or ""
    return follower.path


def follow_both_ways(
    problem: Problem,
    start: OnCurve,
    at: Sequence[float],
    on_row: Callable[[], None],
    follow: Callable[..., Path[Array]] = follow,
) -> Path[Array]:
    """The whole curve through `start`, ordered so that the first parameter rises from end to end."""
    forward = follow(problem, start, at, on_row)
    if forward.ends[1] == "closed":
        forward.ends = "closed", "closed"
        return forward
    path = follow(problem, OnCurve(start.z, -start.tangent), at, on_row)
    path.reverse()
    path.extend(forward)
    if path.points[0][problem.system.n] > path.points[-1][problem.system.n]:
        path.reverse()
    return path
