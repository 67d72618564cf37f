"""Branches through a known point at which several eigenvalues vanish.

Symmetry can leave such a branch singular to a high order, so that Newton's method fails well before the point. It is
then leapt over, from as far on one side as on the other.
"""

from collections.abc import Sequence

from ..arrays import Array
from ..continuation.curve import Event, Located
from ..continuation.implicit_step import ImplicitStep
from ..continuation.newton import norm
from ..continuation.watch import Reading
from ..systems.system import System
from ..tolerances import FAINT, NEGLIGIBLE
from .branch import Equilibria

_HEAD_ON = 0.995  # the cosine between the tangent and the way to the point


class LeapingEquilibria(Equilibria):
    _ahead: Event[Array] | None = None  # the point that the next step is meant to leap over

    def __init__(self, system: System, z: Array, junctions: Sequence[Event[Array]]) -> None:
        super().__init__(system, z)
        self._junctions = junctions

    def move(self, step: ImplicitStep, growth: float) -> float:
        has_leapt, self._ahead = self._passed(step) is not None, None
        wanted, node, scale = super().move(step, growth), self.node, self.scales.scale
        if has_leapt:  # the rates across it mean nothing
            for reading in node.growth:
                reading.rate = 0
            return step.length / 2
        if any(abs(r.value) < FAINT * r.noise and not value.imag for r, value in zip(node.growth, node.eigenvalues)):
            for junction in self._junctions:
                way = (junction.point - node.z) / scale
                if _HEAD_ON * norm(way) < (along := float(way @ (node.tangent / scale))) < self.pace.longest / 2:
                    self._ahead = junction
                    return 2 * along
        return wanted

    def _passed(self, step: ImplicitStep) -> Located[Array] | None:
        if self._ahead is None:
            return None
        segment, z = step.segment, self._ahead.point
        position = segment.position(z)
        is_passed = 0 < position < 1 and segment.distance(segment.point(position), z) < NEGLIGIBLE * step.length
        return Located(z.copy(), position, self._ahead.place.error) if is_passed else None

    def touching(self, step: ImplicitStep) -> Sequence[Reading]:
        if self._passed(step):
            return [r for r, value in zip(step.start.growth, step.start.eigenvalues) if not value.imag]
        return super().touching(step)

    def events(self, step: ImplicitStep) -> list[Event[Array]]:
        crossed = zip(step.start.growth, step.end.growth, step.start.eigenvalues)
        if (place := self._passed(step)) is None or any(a.crosses_to(b) and value.imag for a, b, value in crossed):
            return super().events(step)
        assert self._ahead is not None
        tangent = step.segment.tangent(place.position)
        return [Event(self._ahead.type, place, self.system, step.scale, self._ahead.data, tangent)]
