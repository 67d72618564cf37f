"""First cycles: beside a Hopf point, beside a period doubling or branch point, and from a simulated orbit.

At a Hopf point the family leaves along Re(q exp(2πit)), q the critical eigenvector. At the others it leaves along a
second null vector of the collocation matrix.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import Array
from ..continuation.scales import scale_at
from ..equilibria.normal_forms import Expansion
from ..errors import ComputationError
from ..model.logarithmic import LogFlow, lasting_positive
from ..model.system import System
from ..tolerances import NEAR, NOISE, SAME_PLACE, TINY, TOUCHING
from .collocation import Collocation, correct_orbit
from .cycle import Cycle
from .mesh import DEGREE, FEWEST_INTERVALS, Mesh
from .orbit import Orbit

_MOST_TURNS = 40
_RETURNED = 0.05  # of its spread: an orbit that comes back this closely is near enough to a cycle for Newton's method


def collocation_near(system: System, z: Array, shrink: float = 1) -> Collocation:
    """The problem with positive states as logarithms, in units that suit cycles near z."""
    flow = LogFlow(system, lasting_positive(system, z), system.absent(z, z[: system.n] == 0) & z[: system.n].any())
    sizes = shrink * np.where(flow.mask, 1, system.sizes_at(z)[: system.n])
    return Collocation(flow, sizes, np.append(1, scale_at(system, z)[system.n :] / 4))


def fitted(problem: Collocation, orbit: Orbit) -> Collocation:
    return replace(problem, sizes=np.maximum(problem.sizes, orbit.spread / 2))


def from_hopf(system: System, z: Array, omega: float) -> Cycle:
    """The cycle of amplitude zero, and the direction in which it grows."""
    n, sizes = system.n, system.sizes_at(z)
    expansion = Expansion(system.piece_at(z), z, sizes, unit_free=True)
    l1 = abs(expansion.lyapunov(1j * omega).value)
    # The cubic terms matter at an amplitude of 1/sqrt(l1), which may be far below the states' own sizes.
    problem = collocation_near(system, z, min(1, 10 / math.sqrt(l1)) if l1 > 0 else 1)
    shape = expansion.mode(1j * omega)[1] * sizes[:n] / np.where(problem.flow.mask, z[:n], 1)
    shape[problem.flow.absent & (np.abs(shape) < 10 * NOISE * sizes[:n])] = 0
    mesh = Mesh.uniform(FEWEST_INTERVALS)
    wave = (np.exp(2j * math.pi * mesh.times)[..., None] * shape).real
    rest = Orbit.closed(mesh, np.broadcast_to(problem.flow.to_logs(z)[:n], wave.shape), 2 * math.pi / omega, *z[n:])
    return Cycle(problem, rest, problem.unit(rest.shape(wave)))


def from_nodes(system: System, times: Array, points: Array) -> tuple[Collocation, Orbit]:
    """The cycle whose nodal values a branch has stored, as rows of (states, parameters)."""
    problem, n = collocation_near(system, points[np.abs(points).sum(axis=1).argmax()]), system.n
    values = problem.flow.to_logs(points)[:-1, :n].reshape(-1, DEGREE, n)
    return problem, Orbit.closed(Mesh(times[::DEGREE] / times[-1]), values, times[-1], *points[0, n:])


def doubled(orbit: Orbit) -> Orbit:
    mesh = Mesh(np.append(orbit.mesh.edges, 1 + orbit.mesh.edges[1:]) / 2)
    return Orbit.closed(mesh, np.concatenate((orbit.values, orbit.values)), 2 * orbit.period, *orbit.parameters)


def branching_off(problem: Collocation, orbit: Orbit, neighbour: Orbit, doubles: bool) -> Cycle:
    """The null vector at right angles to the known branch, which leads to `neighbour`, by inverse iteration."""
    problem, neighbour = fitted(problem, orbit), neighbour.on(orbit.mesh)
    lost = problem.flow.absent & neighbour.values.any(axis=(0, 1))
    if lost.any() and not doubles:  # the known branch has ended here, on a face; the other lies in it
        tangent = orbit.like(problem.newton_step(orbit, problem.plane(orbit, orbit.axis(0)))[1])
        tangent.values[..., problem.flow.absent] = 0
        return Cycle(problem, orbit, problem.unit(tangent))
    if doubles:
        orbit, neighbour = doubled(orbit), doubled(neighbour)
    forcing = np.random.default_rng(0).normal(size=orbit.values.shape) * orbit.mesh.widths[:, None, None]
    direction = problem.newton_step(orbit, problem.plane(orbit, orbit.like(orbit.z - neighbour.z)), forcing)[0]
    return Cycle(problem, orbit, problem.unit(orbit.like(direction)))


def _last_period(times: Array, states: Array, spline: CubicSpline) -> float | None:
    """The time that the orbit took to come back to its last point, if it has done so."""
    late, least = times >= times[-1] / 2, TOUCHING * np.abs(states).max(axis=0)
    if late.sum() < 10 or not ((spread := np.ptp(states[late], axis=0)) > least).any():
        return None
    spread = np.where(states.any(axis=0), np.maximum(spread, least + math.sqrt(TINY)), 1)
    normal = spline(times[-1], 1) / spread**2
    returns = CubicSpline(times, (states - states[-1]) @ normal).roots(extrapolate=False)
    returns = returns[(returns < times[-2]) & (spline(returns, 1) @ normal > 0)][::-1]
    misses = np.abs((spline(returns) - states[-1]) / spread).max(axis=1, initial=0)
    if not len(misses) or misses.min() > _RETURNED:
        return None
    return float(times[-1] - returns[np.argmax(misses <= min(_RETURNED, 10 * misses.min() + NEAR))])


def _turns(orbit: Orbit) -> int:
    """How often it goes round. An orbit's closest return need not be its first."""
    mesh, nodes = orbit.mesh, orbit.nodes
    shifts = ((k, mesh.sample(nodes, mesh.times + 1 / k) - orbit.values) for k in range(_MOST_TURNS, 1, -1))
    return next((k for k, shift in shifts if np.abs(shift).max() < 10 * NEAR * orbit.spread.max()), 1)


