"""The one follower of all curves: predict, correct, audit, record, and choose the next length.

It is pseudo-arclength continuation (Keller 1977): from the point z with the tangent v, the prediction is z + h v.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, NamedTuple

from ..spectra.linearisation import TooManyRoots
from ..stopping import is_stopped
from ..tolerances import BESIDE, CLEARLY
from .curve import Curve, Event, Point, Step
from .outcomes import Doubt, End, Refusal, Unresolved
from .path import Path
from .recorder import Recorder

_APPROACHABLE = (End.RANGE, End.BOUND, End.MERGED)  # the equations may be singular on these limits themselves


class Request(NamedTuple):
    at: Sequence[float] = ()  # values that must have a row
    on_step: Callable[[], None] = lambda: None
    which: int = 0  # the parameter that `at` has values of
    on_task: Callable[[str], None] = lambda text: None  # is told which branch or search is in hand
    on_branch: Callable[[Sequence[Any]], None] = lambda branches: None  # gets a survey's list whenever that has grown


class Follower(Generic[Point]):
    """Follows one direction of a curve to its end."""

    def __init__(self, curve: Curve[Point], request: Request) -> None:
        self.curve, self.request, self.recorder = curve, request, Recorder(curve, request.at, request.which)
        self.length = curve.step_limits.first
        self.end: End | None = None
        self._just_refused = False
        self._since_grazing = 0.0

    def follow(self) -> Path[Point]:
        path = self.recorder.path
        for step in () if is_stopped() else self.steps():
            path.steps += [step] if self.curve.keeps_steps else []
            self.request.on_step()
            if self.end is None and is_stopped():
                break
        path.ends = (self.end or End.UNFINISHED,) * 2
        return path

    def steps(self) -> Iterator[Step[Point]]:
        """Each accepted step, once it is recorded. A refused one is tried again, shorter."""
        while self.end is None:
            z, tangent = self.curve.prediction
            try:
                self.take(step := self.curve.step_to(z + self.length * tangent, self.length))
            except Unresolved as error:
                self.length, self._just_refused = self.length * self.curve.step_limits.shrink, True
                if self.length < self.curve.step_limits.shortest or error.refusal is Refusal.AT_POLE:
                    self.stall(error.refusal)
            except TooManyRoots:
                self.end = End.ROOTS
            else:
                yield step

    def take(self, step: Step[Point]) -> None:
        """Record a step and move to its end. If it raises Unresolved, nothing has changed."""
        curve, path = self.curve, self.recorder.path
        if exit := self.recorder.record(step):
            self.end, event = curve.leave(step, exit)
            if event:
                path.mark(event)
            if self.end is None:
                self.length, path.unstable[-1] = curve.step_limits.first, max(path.unstable[-1], curve.unstable or 0)
        else:
            self.end = curve.end_after(step)
            growth = 1 if self._just_refused else curve.step_limits.growth
            self.length = min(curve.move(step, growth), curve.step_limits.longest)
        self._since_grazing += step.length if Doubt.GRAZING in path.doubts else 0
        for doubt in step.doubts:
            path.doubts.setdefault(doubt, curve.parameters(path.points[-1]))
        if self.end is None and (event := curve.arrival()):
            self.end = End.BOUND
            self._add(event)
        if self.end is None and self.recorder.steps > curve.step_limits.most_steps:
            self.end = End.STEPS
        self._just_refused = False

    def _add(self, event: Event[Point]) -> None:
        path = self.recorder.path
        path.add(event.point, path.unstable[-1], self.curve.columns(event.point))
        path.mark(event)

    def stall(self, refusal: Refusal) -> None:
        """No step is short enough: the curve has all but reached a limit, or else it is stuck."""
        curve, path = self.curve, self.recorder.path
        self.end, path.refusals = curve.stuck(refusal), (None, refusal)
        for limit, margin, noise in zip(curve.limits, *curve.margins(curve.point)):
            absent = limit.end is End.BOUND and margin == 0
            if limit.end in _APPROACHABLE and margin < CLEARLY * noise and not absent and not curve.on_pole(limit):
                self.end, path.points[-1] = limit.end, curve.on_limit(path.points[-1], limit)
                if event := curve.approached(limit):
                    self._add(event)
                break
        if self.end in (*_APPROACHABLE, End.UNDEFINED) and self._since_grazing < BESIDE:
            path.doubts.pop(Doubt.GRAZING, None)  # it was the approach to this end


def follow_both_ways(
    forward: Curve[Point], backward: Curve[Point], request: Request, follower: type[Follower[Point]] = Follower
) -> Path[Point]:
    """The whole curve, given its two directions from one point."""
    onward = follower(forward, request).follow()
    if onward.ends[1] is End.CLOSED:
        return onward
    path = follower(backward, request).follow()
    path.reverse()
    path.extend(onward)
    return path
