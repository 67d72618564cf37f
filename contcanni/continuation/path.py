"""The record of a followed curve, before it becomes a Branch."""

from dataclasses import dataclass, field
from typing import Any, Generic

from ..arrays import Array
from .curve import Event, Point, Step
from .outcomes import Doubt, End, Refusal


@dataclass
class Path(Generic[Point]):
    points: list[Point] = field(default_factory=list)
    unstable: list[int] = field(default_factory=list)
    data: list[dict[str, Any]] = field(default_factory=list)
    events: list[Event[Point]] = field(default_factory=list)
    ends: tuple[End, End] = (End.STALLED, End.STALLED)
    refusals: tuple[Refusal | None, Refusal | None] = (None, None)  # of the last step, at an end that has stalled
    steps: list[Step[Point]] = field(default_factory=list)  # in any order, if the curve keeps them
    doubts: dict[Doubt, Array] = field(default_factory=dict)  # with the parameters at which each first arose

    def add(self, point: Point, unstable: int, data: dict[str, Any]) -> None:
        self.points.append(point)
        self.unstable.append(unstable)
        self.data.append(data)

    @property
    def ends_on_event(self) -> bool:
        return bool(self.events) and self.events[-1].row == len(self.points) - 1

    def mark(self, event: Event[Point]) -> None:
        """Make the last row a special point."""
        event.row = len(self.points) - 1
        self.events.append(event)

    def reverse(self) -> None:
        for column in (self.points, self.unstable, self.data, self.events):
            column.reverse()
        for event in self.events:
            event.row = len(self.points) - 1 - event.row
        self.ends, self.refusals = self.ends[::-1], self.refusals[::-1]

    def extend(self, onward: "Path[Point]") -> None:
        """Append a path whose first row is this one's last."""
        for event in onward.events:
            event.row += len(self.points) - 1
        self.unstable[-1] = max(self.unstable[-1], onward.unstable[0])
        self.points += onward.points[1:]
        self.unstable += onward.unstable[1:]
        self.data += onward.data[1:]
        self.events += onward.events
        self.steps += onward.steps
        self.ends, self.refusals = (self.ends[0], onward.ends[1]), (self.refusals[0], onward.refusals[1])
        self.doubts = onward.doubts | self.doubts