def from_simulation(system: System, times: Array, points: Array) -> Cycle:
    """The cycle near an orbit's last period, on a mesh that is fine where the integrator's steps were."""
    points = np.where(points[len(points) // 2 :].any(axis=0), points, 0)  # a species may have underflowed
    problem = collocation_near(system, points[0])
    states = problem.flow.to_logs(points)[:, :-1]
    is_usable = len(times) > 1 and np.isfinite(states).all()
    period = _last_period(times, states, spline := CubicSpline(times, states)) if is_usable else None
    if period is None:
        raise ComputationError(
            "the simulated orbit has not settled on a cycle; simulate for longer, or at another parameter value"
        )
    begin = times[-1] - period
    steps = np.concatenate(([0], (times[times > begin + SAME_PLACE * period] - begin) / period))
    size = int(np.clip(len(steps) // DEGREE, 3 * FEWEST_INTERVALS, 200))
    mesh = Mesh(np.interp(np.linspace(0, len(steps) - 1, size + 1), np.arange(len(steps)), steps / steps[-1]))
    guess = Orbit.closed(mesh, spline(begin + period * mesh.times), period, points[0, -1])
    solved = correct_orbit(problem := fitted(problem, guess), guess, guess.axis(0), patient=True)
    if solved and (turns := _turns(solved.orbit)) > 1:
        guess = Orbit.closed(mesh, spline(times[-1] - period / turns * (1 - mesh.times)), period / turns, points[0, -1])
        solved = correct_orbit(problem, guess, guess.axis(0), patient=True)
    if solved is None or 10 * solved.orbit.spread.max() < guess.spread.max():
        raise ComputationError(
            "the simulated orbit repeats, but no isolated cycle lies near it; it may still be spiralling in"
        )
    return Cycle(problem, solved.orbit.with_parameter(0, guess.parameter), solved.tangent)
