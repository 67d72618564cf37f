"""The whole branch of limit cycles through a first one."""

import math
from collections.abc import Callable

from ...continuation.curve import Event, Located
from ...continuation.follower import Follower, Request
from ...continuation.outcomes import Doubt, End
from ...continuation.path import Path
from ...errors import ComputationError
from ...stationary.codim2 import critical_root
from ...stationary.defining import HopfSystem
from ...stationary.point_types import PD, H, PointType
from ...tolerances import ROUNDING
from ..problems.collocation import Collocation
from ..problems.corrector import correct_orbit
from ..problems.cycle import Cycle
from ..problems.orbit import Orbit
from .connections import connection_at_end
from .limit_cycles import LimitCycles
from .slow_points import is_fold, saddles_of, singular_beside
from .starts import fitted, from_hopf

BORN = {H: End.HOPF, PD: End.MERGED}  # at these points a branch begins, and has only one direction


def cycles_through(
    first: Cycle,
    origin: PointType | None,
    max_period: float | None,
    request: Request,
    is_known: Callable[[Cycle], bool] = lambda cycle: False,
) -> Path[Cycle]:
    """`origin` is the type of the point that the first cycle is, if it is one. `is_known` tells other branches."""

    def follow(start: Cycle) -> Path[Cycle]:
        branch = LimitCycles(start, max_period, origin is not None, request.at)
        branch.is_known = is_known
        found = Follower(branch, request).follow()
        _finish_at_hopf(found)
        if branch.extinct:
            found.add(branch.extinct.point, found.unstable[-1], {})
            found.mark(branch.extinct)
        return found

    path = follow(first)
    if origin in BORN:
        path.ends = BORN[origin], path.ends[1]
    elif path.ends[1] is not End.CLOSED:
        path, onward = follow(first.reversed()), path
        if path.ends[1] is not End.CLOSED:  # else this is the whole loop, and the other way has left it at a junction
            path.reverse()
            path.extend(onward)
    if len(path.points) < 2 and End.RANGE not in path.ends:
        place = first.system.place(first.orbit.parameters)
        raise ComputationError(f"no cycle could be computed beside {place}; the point may be degenerate or multiple")
    return path


def _finish_at_hopf(path: Path[Cycle]) -> None:
    """Add the Hopf point itself to a branch that has all but reached it."""
    if path.ends[1] is not End.HOPF:
        return
    problem, orbit = path.points[-1].problem, path.points[-1].orbit
    system, z = problem.flow.system, problem.states(orbit, orbit.mean)[0]
    defining = HopfSystem(system.piece_at(z), 2j * math.pi / orbit.period)
    if (found := defining.solution_near(z)) is not None and system.coordinates.within_ranges(found):
        omega = critical_root(defining, defining.system.linearisation(found).spectrum()).imag
        path.add(from_hopf(system, found, omega), path.unstable[-1], {})


def mark_connections(path: Path[Cycle], is_sought: bool) -> None:
    """Give each end of long period the connection that it approaches. If one `is_sought`, its lack is a doubt."""
    for _ in path.ends:
        path.reverse()
        if path.ends[1] is not End.MAX_PERIOD:
            continue
        system, found = (last := path.points[-1]).system, connection_at_end(last)
        if found and system.coordinates.within_ranges(found.equilibria[0]):
            place, data = Located(last, 1, max(found.error, ROUNDING)), {"saddle_quantity": found.quantity}
            path.mark(Event(found.kind.code, place, system, last.problem.scalars[1:], data))
            path.events[-1].equilibria = found.equilibria
        elif is_sought:
            path.doubts.setdefault(_approached(last), last.orbit.parameters)


def _approached(cycle: Cycle) -> Doubt:
    if (singular := singular_beside(cycle)) is not None and not is_fold(cycle, singular):
        return Doubt.BRANCH_POINT_AHEAD
    return Doubt.SADDLE_AHEAD if saddles_of(cycle) else Doubt.NO_CONNECTION


def to_end_of_range(problem: Collocation, orbit: Orbit, towards: Orbit) -> Path[Cycle] | None:
    """The branch from a stored cycle, one way."""
    if (solved := correct_orbit(problem := fitted(problem, orbit), orbit, towards)) is None:
        return None
    branch = LimitCycles(Cycle(problem, solved.orbit, solved.tangent), 10 * orbit.period, False, ())
    return Follower(branch, Request()).follow()
