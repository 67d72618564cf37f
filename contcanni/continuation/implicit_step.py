"""One accepted step of an implicit curve, and finding places within it."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from ..arrays import Array
from ..tolerances import NEAR, NEGLIGIBLE, ON_CURVE, SAME_PLACE, SHORT_STEP, TOUCHING
from .curve import Located, Step
from .hidden import may_be_three
from .newton import OnCurve
from .outcomes import End
from .segment import Segment, TestFunction
from .watch import OVERSHOOT, Node

if TYPE_CHECKING:
    from .implicit import ImplicitCurve

_JUST_INSIDE = 1e-3  # of a step: far enough from a start on a limit to tell which way the curve goes


class ImplicitStep(Step[Array]):
    def __init__(self, curve: "ImplicitCurve", start: Node, end: Node, segment: Segment, may_grow: float) -> None:
        self.curve, self.start, self.end, self.segment = curve, start, end, segment
        self.length, self.scale, self.doubts = segment.length, segment.scale, []
        self.first, self.last = Located(start.z, 0), Located(end.z, 1)
        self.may_grow = may_grow  # as far as its bend and roughness go

    def corrector(self, guess: Array, direction: Array) -> OnCurve | None:
        return self.curve.correct(guess, direction, self.scale)

    def watched_at(self, position: float) -> list[float]:
        """The growths and the tests on the cubic."""
        point, count = OnCurve(self.segment.point(position), self.segment.tangent(position)), len(self.start.growth)
        node = self.curve.node_at(point, self.curve.eigenvalues(point.z), self.start, position * self.length)
        return [reading.value for reading in (*node.growth[:count], *node.tests.values())]

    def has_more_zeros(self, function: TestFunction, zero: float, noise: float, last: float = 1) -> bool:
        """Whether it may have them beside the one located."""
        segment = self.segment
        return self.length > SHORT_STEP and may_be_three(
            lambda t: function(segment.point(t), segment.tangent(t)), zero, noise, (0, last)
        )

    def margins(self, place: Located[Array]) -> tuple[Sequence[float], Sequence[float]]:
        noise = [margin.noise for margin in self.end.margins]
        if place is self.last:
            return [margin.value for margin in self.end.margins], noise
        return self.curve.margins(place.point)[0].tolist(), noise

    def unstable(self, position: float) -> int:
        return self.end.unstable if position == 1 else self.curve.count_unstable(self.segment.point(position))

    def land(self, parameter: int, value: float, between: tuple[float, float]) -> Located[Array]:
        index = self.curve.system.n + parameter
        polisher = partial(self.curve.at_parameter, index, value)
        place = self.segment.locate(lambda z, tangent: z[index] - value, self.corrector, polisher, between)
        place.point[index] = value
        return place

    def reach(self, margin: int, between: tuple[float, float]) -> Located[Array]:
        def value(z: Array, tangent: Array | None = None) -> float:
            return self.curve.margins(z)[0][margin]

        limit, start, inside = self.curve.limits[margin], self.start.margins[margin], _JUST_INSIDE * between[1]
        if start.value <= start.noise and start.rate <= 0 and value(self.segment.point(inside)) <= start.value:
            return self.first
        between = (max(between[0], inside if start.value <= 0 else 0), between[1])
        if limit.end is End.RANGE:
            return self.land(limit.which, limit.value, between)
        return self.segment.locate(value, self.corrector, self.curve.polisher_on(limit), between)

    def passage(self, origin: Array) -> Located[Array] | None:
        segment, origin = self.segment, self.curve.system.angles.nearest(origin, self.end.z)
        if segment.distance(origin, self.end.z) > OVERSHOOT * self.length:
            return None
        t = segment.position(origin)
        miss = segment.distance(segment.point(t), origin)
        if not TOUCHING < t <= 1 + TOUCHING or miss > NEGLIGIBLE * self.length + SAME_PLACE:
            return None
        found = self.corrector(segment.point(t), self.end.z - self.start.z)
        return (
            Located(origin, t) if found and segment.distance(found.z, origin) < ON_CURVE + NEAR * self.length else None
        )
