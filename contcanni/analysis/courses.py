"""A solution over one period, as outputs need it: with a quadrature, and with its values at any moment."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..expressions.expression import TIME
from ..model.outputs import PERIOD
from ..orbits.problems.collocation import Collocation
from ..orbits.problems.mesh import GAUSS, GAUSS_WEIGHTS
from ..orbits.problems.orbit import Orbit
from ..systems.system import System

Columns = dict[str, Array]


class Course(NamedTuple):
    """A moment is a step of a map's cycle, or else the number of a mesh interval plus a share of that interval."""

    system: System
    at: Callable[[Array], Columns]  # the states, the free parameters, the time and the period
    moments: Array
    weights: Array  # the mean of g is weights . g(moments)
    is_continuous: bool = False


def _columns(system: System, points: Array, times: Array, period: float) -> Columns:
    names, given = system.given.structure.names, {TIME: times, PERIOD: np.full(len(times), period)}
    columns = {name: column for name, column in given.items() if name not in names}
    columns |= zip(system.given.states, system.coordinates.expand(points).T)
    return columns | dict(zip(system.free, points[:, system.parameters].T))


def steady_course(system: System, z: Array) -> Course:
    """Of an equilibrium, or of a cycle of a map."""
    points = system.orbit(z)
    count = len(points)

    def at(moments: Array) -> Columns:
        return _columns(system, points[moments], 0.0 * moments, count)

    return Course(system, at, np.arange(count), np.full(count, 1 / count))


def cycle_course(problem: Collocation, orbit: Orbit) -> Course:
    """With Gauss's rule at the collocation points, which has the order of the period's own error."""
    mesh, system = orbit.mesh, problem.flow.system

    def at(moments: Array) -> Columns:
        moments = np.where(np.isin(moments // 1 % mesh.size, mesh.jumps), np.round(moments), moments)
        phases = np.interp(moments % mesh.size, np.arange(mesh.size + 1), mesh.edges)
        return _columns(system, problem.states(orbit, orbit.at(phases)), phases * orbit.period, orbit.period)

    moments = np.arange(mesh.size)[:, None] + GAUSS
    return Course(system, at, moments.ravel(), np.outer(mesh.widths, GAUSS_WEIGHTS).ravel(), is_continuous=True)


Variation = Callable[[float], Course]  # the solution, moved by so much along a tangent of its branch


def steady_variation(system: System, z: Array, tangent: Array) -> Variation:
    return lambda distance: steady_course(system, z + distance * tangent)


def cycle_variation(problem: Collocation, orbit: Orbit, change: float) -> tuple[Variation, float]:
    """Along the tangent on which the first parameter moves by `change`; and the scaled length of that tangent."""
    tangent = orbit.like(problem.newton_step(orbit, problem.plane(orbit, orbit.axis(0)))[1])
    tangent = tangent.like(tangent.z * change / tangent.parameter)

    def moved(distance: float) -> Course:
        return cycle_course(problem, problem.timed(orbit.like(orbit.z + distance * tangent.z)))

    return moved, problem.norm(tangent)
