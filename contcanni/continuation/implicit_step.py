"""One accepted step of an implicit curve, and finding places within it."""

import math
from collections.abc import Sequence
from functools import partial

from ..arrays import Array
from ..tolerances import NEAR, NEGLIGIBLE, ON_CURVE, SAME_PLACE, SHORT_STEP, TOUCHING
from .audit import Evidence, may_be_three
from .curve import Located, Step
from .implicit_equations import ImplicitEquations, continuing
from .newton import OnCurve
from .outcomes import End
from .probe import Probe
from .segment import Segment, TestFunction
from .watch import OVERSHOOT, Node, TestValue

_JUST_INSIDE = 1e-3  # of a step: far enough from a start on a limit to tell which way the curve goes


class ImplicitStep(Step[Array]):
    may_grow = 1.0  # as far as its bend and roughness go
    is_singular = False  # whether it passes a place where the constraints are singular; its nodes are then unrelated

    def __init__(
        self, curve: ImplicitEquations, start: Node, end: Node, segment: Segment, probe: Probe, arrivals: Array
    ) -> None:
        """The nodes have the same roots, one for one. `arrivals` are the further ones at the end."""
        self.curve, self.start, self.end, self.segment, self.probe = curve, start, end, segment, probe
        self.length, self.scale, self.doubts, self.arrivals = segment.length, segment.scale, [], arrivals
        self.depth = self.next_depth = curve.depth  # of the roots that are computed in it, and after it
        self.first, self.last = Located(start.z, 0), Located(end.z, 1)

    def corrector(self, guess: Array, direction: Array) -> OnCurve | None:
        return self.curve.correct(guess, direction, self.scale)

    def evidence(self, exempt: Sequence[TestValue]) -> Evidence:
        samples = len(self.probe.points) if self.curve.depth == math.inf and self.curve.system.n > 1 else 0
        values_at, roots_at = partial(self._values_at, {}), partial(self._roots_at, {})
        boundary = self.curve.system.boundary
        return Evidence(self.start, self.end, self.length, boundary, values_at, roots_at, samples, exempt)

    def _roots_at(self, known: dict[float, Array], position: float) -> Array:
        """On the cubic, from the probe's Jacobian if it has one there."""
        if position not in known:
            k = round(exact := position * (len(self.probe.points) - 1))
            if abs(k - exact) > SAME_PLACE:
                known[position] = self.curve.roots_at(self.segment.point(position))
            else:
                jacobian = self.curve.system.pattern.matrix(self.probe.entries[k])
                known[position] = self.curve.roots_at(self.probe.points[k], jacobian)
        return known[position]

    def _values_at(self, known: dict[float, list[float]], position: float) -> list[float]:
        """The growths and the tests on the cubic."""
        if position not in known:
            z, expected = self.segment.point(position), self.start.roots + position * self.length * self.start.drift
            boundary = self.curve.system.boundary
            growth = boundary.growth(continuing(self.curve.roots_at(z), expected, boundary))
            tests = self.curve.all_tests(z, self.segment.tangent(position))
            known[position] = [*growth.tolist(), *(value for value, _ in tests.values())]
        return known[position]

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
        is_origin = found and segment.distance(found.z, origin) < ON_CURVE + NEAR * self.length
        return Located(origin, t) if is_origin else None
