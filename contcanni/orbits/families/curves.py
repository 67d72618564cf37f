"""The whole curve through a bifurcation of cycles or a connection, and the point of equilibria at which it may end."""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...continuation.curve import Event, Located
from ...continuation.follower import Follower, Request, follow_both_ways
from ...continuation.outcomes import End
from ...continuation.path import Path
from ...continuation.scales import scale_at
from ...errors import ComputationError
from ...stationary.origins import Origin, curve_from
from ...stationary.point_types import LP, LPC, H, PointType
from ...systems.system import System
from ...tolerances import BESIDE
from ..problems.corrector import correct_orbit
from ..problems.cycle import Cycle
from .connection_curves import Stretch, stretches_of
from .connections import Connections, first_connection
from .critical_cycles import CriticalCycles, first_critical
from .starts import from_hopf

_LONGEST = 100  # times the first period
_FIRST_AMPLITUDES = (0.02, 0.06, 0.006)  # of a fold of cycles beside a generalised Hopf point
_SAME_POINT = 5 * BESIDE


def _nearest(origin: Origin, code: str) -> Event[Array] | None:
    """The point of this type on a curve of equilibria, beside the curve's origin."""
    system, scale = origin.system, scale_at(origin.system, origin.z)
    try:
        events = [event for event in curve_from(origin, Request()).events if event.type == code]
    except ComputationError:
        return None
    distances = [np.abs((event.point - origin.z) / scale)[system.parameters].max() for event in events]
    return events[int(np.argmin(distances))] if min(distances, default=math.inf) < _SAME_POINT else None


def _origin_near(kind: PointType, system: System, z: Array, eigenvalue: complex) -> Origin | None:
    assert kind.defining is not None
    defining, scale = kind.defining(system.piece_at(z), z, eigenvalue), scale_at(system, z)
    defining.anchor(z, scale)
    tangent = np.linalg.svd(np.nan_to_num(defining(z)[1] * scale))[2][-1] / scale
    if (found := defining.solution_near(z, tangent)) is None or not system.coordinates.within_ranges(found):
        return None
    return Origin(kind.name, kind, system, found, eigenvalue)


def _at_both_ends(path: Path, finish: Callable[[Path], None]) -> None:
    for _ in path.ends:
        finish(path)
        path.reverse()


def _finish_at_generalised_hopf(path: Path[Cycle]) -> None:
    if path.ends[1] is not End.HOPF:
        return
    last = path.points[-1]
    system, z = last.system, last.problem.states(last.orbit, last.orbit.mean)[0]
    origin = _origin_near(H, system, z, 2j * math.pi / last.orbit.period)
    if origin and (event := _nearest(origin, "GH")):
        path.add(rest := from_hopf(system, event.point, event.data["omega"]), path.unstable[-1], path.data[-1])
        data = {"period": rest.orbit.period, **event.data}
        path.mark(Event(event.type, Located(rest, 1, event.place.error), system, event.scale[system.parameters], data))
        path.ends = path.ends[0], End.GH


def critical_curve(kind: PointType, near: Cycle, request: Request) -> Path[Cycle]:
    orbit = near.orbit
    if (first := first_critical(kind, near.problem, orbit, [orbit.axis(1), orbit.axis(0)])) is None:
        place = near.system.place(orbit.parameters)
        raise ComputationError(f"the {kind.code} at {place} is degenerate, and lies on no curve that can be followed")
    first = _exactly_at(first, orbit.parameters[1]) if orbit.parameters[1] in request.at else first
    forward, backward = (CriticalCycles(kind, start, _LONGEST * orbit.period) for start in (first, first.reversed()))
    path = follow_both_ways(forward, backward, request)
    if kind is LPC:
        _at_both_ends(path, _finish_at_generalised_hopf)
    return path


def folds_from_generalised_hopf(system: System, z: Array, omega: float, request: Request) -> Path[Cycle]:
    rest = from_hopf(system, z, omega)
    for amplitude in _FIRST_AMPLITUDES:
        guess = rest.orbit.like(rest.orbit.z + amplitude * rest.tangent.z)
        first = first_critical(LPC, rest.problem, guess, [rest.tangent])
        if first and system.coordinates.within_ranges(first.states[0]) and not _passes(request, z, first):
            path: Path[Cycle] = Path(ends=(End.GH, End.GH))
            onward = Follower(CriticalCycles(LPC, first, _LONGEST * rest.orbit.period), request).follow()
            path.add(rest, onward.unstable[0], {})
            path.add(first, onward.unstable[0], {})
            path.extend(onward)
            _finish_at_generalised_hopf(path)
            return path
    raise ComputationError(f"no fold of cycles could be started within the ranges from the GH at {system.place(z)}")


def _passes(request: Request, z: Array, first: Cycle) -> bool:
    return any((value - z[-1]) * (value - first.orbit.parameters[1]) < 0 for value in request.at)


def _finish_at_bogdanov_takens(system: System, path: Path[Array]) -> None:
    if path.ends[1] is not End.BT:
        return
    origin = _origin_near(LP, system, path.points[-1], 0j)
    if origin and (event := _nearest(origin, "BT")):
        path.add(event.point, 0, {"saddle_quantity": 0.0})
        path.mark(event)
    else:
        path.ends = path.ends[0], End.STALLED


def connection_curves(near: Cycle, request: Request) -> list[Stretch]:
    system = near.system
    if (first := first_connection(near)) is None:
        raise ComputationError(f"no curve of connections could be started at {system.place(near.orbit.parameters)}")
    if near.orbit.parameters[1] in request.at:
        first = _exactly_at(first, near.orbit.parameters[1])
    stretches = stretches_of(follow_both_ways(Connections(first), Connections(first.reversed()), request), request.at)
    for _, stretch in stretches:
        _at_both_ends(stretch, lambda path: _finish_at_bogdanov_takens(system, path))
    return stretches


def _exactly_at(cycle: Cycle, value: float) -> Cycle:
    """With the second parameter, which has moved by a hair, put back."""
    orbit = cycle.orbit.with_parameter(1, value)
    solved = correct_orbit(cycle.problem, orbit, orbit.axis(1))
    return (
        Cycle(cycle.problem, solved.orbit, cycle.tangent.on(solved.orbit.mesh)).held_at(1, value) if solved else cycle
    )
