"""What the follower asks of a curve, and of a step along it.

A curve is a family of points, whatever a point is. There are two ways to discretise one: `ImplicitCurve` for the
zeros of finitely many equations, and `OrbitFamily` for boundary-value problems. A kind of curve
subclasses one of those, and supplies only its equations, what it watches and its special points.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from ..arrays import Array
from ..systems.system import System
from .outcomes import Doubt, End, Refusal

Point = TypeVar("Point")


class StepLimits(NamedTuple):
    """The lengths that steps may have, in scaled variables, and how fast those may change."""

    first: float
    longest: float
    shortest: float
    shrink: float  # the factor after a refusal
    growth: float  # the largest factor after a success
    most_steps: int


class Limit(NamedTuple):
    """The meaning of one margin: how a curve ends where it reaches zero."""

    end: End
    which: int = -1  # of the free parameter, the state, or the system's margin
    value: float = 0.0


class Located(NamedTuple, Generic[Point]):
    point: Point
    position: float  # along the step, from 0 to 1
    error: float = 0.0  # estimated, in scaled variables


class Exit(NamedTuple, Generic[Point]):
    limit: Limit
    place: Located[Point]


@dataclass
class Event(Generic[Point]):
    """A special point as the solver finds it."""

    type: str
    place: Located[Point]
    system: System
    scale: Array
    data: dict[str, Any] = field(default_factory=dict)
    tangent: Array | None = None  # of the curve it was found on
    row: int = -1
    equilibria: Sequence[Array] = ()  # that a connection joins; its place is the last cycle of its branch

    @property
    def point(self) -> Point:
        return self.place.point


class Step(ABC, Generic[Point]):
    """The stretch between two computed points. Each method may refuse the step, by raising Unresolved."""

    length: float
    first: Located[Point]
    last: Located[Point]
    doubts: list[Doubt]
    at_edge = False  # whether it ends on the end of a range, past which the equations have no value

    @abstractmethod
    def margins(self, place: Located[Point]) -> tuple[Sequence[float], Sequence[float]]:
        """As `Curve.margins`."""

    @abstractmethod
    def unstable(self, position: float) -> int | None:
        """How many directions are unstable, if that can be told."""

    @abstractmethod
    def land(self, parameter: int, value: float, between: tuple[float, float]) -> Located[Point]:
        """The point at which a free parameter has exactly this value."""

    @abstractmethod
    def reach(self, margin: int, between: tuple[float, float]) -> Located[Point]:
        """The point at which a margin, which is negative at the later position, is zero."""

    @abstractmethod
    def passage(self, origin: Point) -> Located[Point] | None:
        """Where the step passes through the curve's first point, if it does."""


class Curve(ABC, Generic[Point]):
    """One direction of a curve, and the point that it has reached."""

    step_limits: StepLimits
    system: System
    keeps_steps = False  # in its path, so that any point of it can be computed again
    limits: list[Limit]  # in order of priority: at a bound that is also a kink, the curve ends

    @property
    @abstractmethod
    def point(self) -> Point: ...

    @property
    @abstractmethod
    def prediction(self) -> tuple[Array, Array]:
        """The point and its tangent as vectors."""

    @property
    @abstractmethod
    def unstable(self) -> int | None:
        """The count at the point. None on a bifurcation, which takes that of the step after it."""

    @abstractmethod
    def parameters(self, point: Point) -> Array: ...

    @abstractmethod
    def margins(self, point: Point) -> tuple[Array, Array]:
        """One value for each of `limits`, positive while the curve may go on, and its noise."""

    @abstractmethod
    def step_to(self, predicted: Array, length: float) -> Step[Point]:
        """Correct a prediction and audit the step to it, or raise Unresolved."""

    @abstractmethod
    def events(self, step: Any) -> list[Event[Point]]:
        """The special points within one of this curve's steps. Raises Unresolved if it must be shorter."""

    @abstractmethod
    def end_after(self, step: Any) -> End | None:
        """An end that no margin shows, such as infinity."""

    @abstractmethod
    def move(self, step: Any, growth: float) -> float:
        """Go to the end of the step, and give the length wanted next: at most `growth` times this one."""

    def copies(self, point: Point) -> Sequence[Point]:
        """The points that are one solution with this one."""
        return [point]

    def columns(self, point: Point) -> dict[str, float]:
        """Further values for a row."""
        return {}

    def leave(self, step: Any, exit: Exit[Point]) -> tuple[End | None, Event[Point] | None]:
        """The end at an exit, or None if the curve has moved on through it; and the special point that it is."""
        return exit.limit.end, None

    def on_limit(self, point: Point, limit: Limit) -> Point:
        """A point that is on a limit but for rounding, put on it."""
        return point

    def approached(self, limit: Limit) -> Event[Point] | None:
        """The special point on a limit that could only be approached."""
        return None

    def arrival(self) -> Event[Point] | None:
        """The same on a bound just ahead, where creeping up to it would drown in rounding."""
        return None

    def on_pole(self, limit: Limit) -> bool:
        """Whether the equations have no value on a limit that the curve has all but reached."""
        return False

    def stuck(self, refusal: Refusal) -> End:
        """The end where even the shortest step is refused."""
        return End.UNDEFINED if refusal in (Refusal.UNDEFINED, Refusal.AT_POLE) else End.STALLED
