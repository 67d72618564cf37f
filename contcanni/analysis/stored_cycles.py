"""The cycles that a result holds, as starts for further work."""

import numpy as np

from ..continuation.follower import Follower, Request
from ..orbits.families import starts
from ..orbits.families.limit_cycles import LimitCycles
from ..orbits.problems.collocation import Collocation, correct_orbit
from ..orbits.problems.cycle import Cycle
from ..orbits.problems.orbit import Orbit
from ..results.branch import Branch
from ..results.result import Result
from ..systems.conservation import reduced_system
from ..systems.system import System
from .assembly import piece_of_cycles


def cycle_between(result: Result, branch: Branch, row: int, value: float) -> Branch | None:
    """A branch that ends at a value which lies between a row and the next. It is followed from the more regular one."""
    ((free, (low, high)),), special = result.ranges.items(), {p.row for p in result.points if p.branch is branch}
    special |= {k for k, end in zip((0, len(branch) - 1), branch.ends) if end != "range"}
    here, there = sorted((row, row + 1), key=lambda k: (k in special, abs(branch.values[free][k] - value)))
    rises, width = branch.values[free][here] < value, high - low
    system = reduced_system(result.model, {free: (value - width, value) if rises else (value, value + width)})
    (problem, orbit), other = stored_cycle(system, branch, here), stored_cycle(system, branch, there)[1]
    towards = (
        orbit.like(other.on(orbit.mesh).z - orbit.z)
        if here in special
        else orbit.like((2 * rises - 1) * orbit.axis(0).z)
    )
    if (solved := correct_orbit(problem := starts.fitted(problem, orbit), orbit, towards)) is None:
        return None
    path = Follower(
        LimitCycles(Cycle(problem, solved.orbit, solved.tangent), 10 * orbit.period, False, ()), Request()
    ).follow()
    return piece_of_cycles(system, path).branch if path.points[-1].orbit.parameter == value else None


def stored_cycle(system: System, branch: Branch, row: int) -> tuple[Collocation, Orbit]:
    """The system may have further free parameters, which take the values of the branch's model."""
    times, *states = branch.orbits[row]
    values = [branch.values[name][row] if name in branch.values else branch.model.values[name] for name in system.free]
    states += [times / times[-1] * branch.multiple] if branch.multiple else []
    return starts.from_nodes(system, times, np.transpose(states), np.array(values))
