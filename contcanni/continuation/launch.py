"""From a solution to its whole curve: a regular first point, and both directions from it."""

from ..arrays import Array
from ..linear import norm
from ..tolerances import CLEARLY, CONVERGED, ROUNDING, SAME_PLACE, SURE
from .follower import Follower, Request, follow_both_ways
from .implicit import ImplicitCurve
from .newton import OnCurve
from .path import Path

_STEPS_OFF = (2e-3, -2e-3, 2e-2, -2e-2, 1e-4, -1e-4, 1e-6, -1e-6)  # tried in turn, from a point that is special


class NotIsolated(Exception):
    """The solutions form more than a curve, or a curve along which the parameter cannot move."""

    def __init__(self, z: Array) -> None:
        self.z = z


def _speed(curve: ImplicitCurve, point: OnCurve) -> float:
    """How fast the parameters move."""
    return norm(curve.parameters(point.tangent / curve.scales.scale))


def _is_special(curve: ImplicitCurve, point: OnCurve) -> bool:
    node = curve.node_at(point)
    regular = all(abs(watch.value) > CLEARLY * watch.noise for watch in (*node.growth, *node.tests.values()))
    return not regular or _speed(curve, point) < SAME_PLACE


def _is_regular(curve: ImplicitCurve, point: OnCurve) -> bool:
    margins, noise = curve.margins(point.z)
    return bool((margins >= -noise).all()) and min(_speed(curve, point), curve.null_space(point.z)[1]) > ROUNDING


def launch(curve: ImplicitCurve, z: Array, leave: bool = False) -> OnCurve:
    """A point of the curve through z with its tangent: z itself, or a neighbour if z is special or `leave` is set.

    Stepping off a bifurcation lets it be found in passing, like any other. Where two branches cross
    at z, the one along which the parameter moves most is taken.
    """
    scale = curve.scales.scale
    curve.anchor(z, scale)
    directions, _ = curve.null_space(z)
    lean = directions[:, curve.system.parameters].sum(axis=1)
    direction = lean @ directions if norm(lean) > SURE else directions[-1]
    direction[curve.pinned] = 0
    direction = direction / norm(direction) * scale
    here = curve.correct(z, direction, scale) if len(directions) == 1 else None
    if here and norm((here.z - z) / scale) < CONVERGED:
        here = OnCurve(z, here.tangent)
    if here and not leave and not _is_special(curve, here):
        return here
    for distance in _STEPS_OFF:
        found = curve.correct(z + distance * direction, direction, scale)
        if found and norm((found.z - z) / scale) < 100 * abs(distance) and _is_regular(curve, found):
            return found
    if here and _speed(curve, here) > ROUNDING:
        return here
    raise NotIsolated(z)


def whole_curve(
    curve: ImplicitCurve, start: OnCurve, request: Request, follower: type[Follower[Array]] = Follower
) -> Path[Array]:
    """Ordered so that the first parameter rises from end to end."""
    path = follow_both_ways(curve.begun(start), curve.begun(OnCurve(start.z, -start.tangent)), request, follower)
    if curve.parameters(path.points[0])[0] > curve.parameters(path.points[-1])[0]:
        path.reverse()
    return path
