"""The cycles that a result holds, as starts for further work."""

import numpy as np

from ..arrays import Array
from ..orbits.families.starts import from_nodes, near_nodes
from ..orbits.families.tracing import to_end_of_range
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from ..survey.cycles import borders_stable
from ..survey.orbit_curves import OrbitOrigin
from ..survey.survey import Followed
from ..systems.conservation import reduced_system
from ..systems.system import System
from .assembly import piece_of
from .restarts import is_of_limit_cycle, place_of


def cycle_between(result: Result, branch: Branch, row: int, value: float) -> Branch | None:
    """A branch that ends at a value which lies between a row and the next. It is followed from the more regular one."""
    ((free, (low, high)),), special = result.ranges.items(), {p.row for p in result.points if p.branch is branch}
    special |= {k for k, end in zip((0, len(branch) - 1), branch.ends) if end != "range"}
    here, there = sorted((row, row + 1), key=lambda k: (k in special, abs(branch.values[free][k] - value)))
    rises, width = branch.values[free][here] < value, high - low
    system = reduced_system(result.model, {free: (value - width, value) if rises else (value, value + width)})
    (problem, orbit), (_, other) = (from_nodes(system, *stored(system, branch, k)) for k in (here, there))
    towards = other.on(orbit.mesh).z - orbit.z if here in special else (1 if rises else -1) * orbit.axis(0).z
    path = to_end_of_range(problem, orbit, orbit.like(towards))
    return piece_of(Followed(system, path)).branch if path and path.points[-1].orbit.parameter == value else None


def stored(system: System, branch: Branch, row: int) -> tuple[Array, Array, Array]:
    """The times, states and parameters of a cycle. Further free parameters take the values of the branch's model."""
    times, *states = branch.orbits[row]
    values = [branch.values[name][row] if name in branch.values else branch.model.values[name] for name in system.free]
    states += [times / times[-1] * branch.multiple] if branch.multiple else []
    return times, np.transpose(states), np.array(values)


def orbit_origin(system: System, point: SpecialPoint) -> OrbitOrigin:
    cycle = near_nodes(system, *stored(system, point.branch, point.row)) if is_of_limit_cycle(point) else None
    is_beside = borders_stable(point.branch.unstable, point.row)
    return OrbitOrigin(point.type, place_of(system, point), point.data, cycle, is_beside)
