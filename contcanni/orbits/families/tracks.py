"""One bifurcation of cycles while a second parameter changes."""

from ...continuation.follower import Follower, Request
from ...continuation.outcomes import End
from ...stationary.point_types import PointType
from ..problems.cycle import Cycle
from .critical_cycles import CriticalCycles, first_critical
from .family import OrbitStep


class _Track(CriticalCycles):
    """Only the point itself matters. Nothing is sought or drawn, so the steps can be long."""

    step_limits = CriticalCycles.step_limits._replace(first=0.3, longest=1.0, shortest=1e-3, most_steps=100)
    seeks_points = False

    def end_after(self, step: OrbitStep) -> End | None:
        return End.STALLED if step.end.tangent.parameters[1] <= 0 else super().end_after(step)


def rising(kind: PointType, near: Cycle) -> Cycle | None:
    """The bifurcation at the same second parameter, with the direction in which that rises."""
    first = first_critical(kind, near.problem, near.orbit, [near.orbit.axis(1)])
    return first and (first if first.tangent.parameters[1] > 0 else first.reversed())


def at_the_end(kind: PointType, near: Cycle) -> Cycle | None:
    """The same bifurcation at the top of the second range, if it lasts."""
    if (first := rising(kind, near)) is None:
        return None
    last = Follower(_Track(kind, first, 1e3 * near.orbit.period), Request()).follow().points[-1]
    return last if last.orbit.parameters[1] == last.system.ranges[1, 1] else None
