"""A step rule for known points at which several roots vanish.

Symmetry can leave a branch singular there to a high order, so that Newton's method fails well before the point. It is
then stepped across, from as far on one side as on the other.
"""

from collections.abc import Sequence

from ..arrays import Array
from ..continuation.curve import Event, Located
from ..continuation.implicit_step import ImplicitStep
from ..continuation.watch import Node
from ..linear import norm
from ..tolerances import FAINT, NEGLIGIBLE

_HEAD_ON = 0.995  # the cosine between the tangent and the way to the point


def next_leap(
    points: Sequence[Event[Array]], node: Node, scale: Array, longest: float
) -> tuple[Event[Array], float] | None:
    """The point that lies straight ahead of a nearly singular node, and the length of the step across it."""
    if points and any(abs(watch.value) < FAINT * watch.noise for watch in node.real_growth):
        for event in points:
            way = (event.point - node.z) / scale
            if _HEAD_ON * norm(way) < (along := float(way @ (node.tangent / scale))) < longest / 2:
                return event, 2 * along
    return None


def passed(event: Event[Array] | None, step: ImplicitStep) -> Located[Array] | None:
    """Where a step has passed through the point, if it has."""
    if event is None:
        return None
    position = step.segment.position(event.point)
    is_near = step.segment.distance(step.segment.point(position), event.point) < NEGLIGIBLE * step.length
    return Located(event.point.copy(), position, event.place.error) if 0 < position < 1 and is_near else None
