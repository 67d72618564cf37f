"""From what a result holds to the starts of further work."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..orbits.families.starts import fitted, from_nodes, near_nodes
from ..orbits.families.tracing import to_end_of_range
from ..orbits.problems.clock import clock_of
from ..orbits.problems.collocation import Collocation
from ..orbits.problems.orbit import Orbit
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from ..results.solutions import Solution
from ..results.trajectory import Trajectory
from ..stationary.origins import Origin, switch_at
from ..stationary.point_types import POINT_TYPES, eigenvalue_of
from ..survey.cycles import borders_stable
from ..survey.orbit_curves import OrbitOrigin
from ..survey.survey import Followed
from ..systems.conservation import reduced_system
from ..systems.kinds import Feature, supports
from ..systems.system import System
from .assembly import piece_of


def row_of(system: System, branch: Branch, row: int) -> Array:
    values = {name: float(column[row]) for name, column in branch.values.items()}
    return system.coordinates.point(values, values)


def place_of(system: System, point: SpecialPoint) -> Array:
    """Its z, in a system that may have further free parameters."""
    return system.coordinates.point(point.state, {**system.model.values, **point.parameters})


def is_of_limit_cycle(point: SpecialPoint) -> bool:
    return point.branch.multipliers is not None


def origin_of(system: System, point: SpecialPoint) -> Origin | None:
    """Of a curve of equilibria, or of cycles of a map."""
    if supports(system.given, Feature.MAP_CYCLES):
        system = system.iterated(int(point.data.get("period", 1)))
    elif point.branch.period is not None and point.type != "GH":
        return None
    kind, z = POINT_TYPES[point.type], place_of(system, point)
    on = point.branch.type
    if on in ("HOM", "SNIC", "LPC"):  # a curve of orbits ends on one of equilibria
        if point.type == "BT":
            return switch_at(point.label, kind, "LP", system, z, point.data)
        kind = POINT_TYPES["LP" if point.type == "NCH" else "H"]
    elif on:
        return switch_at(point.label, kind, on, system, z, point.data)
    return Origin(point.label, kind, system, z, eigenvalue_of(point.data))


def check_forcing(system: System, branch: Branch) -> None:
    if supports(system.given, Feature.RESPONSES) and not branch.multiple:
        raise InputError(
            "this start is of the model without its forcing, which the new range switches on; state the model's"
            " forcing_period and compute the start again, so that its equilibria count as responses"
        )


def cycle_between(result: Result, branch: Branch, row: int, value: float) -> Branch | None:
    """A branch that ends at a value which lies between a row and the next. It is followed from the more regular one."""
    ((free, (low, high)),), special = result.ranges.items(), {p.row for p in result.points if p.branch is branch}
    special |= {k for k, end in zip((0, len(branch) - 1), branch.ends) if end != "range"}
    here, there = sorted((row, row + 1), key=lambda k: (k in special, abs(branch.values[free][k] - value)))
    rises = branch.values[free][here] < value
    if not result.model.structure.has_memory:  # whose delays may be negative outside the range
        low, high = value - (high - low), value + (high - low)
    system = reduced_system(result.model, {free: (low, value) if rises else (value, high)})
    (problem, orbit), (_, other) = (from_nodes(system, *stored(system, branch, k)) for k in (here, there))
    towards = other.on(orbit.mesh).z - orbit.z if here in special else (1 if rises else -1) * orbit.axis(0).z
    path = to_end_of_range(problem, orbit, orbit.like(towards))
    return piece_of(Followed(system, path)).branch if path and path.points[-1].orbit.parameter == value else None


def stored(system: System, branch: Branch, row: int) -> tuple[Array, Array, Array]:
    """The times, states and parameters of a cycle. Further free parameters take the values of the branch's model."""
    values = [branch.values[name][row] if name in branch.values else branch.model.values[name] for name in system.free]
    return _nodes(branch.orbits[row], branch.multiple, values)


def _nodes(orbit: Iterable[Array], multiple: int | None, values: Sequence[float]) -> tuple[Array, Array, Array]:
    times, *states = orbit
    states += [times / times[-1] * multiple] if multiple else []
    return times, np.transpose(states), np.array(values)


def nodes_of(system: System, orbit: Trajectory) -> tuple[Array, Array, Array]:
    """As `stored`, for one period of a cycle of a flow."""
    values, multiple = np.array([orbit.model.values.get(name, system.model.values[name]) for name in system.free]), None
    if supports(system.given, Feature.RESPONSES):
        if not supports(orbit.model, Feature.RESPONSES):
            raise InputError("this cycle is of the model without its forcing, which the new range switches on")
        multiple = round(orbit.time[-1] / clock_of(system).period(values))
    return _nodes([orbit.time, *orbit.values.values()], multiple, values.tolist())


def cycle_of(system: System, solution: Solution) -> tuple[Collocation, Orbit] | None:
    """None for a solution that is a point: an equilibrium, or a cycle of a map."""
    if solution.orbit is None or supports(system.given, Feature.MAP_CYCLES):
        return None
    problem, orbit = from_nodes(system, *nodes_of(system, solution.orbit))
    return fitted(problem, orbit), orbit


def point_of(system: System, solution: Solution) -> tuple[System, Array]:
    """Its z, and the iterate that fixes it."""
    return system.iterated(int(solution.period or 1)), system.coordinates.point(solution.state, system.model.values)


def orbit_origin(system: System, point: SpecialPoint) -> OrbitOrigin:
    cycle = near_nodes(system, *stored(system, point.branch, point.row)) if is_of_limit_cycle(point) else None
    is_beside = borders_stable(point.branch.unstable, point.row)
    return OrbitOrigin(point.type, place_of(system, point), point.data, cycle, is_beside)
